"""The inversion for claims with atoms or kinks.

Over many claims, ψ(u, t) is smooth in t and rough only in u. So the short series in time is summed first, on the
transform, and one long series in u follows as an FFT. Each atom leaves a kink in u, which is a multiple of that in the
claims' limited mean. That multiple is taken out of the transform, and put back exactly.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np

from ruinkit.numerics import Array, Bromwich, SeriesSum

from ..._shared._refinement import Pass, Progress, Resolution, Tolerance, refine
from ..._shared._transforms import clear_of_roots
from ._ripples import of_claims, of_waits
from ._skeleton import weighted_sums
from ._transform import Columns, DoubleTransform, Rows

SPAN = 8
"""One series serves u down to this share of its top. Its window then hides the jump at 0."""
FIRST_TERMS, USUAL_TERMS, MOST_TERMS = 2**12, 2**17, 2**19
"""Of the series in u: at first, at most for a result that would not be warned of, and at most."""
USUAL_TIME_TERMS, MOST_TIME_TERMS = 576, 1152
"""The same in t. A kink there leaves an error that falls only as 1 over them, at a cost of their square."""
USUAL_ENTRIES, MOST_ENTRIES = 6e6, 1.5e7
"""The most that one pass may compute of the table, which is about a second. Only very few claims need so many."""
CONVERGING = 6
"""Where doubling gains this factor there is no kink, so it may go on to twice the most of both."""
USUAL, WARNED_OF = Tolerance(8e-9, 1e-9), Tolerance(1e-5, 1e-9)
FLOOR = 1e-10
"""Rounding and aliasing leave no use for a smaller absolute tolerance."""
KINKED_IN_TIME = 25.0
"""With fewer expected claims than this, the paths that have very few may leave kinks in t."""


class Errors(NamedTuple):
    cut_in_u: Array
    cut_in_t: Array
    """With the ripples that the series is too short to follow."""
    rounding: Array
    """With aliasing. No longer series lessens it."""


class Spectra:
    """The claims' transform on the last long series, which the next horizon is likely to need again."""

    def __init__(self, transform: DoubleTransform) -> None:
        self.transform, self._kept = transform, dict[Bromwich, tuple[Rows, float]]()

    def on(self, series: Bromwich) -> tuple[Rows, float]:
        """The rows, and their relative noise against the transform from which the roots were found."""
        if series not in self._kept:
            transform, claims = self.transform, self.transform.query.model.claims
            of_sf = claims.sf_spectrum(series, transform.tilt.rate)
            of_penalty = transform.penalty.spectrum(series, of_sf) if transform.penalty else of_sf
            own = transform.rows(attrs.evolve(series, terms=4))
            noise = max(transform.noise, float(np.abs(of_sf[:4] - own.of_sf).max() / np.abs(own.of_sf[0])))
            self._kept = {key: each for key, each in self._kept.items() if key.top == series.top}
            self._kept[series] = Rows(series.nodes - transform.tilt.rate, of_sf, of_penalty), noise
        return self._kept[series]


