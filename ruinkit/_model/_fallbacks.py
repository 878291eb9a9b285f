"""What a law gains from its survival function alone, where no hook is involved."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._errors import InputError, NotApplicableError
from ..numerics import EPS, Array, Piecewise, Tail, geometric_edges, resolve
from ..numerics._quadrature import half_line_integrals

if TYPE_CHECKING:
    from ._law import Law

Function = Callable[[Array], Array]


def checked_sf(law: "Law", x: Array) -> Array:
    """Call `law.sf`, and refuse what no survival function returns."""
    name = type(law).__name__
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(law.sf(x), float)
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{name}.sf must be vectorised, with NumPy's functions: on an array it raised {error!r}"
        ) from error
    if values.shape != x.shape:
        raise InputError(f"{name}.sf must be vectorised: it gave shape {values.shape} for x of shape {x.shape}")
    if values.size and not (values.min() >= 0 and values.max() <= 1):
        # Far out, a formula such as x * exp(-x) is infinity times zero.
        values = np.where(np.isnan(values) & (x > 1e100), 0.0, values)
        bad = ~((values >= -1e-14) & (values <= 1 + 1e-14))
        if bad.any():
            raise InputError(f"{name}.sf must lie within [0, 1], but is {values[bad][0]} at x = {x[bad][0]:g}")
        values = values.clip(0, 1)
    return values


def abscissa_of(law: "Law") -> float:
    """Where its moment generating function ends: as declared, or else as its tail shows."""
    declared = law.mgf_abscissa
    return law.sf_tail.decay if declared is None else declared


def check_decreasing(law: "Law", table: Piecewise) -> None:
    """Refuse a survival function that rises, as a density or a `cdf` given by mistake does."""
    values = table.values().T.ravel()
    rise = values - np.minimum.accumulate(values) - 4 * np.repeat(table.error, table.order)
    if rise.max() > 1e-9:
        x = table.nodes()[0].T.ravel()[rise.argmax()]
        raise InputError(f"{type(law).__name__}.sf must not increase, but does near x = {x:g}")


def check_probes(law: "Law", x: Array, values: Array) -> None:
    """Refuse a survival function that comes back far out, which would pass for an infinite mean."""
    error = law.sf_error(x)
    lowest = np.minimum.accumulate(values + error) + error
    if (values - lowest > 1e-9).any():
        i = int(np.argmax(values - lowest > 1e-9))
        raise InputError(f"{type(law).__name__}.sf must not increase, but does near x = {x[i]:g}")


def quantile(sf: Function, cdf: Function, tail: Tail, p: Array) -> Array:
    """Bisect on the bits of a float, which finds jumps and flat parts as surely as slopes."""
    upper = p > 0.5
    low = np.full(p.shape, -1, np.int64)
    high = np.full(p.shape, 1e300 if tail.noise else tail.end).view(np.int64)
    while (high - low > 1).any():
        middle = np.maximum(low + (high - low) // 2, 0)
        x, reached = middle.view(float), np.empty(p.shape, bool)
        reached[upper] = sf(x[upper]) <= 1 - p[upper]
        reached[~upper] = np.asarray(cdf(x[~upper])) >= np.maximum(p[~upper], 5e-324)
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    x = high.view(float)
    return np.where(((p == 1) & (tail.noise > 0)) | (x >= 1e300), np.inf, np.where(x < 1e-300, 0.0, x))


def sf_transform(law: "Law", s: Array) -> Array:
    result = law.sf_tail.transform(s, law.mgf_abscissa)
    if (unknown := np.isnan(result) & (s.real < 0)).any():
        raise NotApplicableError(
            f"the moment generating function at {-s[unknown][0].real:g} rests on a tail too small for floating point"
        )
    return result


def laplace(law: "Law", tail: Tail, s: Array) -> Array:
    """`1 - s sf_transform(s)`, or where that cancels, `s` times the transform of `cdf`."""
    result = np.where(s == 0, 1.0, 1 - s * law.sf_transform(s))
    small = (np.abs(result) < 1e-3) & (s.real > 0)
    if small.any():
        rates = s[small]
        first = min(tail.scale, 1 / np.abs(rates).max()) / 16
        edges = geometric_edges(first, max(750 / rates.real.min(), 2 * first), law.breaks)
        noise = 4 * EPS if type(law).cdf.__qualname__ == "Law.cdf" else 0.0
        result[small] = rates * resolve(law.cdf, edges, first, atol=noise).transform(rates)
    return result


def fades_into_noise(law: "Law", end: float) -> bool:
    """Whether a heavy tail is lost to rounding before `end`, as one that is computed as `1 - cdf` is near 1e-16."""
    if law.mgf_abscissa or type(law).log_sf.__qualname__ != "Law.log_sf" or checked_sf(law, np.array([end]))[0] > 1e-9:
        return False
    tail = law.sf_tail
    return tail.noise > 1e-100 and tail.end < end and not tail.decay


def excess_moments(claims: "Law", x: float, orders: Array) -> tuple[Array, Array]:
    """`E[(X - x)₊ ** k]` for each of the whole, positive `orders`, and its error."""
    tail = claims.sf_tail if not claims.mgf_abscissa and not claims.sf_tail.decay else None
    unseen = np.zeros(len(orders))
    if not claims.mgf_abscissa:  # the part that rests on continuing the tail beyond floating point
        unseen += [
            float(claims.sf_tail.continuation.integral_error(np.array(max(x, claims.sf_tail.end)), order))
            for order in orders
        ]
    if tail is None and not claims.sf(np.array([x]))[0] > 0:
        return np.zeros(len(orders)), unseen
    breaks = claims.breaks[claims.breaks > x]
    later, lowest, highest = breaks - x, np.append(x, breaks), np.append(np.nextafter(breaks, 0), np.inf)

    def integrand(row: Array, y: Array) -> Array:
        between = later.searchsorted(y, "right")
        amount = np.clip(x + y, lowest[between], highest[between])  # the sum may round to the wrong side of a jump
        with np.errstate(all="ignore"):
            logarithm = np.log(checked_sf(claims, amount)) if tail is None else tail.continuation.logarithm(amount)
            return orders[row] * np.exp((orders[row] - 1) * np.log(y) + logarithm)

    value, error = half_line_integrals(integrand, np.tile(later, (len(orders), 1)), x / 64, 16 * later.max(initial=x))
    return value, error + unseen
