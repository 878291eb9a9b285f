"""Finite-time ruin and the total claims in the classical model, by the sums of `_modes`.

Claims that are on no lattice are moved to four, keeping their mean, and the results are extrapolated.
"""

import math
from fractions import Fraction

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from ._grid import in_steps
from ._modes import Modes, circle_length, ruin_on_lattice
from ._richardson import BLOCK, extrapolate, interpolate

CELLS = 2**13
MAX_CELLS = 2**19
USUAL = 3e-6
"""The relative error below which no finer lattice is tried, unless `rtol` asks for one."""
WORK = 2e9
"""About a second or two. A finer lattice may take three times that if the result would be warned of."""


def common_unit(claims: rk.Law) -> float | None:
    """The largest amount of which every claim is a whole multiple, if there is one of a useful size."""
    amounts, masses = claims.atoms
    if abs(masses.sum() - 1) > 1e-13:
        return None
    parts = 1
    for share in (amounts / amounts[-1]).tolist():
        if abs(share * parts - round(share * parts)) > 1e-13 * parts:
            parts = math.lcm(parts, Fraction(share).limit_denominator(10**5).denominator)
            if parts > 10**5 or abs(share * parts - round(share * parts)) > 1e-13 * parts:
                return None
    return float(amounts[-1] / parts)


def _on_lattice(claims: rk.Law, unit: float, rate: float, u: Array, t: float, aggregate: bool) -> tuple[Array, Array]:
    """Exact but for rounding, which shows as the difference between two dampings. Amounts are in steps."""
    size = int(u.max() + (0 if aggregate else t)) + 3
    above, values = claims.sf(unit * (np.arange(size) + 0.5)), np.empty((2, len(u)))
    index = np.floor(u).astype(int)
    parts = (u - index).round(13)
    for row, damping in zip(values, (35.0, 38.0), strict=True):
        modes = Modes(above, rate, circle_length(size, 4), damping)
        if aggregate:
            row[:] = modes.coefficients(np.exp(t * modes.exponent) / modes.gap, size)[index]
        for part in () if aggregate else np.unique(parts):
            points = np.flatnonzero(parts == part)
            row[points] = ruin_on_lattice(modes, rate * above[0], part, t, index[points].max() + 1)[index[points]]
    floor = EPS * math.exp(35 / 4) * (1 + math.sqrt(rate * t))
    return values[0], 2 * np.abs(values[0] - values[1]) + floor


