"""The digits of the page: three at most, since the claims support no more, and fewer if the numerical error says so."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context

from ..._figures import figure, percent

DIGITS = 3
INTERVAL_DIGITS = 2
"""The ends of an interval come from a few resamples."""


def _rounded(value: float, digits: int, rounding: str = ROUND_HALF_EVEN) -> float:
    return float(Context(digits, rounding).create_decimal(repr(float(value))))


def _written(value: float) -> str:
    return figure(value, is_money=True).replace("-", "−", 1 if value < 0 else 0)


def amount(value: float, error: float = 0.0) -> str:
    """The digits of which the last is right to within one unit, or else the range that the error leaves."""
    for digits in range(DIGITS, 0, -1):
        if not error or (value and 2 * error <= 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)):
            return _written(_rounded(value, digits))
    return between(value - error if value < 0 else max(value - error, 0.0), value + error)


def between(lower: float, upper: float) -> str:
    """A range, with its ends rounded outwards."""
    low = _written(_rounded(lower, INTERVAL_DIGITS, ROUND_FLOOR))
    if upper == math.inf:
        return f"{low} or more, with no upper end"
    high = _written(_rounded(upper, INTERVAL_DIGITS, ROUND_CEILING))
    return low if low == high else f"{low} to {high}"


def share(part: float) -> str:
    return percent(_rounded(part, INTERVAL_DIGITS))


def share_at_most(part: float) -> str:
    return percent(_rounded(part, 1, ROUND_CEILING))
