"""Linear algebra runs on one thread inside a method, and as the user set it outside."""

import attrs
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import ruinkit as rk

MODEL = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.1)


def threads():
    return max((each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"), default=0)


@attrs.frozen
class Counting(rk.Method):
    """Its value is a tenth of the threads."""

    name = "counting"
    kind = "numerical"
    reference = "a test"
    quantities = ("ruin",)

    def solve(self, query):
        if query.u[0] == 2:
            raise rk.NotApplicableError("it was told to fail")
        return rk.Answer(np.full(1, threads() / 10), 0.0)


@pytest.mark.skipif(not threads(), reason="this NumPy's linear algebra cannot be limited")
def test_the_setting_is_put_back_even_after_a_refusal():
    with threadpool_limits(2, user_api="blas"):
        assert rk.ruin_probability(MODEL, 1, method=Counting()).value == 0.1
        with pytest.raises(rk.NotApplicableError):
            rk.ruin_probability(MODEL, 2, method=Counting())
        assert threads() == 2
