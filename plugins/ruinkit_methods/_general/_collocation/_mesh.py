"""The panels with which a solution starts, before it is refined."""

from itertools import chain

import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array, geometric_edges

from ._basis import GAUSS, INSIDE

MAX_SUMS = 150
MOST_LAYERS = 8
GENERATIONS = 14
"""Each sum with a further break makes a kink smoother, so that after so many it no longer shows."""


def first_edge(equation: rk.Equation, tolerance: float) -> float:
    """The widest power of two up to which one polynomial matches every forcing term."""
    widest = 2.0 ** np.floor(np.log2(min(equation.scale, equation.upto)))
    finest = min(table.edges[1] for table in (equation.kernel, *equation.forcings))
    if finest >= widest / 16:
        return float(widest / 2)
    candidates = np.ldexp(widest, -np.arange(1, int(np.log2(widest / finest)) + 2))
    good = np.ones(len(candidates), bool)
    for forcing in equation.forcings:
        values = forcing(INSIDE[:, None] * candidates)
        size = np.abs(values).max(0)
        good &= 16 * np.abs(GAUSS.fit(values)[-2:]).sum(0) <= tolerance * size + 16 * forcing.error[0]
    return float(candidates[min(np.flatnonzero(~good).max(initial=-1) + 1, len(good) - 1)])


def _generations(equation: rk.Equation, steps: Array) -> int:
    """Where the kernel has kinks but no jumps, each sum gains two derivatives and not one."""
    if not len(steps):
        return 0
    for kernel in chain([equation.kernel], *equation.kernels):
        jumps = np.abs(kernel(steps * (1 + 1e-12)) - kernel(steps * (1 - 1e-12)))
        if (jumps > 1e-9 * np.abs(kernel(steps * 0.99))).any():
            return GENERATIONS
    return GENERATIONS // 2


def kinks(equation: rk.Equation) -> Array:
    """Where the solution is not smooth: at the forcing terms' breaks, plus any sum of the kernel's."""
    steps = equation.kernel_breaks[equation.kernel_breaks < equation.upto]
    found = fresh = equation.forcing_breaks[equation.forcing_breaks < equation.upto]
    for _ in range(_generations(equation, steps)):
        sums = np.unique(fresh[:, None] + steps)
        sums = sums[(np.diff(sums, prepend=0) > 1e-13 * sums) & (sums < equation.upto)]
        fresh = sums[found.searchsorted(sums * (1 - 1e-13)) == found.searchsorted(sums * (1 + 1e-13))]
        if not len(fresh) or len(found) + len(fresh) > MAX_SUMS:
            break
        found = np.union1d(found, fresh)
    return found


def of_factor(equation: rk.Equation) -> Array:
    """The factor's own edges, so that no feature of it falls between the nodes.

    After one of its breaks the solution settles as it does after 0, so the panels there start as narrow again.
    """
    if equation.factor is None:
        return np.empty(0)
    layers = (start + geometric_edges(equation.scale, start)[1:-1] for start in equation.factor_breaks[:MOST_LAYERS])
    return np.concatenate([equation.factor.edges, *layers])


def initial_edges(equation: rk.Equation, tolerance: float) -> Array:
    edges = geometric_edges(
        first_edge(equation, tolerance), equation.upto, np.union1d(kinks(equation), of_factor(equation))
    )
    end = min(table.edges[-1] for table in (equation.kernel, *equation.forcings))
    return np.append(edges[edges < min(end, equation.upto) * (1 - 1e-9)], min(edges[-1], end))
