import pytest
from ruinkit_injections import Injections

import ruinkit as rk
from ruinkit.testing import checks

CLAIMS = rk.Pareto(shape=3, scale=2)
LOSING = Injections(CLAIMS, rate=1, injection_rate=0.2, injection_mean=0.5, loading=-0.3)


@pytest.mark.parametrize("check", checks(Injections, LOSING), ids=str)
def test_conforms(check):
    check()


def test_gets_solvers_bounds_and_simulation():
    model = Injections(CLAIMS, rate=1, injection_rate=0.2, injection_mean=2, loading=-0.1)
    methods = ["collocation", "lattice", "fourier", "dufresne_gerber", "monte_carlo"]
    comparison = rk.compare(model, [0, 5, 50], methods=methods)
    assert list(comparison.results) == methods
    assert all(comparison.holds(name).all() for name in methods if name != comparison.reference)


def test_many_small_injections_are_premium():
    model = Injections(CLAIMS, rate=1, injection_rate=1e6, injection_mean=2e-7, premium=1)
    classical = rk.Classical(CLAIMS, rate=1, premium=1.2)
    assert float(rk.ruin_probability(model, 10)) == pytest.approx(float(rk.ruin_probability(classical, 10)), rel=1e-6)