def _summed_over_time(
    transform: DoubleTransform, rows: Rows, noise: float, columns: Columns, weights: Array
) -> tuple[Array, float, int]:
    """A row for each column of `weights`, the total rounding of the first, and how many entries that took."""
    entries = [len(weights) ** 2]

    def table(some_rows: Array, some_columns: Array) -> Array:
        entries.append(len(some_rows) * len(some_columns))
        return transform.table(rows.at(some_rows), columns.at(some_columns))

    # The lowest frequencies are the largest, and the ones that may lie near a root.
    start = min(len(weights) // 2, len(rows.s))
    lowest = transform.table(rows.at(slice(start)), columns)
    moved = transform.rounding(rows.at(slice(start)), columns, lowest, noise)
    sums, rounding = [lowest @ weights], 3 * math.sqrt(transform.variance(lowest, moved, weights[:, 0]).sum())
    while start < len(rows.s):
        end = 4 * start if 6 * start < len(rows.s) else len(rows.s)
        found, error = weighted_sums(table, np.arange(start, end), weights)
        sums.append(found)
        start, rounding = end, rounding + error
    return np.concatenate(sums).T, rounding, sum(entries)


def _kink_sizes(transform: DoubleTransform, columns: Columns, weights: Array, step: float) -> tuple[Array, Array]:
    """The factors of `of_sf / s` and of `of_penalty / s` in each sum, at a frequency beyond the claims and the grid.

    An error in them costs speed and no accuracy, since the same factors are put back.
    """
    model = transform.query.model
    s = np.full(3, 1j * max(np.pi / step, 300 * model.claim_rate / model.premium))
    probes = transform.table(Rows(s, np.array([0, 1, 0]) / s, np.array([0, 0, 1]) / s), columns) @ weights
    of_sf, of_penalty = ((probes[1:] - probes[0]) * s[0] ** 2).real
    return of_sf, of_penalty


@attrs.define
class Series(Resolution):
    """The two series for one horizon, and for surpluses within a `SPAN`."""

    spectra: Spectra
    u: Array
    t: float
    terms: int
    down: Bromwich
    tolerance: Tolerance
    earlier_in_t: float = 0.0
    """The largest error in t before its series was last doubled."""
    entries: int = 0
    """Of the transform's table, that the last pass computed."""
    errors: Errors | None = None
    """Those of the last pass, at every u."""

    @property
    def transform(self) -> DoubleTransform:
        return self.spectra.transform

    def _time_weights(self, columns: Columns) -> Array:
        """Columns: for the value, for its slope in time, and for its change under two shorter windows.

        A change oscillates in t, and may be small by chance. So its conjugate series follows, to give its amplitude.
        """
        whole, *shorter = self.down.weights(np.array([self.t]))[:, 0] / 2
        changes = np.array(shorter[1::2] if self.down.rough else shorter) - whole
        half = np.column_stack([whole, whole * columns.delta, *changes, *(1j * changes)])
        return np.concatenate([half, half.conj()])

    def _without_kinks(self, sums: Array, rows: Rows, sizes: tuple[Array, Array], u: Array) -> Array:
        """Take the kinks out of `sums`, and return what must be put back at u."""
        claims, penalty = self.transform.query.model.claims, self.transform.penalty
        if self.transform.tilt.rate:  # what is taken out must fall as fast as ψ does
            sums -= np.outer(sizes[0], (rows.of_sf - claims.mean) / rows.s)
            return np.outer(sizes[0], -np.exp(np.log(claims.stop_loss(u) + 1e-320) + self.transform.tilt.rate * u))
        sums -= np.outer(sizes[0], rows.of_sf / rows.s)
        kinks = np.outer(sizes[0], claims.limited_mean(u))
        if penalty and (jumping := penalty.jumping_part(u)) is not None:
            sums -= np.outer(sizes[1], rows.of_penalty / rows.s)
            kinks += np.outer(sizes[1], jumping)
        return kinks

    def _unseen_ripples(self, value: Array, slope: Array) -> Array:
        transform, model = self.transform, self.transform.query.model
        finest = transform.penalty.finest if transform.penalty else math.inf
        followed = self.down.terms / self.down.terms_for(1.0)
        both = of_claims(model, transform.ripples, self.t, finest, followed), of_waits(model, self.t)
        rates, heights = map(np.concatenate, zip(*both, strict=True))
        unseen = rates > followed
        if transform.is_density:
            return np.abs(value) * heights[unseen].sum()
        return np.abs(slope) * (heights / rates)[unseen].sum()

    def solve(self, points: Array) -> Pass:
        transform, u, columns = self.transform, self.u[points], self.transform.columns(self.down)
        across = clear_of_roots(float(u.max()), self.terms, columns.roots + transform.tilt.rate)
        step, weights, columns = 2 * across.top / across.terms, self._time_weights(columns), columns.with_conjugates()
        rows, noise = self.spectra.on(across)
        sums, rounding, self.entries = _summed_over_time(transform, rows, noise, columns, weights)
        kinks = self._without_kinks(sums, rows, _kink_sizes(transform, columns, weights, step), u)

        summed, growth = SeriesSum(across, sums), np.exp(across.damping * u / (4 * across.top)) / step
        (value, slope, *changes), cut_in_u = summed(u) + kinks, 2 * summed.top_half(u)[0]
        cut_in_t = 2 * np.hypot(changes[:2], changes[2:]).max(0) + self._unseen_ripples(value, slope)
        size = transform.size(u, np.array([self.t]))
        lasting = rounding * growth / across.terms + transform.aliasing(
            self.down, size + 2.5 * np.abs(kinks[0]).max(), value
        )
        self.errors = Errors(*np.zeros((3, len(self.u))))
        for kept, part in zip(self.errors, (cut_in_u, cut_in_t, lasting), strict=True):
            kept[points] = part
        return Pass(value, cut_in_u + cut_in_t + lasting, 1 / (self.terms * self.down.terms), lasting)

    def _cost_of_entry(self, progress: Progress) -> float:
        """Against one with up to two roots. Under `rtol`, or far from any use, digits count for more than time."""
        size = self.transform.size(self.u, np.array([self.t]))
        if self.transform.query.rtol or progress.error.max() > WARNED_OF.relative * size:
            return 1.0
        return max(self.transform.columns(self.down).roots.shape[1] / 2, 1.0)

    def finer(self, progress: Progress) -> "Series | None":
        assert self.errors is not None
        in_u, in_t, lasting = (each[progress.points] for each in self.errors)
        allowed = np.maximum(self.tolerance.allowed(progress.value) - lasting, lasting) / 2
        is_poor = self.transform.query.rtol is not None or (progress.error > WARNED_OF.allowed(progress.value)).any()
        most, most_in_time = (MOST_TERMS, MOST_TIME_TERMS) if is_poor else (USUAL_TERMS, USUAL_TIME_TERMS)
        time_terms = self.down.terms
        most_entries = MOST_ENTRIES if is_poor else USUAL_ENTRIES
        if in_t.max() < self.earlier_in_t / CONVERGING:
            most_in_time, most_entries = 2 * MOST_TIME_TERMS, 2 * MOST_ENTRIES
        if (in_t > np.maximum(allowed, in_u / 8)).any() and time_terms < most_in_time:
            time_terms *= 2
        # Once the first kinks are out, the error falls with the square of the terms. It need not fall below that in t.
        excess = float((in_u / np.maximum(allowed, in_t / (8 if time_terms > self.down.terms else 2))).max())
        terms = self.terms if excess <= 1 else self.terms * 2 ** min(math.ceil(math.log2(excess) / 2), 3)
        terms = min(terms, max(most, self.terms))
        growth = max((time_terms / self.down.terms) ** 2, math.sqrt(terms / self.terms))
        if growth == 1 or growth * self.entries * self._cost_of_entry(progress) > most_entries:
            return None
        return attrs.evolve(
            self, terms=terms, down=attrs.evolve(self.down, terms=time_terms), earlier_in_t=float(in_t.max())
        )


def _first_terms(transform: DoubleTransform, top: float) -> int:
    """Enough to show the ripples of claims on a unit, unless it is so fine that they cannot matter."""
    needed = Bromwich(top).terms_for(1.0) * transform.ripples.rates[transform.ripples.heights > 0.5]
    needed = needed[needed < USUAL_TERMS][:1]
    return 2 ** math.ceil(math.log2(needed.max(initial=FIRST_TERMS)))


def _first_in_time(transform: DoubleTransform, last: float, t: float) -> Bromwich:
    model = transform.query.model
    least = model.claim_rate * t * (1 - transform.ripples.heights.max(initial=0.0))
    is_rough = least < KINKED_IN_TIME
    return Bromwich(last, 2 * Bromwich(last).terms if is_rough else Bromwich(last).terms, rough=is_rough)


def _tolerance(transform: DoubleTransform, u: Array, t: float) -> Tolerance:
    query, size = transform.query, transform.size(u, np.array([t]))
    if query.rtol is None:
        return Tolerance(USUAL.relative, min(query.atol or 1.0, USUAL.absolute) * size)
    atol = query.atol / transform.tilt.level(u, np.full(len(u), t)).max()
    # A value that is too small for `rtol` is tried again under a tilt, or else gets the usual error.
    can_tilt = bool(query.model.claims.mgf_abscissa) and not transform.tilt.rate and query.rtol > WARNED_OF.relative
    return Tolerance(query.rtol, max(atol, (USUAL.absolute if can_tilt else FLOOR) * size))


def invert_long(transform: DoubleTransform, u: Array, t: Array) -> tuple[Array, Array]:
    (value, error), spectra, lasts = np.empty((2, len(u))), Spectra(transform), np.empty(len(u))
    for last, during in Bromwich.octaves(t):
        lasts[during] = last
    open_ = np.ones(len(u), bool)
    while open_.any():
        band = open_ & (u >= u[open_].max() / SPAN)
        for time in np.unique(t[band]).tolist():
            points = np.flatnonzero(band & (t == time))
            terms, down = _first_terms(transform, u[points].max()), _first_in_time(transform, lasts[points[0]], time)
            tolerance = _tolerance(transform, u[points], time)
            found = refine(Series(spectra, u[points], time, terms, down, tolerance), len(points), tolerance)
            value[points], error[points] = found.value, found.error
        open_ &= ~band
    return value, error
