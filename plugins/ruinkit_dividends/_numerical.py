"""The scale function for any claim law, from the general solvers of the renewal equation.

They solve `y = k + k * y`, where k is the density of the discounted ladder heights. With no diffusion, y is the renewal
density v. A diffusion puts one more exponential amount before the first height, so v is its density convolved with
`1 + y`. The integral of `exp(-ρu) v(u) / speed` is then w.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial

import attrs
import numpy as np
from numpy.polynomial import chebyshev

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array, Piecewise, common_unit, damped_integrals, geometric_edges, rule

from ._method import ScaleMethod, highest_surplus, with_ladder
from ._scale import Damped, Discounted, Estimate, Scale, Solver

ORDER = 20
"""So many terms resolve a solver's polynomial times an exponential that falls by a factor of e."""
MARGIN = 1 + 1 / 64
"""A table reaches so far past its range. It then has both sides of a jump there, and no one-sided interpolation."""
FARTHEST = 1e30
"""In typical claims. The work grows with the logarithm of the range, and no use is known for a longer one."""
LAYER = 64.0
"""So many of its means wide is the layer in which the diffusion's first amount matters."""
SLIVER = 1e-6
"""In typical claims. A panel that leaves a singularity unresolved is narrower than this."""
FEW_UNRELATED = 5
"""With more atoms or kinks that share no unit, their sums keep collocation busy for ten seconds and more."""
USUAL_CELLS, MORE_CELLS = (2**13, 2**15, 2**17), (2**19,)
"""The grids that are tried in turn, and those that only `rtol` adds."""
BAND = 8
"""Each grid serves the surpluses down to this fraction of its range, and a finer one takes the rest."""
NEAREST = 16.0
"""In typical claims, a range so short that one grid serves all of it."""


def _ruin_query(model: rk.Process, delta: float, upto: float) -> rk.Query:
    """One whose equation has the kernel that is needed."""
    return rk.Query(model, "ruin_time_transform", u=[upto], delta=np.array([delta]))


def _between(table: Piecewise, low: float, high: float) -> Piecewise:
    inner = table.edges[(table.edges > low) & (table.edges < high)]
    return table.on(np.concatenate([[low], inner, [high]]))


def _in_bands(equation: rk.Equation, cells: int) -> Piecewise:
    """The lattice's solution. The steps grow with the surplus, since every later w takes in the error near 0."""
    ends = [equation.upto / MARGIN]
    while ends[-1] > NEAREST * equation.scale:
        ends.append(ends[-1] / BAND)
    tables = [rk.Lattice().tabulate(attrs.evolve(equation, upto=end * MARGIN), cells) for end in reversed(ends)]
    limits = [0.0, *ends[:0:-1], tables[-1].edges[-1]]
    bands = [_between(table, *limits[i : i + 2]) for i, table in enumerate(tables)]
    edges = np.concatenate([[0.0], *(each.edges[1:] for each in bands)])
    # The lattice takes the forcing term's error as a mean over cells. At a singularity of the density it is far more.
    (forcing,) = equation.forcings
    error = np.concatenate([each.error for each in bands]) + forcing.error[forcing.panel(edges[:-1])]
    return Piecewise(edges, np.hstack([each.coefficients for each in bands]), error)


def _with_creep(y: Piecewise, creep: float, equation: rk.Equation) -> Piecewise:
    """v from y, both with the equation's tilt."""
    layer = geometric_edges(1 / creep, LAYER / creep)
    y = y.on(np.union1d(y.edges, layer[layer < y.edges[-1]]))
    rates, start = [creep - equation.tilt], (creep, 0.0)
    return damped_integrals(y, rates, [0, 1], gain=creep, length=equation.length, start=start, forward=True)[0]


def _in_order(table: Piecewise) -> Piecewise:
    return attrs.evolve(table, coefficients=np.pad(table.coefficients, ((0, max(ORDER - table.order, 0)), (0, 0))))


def _damped(table: Piecewise, rate: float, divisor: float) -> Piecewise:
    """`exp(-rate u) / divisor` times the table."""
    if rate:
        grid = np.arange(0, table.edges[-1], 1 / rate)
        table = table.on(np.union1d(table.edges, grid[table.widths[table.panel(grid)] > 1 / rate]))
    product = table.times(lambda u: np.exp(-rate * u))
    rounding = EPS * (1 + rate * product.edges[1:]) * np.abs(product.coefficients).sum(0)
    return Piecewise(product.edges, product.coefficients / divisor, (product.error + rounding) / divisor + TINY)


@cache
def _running_mean(order: int) -> Array:
    """From a panel's coefficients to those of its mean between the left edge and u."""
    gauss = rule(order)
    inner = np.outer(1 + gauss.nodes, 1 + gauss.nodes) / 2 - 1
    return gauss.to_coefficients @ (gauss.weights / 2 @ chebyshev.chebvander(inner, order - 1))


