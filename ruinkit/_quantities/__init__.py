"""The entry functions, a module for each family, with their declarations. Each settles its own edges."""

import sys

from .._engine._quantity import Quantity
from .._plugins._hooks import hookimpl
from .._plugins._registry import BUILT_IN
from . import _capital, _risk_measures, _ruin, _ruin_time, _severity, _severity_quantile


@hookimpl
def ruinkit_quantities() -> list[Quantity]:
    families = (_ruin, _ruin_time, _severity, _severity_quantile, _capital, _risk_measures)
    return [each for family in families for each in family.QUANTITIES]


BUILT_IN["quantities"] = sys.modules[__name__]
