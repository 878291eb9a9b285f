"""The bundled schemes that move a law on to a lattice."""

import numpy as np

import ruinkit as rk
from ruinkit import hookimpl
from ruinkit.numerics import EPS, Array

ROUNDING = {"round_down": (1.0, -1), "round_up": (0.0, 1), "nearest": (0.5, -1)}
"""Point j takes what lies below j plus the first number, and the second says on which side of an atom."""
MATCHING = {"mean_preserving": 1, "moment_matching": 2, "moment_matching_3": 3}
"""The number of moments that each scheme keeps."""


@hookimpl(trylast=True)
def ruinkit_discretise(law: rk.Law, step: float, size: int, scheme: str) -> Array:
    if scheme in ROUNDING:
        shift, side = ROUNDING[scheme]
        # The nudge keeps an atom at 0.3 on the lattice point 3 * 0.1.
        above = law.sf((np.arange(size) + shift) * step * (1 + 4 * EPS * side))
        return np.maximum(-np.diff(above, prepend=1.0), 0.0)
    if scheme in MATCHING:
        return _match(law, step, size, MATCHING[scheme])
    known = ", ".join([*ROUNDING, *MATCHING])
    raise rk.InputError(f"scheme must be one of {known}, or one that a plugin adds, not {scheme!r}")


def _match(law: rk.Law, step: float, size: int, count: int) -> Array:
    """Keep `count` moments on each span of `count` steps.

    One moment gives the scheme of De Vylder and Goovaerts, and more give Panjer and Lutek's, whose
    probabilities can be negative. A point gets the mean of its Lagrange polynomial, integrated by parts.
    """
    spans = (size - 1) // count + 1
    moments = law.sf_table(spans * count * step).cell_moments(count * step, spans, count)
    lagrange = np.linalg.inv(np.vander(np.linspace(0, 1, count + 1), increasing=True))
    shares = (lagrange[1:].T * np.arange(1, count + 1)) @ moments
    masses = np.append(1.0, np.zeros(spans * count))
    for offset, share in enumerate(shares):
        masses[offset : offset + spans * count : count] += share
    return np.maximum(masses[:size], 0.0) if count == 1 else masses[:size]
