"""List the public interface, a line for each thing that a program may use. `python tests/surface.py` pins the list."""

import inspect
from pathlib import Path

import attrs
import numpy as np

import ruinkit as rk
from ruinkit import cli, testing
from ruinkit._engine._quantity import headings
from ruinkit._plugins import _hooks

PINNED = Path(__file__).parent / "reference" / "surface.txt"
BUNDLED = ("ruinkit", "ruinkit_laws", "ruinkit_processes", "ruinkit_methods", "ruinkit_dividends")
BASES = (rk.Law, rk.Process, rk.Method)
RETURNED = (rk.Claims, rk.Comparison, rk.Compatibility, rk.Equation, rk.Fit, rk.Fits, rk.Paths, rk.Retention, rk.Sweep)
PROTOCOLS = ("__array__", "__call__", "__contains__", "__float__", "__format__", "__getitem__", "__iter__", "__len__")


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] in BUNDLED


def signature(function):
    found = inspect.signature(function)
    bare = [
        each.replace(annotation=each.empty, default=() if isinstance(each.default, np.ndarray) else each.default)
        for each in found.parameters.values()
    ]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def members(cls):
    """Its own, without those that every law, process or method has."""
    names = {name for base in cls.__mro__ if is_ours(base) for name in vars(base)}
    names |= {field.name for field in attrs.fields(cls)} if attrs.has(cls) else set()
    for base in BASES:
        if cls is not base and issubclass(cls, base):
            names -= {*dir(base), *base.__annotations__}
    for name in sorted(names):
        if not name.startswith("_") or name in PROTOCOLS:
            member = getattr(cls, name, None)
            yield name + (signature(member) if inspect.isroutine(member) and callable(member) else "")


def describe(name, thing):
    if not isinstance(thing, type) or not is_ours(thing):
        yield name + (signature(thing) if callable(thing) and is_ours(thing) else "")
    elif issubclass(thing, Exception):
        yield f"{name}: {', '.join(base.__name__ for base in thing.__bases__)}"
    else:
        yield name + ("" if thing in RETURNED else signature(thing))
        yield from (f"{name}.{member}" for member in members(thing))
        if rk.Method in thing.__mro__[1:]:
            yield from (
                f"method {thing.name} answers {quantity}" for quantity in headings() if quantity in thing.quantities
            )


def surface():
    for name in dir(rk):
        if name in rk.__all__ or is_ours(getattr(rk, name)):
            yield from describe(name, getattr(rk, name))
    for module in (rk.fields, rk.numerics, rk.quantities, rk.tasks, testing, cli):
        for name in module.__all__:
            yield from describe(f"{module.__name__.removeprefix('ruinkit.')}.{name}", getattr(module, name))
    yield from (f"hook {name}{signature(hook)}" for name, hook in vars(_hooks).items() if name.startswith("ruinkit_"))
    for name in cli._ruinkit.list_commands(None):
        for parameter in cli._ruinkit.get_command(None, name).params:
            yield from (f"command {name} {flag}" for flag in parameter.opts + parameter.secondary_opts)


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in surface()))
