"""Insurance ruin theory: any claim law, ten digits, milliseconds, and an error figure that holds.

Laws, processes and methods come from plugins. `ruinkit.Pareto` finds its class in the registry.
"""

from typing import TYPE_CHECKING, Any

from . import fields, numerics, quantities, tasks
from ._engine._compatibility import Compatibility, compatibility
from ._engine._method import Answer, Method
from ._engine._quantity import entries as _entries
from ._engine._query import Query
from ._engine._result import Result
from ._errors import AccuracyWarning, InputError, InputWarning, NotApplicableError, PluginWarning, RuinkitError
from ._errors import suggestion as _suggestion
from ._model._equation import Equation
from ._model._ladder import Ladder
from ._model._law import Law
from ._model._markov import MarkovAdditive
from ._model._process import Process
from ._model._scipy import from_scipy
from ._plugins._hooks import hookimpl
from ._plugins._parse import parse
from ._plugins._registry import register
from ._plugins._registry import registry as _registry
from ._quantities._capital import required_capital, required_loading
from ._quantities._characteristics import (
    adjustment_coefficient,
    lundberg_roots,
    max_loss_mgf,
    max_loss_moment,
    surplus_moment,
)
from ._quantities._paths import Paths, sample_paths
from ._quantities._ruin import aggregate_cdf, ruin_probability, ruin_time_pdf, survival_probability
from ._quantities._severity import (
    gerber_shiu,
    joint_cdf,
    prior_surplus_cdf,
    ruin_time_transform,
    severity_cdf,
    severity_moment,
    severity_pdf,
)
from ._quantities._severity_quantile import severity_quantile
from .analysis._bootstrap import bootstrap
from .analysis._claims import Claims, read_claims
from .analysis._compare import Comparison, compare
from .analysis._fit import Fit, Fits, fit
from .analysis._papers import paper_table as _paper_table
from .analysis._reinsurance import excess_of_loss, quota_share
from .analysis._reinsurance import stop_loss as _stop_loss
from .analysis._report import report as _report
from .analysis._retention import Retention, optimal_retention
from .analysis._sweep import Sweep, sweep

if TYPE_CHECKING:
    from ruinkit_dividends import *  # noqa: F403
    from ruinkit_laws import *  # noqa: F403
    from ruinkit_methods import *  # noqa: F403
    from ruinkit_processes import *  # noqa: F403

    # A name that came after the first release is found in the registry, so that it yields to a plugin.
    from ._quantities._risk_measures import tail_value_at_risk, value_at_risk
    from ._quantities._ruin_time import ruin_time_moment
    from .analysis._papers import paper_table
    from .analysis._reinsurance import stop_loss
    from .analysis._report import report

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Answer",
    "Claims",
    "Comparison",
    "Compatibility",
    "Equation",
    "Fit",
    "Fits",
    "InputError",
    "InputWarning",
    "Ladder",
    "Law",
    "MarkovAdditive",
    "Method",
    "NotApplicableError",
    "Paths",
    "PluginWarning",
    "Process",
    "Query",
    "Result",
    "Retention",
    "RuinkitError",
    "Sweep",
    "adjustment_coefficient",
    "aggregate_cdf",
    "bootstrap",
    "compare",
    "compatibility",
    "excess_of_loss",
    "fields",
    "fit",
    "from_scipy",
    "gerber_shiu",
    "hookimpl",
    "joint_cdf",
    "lundberg_roots",
    "max_loss_mgf",
    "max_loss_moment",
    "numerics",
    "optimal_retention",
    "paper_table",
    "parse",
    "prior_surplus_cdf",
    "quantities",
    "quota_share",
    "read_claims",
    "register",
    "report",
    "required_capital",
    "required_loading",
    "ruin_probability",
    "ruin_time_moment",
    "ruin_time_pdf",
    "ruin_time_transform",
    "sample_paths",
    "severity_cdf",
    "severity_moment",
    "severity_pdf",
    "severity_quantile",
    "stop_loss",
    "surplus_moment",
    "survival_probability",
    "sweep",
    "tail_value_at_risk",
    "tasks",
    "value_at_risk",
]


_LATER = {"paper_table": _paper_table, "report": _report, "stop_loss": _stop_loss}
"""Functions that are no quantities, and came after the first release."""

if not TYPE_CHECKING:  # a type checker knows the bundled names from the imports above, and rejects any other

    def __getattr__(name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(f"module 'ruinkit' has no attribute {name!r}")
        found = _registry.find_class(name) or getattr(_registry.find_quantity(name), "function", None)
        if (found := found or _LATER.get(name)) is None:
            raise AttributeError(f"module 'ruinkit' has no attribute {name!r}. {_suggestion(name, __dir__())}")
        return found


def __dir__() -> list[str]:
    return sorted({*__all__, *filter(str.isidentifier, [*_registry.classes, *_entries()])})
