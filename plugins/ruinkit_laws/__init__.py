"""Claim laws, and the numerical fallbacks behind the law hooks."""

import ruinkit as rk

from ._atomic import Degenerate, Discrete, Empirical
from ._combined import Limited, Mixture, Scaled
from ._discretise import ruinkit_discretise as ruinkit_discretise
from ._fallbacks import ruinkit_cf_parts as ruinkit_cf_parts
from ._fallbacks import ruinkit_moment as ruinkit_moment
from ._gamma import Erlang, Exponential, Gamma
from ._others import InverseGaussian, Lognormal, Uniform, Weibull
from ._phase_type import ExponentialMixture, PhaseType
from ._power import Burr, Pareto, SingleParameterPareto

__all__ = [
    "Burr",
    "Degenerate",
    "Discrete",
    "Empirical",
    "Erlang",
    "Exponential",
    "ExponentialMixture",
    "Gamma",
    "InverseGaussian",
    "Limited",
    "Lognormal",
    "Mixture",
    "Pareto",
    "PhaseType",
    "Scaled",
    "SingleParameterPareto",
    "Uniform",
    "Weibull",
]


@rk.hookimpl
def ruinkit_laws() -> list[type[rk.Law]]:
    return [globals()[name] for name in __all__]
