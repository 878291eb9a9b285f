"""Every public function and class describes its parameters and its result, and has an example that runs."""

import doctest
import importlib
import inspect
import pkgutil
import re

import attrs
import numpy as np
import pytest

import ruinkit as rk
from ruinkit import testing
from surface import BUNDLED, RETURNED, is_ours


def is_defined(thing):
    """By `class` or `def`. A constant is not, even one that a function made, such as the validator `positive`."""
    is_code = inspect.isclass(thing) or inspect.isfunction(inspect.unwrap(thing))
    return is_ours(thing) and is_code and "<locals>" not in thing.__qualname__


def public():
    found = {name: getattr(rk, name) for name in dir(rk)}
    for module in (rk.fields, rk.numerics, rk.quantities, rk.tasks, testing):
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    return {name: thing for name, thing in found.items() if is_defined(thing)}


def section(text, headings):
    """The indented lines under any of some headings."""
    return "".join(re.findall(rf"^(?:{headings}):\n((?:    .*\n)+)", text + "\n", re.M))


def described(text, headings="Parameters|Args|Attributes"):
    """The names that have words after them. Several may share a line, as in `low, high: the ends`."""
    entries = re.findall(r"^    ([\w*][\w*, ]*): \S", section(text, headings), re.M)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


def parameters(thing):
    """Those of a call. Nobody calls a class that ruinkit only returns, so there they are its public fields."""
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return set()
    if thing in RETURNED and attrs.has(thing):
        return {field.name for field in attrs.fields(thing) if not field.name.startswith("_")}
    return {name for name in inspect.signature(thing).parameters if not name.startswith("_")}


def has_result(thing):
    return not inspect.isclass(thing) and inspect.signature(thing).return_annotation not in (None, "None")


def faults(thing):
    text = inspect.cleandoc(thing.__doc__ or "")
    found = [f"does not describe {name}" for name in sorted(parameters(thing) - described(text))]
    stale = described(text, "Parameters|Args") - parameters(thing)
    found += [f"describes {name}, which it lacks" for name in sorted(stale)]
    if has_result(thing) and not section(text, "Returns|Yields"):
        found.append("does not describe its result")
    if not doctest.DocTestParser().get_examples(text):
        found.append("has no example")
    return found


def examples():
    """Those of every docstring in the source, public or not."""
    for package in map(importlib.import_module, BUNDLED):
        inner = [each.name for each in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")]
        for name in [package.__name__, *inner]:
            if not name.endswith("__main__"):
                yield from (
                    each for each in doctest.DocTestFinder().find(importlib.import_module(name)) if each.examples
                )


PUBLIC = public()
EXAMPLES = list(examples())


def test_every_public_name_is_described():
    assert {"Pareto", "Exact", "optimal_barrier", "ruinkit.numerics.rule"} <= set(PUBLIC)
    assert [f"{name} {fault}" for name, thing in PUBLIC.items() for fault in faults(thing)] == []


def test_what_a_docstring_lacks_is_found():
    def area(width, height) -> float:
        """The area.

        Parameters:
            width: in metres.
            depth: in metres.
        """

    assert faults(area) == [
        "does not describe height",
        "describes depth, which it lacks",
        "does not describe its result",
        "has no example",
    ]


def test_no_public_example_is_missed():
    found = {each.docstring for each in EXAMPLES}
    assert [name for name, thing in PUBLIC.items() if thing.__doc__ not in found] == []


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_example_gives_what_it_shows(example, tmp_path, monkeypatch, request):
    """A public example may take `rk` and `np` for granted, but nothing of its module, which its reader never sees."""
    monkeypatch.chdir(tmp_path)
    if "register" in example.docstring:
        request.getfixturevalue("fresh_registry")
    is_public = any(example.docstring == thing.__doc__ for thing in PUBLIC.values())
    example.globs = {**({} if is_public else example.globs), "__name__": "example", "np": np, "rk": rk}
    report = []
    outcome = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(example, out=report.append)
    assert not outcome.failed, "".join(report)
