"""The compatibility matrix, computed from what each method says of each query."""

import inspect
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import attrs
import numpy as np

from .. import _display
from .._errors import InputError, suggestion
from .._model._process import Process
from .._plugins._parse import parse
from .._plugins._registry import registry
from ._dispatch import survey
from ._query import QUANTITIES, Query
from ._question import check_model

if TYPE_CHECKING:
    import pandas

KINDS_OF_LAW = {
    "ph": "ExponentialMixture(weights=[0.5, 0.5], rates=[0.75, 1.5])",
    "lt": "Gamma(shape=2.5, rate=2.5)",
    "ht": "Pareto(shape=2.5, scale=1.5)",
    "at": "Discrete(values=[1, 3], weights=[0.75, 0.25])",
}
"""Phase-type, light-tailed, heavy-tailed, and made of atoms."""
ASKED_BY = {
    "ruin_probability": tuple(
        name for name in QUANTITIES if name.removeprefix("finite_").partition("_by_")[0] == "ruin"
    ),
    "severity_quantile": ("severity_cdf",),
    **dict.fromkeys(("survival_probability", "required_capital", "required_loading"), ("ruin", "finite_ruin")),
}
"""The entry functions that are not quantities themselves, and the quantities that they ask of a method."""


@attrs.frozen(eq=False, repr=False)
class Compatibility:
    """What `compatibility` returns."""

    models: Mapping[str, Process]
    """The models, by the label of their column."""
    reasons: Mapping[tuple[str, str, str], str | None]
    """For each quantity, method name and model label: why the method does not apply, or None if it does."""

    def to_pandas(self) -> "pandas.DataFrame":
        """One row for each quantity, method and model, with `applies` and `reason`."""
        header, rows = self._records()
        return _display.optional("pandas").DataFrame(rows, columns=header)

    def __str__(self) -> str:
        return "\n\n".join(map(_display.as_text, self._tables()))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return "".join(map(_display.as_html, self._tables()))

    def _records(self) -> tuple[list[str], list[tuple[object, ...]]]:
        rows = [(*key[:2], repr(self.models[key[2]]), why is None, why) for key, why in self.reasons.items()]
        return ["quantity", "method", "model", "applies", "reason"], list(rows)

    def _tables(self) -> list[_display.Table]:
        """One for each quantity, with the methods that cover it. A number stands for a reason."""
        numbers: dict[str, int] = {}
        tables = []
        for quantity in dict.fromkeys(key[0] for key in self.reasons):
            labels = list(dict.fromkeys(key[2] for key in self.reasons if key[0] == quantity))
            rows = []
            for name in dict.fromkeys(key[1] for key in self.reasons):
                found = [self.reasons[quantity, name, label] for label in labels]
                if name not in registry.methods or quantity in registry.methods[name].quantities:
                    cells = ["yes" if why is None else str(numbers.setdefault(why, len(numbers) + 1)) for why in found]
                    rows.append([name, *cells])
            title = f"{quantity}: {QUANTITIES[quantity].words}"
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


def typical_query(model: Process, quantity: str) -> Query:
    size = model.claims.typical_size
    typical = {"horizon": 10 / model.claim_rate, "x": size, "y": size, "order": 1.0, "delta": model.claim_rate / 10}
    arguments = {name: [typical[name]] * 2 for name in QUANTITIES[quantity].arguments}
    penalty = np.add if quantity == "gerber_shiu" else None
    return Query(model, quantity, [size, 10 * size], penalty=penalty, **arguments)  # type: ignore[arg-type]


def compatibility(
    models: Process | Iterable[Process] | None = None, *, quantities: str | Iterable[str] | None = None
) -> Compatibility:
    """Which methods apply to which models and quantities, and why the others do not.

    Without `models`, it takes each process with each kind of law. A cause is listed only under a diffusion.
    `quantities` are headings of the matrix, or names of entry functions.
    """
    if models is None:
        labelled = _representative()
    else:
        given = list(models) if isinstance(models, Iterable) and not isinstance(models, str) else [models]
        labelled = {chr(65 + i) if len(given) <= 26 else str(i + 1): model for i, model in enumerate(given)}
    for model in labelled.values():
        check_model(model)
    reasons = {}
    named = [quantities] if isinstance(quantities, str) else quantities or QUANTITIES
    for quantity in (each for name in named for each in ASKED_BY.get(name, (name,))):
        if quantity not in QUANTITIES:
            raise InputError(
                f"there is no quantity {quantity!r}. {suggestion(str(quantity), [*QUANTITIES, *ASKED_BY])}"
            )
        for label, model in labelled.items():
            if model.volatility or "_by_" not in quantity:
                certain = quantity == "ruin" and not model.drift > 0  # settled before any method is asked
                for name, reason in survey(typical_query(model, quantity)):
                    reasons[quantity, name, label] = None if certain else reason
    return Compatibility(labelled, reasons)
