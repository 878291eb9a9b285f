"""Adaptive meshes: resolve a function as a piecewise polynomial, to relative accuracy far into its tail."""

from collections.abc import Callable

import numpy as np

from ._arrays import EPS, TINY, Array
from ._chebyshev import end_values, rule
from ._piecewise import Piecewise

ORDER = 20
RTOL = 4e-13
SPARE_PANELS = 20_000
"""Refinement stops after adding this many panels. What is left unresolved shows in the error."""

_SPLITS = np.array([1.0, 1e4, 1e9])


def geometric_edges(first: float, last: float, breaks: Array | None = None) -> Array:
    """The edges of a mesh whose panels double in width.

    Parameters:
        first: the first edge after 0.
        last: the edges double until they reach or pass it.
        breaks: points that must be edges too, such as a function's jumps.

    Returns:
        0, the doubling edges, and the `breaks` between, in increasing order.

    >>> rk.numerics.geometric_edges(1, 6, breaks=np.array([3.0]))
    array([0., 1., 2., 3., 4., 8.])
    """
    count = max(int(np.ceil(np.log2(max(last, first)) - np.log2(first))), 0)
    edges = np.append(0.0, np.ldexp(first, np.arange(count + 1)))
    if breaks is None or not len(breaks):
        return edges
    breaks = breaks[(breaks > 0) & (breaks < edges[-1])]
    # An edge that all but meets a break would only make a sliver.
    gap = np.diff(np.sort(breaks).searchsorted([edges * (1 - 1e-6), edges * (1 + 1e-6)]), axis=0)[0]
    gap[-1] = 0
    return np.union1d(edges[gap == 0], breaks)


def local_scale(edges: Array, top: Array, bottom: Array, length: float) -> Array:
    """The size against which each panel's error is judged.

    That is its smallest absolute value, except where the function falls faster than `exp(-x / length)` from a larger
    value nearby. So zeros and cliffs need no relative accuracy.

    Parameters:
        edges: the mesh.
        top: the function's largest absolute value on each panel.
        bottom: its smallest.
        length: the width of the finest feature that needs relative accuracy.

    Returns:
        A size for each panel.

    This function drops from 1 to 0 after its first panel, so each later one is judged against `exp(-x)` at its end.

    >>> heights = np.array([1.0, 0.0, 0.0])
    >>> rk.numerics.local_scale(np.arange(4.0), heights, heights, length=1).round(6)
    array([1.      , 0.135335, 0.049787])
    """
    fall = np.minimum(edges[1:] - edges[:-1], 1500 * length) / length
    position, level = np.cumsum(fall), np.log(top + TINY)
    from_left = np.maximum.accumulate(level + position - fall) - position
    from_right = np.maximum.accumulate((level - position)[::-1])[::-1] + position - fall
    return np.maximum(bottom, np.exp(np.maximum(from_left, from_right)))


def subdivide(edges: Array, excess: Array, most: int = 8, graded: int = 10) -> tuple[Array, Array]:
    """Split the panels whose error exceeds their tolerance.

    Parameters:
        edges: the mesh.
        excess: each panel's error over its tolerance. A panel is split if this is above 1.
        most: the number of parts for the worst panels.
        graded: the same for the panel at 0, which is split geometrically because singularities live there.

    Returns:
        The new edges, and for each new panel the index of the old one that holds it.

    >>> rk.numerics.subdivide(np.array([0.0, 1.0, 2.0]), excess=np.array([0.5, 3.0]))
    (array([0. , 1. , 1.5, 2. ]), array([0, 1, 1]))
    """
    widths = edges[1:] - edges[:-1]
    counts = np.minimum(2 ** _SPLITS.searchsorted(excess), most)
    counts[(widths < 256 * EPS * edges[1:]) | (widths < 1e-290)] = 1
    if counts[0] > 1:
        counts[0] = max(2, graded * counts[0] // most)
    parent = np.repeat(np.arange(len(counts)), counts)
    part = np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent]
    low = edges[parent] + widths[parent] * (part / counts[parent])
    low[1 : counts[0]] = np.ldexp(edges[1], np.arange(1 - counts[0], 0))
    return np.append(low, edges[-1]), parent


def tolerance(edges: Array, coefficients: Array, scale: Array, length: float, rtol: float) -> Array:
    """The error allowed on each panel, given that x itself is rounded.

    Panels far narrower than `length` are judged by their integral, so jumps and singularities end.
    """
    widths = edges[1:] - edges[:-1]
    with np.errstate(over="ignore"):
        weight = np.maximum(1.0, length / (64 * widths))
    return rtol * scale * weight + 8 * EPS * edges[1:] / widths * np.abs(coefficients[1]) + TINY


