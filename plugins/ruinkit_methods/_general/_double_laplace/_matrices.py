"""The double transform of a Markov additive surplus, where a matrix takes the place of the roots."""

from functools import cached_property

import attrs
import numpy as np

from ruinkit.numerics import Array, Bromwich

from ..._shared._markov import Sources, form_of, ruin_transform
from ._transform import DoubleTransform, transform_noise


@attrs.frozen(slots=False, eq=False)
class MatrixTransform(DoubleTransform):
    """It serves the short series only."""

    _of_sf: dict[Bromwich, Array] = attrs.field(init=False, factory=dict)
    _sources: dict[Bromwich, Sources] = attrs.field(init=False, factory=dict)

    @cached_property
    def noise(self) -> float:
        return max(transform_noise(law) for law in form_of(self.query.model).laws if law.mean)

    def whole_table(self, across: Bromwich, down: Bromwich) -> tuple[Array, Array]:
        form, s, delta = form_of(self.query.model), across.nodes - self.tilt.rate, down.nodes + self.tilt.delta
        if across not in self._of_sf:
            self._of_sf[across] = form.sf_transforms(s)
        if down not in self._sources:
            self._sources[down] = Sources.of(form, delta)
        s, of_sf = (np.concatenate([each, each.conj()]) for each in (s, self._of_sf[across]))
        table, rounding = ruin_transform(form, s, of_sf, delta, self._sources[down], self.query.cause, self.noise)
        moved = rounding * np.exp(1j * np.angle(table))
        return (table, moved) if self.is_density else (table / delta, moved / delta)