def _curves(above: Array, rate: float, t: float, count: int, aggregate: bool) -> list[Array]:
    """From four lattices, at the first `count` points of the finest. Amounts are in its steps."""
    curves = []
    for level in (1, 2, 4, 8):
        tail = above.reshape(-1, level).mean(1)
        modes = Modes(tail, rate * level, circle_length(len(tail), 3), 30.0)
        if aggregate:  # a lattice law's cdf belongs to the middle of the next cell
            curve = modes.coefficients(np.exp(t / level * modes.exponent) / modes.gap, count // level)
        else:
            curve = ruin_on_lattice(modes, rate * level * tail[0], 0.0, t / level, count // level)
        curves.append(interpolate(curve, (np.arange(count - 16) + 0.5 * aggregate) / level - 0.5 * aggregate))
    return curves


def _limit(curves: list[Array], position: Array, moments: Array, aggregate: bool) -> tuple[Array, Array]:
    """The extrapolated values, and their errors. `moments` are those of the claims' tail in each cell."""
    best, change = extrapolate(curves)
    value, doubt = interpolate(best, position), change[(position.clip(0) / BLOCK).astype(int)]
    shared = np.arange(moments.shape[1]) @ moments[0]
    if shared + moments[0].sum() / 2 > 2 * (shared + moments[1].sum()):
        # The lattice more than doubles the claims' variance, so it says only that the truth is less spread out.
        finest = interpolate(curves[0], position).clip(0, 1)
        doubt = np.maximum(doubt, np.abs(value - finest) + (np.minimum(finest, 1 - finest) if aggregate else finest))
    return value, doubt


def _extrapolated(claims: rk.Law, rate: float, u: Array, t: float, cells: int) -> tuple[Array, Array]:
    """ψ(u, t). `rate` is per unit of premium, and t is the premium earned."""
    step = (u.max() + t) / (cells - 16 * BLOCK)
    if t > 64 * step:  # every lattice then meets the horizon in the same way
        step = t / (8 * math.floor(t / (8 * step)))
    count = 8 * (int(u.max() / (8 * step)) + BLOCK)
    size = count + 8 * (int(t / (8 * step)) + 2)
    moments = claims.sf_table(size * step).cell_moments(step, size, 2)
    value, doubt = _limit(_curves(moments[0], rate * step, t / step, count, False), u / step, moments, False)
    return value, doubt + 2e-11 * (1 + math.sqrt(rate * t) / 10)


def _extrapolated_total(claims: rk.Law, expected: float, x: Array, cells: int) -> tuple[Array, Array]:
    """The distribution of the total of a Poisson number of claims.

    It jumps wherever every claim is an atom. If the atoms share a unit, that part is taken out and found exactly.
    """
    step, (amounts, masses) = x.max() / (cells - 16 * BLOCK), claims.atoms
    count, position = 8 * (int(x.max() / (8 * step)) + BLOCK), x / step - 0.5
    moments = claims.sf_table(count * step).cell_moments(step, count, 2)
    curves, exact, rounding = _curves(moments[0], expected, 1.0, count, True), 0 * x, 0 * x
    share = float(masses.sum())
    jumping = math.exp(-expected * (1 - share)) if amounts.any() else float(not len(claims.breaks))
    if amounts.any() and jumping > 1e-13 and len(amounts) < 1000:
        atoms = rk.Discrete(values=amounts.tolist(), weights=(masses / share).tolist())
        if (unit := common_unit(atoms)) and x.max() / unit < MAX_CELLS:
            above = atoms.sf_table(count * step).cell_moments(step, count, 1)[0]
            curves = list(np.array(curves) - jumping * np.array(_curves(above, expected * share, 1.0, count, True)))
            exact, rounding = jumping * np.array(_on_lattice(atoms, unit, expected * share, in_steps(x, unit), 1, True))
            jumping = 0.0
    value, doubt = _limit(curves, position, moments, True)
    # A jump that is left in shows as more probability near x than on either side.
    masses = np.diff([interpolate(curves[0], np.maximum(position, 9) + k) for k in (-9, -3, 3, 9)], axis=0)
    doubt = doubt + np.minimum(np.abs(np.diff(masses, 2, axis=0)[0]) / 2, jumping)
    return value + exact, doubt + rounding + 2e-11 * (1 + math.sqrt(expected) / 10)


def _work(model: rk.Process, cells: float, span: float, t: float) -> float:
    """It grows with the square of the cells, less what dies away within 40 claims or so that leave their cell."""
    rate = model.claim_rate / model.premium * min(1.0, model.claims.mean * cells / span)
    return cells**2 * min(t, 40 / rate) / span


def finite_ruin(query: rk.Query) -> rk.Answer:
    """ψ(u, t), or for `"aggregate_cdf"` the first term alone."""
    model, aggregate = query.model, query.quantity == "aggregate_cdf"
    unit, rate = common_unit(model.claims), model.claim_rate / model.premium
    value, error = np.zeros(len(query.u)), np.full(len(query.u), np.inf)
    strict = query.rtol is not None and query.rtol < 1e-5
    for (horizon,), points in query.groups("horizon"):
        t, cells = horizon * model.premium, CELLS
        if aggregate:
            none = points[query.u[points] == 0]
            value[none], error[none] = math.exp(-rate * t * float(model.claims.sf(np.zeros(1))[0])), 4 * EPS
            points = points[query.u[points] > 0]
        while len(points):
            u = query.u[points]
            span = u.max() + (0 if aggregate else t)
            most = 8 * MAX_CELLS if aggregate else MAX_CELLS if strict else 32 * CELLS
            if unit and span / unit < most and (aggregate or _work(model, span / unit, span, t) < 50 * WORK):
                scaled = rate * unit, in_steps(u, unit), t / unit
                value[points], error[points] = _on_lattice(model.claims, unit, *scaled, aggregate)
                break
            if aggregate:
                found, doubt = _extrapolated_total(model.claims, rate * t, u, cells)
            else:
                found, doubt = _extrapolated(model.claims, rate, u, t, cells)
            better = doubt < error[points]
            value[points[better]], error[points[better]] = found[better], doubt[better]
            missed = error[points] > (query.rtol or USUAL) * value[points] + (1e-10 if strict else 1e-9)
            small = u + (0 if aggregate else t) < span / 4
            work = 0 if aggregate else _work(model, 4 * cells, span, t)
            poor = (error[points] > np.maximum(1e-5 * value[points], 1e-9))[~small].any()
            if (missed & ~small).any() and cells < MAX_CELLS and work < WORK * (50 if strict else 3 if poor else 1):
                points, cells = points[missed], min(4 * cells, MAX_CELLS)
            else:
                points, cells = points[missed & small], CELLS
    return rk.Answer(value, error)
