"""Claim laws, and the numerical fallbacks behind the law hooks."""

import ruinkit as rk

from ._atomic import Degenerate, Discrete, Empirical
from ._combined import Limited, Mixture, Scaled
from ._counts import Binomial, NegativeBinomial, Poisson
from ._coverage import Deductible, Layer, LeftTruncated, Shifted
from ._discretise import ruinkit_discretise as ruinkit_discretise
from ._fallbacks import ruinkit_cf_parts as ruinkit_cf_parts
from ._fallbacks import ruinkit_moment as ruinkit_moment
from ._gamma import Erlang, Exponential, Gamma
from ._others import InverseGaussian, Lognormal, Uniform
from ._phase_type import ExponentialMixture, PhaseType
from ._power import ExtremeValuePareto, Pareto, SingleParameterPareto
from ._spliced import Spliced
from ._totals import Compound, Sum
from ._transformed_beta import (
    Burr,
    GeneralisedPareto,
    InverseBurr,
    InverseParalogistic,
    InversePareto,
    Loglogistic,
    Paralogistic,
    TransformedBeta,
)
from ._transformed_gamma import (
    InverseExponential,
    InverseGamma,
    InverseTransformedGamma,
    InverseWeibull,
    Loggamma,
    TransformedGamma,
    Weibull,
)

__all__ = [
    "Binomial",
    "Burr",
    "Compound",
    "Deductible",
    "Degenerate",
    "Discrete",
    "Empirical",
    "Erlang",
    "Exponential",
    "ExponentialMixture",
    "ExtremeValuePareto",
    "Gamma",
    "GeneralisedPareto",
    "InverseBurr",
    "InverseExponential",
    "InverseGamma",
    "InverseGaussian",
    "InverseParalogistic",
    "InversePareto",
    "InverseTransformedGamma",
    "InverseWeibull",
    "Layer",
    "LeftTruncated",
    "Limited",
    "Loggamma",
    "Loglogistic",
    "Lognormal",
    "Mixture",
    "NegativeBinomial",
    "Paralogistic",
    "Pareto",
    "PhaseType",
    "Poisson",
    "Scaled",
    "Shifted",
    "SingleParameterPareto",
    "Spliced",
    "Sum",
    "TransformedBeta",
    "TransformedGamma",
    "Uniform",
    "Weibull",
]


@rk.hookimpl
def ruinkit_laws() -> list[type[rk.Law]]:
    return [globals()[name] for name in __all__]
