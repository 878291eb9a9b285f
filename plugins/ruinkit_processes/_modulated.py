"""Claims that come in regimes: a Markov chain sets their rate and their law (Asmussen 1989)."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import Array, stationary_law

MAX_STATES = 20
SLACK = 1e-9
"""A row of the generator may miss a sum of 0, and the initial law a sum of 1, by this share."""


def _fault(message: str) -> rk.InputError:
    return rk.InputError(f"MarkovModulated: {message}")


def _laws(given: Any) -> tuple[rk.Law, ...]:
    if not isinstance(given, list | tuple) or not all(isinstance(each, rk.Law) for each in given):
        raise _fault(
            "claims must be a list with a law for each state, such as [Exponential(rate=1), Exponential(rate=2)]"
        )
    if not 1 <= len(given) <= MAX_STATES:
        raise _fault(f"claims must have from 1 to {MAX_STATES} laws, one for each state, not {len(given)}")
    return tuple(given)


def _array(name: str, given: object, shape: tuple[int, ...]) -> Array:
    try:
        array = np.array(given, float)
    except (TypeError, ValueError):
        array = np.full(shape, math.nan)
    if not np.isfinite(array).all():
        raise _fault(f"{name} must hold finite numbers" + (", in rows of one length" if len(shape) > 1 else ""))
    if array.shape != shape:
        wanted = f"{shape[0]} rows of {shape[0]}" if len(shape) > 1 else f"{shape[0]} entries"
        raise _fault(f"{name} must have {wanted}, one for each law of the claims, not the shape {array.shape}")
    return array


def _checked_generator(generator: Array) -> Array:
    """With a diagonal that makes each row's sum exactly 0."""
    moves = generator - np.diag(generator.diagonal())
    for i, j in np.argwhere(moves < 0)[:1]:
        raise _fault(f"generator[{i}][{j}] is a rate of switching, so it must not be negative, as {moves[i, j]:g} is")
    for i in np.flatnonzero(np.abs(generator.sum(1)) > SLACK * moves.sum(1))[:1]:
        hint = ". It holds rates, not a period's probabilities" if np.allclose(generator.sum(1), 1) else ""
        raise _fault(f"each row of generator must sum to 0, but row {i} sums to {generator[i].sum():g}{hint}")
    reaches = np.linalg.matrix_power((moves > 0) | np.eye(len(moves), dtype=bool), len(moves))
    for i, j in np.argwhere(~reaches)[:1]:
        raise _fault(f"the chain must be irreducible, but state {j} is never reached from state {i}")
    return moves - np.diag(moves.sum(1))


@attrs.frozen(slots=False)
class MarkovModulated(rk.Process):
    """Claims that come in regimes: a Markov chain sets their rate and their law (Asmussen 1989).

    The model keeps the list of laws as `laws`. Its attribute `claims` is the law of a claim picked at random in the
    long run.

    Parameters:
        claims: the law of a claim in each state, for up to 20 states.
        rates: the Poisson rate of claims in each state, from 0.
        generator: the rate of switching from the row's state to the column's. Each row sums to 0, and each state must
            be reachable from every other.
        initial: the probability of starting in each state. The default is the chain's `stationary` law.
        premium: the income for each unit of time, in every state. Give either this or `loading`.
        loading: the premium over the expected claims of the long run, less 1.

    From the stationary law, ψ(0) is `1 / (1 + loading)`, as in the classical model.

    >>> good, bad = rk.Exponential(rate=1), rk.Exponential(rate=0.5)
    >>> model = rk.MarkovModulated([good, bad], rates=[1, 2], generator=[[-0.1, 0.1], [0.9, -0.9]], loading=0.25)
    >>> np.round(model.stationary, 6)
    array([0.9, 0.1])
    >>> rk.ruin_probability(model, [0, 10]).value.round(6)
    array([0.8     , 0.266091])
    """

    laws: tuple[rk.Law, ...] = attrs.field(alias="claims", converter=_laws)
    rates: tuple[float, ...] = attrs.field(kw_only=True, converter=fields.numbers)
    generator: tuple[tuple[float, ...], ...] = attrs.field(kw_only=True, converter=fields.numbers)
    initial: tuple[float, ...] | None = attrs.field(
        default=None, kw_only=True, converter=attrs.converters.optional(fields.numbers)
    )
    claims: rk.Law = attrs.field(init=False, eq=False, repr=False, alias="pooled")

    @claims.default
    def _pooled(self) -> rk.Law:
        shares = self.stationary * self._rates
        laws = list(dict.fromkeys(law for law, share in zip(self.laws, shares, strict=True) if share))
        weights = [sum(share for law, share in zip(self.laws, shares, strict=True) if law == each) for each in laws]
        return laws[0] if len(laws) == 1 else rk.Mixture(laws, weights=np.array(weights) / math.fsum(weights))

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if (self._initial < 0).any() or abs(self._initial.sum() - 1) > SLACK:
            raise fields.reject(self, "initial", self.initial, "probabilities that sum to 1")

    def __repr__(self) -> str:
        given = {"rates": list(self.rates), "generator": list(map(list, self.generator))}
        options = {"initial": self.initial and list(self.initial), "premium": self._premium, "loading": self._loading}
        words = "".join(f", {name}={value!r}" for name, value in (given | options).items() if value is not None)
        return f"{type(self).__name__}({list(self.laws)!r}{words})"

    @classmethod
    def example(cls, claims: rk.Law) -> Self:
        return cls([claims, claims], rates=[1, 4], generator=[[-0.5, 0.5], [2, -2]], loading=0.4)

    @cached_property
    def _generator(self) -> Array:
        return _checked_generator(_array("generator", self.generator, (len(self.laws),) * 2))

    @cached_property
    def _rates(self) -> Array:
        """Claims that are always 0 are no claims."""
        rates = _array("rates", self.rates, (len(self.laws),))
        if (rates < 0).any():
            raise _fault(f"rates must not be negative, as {rates.min():g} is")
        rates = rates * [law.mean > 0 for law in self.laws]
        if not rates.any():
            raise _fault("some state must have claims, at a positive rate and with a positive mean")
        return rates

    @cached_property
    def _initial(self) -> Array:
        return self.stationary if self.initial is None else _array("initial", self.initial, (len(self.laws),))

    @cached_property
    def stationary(self) -> Array:
        """The long-run share of time in each state."""
        return stationary_law(self._generator)

    @property
    def claim_rate(self) -> float:
        return float(self.stationary @ self._rates)

    @property
    def is_random_walk(self) -> bool:
        return False

    def repriced(self, *, premium: float | None = None, loading: float | None = None) -> Self:
        return attrs.evolve(self, premium=premium, loading=loading)

    def with_claims(self, change: Callable[[rk.Law], rk.Law]) -> Self:
        changed = {law: change(law) for law in dict.fromkeys(self.laws)}
        return attrs.evolve(self, claims=[changed[law] for law in self.laws])

    @cached_property
    def markov_additive(self) -> rk.MarkovAdditive:
        return rk.MarkovAdditive(
            self.laws,
            generator=self._generator,
            rates=np.diag(self._rates),
            restart=np.eye(len(self.laws)),
            initial=self._initial / self._initial.sum(),
            premium=self.premium,
            drift=self.drift,
        )
