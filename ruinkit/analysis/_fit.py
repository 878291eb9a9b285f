"""Fit laws to claims, and rank them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .. import _display, fields
from .._claims import Claims
from .._dispatch import failure
from .._errors import InputError, NotApplicableError, brief, suggestion
from .._law import Law
from .._registry import registry
from ._likelihood import Sample, Search

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

USUAL = (
    "Exponential",
    "Gamma",
    "Lognormal",
    "Weibull",
    "InverseGaussian",
    "Pareto",
    "Burr",
    "Loglogistic",
    "InverseGamma",
)
STATISTICS = ("parameter_count", "log_likelihood", "aic", "ks", "cramer_von_mises", "anderson_darling")


@attrs.frozen(eq=False)
class Fit:
    """One law at its maximum likelihood."""

    name: str
    law: Law
    """The law of the claims that are reported, which goes with their observed rate."""
    ground_up: Law = attrs.field(repr=False)
    """The law before the threshold truncates it."""
    parameter_count: int
    log_likelihood: float
    ks: float
    cramer_von_mises: float
    anderson_darling: float
    converged: bool
    _sample: Sample = attrs.field(repr=False)

    @property
    def aic(self) -> float:
        return 2 * self.parameter_count - 2 * self.log_likelihood

    @property
    def note(self) -> str:
        """What a user must know before relying on it."""
        notes = ["not converged"] * (not self.converged) + ["infinite mean"] * (self.ground_up.mean == math.inf)
        return ", ".join(notes)


def _distances(law: Law, sample: Sample) -> tuple[float, float, float]:
    """Kolmogorov and Smirnov's, Cramér and von Mises', and Anderson and Darling's, up to the last amount."""
    (x, survival), count = sample.survival, len(sample.amounts)
    beyond = law._checked_sf(np.append(x, sample.amounts[-1]))
    beyond[-1] *= sample.censored[-1]
    # Between two amounts the estimate is level, so each integral is in closed form.
    level, tail = np.append(1.0, survival), np.append(1.0, beyond)
    ks = max(np.abs(level - tail[:-1]).max(), np.abs(level - tail[1:]).max())
    squares = count * ((level - tail[1:]) ** 3 - (level - tail[:-1]) ** 3).sum() / 3
    # An amount at the threshold itself would make the last distance infinite.
    heads, tails = np.log(np.where(tail < 1, 1 - tail, 0.5 / count)), np.log(np.maximum(tail, 1e-300))
    weighted = ((1 - level) ** 2 * np.diff(heads) - level**2 * np.diff(tails) + np.diff(tail)).sum()
    return float(ks), float(squares), count * float(weighted)


def fit_one(cls: type[Law], sample: Sample, start: Law | None = None) -> Fit:
    search = Search(cls, sample, start)
    if len(sample.survival[0]) <= search.count:
        raise NotApplicableError(f"it needs more than {search.count} distinct amounts below the limit")
    ground_up, log_likelihood, converged = search.run()
    truncated = sample.threshold and not search.fixed
    law = registry.classes["LeftTruncated"](ground_up, threshold=sample.threshold) if truncated else ground_up
    return Fit(cls.__name__, law, ground_up, search.count, log_likelihood, *_distances(law, sample), converged, sample)


