"""The loss-model catalogue, and the building blocks that wrap any law."""

import csv
import math
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import stats

import ruinkit as rk
from ruinkit.testing import check_law
from support import Bare, agree, holds

ACTUAR = list(csv.DictReader((Path(__file__).parents[1] / "reference" / "actuar.csv").read_text().splitlines()))
X = np.array([0, 0.2, 0.7, 1.3, 2.2, 3.4, 9])
U = np.array([0, 0.8, 3, 15])
INNER = {
    "heavy": rk.Pareto(shape=2.5, scale=3),
    "phases": rk.ExponentialMixture(weights=[0.25, 0.75], rates=[0.4, 2]),
    "atoms": rk.Discrete(values=[0, 0.3, 1, 2.5, 4], weights=[0.1, 0.2, 0.3, 0.25, 0.15]),
    "capped": rk.Limited(rk.Gamma(shape=1.5, rate=1), limit=3),
    "bare": Bare(rk.Gamma(shape=2.5, rate=1.5)),
}
# Each block, the amount that a loss must exceed to count, and what it pays of a loss.
BLOCKS = {
    "LeftTruncated(law, threshold=1)": (1, lambda x: x),
    "Shifted(law, shift=0.6)": (-1, lambda x: x + 0.6),
    "Deductible(law, deductible=0.9)": (0.9, lambda x: x - 0.9),
    "Deductible(law, deductible=1, per_loss=True)": (-1, lambda x: np.maximum(x - 1, 0)),
    "Deductible(law, deductible=0.5, franchise=True)": (0.5, lambda x: x),
    "Deductible(law, deductible=1, franchise=True, per_loss=True)": (-1, lambda x: x * (x > 1)),
    "Layer(law, attachment=1, limit=1.5)": (1, lambda x: np.minimum(x - 1, 1.5)),
    "Layer(law, attachment=0.4, limit=2, per_loss=True)": (-1, lambda x: np.clip(x - 0.4, 0, 2)),
}
SPLICES = ["Spliced(law, heavy, threshold=1)", "Spliced(phases, law, threshold=1.5, weight=0.8)"]
FURTHER = [
    "TransformedBeta(shape1=0.8, shape2=0.9, shape3=3, scale=1e4)",
    "GeneralisedPareto(shape1=1.3, shape2=0.4, scale=1e-3)",
    "InverseBurr(shape1=4, shape2=1.2, scale=50)",
    "Loglogistic(shape=0.8, scale=1)",
    "Loglogistic(shape=12, scale=1e6)",
    "Paralogistic(shape=1.1, scale=0.01)",
    "InverseParalogistic(shape=0.7, scale=3)",
    "InversePareto(shape=0.4, scale=100)",
    "TransformedGamma(shape1=3, shape2=1, scale=0.2)",
    "InverseTransformedGamma(shape1=0.5, shape2=5, scale=1e3)",
    "InverseGamma(shape=0.8, scale=1)",
    "InverseWeibull(shape=1.2, scale=1e-4)",
    "InverseExponential(scale=1e5)",
    "Loggamma(shapelog=0.7, ratelog=1.6)",
    "Loggamma(shapelog=3, ratelog=0.9)",
    *(f"ExtremeValuePareto(shape={shape}, scale=1.7)" for shape in (-1.5, -1, -0.3, 0, 0.25, 0.7, 1, 1.4)),
    "Spliced(Lognormal(meanlog=0, sdlog=1), Shifted(ExtremeValuePareto(shape=0.4, scale=2), shift=3), threshold=3)",
    "Layer(Deductible(Shifted(atoms, shift=0.1), deductible=0.2, per_loss=True), attachment=0.1, limit=2.3)",
    "Layer(InversePareto(shape=2, scale=1), attachment=100, limit=400)",
    "Deductible(Exponential(rate=1), deductible=30)",
    "Deductible(phases, deductible=0)",
]


def build(text, inner="heavy"):
    return rk.parse(text, law=INNER[inner], **INNER)


