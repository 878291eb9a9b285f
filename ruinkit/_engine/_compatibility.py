"""The compatibility matrix, computed from what each method says of each query."""

import inspect
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np

from .. import _display
from .._model._law import Law
from .._model._process import Process, has_varying_premium, is_additive
from .._plugins._parse import parse
from .._plugins._registry import registry
from ._dispatch import survey
from ._matrix import KINDS_OF_LAW, Matrix, Place
from ._quantity import Quantity, declared, headings
from ._query import Query, query_for
from ._question import check_model, check_subject

if TYPE_CHECKING:
    import pandas


@attrs.frozen(eq=False, repr=False)
class Compatibility(_display.Shown):
    """What `compatibility` returns. It prints a table for each quantity.

    Attributes:
        models: the models, or for a quantity of a law the laws, by their labels. Those that were given are "A", "B"
            and so on.
        reasons: for each quantity, method name and label, why the method does not apply; None if it does.

    >>> import ruinkit as rk
    >>> model = rk.Classical(rk.Pareto(shape=2, scale=1), rate=1, loading=0.1)
    >>> rk.compatibility(model, quantities="ruin").reasons["ruin", "exact", "A"]
    'the claims are not phase-type'
    """

    models: Mapping[str, Any]
    reasons: Mapping[tuple[str, str, str], str | None]
    _places: Mapping[str, Place]

    def to_pandas(self) -> "pandas.DataFrame":
        """The matrix as a list. It needs pandas.

        Returns:
            One row for each `quantity`, `method` and `model`, with `applies` and `reason`.
        """
        header, rows = matrix_records(self)
        return _display.optional("pandas").DataFrame(rows, columns=header)

    def _tables(self) -> list[_display.Table]:
        return Matrix(self.models, self.reasons, self._places).tables()


class Subject(NamedTuple):
    model: Any
    place: Place


def _representative() -> dict[str, Subject]:
    """Each process's example with each kind of law. A label is the capitals of the process, and the kind."""
    found: dict[str, Subject] = {}
    for name, cls in registry.classes.items():
        if issubclass(cls, Process) and not inspect.isabstract(cls):
            initials = "".join(filter(str.isupper, cls.__name__))
            initials = cls.__name__ if any(label.split(":")[0] == initials for label in found) else initials
            for kind, law in _example_laws().items():
                try:
                    model = cls.example(law)
                except Exception:  # a process need not accept every kind of law
                    continue
                if model.claims == law:
                    found[f"{initials}:{kind}"] = Subject(model, Place(name, kind))
                elif all(model != each.model for each in found.values()):
                    found[initials] = Subject(model, Place(name))
    return found


def _example_laws() -> dict[str, Law]:
    return {kind: parse(each.example) for kind, each in KINDS_OF_LAW.items()}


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


def _subjects(models: Any, named: list[Quantity]) -> dict[str, Subject]:
    """Laws are among them only if they are given, or if a quantity of a law is named."""
    if models is None:
        if not any(each.of_law for each in named):
            return _representative()
        laws = {kind: Subject(law, Place("a law", kind)) for kind, law in _example_laws().items()}
        return laws if all(each.of_law for each in named) else _representative() | laws
    given = list(models) if isinstance(models, Iterable) and not isinstance(models, str) else [models]
    for model in (each for each in given if not isinstance(each, Law)):
        check_model(model)
    for quantity in named:
        if given and not any(is_asked_of(quantity, each) for each in given):
            check_subject(given[0], quantity)
    labelled = {chr(65 + i) if len(given) <= 26 else str(i + 1): model for i, model in enumerate(given)}
    return {label: Subject(model, Place(f"{label}: {type(model).__name__}")) for label, model in labelled.items()}


def compatibility(
    models: Process | Law | Iterable[Process | Law] | None = None, *, quantities: str | Iterable[str] | None = None
) -> Compatibility:
    """Which methods apply to which models and quantities, and why the others do not.

    Args:
        models: a model or a law, or a list of them. By default, an example of each process with each of four kinds of
            claims: phase-type, light-tailed, heavy-tailed, and made of atoms.
        quantities: names from the matrix, such as `"finite_ruin"`, or of entry functions. By default, all of a
            model's, and a law's if one is among the `models`. Causes of ruin are left out where there is only one.

    Returns:
        The matrix, which prints as tables.

    >>> import ruinkit as rk
    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.1)
    >>> rk.compatibility(model, quantities="finite_ruin").reasons["finite_ruin", "seal", "A"] is None
    True
    """
    named = list(map(declared, [quantities] if isinstance(quantities, str) else quantities or ()))
    subjects, reasons = _subjects(models, named), {}
    labelled = {label: each.model for label, each in subjects.items()}
    named = named or list(headings().values())
    for quantity in (each for found in named for each in found.asks or [registry.quantity_name(found)]):
        for label, model in labelled.items():
            if is_asked_of(declared(quantity), model) and has_cause(model, quantity):
                certain = quantity == "ruin" and model.ruin_is_certain  # settled before any method is asked
                for name, reason in survey(typical_query(model, quantity)):
                    reasons[quantity, name, label] = None if certain else reason
    return Compatibility(labelled, reasons, {label: each.place for label, each in subjects.items()})


def matrix_records(matrix: Compatibility) -> tuple[list[str], list[tuple[object, ...]]]:
    rows = [(*key[:2], repr(matrix.models[key[2]]), why is None, why) for key, why in matrix.reasons.items()]
    return ["quantity", "method", "model", "applies", "reason"], list(rows)
