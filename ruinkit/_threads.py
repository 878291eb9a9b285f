"""Keep linear algebra on one thread while ruinkit works.

Its matrices are small and many. Threads gain little on them, and while another program has a core, they wait for each
other at every product, which makes the work several times slower.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401 (SciPy has a library of its own, which must be loaded to be found)
from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def on_one_thread() -> Iterator[None]:
    """The setting belongs to the whole process, so only the main thread changes it. Others could leave it changed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    with _libraries().limit(limits=1):
        yield
