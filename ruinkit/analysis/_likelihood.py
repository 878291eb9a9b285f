"""Maximum likelihood for any law whose parameters are real numbers."""

import inspect
import math
from functools import cached_property

import attrs
import numpy as np

from .._errors import InputError, NotApplicableError, RuinkitError
from .._law import Law
from ..numerics import Array

THINNED = 3000
"""The search runs on so many of the amounts, and only its last steps on all."""
STEP = 1e-4


@attrs.frozen(eq=False, slots=False)
class Sample:
    """Amounts in increasing order. They are reported only from `threshold`, and a censored one is at its limit."""

    amounts: Array
    censored: Array
    threshold: float

    def at(self, index: Array) -> "Sample":
        return Sample(self.amounts[index], self.censored[index], self.threshold)

    @cached_property
    def _parts(self) -> tuple[Array, Array]:
        return self.amounts[~self.censored], np.append(np.nextafter(self.amounts[self.censored], 0), self.threshold)

    def log_likelihood(self, law: Law) -> float:
        exact, ends = self._parts
        if type(law).pdf is Law.pdf:  # a difference is far quicker than the table behind the fallback
            density = (law._checked_sf(exact * (1 - 1e-5)) - law._checked_sf(exact * (1 + 1e-5))) / (2e-5 * exact)
        else:
            density = law.pdf(exact)
        tails = law._checked_sf(ends)
        if tails[-1] < 1e-200:
            return -math.inf
        with np.errstate(all="ignore"):
            total = np.log(density).sum() + np.log(tails[:-1]).sum() - len(self.amounts) * np.log(tails[-1])
        return float(total) if np.isfinite(total) else -math.inf

    @cached_property
    def survival(self) -> tuple[Array, Array]:
        """The distinct exact amounts, and Kaplan and Meier's estimate of the survival function there."""
        x, counts = np.unique(self._parts[0], return_counts=True)
        return x, np.cumprod(1 - counts / (len(self.amounts) - self.amounts.searchsorted(x)))


def parameters_of(cls: type[Law]) -> dict[str, float]:
    """Those of its example, if they are all real numbers and the law has a density."""
    example = cls.example()
    values = {name: getattr(example, name, None) for name in inspect.signature(cls).parameters}
    if not values or not all(isinstance(value, float) for value in values.values()) or len(example.atoms[0]):
        raise NotApplicableError("it is not a density whose parameters are all real numbers")
    return values  # type: ignore[return-value]


class Search:
    """Each parameter that must be positive is searched by its logarithm."""

    def __init__(self, cls: type[Law], sample: Sample, start: Law | None = None) -> None:
        self.cls, self.sample, self.warm = cls, sample, start is not None
        given = parameters_of(cls)
        # The likelihood rises with a minimum up to the least amount, and is flat in it below a threshold.
        self.fixed = {"minimum": sample.threshold or float(sample.amounts[0])} if "minimum" in given else {}
        self.count = len(given) - bool(self.fixed and sample.threshold)
        self.names = [name for name in given if name not in self.fixed]
        self.positive = np.array(
            [given[name] > 0 and not self._accepts(given | {name: -given[name]}) for name in self.names]
        )
        values = np.array([given[name] if start is None else getattr(start, name) for name in self.names])
        self.start = np.where(self.positive, np.log(np.where(self.positive, values, 1)), values)

    def _accepts(self, values: dict[str, float]) -> bool:
        try:
            self.cls(**values)
        except (RuinkitError, ValueError):
            return False
        return True

    def law(self, point: Array) -> Law:
        values = np.where(self.positive, np.exp(point.clip(-600, 600)), point)
        return self.cls(**self.fixed, **dict(zip(self.names, values.tolist(), strict=True)))

    def cost(self, point: Array, sample: Sample) -> float:
        try:
            return min(-sample.log_likelihood(self.law(point)), 1e300)
        except (InputError, ValueError, ArithmeticError):
            return 1e300

    def _starts(self, sample: Sample) -> list[Array]:
        """Nothing says which parameter carries the unit of money, so each is tried as a scale and as a rate."""
        sizes, unit = (
            np.log([np.median(sample.amounts), sample.amounts.mean(), sample.amounts[-1]]),
            np.eye(len(self.start)),
        )
        ways = [*unit, *-unit, unit.sum(0)]
        bases = (self.start, self.start - 0.6, self.start - 1.5, self.start + 1.5)
        points = [base + size * way for base in bases for size in (0, *sizes) for way in ways]
        return sorted(points, key=lambda point: self.cost(point, sample))[:3]

    def _derivatives(self, point: Array) -> tuple[Array, Array]:
        def at(shift: Array) -> float:
            return self.cost(point + shift, self.sample)

        steps = STEP * np.eye(len(point))
        gradient = np.array([at(step) - at(-step) for step in steps]) / (2 * STEP)
        hessian = np.zeros((len(point), len(point)))
        for i, j in zip(*np.triu_indices(len(point)), strict=True):
            one, other = 10 * steps[i], 10 * steps[j]
            twist = at(one + other) - at(one - other) - at(other - one) + at(-one - other)
            hessian[i, j] = hessian[j, i] = min(max(twist, -1e200), 1e200) / (400 * STEP**2)
        return gradient, hessian

    def run(self) -> tuple[Law, float, bool]:
        """The best law found, its log-likelihood, and whether that is a maximum inside the parameters' range."""
        from scipy.optimize import minimize  # slow to import

        size = len(self.sample.amounts)
        thinned = self.sample.at(np.unique(np.linspace(0, size - 1, min(size, THINNED)).round().astype(int)))

        def descend(point: Array, tolerance: float) -> Array:
            simplex = np.vstack([point, point + 0.3 * np.eye(len(point))])
            options = {
                "initial_simplex": simplex,
                "xatol": tolerance,
                "fatol": tolerance**2 * 1e3,
                "maxfev": 250 * len(point),
            }
            return minimize(self.cost, point, args=(thinned,), method="Nelder-Mead", options=options).x

        found = [self.start] if self.warm else [descend(point, 1e-2) for point in self._starts(thinned)]
        point = descend(min(found, key=lambda each: self.cost(each, thinned)), 1e-5)
        if (cost := self.cost(point, self.sample)) >= 1e300:
            raise NotApplicableError("no parameters were found under which every amount is possible")
        for _ in range(20):  # Newton's method, on every amount
            gradient, hessian = self._derivatives(point)
            curvatures, ways = np.linalg.eigh(hessian)
            if not (curvatures[0] > 0.01 and curvatures[-1] < 1e100):  # flat, or up against an edge
                break
            step = np.linalg.solve(hessian, gradient)
            done = gradient @ step < 1e-6
            trials = [point - step / 4**k for k in range(1 if done else 3)]
            best = min(trials, key=lambda each: self.cost(each, self.sample))
            if (lower := self.cost(best, self.sample)) <= cost:
                point, cost = best, lower
            if done:
                # On a ridge that rises for ever, rounding can pass for curvature. A real maximum falls both ways.
                stride = ways[:, 0] * min(1.0, curvatures[0] ** -0.5)
                fall = min(self.cost(point + side * stride, self.sample) for side in (-1, 1)) - cost
                return self.law(point), -cost, bool(fall > 0.1 * curvatures[0] * (stride @ stride))
        return self.law(point), -cost, False
