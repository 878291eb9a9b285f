"""Silence warnings in one thread. `warnings.catch_warnings` acts on the whole process, and can leave it silent."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _ThisThread:
    """Stands in a warning filter where the pattern for the module would."""

    def __init__(self, package: str) -> None:
        self.package = package
        self.thread: int | None = threading.get_ident()

    def match(self, module: str) -> bool:
        return threading.get_ident() == self.thread and module.startswith(self.package)


@contextmanager
def silenced(category: type[Warning], package: str = "") -> Iterator[None]:
    """Ignore this thread's warnings of one category, or only those of them that come from `package`."""
    pattern = _ThisThread(package)
    filters: Any = warnings.filters
    entry = ("ignore", None, category, pattern, 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        pattern.thread = None  # another thread may have copied the filters meanwhile
        with suppress(ValueError):  # or cleared them
            filters.remove(entry)
