"""The Sparre Andersen model: independent waits of any law between claims.

With premium rate c, and ŵ and f̂ the transforms of the waits and the claims, Lundberg's equation is
`ŵ(δ - c s) f̂(s) = 1`. Phase-type waits give ladder heights for any claims, and phase-type claims give them for
any waits. Either gives the transform of the time of ruin too. With neither, the methods work from the two laws.
"""

import math
from functools import cached_property
from typing import Self

import attrs
import numpy as np

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import Array

from .._diffusing import markov_form, sigma_field
from .._erlang import MAX_SHAPE, ErlangRenewal
from .._roots import log_laplace
from ._discounted import ClaimRoots, WaitRoots
from ._phase_claims import ladder_phases
from ._phase_waits import MAX_PHASES, PhaseWaits


@attrs.frozen
class Renewal(rk.Process):
    """The Sparre Andersen model: independent waits of any law between claims. The first starts at time 0.

    Parameters:
        claims: the law of each claim.
        waits: the law of the time from one claim to the next.
        sigma: the surplus also has so many times a Wiener process.
        premium: the income for each unit of time. Give either this or `loading`.
        loading: the premium over the expected claims, less 1.

    Claims that come once in each unit of time ruin less often than Poisson ones, for which ψ(u) is `0.8 exp(-0.2 u)`.

    >>> model = rk.Renewal(rk.Exponential(rate=1), waits=rk.Degenerate(value=1), loading=0.25)
    >>> rk.ruin_probability(model, [0, 5]).value.round(6)
    array([0.62863 , 0.098169])
    """

    waits: rk.Law = attrs.field(kw_only=True)
    sigma: float = sigma_field()

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.waits, rk.Law) or not 0 < self.waits.mean < math.inf:
            raise fields.reject(self, "waits", self.waits, "a law with a positive, finite mean")
        super().__attrs_post_init__()
        if self.drift == 0 and not self.sigma and self.claims.atoms[1].tolist() == self.waits.atoms[1].tolist() == [1]:
            raise rk.InputError(
                "Renewal: claims must not always equal the premium of a wait, or the surplus never moves"
            )

    @classmethod
    def example(cls, claims: rk.Law) -> Self:
        return cls(claims, waits=rk.ExponentialMixture(weights=[0.25, 0.75], rates=[0.4, 2]), loading=0.25)

    @property
    def claim_rate(self) -> float:
        return 1 / self.waits.mean

    @property
    def is_random_walk(self) -> bool:
        return True

    @property
    def volatility(self) -> float:
        return self.sigma

    @cached_property
    def markov_additive(self) -> rk.MarkovAdditive | None:
        return markov_form(self)

    @cached_property
    def _erlang(self) -> ErlangRenewal | None:
        """The same model as the dedicated process, if the waits are Erlang or exponential."""
        initial, generator = self.waits.phase_type or (np.zeros(1), np.zeros((1, 1)))
        size, rate = len(initial), -generator[0, 0]
        if size > MAX_SHAPE or initial[0] != 1 or (generator != rate * (np.eye(size, k=1) - np.eye(size))).any():
            return None
        return ErlangRenewal(
            self.claims, shape=size, rate=rate, sigma=self.sigma, premium=self._premium, loading=self._loading
        )

    @cached_property
    def _phase_waits(self) -> PhaseWaits | None:
        form = self.waits.phase_type
        usable = not self.sigma and form is not None and len(form[0]) <= MAX_PHASES and abs(form[0].sum() - 1) < 1e-12
        return PhaseWaits(self) if usable else None

    @cached_property
    def _wait_roots(self) -> ErlangRenewal | WaitRoots | None:
        if self.sigma:
            return None
        if self._erlang is not None or self.waits.phase_type is None or len(self.waits.phase_type[0]) > MAX_PHASES:
            return self._erlang
        roots = WaitRoots(self.claims, self.waits, self.premium)
        return roots if roots.is_accurate else None

    @cached_property
    def _claim_roots(self) -> ClaimRoots | None:
        if self.sigma or self.claims.phase_type is None:
            return None
        roots = ClaimRoots(self.claims, self.waits, self.premium)
        return roots if roots.is_accurate else None

    @property
    def poisson_rate(self) -> float | None:
        return None if self._erlang is None else self._erlang.poisson_rate

    def lundberg_function(self, r: float) -> float:
        # Where the diffusion outweighs the premium, the claims alone make it positive.
        net = max(self.premium - self.sigma**2 / 2 * r, 0.0)
        return log_laplace(self.claims, -r) + log_laplace(self.waits, net * r)

    def ladder(self, delta: float = 0.0) -> rk.Ladder | None:
        source = self._erlang or self._phase_waits
        return None if source is None else source.ladder(delta)

    def ladder_phases(self, delta: float = 0.0) -> tuple[Array, float, float] | None:
        return None if self.sigma or self.claims.phase_type is None else ladder_phases(self, delta)

    def lundberg_roots(self, delta: Array) -> Array | None:
        return None if self._wait_roots is None else self._wait_roots.lundberg_roots(delta)

    def ruin_transform(self, delta: Array, roots: Array, s: Array, of_sf: Array, cause: str | None) -> Array | None:
        source = self._wait_roots
        return None if source is None else source.ruin_transform(delta, roots, s, of_sf, cause)

    def ruin_exponentials(self, delta: Array) -> tuple[Array, Array, float] | None:
        return None if self._claim_roots is None else self._claim_roots.ruin_exponentials(delta)

    def penalty_transform(
        self, delta: Array, roots: Array, s: Array, of_sf: Array, of_penalty: Array, at_roots: Array
    ) -> Array | None:
        erlang = self._erlang
        return None if erlang is None else erlang.penalty_transform(delta, roots, s, of_sf, of_penalty, at_roots)

    def gain_cumulants(self, t: Array, order: int) -> Array | None:
        return None if self._erlang is None else self._erlang.gain_cumulants(t, order)
