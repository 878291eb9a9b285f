"""Each infinite-horizon quantity as a penalty that falls due at ruin."""

from collections.abc import Callable

import attrs
import numpy as np

from .numerics import Array


@attrs.frozen(eq=False)
class Penalty:
    """A penalty w(x, y) on the surplus x before ruin and the deficit y, averaged over the claim.

    `expected` is `ω(x) = ∫₀^∞ w(x, y) f(x + y) dy`. If it is None, w is the constant `on_claim`.
    """

    on_oscillation: float
    on_claim: float = 1.0
    expected: Callable[[Array], Array] | None = None
    rest: Callable[[float], tuple[float, float]] = lambda x: (0.0, 0.0)
    """The integral of `expected` above a point, and its error."""
    breaks: Array = attrs.field(factory=lambda: np.empty(0))


def for_cause(cause: str | None) -> Penalty:
    return Penalty(on_oscillation=float(cause != "claim"), on_claim=float(cause != "oscillation"))
