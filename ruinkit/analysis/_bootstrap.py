"""Parameter uncertainty: how much a result would move with another sample of claims."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import attrs
import numpy as np

from .. import fields, tasks
from .._engine._quantity import entry, entry_function
from .._engine._question import check_subject
from .._engine._result import Result
from .._errors import AccuracyWarning, InputError, InputWarning, RuinkitError
from .._memory import past_wrapper, within_memory
from .._model._law import Law
from .._model._process import Process, has_varying_premium
from .._plugins._registry import registry
from .._quantities._capital_search import UnreachableError
from ..numerics import Array
from ._fit import Fit, fit_again, sample_of

MAX_REPLICATES = 10**6


def _inner_laws(law: Any) -> dict[str, Any]:
    """The parameters of a law that are laws, or tuples of them, by the names that its constructor takes."""

    def holds_laws(value: Any) -> bool:
        return any(map(holds_laws, value)) if isinstance(value, tuple) else isinstance(value, Law)

    own = attrs.fields(type(law)) if attrs.has(type(law)) else ()
    return {each.alias: value for each in own if each.init and holds_laws(value := getattr(law, each.name))}


def _rebuilt(law: Law, replace: Callable[[Law], Law | None]) -> Law:
    """The law with each of its parts that `replace` has an answer for exchanged, however deep it lies."""
    if (new := replace(law)) is not None:
        return new
    changes = {
        name: _rebuilt(value, replace) if isinstance(value, Law) else [_rebuilt(each, replace) for each in value]
        for name, value in _inner_laws(law).items()
    }
    return attrs.evolve(law, **changes) if changes else law  # type: ignore[misc]


def _parts(law: Law) -> Iterator[Law]:
    yield law
    for value in _inner_laws(law).values():
        for each in [value] if isinstance(value, Law) else value:
            yield from _parts(each)


def _with_claims(model: Process | Law, change: Callable[[Law], Law]) -> Process | Law:
    return change(model) if isinstance(model, Law) else model.with_claims(change)


def _claim_laws(model: Process | Law) -> list[Law]:
    laws: list[Law] = []

    def note(law: Law) -> Law:
        laws.append(law)
        return law

    _with_claims(model, note)
    return laws


def _with_drawn_rate(model: Any, count: int, rng: np.random.Generator) -> Process:
    """The model with the rate that `count` of its own waits would have shown."""
    if isinstance(model, Law):
        raise InputError("draw_rate needs a process; for a law, give the doubt in the count to its law of counts")
    waits, names = model.waits, {each.name for each in attrs.fields(type(model))}
    if waits is None or not (model.is_random_walk or has_varying_premium(model)) or names.isdisjoint({"rate", "waits"}):
        raise InputError(f"draw_rate needs a process with a rate or waits, and {type(model).__name__} has neither")
    stretch = float(waits.draw((count,), rng).mean()) / waits.mean
    if "waits" in names:
        return attrs.evolve(model, waits=registry.classes["Scaled"](waits, factor=stretch))
    return attrs.evolve(model, rate=model.rate / stretch)


@attrs.frozen(eq=False)
class Replicate:
    model: Process | Law
    fits: tuple[Fit, ...]
    observed: tuple[Any, ...]
    """The `Empirical` parts of the claims."""
    draw_rate: bool
    cover: Callable[[Any], Process | Law] | None
    function: Callable[..., Result]
    arguments: dict[str, Any]

    def answer(self, model: Process | Law) -> Result:
        return self.function(self.cover(model) if self.cover else model, **self.arguments)

    def resample(self, rng: np.random.Generator) -> tuple[Process | Law, bool]:
        """Another model, and whether its fits converged."""
        pairs, converged = [], True
        for fit in self.fits:
            refit = fit_again(fit, rng)
            pairs += [(fit.law, refit.law), (fit.ground_up, refit.ground_up)]
            converged &= refit.converged
        pairs += [(law, type(law)(rng.choice(law.amounts, len(law.amounts)))) for law in self.observed]
        model = _with_claims(
            self.model, partial(_rebuilt, replace=lambda part: next((new for old, new in pairs if old == part), None))
        )
        return _with_drawn_rate(model, self.claim_count, rng) if self.draw_rate else model, converged

    @property
    def claim_count(self) -> int:
        """The size of the largest sample, which is the one that the rate was taken from."""
        return max([*(len(sample_of(fit).amounts) for fit in self.fits), *(len(law.amounts) for law in self.observed)])

    def __call__(self, seed: np.random.SeedSequence) -> tuple[Array | float | str, bool]:
        """The values for one resample, or why there are none, and whether its fits converged."""
        converged = True
        try:
            model, converged = self.resample(np.random.default_rng(seed))
            return np.asarray(self.answer(model).value), converged
        except UnreachableError:
            return math.inf, converged
        except RuinkitError as error:
            return str(error), converged


def _fits(given: Any) -> tuple[Any, ...]:
    return () if given is None else tuple(given) if isinstance(given, list | tuple) else (given,)


@within_memory
def bootstrap(
    model: Process | Law,
    quantity: str | Callable[..., Result] = "ruin_probability",
    *,
    fit: Fit | Sequence[Fit] | None = None,
    draw_rate: bool = False,
    cover: Callable[[Any], Process | Law] | None = None,
    replicates: int = 200,
    confidence: float = 0.9,
    seed: int | None = 0,
    executor: Executor | None = None,
    **arguments: Any,
) -> Result:
    """An entry function's result for `arguments`, with a percentile interval over resamples of the claims.

    Each resample keeps whichever of the premium and the loading the model was given.

    Args:
        model: a process, or for a quantity of a law, that law. Every `Empirical` part of its claims is resampled.
        quantity: an entry function, or its name.
        fit: the `Fit` that the claims came from, or a list of fits. Each is made again on every resample, and its new
            law replaces the old one wherever that stands, as under a limit or in a splice.
        draw_rate: whether the claim rate varies too, as it would between samples of this size.
        cover: a function from a model to its net one, so that each resample prices its own reinsurance.
        replicates: the number of resamples.
        confidence: the level of the interval.
        seed: for the resamples; None for fresh randomness.
        executor: a `concurrent.futures.Executor` to share the resamples out.
        **arguments: the entry function's, such as `u` or `target`.

    Returns:
        The model's own result, with the interval as `lower` and `upper`, and the larger distance to them as `error`.

    >>> import ruinkit as rk
    >>> fit = rk.fit(rk.Exponential(rate=0.001).quantile([i / 100 for i in range(1, 100)]), "Exponential").best
    >>> model = rk.Classical(fit.law, rate=10, loading=0.25)
    >>> capital = rk.bootstrap(model, "required_capital", fit=fit, target=0.005, replicates=20)
    >>> round(capital, -3), bool(capital.lower < capital < capital.upper), capital.confidence
    (25000.0, True, 0.9)
    """
    check_subject(model, entry(quantity))
    fits, parts = _fits(fit), [part for law in _claim_laws(model) for part in _parts(law)]
    observed = tuple(dict.fromkeys(part for part in parts if isinstance(part, registry.classes["Empirical"])))
    if not fits and not observed:
        raise InputError("the claims must be Empirical, or else give the fit= that they came from")
    if not all(isinstance(each, Fit) and (each.law in parts or each.ground_up in parts) for each in fits):
        raise InputError("fit must be the Fit whose law is the model's claims, or a part of them")
    if draw_rate:
        _with_drawn_rate(model, 1, np.random.default_rng(0))  # so that a process without a rate is refused once
    count = fields.count("replicates", replicates, low=2, high=MAX_REPLICATES)
    if not 0 < (level := fields.scalar("confidence", confidence)) < 1:
        raise InputError(f"confidence must be between 0 and 1, not {level:g}")
    replicate = Replicate(model, fits, observed, bool(draw_rate), cover, entry_function(quantity, arguments), arguments)
    estimate, seeds = replicate.answer(model), np.random.SeedSequence(fields.seed(seed)).spawn(count)
    found, converged = zip(*tasks.run(replicate, seeds, executor=executor, label="resampling"), strict=True)
    if not all(converged):
        message = f"the fit did not converge for {converged.count(False)} of {count} resamples; its best law was used"
        warnings.warn(message, AccuracyWarning, stacklevel=past_wrapper(2))
    if failures := [each for each in found if isinstance(each, str)]:
        message = (
            f"{len(failures)} of {count} resamples have no value, and widen the interval at both ends: {failures[0]}"
        )
        warnings.warn(message, InputWarning, stacklevel=past_wrapper(2))
    ends = []
    for side in (-1, 1):
        values = [
            np.broadcast_to(side * math.inf if isinstance(each, str) else each, np.shape(estimate.value))
            for each in found
        ]
        ends.append(np.quantile(values, (1 + side * level) / 2, axis=0, method="higher" if side > 0 else "lower"))
    ends = [np.clip(each, *entry(quantity).range) for each in ends]
    with np.errstate(invalid="ignore"):
        error = np.fmax(np.fmax(ends[1] - estimate.value, estimate.value - ends[0]), 0.0)
    return attrs.evolve(
        estimate,
        lower=ends[0],
        upper=ends[1],
        error=error,
        method=f"{estimate.method}+bootstrap",
        kind="simulation",
        confidence=level,
    )
