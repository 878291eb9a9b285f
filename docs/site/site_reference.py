"""The reference: its pages, written from the public names, and a Sphinx extension that links the manual to them."""

import inspect
import re
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.pycode import ModuleAnalyzer

import ruinkit as rk
from ruinkit import testing
from ruinkit._engine._quantity import entries

NAMES = [name for name in dir(rk) if not inspect.ismodule(getattr(rk, name))]
MODULES = (rk.fields, rk.numerics, rk.quantities, rk.tasks, testing)
CONTRACTS = (rk.Law, rk.Process, rk.Method)
FOR_PLUGINS = {"Answer", "Equation", "Ladder", "MarkovAdditive", "Query", "hookimpl", "register"}
TOPICS = {
    "laws": ("All laws", "Each has the members of `Law`. :doc:`/docs/laws` sets them side by side."),
    "processes": ("All processes", "Each has the members of `Process`. :doc:`/docs/processes` compares them."),
    "quantities": (
        "All quantities",
        "Most return a `Result`. :doc:`/docs/quantities` has their conventions.",
    ),
    "methods": ("All methods", "Pass one, or its name, as `method=`. :doc:`/docs/methods` says which to take."),
    "analysis": ("Data and analysis", "Reading and fitting claims, reinsurance, comparisons, and what they return."),
    "errors": ("Errors and warnings", "What ruinkit raises, and what it warns of."),
    "contracts": ("Contracts", "What a plugin subclasses, and is given. :doc:`/docs/plugins` has the rules."),
}
"""The pages for the names in `ruinkit` itself, each with its title and its first words."""
PREAMBLE = "The examples follow `import numpy as np` and `import ruinkit as rk`."


def _is_a(thing: Any, base: type) -> bool:
    return inspect.isclass(thing) and issubclass(thing, base)


def _topic(name: str) -> str:
    """A name that fits no other page is analysis, so that a new one is never left out."""
    thing = getattr(rk, name)
    if thing in CONTRACTS or name in FOR_PLUGINS:
        return "contracts"
    for topic, base in {"laws": rk.Law, "processes": rk.Process, "methods": rk.Method, "errors": Exception}.items():
        if _is_a(thing, base):
            return topic
    if name in entries() or thing is rk.Result or thing.__module__.startswith("ruinkit._quantities"):
        return "quantities"
    return "laws" if thing is rk.from_scipy else "analysis"


def _is_described(thing: Any) -> bool:
    """Whether it has a docstring of its own, as a constant has not."""
    is_code = inspect.isclass(thing) or inspect.isfunction(inspect.unwrap(thing))
    return is_code and "<locals>" not in thing.__qualname__


def _members(cls: type) -> list[str]:
    """The public ones that say something of their own: not a field, nor what every law, process or method has."""
    shared = {name for base in CONTRACTS if base is not cls and issubclass(cls, base) for name in dir(base)}
    members = []
    for owner in cls.__mro__:
        if owner.__module__.startswith("ruinkit") and (owner is cls or owner not in CONTRACTS):
            noted = ModuleAnalyzer.for_module(owner.__module__).find_attr_docs()
            members += [name for where, name in noted if where == owner.__qualname__]
            members += [name for name, each in vars(owner).items() if _is_code(each) and inspect.getdoc(each)]
    return [name for name in dict.fromkeys(members) if not name.startswith("_") and name not in shared]


def _is_code(member: Any) -> bool:
    return inspect.isroutine(member) or isinstance(member, property)


def _note_on(name: str, constant: Any) -> list[str]:
    """The string that follows a constant where it is defined."""
    for module in [each for key, each in sys.modules.items() if key.startswith("ruinkit.")]:
        if vars(module).get(name) is not constant:
            continue
        if note := ModuleAnalyzer.for_module(module.__name__).find_attr_docs().get(("", name)):
            return note
    return []


def _entry(module: ModuleType, name: str) -> list[str]:
    thing = getattr(module, name)
    if not _is_described(thing):
        return [f".. py:data:: {name}", "", *(f"   {line}" for line in _note_on(name, thing)), ""]
    if not inspect.isclass(thing):
        return [f".. autofunction:: {name}", ""]
    if issubclass(thing, Exception):
        return [f".. autoexception:: {name}", ""]
    members = _members(thing)
    return [f".. autoclass:: {name}", *([f"   :members: {', '.join(members)}"] if members else []), ""]


def _page(title: str, opening: str, module: ModuleType, names: list[str]) -> str:
    lines = [title, "=" * len(title), "", opening, "", PREAMBLE, "", f".. currentmodule:: {module.__name__}", ""]
    lines += [".. autosummary::", "   :nosignatures:", ""]
    lines += [f"   {name}" for name in names if _is_described(getattr(module, name))]
    return "\n".join([*lines, "", *(line for name in names for line in _entry(module, name))])


def write(source: Path) -> list[str]:
    """Write the reference in `source`. Returns the paths of its pages from there."""
    pages = {
        topic: _page(title, opening, rk, [name for name in NAMES if _topic(name) == topic])
        for topic, (title, opening) in TOPICS.items()
    }
    for module in MODULES:
        name = module.__name__
        pages[name.replace(".", "-")] = _page(name, f".. automodule:: {name}", module, sorted(module.__all__))
    (source / "reference").mkdir(parents=True)
    for stem, text in pages.items():
        (source / "reference" / f"{stem}.rst").write_text(text, "utf-8")
    return [f"reference/{stem}" for stem in pages]


def _add_declarations(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """A method declares its name, its kind and its source as attributes. They follow its first paragraph."""
    if _is_a(thing, rk.Method) and thing is not rk.Method:
        facts = f'**Name:** `"{thing.name}"`. **Kind:** {thing.kind}. **Source:** {thing.reference}.'
        end = [*lines, ""].index("")
        lines[end:end] = ["", facts]


def _keep_displays(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """As in Markdown, lines that are indented after a paragraph and a gap are code or a formula, and stay as typed."""
    for place in range(len(lines) - 1, 1, -1):
        before, gap, line = lines[place - 2 : place + 1]
        if before[:1].strip() and not gap and line.startswith("    "):
            lines[place:place] = ["::", ""]


def _hide_constructor(app: Sphinx, what: str, name: str, thing: Any, *rest: Any) -> tuple[str, None] | None:
    """That of a class which ruinkit only returns is no part of the interface."""
    if what == "class" and re.search(r"^ *Attributes:$", thing.__doc__ or "", re.M):
        return None if re.search(r"^ *(Parameters|Args):$", thing.__doc__, re.M) else ("", None)
    return None


def _named_by(code: str) -> str | None:
    """The public name in code such as `rk.fit` or `Pareto(shape, scale)`. A bare `stop_loss` may be a law's."""
    found = re.fullmatch(r"(rk\.|ruinkit\.)?(\w+)(\(.*\))?", code, re.S)
    if not found or (not found[1] and any(hasattr(base, found[2]) for base in CONTRACTS)):
        return None
    return found[2] if found[2] in NAMES else None


def _link_names(app: Sphinx, page: nodes.document) -> None:
    for code in list(page.findall(nodes.literal)):
        name = _named_by(code.astext())
        if name and not isinstance(code.parent, nodes.title | nodes.reference | addnodes.pending_xref):
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=f"ruinkit.{name}", refwarn=True)
            code.parent.replace(code, link)
            link += code


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _keep_displays, priority=100)  # before sections are rewritten
    app.connect("autodoc-process-docstring", _add_declarations)
    app.connect("autodoc-process-signature", _hide_constructor)
    app.connect("doctree-read", _link_names)
