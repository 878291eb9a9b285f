import pytest
from ruinkit_renyi import Renyi

import ruinkit as rk
from ruinkit.testing import checks


@pytest.mark.parametrize("check", checks(Renyi), ids=str)
def test_conforms(check):
    check()


def test_is_exact_for_exponential_claims():
    model = rk.Classical(rk.Exponential(rate=2), rate=1, loading=0.1)
    assert rk.compare(model, [0, 10], methods=[Renyi(), "exact"]).deviation("renyi") == pytest.approx(0, abs=1e-14)
