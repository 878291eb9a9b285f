"""The power series at one pole. Each satisfies a short recurrence, so n terms cost n operations."""

import math
from decimal import Decimal, getcontext
from typing import Any

import attrs
import numpy as np

Series = list[Decimal]


def _times(a: list[Any], b: list[Any], count: int | None = None) -> list[Any]:
    """The product with a short polynomial `a`."""
    count = count or len(a) + len(b) - 1
    return [sum((a[i] * b[k - i] for i in range(len(a)) if 0 <= k - i < len(b)), 0 * a[0]) for k in range(count)]


def _plus(a: list[Any], b: list[Any], sign: int = 1) -> list[Any]:
    size = max(len(a), len(b))
    return [(a[k] if k < len(a) else 0) + sign * (b[k] if k < len(b) else 0) for k in range(size)]


def _over(a: Series, b: Series) -> Series:
    result: Series = []
    for k, term in enumerate(a):
        result.append((term - sum(b[i] * result[k - i] for i in range(1, min(len(b), k + 1)))) / b[0])
    return result


def _solution(left: Series, right: Series, start: Decimal, count: int) -> Series:
    """The series y with `left y′ = right y`."""
    y = [start]
    for k in range(count - 1):
        known = sum((right[i] * y[k - i] for i in range(min(len(right), k + 1))), Decimal(0))
        known -= sum(left[i] * (k + 1 - i) * y[k + 1 - i] for i in range(1, min(len(left), k + 1)))
        y.append(known / (left[0] * (k + 1)))
    return y


@attrs.frozen
class Pole:
    """A pole of the claims' transform at `-rate`, with its weight. `other` is the second rate of a mixture."""

    premium: float
    rate: float
    weight: float
    other: float = 0.0
    other_weight: float = 0.0
    order: int = 1

    def strength(self, t: float) -> Decimal:
        """b."""
        return Decimal(t) * Decimal(self.weight) * Decimal(self.rate) ** self.order

    def factor(self, a: Decimal, t: float) -> Decimal:
        """What is constant in the exponent, with the other pole's part at z = 0."""
        rate, other, share = Decimal(self.rate), Decimal(self.other), Decimal(self.other_weight)
        return (Decimal(t) * (share * other / (other - rate) - Decimal(self.weight) - share) - rate * a).exp()

    def quadratic(self, number: type) -> tuple[list[Any], list[Any], list[Any]]:
        """The polynomials in z for which x = 1 / ρ solves `b0 x² + b1 x + b2 = 0`: (51) and (62)."""
        c, alpha, beta = number(self.premium), number(self.rate), number(self.other)
        p, q, d = number(self.weight) * alpha**self.order, number(self.other_weight) * beta, beta - alpha
        if self.order == 2:
            return [-p * alpha, -p, c * alpha**2], [-p, 0 * c, 2 * c * alpha], [0 * c, 0 * c, c]
        if not self.other:
            return [0 * c], [-p, c * alpha], [0 * c, c]
        b0 = [-p * beta * d, c * alpha * beta * d - p * beta - q * alpha, c * alpha * beta]
        return b0, [-p * d, c * (alpha + beta) * d - p - q, c * (alpha + beta)], [0 * c, c * d, c]

    def series(self, t: float, count: int) -> Series:
        """H: `1 / (α - z) + 1 / ρ`, times the exponential of the other pole over its value at z = 0."""
        (b0, b1, b2), one = self.quadratic(Decimal), Decimal(1)
        gap = Decimal(self.other) - Decimal(self.rate)
        square, pull = _times([gap, one], [gap, one]), -Decimal(t) * Decimal(self.other_weight) * Decimal(self.other)
        growth = _solution(square, [pull], one, count)
        plain = _over(growth, [Decimal(self.rate), -one])
        if not b0[0]:
            return _plus(plain, _over(_times(b2, growth, count), b1), -1)
        disc = _plus(_times(b1, b1), _times([4 * each for each in b0], b2), -1)
        slope = [k * each / 2 for k, each in enumerate(disc)][1:]
        # The root of the discriminant times that exponential, with the sign that makes 1 / ρ vanish at z = 0.
        root = _solution(_times(disc, square), _plus(_times(slope, square), _times([pull], disc)), b1[0], count)
        return _plus(plain, _over(_plus(root, _times(b1, growth, count), -1), [2 * each for each in b0]))

    def size(self, a: float, t: float, places: int) -> tuple[int, int]:
        """The terms and digits that give so many decimal places."""
        b0, b1, b2 = self.quadratic(float)
        edges = [np.roots(each[::-1]) for each in (b0, _plus(_times(b1, b1), _times([4 * x for x in b0], b2), -1))]
        gap, pull = self.other - self.rate, t * self.other_weight * self.other
        radius = 0.8 * min(
            np.abs(np.concatenate(edges)).min(initial=self.rate), 0.7 * abs(gap) if self.other else math.inf
        )
        b, lead = abs(t * self.weight) * self.rate**self.order, abs(pull) / (abs(gap) - radius) if pull else 0.0
        lead += 10 - t * (self.weight + self.other_weight) - self.rate * a + max(0.0, -math.log(self.rate))
        # Term k is at most exp(lead + a r + b / r**m) (r / radius)**k, on any circle of radius r.
        r = radius * np.geomspace(1e-8, 0.99, 200)
        bound, goal = lead + a * r + b / r**self.order, -places * math.log(10)
        terms = int(np.maximum((bound - goal) / np.log(radius / r), 0).min()) + 3
        largest = max(lead + a * radius + b / radius**self.order, 0.0)
        return terms, int(largest / math.log(10)) + places + 20


def _laurent_term(a: Decimal, b: Decimal, order: int, k: int) -> Decimal:
    """The sum of `a**l b**j / (l! j!)` over `order j = k + l + 1`."""
    j = -(-(k + 1) // order)
    power = order * j - k - 1
    term = total = (a if power else 1) * b**j / math.prod(map(Decimal, range(1, j + 1)))
    while term and abs(term) >= abs(total).scaleb(-getcontext().prec):
        j, power = j + 1, power + order
        term *= a**order * b / (j * math.perm(power, order))
        total += term
    return Decimal(total)


def laurent_terms(a: Decimal, b: Decimal, order: int, count: int) -> Series:
    """The coefficients of 1 / z, 1 / z², ... in `exp(a z + b / z**order)`. The recurrence is stable downwards."""
    terms = [Decimal(0)] * count + [_laurent_term(a, b, order, count + i) for i in range(order + 1)]
    for k in range(count + order - 1, order - 1, -1):
        terms[k - order] = ((k + 1) * terms[k] + a * terms[k + 1]) / (order * b)
    return terms[:count]