@attrs.frozen(eq=False, repr=False)
class Fits:
    """Fits in order of AIC, by position or by the law's name. `skipped` says why a law has none."""

    fits: tuple[Fit, ...]
    skipped: Mapping[str, str]

    @property
    def best(self) -> Fit:
        """The one with the least AIC among those that converged."""
        for each in self.fits:
            if each.converged:
                return each
        raise NotApplicableError("no fit has converged")

    def __getitem__(self, key: int | str) -> Fit:
        return {each.name: each for each in self.fits}[key] if isinstance(key, str) else self.fits[key]

    def __contains__(self, key: object) -> bool:
        return any(key is each or key == each.name for each in self.fits)

    def __iter__(self) -> Iterator[Fit]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    def __str__(self) -> str:
        return _display.as_text(self._table())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return _display.as_html(self._table())

    def to_pandas(self) -> "pandas.DataFrame":
        header, rows = self._records()
        return _display.optional("pandas").DataFrame(rows, columns=header)

    def plot(self, ax: "Iterable[Axes] | None" = None, count: int = 4) -> "list[Axes]":
        """Draw the tails and the quantiles of the first `count` fits against the claims, on a pair of axes."""
        from ._plots import plot_fits

        return plot_fits(self.fits[:count], ax)

    def _records(self) -> tuple[list[str], list[tuple[Any, ...]]]:
        names = ("name", *STATISTICS, "converged", "note")
        return [*names, "mean", "law"], [
            (*(getattr(each, name) for name in names), each.law.mean, repr(each.law)) for each in self
        ]

    def _table(self) -> _display.Table:
        sample, rows = self.fits[0]._sample, []
        for each in self:
            figures = [
                f"{each.log_likelihood:.2f}",
                f"{each.aic:.2f}",
                f"{each.ks:.4f}",
                f"{each.cramer_von_mises:.3f}",
            ]
            rows.append(
                [
                    _display.rounded(repr(each.ground_up)),
                    *figures,
                    f"{each.anderson_darling:.2f}",
                    f"{each.law.mean:.5g}",
                    each.note,
                ]
            )
        title = f"Fits to {len(sample.amounts):,} claims" + (f" from {sample.threshold:g}" if sample.threshold else "")
        title += f", {sample.censored.sum():,} of them at their limit" if sample.censored.any() else ""
        notes = [f"Skipped {name}: {reason}." for name, reason in self.skipped.items()]
        if any(each.converged for each in self):
            notes.append(f"Best: {_display.rounded(repr(self.best.law))}")
        header = ["law", "log-likelihood", "AIC", "KS", "CvM", "AD", "mean", "note"]
        return _display.Table(title, header, rows, notes, (0, 7))


def _classes(laws: Iterable[str | type[Law]] | str | type[Law] | None, threshold: float) -> list[type[Law]]:
    known = {name: cls for name, cls in registry.classes.items() if issubclass(cls, Law)}
    if laws is None:
        others = [cls.__name__ for each in registry.plugins if each.package != "ruinkit" for cls in each.classes]
        return [
            known[name] for name in (*USUAL, *["SingleParameterPareto"] * (threshold > 0), *others) if name in known
        ]
    chosen = []
    for each in [laws] if isinstance(laws, str | type) else laws:
        if isinstance(each, str) and each not in known:
            raise InputError(f"there is no law {each!r}. {suggestion(each, known)}")
        if not isinstance(each, str) and not (isinstance(each, type) and issubclass(each, Law)):
            raise InputError(f"laws must be classes of law or their names, not {brief(each)}")
        chosen.append(known[each] if isinstance(each, str) else each)
    if not chosen:
        raise InputError("laws must name at least one law, or be None for the usual ones")
    return list(dict.fromkeys(chosen))


def _sample(claims: Claims | ArrayLike, threshold: float, limit: ArrayLike) -> Sample:
    amounts = fields.array("claims", claims.amounts if isinstance(claims, Claims) else claims, low=0, high=1e300)
    limits = fields.array("limit", limit, low=0)
    if amounts.ndim != 1 or not len(amounts) or limits.shape not in ((), amounts.shape):
        raise InputError("claims must be a list of amounts, and limit one number or one for each claim")
    if limits.min() <= threshold:
        raise InputError(f"limit must be above the threshold of {threshold:g}, not {limits.min():g}")
    if (count := int(((amounts < threshold) | (amounts == 0)).sum())) > 0:
        where = f"below the threshold of {threshold:g}" if threshold else "0, which no density gives"
        raise InputError(f"{count:,} of the claims are {where}; leave them out, and lower the claim rate to match")
    capped, censored = np.minimum(amounts, limits), amounts >= limits
    return Sample(capped, censored, threshold).at(np.lexsort((censored, capped)))


def fit(
    claims: Claims | ArrayLike,
    laws: Iterable[str | type[Law]] | str | type[Law] | None = None,
    *,
    threshold: float = 0.0,
    limit: ArrayLike = math.inf,
) -> Fits:
    """Fit each of `laws` by maximum likelihood. The default is the usual ones, and those of other plugins.

    Only claims from `threshold` upwards were reported. A claim at or above its `limit` is known only to reach it.
    """
    sample = _sample(claims, fields.scalar("threshold", threshold, low=0), limit)
    fits, skipped = [], {}
    for cls in _classes(laws, sample.threshold):
        try:
            fits.append(fit_one(cls, sample))
        except Exception as error:  # one law, a third party's included, must not lose the others
            skipped[cls.__name__] = failure(error)
    if not fits:
        raise NotApplicableError(
            "no law could be fitted: " + "; ".join(f"{name}: {why}" for name, why in skipped.items())
        )
    return Fits(tuple(sorted(fits, key=lambda each: each.aic)), skipped)