def sample(function: Callable[[Array], Array], low: Array, high: Array, order: int) -> Array:
    """Rows: the coefficients, then the error, and the largest and smallest absolute value."""
    gauss, width = rule(order), high - low
    x = np.empty((order + 2, len(low)))
    x[:order] = low + width * (1 + gauss.nodes[:, None]) / 2
    # The ends catch what hides outside the nodes. They sit just inside, to take a jump's own side.
    inset = np.minimum(4 * EPS * high, width / 2)
    x[order], x[order + 1] = low + inset, high - inset
    values = function(x.ravel()).reshape(x.shape)
    coefficients = gauss.fit(values[:order])
    left, right = end_values(coefficients)
    drift = 2 * coefficients[1] * (inset / width)
    miss = np.maximum(np.abs(left + drift - values[order]), np.abs(right - drift - values[order + 1]))
    size = np.abs(values)
    top = size.max(0)
    before, last = np.abs(coefficients[-4:]).reshape(2, 2, -1).sum(1)
    # The coefficients that are missing go on falling as the last ones did. The miss at the ends measures them too.
    error = np.maximum(1.5 * miss, last * np.minimum(3 * last / (before + TINY), 1)) + EPS * top
    return np.vstack([coefficients, error, top, size.min(0)])


def resolve(
    function: Callable[[Array], Array],
    edges: Array,
    length: float,
    *,
    rtol: float = RTOL,
    atol: float | Callable[[Array], Array] = 0.0,
    spare: int = SPARE_PANELS,
) -> Piecewise:
    """Refine `edges` until a polynomial matches `function` on each panel, or only noise is left.

    Parameters:
        function: takes an array of points, and returns the values there.
        edges: the first mesh, from 0. It should hold the function's known jumps and kinks.
        length: the width of the finest feature that needs relative accuracy; see `local_scale`.
        rtol: the relative error to aim for.
        atol: the function's absolute noise, or what gives that for each panel between the edges that it is passed.
        spare: it stops once it has added so many panels.

    Returns:
        A table of the function, with the error that it reached on each panel.

    The accuracy is relative, so `exp(-50)` keeps its digits.

    >>> table = rk.numerics.resolve(lambda x: np.exp(-x), rk.numerics.geometric_edges(1, 64), length=1)
    >>> print(f"{table(50.0):.6e}")
    1.928750e-22
    """
    narrow = np.count_nonzero(edges[1:] < 1.1 * edges[:-1])
    order = ORDER if narrow < 500 else 10 if narrow < 50_000 else 6
    budget = len(edges) + spare
    table = sample(function, edges[:-1], edges[1:], order)
    noisy, floor = np.zeros(len(edges) - 1, bool), 0.0 if callable(atol) else atol
    while len(edges) < budget:
        error, top, bottom = table[order:]
        allowed = tolerance(edges, table, local_scale(edges, top, bottom, length), length, rtol) + floor
        allowed += atol(edges) if callable(atol) else 0.0
        excess = np.where(noisy, 0.0, error / allowed)
        if excess.max() <= 1:
            break
        refined, parent = subdivide(edges, excess)
        if len(refined) == len(edges):
            break
        edges, table, noisy = refined, table[:, parent], noisy[parent]
        fresh = np.flatnonzero(np.bincount(parent)[parent] > 1)
        table[:, fresh] = sample(function, edges[fresh], edges[fresh + 1], order)
        # Splitting helps some part of a panel unless the error is noise in the function's own values.
        best = np.minimum.reduceat(table[order], np.flatnonzero(np.diff(parent, prepend=-1)))
        rounding = 16 * EPS * top.max()
        stuck = (excess > 1) & (best > error / 10) & (error < 1e-7 * top + rounding)
        noisy |= stuck[parent]
        # A function computed as 1 - g keeps that absolute noise however small it becomes.
        cancelled = stuck & (error > 1e-9 * top) & (error < rounding) & (error > rounding / 1000)
        floor = max(floor, 2 * error[cancelled].max(initial=0.0))
    return Piecewise(edges, table[:order], table[order])


def resolve_with_error(
    function: Callable[[Array], Array],
    error: Callable[[Array], Array] | None,
    edges: Array,
    length: float,
    noise: float = 0.0,
) -> Piecewise:
    """Resolve a function no further than its own `error`, which varies slowly, and add that to the table's."""
    if error is None:
        return resolve(function, edges, length, atol=noise)

    def by_panel(edges: Array) -> Array:
        return error((edges[:-1] + np.outer([0.01, 0.5, 0.99], np.diff(edges))).ravel()).reshape(3, -1).max(0)

    table = resolve(function, edges, length, atol=lambda edges: noise + by_panel(edges))
    return Piecewise(table.edges, table.coefficients, table.error + by_panel(table.edges))


def with_found_jumps(declared: Array, table: Piecewise) -> Array:
    """The `declared` points, in increasing order, and the other jumps on which `resolve` has closed in.

    Parameters:
        declared: the points where the function is known not to be smooth, in increasing order.
        table: what `resolve` made of the function.

    Returns:
        All of those points, in increasing order.

    >>> table = rk.numerics.resolve(lambda x: 1.0 + (x < 0.3), np.array([0.0, 0.5, 1.0]), length=1)
    >>> rk.numerics.with_found_jumps(np.array([0.5]), table).round(6)
    array([0.3, 0.5])
    """
    tiny = np.flatnonzero(table.widths < 1e-9 * table.edges[1:])
    if not len(tiny):
        return declared
    clusters = np.split(tiny, np.flatnonzero(np.diff(table.edges[tiny]) > 1e-7 * table.edges[tiny[1:]]) + 1)
    found = table.edges[[each[table.error[each].argmax()] for each in clusters]]
    new = declared.searchsorted(found * (1 - 1e-7)) == declared.searchsorted(found * (1 + 1e-7))
    return np.union1d(declared, found[new])
