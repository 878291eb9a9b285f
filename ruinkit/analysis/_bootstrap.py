"""Parameter uncertainty: how much a result would move with another sample of claims."""

import math
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np

from .. import fields, tasks
from .._entries import PROBABILITIES, entry_function
from .._errors import AccuracyWarning, InputError, InputWarning, RuinkitError
from .._process import Process
from .._question import check_model
from .._registry import registry
from .._result import Result
from ..numerics import Array
from ._capital import UnreachableError
from ._fit import Fit, fit_one

MAX_REPLICATES = 10**6


@attrs.frozen(eq=False)
class Replicate:
    model: Process
    fit: Fit | None
    cover: Callable[[Process], Process] | None
    function: Callable[..., Result]
    arguments: dict[str, Any]

    def answer(self, model: Process) -> Result:
        return self.function(self.cover(model) if self.cover else model, **self.arguments)

    def __call__(self, seed: np.random.SeedSequence) -> tuple[Array | float | str, bool]:
        """The values for one resample, or why there are none, and whether its fit converged."""
        rng, converged = np.random.default_rng(seed), True
        try:
            if self.fit is None:
                amounts = self.model.claims.amounts  # type: ignore[attr-defined]
                claims = registry.classes["Empirical"](rng.choice(amounts, len(amounts)))
            else:
                sample, start = self.fit._sample, self.fit.ground_up
                index = np.sort(rng.integers(len(sample.amounts), size=len(sample.amounts)))
                refit = fit_one(type(start), sample.at(index), start)
                claims, converged = refit.law, refit.converged
            return np.asarray(self.answer(attrs.evolve(self.model, claims=claims)).value), converged
        except UnreachableError:
            return math.inf, converged
        except RuinkitError as error:
            return str(error), converged


def bootstrap(
    model: Process,
    quantity: str | Callable[..., Result] = "ruin_probability",
    *,
    fit: Fit | None = None,
    cover: Callable[[Process], Process] | None = None,
    replicates: int = 200,
    confidence: float = 0.9,
    seed: int | None = 0,
    executor: Executor | None = None,
    **arguments: Any,
) -> Result:
    """An entry function's result for `arguments`, with a percentile interval over resamples of the claims.

    The model's claims are `fit.law`, which is fitted again to each resample, or else `Empirical`. The claim rate
    stays, and so does the premium or the loading, whichever the model was given. `cover` maps a model to its net one.
    """
    check_model(model)
    if fit is None and not isinstance(model.claims, registry.classes["Empirical"]):
        raise InputError("the claims must be Empirical, or else give the fit= that they came from")
    if fit is not None and not (isinstance(fit, Fit) and fit.law == model.claims):
        raise InputError("fit must be the Fit whose law is the model's claims; give reinsurance as cover=")
    count = fields.count("replicates", replicates, low=2, high=MAX_REPLICATES)
    if not 0 < (level := fields.scalar("confidence", confidence)) < 1:
        raise InputError(f"confidence must be between 0 and 1, not {confidence}")
    replicate = Replicate(model, fit, cover, entry_function(quantity, arguments), arguments)
    estimate, seeds = replicate.answer(model), np.random.SeedSequence(fields.seed(seed)).spawn(count)
    found, converged = zip(*tasks.run(replicate, seeds, executor=executor, label="resampling"), strict=True)
    if not all(converged):
        message = f"the fit did not converge for {converged.count(False)} of {count} resamples; its best law was used"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    if failures := [each for each in found if isinstance(each, str)]:
        message = (
            f"{len(failures)} of {count} resamples have no value, and widen the interval at both ends: {failures[0]}"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    ends = []
    for side in (-1, 1):
        values = [
            np.broadcast_to(side * math.inf if isinstance(each, str) else each, np.shape(estimate.value))
            for each in found
        ]
        ends.append(np.quantile(values, (1 + side * level) / 2, axis=0, method="higher" if side > 0 else "lower"))
    if estimate.quantity in PROBABILITIES:
        ends = [np.clip(each, 0, 1) for each in ends]
    with np.errstate(invalid="ignore"):
        error = np.fmax(np.fmax(ends[1] - estimate.value, estimate.value - ends[0]), 0.0)
    return attrs.evolve(
        estimate, lower=ends[0], upper=ends[1], error=error, method=f"{estimate.method}+bootstrap", kind="simulation"
    )
