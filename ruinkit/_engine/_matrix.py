"""The compatibility matrix as tables: a grid for each quantity, then the reasons in words."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs

from .._display import Table, shortened
from .._plugins._registry import registry
from ._quantity import declared

Reasons = Mapping[tuple[str, str, str], str | None]
ByLabel = dict[str, str | None]
ByMethod = dict[str, ByLabel]
NO = "-"


class KindOfLaw(NamedTuple):
    word: str
    """For a cell of the grid, so it is short."""
    meaning: str
    example: str


KINDS_OF_LAW = {
    "ph": KindOfLaw("phase", "phase-type claims", "ExponentialMixture(weights=[0.5, 0.5], rates=[0.75, 1.5])"),
    "lt": KindOfLaw("density", "other light-tailed claims with a density", "Gamma(shape=2.5, rate=2.5)"),
    "ht": KindOfLaw("heavy", "heavy-tailed claims", "Pareto(shape=2.5, scale=1.5)"),
    "at": KindOfLaw("atoms", "claims made of atoms", "Discrete(values=[1, 3], weights=[0.75, 0.25])"),
}
SETS_OF_KINDS = {
    ("ph", "lt", "at"): ("light", "all but heavy-tailed claims"),
    ("ph", "lt", "ht"): ("no atoms", "all but claims made of atoms"),
}


class Place(NamedTuple):
    """Where a model stands in the grid. The examples of one process share a column."""

    column: str
    kind: str | None = None
    """Its key in `KINDS_OF_LAW`, for an example."""


def _folded(heading: str) -> str:
    """A long name of two words goes on two lines."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=: )", "\n", heading, count=1)


def _words_for(kinds: tuple[str, ...]) -> dict[str, str]:
    """The words that stand for these kinds of law in a cell, with their meanings."""
    if kinds in SETS_OF_KINDS:
        return dict([SETS_OF_KINDS[kinds]])
    return {KINDS_OF_LAW[kind].word: KINDS_OF_LAW[kind].meaning for kind in kinds}


class Matrix(NamedTuple):
    models: Mapping[str, Any]
    reasons: Reasons
    places: Mapping[str, Place]

    def tables(self) -> list[Table]:
        found = self._by_quantity()
        if not found:
            return [Table("No quantity can be asked of these models", [], [])]
        if len(self.models) == 1:
            return [Table(shortened(repr(*self.models.values())), [], []), *_merged(self._lists(found))]
        legend: dict[str, str] = {}
        grids = _merged([self._grid(quantity, methods, legend) for quantity, methods in found.items()])
        return [self._key(legend), *grids, *self._why_not(found)]

    def _by_quantity(self) -> dict[str, ByMethod]:
        """The reasons by quantity, method and label, for the methods that cover that quantity."""
        found: dict[str, ByMethod] = {}
        for (quantity, name, label), why in self.reasons.items():
            methods = found.setdefault(quantity, {})
            if name not in registry.methods or quantity in registry.covered_by(registry.methods[name]):
                methods.setdefault(name, {})[label] = why
        return found

    @property
    def _are_examples(self) -> bool:
        return any(place.kind for place in self.places.values())

    def _lists(self, found: dict[str, ByMethod]) -> list[Table]:
        """One model leaves room for each reason beside its method."""
        tables = []
        for quantity, methods in found.items():
            rows = [[name, f"no: {why}" if why else "yes"] for name, each in methods.items() for why in each.values()]
            tables.append(Table(_title(quantity), ["method", "applies"], rows, text_columns=(0, 1)))
        return tables

    def _grid(self, quantity: str, methods: ByMethod, legend: dict[str, str]) -> Table:
        """It adds the words that it uses to the `legend`."""
        columns = list(dict.fromkeys(self.places[label].column for each in methods.values() for label in each))
        rows = [[name, *(self._cell(each, column, legend) for column in columns)] for name, each in methods.items()]
        return Table(_title(quantity), ["method", *map(_folded, columns)], rows, text_columns=range(len(columns) + 1))

    def _cell(self, reasons: ByLabel, column: str, legend: dict[str, str]) -> str:
        tried = [label for label in reasons if self.places[label].column == column]
        served = [label for label in tried if reasons[label] is None]
        if len(served) in (0, len(tried)):
            return "yes" if served else NO
        words = _words_for(tuple(kind for label in served if (kind := self.places[label].kind)))
        legend |= words
        return "+".join(words) or "some"

    def _key(self, legend: Mapping[str, str]) -> Table:
        if not self._are_examples:
            rows = [[label, shortened(repr(model))] for label, model in self.models.items()]
            return Table("Models", [], rows, text_columns=(0, 1))
        rows = [["yes", "every kind of claims that was tried"], *map(list, legend.items()), [NO, "none"]]
        return Table("The claims for which a method applies", ["cell", "claims"], rows, text_columns=(0, 1))

    def _why_not(self, found: dict[str, ByMethod]) -> list[Table]:
        """Each method's reasons once. Those that differ only in the name of the process are one."""
        labels: dict[str, dict[str, dict[str, None]]] = {}
        for name, reasons in (each for methods in found.values() for each in methods.items()):
            for label, why in reasons.items():
                if why is not None:
                    general = why.replace(self.places[label].column, "the process") if self._are_examples else why
                    labels.setdefault(name, {}).setdefault(general, {})[label] = None
        rows = [
            ["" if index else name, why if self._are_examples else f"{', '.join(models)}: {why}"]
            for name, reasons in labels.items()
            for index, (why, models) in enumerate(reasons.items())
        ]
        return [Table("Why a method does not apply", ["method", "reason"], rows, text_columns=(0, 1))] if rows else []


def _title(quantity: str) -> str:
    words = declared(quantity).words
    return f"{words[:1].upper()}{words[1:]} ({quantity})"


def _merged(tables: list[Table]) -> list[Table]:
    """Quantities with the same table share it, under all their titles."""
    alike: dict[str, list[Table]] = {}
    for each in tables:
        alike.setdefault(repr((each.header, each.rows)), []).append(each)
    return [attrs.evolve(same[0], title="\n".join(each.title for each in same)) for same in alike.values()]
