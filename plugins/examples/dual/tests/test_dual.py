import numpy as np
import pytest
from ruinkit_dual import Dual, DualExact

import ruinkit as rk
from ruinkit.testing import checks

MODEL, U = Dual(rk.Exponential(rate=1), rate=2, premium=1), np.array([0, 1, 4])


@pytest.mark.parametrize("check", checks(Dual, DualExact), ids=str)
def test_conforms(check):
    check()


@pytest.mark.parametrize("method", [DualExact(), rk.MonteCarlo(paths=20_000)], ids=repr)
def test_exponential_gains(method):
    result = rk.ruin_probability(MODEL, U, method=method)
    assert (np.abs(result.value - np.exp(-U)) <= result.error).all()
    assert result.error.max() < 0.02