@pytest.mark.parametrize("text", [*dict.fromkeys(row["law"] for row in ACTUAR), *FURTHER])
def test_laws_conform(text):
    check_law(build(text))


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.parametrize("inner", INNER)
@pytest.mark.parametrize("text", [*BLOCKS, *SPLICES])
def test_blocks_conform(text, inner):
    rk.register(Bare)
    check_law(build(text, inner))


@pytest.mark.parametrize("text", dict.fromkeys(row["law"] for row in ACTUAR))
def test_figures_agree_with_actuar(text):
    rows = [row for row in ACTUAR if row["law"] == text]
    got = [getattr(rk.parse(text), row["quantity"])(float(row["at"])) for row in rows]
    assert got == pytest.approx([float(row["value"]) for row in rows], rel=1e-11)


def test_a_limited_mean_far_out_in_a_tail_with_no_mean():
    truth = mpmath.quad(lambda x: 1 - (x / (x + 0.7)) ** 2.5, [0, 1, 4, 50])
    assert rk.InversePareto(shape=2.5, scale=0.7).limited_mean(50) == pytest.approx(float(truth), rel=1e-13)


@pytest.mark.parametrize("shape", [-1.5, -0.3, 0, 1e-9, 0.25, 1.4])
def test_extreme_value_pareto_matches_scipy(shape):
    law, peer = rk.ExtremeValuePareto(shape=shape, scale=1.7), stats.genpareto(shape, scale=1.7)
    assert law.sf(X) == pytest.approx(peer.sf(X), rel=1e-12)
    assert law.mean == pytest.approx(1.7 / (1 - shape) if shape < 1 else math.inf, rel=1e-14)


@pytest.mark.parametrize("text", BLOCKS)
def test_a_block_pays_what_its_terms_say(text):
    (floor, pay), (losses, masses), law = BLOCKS[text], INNER["atoms"].atoms, build(text, "atoms")
    paid, masses = pay(losses[losses > floor]), masses[losses > floor] / masses[losses > floor].sum()
    assert law.sf(X) == pytest.approx((paid > X[:, None]) @ masses, abs=1e-15)
    assert law.moment(2) == pytest.approx(paid**2 @ masses, rel=1e-13)
    assert law.atoms[0] == pytest.approx(np.unique(paid), abs=1e-15)
    assert law.atoms[1] == pytest.approx([masses[paid == each].sum() for each in np.unique(paid)], rel=1e-14)


@pytest.mark.parametrize("weight", [None, 0.6])
def test_a_splice_joins_two_conditional_laws(weight):
    law, body, tail = (
        rk.Spliced(rk.Gamma(shape=2, rate=1), INNER["heavy"], threshold=2, weight=weight),
        stats.gamma(2),
        stats.lomax(2.5, scale=3),
    )
    share = weight or body.cdf(2)
    expected = np.where(X < 2, 1 - share * body.cdf(X) / body.cdf(2), (1 - share) * tail.sf(X) / tail.sf(2))
    assert law.sf(X) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "breaks"),
    [
        ("Shifted(Uniform(low=1, high=3), shift=0.5)", [1.5, 3.5]),
        ("LeftTruncated(Uniform(low=1, high=3), threshold=2)", [2, 3]),
        ("Deductible(Uniform(low=1, high=3), deductible=0.5)", [0.5, 2.5]),
        ("Deductible(capped, deductible=1, franchise=True, per_loss=True)", [1, 3]),
        ("Layer(Uniform(low=1, high=3), attachment=0.5, limit=2)", [0.5, 2]),
        ("Spliced(Uniform(low=1, high=3), capped, threshold=2)", [1, 2, 3]),
        ("ExtremeValuePareto(shape=-0.5, scale=2)", [4]),
    ],
)
def test_kinks_are_passed_on(text, breaks):
    assert set(breaks) <= set(build(text).breaks)


