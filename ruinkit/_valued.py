"""The arithmetic, ordering and indexing of an object that stands for a number or an array."""

import math
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np


def plain(thing: Any) -> Any:
    """The float or the array that a `Valued` stands for. Anything else is passed on."""
    if not isinstance(thing, Valued):
        return thing
    return thing.value if thing.ndim else float(thing.value)


def _operand(thing: Any) -> Any:
    return thing.value if isinstance(thing, Valued) else thing


def _on_values(operation: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: operation(*map(_operand, operands))


def _on_either_side(operation: Callable[[Any, Any], Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    return _on_values(operation), _on_values(lambda right, left: operation(left, right))


class Valued:
    """It behaves as its `value`, and what is computed from it is a plain number or array.

    Equality and hashing are left to the subclass, and it is always true.
    """

    __slots__ = ()
    value: Any

    __add__, __radd__ = _on_either_side(operator.add)
    __sub__, __rsub__ = _on_either_side(operator.sub)
    __mul__, __rmul__ = _on_either_side(operator.mul)
    __matmul__, __rmatmul__ = _on_either_side(operator.matmul)
    __truediv__, __rtruediv__ = _on_either_side(operator.truediv)
    __floordiv__, __rfloordiv__ = _on_either_side(operator.floordiv)
    __mod__, __rmod__ = _on_either_side(operator.mod)
    __divmod__, __rdivmod__ = _on_either_side(divmod)
    __pow__, __rpow__ = _on_either_side(operator.pow)
    __lt__, __gt__ = _on_either_side(operator.lt)
    __le__, __ge__ = _on_either_side(operator.le)
    __neg__ = _on_values(operator.neg)
    __pos__ = _on_values(operator.pos)
    __abs__ = _on_values(abs)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the value: `()` for one number."""
        return np.shape(self.value)

    @property
    def ndim(self) -> int:
        """That of the value. By it pandas tells one number from a list."""
        return np.ndim(self.value)

    def __bool__(self) -> bool:
        return True  # or `__len__` would decide

    def __float__(self) -> float:
        if np.size(self.value) != 1:
            raise TypeError(f"a result with {np.size(self.value)} values is not one float; use .value")
        return float(np.ravel(self.value)[0])

    def __int__(self) -> int:
        return math.trunc(float(self))

    __trunc__ = __int__

    def __round__(self, places: int | None = None) -> Any:
        return np.round(self.value, places or 0) if self.ndim else round(float(self), places)

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else str(self)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.value, dtype, copy=copy)

    def _array(self) -> Any:
        if not self.ndim:
            raise TypeError("this result is one number, so it has no length and no items")
        return self.value

    def __len__(self) -> int:
        return len(self._array())

    def __iter__(self) -> Iterator[Any]:
        return iter(self._array())

    def __contains__(self, item: object) -> bool:
        return _operand(item) in self._array()

    def __getitem__(self, key: Any) -> Any:
        return self.value[key]
