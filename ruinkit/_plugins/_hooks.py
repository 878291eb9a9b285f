"""The hooks that a plugin may implement, marked with `ruinkit.hookimpl`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

from ..numerics import Array

if TYPE_CHECKING:
    from .._engine._method import Method
    from .._engine._quantity import Quantity
    from .._model._law import Law
    from .._model._process import Process

hookspec = pluggy.HookspecMarker("ruinkit")
hookimpl: pluggy.HookimplMarker = pluggy.HookimplMarker("ruinkit")
"""The decorator that marks a plugin's function, such as `ruinkit_laws`, as a hook. It takes pluggy's options."""


@hookspec
def ruinkit_laws() -> "Iterable[type[Law]] | None":
    """Return subclasses of `Law`. Each becomes `ruinkit.<ClassName>`, and a name for `parse`."""


@hookspec
def ruinkit_processes() -> "Iterable[type[Process]] | None":
    """Return subclasses of `Process`, which are named as laws are."""


@hookspec
def ruinkit_methods() -> "Iterable[type[Method]] | None":
    """Return subclasses of `Method`. Each is also known by its `name`, and joins the matrix."""


@hookspec
def ruinkit_quantities() -> "Iterable[Quantity] | None":
    """Return instances of `ruinkit.quantities.Quantity`. Each function becomes `ruinkit.<name>` and a command."""


@hookspec(firstresult=True)
def ruinkit_cf_parts(law: "Law", s: Array) -> tuple[Array, Array] | None:
    """Return `E[cos sX]` and `E[sin sX]` for a law with no formula of its own, or None to pass."""


@hookspec(firstresult=True)
def ruinkit_moment(law: "Law", order: float) -> float | None:
    """Return `E[X**order]`, `inf` if it diverges, for a law with no formula of its own, or None to pass."""


@hookspec(firstresult=True)
def ruinkit_discretise(law: "Law", step: float, size: int, scheme: str) -> Array | None:
    """Return the probabilities of 0, `step`, ..., `(size - 1) step`, or None for a scheme not your own."""
