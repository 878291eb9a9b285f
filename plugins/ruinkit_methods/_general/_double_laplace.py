"""Finite-time ruin by inverting the double Laplace transform of ψ(u, t) (Garcia 2003, (16) to (21)).

The process gives the transform in u of `E[exp(-δT)]`. Over δ it is the transform of ψ(u, t), and as it is, that
of the density of T. One table of it serves an octave of u by an octave of t. The error is absolute.
"""

import math
from collections.abc import Sequence
from functools import cache

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array, Bromwich

from .._shared._needs import FINITE
from .._shared._transforms import Ripples

MOST_TERMS = 2400
MOST_ENTRIES = 700_000
GOAL = 2e-10
NUDGE = 1e-11
BLOCK = 2048


def _both_signs(half: Array, axis: int) -> Array:
    return np.concatenate([half, half.conj()], axis=axis)


class Inversion:
    def __init__(self, query: rk.Query) -> None:
        self.query, self.model, self.density = query, query.model, query.quantity == "ruin_time_pdf"
        self.ripples = Ripples(self.model.claims)
        self.of_sf = cache(lambda series: self.model.claims.sf_transform(series.nodes))
        self.roots = cache(lambda series: self.model.lundberg_roots(series.nodes))
        probes = self.model.claims.sf_transform((1 + 1e-10 * np.arange(12)) * (1 + 1j) / self.ripples.scale / 10)
        self.rough = max(float(np.abs(np.diff(probes, 2) / probes[0]).max()) / 2, EPS)

    def _table(self, across: Bromwich, down: Bromwich, nudge: float = 0.0) -> Array:
        roots, of_sf = self.roots(down), _both_signs(self.of_sf(across), 0) * (1 + nudge)
        assert roots is not None
        with np.errstate(all="ignore"):
            table = self.model.ruin_transform(down.nodes, roots, _both_signs(across.nodes, 0), of_sf, self.query.cause)
        if table is None or not np.isfinite(table).all():
            raise rk.NotApplicableError("a root of Lundberg's equation was not found")
        return table if self.density else table / down.nodes

    def _sums(self, across: Bromwich, down: Bromwich, u: Array, t: Array) -> Array:
        """Rows: the values, their errors from cutting each of the two series, and their rounding."""
        table, result = self._table(across, down), np.empty((4, len(u)))
        # How the table moves with the claims' transform shows every cancellation in it.
        moved = (self._table(across, down, NUDGE) - table) * (self.rough / NUDGE)
        times, which = np.unique(t, return_inverse=True)
        for start in range(0, len(times), BLOCK):
            in_t = down.weights(times[start : start + BLOCK])
            inner, shaken = table @ in_t.transpose(0, 2, 1), np.abs(moved @ in_t[0].T) ** 2
            shaken += (np.abs(moved) ** 2 + np.abs(2 * EPS * table) ** 2) @ np.abs(in_t[0].T) ** 2
            chosen = np.flatnonzero((which >= start) & (which < start + BLOCK))
            for part in np.array_split(chosen, len(chosen) // BLOCK + 1):
                levels, place = np.unique(u[part], return_inverse=True)
                in_u, column = _both_signs(across.weights(levels), 2) / 2, which[part] - start
                by_u, by_t = (in_u @ inner[0]).real[:, place, column], (in_u[0] @ inner).real[:, place, column]
                rounding = 3 * np.sqrt(np.abs(in_u[0]) ** 2 @ shaken)[place, column]
                result[:, part] = by_u[0], 2 * np.ptp(by_u, axis=0), 2 * np.ptp(by_t, axis=0), rounding
        return result

    @staticmethod
    def _longer(series: Sequence[Bromwich], wanted: Array) -> list[Bromwich] | None:
        """The two series with the `wanted` ones doubled; None if there is no need, or no room."""
        terms = [each.terms * (2 if grow else 1) for each, grow in zip(series, wanted, strict=True)]
        if not wanted.any() or max(terms) > MOST_TERMS or math.prod(terms) > MOST_ENTRIES:
            return None
        return [attrs.evolve(each, terms=count) for each, count in zip(series, terms, strict=True)]

    def _unseen(self, series: Sequence[Bromwich]) -> Array:
        """For each series, the ripples that it is too short to follow. In time, a ripple moves with the premium."""
        speeds = zip(series, (1.0, self.model.premium), strict=True)
        return np.array([each.terms_for(speed) * self.ripples.rates > each.terms for each, speed in speeds])

    def block(self, u: Array, t: Array, tops: tuple[float, float]) -> tuple[Array, Array]:
        """Lengthen whichever series needs it, until the error is small or the table is too large."""
        series, model = [Bromwich(top, rough=self.ripples.broken) for top in tops], self.model
        unit = 1 / t.max() if self.density else 1.0
        goal = (GOAL if self.query.rtol is None else 1e-11) * unit
        amount = u.min() + min(model.premium, model.claim_rate * self.ripples.scale) * t.min()
        sizes = self.ripples.sizes(amount) * np.exp(-((model.volatility * self.ripples.rates) ** 2) * t.min() / 2)
        if not self.density:  # the total claims have steps where ψ has only kinks
            sizes = sizes / np.maximum(self.ripples.rates * self.ripples.scale / 2, 1)
        while longer := self._longer(series, (self._unseen(series) & (sizes > GOAL)).any(1)):
            series = longer
        while True:
            value, *cuts, rounding = self._sums(series[0], series[1], u, t)
            if not (longer := self._longer(series, (np.array(cuts) > goal + 4 * rounding).any(1))):
                break
            series = longer
        aliased = math.exp(-series[0].damping) * (2 * unit + (np.abs(value) if self.density else 0))
        hidden = sizes[self._unseen(series).any(0)].sum() * (model.claim_rate if self.density else 1)
        return value, cuts[0] + cuts[1] + rounding + aliased + hidden


@attrs.frozen
class DoubleLaplace(rk.Method):
    """The general solver for finite horizons, to an absolute error near 1e-10 for smooth claims."""

    name = "double_laplace"
    kind = "numerical"
    reference = "Garcia (2003), (21), inverted numerically"
    quantities = (*FINITE, "ruin_time_pdf")

    def refusal(self, query: rk.Query) -> str | None:
        if query.model.lundberg_roots(np.empty(0, complex)) is None:
            return f"{type(query.model).__name__} supplies no double transform"
        return None

    def priority(self, query: rk.Query) -> float:
        return 20

    def solve(self, query: rk.Query) -> rk.Answer:
        inversion, model = Inversion(query), query.model
        # Outside these limits, ψ differs from its value at them by less than the error.
        earned, soonest = model.premium / model.claim_rate, np.full(len(query.u), 1e-30 / model.claim_rate)
        u = query.u.clip(0, 1e100 * max(inversion.ripples.scale, earned))
        if model.volatility:
            soonest = np.minimum(soonest, np.maximum(u / model.volatility / 100, 1e-100) ** 2)
        else:
            u = np.maximum(u, 1e-14 * min(inversion.ripples.scale, earned))
        t = query.horizon.clip(soonest, 1e60 / model.claim_rate)
        value, error = np.empty((2, len(u)))
        for last, during in Bromwich.octaves(t):
            for top, within in Bromwich.octaves(u):
                if len(points := np.intersect1d(during, within, assume_unique=True)):
                    value[points], error[points] = inversion.block(u[points], t[points], (top, last))
        return rk.Answer(value, error)
