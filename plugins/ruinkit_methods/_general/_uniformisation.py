"""Ruin within a horizon for claims of a few amounts, by following the chance of each total.

A total of claims is safe once u plus the premium has reached it. So between two such moments, the total and the phase
of the arrivals are a Markov chain with constant rates, which ruin stops. Uniformisation solves it: events come at one
constant rate, and each is a claim, a change of phase, or nothing. No term is negative, so small probabilities keep
their digits, and the kinks of ψ cost nothing.

Time is counted by the premium that is earned. The cost grows with the square of the number of totals.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np
from scipy import special

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array, common_unit

from .._shared._markov import is_additive

MOST_AMOUNTS, MOST_TOTALS = 256, 2000
USUAL_WORK, MOST_WORK = 5e8, 2e9
"""In multiplications, of which a second holds about 1e9. Beyond the first, an inversion is tried before this."""
OVERHEAD = 2e4
"""What one event costs in calls, in the same unit."""
USUAL_REST, LEAST_REST = 1e-20, 1e-280
"""The chance of more events in a stage than are followed: without `rtol`, and at least."""
SMALL_LATTICE = 2**13
"""With Poisson claims on fewer multiples of a unit than this, `lattice` is exact too, and quicker."""
TOO_MANY = "the claims have too many different totals within the horizon"


def _arrivals(model: rk.Process) -> rk.MarkovAdditive:
    if model.volatility:
        raise rk.NotApplicableError("it does not cover a diffusion")
    if model.markov_additive is not None:
        return model.markov_additive
    phases = None if model.waits is None else model.waits.phase_type
    if phases is None or phases[0].min() < 0 or phases[0].sum() < 1 - 1e-14:
        raise rk.NotApplicableError("it needs phase-type waits, with no negative weight and no atom at 0")
    first, waiting = phases
    if (waiting - np.diag(waiting.diagonal())).min() < 0:
        raise rk.NotApplicableError("it needs phase-type waits with no negative rate between two phases")
    ends = np.maximum(-waiting.sum(1, keepdims=True), 0.0)
    return rk.MarkovAdditive(
        [model.claims],
        generator=waiting + ends * first,
        rates=ends,
        restart=[first],
        initial=[1],
        premium=model.premium,
        drift=model.drift,
    )


class Totals(NamedTuple):
    """All sums of the amounts, as far as some top."""

    values: Array
    """In increasing order, from 0."""
    following: Array
    """For each total and amount, the index of their sum. It is past the last if they exceed the top."""
    rounding: float
    """How far a total, or the time at which it becomes safe, may be from the true one."""

    @classmethod
    def of(cls, amounts: Array, top: float) -> "Totals":
        """They are added as whole numbers, so that the order of the claims does not matter."""
        within = amounts[(amounts > 0) & (amounts <= top)]
        if len(within) and top / within[0] > MOST_TOTALS:
            raise rk.NotApplicableError(TOO_MANY)
        unit = (common_unit(within) if len(within) else None) or max(top / 2**60, TINY)
        last = math.floor(top / unit)
        steps = np.rint(np.minimum(amounts, 2 * top + 2 * unit) / unit).astype(np.int64)
        steps[amounts > top] = last + 1
        totals = newest = np.zeros(1, np.int64)
        while len(newest):
            sums = np.unique(newest[:, None] + steps)
            newest = np.setdiff1d(sums[sums <= last], totals, assume_unique=True)
            totals = np.union1d(totals, newest)
            if len(totals) > MOST_TOTALS:
                raise rk.NotApplicableError(TOO_MANY)
        misfit = np.abs(np.rint(within / unit) * unit / within - 1).max(initial=0.0)
        return cls(totals * unit, totals.searchsorted(totals[:, None] + steps), (misfit + 4 * EPS) * top)


def _events_needed(mean: Array, rest: float) -> Array:
    """A Poisson count exceeds this with a chance below `rest`. Newton's steps on Chernoff's bound stay above it."""
    mean, depth = np.maximum(mean, 1e-30), -math.log(rest)
    count = mean + depth + np.sqrt(2 * depth * mean)
    for _ in range(4):
        count = (depth + count - mean) / np.log(count / mean)
    return np.ceil(count).astype(int)


@attrs.frozen(slots=False)
class Chain:
    """The total of the claims and the phase of their arrivals, until each point's horizon."""

    form: rk.MarkovAdditive
    totals: Totals
    masses: Array
    """A row for each kind of claim, with the chance of each amount."""
    u: Array
    earned: Array

    @classmethod
    def of(cls, query: rk.Query) -> "Chain":
        form = _arrivals(query.model)
        atoms = {kind: form.laws[kind].atoms for kind in form.kinds}
        if any(abs(masses.sum() - 1) > 1e-14 or len(masses) > MOST_AMOUNTS for _, masses in atoms.values()):
            raise rk.NotApplicableError(f"it needs claims that take at most {MOST_AMOUNTS} amounts")
        amounts = np.unique(np.concatenate([each for each, _ in atoms.values()]))
        masses = np.zeros((len(form.laws), len(amounts)))
        for kind, (own, weights) in atoms.items():
            masses[kind, amounts.searchsorted(own)] = weights / weights.sum()
        earned = form.premium * query.horizon
        return cls(form, Totals.of(amounts, float((query.u + earned).max()) * (1 + 1e-9)), masses, query.u, earned)

    @cached_property
    def _without_claims(self) -> Array:
        return self.form.generator - self.form.rates @ self.form.restart

    @cached_property
    def _event_rate(self) -> float:
        return float(-self._without_claims.diagonal().min())

    @cached_property
    def _moves(self) -> Any:
        """What one event does, as a sparse matrix. Column `total * phases + phase` has each next state's chance."""
        from scipy import sparse  # slow to import

        form, following, count = self.form, self.totals.following, len(self.totals.values)
        quiet = (np.eye(len(form.generator)) + self._without_claims / self._event_rate).clip(0)
        moves = sparse.kron(sparse.eye_array(count), quiet.T, format="csr")
        total, amount = np.nonzero(following < count)
        for kind in form.kinds:
            claim = sparse.coo_array((self.masses[kind, amount], (following[total, amount], total)), (count, count))
            restart = np.outer(form.restart[kind], form.rates[:, kind]) / self._event_rate
            moves += sparse.kron(claim, restart, format="csr")
        moves.eliminate_zeros()
        return moves

    def _ruin_by_one_event(self, safe: int) -> Array:
        """From each state, while so many totals are safe."""
        too_large = (self.totals.following[:safe] >= safe) @ self.masses.T
        return (too_large @ self.form.rates.T).ravel() / self._event_rate

    def _mean_events(self, premium: Array) -> Array:
        return premium * (self._event_rate / self.form.premium)

    def work(self) -> float:
        """Of `ruin`, in multiplications."""
        starts, ends = self.totals.values, np.append(self.totals.values[1:], np.inf)
        means = self._mean_events(np.minimum(ends - starts, self.earned.max()))
        if not means.max() < MOST_WORK:
            return math.inf
        points = np.sort(self.u).searchsorted(ends) - np.sort(self.u + self.earned).searchsorted(starts)
        links = np.count_nonzero(self.form.rates) * np.count_nonzero(self.form.restart) / len(self.form.kinds)
        per_total = 4 * len(self.form.generator) + np.count_nonzero(self._without_claims) + links * self.masses.shape[1]
        per_event = OVERHEAD * (points > 0) + 2 * points * per_total * np.arange(1, len(starts) + 1)
        return float(_events_needed(means, USUAL_REST) @ per_event)

    def _follow(self, u: Array, earned: Array, rest: float) -> tuple[Array, Array]:
        """ψ, and its error from rounding and from the events that are not followed."""
        phases, levels = len(self.form.generator), [-math.inf, *self.totals.values[1:], math.inf]
        state, (ruin, events, missed) = np.zeros((self._moves.shape[0], len(u))), np.zeros((3, len(u)))
        state[:phases] = (self.form.initial @ self.form.restart)[:, None]
        for safe in range(1, len(levels)):
            span = np.clip(levels[safe] - u, 0, earned) - np.clip(levels[safe - 1] - u, 0, earned)
            if not len(points := np.flatnonzero(span)):
                continue
            size, mean = safe * phases, self._mean_events(span[points])
            counts = np.arange(int(_events_needed(mean.max(), rest)) + 1)[:, None]
            exactly = np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1))
            more = np.cumsum(exactly[::-1], axis=0)[::-1][1:]
            moves, fatal = self._moves[:size, :size], self._ruin_by_one_event(safe)
            term, after, lost = state[:size, points], np.zeros((size, len(points))), np.zeros(len(points))
            for chance, of_more in zip(exactly, more, strict=False):
                after += chance * term
                lost += of_more * (fatal @ term)
                term = moves @ term
            state[:size, points] = after + exactly[-1] * term
            ruin[points] += lost
            events[points] += len(counts) * math.log(len(counts) + 1)  # the size of the terms in `exactly`'s exponent
            missed[points] += rest
        return ruin, 4 * EPS * (events + self.masses.shape[1]) * ruin + missed

    def ruin(self, rest: float) -> rk.Answer:
        """ψ falls as u rises, so two surpluses just beside u enclose what the rounding of the totals can do."""
        beside = np.concatenate([self.u - self.totals.rounding, self.u + self.totals.rounding])
        value, error = (each.reshape(2, -1) for each in self._follow(beside, np.tile(self.earned, 2), rest))
        return rk.Answer(value.mean(0), np.ptp(value, axis=0) / 2 + error.max(0) + TINY)


