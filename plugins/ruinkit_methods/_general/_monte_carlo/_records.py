"""What both simulators yield, and how it is counted.

The loss is the claims less the premium. When its running maximum rises from `old` to `new`, every initial surplus
in `[old, new)` is ruined, so one path serves them all.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

import ruinkit as rk
from ruinkit.numerics import Array

from ..._shared._needs import is_time_moment

BLOCK = 2**20
TIE = 1e-9
"""A surplus or a deficit within this share of its limit is at it, as it often is in discrete time."""


class Records(NamedTuple):
    old: Array
    new: Array
    weight: Array
    """The likelihood ratio of the path so far."""
    time: Array | None = None
    """That of the claim. For oscillation, only a time that is on the same side of the horizon as the ruin."""
    before: Callable[[Array], Array] | None = None
    """For some of these records, the loss just before the claim. None if they are made by oscillation."""
    passage: Callable[[Array, Array], Array] | None = None
    """For some records of oscillation, and a level within each, the time at which the loss passes that level."""


def _times(records: Records, chosen: Array, levels: Array) -> Array:
    assert records.time is not None
    return records.time[chosen] if records.passage is None else records.passage(chosen, levels)


def _worth(query: rk.Query, points: Array, records: Records, part: Array, which: Array) -> Array:
    """What the ruin of each of the `points` counts for, which comes by the record `part[which]`."""
    chosen, u = part[which], query.u[points]
    if is_time_moment(query):
        return _times(records, chosen, u) ** query.order[points]
    x = y = np.zeros(len(points))
    if records.before is not None:
        y = records.new[chosen] - u
        x = u - records.before(part)[which] if len(query.x) or query.penalty else x
    if not len(query.horizon):
        return _penalty(query, points, x, y)
    assert records.time is not None
    return np.where(records.time[chosen] <= query.horizon[points], _penalty(query, points, x, y), 0.0)


def _penalty(query: rk.Query, points: Array, x: Array, y: Array) -> Array:
    if query.penalty is not None:
        return query.penalty(x, y)
    if len(query.order):
        return y ** query.order[points]
    within = [value <= limit[points] * (1 + TIE) for value, limit in ((x, query.x), (y, query.y)) if len(limit)]
    return np.all(within, axis=0).astype(float)


def largest_penalty(query: rk.Query, paths: int) -> float:
    """The most that a user's penalty gives for any claim that so many paths could meet. No ruin need have shown it."""
    if query.penalty is None:
        return 0.0
    rare = np.geomspace(1 / paths, 0.5, 12)
    shares = np.append(rare, 1 - rare)
    claims = np.asarray(query.model.claims.quantile(shares))
    x, y = (np.outer(claims[claims > 0], each).ravel() for each in (shares, 1 - shares))
    return float(np.abs(query.penalty(x, y)).max()) if len(x) else 0.0


def tally(query: rk.Query, stream: Iterable[Records]) -> Array:
    """For each point: the sum over paths of their values, the sum of their squares, and the largest size."""
    levels, level = np.unique(query.u, return_inverse=True)
    times, moment = np.unique(query.horizon if len(query.horizon) else 0 * query.u, return_inverse=True)
    plain = not (len(query.x) or len(query.y) or len(query.order) or query.penalty)
    changes, sums = np.zeros((2, len(times) + 1, len(levels) + 1)), np.zeros((3, len(query.u)))
    order = query.u.argsort()
    for records in stream:
        if query.cause is not None and (records.before is None) != (query.cause == "oscillation"):
            continue
        if plain:
            timed = records.time if len(query.horizon) and records.time is not None else 0 * records.new
            when = times.searchsorted(timed)
            for row, weight in zip(changes, (records.weight, records.weight**2), strict=True):
                np.add.at(row, (when, levels.searchsorted(records.new)), weight)
                np.add.at(row, (when, levels.searchsorted(records.old)), -weight)
            continue
        low, high = (query.u[order].searchsorted(each) for each in (records.old, records.new))
        felt = np.flatnonzero(high > low)
        for part in np.array_split(felt, (high - low).sum() // BLOCK + 1) if len(felt) else ():
            count = (high - low)[part]
            which = np.repeat(np.arange(len(part)), count)
            points = order[np.arange(count.sum()) - (count.cumsum() - count - low[part])[which]]
            values = records.weight[part][which] * _worth(query, points, records, part, which)
            sums[:2] += [np.bincount(points, each, len(order)) for each in (values, values**2)]
            np.maximum.at(sums[2], points, np.abs(values))
    if plain:  # summed from the top, where the weights are smallest
        sums[:2] = changes[:, :, :0:-1].cumsum(2)[:, :, ::-1].cumsum(1)[:, moment, level].clip(0)
    return sums


def interval(sums: Array, paths: int, confidence: float, largest: Array | None, signed: bool) -> rk.Answer:
    """`largest` is what one more path could be worth. It is None when each is worth 0 or 1."""
    mean, tail = sums[0] / paths, (1 - confidence) / 2
    if largest is None:  # Clopper and Pearson's exact interval
        hits = sums[0].round()
        lower = np.where(hits > 0, special.betaincinv(np.maximum(hits, 1), paths - hits + 1, tail), 0.0)
        upper = np.where(hits < paths, special.betaincinv(hits + 1, np.maximum(paths - hits, 1), 1 - tail), 1.0)
    else:
        # A gamma interval, which allows for one more path of the largest size, and for outcomes too rare to be seen.
        unit = np.where(np.isfinite(largest), largest, 1.0) / paths + 1e-300
        variance = np.maximum(sums[1] / paths - mean**2, 0) / paths / unit / unit
        size, unseen = np.abs(mean) / unit, -np.log(tail) * np.abs(mean) / paths

        def quantile(centre: Array, spread: Array, level: float) -> Array:
            spread = spread + 1e-12 * centre**2 + 1e-300
            return unit * np.where(
                centre > 0, special.gammaincinv(centre**2 / spread, level) * spread / (centre + 1e-300), 0
            )

        lower, upper = quantile(size, variance, tail) - unseen, quantile(size + 1, variance + 1, 1 - tail)
        if signed:
            half = unit * (special.ndtri(1 - tail) * np.sqrt(variance) - np.log(tail))
            lower, upper = mean - half, mean + half
        lower, upper = np.where(np.isinf(largest) & signed, -np.inf, lower), np.where(np.isinf(largest), np.inf, upper)
    return rk.Answer(mean, np.maximum(upper - mean, mean - lower), lower=lower, upper=upper)
