"""What the first fall below the start adds to each quantity, in Dickson et al. (1995), sections 3 to 6.

Entry n is for the starred model's surplus of n steps. Entry 0 is that model's value itself. x and y are taken
to the nearest lattice point.
"""

from collections.abc import Iterator

import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array

POWERS = ((1,), (0, 1), (0, 1, 2), (0, 1, 6, 6))
"""y to each power, in terms of the binomial coefficients of y over 0, 1, 2 and 3."""


def forcing_terms(query: rk.Query, period: list[Array], step: float, size: int) -> Iterator[tuple[Array, Array]]:
    """Each forcing term, of length `size`, and the points that it serves."""
    # Row i, entry n: the sum over j ≥ n of 1 - H(j) times the binomial coefficient of j - n over i.
    sums = [np.append(period[i - 1][0] + period[i][0], period[i]) for i in range(2, len(period))]
    n, names = np.arange(size), [name for name in ("x", "y", "order") if len(getattr(query, name))]
    for values, points in query.groups(*names) if names else [((), np.arange(len(query.u)))]:
        given = dict(zip(names, values, strict=True))
        if "order" in given:  # (5.2), with the sums taken directly, because the paper's recursion for them is unstable
            order = int(given["order"])
            yield step**order * np.sum([factor * sums[i][n] for i, factor in enumerate(POWERS[order])], 0), points
            continue
        falls = sums[0]
        if "y" in given:  # (4.2)
            y = round(given["y"] / step)
            falls = falls[: len(falls) - y] - falls[y:]
        if "x" in given:  # (6.6) and (6.9)
            x = round(given["x"] / step)
            yield np.where(n < x, falls[n] - falls[x], 0.0), points
        else:
            yield falls[n], points
