"""Ultimate ruin where the premium depends on the surplus: one march, far enough for the tail of g to be summed."""

from functools import partial

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array, damped_integrals

from ..._shared._varying_premium import Outline, remainder
from ._march import tabulate

FURTHER = 30.0
"""g is followed so many e-folds past the largest u. The geometric series that ends it adds a digit or more."""
MOST_BREAKS, MOST_PANELS = 8, 1200
"""Of the premium. With more, the lattice is far quicker."""
SLACK, MOST_SLACK = 30.0, 1e6
"""The tolerance is relative to the least value on a panel, but only integrals of g count, and far ones hardly. A light
tail gets none, since there each panel hands its whole error on to the next."""


def _slack(outline: Outline, u: float, x: Array) -> Array:
    past = np.interp(x, outline.x, outline.fall) - outline.fall_at(u)
    return np.minimum(SLACK * np.exp(past.clip(0, FURTHER) / 2), MOST_SLACK)


def varying_ruin(query: rk.Query) -> rk.Answer:
    outline = Outline.of(query.model, float(query.u.max()))
    u = np.maximum(query.u - outline.origin, 0.0)
    end = outline.reach(float(u.max()), FURTHER)
    equation = outline.equation(end, float(u.max())).tilted()
    if len(equation.factor_breaks) > MOST_BREAKS or (equation.factor and len(equation.factor.edges) > MOST_PANELS):
        raise rk.NotApplicableError("the premium has too many jumps or turns in range")
    with np.errstate(all="ignore"):
        g = tabulate(equation, np.ones_like if equation.tilt else partial(_slack, outline, float(u.max())))
    if not np.isfinite(g.error).all():
        raise rk.NotApplicableError("its solution overflows, since the premium falls short over too long a range")
    g = g.on(np.append(g.edges[g.edges < end], end))
    tail = damped_integrals(g, [equation.tilt], [0, 1], gain=1.0, length=equation.length, start=(0.0, 0.0))[0]

    def mass_above(x: Array) -> Array:
        """Up to the end. The second row is its error."""
        return np.array([tail(x), tail.error[tail.panel(x)]]) * np.exp(-equation.tilt * x)

    last, last_error = mass_above(outline.last_steps(end))
    rest = np.array(remainder(-np.diff(last), last_error[:-1]))
    if rest[1] == np.inf:
        raise rk.NotApplicableError("the tail of its solution does not fall, so ruin may be certain")
    mass, mass_error = mass_above(np.zeros(1))[:, 0] + rest
    value, error = (mass_above(np.minimum(u, end)) + rest[:, None]) / (1 + mass)
    # An error in the mass above u is in the total too, so it counts only for the share that lies below u.
    error = error * (1 - value) + value * np.maximum(mass_error / (1 + mass) - error, 0.0)
    rounding = EPS * (4 + tail.panel(u) + equation.tilt * np.minimum(u, end))  # once for each panel that is summed
    error += value * (rounding + outline.origin_error(1 / (1 + mass))) + outline.underflow(end)
    return rk.Answer(np.where(u > end, 0.0, value), np.where(u > end, value + error, error))
