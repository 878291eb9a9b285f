"""Fit laws to claims, and rank them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .. import _display, fields
from .._engine._dispatch import failure
from .._errors import InputError, NotApplicableError, brief, suggestion
from .._figures import figure, money
from .._memory import within_memory
from .._model._fallbacks import checked_sf
from .._model._law import Law
from .._plugins._registry import registry
from ..numerics import Array
from ._claims import Claims
from ._likelihood import Search
from ._plots import plot_fits
from ._sample import Sample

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
MAX_LIMITS = 200
"""The most distinct limits that `Fit.paid` mixes. Each is a law of its own, which the solvers must evaluate."""
STATISTICS = ("parameter_count", "log_likelihood", "aic", "ks", "cramer_von_mises", "anderson_darling")


@attrs.frozen(eq=False, repr=False)
class Fit(_display.Shown):
    """One law at its maximum likelihood. For a model, take its `paid`.

    Attributes:
        name: the name of the law's class.
        law: the law of the claims that are reported, before any limit. It goes with their observed rate.
        ground_up: the law before the threshold truncates it.
        parameter_count: how many parameters were fitted.
        log_likelihood: the maximum.
        ks: Kolmogorov and Smirnov's distance from the claims' own distribution.
        cramer_von_mises: Cramér and von Mises' distance.
        anderson_darling: Anderson and Darling's distance, which gives the tail most weight.
        converged: whether the maximum lies inside the parameters' range.

    >>> import ruinkit as rk
    >>> fit = rk.fit([100, 200, 600], "Exponential").best
    >>> fit.name, round(fit.law.mean), round(fit.aic, 2)
    ('Exponential', 300, 42.22)
    """

    name: str
    law: Law
    ground_up: Law
    parameter_count: int
    log_likelihood: float
    ks: float
    cramer_von_mises: float
    anderson_darling: float
    converged: bool
    _sample: Sample

    @property
    def aic(self) -> float:
        """Akaike's information criterion. The less, the better."""
        return 2 * self.parameter_count - 2 * self.log_likelihood

    @property
    def paid(self) -> Law:
        """`law` under the policy limit. If the limits differ, each has its share of the claims."""
        limits, counts = np.unique(sample_of(self).limits, return_counts=True)
        if len(limits) > MAX_LIMITS:
            raise NotApplicableError(
                f"the claims have {len(limits):,} different limits, and at most {MAX_LIMITS} can be mixed; round them"
            )
        limited = registry.classes["Limited"]
        laws = [limited(self.law, limit=limit) if limit < math.inf else self.law for limit in limits.tolist()]
        return laws[0] if len(laws) == 1 else registry.classes["Mixture"](laws, weights=counts / counts.sum())

    @property
    def note(self) -> str:
        """What a user must know before relying on it."""
        faults = {"not converged": not self.converged, "infinite mean": self.law.mean == math.inf}
        return ", ".join(name for name, applies in faults.items() if applies)

    def _table(self) -> _display.Table:
        return _fit_table("Fit", [self], [f"For a model: {_paid_text(self)}"])


def sample_of(fit: Fit) -> Sample:
    """The claims that it was fitted to. Their form is no part of the public interface."""
    return fit._sample  # noqa: SLF001


def _distances(law: Law, sample: Sample) -> tuple[float, float, float]:
    """Kolmogorov and Smirnov's, Cramér and von Mises', and Anderson and Darling's, up to the last amount."""
    (x, survival), count = sample.survival, len(sample.amounts)
    beyond = checked_sf(law, np.append(x, sample.amounts[-1]))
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
    return Fit(
        registry.class_name(cls),
        law,
        ground_up,
        search.count,
        log_likelihood,
        *_distances(law, sample),
        converged,
        sample,
    )


def fit_again(fit: Fit, rng: np.random.Generator) -> Fit:
    """The same law on a resample of its claims."""
    size = len(sample_of(fit).amounts)
    return fit_one(type(fit.ground_up), sample_of(fit).at(np.sort(rng.integers(size, size=size))), fit.ground_up)


