"""One question for many models."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any

import attrs

from .. import _display, tasks
from .._engine._dispatch import failure
from .._engine._quantity import entry_function
from .._engine._result import Result
from .._engine._tables import table_of, title_of
from .._errors import InputError, InputWarning, RuinkitError, brief
from .._model._law import Law
from .._model._process import Process
from .._plugins._parse import parse

if TYPE_CHECKING:
    import pandas


@attrs.frozen(eq=False, repr=False)
class Sweep:
    """What `sweep` returns. Both mappings are by the models' labels."""

    results: Mapping[Any, Result]
    failed: Mapping[Any, str]

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each model and point, and one with its `problem` for each model that failed."""
        pandas = _display.optional("pandas")
        frames = [
            result.to_pandas().assign(model=lambda f, key=key: [key] * len(f)) for key, result in self.results.items()
        ]
        frame = pandas.concat(
            [
                *frames,
                pandas.DataFrame({"model": list(self.failed), "problem": list(self.failed.values())}, dtype=object),
            ],
            ignore_index=True,
        )
        return frame[["model", *frame.columns.drop("model")]].infer_objects()

    def __str__(self) -> str:
        return _display.as_text(self._table())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return _display.as_html(self._table())

    def _table(self) -> _display.Table:
        notes = [f"Failed for {_display.shortened(str(key))}: {why}" for key, why in self.failed.items()]
        if not self.results:
            return _display.Table("No model has a result", [], [], notes)
        tables = {key: table_of(result, None) for key, result in self.results.items()}
        header = list(dict.fromkeys(name for table in tables.values() for name in table.header))
        rows = [
            [
                _display.shortened(str(key)),
                *(dict(zip(table.header, row, strict=True)).get(name, "") for name in header),
                self.results[key].method,
            ]
            for key, table in tables.items()
            for row in table.rows
        ]
        shown = [rows[i] if i >= 0 else ["…"] * len(rows[0]) for i in _display.shown_rows(len(rows), _display.ROWS)]
        title = title_of(next(iter(self.results.values())))
        return _display.Table(title, ["model", *header, "method"], shown, notes, (0, len(header) + 1))


def _one(function: Callable[..., Result], arguments: dict[str, Any], model: Process | Law | str) -> Result | str:
    try:
        return function(parse(model) if isinstance(model, str) else model, **arguments)
    except Exception as error:
        return str(error) if isinstance(error, RuinkitError) else failure(error)


def sweep(
    models: Mapping[Any, Process | Law | str] | Iterable[Process | Law | str],
    quantity: str | Callable[..., Result] = "ruin_probability",
    *,
    executor: Executor | None = None,
    **arguments: Any,
) -> Sweep:
    """Call an entry function with `arguments` for each model. One that fails is reported, and loses no other.

    `models` maps labels to models, or lists models, which are then labelled by position. A model may be the text
    that `parse` reads, so that one which cannot be built is reported too. For a quantity of a law, they are laws.
    """
    if isinstance(models, str) or not isinstance(models, Iterable):
        raise InputError(f"models must be a list of models, or a mapping from labels to them, not {brief(models)}")
    labelled = dict(models) if isinstance(models, Mapping) else dict(enumerate(models))
    work = partial(_one, entry_function(quantity, arguments), arguments)
    found = dict(
        zip(
            labelled,
            tasks.run(work, list(labelled.values()), executor=executor, label="sweeping", failed=failure),
            strict=True,
        )
    )
    failed = {key: each for key, each in found.items() if isinstance(each, str)}
    if failed:
        message = f"{len(failed)} of {len(found)} models failed; the first: {next(iter(failed.values()))}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return Sweep({key: each for key, each in found.items() if isinstance(each, Result)}, failed)
