"""The renewal equations of `mₖ(u) = E[Tᵏ; T < ∞]`, under Poisson claims or Erlang(n, β) waits.

Write `Γ g(x) = ∫₀^∞ exp(-ρ₀ y) g(x + y) dy` for the first root ρ₀ of Lundberg's equation, and `B = 1 - (c / β) d/du`.
The transform φ of T solves `(B + δ / β)ⁿ φ = f * φ + S`. Its k-th derivative in δ at 0 is the renewal equation of ψ,
with the forcing term

    zₖ = (β / c)ⁿ Γ T_ρ₁ … T_ρₙ₋₁ Σⱼ (-1)ʲ⁺¹ C(k, j) n! / (n - j)! β⁻ʲ Bⁿ⁻ʲ mₖ₋ⱼ,   j from 1 to min(k, n).

For Poisson claims that is `k Γ mₖ₋₁ / c`. A diffusion adds `σ² ρ₀ / 2` to c, and convolves with the ladder's `creep`.

Γ looks to infinity, where a heavy tail still matters. Nothing is cut off: `Γ(k * m) = Γk(0) Γm + Γk * m`, so the
equation gives Γm at the end of a table from m before it, as a sum of positive terms. The tables of one chain all have
the tilt of its first equation, which adds to each root.
"""

import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from .._errors import NotApplicableError
from ..numerics import EPS, Array, Piecewise, damped_integrals, rule
from ..numerics._algebra import plus, scaled
from ._equation import Equation, shared_tables, with_creep
from ._heights import FORGET, steepest_width
from ._ladder import Ladder
from ._penalties import Power, Tables
from ._process import Process, needed_ladder

Tabulate = Callable[[Equation], Piecewise]
Tails = list[Piecewise]
"""A function g, then Γg, Γ²g, and so on."""

LEAST_RANGE = 1 / 4
"""Where underflow cuts the range short, the last order must keep this share of it. Less would leave large errors."""
LARGEST = 1e280
"""A solver needs some room above its forcing term."""


def erlang_stages(model: Process) -> int:
    """The n of Erlang waits, which is 1 for Poisson claims."""
    if model.poisson_rate is not None:
        return 1
    form = None if model.waits is None or model.volatility else model.waits.phase_type
    if form is not None:
        (initial, generator), size = form, len(form[0])
        if initial[0] == 1 and (generator == generator[0, 0] * (np.eye(size) - np.eye(size, k=1))).all():
            return size
    raise NotApplicableError("for the moments of the time of ruin it needs Poisson claims or Erlang waits")


def _with_error(table: Piecewise, x: float) -> Array:
    return np.array([table(x), table.error[table.panel(np.array(x))]])


def _product(one: Array, other: Array) -> Array:
    """Of two numbers, each with its error."""
    return np.array([one[0] * other[0], abs(one[0]) * other[1] + one[1] * (abs(other[0]) + other[1])])


def _cut(table: Piecewise, end: float) -> Piecewise:
    return table.on(np.append(table.edges[table.edges < end], end))


