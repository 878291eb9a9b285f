import numpy as np
import pytest

import ruinkit as rk
from support import LAWS


@pytest.mark.parametrize("text", LAWS)
def test_rounding_brackets_the_law(text):
    law, step = rk.parse(text), 0.25
    down, near, up = (law.discretise(step, 40, scheme).cumsum() for scheme in ("round_down", "nearest", "round_up"))
    assert up == pytest.approx(law.cdf(step * np.arange(40)), abs=1e-13)
    assert (up <= near + 1e-15).all()
    assert (near <= down + 1e-15).all()


@pytest.mark.parametrize(
    ("scheme", "count"), [("mean_preserving", 1), ("moment_matching", 2), ("moment_matching_3", 3)]
)
@pytest.mark.parametrize("text", ["Gamma(shape=0.3, rate=1)", "Empirical([0.4, 1.1, 3])", "Uniform(low=0.1, high=2)"])
def test_promised_moments_are_kept(text, scheme, count):
    law, x = rk.parse(text), 0.3 * np.arange(200)
    masses = law.discretise(0.3, 200, scheme)
    assert [masses @ x**k for k in range(count + 1)] == pytest.approx(
        [law.moment(k) for k in range(count + 1)], rel=1e-11
    )
    assert masses @ x ** (count + 1) != pytest.approx(law.moment(count + 1), rel=1e-8)


def test_mean_preserving_is_the_second_difference_of_the_stop_loss():
    law = rk.Pareto(shape=2, scale=1)
    expected = np.diff(law.stop_loss(0.5 * np.arange(-1, 21)), 2) / 0.5
    assert law.discretise(0.5, 20) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("scheme", ["round_down", "round_up", "nearest", "mean_preserving", "moment_matching"])
def test_an_atom_on_the_lattice_stays(scheme):
    assert rk.Degenerate(value=0.3).discretise(0.1, 5, scheme) == pytest.approx([0, 0, 0, 1, 0], abs=1e-14)


@pytest.mark.parametrize("scheme", ["mean_preserving", "moment_matching"])
def test_a_fine_lattice_invents_no_mass(scheme):
    law = rk.Lognormal(meanlog=0, sdlog=0.3)
    assert law.cdf(0.05) < 1e-22
    assert np.abs(law.discretise(0.05 / 100_001, 100_000, scheme)).sum() < 1e-10


def test_bad_arguments():
    with pytest.raises(rk.InputError, match="scheme must be one of round_down"):
        rk.Exponential(rate=1).discretise(1, 5, "down")
    with pytest.raises(rk.InputError, match="step must be"):
        rk.Exponential(rate=1).discretise(0, 5)
