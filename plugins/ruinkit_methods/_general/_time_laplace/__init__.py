"""Finite-time ruin where `E[exp(-δT)]` is a sum of exponentials in u, so that only time needs inverting.

Over δ, that is the transform of ψ(u, t), and as it is, that of the density of T. If the waits are whole multiples of
a unit h, so is T, and `h / (1 - exp(-δ h))` in place of `1 / δ` gives the generating function of ψ(u, n h). Its
series ends at the frequency π / h, and is then exact. The error is absolute.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array, Bromwich, common_unit

from ..._shared._grid import in_steps
from . import _windows
from ._jumps import between_jumps
from ._ripples import WaitRipples

GOAL, STRICT_GOAL = 1e-10, 2e-12
"""A series is doubled until its truncation error is below the first, or with `rtol` given, the second."""
DAMPING = 30.0
"""Aliasing falls like `exp(-DAMPING)`, and rounding grows like `exp(DAMPING / 4)`."""
MOST_ROOTS = 2**17
"""The most terms times phases. Only a horizon close to a jump or a kink takes so many, for about a second."""
MOST_WORK = 2**22
"""The same times the waits' atoms, each of which counts in every value of their transform."""
FEWEST_LONGEST = 2**11
"""However many the phases, a series may grow to so many terms, which a sharp rise of ψ needs."""
BLOCK = 2**18
"""The entries in the largest array, which bounds the memory."""
PROBED = np.array([0, 1, 2, 3, 5, 8, 16, 32, 64, 128])
NUDGE = 1e-10
"""Rounding is measured at those nodes, by second differences over this share of δ."""
FEW_PHASES = 12
"""With more, the double transform is quicker wherever the waits have fewer."""


class Modes(NamedTuple):
    weights: Array
    rates: Array

    def at(self, u: Array) -> Array:
        """`E[exp(-δT)]`, with a row for each u."""
        levels, place = np.unique(u, return_inverse=True)
        total = np.zeros((len(levels), len(self.rates)), complex)
        for weight, rate in zip(self.weights.T, self.rates.T, strict=True):
            total += weight * np.exp(-np.outer(levels, rate))
        return total[place]


class Estimate(NamedTuple):
    value: Array
    truncation: Array
    rounding: Array
    out_of_reach: Array
    """The part of the truncation error that the longest series would have too."""


def _no_modes(model: rk.Process) -> str:
    if model.claims.phase_type is None:
        return "the claims are not phase-type"
    return f"{type(model).__name__} supplies no sum of exponentials"


