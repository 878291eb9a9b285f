"""The global minimum of W′, which may have several local ones, and may be at 0 or just after a jump.

W′ is at least ρW, which rises. So once ρW has passed some value of W′, no later barrier can be better, and the search
ends there. Within that range, branch and bound keeps every barrier that the error of W′ does not rule out. At a smooth
minimum that leaves half of the digits, and the root of W″ gives the rest.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

import ruinkit as rk
from ruinkit.numerics import EPS, Array, rule

from ._scale import Discounted, Scale, Solver

ORDER = 20
GAUSS = rule(ORDER)
FIRST_FOLDS, FIRST_CLAIMS = 3.0, 256.0
"""The first range has so many e-folds of `exp(ρu)`, which is nearly always enough, but at most so many claims."""
GROWTH = 32.0
"""The factor of a range that is too short. A range costs its logarithm, so too long beats trying again."""
PARTS = 8
"""A panel that may hold the minimum is cut in so many."""
MAX_PANELS = 2**14
"""With more candidates than this, W′ is flat to within its error, and cutting them rules out little."""
WINDOWS = 12
"""So many windows, each half as wide as the last, are tried for W″."""
NEWTON_STEPS = 6
SLIVER = 1e-6
"""An interval over which W can grow by less than this share is too narrow to hold more than one feature."""


class Barrier(NamedTuple):
    place: float
    error: float


class Panels(NamedTuple):
    """W′ on some intervals, with a column of Chebyshev coefficients for each."""

    low: Array
    high: Array
    coefficients: Array
    error: Array

    @property
    def variation(self) -> Array:
        """How far each polynomial can be from its first coefficient."""
        return np.abs(self.coefficients[1:]).sum(0)

    @property
    def at_low(self) -> Array:
        return (-1.0) ** np.arange(ORDER) @ self.coefficients

    @property
    def ceiling(self) -> float:
        """A value that the least W′ certainly does not exceed."""
        return float((self.at_low + self.error).min())

    def where(self, chosen: Array) -> "Panels":
        return Panels(*(each[..., chosen] for each in self))

    def cut(self) -> "Panels":
        """Each in `PARTS` equal parts."""
        edges = self.low + np.outer(np.arange(PARTS + 1) / PARTS, self.high - self.low)
        edges[-1] = self.high
        # The constant stays out of the product, whose rounding would add it to every other coefficient.
        parts = _restrictions()[:, :, 1:] @ self.coefficients[1:]
        parts[:, 0] += self.coefficients[0]
        error = np.tile(self.error + EPS * np.abs(self.coefficients).sum(0), PARTS)
        return Panels(edges[:-1].ravel(), edges[1:].ravel(), np.hstack(list(parts)), error)


@cache
def _restrictions() -> Array:
    """For each part of a panel, the matrix from the panel's coefficients to the part's."""
    nodes = (2 * np.arange(PARTS)[:, None] + 1 + GAUSS.nodes) / PARTS - 1
    return GAUSS.to_coefficients @ chebyshev.chebvander(nodes, ORDER - 1)


def _tabulated(scale: Scale) -> Panels:
    edges = scale.edges[scale.edges <= _last_contender(scale)]
    low, high = edges[:-1], edges[1:]
    u = low + np.outer((1 + GAUSS.nodes) / 2, high - low)
    # In a panel a few roundings wide, a node could fall on the far side of a jump.
    values, errors = (each.reshape(u.shape) for each in scale.derivative(np.minimum(u, np.nextafter(high, 0)).ravel()))
    coefficients = GAUSS.fit(values)
    return Panels(low, high, coefficients, errors.max(0) + np.abs(coefficients[-2:]).sum(0))


def _with_slivers_bounded(panels: Panels, problem: Discounted) -> Panels:
    """A table is poor in the slivers round an unbounded density, or round an atom that the law does not declare.

    With no diffusion, W′ may fall at once, but rises no faster than at the rate `first_growth`. So the start of the
    next wide panel bounds a sliver from below, and stands in for it where that is the sharper.
    """
    growth = problem.first_growth.value
    wide = np.flatnonzero(growth * (panels.high - panels.low) > SLIVER)
    if problem.ladder.creep or not len(wide):
        return panels
    following = wide[np.minimum(wide.searchsorted(np.arange(len(panels.low))), len(wide) - 1)]
    way, stand_in = panels.low[following] - panels.low, np.zeros_like(panels.coefficients)
    stand_in[0] = panels.at_low[following]
    error = panels.error[following] + growth * way * stand_in[0]
    is_sharper = (way > 0) & (error < panels.error)
    return panels._replace(
        coefficients=np.where(is_sharper, stand_in, panels.coefficients),
        error=np.where(is_sharper, error, panels.error),
    )


def _last_contender(scale: Scale) -> float:
    """The first edge beyond which no barrier can be the best; `inf` if the range is too short to show one."""
    u, found = scale.edges, scale.at(scale.edges)
    value, error = scale.undamped(u, found.height, found.height.value)
    slope = scale.undamped(u, scale.damped_derivative(found), found.height.value)
    is_past = scale.problem.root * (value - error) > np.minimum.accumulate(slope.value + slope.error)
    if is_past.any():
        return float(u[is_past.argmax()])
    if error[-1] == math.inf or scale.upto >= scale.problem.level_from:
        raise rk.NotApplicableError("its scale function is not accurate enough to bound the best barrier")
    return math.inf


def search_range(problem: Discounted, solve: Solver) -> tuple[Scale, float]:
    """A scale function whose range holds the best barrier, and the shortest range that does."""
    if not problem.root:
        raise rk.NotApplicableError(f"a delta of {problem.delta:g} is too small to be told from no discounting")
    scale = solve(problem, min(FIRST_FOLDS / problem.root, FIRST_CLAIMS * problem.ladder.scale))
    while (end := _last_contender(scale)) == math.inf:
        scale = solve(problem, min(GROWTH * scale.upto, problem.level_from))
    return scale, end


def _candidates(panels: Panels) -> Panels:
    """Narrow panels that hold every place where W′ may be least."""
    ceiling = math.inf
    while True:
        ceiling = min(ceiling, panels.ceiling)
        panels = panels.where(panels.coefficients[0] - panels.variation - panels.error <= ceiling)
        is_open = (panels.variation > panels.error / PARTS) & (panels.high - panels.low > 64 * EPS * panels.high)
        if not is_open.any() or len(is_open) > MAX_PANELS:
            return panels
        both = zip(panels.where(~is_open), panels.where(is_open).cut(), strict=True)
        panels = Panels(*(np.concatenate(pair, axis=-1) for pair in both))


def _stationary_point(scale: Scale, rough: Barrier, radius: float) -> Barrier:
    """The root of `W″ = ρW′ + (W′ - ρW)′`, from polynomials on a window of this radius round the rough barrier.

    Only the second term is differentiated. It is the smaller by far where the minimum is flat.
    """
    root, u = scale.problem.root, rough.place + radius * GAUSS.nodes
    found = scale.at(u)
    first = scale.undamped(u, scale.damped_derivative(found), found.height.value)
    rest = scale.undamped(u, found.slope, found.height.value)
    of_first, of_rest = GAUSS.fit(np.column_stack([first.value, rest.value])).T
    second = root * Chebyshev(of_first) + Chebyshev(of_rest).deriv() / radius
    third = second.deriv()

    inside = np.linspace(-1, 1, 9) * rough.error / radius
    steepness = third(inside).min()
    if not steepness > 0:
        return rough
    to_values = chebyshev.chebvander(inside, ORDER - 1) @ GAUSS.to_coefficients
    to_slopes = chebyshev.chebvander(inside, ORDER - 2) @ chebyshev.chebder(GAUSS.to_coefficients) / radius
    inherited = (root * np.abs(to_values) @ first.error + np.abs(to_slopes) @ rest.error).max()
    # A kink shows in the last coefficients. By Markov's inequality, the slope of each is at most its degree squared.
    truncation = root * np.abs(of_first[-4:]).sum() + ORDER**2 * np.abs(of_rest[-4:]).sum() / radius

    t = 0.0
    for _ in range(NEWTON_STEPS):
        t = float(np.clip(t - second(t) / third(t), inside[0], inside[-1]))
    error = radius * (inherited + truncation + abs(second(t))) / steepness
    return Barrier(rough.place + radius * t, float(error) + EPS * rough.place)


def _rises_from_zero(problem: Discounted, end: float) -> bool:
    """Whether W′ rises on the sliver `[0, end]`. With the claims' density f, `W″ / W` is `(W′ / W)² - λf / c` at 0."""
    claims, growth = problem.model.claims, problem.first_growth.value
    if problem.ladder.creep or growth * end > SLIVER or (claims.breaks <= end).any():
        return False
    density = claims.pdf(np.linspace(0, end, 3)).max()
    return bool(growth**2 * (1 - 2 * SLIVER) > problem.model.claim_rate * density / problem.speed)


def best_barrier(scale: Scale) -> Barrier:
    """Where W′ is least on the range of `scale`."""
    panels = _candidates(_with_slivers_bounded(_tabulated(scale), scale.problem))
    if _rises_from_zero(scale.problem, panels.high.max()):
        return Barrier(0.0, 0.0)
    place = float(panels.low[panels.at_low.argmin()])
    rough = Barrier(place, max(place - panels.low.min(), panels.high.max() - place))
    radii = min(place, scale.upto - place) / 2.0 ** np.arange(WINDOWS)
    sharper = [_stationary_point(scale, rough, radius) for radius in radii[radii > 2 * rough.error]]
    return min([rough, *sharper], key=lambda each: each.error)
