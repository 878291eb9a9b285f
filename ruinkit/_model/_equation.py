"""The defective renewal equation `m = z + k * m`, which every infinite-horizon quantity solves.

The process gives the kernel k, the quantity gives the forcing term z, and a method solves it.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Self

import attrs
import numpy as np

from ..numerics import EPS, TINY, Array, Piecewise, damped_integrals, geometric_edges, unit_mass_tilt, with_found_jumps
from ..numerics._algebra import scaled
from ._heights import claims_table, height_density, height_survival, steepest_width
from ._ladder import Ladder
from ._penalties import Penalty, Tables

SHARING = 4
UNDERFLOW = 640.0
"""So many e-folds down, a solution is as good as zero."""


@attrs.frozen(eq=False)
class Equation:
    """The renewal equation `m = z + k * m`, with one kernel k and several forcing terms z.

    `Query.equations` makes it, and a method solves it.

    Attributes:
        kernel: k, as a table.
        forcings: a table for each forcing term.
        upto: the tables cover at least `[0, upto]`.
        scale: a typical size of a claim.
        length: the width of the steepest feature that can matter to a relative error.
        kernel_breaks: where the kernel is not smooth.
        forcing_breaks: where the forcing terms are not smooth.
        tilt: the solutions of this equation are `exp(tilt u)` times those that were asked for.
        factor: if there is one, the left side is its product with m. Only a premium that depends on the surplus
            brings one.
        factor_breaks: where the factor is not smooth.
        kernels: if it is a system, the rows of its matrix, on the mesh of `kernel`, which is their sum. `forcings`
            are then the entries of one forcing term. Only claims in regimes bring one.

    The solution here is `ψ(u) = 0.8 exp(-0.2 u)`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> ((equation, points),) = rk.Query(model, "ruin", u=[0, 5]).equations()
    >>> rk.Collocation().tabulate(equation)(np.array([0.0, 5.0])).round(6)
    array([0.8     , 0.294304])
    """

    kernel: Piecewise
    forcings: tuple[Piecewise, ...]
    upto: float
    scale: float
    length: float
    kernel_breaks: Array
    forcing_breaks: Array
    tilt: float = 0.0
    factor: Piecewise | None = None
    factor_breaks: Array = attrs.field(factory=lambda: np.empty(0))
    kernels: tuple[tuple[Piecewise, ...], ...] = ()

    def tilted(self) -> Self:
        """The equation for `exp(r u) m(u)`, which is level where m falls exponentially.

        Its `upto` is less than ours if m underflows before that. With a heavy tail, it is this equation.
        """
        if self.tilt:
            return self
        x, masses = self.kernel.nodes()[0], _masses(self.kernel)
        if self.factor is not None:  # m then falls at no one rate, and the median leaves it the least to do
            masses /= np.median(self.factor(np.linspace(0, self.upto, 33)))
        rate, upto = (
            _system_tilt(self.kernels) if self.kernels else unit_mass_tilt(x.ravel(), masses.ravel()),
            self.upto,
        )
        if rate * upto < 4:
            return self
        lifted = np.exp(np.log(masses + TINY * 1e-20) + np.minimum(rate * x, UNDERFLOW))
        if lifted[x > min(upto, UNDERFLOW / rate) / 2].sum() > 0.01:
            return self
        if self.factor is not None:  # a tilted m may still fall, so its end cannot be cut
            rate = min(rate, UNDERFLOW / upto)
        upto = min(upto, UNDERFLOW / rate)
        kernel, *forcings = (_lift(table, rate, upto) for table in (self.kernel, *self.forcings))
        kernel = kernel if self.factor is not None or self.kernels else _trim(kernel)
        kernels = tuple(tuple(_times_exponential(each.on(kernel.edges), rate) for each in row) for row in self.kernels)
        return attrs.evolve(self, kernel=kernel, forcings=tuple(forcings), upto=upto, tilt=rate, kernels=kernels)


def _masses(kernel: Piecewise) -> Array:
    """At its nodes, where they stand clear of its error."""
    masses = np.maximum(kernel.values() * kernel.nodes()[1], 0.0)
    masses[:, kernel.error * kernel.widths > 0.1 * masses.sum(0)] = 0
    return masses


def _system_tilt(kernels: Sequence[Sequence[Piecewise]]) -> float:
    """The r at which the largest eigenvalue of the tilted masses is 1. That of a diagonal entry is no less."""
    x, masses = kernels[0][0].nodes()[0].ravel(), np.array([[_masses(each).ravel() for each in row] for row in kernels])
    high = min(unit_mass_tilt(x, masses[i, i], UNDERFLOW / x.min()) or math.inf for i in range(len(masses)))
    low, high, logs = 0.0, min(high, UNDERFLOW / x.min()), np.log(masses.max((0, 1)) + TINY * 1e-20)
    shares = masses / np.exp(logs)
    for _ in range(50):
        middle = (low + high) / 2
        tilted = shares @ np.exp(np.minimum(logs + middle * x, 300))
        low, high = (middle, high) if np.abs(np.linalg.eigvals(tilted)).max() < 1 else (low, middle)
    return low


def _times_exponential(table: Piecewise, rate: float) -> Piecewise:
    return table.times(lambda x: np.exp(rate * x))


def _lift(table: Piecewise, rate: float, upto: float) -> Piecewise:
    """`exp(rate x)` times the table, on panels narrow enough for that factor wherever it is not zero."""
    edges = np.append(table.edges[table.edges < upto], upto)
    live = np.flatnonzero(np.abs(table.coefficients[0]) + table.error > 0)
    end = min(table.edges[live[-1] + 1], upto) if len(live) else 0.0
    step = 2.0 ** math.floor(math.log2((5 if table.order > 10 else 0.25 if table.order > 6 else 0.01) / rate))
    grid = np.arange(0, end, step)
    grid = grid[table.widths[table.panel(grid)] > step]
    return _times_exponential(table.on(np.union1d(edges, grid)), rate)


def _trim(kernel: Piecewise) -> Piecewise:
    """Merge into one panel of zeros the end of a tilted kernel that adds nothing to its mass of 1."""
    later = np.cumsum(((np.abs(kernel.coefficients).sum(0) + kernel.error) * kernel.widths)[::-1])[::-1]
    keep = int((later > 1e-18).sum())
    if keep >= len(later) - 1:
        return kernel
    edges = np.append(kernel.edges[: keep + 1], kernel.edges[-1])
    coefficients = np.column_stack([kernel.coefficients[:, :keep], np.zeros(kernel.order)])
    return Piecewise(edges, coefficients, np.append(kernel.error[:keep], later[keep] / (edges[-1] - edges[-2])))


def with_creep(
    ladder: Ladder, table: Piecewise, at_zero: tuple[float, float], upto: float, tilt: float = 0.0
) -> Piecewise:
    """Convolve with the exponential part of a ladder height, and add `at_zero exp(-creep u)`.

    `at_zero` is a value and its error. The table and the result are both multiplied by `exp(tilt u)`.
    """
    table = table.upto(upto)
    if not ladder.creep:
        return table
    layer = geometric_edges(2.0 ** math.floor(-math.log2(ladder.creep)), 64 / ladder.creep)
    table = table.on(np.union1d(table.edges, layer[layer < table.edges[-1]]))
    options = {"gain": ladder.creep, "length": steepest_width(ladder)}
    return damped_integrals(table, [ladder.creep - tilt], [0, 1], start=at_zero, forward=True, **options)[0]


def _mass_error(ladder: Ladder, survival: Piecewise) -> float:
    """The mass is known twice, so a mean or a root that does not fit the survival function shows here."""
    mass = float(survival.coefficients[::2, 0].sum() - survival.coefficients[1::2, 0].sum())
    misfit = abs(mass - 1 + ladder.defect) - ladder.relative_error * ladder.defect - EPS
    return ladder.relative_error + max(misfit, 0.0) / mass


def shared_tables(ladder: Ladder, upto: float, reach: float) -> tuple[Tables, float]:
    """Those for equations on `[0, upto]` that look as far as `reach`, and the relative error of the kernel's mass."""
    sf = claims_table(ladder, reach)
    known = with_found_jumps(ladder.claims.breaks, sf)
    tables = Tables(ladder, upto, sf, height_density(ladder, sf)[0], height_survival(ladder, sf), known)
    return tables, _mass_error(ladder, tables.survival)


def build(ladder: Ladder, penalties: Sequence[Penalty], upto: float) -> Iterator[Equation]:
    """Equations whose forcing terms are those of `penalties`, in their order. They share one kernel."""
    upto = max(upto, ladder.scale / 1024)
    tables, mass_error = shared_tables(ladder, upto, max(each.reach(upto) for each in penalties))
    known = tables.breaks
    kernel = scaled(with_creep(ladder, tables.heights, (0.0, 0.0), upto), 1.0, mass_error)
    # Forcing terms share a mesh, which each one's own breaks make finer for all.
    size = SHARING if any(len(each.breaks(known)) for each in penalties) else 8 * SHARING
    for start in range(0, len(penalties), size):
        group = penalties[start : start + size]
        forcings = [
            scaled(
                with_creep(ladder, each.on_claim(tables), (each.on_oscillation() if ladder.creep else 0.0, 0.0), upto),
                1,
                mass_error,
            )
            for each in group
        ]
        own = np.unique(np.concatenate([known, *(each.breaks(known) for each in group)]))
        yield Equation(kernel, tuple(forcings), upto, ladder.scale, steepest_width(ladder), known, own)