@attrs.frozen(eq=False, repr=False)
class Fits(_display.Shown):
    """What `fit` returns: a sequence of `Fit` in order of AIC, which takes a position or a law's name.

    Attributes:
        fits: the same, as a tuple.
        skipped: by the name of each law that has no fit, the reason.

    >>> import ruinkit as rk
    >>> claims = rk.Lognormal(meanlog=7, sdlog=1).quantile([i / 100 for i in range(1, 100)])
    >>> fits = rk.fit(claims, ["Exponential", "Lognormal"])
    >>> [each.name for each in fits], fits["Lognormal"] is fits.best
    (['Lognormal', 'Exponential'], True)
    """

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

    def to_pandas(self) -> "pandas.DataFrame":
        """The fits at full precision. It needs pandas.

        Returns:
            One row for each fit: its name, its statistics, its mean, and its law as text.
        """
        header, rows = fit_records(self)
        return _display.optional("pandas").DataFrame(rows, columns=header)

    def plot(self, ax: "Iterable[Axes] | None" = None, count: int = 4) -> "list[Axes]":
        """Draw the tails and the quantiles of the best fits against those of the claims.

        Args:
            ax: a pair of matplotlib axes; by default, those of a new figure.
            count: how many fits to draw.

        Returns:
            The pair of axes.
        """
        return plot_fits(self.fits, count, sample_of(self.fits[0]), ax)

    def _table(self) -> _display.Table:
        notes = [f"Skipped {name}: {reason}." for name, reason in self.skipped.items()]
        if any(each.converged for each in self):
            notes.append(f"Best: {_paid_text(self.best)}")
        return _fit_table("Fits", self.fits, notes)


def _paid_text(fit: Fit) -> str:
    """An expression to paste into a model, unless it would be too long to read."""
    if (count := len(_distinct_limits(fit))) > 3:
        return f"{_display.rounded(repr(fit.law))}, before its {count:,} limits; `paid` (or `fitted`) has them"
    return _display.rounded(repr(fit.paid))


def _fit_table(name: str, fits: Sequence[Fit], notes: list[str]) -> _display.Table:
    sample = sample_of(fits[0])
    title = f"{name} to {len(sample.amounts):,} claims"
    title += f" from {money(sample.threshold)}" if sample.threshold else ""
    title += f", {sample.censored.sum():,} of them at their limit" if sample.censored.any() else ""
    mean = "unlimited mean" if len(_distinct_limits(fits[0])) else "mean"
    rows = [
        [
            _display.rounded(repr(each.ground_up)),
            f"{each.log_likelihood:,.2f}",
            f"{each.aic:,.2f}",
            f"{each.ks:.4f}",
            f"{each.cramer_von_mises:,.3f}",
            f"{each.anderson_darling:,.2f}",
            figure(each.law.mean, 5, is_money=True),
            each.note,
        ]
        for each in fits
    ]
    return _display.Table(title, ["law", "log-likelihood", "AIC", "KS", "CvM", "AD", mean, "note"], rows, notes, (0, 7))


def fit_records(fits: Fits) -> tuple[list[str], list[tuple[Any, ...]]]:
    names = ("name", *STATISTICS, "converged", "note")
    rows = [(*(getattr(each, name) for name in names), each.law.mean, repr(each.law)) for each in fits]
    if not 0 < len(_distinct_limits(fits[0])) <= MAX_LIMITS:
        return [*names, "mean", "law"], rows
    return [*names, "mean", "law", "paid"], [(*row, repr(each.paid)) for row, each in zip(rows, fits, strict=True)]


def _distinct_limits(fit: Fit) -> Array:
    """The distinct ones, or none if no claim has a limit."""
    limits = np.unique(sample_of(fit).limits)
    return limits if limits[0] < math.inf else limits[:0]


