"""Maximum likelihood for any law whose parameters are real numbers.

Above a threshold, most laws tend to a Pareto or an exponential one along some ridge of their parameters. A search that
starts near the ridge follows it, and misses a higher maximum inside. So searches start from many shapes, on the claims
in a few groups, and the best go on with more groups and then with every claim.
"""

import inspect
import itertools
from typing import NamedTuple

import numpy as np

from .._errors import NotApplicableError, RuinkitError
from .._model._law import Law
from ..numerics import Array
from ._sample import Likelihood, Sample

FEW_GROUPS, MANY_GROUPS = 120, 3000
"""The first ranks the starts. The second is within about 0.01 of the log-likelihood of a million claims."""
SHIFTS = (0.0, -0.6, -1.5, 1.5)
"""Of the logarithms of the example's parameters, which give the shapes that the searches start from."""
FINALISTS = 3
"""So many of the rough searches go on, since groups can rank close maxima wrongly."""
STEP = 1e-4
"""Of the differences for the gradient. Those for the curvature are ten times as long."""
FLAT = 0.01
"""With less curvature than this, a parameter's standard error is a factor of exp(10), so there is no real maximum."""
IMPOSSIBLE = 1e300
"""The cost of parameters that are not valid. The simplex method cannot work with infinity."""


class Maximum(NamedTuple):
    law: Law
    log_likelihood: float
    converged: bool
    """Whether it lies inside the parameters' range, and not up against an edge or on a ridge."""


def has_jumps(law: Law, x: Array) -> bool:
    """Whether `sf` jumps at any of these amounts, as that of a law on the integers does without saying so."""
    with np.errstate(all="ignore"):
        narrow, wide = (law.sf(x * (1 - width)) - law.sf(x * (1 + width)) for width in (1e-12, 1e-9))
        return bool(((narrow > wide / 2) & (narrow > 1e-9 * law.sf(x))).any())


def parameters_of(cls: type[Law]) -> dict[str, float]:
    """Those of its example, if they are all real numbers and the law has a density."""
    example = cls.example()
    values = {name: getattr(example, name, None) for name in inspect.signature(cls).parameters}
    if not values or not all(isinstance(value, float) for value in values.values()) or len(example.atoms[0]):
        raise NotApplicableError("it is not a density whose parameters are all real numbers")
    return values  # type: ignore[return-value]


