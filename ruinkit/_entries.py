"""The entry functions by name, for `compare` and the command line."""

from collections.abc import Callable

from . import _ruin, _severity, _severity_quantile
from ._errors import InputError, brief, suggestion
from ._result import Result

ENTRIES: dict[str, Callable[..., Result]] = {
    "ruin_probability": _ruin.ruin_probability,
    "survival_probability": _ruin.survival_probability,
    "ruin_time_pdf": _ruin.ruin_time_pdf,
    "severity_cdf": _severity.severity_cdf,
    "severity_pdf": _severity.severity_pdf,
    "severity_moment": _severity.severity_moment,
    "severity_quantile": _severity_quantile.severity_quantile,
    "prior_surplus_cdf": _severity.prior_surplus_cdf,
    "joint_cdf": _severity.joint_cdf,
    "ruin_time_transform": _severity.ruin_time_transform,
    "gerber_shiu": _severity.gerber_shiu,
}


def entry_function(quantity: str | Callable[..., Result]) -> Callable[..., Result]:
    name = quantity if isinstance(quantity, str) else getattr(quantity, "__name__", brief(quantity))
    function = ENTRIES.get(name) or ENTRIES.get(f"{name}_probability")
    if function is None:
        raise InputError(f"there is no quantity {name!r}. {suggestion(name, ENTRIES)}")
    return function
