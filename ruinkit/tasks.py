"""Run independent tasks, here or on an executor, with a progress bar when a terminal is watching."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

from ._errors import InputError, brief

__all__ = ["run"]

PATIENCE = 1.0
"""Work that ends within so many seconds shows no progress."""

_T = TypeVar("_T")


def _with_progress(results: Iterable[_T], count: int, label: str) -> Iterator[_T]:
    start, bar = time.monotonic(), None
    try:
        for done, result in enumerate(results, 1):
            if bar is None and done < count and time.monotonic() - start > PATIENCE and sys.stderr.isatty():
                from rich import console, progress

                bar = progress.Progress(console=console.Console(stderr=True), transient=True)
                task = bar.add_task(label, total=count)
                bar.start()
            if bar is not None:
                bar.update(task, completed=done)
            yield result
    finally:
        if bar is not None:
            bar.stop()


def _submit(executor: Executor, function: Callable[[Any], _T], item: Any) -> Future[_T]:
    """Some executors refuse an item at once, and others through its future. Here all do the second."""
    try:
        return executor.submit(function, item)
    except Exception as error:
        refused = Future[_T]()
        refused.set_exception(error)
        return refused


def _in_order(
    executor: Executor, function: Callable[[Any], _T], items: Sequence[Any], failed: Callable[[Exception], _T] | None
) -> Iterator[_T]:
    futures = [_submit(executor, function, item) for item in items][::-1]
    try:
        while futures:
            try:
                yield futures.pop().result()
            except Exception as error:
                if failed is None:
                    raise
                yield failed(error)
    finally:
        for future in futures:
            future.cancel()


def run(
    function: Callable[[Any], _T],
    items: Sequence[Any],
    *,
    executor: Executor | None = None,
    label: str = "working",
    failed: Callable[[Exception], _T] | None = None,
) -> Iterator[_T]:
    """`function` of each item, in the order of the items whatever the executor does.

    Work that lasts more than a second shows its progress in a terminal.

    Parameters:
        function: takes one item. For a pool of processes it must be picklable.
        items: what to work on.
        executor: any `concurrent.futures.Executor`. By default the work is done here, as the results are asked for.
        label: the words beside the progress bar.
        failed: gives the result of an item on which the executor fails, as when it cannot be sent to a worker. It
            takes the exception. By default that is raised.

    Returns:
        An iterator over the results.

    >>> from concurrent.futures import ThreadPoolExecutor
    >>> with ThreadPoolExecutor(2) as pool:
    ...     list(rk.tasks.run(lambda x: 1 / x, [4, 0, 2], executor=pool, failed=lambda error: None))
    [0.25, None, 0.5]
    """
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(f"executor must be a concurrent.futures.Executor or None, not {brief(executor)}")
    results = map(function, items) if executor is None else _in_order(executor, function, items, failed)
    return _with_progress(results, len(items), label)