class Inversion:
    def __init__(self, query: rk.Query, waits: rk.Law) -> None:
        self.model, self.is_density = query.model, query.quantity == "ruin_time_pdf"
        self.goal, self.is_broken = GOAL if query.rtol is None else STRICT_GOAL, bool(len(waits.breaks))
        amounts, masses = waits.atoms
        self.jump_unit = common_unit(amounts) if amounts.any() else None
        """ψ jumps only at whole multiples of this."""
        self.amounts = amounts if abs(masses.sum() - 1) <= 1e-13 else None
        """All the waits that there are, if they have no density."""
        self.step = None if self.amounts is None else self.jump_unit
        """ψ moves only at whole multiples of this."""
        if np.diff(waits.cdf(np.array([0, 1e-9 * waits.mean])))[0] > 1e-7:
            self.jump_unit = None  # a density that is unbounded at 0 follows each jump with what looks like another
        self.ripples = WaitRipples(waits, np.pi / self.step if self.step else math.inf)
        self.most_roots, self.data_error = min(MOST_ROOTS, MOST_WORK // max(len(amounts), 1)), 0.0

    def easiest_times(self, t: Array) -> Array:
        """Times with the same ψ, at which the series converges soonest."""
        if self.amounts is not None:
            t = t.copy()
            for top, points in Bromwich.octaves(t):
                if self._complete(top) > FEWEST_LONGEST:
                    t[points] = between_jumps(self.amounts, t[points])
        return np.floor(in_steps(t, self.step)) * self.step if self.step else t

    def _modes(self, delta: Array) -> Modes:
        found = self.model.ruin_exponentials(delta)
        if found is None or not (np.isfinite(found[0]).all() and np.isfinite(found[1]).all()):
            raise rk.NotApplicableError("a root of Lundberg's equation was not found")
        weights, rates, self.data_error = found
        return Modes(weights, rates)

    def _series(self, top: float, phases: int) -> Iterator[Bromwich]:
        """Ever longer ones. On a common unit, the last may be complete."""
        series = Bromwich(top, damping=DAMPING, rough=True)
        longest, complete = self._longest(phases), self._complete(top)
        while series.terms <= longest:
            if complete <= min(4 * series.terms, longest):
                break
            yield series
            series = attrs.evolve(series, terms=2 * series.terms)
        if complete <= longest:
            yield attrs.evolve(series, terms=int(complete))

    def _longest(self, phases: int) -> int:
        return max(self.most_roots // phases, FEWEST_LONGEST)

    def _complete(self, top: float) -> float:
        return 2 * round(top / self.step) + 1 if self.step else math.inf

    def _cuts(self, series: Bromwich, t: Array) -> list[tuple[_windows.Cut, Array]]:
        """Each way to cut the series, and the times that it may serve."""
        every = np.ones(len(t), bool)
        if series.terms == self._complete(series.top):
            return [(_windows.whole(series), every)]
        cuts = [(_windows.plain(series), every)]
        if self.is_broken and self.amounts is None and _windows.can_extrapolate(series):
            on_kink, on_jump = _windows.extrapolated(series)
            cuts.append((on_kink, every))
            # The shortest window must tell a jump at the horizon from one at the next multiple.
            if self.jump_unit and series.terms_for(np.pi / self.jump_unit) <= series.terms >> _windows.HALVINGS:
                cuts.append((on_jump, in_steps(t, self.jump_unit) % 1 == 0))
        return cuts

    def _kernel(self, delta: Array) -> Array:
        if self.is_density:
            return np.ones(len(delta))
        return -self.step / np.expm1(-delta * self.step) if self.step else 1 / delta

    def _unseen(self, series: Bromwich, terms: int, t: float) -> float:
        """The ripples that so many terms would miss, over the density of T."""
        if terms >= self._complete(series.top):
            return 0.0
        return self.ripples.unseen(terms * series.nodes[1].imag, t, of_density=self.is_density)

    def _estimate(self, series: Bromwich, modes: Modes, u: Array, t: Array, noise: Array) -> Estimate:
        """At each point, by whichever cut has the least error."""
        nodes, cuts = series.nodes, self._cuts(series, t)
        kernel, best = self._kernel(nodes), Estimate(*np.full((4, len(u)), np.inf))
        unseen, never_seen = (
            self._unseen(series, terms, t.min()) for terms in (series.terms, self._longest(modes.rates.shape[1]))
        )
        for part in np.array_split(np.arange(len(u)), min(len(u) * series.terms // BLOCK + 1, len(u))):
            times, place = np.unique(t[part], return_inverse=True)
            transform = modes.at(u[part])
            terms = transform * np.exp(np.outer(times, nodes))[place]
            first = cuts[0][0]
            density = np.abs((terms @ first.value).real) + np.abs(terms @ first.checks.T).max(1) / _windows.SAFETY
            # The rounding of δ t shifts the phase of each term. The errors of the terms add up at random.
            variance = noise[part, None] ** 2 + (EPS * np.abs(transform) * (1 + np.abs(nodes) * series.top)) ** 2
            for cut, serves in cuts:
                value, checks = (terms @ (cut.value * kernel)).real, terms @ (cut.checks * kernel).T
                truncation = np.abs(checks).max(1) + unseen * density
                rounding = 3 * np.exp(nodes[0].real * t[part]) * np.sqrt(variance @ np.abs(cut.value * kernel) ** 2)
                better = serves[part] & (truncation < best.truncation[part])
                for column, new in zip(best, (value, truncation, rounding, never_seen * density), strict=True):
                    column[part[better]] = new[better]
        return best

    def _noise(self, top: float, u: Array) -> tuple[Array, int]:
        """The rounding in the transform at each u, and the number of exponentials."""
        delta = Bromwich(top, damping=DAMPING).nodes[PROBED]
        modes = self._modes(np.outer(1 + NUDGE * np.arange(3), delta).ravel())
        parts = np.array_split(u, len(u) * len(modes.rates) // BLOCK + 1)
        bends = np.vstack([np.diff(modes.at(part).reshape(len(part), 3, -1), 2, axis=1)[:, 0] for part in parts])
        return np.abs(bends).max(1) + EPS, modes.rates.shape[1]

    def _sensitivity(self, u: Array, t: float, phases: int) -> Array:
        """Of ψ to a relative error in a law. That shifts the surplus by n such errors after n claims.

        Their spread is at least `sqrt(n / phases)` claims. A drift settles the outcome after only so many.
        """
        model = self.model
        settling = max(model.premium, model.expected_claims) / abs(model.drift) if model.drift else math.inf
        claims = np.minimum(math.sqrt(t * model.claim_rate), settling * np.sqrt(1 + u / model.claims.mean))
        return 1 + math.sqrt(phases) * claims

    def octave(self, u: Array, t: Array, top: float) -> tuple[Array, Array]:
        """Lengthen the series for the points that need it, until their error is small or it is too long."""
        unit, (noise, phases) = 1 / top if self.is_density else 1.0, self._noise(top, u)
        (value, error), points = np.empty((2, len(u))), np.arange(len(u))
        modes = Modes(*np.empty((2, 0, phases), complex))
        for series in self._series(top, phases):
            more = self._modes(series.nodes[len(modes.rates) :])
            modes = Modes(np.vstack([modes.weights, more.weights]), np.vstack([modes.rates, more.rates]))
            found = self._estimate(series, modes, u[points], t[points], noise[points])
            value[points], error[points] = found.value, found.truncation + found.rounding
            points = points[found.truncation > self.goal * unit + found.rounding + 2 * found.out_of_reach]
            if not len(points):
                break
        size = unit + self.model.claim_rate + np.abs(value) if self.is_density else 1.0
        return value, error + size * (math.exp(-DAMPING) + self.data_error * self._sensitivity(u, top, phases))


@attrs.frozen
class TimeLaplace(rk.Method):
    """Finite horizons for phase-type claims and any waits, to an absolute error near 1e-10.

    Here a claim comes at each whole time, so ruin by time 1 needs a first claim above `u + 2`: `exp(-u - 2)`.

    >>> model = rk.Renewal(rk.Exponential(rate=1), waits=rk.Degenerate(value=1), premium=2)
    >>> rk.ruin_probability(model, [0, 1], horizon=1, method=rk.TimeLaplace()).value.round(6)
    array([0.135335, 0.049787])
    """

    name = "time_laplace"
    kind = "numerical"
    reference = "the transform of the time of ruin for phase-type claims, inverted numerically"
    quantities = ("finite_ruin", "ruin_time_pdf")

    def refusal(self, query: rk.Query) -> str | None:
        model = query.model
        if model.waits is None or model.ruin_exponentials(np.empty(0, complex)) is None:
            return _no_modes(model)
        if query.quantity == "ruin_time_pdf" and model.waits.atoms[0].any():
            return "the waits have atoms, so the time of ruin has no density"
        return None

    def priority(self, query: rk.Query) -> float:
        form, roots = query.model.claims.phase_type, query.model.lundberg_roots(np.empty(0, complex))
        if form is not None and roots is not None and len(form[0]) > max(FEW_PHASES, roots.shape[1]):
            return 15
        return 22

    def solve(self, query: rk.Query) -> rk.Answer:
        model = query.model
        assert model.waits is not None
        inversion, u = Inversion(query, model.waits), np.minimum(query.u, 1e100 * model.claims.mean)
        t = inversion.easiest_times(query.horizon.clip(1e-100 / model.claim_rate, 1e60 / model.claim_rate))
        value, error = np.empty((2, len(u)))
        for top, points in Bromwich.octaves(np.maximum(t, inversion.step or 0)):
            value[points], error[points] = inversion.octave(u[points], t[points], top)
        return rk.Answer(value, error)
