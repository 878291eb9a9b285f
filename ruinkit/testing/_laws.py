"""The rules for a law. Each closed form is compared with what its survival function alone gives."""

import math
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .._model._fallbacks import checked_sf
from .._model._law import Law
from ..numerics import TINY, Array, propagate, with_found_jumps
from ..numerics._algebra import shifted
from ._common import close, is_a_value, require

LEVELS = np.array([0.003, 0.11, 0.37, 0.61, 0.87, 0.993])
SOURCE = "its sf"


@attrs.frozen(eq=False)
class Bare(Law):
    law: Law

    def sf(self, x: ArrayLike) -> Any:
        return self.law.sf(x)

    def sf_error(self, x: ArrayLike) -> Any:
        return self.law.sf_error(x)

    @property
    def kinks(self) -> Array:
        return self.law.breaks


def _points(bare: Bare) -> Array:
    """Amounts across the law, and just off its atoms."""
    x = bare.quantile(LEVELS)
    return np.unique(np.concatenate([x[x > 0] * 0.983, x[x > 0] * 1.019, bare.sf_tail.scale * np.array([0.013, 7.7])]))


def shapes_and_edges(law: Law) -> None:
    x = np.array([[0.0, 0.5, 1.0], [2.0, 10.0, 1e6]])
    for name in ("sf", "cdf", "pdf", "limited_mean", "stop_loss", "laplace"):
        function = getattr(law, name)
        with np.errstate(all="ignore"):
            whole, single, empty = function(x), function(x[0, 1:2]), function(x[0, :0])
        require(np.shape(whole) == x.shape and np.shape(empty) == (0,), f"{name} must keep the shape of its argument")
        require(~np.isnan(whole), f"{name} gives NaN for one of {x.ravel().tolist()}")
        close(f"{name} of one point", single, whole[0, 1], 1e-12 * abs(whole[0, 1]), 0.5, "the same point in an array")


def survival_function(law: Law) -> None:
    x = np.append(0.0, np.geomspace(1e-12, 1e18, 3001))
    values = checked_sf(law, x)
    rise = np.diff(values) - law.sf_error(x[1:]) - law.sf_error(x[:-1])
    require(rise <= 1e-13, f"sf must not increase, but does near {x[rise.argmax()]:.6g}")
    require(values[0] > 0 and checked_sf(law, np.array([1e300]))[0] < 1e-3, "sf must start above 0, and fall to 0")


def atoms(law: Law) -> None:
    amounts, masses = (np.asarray(each, float) for each in law.atoms)
    require(
        amounts.shape == masses.shape and (np.diff(amounts) > 0).all(),
        "atoms must be increasing amounts, and their masses",
    )
    before = np.where(amounts > 0, checked_sf(law, np.nextafter(amounts, 0)), 1.0)
    close("the mass of the atom", masses, before - checked_sf(law, amounts), 1e-9, amounts, SOURCE)
    require(checked_sf(law, np.zeros(1))[0] > 1 - 1e-12 or 0 in amounts, "sf(0) is below 1, so atoms must include 0")
    table = Bare(law).sf_tail.table
    for x in np.setdiff1d(with_found_jumps(law.breaks, table), law.breaks):
        jump = -np.diff(checked_sf(law, x * np.array([1 - 1e-11, 1 + 1e-11])))[0]
        require(jump < 1e-6, f"sf jumps by {jump:.3g} near {x:.6g}, where no atom is declared")


def distribution(law: Law) -> None:
    bare = Bare(law)
    x = _points(bare)
    close("cdf", law.cdf(x), bare.cdf(x), 1e-11, x, SOURCE)
    close("pdf", law.pdf(x), density := bare.pdf(x), 1e-6 * density + 1e-9 / x, x, SOURCE)
    with np.errstate(all="ignore"):
        for name in ("sf", "pdf"):
            logarithm, expected = getattr(law, f"log_{name}")(x), getattr(law, name)(x)
            close(f"exp(log_{name})", np.exp(logarithm), expected, 1e-9 * expected + 1e-300, x, f"its {name}")


def quantiles(law: Law) -> None:
    expected = Bare(law).quantile(LEVELS)
    close("quantile", law.quantile(LEVELS), expected, 1e-8 * expected, LEVELS, SOURCE)


def moments(law: Law) -> None:
    bare, orders = Bare(law), (0.5, 1, 2, 3)
    expected = np.array([bare.moment(order) for order in orders])
    x = bare.sf_tail.scale * np.geomspace(1e-6, 1e12, 200)
    computed = np.array([np.trapezoid(order * x**order * law.sf_error(x), np.log(x)) for order in orders])
    close("the moment", [law.moment(order) for order in orders], expected, 1e-7 * expected + computed, orders, SOURCE)
    close("mean", law.mean, expected[1], 1e-9 * expected[1] + computed[1], 1, SOURCE)


