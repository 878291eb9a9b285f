import pytest
from ruinkit_benktander import BenktanderI, BenktanderII, Lindley

import ruinkit as rk
from ruinkit.testing import checks


@pytest.mark.parametrize("check", checks(BenktanderI, BenktanderII, Lindley), ids=str)
def test_conforms(check):
    check()


def test_means():
    assert BenktanderI(a=4, b=1).mean == pytest.approx(1.25, rel=1e-12)
    assert BenktanderII(a=4, b=0.3).mean == pytest.approx(1.25, rel=1e-12)
    assert Lindley(rate=2).mean == pytest.approx(2 / 3, rel=1e-12)


def test_lindley_claims_have_a_closed_form():
    assert rk.ruin_probability(rk.Classical(Lindley(rate=2), rate=1, loading=0.1), 10).method == "exact"
