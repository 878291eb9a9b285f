"""The renewal equation `m = z + k * m` of a Markov additive surplus, with a matrix for its kernel.

m has an entry for each kind of claim: its value just after one. Column j of the kernel is `A T(Λⱼ fⱼ) / c`, and z is
the sum of the same with Sⱼ in place of fⱼ. A diffusion turns the division by c into a convolution with
`exp(-(R + c / D) x) / D`, and ruin by oscillation adds `A exp(-(R + c / D) u) 1` to z.
"""

import math
from functools import reduce
from operator import add
from typing import TYPE_CHECKING

import numpy as np

from ...numerics import EPS, Array, geometric_edges, with_found_jumps
from ...numerics._coupled import Coupled, coupled_integrals
from .._equation import Equation
from .._heights import FORGET
from ._operator import Operator, steepest_width
from ._solvent import has_zero_root

if TYPE_CHECKING:
    from . import MarkovAdditive


def _after_claims(
    form: "MarkovAdditive", matrix: Array, matrix_error: float, table: Coupled, creeping: float
) -> Coupled:
    """From a function for each phase to one for each kind of claim, by way of the premium and the diffusion."""
    if not form.volatility:
        return table.mixed(form.restart / form.premium)
    half_variance, identity = form.volatility**2 / 2, np.eye(len(matrix))
    creep = matrix + form.premium / half_variance * identity
    fastest, slowest = np.abs(creep).max(), form.premium / half_variance
    layer = geometric_edges(2.0 ** math.floor(-math.log2(fastest)), 64 / slowest)
    table = table.on(np.union1d(table.edges, layer[layer < table.edges[-1]])).mixed(identity / half_variance)
    found = coupled_integrals(table, creep, steepest_width(form), start=np.full(len(matrix), creeping))
    # An error in the rates of creeping counts over the way that has been crept, which is seldom many times its mean.
    way = np.minimum(found.edges[1:], FORGET / slowest) + 1 / slowest
    return found.mixed(form.restart).blurred((matrix_error + EPS * fastest) * way)


def equation_of(form: "MarkovAdditive", delta: float, cause: str | None, upto: float) -> Equation:
    upto = max(upto, form.scale / 1024)
    end = 2.0 ** math.ceil(math.log2(upto))
    matrix, heights, matrix_error, errors = (each[0] for each in form.solvents(np.array([delta])))
    operator, kinds = Operator(form, matrix, has_zero_root(form, delta)), form.kinds
    columns, forcings, breaks = {}, [], np.empty(0)
    for kind in kinds:
        law, (density, survival) = form.laws[kind], operator.tables(kind, end)
        # H is known twice, so a mean or a root that does not fit the survival function shows here.
        error = max(errors[kind], np.abs(survival.at_zero() - heights[:, kind]).max()) / heights[:, kind].max()
        columns[kind] = _after_claims(form, matrix, matrix_error, density.blurred(error), 0.0)
        forcings.append(survival.blurred(error))
        breaks = np.union1d(breaks, with_found_jumps(law.breaks, law.sf_table(end)))
    by_claim = reduce(add, forcings).mixed(np.eye(len(matrix)) * (cause != "oscillation"))
    forcing = _after_claims(form, matrix, matrix_error, by_claim, float(cause != "claim"))

    edges = reduce(np.union1d, (each.edges for each in columns.values()))
    none = columns[kinds[0]].mixed(np.zeros((len(form.laws),) * 2))
    by_column = [columns.get(kind, none).on(edges).tables() for kind in range(len(form.laws))]
    kernels = tuple(zip(*by_column, strict=True))
    (whole,) = reduce(add, columns.values()).mixed(np.ones((1, len(form.laws)))).tables()
    return Equation(
        whole,
        forcing.tables(),
        upto,
        form.scale,
        steepest_width(form),
        breaks,
        breaks,
        kernels=kernels if len(kernels) > 1 else (),
    )
