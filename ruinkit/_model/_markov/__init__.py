"""Markov additive surpluses: a chain of phases sets the rate and the law of the claims.

That covers claims in regimes, and phase-type waits with a diffusion. With Q the generator, Λ the `rates`, A the
`restart`, c the premium, D = σ² / 2 and Ŝ the transforms of the claims' survival functions, the matrix exponent is

    F(s) = (D s² + c s) I + Q - s Λ diag(Ŝ(s)) A.

`_solvent` factorises `F(s) - δ`, `_tables` turns the left-over factor into a renewal equation, and methods solve it.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from ..._errors import InputError
from ...numerics import Array
from ...numerics._markov import stationary_law
from .._equation import Equation
from .._law import Law
from ._events import Events
from ._solvent import Solvents, solve
from ._tables import equation_of

BLOCK = 2**18
"""The entries of the matrices that are solved at a time."""
LEVEL = 1e-3
"""The least entry of an eigenvector over its largest. Below this, a correction could swamp the small ones."""


def _floats(value: Any) -> Array:
    return np.array(value, float)


def _leading_vector(generator: Array, rest: Array) -> Array:
    """The positive eigenvector of their sum. Fast rates blur it, so Newton's method mends it where it is level enough.

    Its residual takes differences of the vector before it meets the generator, which keeps their digits.
    """
    values, vectors = np.linalg.eig(generator + rest)
    value, vector = values.real.max(), np.abs(vectors[:, values.real.argmax()])
    top = vector.argmax()
    with suppress(np.linalg.LinAlgError):
        for _ in range(2 if vector.min() > LEVEL * vector[top] else 0):
            residual = (generator * (vector - vector[:, None])).sum(1) + rest @ vector - value * vector
            jacobian = generator + rest - value * np.eye(len(vector))
            jacobian[:, top] = -vector  # that entry stays, and its place goes to the eigenvalue
            step = np.linalg.solve(jacobian, residual)
            value, step[top] = value - step[top], 0.0
            vector = np.abs(vector - step)
    return vector


@attrs.frozen(slots=False, eq=False)
class MarkovAdditive:
    """A surplus with a constant premium, whose claims depend on the phase of an irreducible Markov chain.

    A claim is of one of several kinds. A process that gives this as its `markov_additive` gets the solvers and the
    paths of `MarkovModulated`.

    Parameters:
        laws: the law of each kind of claim.
        generator: the rates of all moves of the phase, with those that come at a claim.
        rates: in the phase i, a claim of the kind j comes at the rate `rates[i, j]`.
        restart: after a claim of the kind j, the next phase is drawn from the probabilities `restart[j]`.
        initial: the surplus starts as it does after a claim, whose kind is drawn from these probabilities.
        premium: the income for each unit of time.
        drift: that of the process, which may know it to more digits than the difference of premium and claims has.
        volatility: the factor of the Wiener process in the surplus.

    These are Erlang waits: two phases in a row, of which the second ends in a claim.

    >>> chain = {"generator": [[-2, 2], [2, -2]], "rates": [[0], [2]], "restart": [[1, 0]], "initial": [1]}
    >>> form = rk.MarkovAdditive([rk.Exponential(rate=1)], **chain, premium=1.25, drift=0.25)
    >>> form.stationary, form.claim_rate
    (array([0.5, 0.5]), 1.0)
    """

    laws: Sequence[Law] = attrs.field()
    generator: Array = attrs.field(kw_only=True, converter=_floats)
    rates: Array = attrs.field(kw_only=True, converter=_floats)
    restart: Array = attrs.field(kw_only=True, converter=_floats)
    initial: Array = attrs.field(kw_only=True, converter=_floats)
    premium: float = attrs.field(kw_only=True)
    drift: float = attrs.field(kw_only=True)
    volatility: float = attrs.field(kw_only=True, default=0.0)

    @cached_property
    def kinds(self) -> list[int]:
        """The kinds of claim that come at all."""
        return np.flatnonzero(self.rates.any(0)).tolist()

    def __attrs_post_init__(self) -> None:
        phases, kinds = len(self.generator), len(self.laws)
        wanted = {
            "generator": (phases, phases),
            "rates": (phases, kinds),
            "restart": (kinds, phases),
            "initial": (kinds,),
        }
        for name, shape in wanted.items():
            if getattr(self, name).shape != shape:
                raise InputError(f"MarkovAdditive: {name} must have the shape {shape}, not {getattr(self, name).shape}")

    @cached_property
    def stationary(self) -> Array:
        """The long-run share of time in each phase."""
        return stationary_law(self.generator)

    @cached_property
    def claim_rate(self) -> float:
        """The mean number of claims per unit of time, in the long run."""
        return float((self.stationary @ self.rates).sum())

    @cached_property
    def scale(self) -> float:
        """A typical size of a claim."""
        shares = self.stationary @ self.rates / self.claim_rate
        return sum(share * law.typical_size for share, law in zip(shares.tolist(), self.laws, strict=True) if share)

    @cached_property
    def events(self) -> Events:
        """Its claims and changes of phase, for simulation."""
        return Events(self)

    def sf_transforms(self, s: Array) -> Array:
        """Each law's `sf_transform`, along a last axis. It is 0 for a kind of claim that never comes."""
        found = {law: law.sf_transform(s) for law in {self.laws[kind] for kind in self.kinds}}
        return np.stack([found.get(law, np.zeros(s.shape)) for law in self.laws], axis=-1)

    def resolvent(self, s: Array, of_sf: Array, delta: Array) -> Iterator[tuple[slice, Array]]:
        """The first phase's law times `(F(s) - δ)⁻¹`, by s, δ and phase. It comes for a slice of s at a time.

        `of_sf` is `sf_transforms(s)`. The basis has the generator's null vectors in it, so that they are not rounded.
        """
        count, usual = len(self.generator), int(self.stationary.argmax())
        basis, inverse = np.eye(count) - self.stationary, np.eye(count) - np.eye(count)[usual]
        basis[:, usual], inverse[usual] = 1, self.stationary
        generator = inverse @ self.generator @ basis
        generator[usual] = generator[:, usual] = 0
        first, step = self.initial @ self.restart @ basis, max(BLOCK // (len(delta) * count**2), 1)
        for part in (slice(start, start + step) for start in range(0, len(s), step)):
            exponents = generator + s[part, None, None] * (inverse @ self._slope(s[part], of_sf[part]) @ basis)
            shifted = exponents.mT[:, None] - delta[:, None, None] * np.eye(count)
            yield part, np.linalg.solve(shifted, first) @ inverse

    def _slope(self, s: Array, of_sf: Array) -> Array:
        """`(F(s) - Q) / s`."""
        own = (self.volatility**2 / 2 * s + self.premium)[:, None, None] * np.eye(len(self.generator))
        return own - (self.rates * of_sf[:, None]) @ self.restart

    def growth(self, r: float) -> tuple[float, Array]:
        """The rate at which `E[exp(-r U(t))]` grows with t, over r, and the factor that each first phase brings.

        They are the largest eigenvalue of `F(-r)` and its eigenvector. Taken against the stationary law, the generator
        drops out of that eigenvalue, so fast switching costs it no digits.
        """
        s = np.array([-r])
        of_sf = self.sf_transforms(s).real
        if not np.isfinite(of_sf).all():
            return math.inf, np.ones(len(self.generator))
        slope = self._slope(s, of_sf)[0]
        vector = _leading_vector(self.generator, -r * slope)
        return -float(self.stationary @ slope @ vector / (self.stationary @ vector)), vector

    def solvents(self, delta: Array) -> Solvents:
        """The factorisation of `F(s) - δ` for each δ, which is 0 or has a positive real part."""
        return self._undiscounted if delta.tolist() == [0] else solve(self, delta)

    @cached_property
    def _undiscounted(self) -> Solvents:
        return solve(self, np.zeros(1))

    def equation(self, upto: float, delta: float = 0.0, cause: str | None = None) -> Equation:
        """The renewal equation of `E[exp(-δT)]` after a claim of each kind. With several, it has `kernels`."""
        return equation_of(self, delta, cause, upto)
