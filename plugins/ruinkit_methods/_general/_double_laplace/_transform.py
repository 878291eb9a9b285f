"""The double transform as a table, with a row for each s and a column for each δ."""

from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array, Bromwich

from ..._shared._transforms import Ripples
from ._penalties import Penalty
from ._tilt import Tilt

NUDGE = 1e-11
"""The relative change in its inputs by which the table's condition number is found."""


def transform_noise(claims: rk.Law) -> float:
    """The relative rounding of the claims' transform, which shows between points that are all but equal."""
    probes = claims.sf_transform((1 + 1e-10 * np.arange(12)) * (1 + 1j) / claims.typical_size / 10)
    return max(float(np.abs(np.diff(probes, 2) / probes[0]).max()) / 2, EPS)


class Rows(NamedTuple):
    s: Array
    of_sf: Array
    of_penalty: Array

    def at(self, chosen: Array | slice) -> "Rows":
        return Rows(*(each[chosen] for each in self))

    def with_conjugates(self) -> "Rows":
        return Rows(*(np.concatenate([each, each.conj()]) for each in self))


class Columns(NamedTuple):
    delta: Array
    roots: Array
    penalty_at_roots: Array

    def at(self, chosen: Array) -> "Columns":
        return Columns(*(each[chosen] for each in self))

    def with_conjugates(self) -> "Columns":
        return Columns(*(np.concatenate([each, each.conj()]) for each in self))


@attrs.frozen(slots=False, eq=False)
class DoubleTransform:
    query: rk.Query
    ripples: Ripples
    penalty: Penalty | None
    tilt: Tilt = Tilt()
    _rows: dict[Bromwich, Rows] = attrs.field(init=False, factory=dict)
    _columns: dict[Bromwich, Columns] = attrs.field(init=False, factory=dict)

    @property
    def is_density(self) -> bool:
        return self.query.quantity == "ruin_time_pdf"

    def size(self, u: Array, t: Array) -> float:
        """The scale of what is inverted, against which absolute errors are judged."""
        if self.penalty:
            return self.penalty.size(self.query.model, u.max(), t.max())
        return 1 / t.max() if self.is_density else 1.0

    @cached_property
    def noise(self) -> float:
        return transform_noise(self.query.model.claims)

    def rows(self, series: Bromwich) -> Rows:
        if series not in self._rows:
            s = series.nodes - self.tilt.rate
            of_sf = self.query.model.claims.sf_transform(s)
            self._rows[series] = Rows(s, of_sf, self.penalty.transform(s) if self.penalty else of_sf)
        return self._rows[series]

    def columns(self, series: Bromwich) -> Columns:
        if series not in self._columns:
            delta = series.nodes + self.tilt.delta
            roots = self.query.model.lundberg_roots(delta)
            if roots is None or not np.isfinite(roots).all():
                raise rk.NotApplicableError("a root of Lundberg's equation was not found")
            at_roots = self.penalty.transform(roots.ravel()).reshape(roots.shape) if self.penalty else roots
            self._columns[series] = Columns(delta, roots, at_roots)
        return self._columns[series]

    def table(self, rows: Rows, columns: Columns) -> Array:
        model, given = self.query.model, (columns.delta, columns.roots, rows.s, rows.of_sf)
        with np.errstate(all="ignore"):
            if self.penalty is None:
                table = model.ruin_transform(*given, self.query.cause)
            else:
                table = model.penalty_transform(*given, rows.of_penalty, columns.penalty_at_roots)
                if table is not None and model.volatility and self.penalty.at_oscillation:
                    table = table + model.ruin_transform(*given, "oscillation")
        if table is None or not np.isfinite(table).all():
            raise rk.NotApplicableError("its transform is not finite on the contour")
        return table if self.is_density else table * (1 / columns.delta)

    def rounding(self, rows: Rows, columns: Columns, table: Array, noise: float) -> Array:
        """How far this relative `noise` in the claims' transform moves the table, which shows every cancellation."""
        turns = np.exp(2j * np.arange(columns.roots.shape[1]) ** 2)  # the roots do not round alike
        rows = rows._replace(of_sf=rows.of_sf * (1 + NUDGE))
        # Each δ's roots are rounded too, which matters next to them. They move across the other change, not against it.
        # Under a small drift the least root is ill-conditioned: terms of the size c ρ cancel to δ.
        sizes = np.abs(columns.roots)
        condition = (self.query.model.premium * sizes / np.abs(columns.delta[:, None])).clip(1, 1e8)
        condition[sizes > sizes.min(1, keepdims=True)] = 1
        across = 2j * NUDGE * condition * (-1.0) ** np.arange(len(columns.delta))[:, None]
        columns = Columns(
            columns.delta, columns.roots * (1 + across), columns.penalty_at_roots * (1 + 1j * NUDGE * turns)
        )
        return (self.table(rows, columns) - table) * (noise / NUDGE)

    def whole_table(self, across: Bromwich, down: Bromwich) -> tuple[Array, Array]:
        """The table on two series, with the conjugates of the first, and its `rounding`."""
        rows, columns = self.rows(across).with_conjugates(), self.columns(down)
        table = self.table(rows, columns)
        return table, self.rounding(rows, columns, table, self.noise)

    @staticmethod
    def variance(table: Array, moved: Array, weights: Array) -> Array:
        """Of each row's sums with `weights`, where `moved` is the table's `rounding`.

        The noise of the claims' transform is shared along a row. That of the roots and of the formula is not.
        """
        return np.abs(moved @ weights) ** 2 + (np.abs(moved) ** 2 + np.abs(2 * EPS * table) ** 2) @ np.abs(weights) ** 2

    def aliasing(self, series: Bromwich, size: float, value: Array) -> Array:
        """What the two series fold back from a period further out, and the error of a penalty's own table."""
        grows = self.is_density or self.penalty is not None
        folded = np.exp(-series.damping) * (2 * size + (np.abs(value) if grows else 0))
        return folded + (self.penalty.relative_error() * np.abs(value) if self.penalty else 0.0)