def _law_class(given: object) -> type[Law]:
    cls = registry.find_class(given) if isinstance(given, str) else given
    if isinstance(cls, type) and issubclass(cls, Law):
        return cls
    if isinstance(given, str):
        known = [name for name, each in registry.classes.items() if issubclass(each, Law)]
        raise InputError(f"there is no law {given!r}. {suggestion(given, known)}")
    raise InputError(f"laws must be classes of law or their names, not {brief(given)}")


def _classes(laws: Iterable[str | type[Law]] | str | type[Law] | None, threshold: float) -> list[type[Law]]:
    if laws is None:
        usual = [*USUAL, "SingleParameterPareto"] if threshold else USUAL
        others = [cls for each in registry.plugins if each.package != "ruinkit" for cls in each.classes]
        return [cls for cls in (*map(registry.find_class, usual), *others) if cls and issubclass(cls, Law)]
    chosen = [_law_class(each) for each in ([laws] if isinstance(laws, str | type) else laws)]
    if not chosen:
        raise InputError("laws must name at least one law, or be None for the usual ones")
    return list(dict.fromkeys(chosen))


def _sample(claims: ArrayLike, threshold: float, limit: ArrayLike) -> Sample:
    amounts = fields.array("claims", claims, low=0, high=1e300)
    limits = fields.array("limit", limit, low=0)
    if amounts.ndim != 1 or not len(amounts) or limits.shape not in ((), amounts.shape):
        raise InputError("claims must be a list of amounts, and limit one number or one for each claim")
    if limits.min() <= threshold:
        raise InputError(f"limit must be above the threshold of {threshold:g}, not {limits.min():g}")
    if (count := int(((amounts < threshold) | (amounts == 0)).sum())) > 0:
        where = f"below the threshold of {threshold:g}" if threshold else "0, which no density gives"
        advice = f"read them with above={threshold:g} (--above), or leave them out and lower the claim rate to match"
        raise InputError(f"{count:,} of the claims are {where}; {advice}")
    capped, limits = np.minimum(amounts, limits), np.broadcast_to(limits, amounts.shape)
    return Sample(capped, limits, threshold).at(np.lexsort((amounts >= limits, capped)))


@within_memory
def fit(
    claims: Claims | ArrayLike,
    laws: Iterable[str | type[Law]] | str | type[Law] | None = None,
    *,
    threshold: float = 0.0,
    limit: ArrayLike = math.inf,
) -> Fits:
    """Fit laws to claims by maximum likelihood, and rank them by AIC.

    Args:
        claims: amounts, or the `Claims` of a file.
        laws: classes of law, or their names. By default, nine usual ones and those of other plugins.
        threshold: the amount from which claims were reported. For `Claims` it is at least the level that they were
            read `above`.
        limit: the policy limit, or one for each claim. A claim at or above it is known only to reach it. For `Claims`
            the default is their `limits`.

    Returns:
        The fits, best first. A law that cannot be fitted is listed in their `skipped`.

    >>> import ruinkit as rk
    >>> fits = rk.fit([150, 200, 550], "Exponential", threshold=100)
    >>> round(fits.best.ground_up.mean), round(fits.best.law.mean)
    (200, 300)
    """
    threshold = fields.scalar("threshold", threshold, low=0)
    if isinstance(claims, Claims):
        threshold = max(threshold, claims.above or 0.0)
        if claims.limits is not None and np.ndim(limit) == 0 and limit == math.inf:
            limit = claims.limits
        claims = claims.amounts
    sample = _sample(claims, threshold, limit)
    fits, skipped = [], {}
    for cls in _classes(laws, sample.threshold):
        try:
            fits.append(fit_one(cls, sample))
        except Exception as error:  # one law, a third party's included, must not lose the others
            skipped[registry.class_name(cls)] = failure(error)
    if not fits:
        raise NotApplicableError(
            "no law could be fitted: " + "; ".join(f"{name}: {why}" for name, why in skipped.items())
        )
    return Fits(tuple(sorted(fits, key=lambda each: each.aic)), skipped)
