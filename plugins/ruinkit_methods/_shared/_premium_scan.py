"""What a premium that depends on the surplus does between the points at which a solver would look.

Nothing is known of the function but its values. A dip or a band that falls between all nodes would be missed, and the
answer would be that of another model. So it is scanned closely, and what the scan finds becomes part of each mesh.
"""

import math
from collections.abc import Callable

import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array, Piecewise, geometric_edges, resolve, with_found_jumps

SCAN = 2.0 ** (np.arange(-10 * 512, 30 * 512) / 512)
"""In typical claims. A feature shows if it is wider than about a 700th of its distance from 0."""
MOST_POINTS = 2000
MISSED = 1e-11
"""A table that is further from the scan than this share has missed a feature."""
SPARE_PANELS = 4000


def premium_at(model: rk.Process, surplus: Array) -> Array:
    with np.errstate(over="ignore"):
        premium = np.broadcast_to(np.asarray(model.premium_by_surplus(surplus), float), surplus.shape)
    if not (premium > 0).all():
        where = np.argmin(premium > 0)
        raise rk.NotApplicableError(f"it needs a positive premium, not {premium[where]:g} at {surplus[where]:g}")
    return np.minimum(premium, 1e300)


def dips(model: rk.Process, size: float) -> Array:
    """Points that outline wherever the premium is below what it has been, with all those where it passes the claims."""
    x = size * SCAN
    premium = premium_at(model, x)
    changes = np.flatnonzero((np.diff(premium) != 0) & (premium < np.maximum.accumulate(premium))[1:])
    crossings = np.flatnonzero(np.diff(premium > model.expected_claims))
    chosen = np.append(changes[:: len(changes) // MOST_POINTS + 1], crossings)
    return x[np.union1d(chosen, chosen + 1)]


def _located(function: Callable[[Array], Array], near: Array) -> Array:
    """The first float past each jump, by bisection from a point that is close to it."""
    low, high = near * (1 - 1e-9), near * (1 + 1e-9)
    for _ in range(30 if len(near) else 0):
        middle = (low + high) / 2
        is_past = np.abs(function(middle) - function(low)) > np.abs(function(high) - function(middle))
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    return high


def scanned_table(
    function: Callable[[Array], Array], declared: Array, scan: Array, size: float, upto: float
) -> tuple[Piecewise, Array]:
    """A positive function on at least `[0, upto]`, held against its values on the `scan`, and where it jumps."""
    declared, scan = np.sort(declared[(declared > 0) & (declared < upto)]), scan[(scan > 0) & (scan < upto)]
    edges = geometric_edges(2.0 ** math.floor(math.log2(min(size, upto))), upto, declared)
    values, length = function(scan), size / 64
    while True:
        table = resolve(function, edges, length, spare=SPARE_PANELS)
        is_missed = np.abs(table(scan) - values) > MISSED * values + 4 * table.error[table.panel(scan)]
        # Each run of such points gets an edge in it, so that both panels there see the feature at their ends.
        starts, ends = np.flatnonzero(np.diff(is_missed, prepend=False, append=False)).reshape(-1, 2).T
        fresh = np.setdiff1d(scan[(starts + ends - 1) // 2], edges)
        if not len(fresh) or len(edges) > SPARE_PANELS:
            break
        edges = np.union1d(edges, fresh)
    if not len(found := _located(function, np.setdiff1d(with_found_jumps(declared, table), declared))):
        return table, declared
    return resolve(function, np.union1d(edges, found), length, spare=SPARE_PANELS), np.union1d(declared, found)
