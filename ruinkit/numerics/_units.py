"""The unit that some amounts share."""

import math
from fractions import Fraction

from ._arrays import Array


def common_unit(amounts: Array, most: int = 10**5) -> float | None:
    """The largest unit of which all the increasing amounts are whole multiples, if the last is `most` of it or less."""
    parts = 1
    for share in (amounts / amounts[-1]).tolist():
        if abs(share * parts - round(share * parts)) > 1e-13 * parts:
            parts = math.lcm(parts, Fraction(share).limit_denominator(most).denominator)
            if parts > most or abs(share * parts - round(share * parts)) > 1e-13 * parts:
                return None
    return float(amounts[-1] / parts)
