"""Numbers as people read them: thousands separators, and the digits that an error or an interval supports.

A number's `places` are those after the point. They are negative if it is rounded to tens or more.
"""

import math
from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

USUAL_DIGITS = 6
"""For a number whose error is not known. Money has as many, or else its cents."""
MOST_DIGITS = 12
DOUBTFUL_DIGITS = 2
"""An interval, or an error in money, is shown to so many digits, and its value to the same places."""
PLAIN = (1e-4, 1e15)
"""Between these sizes a number has no exponent."""
PLAIN_MONEY = (1e-20, 1e24)
"""Money beyond these is in no currency, and nobody could count its zeros."""
EVERY_FLOAT = Context(prec=700)
"""Room for the largest float at the places of the smallest."""


def _places(size: float, digits: int) -> int:
    """The places that give a number of this size so many digits."""
    return digits - 1 - Decimal(repr(float(size))).adjusted()


def _money_places(amount: float) -> int:
    return min(max(_places(amount, USUAL_DIGITS), 2), _places(amount, 15))


def _written(number: float, places: int, is_money: bool, rounding: str = ROUND_HALF_EVEN) -> str:
    if not math.isfinite(number):
        return str(float(number))
    rounded = Decimal(repr(float(number))).quantize(Decimal(f"1e{-places}"), rounding, EVERY_FLOAT)
    least, most = PLAIN_MONEY if is_money else PLAIN
    if not rounded:
        return f"{0:.{places}f}" if 0 < places <= _places(least, DOUBTFUL_DIGITS) else "0"
    if least <= abs(float(rounded)) < most:
        return f"{rounded:,f}"
    digits, _, exponent = f"{rounded:e}".partition("e")
    return f"{digits}e{int(exponent):+03d}"


def _trimmed(text: str) -> str:
    digits, mark, exponent = text.partition("e")
    return (digits.rstrip("0").rstrip(".") if "." in digits else digits) + mark + exponent


def figure(number: float, digits: int = USUAL_DIGITS, *, is_money: bool = False) -> str:
    """A number to so many digits, with no zeros at the end of its fraction. Its whole part is kept whole."""
    places = _places(number, digits)
    return _trimmed(_written(number, max(places, 0) if abs(number) < PLAIN[1] else places, is_money))


def money(amount: float) -> str:
    """An amount to its cents, or to six digits if that is finer.

    >>> money(1234567.891), money(2e9), money(0.00001234)
    ('1,234,567.89', '2,000,000,000', '0.00001234')
    """
    places = _money_places(amount)
    text = _written(amount, places, is_money=True)
    return text.removesuffix(".00") if places == 2 else _trimmed(text)


def percent(share: float) -> str:
    return f"{figure(100 * share, MOST_DIGITS)}%"


def labels(numbers: Iterable[float], *, is_money: bool = False) -> dict[float, str]:
    """A text for each value of an argument. One that was typed is whole, and no two look alike if 12 digits differ."""
    whole = {each: figure(each, MOST_DIGITS, is_money=is_money) for each in numbers}
    short = money if is_money else figure
    texts = {each: text if float(text.replace(",", "")) == each else short(each) for each, text in whole.items()}
    return texts if len(set(texts.values())) == len(set(whole.values())) else whole


def _doubt(value: float, error: float | None, ends: list[float]) -> float:
    """The distance that sets the places; 0 if none does. An infinite end leaves that to the other one."""
    distances = [abs(end - value) for end in ends] if error is not None else []
    found = [each for each in distances if 0 < each < math.inf] or [error or 0.0]
    return max(found) if max(found) < math.inf else 0.0


def _estimate_places(value: float, error: float | None, ends: list[float], is_money: bool) -> int:
    sizes = [abs(each) for each in (value, *ends) if 0 < abs(each) < math.inf]
    doubt = _doubt(value, error, ends)
    size = sizes[0] if sizes else doubt or 1.0
    finest = _money_places(size) if is_money else _places(size, USUAL_DIGITS if error is None else MOST_DIGITS)
    if not doubt:
        return finest
    supported = _places(doubt, DOUBTFUL_DIGITS if ends or is_money else 1)
    # A lopsided interval must not round its value or its near end away, unless that end is next to nothing.
    least = _places(max(min(sizes, default=size), size / 10), DOUBTFUL_DIGITS)
    return min(max(supported, least), finest)


def _error_text(error: float, places: int, is_money: bool, has_ends: bool) -> str:
    if not error:
        return "0"
    if is_money and error < 10.0**-places:
        return "<" + _written(10.0**-places, places, is_money)
    if is_money or (has_ends and error >= 10.0**-places):
        return _written(error, places, is_money, ROUND_CEILING)
    raised = _written(error, _places(error, DOUBTFUL_DIGITS), is_money, ROUND_CEILING)
    return raised if error >= 1 else f"{float(raised):.1e}"


def estimate(
    value: float,
    error: float | None = None,
    lower: float | None = None,
    upper: float | None = None,
    *,
    is_money: bool = False,
) -> dict[str, str]:
    """The texts of those that are given, by name. The value and the ends have the same places, and ends round outwards.

    >>> estimate(1834.56, 261.19, 1573.3665, 2051.2, is_money=True)
    {'value': '1,830', 'error': '270', 'lower': '1,570', 'upper': '2,060'}
    """
    ends = [end for end in (lower, upper) if end is not None]
    places = _estimate_places(value, error, ends, is_money)
    texts = {"value": _written(value, places, is_money)}
    if error is not None:
        texts["error"] = _error_text(error, places, is_money, bool(ends))
    if lower is not None:
        texts["lower"] = _written(lower, places, is_money, ROUND_FLOOR)
    if upper is not None:
        texts["upper"] = _written(upper, places, is_money, ROUND_CEILING)
    if not error and all(end == value for end in ends) and float(texts["value"].replace(",", "")) == value:
        return texts | {name: _trimmed(texts["value"]) for name in texts if name != "error"}  # a convention's 0 or 1
    return texts