def stop_loss(law: Law) -> None:
    bare = Bare(law)
    x = np.append(0.0, _points(bare))
    slack = 1e-13 * bare.sf_tail.scale
    if np.any(law.sf_error(x)):  # both sides are then computed, and each says how well
        slack += law.stop_loss_error(x) + bare.stop_loss_error(0.0)
    for name in ("stop_loss", "limited_mean"):
        expected = getattr(bare, name)(x)
        close(name, getattr(law, name)(x), expected, 1e-9 * expected + slack, x, SOURCE)


def transforms(law: Law) -> None:
    bare = Bare(law)
    s = np.array([0.01, 0.7, 6.0]) / bare.sf_tail.scale
    for name, got, expected in zip(("real", "imaginary"), law.cf_parts(s), bare.cf_parts(s), strict=True):
        close(f"the {name} part of cf_parts", got, expected, 1e-9, s, SOURCE)
    close("laplace", law.laplace(s * (1 + 1j)), bare.laplace(s * (1 + 1j)), 1e-9, s, SOURCE)
    close("sf_transform", s * law.sf_transform(s), s * bare.sf_transform(s), 1e-9, s, SOURCE)


def tail_class(law: Law) -> None:
    declared, tail = law.mgf_abscissa, Bare(law).sf_tail
    if declared is None:
        return
    require(declared >= 0, f"mgf_abscissa must be at least 0, not {declared}")
    # A power of x in front of an exponential shifts the rate that floating point can see, but not by this much.
    early, late = np.diff(-np.log(checked_sf(law, tail.end * np.array([0.8, 0.9, 1.0])) + TINY))
    require(
        late > 1.05 * early
        or not 0 < 1.5 * tail.decay < declared < math.inf,  # a large total is still bell-shaped there
        f"mgf_abscissa is {declared}, but sf falls at the rate {tail.decay:.4g}",
    )
    require(declared == 0 or tail.decay > 0, f"mgf_abscissa is {declared}, but the tail of sf is heavy")
    if declared == math.inf and tail.noise:
        logs = -np.log(checked_sf(law, tail.end * np.array([0.25, 0.5, 1.0])))
        require(logs[2] - logs[1] > 2.01 * (logs[1] - logs[0]), "mgf_abscissa is inf, but sf falls only exponentially")


def phase_type(law: Law) -> None:
    if law.phase_type is not None:
        (initial, generator), x = (np.asarray(each, float) for each in law.phase_type), _points(Bare(law))
        ends = np.append(np.ones(len(initial)), 0.0)[:, None]
        close(
            "phase_type", propagate(initial, generator, -generator.sum(1), ends, x)[:, 0], law.sf(x), 1e-10, x, SOURCE
        )


def sampling(law: Law) -> None:
    draws, x = law.sample(20_000, 1), _points(Bare(law))
    require(draws.shape == (20_000,) and law.sample((2, 3), 1).shape == (2, 3), "sample must have the size asked for")
    require(law.sample(5, 7) == law.sample(5, 7), "sample must use the generator that it is given")
    close("the share of draws above x", (draws[:, None] > x).mean(0), law.sf(x), 0.02, x, SOURCE)


def discretisation(law: Law) -> None:
    bare, size = Bare(law), 61
    step = bare.sf_tail.scale / 7.3
    x = step * np.arange(size)
    low, high = law.cdf(np.maximum(x - 3 * step, 0)) * (x >= 3 * step), law.cdf(x + 3 * step)
    for scheme in ("round_down", "round_up", "nearest", "mean_preserving"):
        masses = law.discretise(step, size, scheme)
        require(masses.shape == (size,) and (masses >= 0).all(), f"{scheme} must give {size} probabilities")
        require((low - 1e-12 <= masses.cumsum()) & (masses.cumsum() <= high + 1e-12), f"{scheme} loses or moves mass")
    nodes, weights = (table := shifted(bare.sf_table(x[-1]), 0.0, x[-1])).nodes()
    for count, scheme in enumerate(("mean_preserving", "moment_matching", "moment_matching_3"), 1):
        masses = law.discretise(step, size - 1, scheme)
        masses = np.append(masses, 1 - masses.sum())  # the law of the least of X and the last point
        for k in range(1, count + 1):
            expected = float((k * nodes ** (k - 1) * table.values() * weights).sum())
            close(
                f"under {scheme}, the limited moment",
                masses @ x**k,
                expected,
                1e-9 * expected + 1e-14 * x[-1] ** k,
                k,
                SOURCE,
            )


RULES = (
    *(survival_function, shapes_and_edges, is_a_value, atoms, distribution, quantiles, moments, stop_loss),
    *(transforms, tail_class, phase_type, sampling, discretisation),
)