@attrs.frozen
class Uniformisation(rk.Method):
    """Ruin within a horizon, to rounding, for claims of a few amounts under phase-type waits or in regimes.

    Below a surplus of 1 the first claim of 1 ruins, so here ψ(0, 0.5) is the chance of a claim, `1 - exp(-0.5)`.

    >>> model = rk.Classical(rk.Degenerate(value=1), rate=1, premium=1.25)
    >>> rk.ruin_probability(model, 0, horizon=0.5, method=rk.Uniformisation()).value.round(6)
    np.float64(0.393469)
    """

    name = "uniformisation"
    kind = "numerical"
    reference = "uniformisation of the chain of the claims' total and the phase of their arrivals"
    quantities = ("finite_ruin",)

    def serves(self, model: rk.Process) -> bool:
        return is_additive(model)

    def refusal(self, query: rk.Query) -> str | None:
        return None if Chain.of(query).work() < MOST_WORK else "so many totals, events and points would take too long"

    def priority(self, query: rk.Query) -> float:
        try:
            chain = Chain.of(query)
        except rk.NotApplicableError:
            return 0
        if chain.work() > USUAL_WORK:
            return 15
        totals = chain.totals.values
        is_coarse = len(totals) > 1 and common_unit(totals, SMALL_LATTICE) is not None
        return 22 if query.model.poisson_rate is not None and is_coarse else 28

    def solve(self, query: rk.Query) -> rk.Answer:
        chain = Chain.of(query)
        answer = chain.ruin(USUAL_REST)
        if query.rtol is None:
            return answer
        rest = max(query.rtol * np.min(answer.value), query.atol) / (2 * MOST_TOTALS)
        return chain.ruin(max(rest, LEAST_REST)) if rest < USUAL_REST else answer
