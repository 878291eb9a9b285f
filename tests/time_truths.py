"""Moments of the time of ruin in high precision, as differences of its Laplace transform. No ruinkit is used."""

import math

import mpmath as mp
import numpy as np

STEP = "1e-25"
"""Between forces of interest. Each order of a difference then costs 25 digits."""


def _differences(transform, order):
    """`transform(delta)` is a list. Returns a row of moments for each order from 1."""
    with mp.workdps(25 * order + 50):
        step = mp.mpf(STEP)
        row, found = np.array([transform(step * (j + 1)) for j in range(order + 1)]), []
        for _ in range(order):
            row = (row[:-1] - row[1:]) / step
            found.append([float(mp.re(each)) for each in row[0]])
    return np.array(found)


def _times(*polynomials):
    product = np.array([mp.mpf(1)])
    for each in polynomials:
        product = np.convolve(product, np.array(each, object))
    return product


def _roots(polynomial):
    """Those of floating point, with their digits doubled often enough by Newton's method."""
    roots = np.array([mp.mpc(each) for each in np.roots(polynomial.astype(float))])
    for _ in range(10):
        roots = roots - np.polyval(polynomial, roots) / np.polyval(np.polyder(polynomial), roots)
    return roots


def of_exponential_mixture(weights, rates, u, order, *, rate, loading, shape=1, sigma=0):
    """The transform is a sum of exponentials, from the roots of Lundberg's equation left of 0."""

    def transform(delta):
        shares, decays = [mp.mpf(w) / mp.fsum(weights) for w in weights], [mp.mpf(b) for b in rates]
        premium = (1 + mp.mpf(loading)) * rate / shape * mp.fsum(w / b for w, b in zip(shares, decays, strict=True))
        stage = [-(mp.mpf(sigma) ** 2) / 2 / rate] * bool(sigma) + [-premium / rate, 1 + delta / rate]
        poles = [[1, b] for b in decays]
        lundberg = _times(*[stage] * shape, *poles)
        for j, (w, b) in enumerate(zip(shares, decays, strict=True)):
            lundberg[-len(poles) :] -= w * b * _times(*poles[:j], *poles[j + 1 :])
        left = [root for root in _roots(lundberg) if mp.re(root) < 0]
        conditions = [[b / (b + root) for root in left] for b in decays] + [[1] * len(left)] * bool(sigma)
        sizes = mp.lu_solve(mp.matrix(conditions), mp.ones(len(left), 1))
        return [mp.fsum(size * mp.exp(root * x) for size, root in zip(sizes, left, strict=True)) for x in u]

    return _differences(transform, order)


def _first_root(laplace, premium, rate, shape, delta):
    def lundberg(s):
        return shape * mp.log1p((delta - premium * s) / rate) - mp.log(laplace(s))

    low = high = rate / premium * mp.mpf("0.999")
    while lundberg(low) < 0:
        high, low = low, low / 4
    return mp.findroot(lambda s: lundberg(s) / s, (low, high), solver="anderson", maxsteps=200, verify=False)


def of_whole_claims(amounts, u, order, *, rate, loading):
    """Poisson claims, equally likely to be each of these whole amounts. The scale function W is then a finite sum."""
    totals = [np.ones(1, object)]
    while len(totals) * min(amounts) <= max(u):
        totals.append(np.convolve(totals[-1], np.bincount(amounts).astype(object))[: int(max(u)) + 1])

    def transform(delta):
        premium = (1 + mp.mpf(loading)) * rate * sum(amounts) / len(amounts)
        root = _first_root(lambda s: mp.fsum(mp.exp(-s * a) for a in amounts) / len(amounts), premium, rate, 1, delta)
        growth, found = (rate + delta) / premium, []
        for x in u:
            scale = integral = 0
            for n, counts in enumerate(totals):
                for total in np.flatnonzero(counts[: int(x) + 1]).tolist():
                    z, factor = (
                        growth * (mp.mpf(x) - total),
                        counts[total] * (rate / (rate + delta) / len(amounts)) ** n,
                    )
                    terms = [(-z) ** j / math.factorial(j) for j in range(n + 1)]
                    scale += factor * mp.exp(z) * terms[-1] / premium
                    integral += factor * (mp.exp(z) * mp.fsum(terms) - 1) / (rate + delta)
            found.append(1 + delta * integral - delta / root * scale)
        return found

    return _differences(transform, order)


def from_zero(laplace, mean, order, *, shape, rate, loading):
    """Under Erlang waits and from u = 0, the transform needs only the roots of Lundberg's equation right of 0."""

    def transform(delta):
        premium = (1 + mp.mpf(loading)) * rate / shape * mean()
        roots = [_first_root(laplace, premium, rate, shape, delta)]
        for turn in mp.unitroots(shape)[1:]:
            roots.append(
                mp.findroot(
                    lambda s, turn=turn: premium * s - rate - delta + rate * turn * mp.root(laplace(s), shape),
                    (rate + delta) / premium,
                )
            )
        return [1 - ((rate + delta) ** shape - rate**shape) / (premium**shape * mp.fprod(roots))]

    return _differences(transform, order)[:, 0]
