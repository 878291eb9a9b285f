"""Methods: one module, or one small package, each."""

import ruinkit as rk

from ._collocation import Collocation
from ._exact import Exact
from ._lattice import Lattice

__all__ = ["Collocation", "Exact", "Lattice"]


@rk.hookimpl
def ruinkit_methods() -> list[type[rk.Method]]:
    return [globals()[name] for name in __all__]