def _convolution_at(one: Piecewise, other: Piecewise, end: float) -> Array:
    """Its value and error. Each half is measured from its own end, so that the narrow panels there are not rounded."""
    total, gauss = np.zeros(2), rule((one.order + other.order) // 2)
    for near, far in ((one, other), (other, one)):
        edges = np.union1d(near.edges, end - far.edges).clip(0, end / 2)
        edges = np.unique(np.append(edges, end / 2))
        half = np.diff(edges) / 2
        middle = edges[:-1] + half
        x, weights = middle + half * gauss.nodes[:, None], half * gauss.weights[:, None]
        here, there = near.panel(middle), far.panel(end - middle)
        a, b = near(x, here), far(end - x, there)
        errors = np.abs(a) * far.error[there] + near.error[here] * np.abs(b) + 4 * EPS * np.abs(a * b)
        total += (weights * a * b).sum(), (weights * errors).sum()
    return total


@attrs.frozen(eq=False)
class Operators:
    """Those that make the forcing terms, for tables that are multiplied by `exp(tilt u)`."""

    ladder: Ladder
    tilt: float = 0.0

    @property
    def first_root(self) -> float:
        return self.ladder.roots[0].real

    @property
    def margin(self) -> float:
        """How far past a point the later roots' operators look."""
        later = [root.real for root in self.ladder.roots[1:]]
        return (FORGET + len(later)) / (min(later) + self.tilt) if later else 0.0

    def tail(self, table: Piecewise, at_end: Array | None = None) -> Piecewise:
        """Γ. Without its value and error `at_end`, the table must reach far enough for that to be forgotten."""
        start = None if at_end is None else (float(at_end[0]), float(at_end[1]))
        rates, length = [self.first_root + self.tilt], steepest_width(self.ladder)
        return damped_integrals(table, rates, [0, 1], gain=1.0, length=length, start=start)[0]

    def later_roots(self, table: Piecewise, gain: float, power: int) -> Piecewise:
        """`B**power t₁ … tₙ₋₁`, for `tᵢ = gain T_ρᵢ`. As `B tᵢ = 1 + (1 - ρᵢ / gain) tᵢ`, no derivative is taken."""
        roots = np.array(self.ladder.roots[1:])
        if not len(roots):
            return table
        weights = np.append(np.zeros(len(roots), complex), 1)
        for _ in range(power):
            weights = np.append(0, weights[1:] * (1 - roots / gain)) + np.append(weights[1:], 0)
        rates, length = (roots + self.tilt).tolist(), steepest_width(self.ladder)
        return damped_integrals(table, rates, weights.tolist(), gain=gain, length=length)[0]

    def crept(self, tails: Tails, at_zero: float, upto: float) -> Tails:
        """The tails of g convolved with the exponential part of a ladder height, plus `at_zero exp(-creep u)`."""
        creep, start = self.ladder.creep, np.array([at_zero, 0.0])
        found: Tails = []
        for table in tails:
            if creep and found:
                start = (creep * _with_error(table, 0.0) + start) / (creep + self.first_root)
            found.append(with_creep(self.ladder, table, (start[0], start[1]), upto, self.tilt))
        return found


def _tails_of_ladder(tables: Tables, order: int) -> tuple[Tails, Tails]:
    """Those of the heights' density and of their survival function, before `creep` is added."""
    density, survival = [tables.heights], [tables.survival]
    if not tables.ladder.roots[0]:  # Γ is a plain integral, which the claims' excess moments give
        survival += [scaled(Power(k).on_claim(tables), 1 / math.factorial(k)) for k in range(1, order + 1)]
        return density + survival[:-1], survival
    for tails in (density, survival) * order:
        tails.append(Operators(tables.ladder).tail(tails[-1]))
    return density, survival


@attrs.frozen(eq=False)
class Chain:
    """What leads from the solutions of the lower orders to the forcing term of the next."""

    model: Process
    operators: Operators
    kernel: Tails
    mass_error: float
    """The relative error of the kernel that its tables do not show."""

    @property
    def room(self) -> Array:
        """`1 - Γk(0)` and its error. It is as small as a loading of either sign, and the moments go as its powers."""
        ladder = self.operators.ladder
        if not self.operators.first_root:
            return np.array([ladder.defect, self.mass_error])
        mass, error = _with_error(self.kernel[1], 0.0)
        return np.array([1 - mass, error])

    def tails(self, solution: Piecewise, forcing: Tails, end: float) -> Tails:
        """Of a solution on `[0, end]`, as many as its forcing term has."""
        room, room_error = self.room
        if not room > 2 * room_error:
            raise NotApplicableError("the loading is within rounding of 0, where the moments diverge")
        inverse = np.array([1, room_error / (room - room_error)]) / room
        # A positive ρ₀ is where the kernel has a mass of 1, which an error in that mass moves by this share.
        root_error = self.mass_error / room if self.operators.first_root else 0.0
        found, at_end = [_cut(solution, end)], list[Array]()
        for depth in range(1, len(forcing)):
            total = _with_error(forcing[depth], end) + _convolution_at(self.kernel[depth], found[0], end)
            for kernel, earlier in zip(self.kernel[2:], reversed(at_end), strict=False):
                total += _product(_with_error(kernel, 0.0), earlier)
            at_end.append(_product(total, inverse))
            found.append(scaled(self.operators.tail(found[-1], at_end[-1]), 1.0, root_error))
        return found

    def forcing(self, lower: list[Tails], end: float) -> Tails:
        """The tails on `[0, end]` of the next order's forcing term, from those of the solutions so far."""
        model, operators, order = self.model, self.operators, len(lower)
        stages = len(operators.ladder.roots)
        rate = stages * model.claim_rate
        gain = rate / (model.premium + model.volatility**2 / 2 * operators.first_root)
        found: Tails = []
        for depth in range(1, len(lower[-1])):
            total = None
            for j in range(1, min(order, stages) + 1):
                factor = -gain * math.comb(order, j) * math.perm(stages, j) * (-1 / rate) ** j
                table = operators.later_roots(lower[-j][depth], gain, stages - j)
                term = scaled(_cut(table, end), factor, self.mass_error)
                total = term if total is None else plus(total, term)
            assert total is not None
            found.append(total)
        return operators.crept(found, 0.0, end)


def _check_size(tails: Tails, order: int) -> None:
    if not all(np.abs(table.coefficients).max() < LARGEST for table in tails):
        raise NotApplicableError(f"the moment of order {order} is too large for floating point in these units")


def _equations(model: Process, ladder: Ladder, order: int, upto: float, tabulate: Tabulate) -> Iterator[Equation]:
    wanted = max(upto, ladder.scale / 1024)
    upto = wanted + order * Operators(ladder).margin
    tables, mass_error = shared_tables(ladder, upto, upto)
    density, survival = (
        [scaled(table, 1.0, mass_error) for table in Operators(ladder).crept(tails, at_zero, upto)]
        for tails, at_zero in zip(_tails_of_ladder(tables, order), (0.0, 1.0), strict=True)
    )
    _check_size(survival, order)
    width, breaks = steepest_width(ladder), tables.breaks
    first = Equation(density[0], (*survival, *density[1:]), upto, ladder.scale, width, breaks, breaks).tilted()
    operators = Operators(ladder, first.tilt)
    chain = Chain(model, operators, [first.kernel, *first.forcings[order + 1 :]], mass_error)
    last = min(wanted, first.upto - order * operators.margin) if first.upto < upto else wanted
    if last < min(wanted, LEAST_RANGE * first.upto):
        raise NotApplicableError(f"the order {order} is too high for a surplus at which ruin underflows")

    forcing, lower, end = list(first.forcings[: order + 1]), list[Tails](), min(first.upto, upto)
    for remaining in range(order, -1, -1):
        end = min(last + remaining * operators.margin, end)
        if lower:
            forcing = chain.forcing(lower, end)
            _check_size(forcing, order)
        yield (equation := attrs.evolve(first, forcings=(forcing[0],), upto=end))
        if remaining:
            lower.append(chain.tails(tabulate(equation), forcing, end))


def moment_equations(model: Process, order: int, upto: float, tabulate: Tabulate) -> Iterator[Equation]:
    """Those of each order from 0, which must all be finite. A model that has none is refused before any is built."""
    stages, ladder = erlang_stages(model), needed_ladder(model)
    if len(ladder.roots) != stages:
        raise NotApplicableError(
            f"the ladder of {type(model).__name__} does not have one root for each stage of a wait"
        )
    return _equations(model, ladder, order, upto, tabulate)
