"""A table of a function that is costly, and knows its own error."""

from collections.abc import Callable

import attrs
import numpy as np

from ruinkit.numerics import Array, Piecewise, geometric_edges, resolve


def tabulate(function: Callable[[Array], tuple[Array, Array]], first: float, end: float, atol: float) -> Piecewise:
    """Resolve on `[0, end]` a function that knows its own error, and add that error to the table's."""
    seen = []

    def values(x: Array) -> Array:
        value, error = function(x)
        seen.append((x, error))
        return value

    edges = geometric_edges(min(first, end), end)
    table = resolve(values, np.append(edges[edges < 0.9 * end], end), first, atol=atol, spare=200)
    x, errors = map(np.concatenate, zip(*seen, strict=True))
    panel = table.panel(x)
    own = np.bincount(panel, errors, len(table.error)) / np.maximum(np.bincount(panel, minlength=len(table.error)), 1)
    return attrs.evolve(table, error=table.error + own)