class Search:
    """A point holds the logarithm of each parameter that must be positive, and the others as they are."""

    def __init__(self, cls: type[Law], sample: Sample, start: Law | None = None) -> None:
        self.cls, self.sample, self.is_warm = cls, sample, start is not None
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
        values = np.where(self.positive, np.exp(point.clip(-690, 690)), point)
        return self.cls(**self.fixed, **dict(zip(self.names, values.tolist(), strict=True)))

    def cost(self, point: Array, likelihood: Likelihood) -> float:
        try:
            return min(-likelihood(self.law(point)), IMPOSSIBLE)
        except (ValueError, ArithmeticError):
            return IMPOSSIBLE

    def _starts(self, likelihood: Likelihood) -> list[Array]:
        """For each of many shapes, the best unit of money. Each parameter is tried as a scale and as a rate."""
        amounts, unit = self.sample.amounts, np.eye(len(self.start))
        sizes = np.log([amounts[0], np.median(amounts), amounts.mean(), amounts[-1]])
        moves = [size * way for size in (0, *sizes) for way in (*unit, *-unit, unit.sum(0))]
        shifts = [shift * unit.sum(0) for shift in SHIFTS]
        shifts += [2 * (one - other) for one, other in itertools.permutations(unit, 2)]
        shapes = [self.start + shift for shift in shifts]
        return [min((shape + move for move in moves), key=lambda x: self.cost(x, likelihood)) for shape in shapes]

    def _descend(self, point: Array, likelihood: Likelihood, tolerance: float, reach: float = 0.3) -> Array:
        from scipy.optimize import minimize  # slow to import

        options = {
            "initial_simplex": np.vstack([point, point + reach * np.eye(len(point))]),
            "xatol": tolerance,
            "fatol": 1e3 * tolerance**2,
            "maxfev": (60 if tolerance > 1e-3 else 250) * len(point),
        }
        return minimize(self.cost, point, args=(likelihood,), method="Nelder-Mead", options=options).x

    def _rough_maxima(self) -> list[Array]:
        """The best few, and no two the same."""
        rough = self.sample.likelihood.grouped(FEW_GROUPS)
        starts = self._starts(rough)
        if self.sample.threshold:  # a fit that ignores the threshold lies well away from the ridge
            whole = rough._replace(threshold=0.0)
            starts.append(self._descend(min(starts, key=lambda point: self.cost(point, whole)), whole, 1e-2))
        found = [self._descend(point, rough, 1e-2) for point in starts if self.cost(point, rough) < IMPOSSIBLE]
        distinct: list[Array] = []
        for point in sorted(found, key=lambda point: self.cost(point, rough)):
            if all(np.abs(point - other).max() > 0.3 for other in distinct):
                distinct.append(point)
        return distinct[:FINALISTS]

    def _derivatives(self, point: Array) -> tuple[Array, Array]:
        def at(shift: Array) -> float:
            return self.cost(point + shift, self.sample.likelihood)

        steps = STEP * np.eye(len(point))
        gradient = np.array([at(step) - at(-step) for step in steps]) / (2 * STEP)
        hessian = np.zeros((len(point), len(point)))
        for i, j in zip(*np.triu_indices(len(point)), strict=True):
            one, other = 10 * steps[i], 10 * steps[j]
            twist = at(one + other) - at(one - other) - at(other - one) + at(-one - other)
            hessian[i, j] = hessian[j, i] = min(max(twist, -1e200), 1e200) / (400 * STEP**2)
        return gradient, hessian

    def _polish(self, point: Array) -> Maximum:
        """Newton's method on every claim, which also shows whether the point is a maximum."""

        def cost_at(point: Array) -> float:
            return self.cost(point, self.sample.likelihood)

        cost = cost_at(point)
        for _ in range(20):
            gradient, hessian = self._derivatives(point)
            curvatures, ways = np.linalg.eigh(hessian)
            if not (curvatures[0] > FLAT and curvatures[-1] < 1e100):  # flat, or up against an edge
                break
            step = np.linalg.solve(hessian, gradient)
            is_last = gradient @ step < 1e-6
            best = min((point - step / 4**k for k in range(1 if is_last else 3)), key=cost_at)
            if (lower := cost_at(best)) <= cost:
                point, cost = best, lower
            elif not is_last:
                break
            if is_last:
                # On a ridge that rises for ever, rounding can pass for curvature. A real maximum falls both ways.
                stride = ways[:, 0] * min(1.0, curvatures[0] ** -0.5)
                fall = min(cost_at(point + stride), cost_at(point - stride)) - cost
                return Maximum(self.law(point), -cost, bool(fall > 0.1 * curvatures[0] * (stride @ stride)))
        return Maximum(self.law(point), -cost, False)

    def run(self) -> Maximum:
        fine = self.sample.likelihood.grouped(MANY_GROUPS)
        found = [self._descend(point, fine, 1e-5) for point in ([self.start] if self.is_warm else self._rough_maxima())]
        point = min(found, key=lambda point: self.cost(point, self.sample.likelihood), default=self.start)
        if self.cost(point, self.sample.likelihood) >= IMPOSSIBLE:
            raise NotApplicableError("no parameters were found under which every amount is possible")
        for _ in range(4):  # a simplex collapses in a curved valley, and a new one goes on from there
            further = self._descend(point, fine, 1e-5, reach=1.0)
            if not self.cost(further, fine) < self.cost(point, fine) - 1e-4:
                break
            point = further
        best = self._polish(point)
        points = np.append(self.sample.likelihood.exact.amounts[:MANY_GROUPS], best.law.quantile(np.array([0.3, 0.7])))
        if has_jumps(best.law, points[np.isfinite(points)]):
            raise NotApplicableError("its survival function jumps, so it has no density")
        return best
