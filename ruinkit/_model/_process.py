"""The contract of a risk process."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np

from .. import fields
from .._errors import InputError, NotApplicableError
from .._plugins._registry import contributed_through
from ..numerics import Array
from ._flow import Flow
from ._ladder import Ladder
from ._law import Law
from ._markov import MarkovAdditive

FAR = 1e100
"""In typical claims: a premium that still falls short at this surplus always does."""


def _hint_for_fits(value: object) -> str | None:
    """This layer cannot import `Fit` and `Fits`, so it knows them by their members."""
    if hasattr(type(value), "paid") and hasattr(value, "law"):
        return "a fit. Take its `.paid`, which has any policy limit, or its `.law`, which has none."
    if hasattr(type(value), "best") and hasattr(value, "fits"):
        return "a ranking of fits. Take its `.best.paid`, which has any policy limit, or `.best.law`, which has none."
    return None


def _is_law(owner: object, attribute: "attrs.Attribute[Any]", value: object) -> None:
    if isinstance(value, Law):
        return
    if hint := _hint_for_fits(value):
        raise InputError(f"{type(owner).__name__}: {attribute.name} must be a law, not {hint}")
    error = fields.reject(owner, attribute.name, value, "a law, such as Exponential(rate=1)")
    raise InputError(f"{error}. Wrap amounts in Empirical(...), and a SciPy distribution in from_scipy(...).")


def _is_priced(owner: "Process", attribute: object, loading: float | None) -> None:
    """This is a validator, so that it runs even if a subclass has an `__attrs_post_init__` of its own."""
    name, mean, premium = type(owner).__name__, owner.claims.mean, owner._premium
    if premium is not None and not (type(premium) is float and 0 < premium < math.inf):
        raise fields.reject(owner, "premium", premium, "a positive, finite number")
    if loading is not None and not (type(loading) is float and -1 < loading < math.inf):
        raise fields.reject(owner, "loading", loading, "a finite number above -1")
    if (premium is None) == (loading is None):
        raise InputError(
            f"{name}: give exactly one of premium and loading, not {'neither' if loading is None else 'both'}"
        )
    if not mean > 0:
        raise InputError(f"{name}: claims must have a positive mean, not {mean}")
    if mean == math.inf and loading is not None:
        raise InputError(f"{name}: the mean claim is infinite, so a loading has no meaning; give premium")


def _describe(self: "Process") -> str:
    shown = [field for field in attrs.fields(type(self)) if field.repr]
    shown = [each for each in shown if not (each.metadata.get("quiet") and getattr(self, each.name) == each.default)]
    given = {field.alias: getattr(self, field.name) for field in shown}
    price = {name: given.pop(name) for name in ("premium", "loading")}
    words = [f"{name}={value!r}" for name, value in (given | price).items() if value is not None]
    return f"{type(self).__name__}({', '.join(words).removeprefix('claims=')})"


@contributed_through("ruinkit_processes")
@attrs.frozen(slots=False, repr=False)
class Process(ABC):
    """A surplus that earns premium at a constant rate and pays claims. Give `premium` or `loading`.

    A subclass is a frozen attrs class that defines `claim_rate`, and then whatever it can supply.
    What it cannot supply stays None, and the methods that need it say so. A surplus that moves in any other way sets
    `is_random_walk` to False, and then says for itself how it moves.

    Parameters:
        claims: the law of each claim.
        premium: the income for each unit of time.
        loading: the premium over the expected claims, less 1.

    This process has a claim in each unit of time. Its waits are enough for a simulation, and by time 1 it is ruined
    from 0 with the chance `exp(-2)`, or 0.135.

    >>> import attrs
    >>> @attrs.frozen
    ... class Regular(rk.Process):
    ...     claim_rate = 1.0
    ...     waits = rk.Degenerate(value=1)
    >>> model = Regular(rk.Exponential(rate=1), loading=1)
    >>> model.premium, model.drift
    (2.0, 1.0)
    >>> result = rk.ruin_probability(model, 0, horizon=1, method="monte_carlo")
    >>> print(result.lower < np.exp(-2) < result.upper)
    True
    """

    claims: Law = attrs.field(validator=_is_law)
    _premium: float | None = attrs.field(default=None, kw_only=True, converter=fields.number)
    _loading: float | None = attrs.field(default=None, kw_only=True, converter=fields.number, validator=_is_priced)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "__repr__" not in vars(cls):  # or attrs would write one with the private names
            cls.__repr__ = _describe  # type: ignore[method-assign,assignment]

    def __attrs_post_init__(self) -> None:
        if not 0 < self.premium < math.inf:
            raise fields.reject(self, "the premium", self.premium, "a positive, finite number")

    @property
    @abstractmethod
    def claim_rate(self) -> float:
        """The mean number of claims per unit of time, in the long run."""

    @property
    def is_random_walk(self) -> bool:
        """Whether it earns a constant premium, and its jumps are independent of its level and of the earlier ones."""
        return all(
            getattr(type(self), name) is getattr(Process, name) for name in ("premium_by_surplus", "markov_additive")
        )

    @property
    def expected_claims(self) -> float:
        """Per unit of time, in the long run. A loading is on this."""
        return self.claim_rate * self.claims.mean

    @property
    def ruin_is_certain(self) -> bool:
        """Whether ultimate ruin is known to be certain from every surplus, so that no method need be asked."""
        if not has_varying_premium(self):
            return is_additive(self) and not self.drift > 0
        far = np.array([FAR * self.claims.typical_size])
        with np.errstate(over="ignore"):
            return bool(self.premium_by_surplus(far) < (1 - 1e-9) * self.claim_rate * self.claims.limited_mean(far))

    @property
    def least_loading(self) -> float:
        """`repriced` takes any loading above this."""
        return -1.0

    def repriced(self, *, premium: float | None = None, loading: float | None = None) -> Self:
        """The same model at another price. A higher one must not make ruin more likely."""
        if not self.is_random_walk:
            raise NotApplicableError(f"{type(self).__name__} does not say how it is priced")
        return attrs.evolve(self, premium=premium, loading=loading)

    def with_claims(self, change: Callable[[Law], Law]) -> Self:
        """The same model with `change` of each of its claim laws in that law's place, as under reinsurance."""
        if not self.is_random_walk:
            raise NotApplicableError(f"{type(self).__name__} does not say how a cover or a new fit changes its claims")
        return attrs.evolve(self, claims=change(self.claims))

    @property
    def premium(self) -> float:
        """The premium per unit of time."""
        if self._premium is not None:
            return self._premium
        return (1 + self.loading) * self.expected_claims

    @property
    def loading(self) -> float:
        """The premium over the expected claims, less 1."""
        if self._loading is not None:
            return self._loading
        outgo = self.expected_claims
        return (self.premium - outgo) / outgo if outgo < math.inf else -1.0

    @property
    def drift(self) -> float:
        """The mean gain per unit of time. The ruin of a random walk is certain unless it is positive."""
        outgo = self.expected_claims
        return self._loading * outgo if self._loading is not None else self.premium - outgo

    @property
    def volatility(self) -> float:
        """The factor of the Wiener process in the surplus."""
        return 0.0

    @property
    def poisson_rate(self) -> float | None:
        """The rate of claims, if the surplus is just premium, compound Poisson claims and `volatility`."""
        return None

    @property
    def markov_additive(self) -> MarkovAdditive | None:
        """The chain of phases that sets its claims, if it has one in place of a `ladder`."""
        return None

    def premium_by_surplus(self, surplus: Array) -> Array | None:
        """The premium rate at each surplus, if the surplus is just that premium and compound Poisson claims."""
        return None

    @property
    def premium_breaks(self) -> Array:
        """The surpluses at which `premium_by_surplus` is not smooth."""
        return np.empty(0)

    @property
    def force_of_interest(self) -> float | None:
        """The r for which `premium_by_surplus` is `premium + r surplus`, if there is one."""
        return None

    @property
    def period_claims(self) -> Law | None:
        """The total claims of one period, if time is discrete. They are whole multiples of the premium."""
        return None

    @property
    def period_terms(self) -> tuple[tuple[Law, float, float], ...] | None:
        """The claims, premium and interest of each period, if `U' = (U + premium) (1 + interest) - claims`.

        The last holds for all later periods too.
        """
        return None

    @property
    def longest_horizon(self) -> float:
        """The time at which the model ends, if it does. Nothing can be asked beyond it."""
        return math.inf

    @classmethod
    def example(cls, claims: Law) -> Self:
        """A typical model with such claims, for the compatibility matrix and the conformance kit.

        The default has a loading of 0.25, and 2 for each parameter that has no default.
        """
        needed = [field.alias for field in attrs.fields(cls) if field.default is attrs.NOTHING]
        return cls(claims, loading=0.25, **dict.fromkeys(needed[1:], 2))

    def ladder(self, delta: float = 0.0) -> Ladder | None:
        """The ladder heights, discounted at the force of interest `delta`."""
        return None

    def ladder_phases(self, delta: float = 0.0) -> tuple[Array, float, float] | None:
        """For phase-type claims where there is no `ladder`: the heights' initial vector, defect and relative error."""
        return None

    def lundberg_function(self, r: float) -> float | None:
        """A function of r > 0 that is negative below the adjustment coefficient and positive above it."""
        if self.markov_additive is not None:
            return self.markov_additive.growth(r)[0]
        ladder = self.ladder()
        return None if ladder is None else float(ladder.transform(-r).real) - 1

    def lundberg_roots(self, delta: Array) -> Array | None:
        """For each complex `delta` right of 0, a row of the roots of Lundberg's equation right of 0."""
        return None

    def ruin_transform(self, delta: Array, roots: Array, s: Array, of_sf: Array, cause: str | None) -> Array | None:
        """The Laplace transform in u of `E[exp(-delta T)]`: a row for each `s`, and a column for each `delta`.

        `roots` are those of `delta`, and `of_sf` is the claims' `sf_transform` at `s`.
        """
        return None

    def penalty_transform(
        self, delta: Array, roots: Array, s: Array, of_sf: Array, of_penalty: Array, at_roots: Array
    ) -> Array | None:
        """As `ruin_transform`, for a discounted penalty at ruin by a claim.

        With ω(x) the mean penalty if a claim meets a surplus of x, `of_penalty` is its transform at `s`, and
        `at_roots` that at `roots`.
        """
        return None

    def ruin_exponentials(self, delta: Array) -> tuple[Array, Array, float] | None:
        """Weights and rates with `E[exp(-delta T)] = Σ weights exp(-rates u)`, and the relative error of their laws.

        They have a row for each complex `delta` right of 0, which is NaN if its rates are not found.
        """
        return None

    @property
    def waits(self) -> Law | None:
        """The law of the independent times between claims, if the surplus has no other jumps."""
        return None

    def jumps(self, shape: tuple[int, ...], rng: np.random.Generator) -> tuple[Array, Array] | None:
        """Independent draws of the wait for a jump, and of the amount that it takes from the surplus."""
        waits = self.waits
        return None if waits is None else (waits.draw(shape, rng), self.claims.draw(shape, rng))

    def start(self, count: int, rng: np.random.Generator) -> Array:
        """For a process that is no random walk: the state of each of so many new paths, a row for each."""
        return np.zeros(count) if self.markov_additive is None else self.markov_additive.events.start(count, rng)

    def next_jump(self, surplus: Array, state: Array, rng: np.random.Generator) -> tuple[Array, Array, Array] | None:
        """For each of those paths: the wait for its next jump, the amount that this takes, and the state after it."""
        if self.markov_additive is not None:
            waits, amounts, phase = self.markov_additive.events.draw(state, 1, rng)
            return waits[0], amounts[0], phase
        if not has_varying_premium(self):
            return None
        return rng.exponential(1 / self.claim_rate, surplus.shape), self.claims.draw(surplus.shape, rng), state

    def flow(self, surplus: Array, state: Array, time: Array) -> Array:
        """Where each surplus is after so long without a jump. It must move one way, and may pass below zero.

        With `premium_by_surplus`, a negative time must give where it was, or 0 or less if it has risen from there.
        """
        return self._flow(surplus, time) if has_varying_premium(self) else surplus + self.premium * time

    @cached_property
    def _flow(self) -> Flow:
        premium: Any = self.premium_by_surplus
        return Flow(premium, self.premium_breaks, self.claims.typical_size)

    def gain_cumulants(self, t: Array, order: int) -> Array | None:
        """The cumulants of the gain by each time t: a row for each order from 1 to `order`."""
        return None


def is_additive(model: Process) -> bool:
    """Whether how it moves does not depend on where it is, so that its drift decides whether ruin is certain."""
    return model.is_random_walk or model.markov_additive is not None


def has_varying_premium(model: Process) -> bool:
    return not model.is_random_walk and not model.volatility and model.premium_by_surplus(np.zeros(1)) is not None


def needed_ladder(model: Process, delta: float = 0.0) -> Ladder:
    ladder = model.ladder(delta)
    if ladder is None:
        raise NotApplicableError(f"{type(model).__name__} supplies no ladder heights")
    return ladder


def error_from_claims(model: Process, horizon: Array) -> Array:
    """How far the error of a computed claim law can move a probability within each horizon.

    Each claim moves it by at most the largest error of `sf`. Under a drift, only so many come near enough to matter.
    """
    x = model.claims.typical_size * 2.0 ** np.linspace(-6, 10, 33)
    error = model.claims.sf_error(x)
    if not np.any(error):
        return np.zeros(len(horizon))
    by_drift = 2 * (np.trapezoid(error, x) + x[0] * error[0]) / abs(model.drift) if model.drift else math.inf
    return model.claim_rate * np.minimum(horizon * error.max(), by_drift)