@attrs.frozen(eq=False, slots=False)
class TabulatedScale(Scale):
    problem: Discounted
    upto: float
    slope: Piecewise
    """w′. It ends before `upto` if it underflows."""

    @cached_property
    def edges(self) -> Array:
        return np.append(self.slope.edges[self.slope.edges < self.upto], self.upto)

    @cached_property
    def mass_error(self) -> float:
        ladder = self.problem.ladder
        if not self.problem.root:  # the tables' errors hold all that matters
            return 0.0
        survival = ladder.survival(0.0)
        return abs(float(survival(0.0)) + ladder.defect - 1) + float(survival.error[0]) + ladder.relative_error

    @cached_property
    def _means(self) -> Piecewise:
        """An integral as the way times a mean keeps its digits where it starts from 0."""
        return attrs.evolve(self.slope, coefficients=_running_mean(self.slope.order) @ self.slope.coefficients)

    @cached_property
    def _at_edges(self) -> Estimate:
        gains = np.append(self.problem.at_zero, self.slope.integrals())
        errors = np.append(0.0, self.slope.error * self.slope.widths)
        return Estimate(np.cumsum(gains, dtype=np.longdouble).astype(float), np.cumsum(errors))

    def _unresolved(self, u: Array, slope: Array, height: Array) -> Array:
        """What the table misses in a sliver round an unbounded density, where it is right only on average.

        With no diffusion, w′ is a multiple of the claims' survival function, plus a part that is at most so steep
        as `first_growth² w`. So the change from the middle of the panel is known.
        """
        problem, panel = self.problem, self.slope.panel(u)
        middle, sf = self.slope.edges[panel] + self.slope.widths[panel] / 2, problem.model.claims.sf
        change = problem.ladder.rate * problem.at_zero * np.exp(-problem.root * u) * (sf(u) - sf(middle))
        allowed = problem.first_growth.value**2 * height * np.abs(u - middle)
        return np.maximum(np.abs(slope - self.slope(middle, panel) - change) - allowed, 0.0)

    def damped(self, u: Array) -> Damped:
        within = np.minimum(u, self.slope.edges[-1])
        panel = self.slope.panel(within)
        way, slope, slope_error = within - self.slope.edges[panel], self.slope(within, panel), self.slope.error[panel]
        height = self._at_edges.value[panel] + way * self._means(within, panel)
        height_error = self._at_edges.error[panel] + way * slope_error + 4 * EPS * height
        is_beyond = u > within
        slope_error[is_beyond] += np.abs(slope[is_beyond])
        slope[is_beyond] = 0.0
        if at_zero := self.problem.at_zero:
            if (narrow := self.slope.widths[panel] < SLIVER * self.problem.ladder.scale).any():
                slope_error[narrow] += self._unresolved(within[narrow], slope[narrow], height[narrow])
            growth = self.problem.first_growth
            slope[u == 0], slope_error[u == 0] = (growth.value - self.problem.root) * at_zero, growth.error * at_zero
        return Damped(Estimate(height, height_error), Estimate(slope, slope_error))


def tabulated_scale(problem: Discounted, upto: float, tabulate: Callable[[rk.Equation], Piecewise]) -> Scale:
    if upto > FARTHEST * problem.ladder.scale:
        raise rk.NotApplicableError(f"it would have to reach beyond {FARTHEST:g} typical claims")
    ((of_ruin, _),) = _ruin_query(problem.model, problem.delta, upto * MARGIN).equations()
    equation = attrs.evolve(of_ruin, forcings=(of_ruin.kernel,), forcing_breaks=of_ruin.kernel_breaks).tilted()
    density = tabulate(equation)
    density = _in_order(_between(density, 0.0, min(equation.upto, density.edges[-1])))
    if problem.ladder.creep:
        density = _with_creep(density, problem.ladder.creep, equation)
    return TabulatedScale(problem, upto, _damped(density, problem.root + equation.tilt, problem.speed))


def _as_for_ruin(query: rk.Query) -> rk.Query:
    """What the general solver would be asked, so that it can say how well the claims suit it."""
    return _ruin_query(with_ladder(query.model), 0.0, highest_surplus(query))


@attrs.frozen
class ScaleCollocation(ScaleMethod):
    """The scale function, for claims that are smooth, or have few atoms and kinks.

    It also answers `reach_probability`, `expected_dividends` and `optimal_barrier`. With no discounting, W(u) is
    `(1 - ψ(u)) / drift`, which is `4 - 3.2 exp(-0.2 u)` here.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.scale_function(model, [0, 5], method=rk.ScaleCollocation()).value.round(6)
    array([0.8     , 2.822786])
    """

    name = "scale_collocation"
    kind = "numerical"
    reference = "the renewal density of the ladder heights, by collocation"

    def refusal(self, query: rk.Query) -> str | None:
        return super().refusal(query) or rk.Collocation().refusal(_as_for_ruin(query))

    def priority(self, query: rk.Query) -> float:
        if super().refusal(query):
            return 0.0
        breaks = query.model.claims.breaks
        if len(breaks) > FEW_UNRELATED and common_unit(breaks, 100) is None:
            return 5
        return rk.Collocation().priority(_as_for_ruin(query))

    def _solvers(self, query: rk.Query) -> Sequence[Solver]:
        return [partial(tabulated_scale, tabulate=rk.Collocation().tabulate)]


@attrs.frozen
class ScaleLattice(ScaleMethod):
    """The scale function, for claims with many atoms or kinks, such as observed data.

    It also answers `reach_probability`, `expected_dividends` and `optimal_barrier`. If every claim is 1 and the
    premium is 2, W(u) is `exp(u / 2) / 2` for u up to 1.

    >>> model = rk.Classical(rk.Degenerate(value=1), rate=1, premium=2)
    >>> rk.scale_function(model, [0, 1], method=rk.ScaleLattice()).value.round(5)
    array([0.5    , 0.82436])
    """

    name = "scale_lattice"
    kind = "numerical"
    reference = "the renewal density of the ladder heights, by product integration on uniform grids"

    def priority(self, query: rk.Query) -> float:
        return 10

    def _solvers(self, query: rk.Query) -> Sequence[Solver]:
        grids = USUAL_CELLS + MORE_CELLS if query.rtol else USUAL_CELLS
        return [partial(tabulated_scale, tabulate=partial(_in_bands, cells=cells)) for cells in grids]
