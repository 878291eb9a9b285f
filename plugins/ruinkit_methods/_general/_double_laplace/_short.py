"""The inversion for smooth claims. One table of a few hundred terms each way serves an octave of u by one of t."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from ruinkit.numerics import Array, Bromwich

from ._ripples import of_waits
from ._transform import DoubleTransform

MOST_TERMS = 2400
MOST_ENTRIES = 700_000
GOAL, STRICT_GOAL = 2e-10, 1e-11
"""The truncation error that is enough, without `rtol` and with it."""
BLOCK = 2048


class Sums(NamedTuple):
    value: Array
    cut_in_u: Array
    """The truncation error of the series in u."""
    cut_in_t: Array
    rounding: Array


def _sums(transform: DoubleTransform, across: Bromwich, down: Bromwich, u: Array, t: Array) -> Sums:
    (table, moved), result = transform.whole_table(across, down), np.empty((4, len(u)))
    times, which = np.unique(t, return_inverse=True)
    for start in range(0, len(times), BLOCK):
        in_t = down.weights(times[start : start + BLOCK])
        inner, variance = table @ in_t.transpose(0, 2, 1), transform.variance(table, moved, in_t[0].T)
        chosen = np.flatnonzero((which >= start) & (which < start + BLOCK))
        for part in np.array_split(chosen, len(chosen) // BLOCK + 1):
            levels, place = np.unique(u[part], return_inverse=True)
            half, column = across.weights(levels) / 2, which[part] - start
            in_u = np.concatenate([half, half.conj()], axis=2)
            by_u, by_t = (in_u @ inner[0]).real[:, place, column], (in_u[0] @ inner).real[:, place, column]
            rounding = 3 * np.sqrt(np.abs(in_u[0]) ** 2 @ variance)[place, column]
            result[:, part] = by_u[0], 2 * np.ptp(by_u, axis=0), 2 * np.ptp(by_t, axis=0), rounding
    return Sums(*result)


def _longer(series: Sequence[Bromwich], wanted: Array) -> list[Bromwich] | None:
    """The two series with the `wanted` ones doubled; None if there is no need, or no room."""
    terms = [each.terms * (2 if grow else 1) for each, grow in zip(series, wanted, strict=True)]
    if not wanted.any() or max(terms) > MOST_TERMS or math.prod(terms) > MOST_ENTRIES:
        return None
    return [attrs.evolve(each, terms=count) for each, count in zip(series, terms, strict=True)]


def _ripples(transform: DoubleTransform, u: Array, t: Array) -> tuple[Array, Array]:
    """The angular rate of each ripple in u and in t, and its size. In time, the claims' move with the premium."""
    model, ripples = transform.query.model, transform.ripples
    amount = u.min() + min(model.premium, model.claim_rate * ripples.scale) * t.min()
    sizes = ripples.sizes(amount) * np.exp(-((model.volatility * ripples.rates) ** 2) * t.min() / 2)
    if not transform.is_density:  # the total claims have steps where ψ has only kinks
        sizes = sizes / np.maximum(ripples.rates * ripples.scale / 2, 1)
    in_time, heights = of_waits(model, t.min())
    rates = np.array([np.append(ripples.rates, 0 * in_time), np.append(model.premium * ripples.rates, in_time)])
    return rates, np.append(sizes, heights if transform.is_density else heights / np.maximum(in_time * t.min(), 1))


def _block(transform: DoubleTransform, u: Array, t: Array, tops: tuple[float, float]) -> tuple[Array, Array]:
    """Lengthen whichever series needs it, until the error is small or the table is too large."""
    series, size, (rates, sizes) = [Bromwich(top) for top in tops], transform.size(u, t), _ripples(transform, u, t)
    goal = (GOAL if transform.query.rtol is None else STRICT_GOAL) * size

    def unseen(series: Sequence[Bromwich]) -> Array:
        """For each series, the ripples that it is too short to follow."""
        return np.array([each.terms_for(1.0) * own > each.terms for each, own in zip(series, rates, strict=True)])

    while longer := _longer(series, unseen(series) @ (sizes > GOAL)):
        series = longer
    while True:
        sums = _sums(transform, series[0], series[1], u, t)
        is_short = (np.array([sums.cut_in_u, sums.cut_in_t]) > goal + 4 * sums.rounding).any(1)
        if not (longer := _longer(series, is_short)):
            break
        series = longer
    hidden = sizes[unseen(series).any(0)].sum() * (transform.query.model.claim_rate if transform.is_density else size)
    aliasing = transform.aliasing(series[0], size, sums.value)
    return sums.value, sums.cut_in_u + sums.cut_in_t + sums.rounding + aliasing + hidden


def invert_short(transform: DoubleTransform, u: Array, t: Array) -> tuple[Array, Array]:
    value, error = np.empty((2, len(u)))
    for last, during in Bromwich.octaves(t):
        for top, within in Bromwich.octaves(u):
            if len(points := np.intersect1d(during, within, assume_unique=True)):
                value[points], error[points] = _block(transform, u[points], t[points], (top, last))
    return value, error