@pytest.mark.parametrize(
    ("inner", "abscissa"), [("heavy", 0), ("phases", 0.4), ("atoms", math.inf), ("capped", math.inf), ("bare", None)]
)
def test_the_tail_class_is_passed_on(inner, abscissa):
    for text in [*BLOCKS, SPLICES[1]]:
        assert build(text, inner).mgf_abscissa == (math.inf if text.startswith("Layer") else abscissa), text
    assert build(SPLICES[0], inner).mgf_abscissa == 0


@pytest.mark.parametrize(
    ("text", "method"),
    [
        ("Deductible(phases, deductible=1)", "exact"),
        ("Deductible(phases, deductible=1, per_loss=True)", "exact"),
        ("TransformedGamma(shape1=3, shape2=1, scale=0.2)", "exact"),
        ("ExtremeValuePareto(shape=0, scale=2)", "exact"),
        ("Deductible(phases, deductible=1, franchise=True)", "collocation"),
        ("Layer(heavy, attachment=1, limit=1.5, per_loss=True)", "collocation"),
        ("Shifted(bare, shift=0.6)", "collocation"),
        ("Spliced(atoms, heavy, threshold=1)", "collocation"),
        ("ExtremeValuePareto(shape=-0.3, scale=2)", "collocation"),
        ("InverseGamma(shape=2.7, scale=4)", "collocation"),
        ("Loggamma(shapelog=2.5, ratelog=3.5)", "collocation"),
    ],
)
def test_auto_picks_well(text, method):
    model = rk.Classical(build(text), rate=1, loading=0.2)
    result, bounds = rk.ruin_probability(model, U), rk.ruin_probability(model, U, method=rk.DufresneGerber(step=0.005))
    assert result.method == method
    assert (result.error < 1e-10 * result.value).all()
    assert ((bounds.lower <= result.value + 1e-12) & (result.value - 1e-12 <= bounds.upper)).all()


@pytest.mark.parametrize("franchise", [False, True])
@pytest.mark.parametrize("inner", INNER)
def test_a_per_loss_deductible_thins_the_claims(inner, franchise):
    law = INNER[inner]
    per_loss, per_payment = (rk.Deductible(law, deductible=1, franchise=franchise, per_loss=p) for p in (True, False))
    whole = rk.Classical(per_loss, rate=3, loading=0.2)
    thinned = rk.Classical(per_payment, rate=3 * float(law.sf(1.0)), premium=whole.premium)
    one, other = rk.ruin_probability(whole, U), rk.ruin_probability(thinned, U)
    agree(one, other)
    assert one.value == pytest.approx(other.value, rel=1e-10)


def test_an_exponential_loss_forgets_its_deductible():
    claims = rk.Deductible(Bare(rk.Exponential(rate=1)), deductible=2, per_loss=True)
    holds(rk.ruin_probability(rk.Classical(claims, rate=1, loading=0.25), U), 0.8 * np.exp(-0.2 * U), 1e-10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Deductible(atoms, deductible=4)", "no loss exceeds 4"),
        ("Deductible(heavy, deductible=-1)", "deductible must be"),
        ("Deductible(heavy, deductible=1, franchise='yes')", "franchise must be"),
        ("LeftTruncated(3, threshold=1)", "law must be a law"),
        ("Shifted(heavy, shift=-1)", "shift must be"),
        ("Layer(heavy, attachment=1, limit=0)", "limit must be"),
        ("Spliced(heavy, atoms, threshold=5)", "threshold must be"),
        ("Spliced(atoms, heavy, threshold=5)", "give weight"),
        ("Spliced(phases, heavy, threshold=1, weight=1)", "weight must be between 0 and 1"),
        ("ExtremeValuePareto(shape=inf, scale=1)", "shape must be"),
        ("TransformedBeta(shape1=1, shape2=1, shape3=0, scale=1)", "shape3 must be"),
    ],
)
def test_bad_parameters_are_named(text, message):
    with pytest.raises(rk.InputError, match=message):
        build(text)
