"""What the rules share. They raise by hand, so that `python -O` cannot switch them off."""

import math
import pickle
from types import SimpleNamespace
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .._model._scipy import FromScipy
from .._plugins._registry import registry


def require(condition: object, problem: str) -> None:
    if not np.all(condition):  # type: ignore[call-overload]
        raise AssertionError(problem)


def close(what: str, got: ArrayLike, expected: ArrayLike, slack: ArrayLike, at: ArrayLike, source: str) -> None:
    got, expected, slack, at = (np.ravel(each) for each in np.broadcast_arrays(got, expected, slack, at))
    with np.errstate(invalid="ignore"):
        wrong = ~((got == expected) | (np.isfinite(expected) & (np.abs(got - expected) <= slack)))
    if wrong.any():
        i = int(wrong.argmax())
        raise AssertionError(f"{what} at {at[i]:.6g} is {got[i]:.12g}, but {source} gives {expected[i]:.12g}")


def _classes_in(value: Any) -> dict[str, type]:
    if not attrs.has(type(value)):
        return (
            {name: cls for each in value for name, cls in _classes_in(each).items()} if isinstance(value, tuple) else {}
        )
    return {type(value).__name__: type(value)} | _classes_in(attrs.astuple(value, recurse=False))


def is_a_value(subject: Any) -> None:
    cls = type(subject)
    require(attrs.has(cls), "it must be a frozen attrs class; put @attrs.frozen on it")
    try:
        subject.scribble = 1
    except attrs.exceptions.FrozenInstanceError:
        pass
    else:
        raise AssertionError("it can be changed; use @attrs.frozen")
    if FromScipy in _classes_in(subject).values():  # SciPy's objects are equal only to themselves
        return
    names: dict[str, Any] = {**registry.classes, **_classes_in(subject), "inf": math.inf}
    for plugin in registry.plugins:  # for a repr that gives a class its full name
        own = vars(names.setdefault(plugin.prefix, SimpleNamespace())) if plugin.package else {}
        own.update({cls.__name__: cls for cls in plugin.classes})
    again = eval(repr(subject), names)  # the author's own class, and no outside text
    require(again == subject and hash(again) == hash(subject), f"its repr does not read back as an equal: {subject!r}")
    if "<locals>" not in cls.__qualname__:
        require(pickle.loads(pickle.dumps(subject)) == subject, "it does not survive pickling")
