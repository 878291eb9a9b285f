"""The compatibility matrix, computed from what each method says of each query."""

import inspect
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from .. import _display
from .._model._law import Law
from .._model._process import Process, has_varying_premium, is_additive
from .._plugins._parse import parse
from .._plugins._registry import registry
from ._dispatch import survey
from ._quantity import Quantity, declared, headings
from ._query import Query, query_for
from ._question import check_model, check_subject

if TYPE_CHECKING:
    import pandas

KINDS_OF_LAW = {
    "ph": "ExponentialMixture(weights=[0.5, 0.5], rates=[0.75, 1.5])",
    "lt": "Gamma(shape=2.5, rate=2.5)",
    "ht": "Pareto(shape=2.5, scale=1.5)",
    "at": "Discrete(values=[1, 3], weights=[0.75, 0.25])",
}
"""Phase-type, light-tailed, heavy-tailed, and made of atoms."""


@attrs.frozen(eq=False, repr=False)
class Compatibility:
    """What `compatibility` returns."""

    models: Mapping[str, Any]
    """The models, or for a quantity of a law the laws, by the label of their column."""
    reasons: Mapping[tuple[str, str, str], str | None]
    """For each quantity, method name and model label: why the method does not apply, or None if it does."""

    def to_pandas(self) -> "pandas.DataFrame":
        """One row for each quantity, method and model, with `applies` and `reason`."""
        header, rows = matrix_records(self)
        return _display.optional("pandas").DataFrame(rows, columns=header)

    def __str__(self) -> str:
        return "\n\n".join(map(_display.as_text, self._tables()))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return "".join(map(_display.as_html, self._tables()))

    def _tables(self) -> list[_display.Table]:
        """One for each quantity, with the methods that cover it. A number stands for a reason."""
        numbers: dict[str, int] = {}
        tables = []
        for quantity in dict.fromkeys(key[0] for key in self.reasons):
            labels = list(dict.fromkeys(key[2] for key in self.reasons if key[0] == quantity))
            rows = []
            for name in dict.fromkeys(key[1] for key in self.reasons):
                found = [self.reasons[quantity, name, label] for label in labels]
                if name not in registry.methods or quantity in registry.covered_by(registry.methods[name]):
                    cells = ["yes" if why is None else str(numbers.setdefault(why, len(numbers) + 1)) for why in found]
                    rows.append([name, *cells])
            title = f"{quantity}: {declared(quantity).words}"
            tables.append(_display.Table(title, ["method", *labels], rows, text_columns=(0,)))
        models = [[label, _display.shortened(repr(model))] for label, model in self.models.items()]
        reasons = [[str(number), why] for why, number in numbers.items()]
        legends = (("Models", models), ("Reasons", reasons))
        return tables + [_display.Table(title, [], rows, text_columns=(0, 1)) for title, rows in legends if rows]


def _representative() -> dict[str, Process]:
    """Each process's example with each kind of law. A label is the capitals of the process, and the kind."""
    models: dict[str, Process] = {}
    for cls in registry.classes.values():
        if issubclass(cls, Process) and not inspect.isabstract(cls):
            initials = "".join(filter(str.isupper, cls.__name__))
            initials = cls.__name__ if any(label.split(":")[0] == initials for label in models) else initials
            for kind, text in KINDS_OF_LAW.items():
                try:
                    model = cls.example(parse(text))
                except Exception:  # a process need not accept every kind of law
                    continue
                if model.claims == parse(text):
                    models[f"{initials}:{kind}"] = model
                elif model not in models.values():
                    models[initials] = model
    return models


def typical_query(model: Process | Law, quantity: str) -> Query:
    arguments = {each.name: [each.typical(model)] * 2 for each in declared(quantity).arguments}
    if isinstance(model, Process):
        arguments["u"] = [model.claims.typical_size, 10 * model.claims.typical_size]
    return query_for(model, quantity, arguments, penalty=np.add if quantity == "gerber_shiu" else None)


def has_cause(model: Process | Law, quantity: str) -> bool:
    """Whether a quantity can be asked at all: a random walk with no diffusion has only one cause of ruin."""
    if "_by_" not in quantity or isinstance(model, Law):
        return True
    return bool(model.volatility) or not (is_additive(model) or has_varying_premium(model))


def is_asked_of(quantity: Quantity, subject: Process | Law) -> bool:
    return quantity.of_law == isinstance(subject, Law)


def _columns(models: Any, named: list[Quantity]) -> dict[str, Any]:
    """Laws are among them only if they are given, or if a quantity of a law is named."""
    if models is None:
        laws = {kind: parse(text) for kind, text in KINDS_OF_LAW.items() if any(each.of_law for each in named)}
        return laws if laws and all(each.of_law for each in named) else _representative() | laws
    given = list(models) if isinstance(models, Iterable) and not isinstance(models, str) else [models]
    for model in (each for each in given if not isinstance(each, Law)):
        check_model(model)
    for quantity in named:
        if given and not any(is_asked_of(quantity, each) for each in given):
            check_subject(given[0], quantity)
    return {chr(65 + i) if len(given) <= 26 else str(i + 1): model for i, model in enumerate(given)}


def compatibility(
    models: Process | Law | Iterable[Process | Law] | None = None, *, quantities: str | Iterable[str] | None = None
) -> Compatibility:
    """Which methods apply to which models and quantities, and why the others do not.

    Without `models`, it takes each process with each kind of law. A cause is listed only under a diffusion.
    `quantities` are headings of the matrix, or names of entry functions. A quantity of a law is listed if it is
    named, or if a law is among the `models`.
    """
    named = list(map(declared, [quantities] if isinstance(quantities, str) else quantities or ()))
    labelled, reasons = _columns(models, named), {}
    named = named or list(headings().values())
    for quantity in (each for found in named for each in found.asks or [registry.quantity_name(found)]):
        for label, model in labelled.items():
            if is_asked_of(declared(quantity), model) and has_cause(model, quantity):
                certain = quantity == "ruin" and model.ruin_is_certain  # settled before any method is asked
                for name, reason in survey(typical_query(model, quantity)):
                    reasons[quantity, name, label] = None if certain else reason
    return Compatibility(labelled, reasons)


def matrix_records(matrix: Compatibility) -> tuple[list[str], list[tuple[object, ...]]]:
    rows = [(*key[:2], repr(matrix.models[key[2]]), why is None, why) for key, why in matrix.reasons.items()]
    return ["quantity", "method", "model", "applies", "reason"], list(rows)
