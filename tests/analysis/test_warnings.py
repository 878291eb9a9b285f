import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ruinkit as rk


class Waiting(rk.Method):
    """Stays inside `compare` until it is let go, and then warns."""

    name, kind, reference, quantities = "waiting", "approximation", "", ("ruin",)

    def __init__(self):
        self.inside, self.go = threading.Event(), threading.Event()

    def solve(self, query):
        self.inside.set()
        self.go.wait(30)
        warnings.warn("rough", rk.AccuracyWarning, stacklevel=1)
        return rk.Answer(np.full(len(query.u), 0.5))


def test_compare_silences_its_own_thread_only_and_leaves_no_trace():
    model, before = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.1), list(warnings.filters)
    methods = Waiting(), Waiting()
    with ThreadPoolExecutor(2) as pool:
        futures = []
        for method in methods:
            futures.append(pool.submit(rk.compare, model, 1, methods=[method]))
            assert method.inside.wait(30)
        try:
            with pytest.raises(rk.AccuracyWarning):  # the test suite makes warnings errors
                warnings.warn("of another thread", rk.AccuracyWarning, stacklevel=1)
        finally:
            for method, future in zip(methods, futures, strict=True):  # the first to come in is the first to leave
                method.go.set()
                assert list(future.result().results) == ["waiting"]
    assert warnings.filters == before
