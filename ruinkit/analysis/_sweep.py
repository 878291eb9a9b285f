"""One question for many models."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import attrs

from .. import _display, _figures, tasks
from .._engine._dispatch import failure
from .._engine._quantity import entry_function
from .._engine._result import Result
from .._engine._tables import level_of, table_of, title_of
from .._errors import InputError, InputWarning, RuinkitError, brief
from .._memory import past_wrapper, within_memory
from .._model._law import Law
from .._model._process import Process
from .._plugins._parse import parse
from ._plots import plot_sweep

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes


@attrs.frozen(eq=False, repr=False)
class Sweep(_display.Shown):
    """What `sweep` returns. Both mappings are by the models' labels.

    Attributes:
        results: the result for each model that has one.
        failed: for each other model, the reason.

    >>> import ruinkit as rk
    >>> models = {each: rk.Classical(rk.Exponential(rate=0.001), rate=1, loading=each) for each in (0.1, 0.25)}
    >>> rk.sweep(models, "required_capital", target=0.005)
    Required capital
    model  target      value  error  method
    0.1     0.005  57,233.08  <0.01  exact
    0.25    0.005  25,375.87  <0.01  exact
    """

    results: Mapping[Any, Result]
    failed: Mapping[Any, str]

    def to_pandas(self) -> "pandas.DataFrame":
        """The results at full precision. It needs pandas.

        Returns:
            A row for each model and point, and one with its `problem` for each model that failed.
        """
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

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw a curve for each model, or a bar if it has only a few values. Those that failed are named.

        If the labels are floats, such as loadings, and outnumber a model's values, the curves run along the labels.

        Args:
            ax: the matplotlib axes to draw on; by default, those of a new figure.

        Returns:
            The axes.
        """
        return plot_sweep(self, {key: _label(key) for key in (*self.results, *self.failed)}, ax)

    def _table(self) -> _display.Table:
        notes = [f"Failed for {_label(key)}: {why}" for key, why in self.failed.items()]
        if not self.results:
            return _display.Table("No model has a result", [], [], notes)
        tables = {key: table_of(result) for key, result in self.results.items()}
        header = list(dict.fromkeys(name for table in tables.values() for name in table.header))
        rows = [
            [
                _label(key),
                *(dict(zip(table.header, row, strict=True)).get(name, "") for name in header),
                self.results[key].method,
            ]
            for key, table in tables.items()
            for row in table.rows
        ]
        shown = [rows[i] if i >= 0 else ["…"] * len(rows[0]) for i in _display.shown_rows(len(rows), _display.ROWS)]
        title = title_of(next(iter(self.results.values())))
        if levels := dict.fromkeys(filter(None, map(level_of, self.results.values()))):
            title += f" (where simulated, {' or '.join(levels)})"
        return _display.Table(title, ["model", *header, "method"], shown, notes, (0, len(header) + 1))


def _label(key: object) -> str:
    """A whole number below 10,000 may be a year, and gets no separator."""
    if isinstance(key, float) or (isinstance(key, Integral) and 10_000 <= int(key) < 10**15):
        return _figures.figure(float(key), _figures.MOST_DIGITS)
    return _display.shortened(str(key))


def _one(function: Callable[..., Result], arguments: dict[str, Any], model: Process | Law | str) -> Result | str:
    try:
        return function(parse(model) if isinstance(model, str) else model, **arguments)
    except Exception as error:
        return str(error) if isinstance(error, RuinkitError) else failure(error)


@within_memory
def sweep(
    models: Mapping[Any, Process | Law | str] | Iterable[Process | Law | str],
    quantity: str | Callable[..., Result] = "ruin_probability",
    *,
    executor: Executor | None = None,
    **arguments: Any,
) -> Sweep:
    """Call an entry function with `arguments` for each model. One that fails is reported, and loses no other.

    Args:
        models: a mapping from labels to models, or a list of models, which are then labelled by position. A model may
            be the text that `parse` reads, so that one which cannot be built is reported too. For a quantity of a
            law, they are laws.
        quantity: an entry function, or its name.
        executor: a `concurrent.futures.Executor` to share the models out; by default they are solved in turn.
        **arguments: the entry function's, such as `u` or `target`.

    Returns:
        The results and the failures, by label.

    >>> import ruinkit as rk
    >>> models = {shape: f"Classical(Pareto(shape={shape}, scale=1), rate=1, loading=0.1)" for shape in (2, 3)}
    >>> {shape: round(result, 4) for shape, result in rk.sweep(models, u=10).results.items()}
    {2: 0.6271, 3: 0.3332}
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
        warnings.warn(message, InputWarning, stacklevel=past_wrapper(2))
    return Sweep({key: each for key, each in found.items() if isinstance(each, Result)}, failed)
