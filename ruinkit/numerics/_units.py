"""The unit that some amounts share."""

import math
from fractions import Fraction

from ._arrays import Array


def common_unit(amounts: Array, most: int = 10**5) -> float | None:
    """The largest unit of which all the amounts are whole multiples.

    Parameters:
        amounts: in increasing order.
        most: the last amount may be at most so many units.

    Returns:
        The unit, or `None` if there is none as coarse as that.

    >>> rk.numerics.common_unit(np.array([0.5, 1.25, 2.0]))
    0.25
    >>> print(rk.numerics.common_unit(np.array([1.0, np.pi])))
    None
    """
    parts = 1
    for share in (amounts / amounts[-1]).tolist():
        if abs(share * parts - round(share * parts)) > 1e-13 * parts:
            parts = math.lcm(parts, Fraction(share).limit_denominator(most).denominator)
            if parts > most or abs(share * parts - round(share * parts)) > 1e-13 * parts:
                return None
    return float(amounts[-1] / parts)
