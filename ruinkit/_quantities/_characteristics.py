"""Numbers that describe a model: Lundberg roots, the maximal loss, and the moments of the surplus."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import fields
from .._engine._question import broadcast, check_model
from .._errors import InputError, NotApplicableError
from .._memory import within_memory
from .._model._law import MAX_ORDER
from .._model._markov import MarkovAdditive
from .._model._process import Process, is_additive, needed_ladder
from ..numerics import Array, bracketed_root
from ..numerics._series import moments_from_cumulants


def _check_random_walk(model: Process) -> None:
    check_model(model)
    if not model.is_random_walk:
        raise NotApplicableError(f"this number describes a random walk, which {type(model).__name__} is not")


def _roots_of_form(form: MarkovAdditive, delta: complex) -> Array:
    roots = np.sort(np.linalg.eigvals(form.solvents(np.array([delta])).matrix[0]) + 0j)
    return np.append(0j, roots[1:]) if not delta and form.drift >= 0 else roots


@within_memory
def lundberg_roots(model: Process, delta: complex = 0.0) -> Array:
    """The roots with non-negative real part of Lundberg's equation at the force of interest `delta`.

    They are complex, in order of their real parts. For a real `delta` the first is real, and is 0 if `delta` is and the
    drift is not negative. The negative root for `delta` = 0 is minus the `adjustment_coefficient`.

    Parameters:
        model: a process, such as `Classical`.
        delta: the force of interest. It may be complex, with a real part of at least 0.

    Returns:
        An array of the roots. Poisson claims have one, and Erlang waits have one for each stage.

    Here the equation is `2 s - 1 + 1 / (1 + s) = delta`, whose root for 1.5 is 1.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, premium=2)
    >>> rk.lundberg_roots(model, delta=1.5).round(6)
    array([1.+0.j])
    """
    check_model(model)
    if isinstance(delta, complex | np.complexfloating):
        if not (delta.real >= 0 and abs(delta) < math.inf):
            raise InputError(f"delta must be finite, with a real part of at least 0, not {delta}")
        if delta.imag:
            if model.markov_additive is not None:
                return _roots_of_form(model.markov_additive, delta)
            roots = model.lundberg_roots(np.array([delta]))
            if roots is None:
                raise NotApplicableError(f"{type(model).__name__} supplies no roots for a complex delta")
            return np.sort(roots[0])
        delta = delta.real
    delta = fields.scalar("delta", delta, low=0)
    if model.markov_additive is not None:
        return _roots_of_form(model.markov_additive, delta)
    return np.sort(np.array(needed_ladder(model, delta).roots))


def adjustment_coefficient(model: Process) -> float:
    """The R > 0 of Lundberg's inequality, ψ(u) ≤ exp(-R u). `NotApplicableError` says why there is none.

    Where a chain of phases sets the claims, the inequality has a constant factor.

    Parameters:
        model: a process with a positive loading, whose claims have a light tail.

    Returns:
        R, as a float, in the reciprocal of the unit of money.

    For exponential claims with mean 1, it is `loading / (1 + loading)`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> round(rk.adjustment_coefficient(model), 6)
    0.2
    """
    check_model(model)
    if not is_additive(model):
        _check_random_walk(model)
    law, abscissa = type(model.claims).__name__, model.claims.mgf_abscissa
    none = "there is no adjustment coefficient"
    if abscissa is None:
        raise NotApplicableError(f"{none}: {law} does not declare a light tail (mgf_abscissa)")
    if abscissa == 0:
        raise NotApplicableError(f"{none}: {law} claims are heavy-tailed")
    if not model.drift > 0:
        raise NotApplicableError(f"{none}: the loading is not positive")

    unknown = []

    def lundberg(r: float) -> float:
        try:
            value = model.lundberg_function(r)
        except NotApplicableError as error:  # the root may still lie below
            unknown.append(error)
            return math.inf
        if value is None:
            raise NotApplicableError(f"{type(model).__name__} supplies no Lundberg equation")
        return value if math.isfinite(value) else math.inf

    low, high, limit = 0.0, min(1 / model.claims.mean, abscissa / 2), abscissa
    while not 0 < (value := lundberg(high)) < math.inf:
        low, limit = (high, limit) if value <= 0 else (low, high)
        high = min(2 * high, (low + limit) / 2)
        if not low < high < limit:
            if unknown:
                raise NotApplicableError(f"the adjustment coefficient cannot be found: {unknown[-1]}")
            if lundberg(limit) > 0:  # the root is within rounding of a pole
                return low
            raise NotApplicableError(f"{none}: the claims' moment generating function ends before the root")
    while not low:
        low, high = (high / 4, high) if lundberg(high / 4) <= 0 else (0.0, high / 4)
        if high < 1e-290:
            raise NotApplicableError(f"{none}: the loading is within rounding of 0")
    return bracketed_root(lundberg, low, high)


@within_memory
def max_loss_moment(model: Process, order: int) -> float:
    """`E[L**order]` for the maximal aggregate loss L, whose survival function is ψ; `inf` if it diverges.

    L is a geometric sum of ladder heights (Seixas 2012, section 1.5).

    Parameters:
        model: a process whose surplus is a random walk, so one with no interest, dividends or regimes.
        order: a whole number from 0 to 50.

    Returns:
        The moment, as a float.

    Here ψ(u) is `0.8 exp(-0.2 u)`, so the mean is `0.8 / 0.2`, and the second moment `2 * 0.8 / 0.2**2`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> np.round([rk.max_loss_moment(model, 1), rk.max_loss_moment(model, 2)], 6)
    array([ 4., 40.])
    """
    _check_random_walk(model)
    order = fields.count("order", order, low=0, high=MAX_ORDER)
    if order == 0 or not model.drift > 0:
        return math.inf if order else 1.0
    ladder = needed_ladder(model)
    heights = ladder.moments(order)
    if not np.isfinite(heights).all():
        return math.inf
    moments = [1.0]
    for n in range(1, order + 1):
        first = math.factorial(n) / ladder.creep**n if ladder.creep else 0.0
        later = sum(math.comb(n, j) * float(heights[j]) * moments[n - j] for j in range(1, n + 1))
        moments.append(first + later / ladder.defect)
    return moments[order]


@within_memory
def max_loss_mgf(model: Process, r: ArrayLike) -> Any:
    """`E[exp(r L)]` for the maximal aggregate loss L; `inf` where it diverges.

    Parameters:
        model: a process whose surplus is a random walk, so one with no interest, dividends or regimes.
        r: any real numbers.

    Returns:
        A float, or an array of the shape of `r`.

    Here it is `0.2 + 0.8 * 0.2 / (0.2 - r)`, for r below 0.2.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.max_loss_mgf(model, [0.1, 0.3]).round(6)
    array([1.8, inf])
    """
    _check_random_walk(model)
    r = fields.array("r", r)
    if not model.drift > 0:
        return np.where(r > 0, math.inf, np.where(r < 0, 0.0, 1.0))[()]
    ladder = needed_ladder(model)
    heights = np.asarray(ladder.transform(-r))
    with np.errstate(divide="ignore", invalid="ignore"):
        first = ladder.creep / (ladder.creep - r) if ladder.creep else 1.0
        result = np.where(heights < 1, first * ladder.defect / (1 - heights), math.inf)
    return np.where(r == 0, 1.0, result)[()]


@within_memory
def surplus_moment(model: Process, u: ArrayLike, t: ArrayLike, order: int, *, central: bool = False) -> Any:
    """A moment of the surplus at time `t`, whether or not it was ruined before (Seixas 2012, Appendix A).

    It is infinite, with the sign of `(-1)**order`, if the claims lack a moment of that order.

    Parameters:
        model: a process whose surplus is a random walk, so one with no interest, dividends or regimes.
        u: the initial surplus.
        t: the time, from 0.
        order: a whole number from 0 to 50.
        central: whether to take the moment about the mean.

    Returns:
        A float, or an array of the shape that `u` and `t` broadcast to.

    Here the mean is `10 + 0.25 t`, and the variance is `2 t`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.surplus_moment(model, u=10, t=[1, 4], order=1).round(6)
    array([10.25, 11.  ])
    >>> rk.surplus_moment(model, u=10, t=[1, 4], order=2, central=True).round(6)
    array([2., 8.])
    """
    _check_random_walk(model)
    order, largest = fields.count("order", order, low=0, high=MAX_ORDER), np.finfo(float).max
    u, t = fields.array("u", u, low=-largest, high=largest), fields.array("t", t, low=0, high=largest)
    shape = broadcast({"u": u, "t": t})
    u, t = np.broadcast_to(u, shape).ravel(), np.broadcast_to(t, shape).ravel()
    if order == 0:
        return np.ones(shape)[()]
    if model.claims.moment(order) == math.inf:
        return np.where(t > 0, (-1) ** order * math.inf, 0.0 if central else u**order).reshape(shape)[()]
    cumulants = model.gain_cumulants(t, order)
    if cumulants is None:
        raise NotApplicableError(f"{type(model).__name__} supplies no cumulants of its gain")
    cumulants = np.vstack([0 * u, 0 * u if central else cumulants[0] + u, cumulants[1:]])
    return moments_from_cumulants(cumulants)[order].reshape(shape)[()]
