"""The ladder heights as one Markov chain, and the probability of each of its phases at a depth."""

import math
from typing import NamedTuple

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array, propagate

GOOD = 2e-12
"""The sum of exponentials is kept wherever its relative error is below this."""
CHUNK = 1 << 16
MAGNIFIED = 64


class Chain(NamedTuple):
    initial: Array
    generator: Array
    exits: Array
    error: float
    """The relative error of its rates."""
    defect: float
    perturbed: "Chain | None" = None
    """Where a rate has an error that is not relative: the chain with `MAGNIFIED` times that error added."""


def chain_of(model: rk.Process, delta: float) -> Chain:
    """The claims' phases in their order, then the phase of the diffusion if there is one."""
    ladder, form = model.ladder(delta), model.claims.phase_type
    if ladder is None:
        found, creep = model.ladder_phases(delta), None
        if found is None:
            raise rk.NotApplicableError(f"{type(model).__name__} supplies no ladder heights")
    else:
        found, creep = (ladder.phases(), ladder.defect, ladder.error), ladder.creep
    assert form is not None
    (heights, defect, error), generator = found, form[1]
    total = math.fsum(heights)
    error = (error + 4 * EPS) * np.abs(heights).sum() / max(total, TINY) + abs(total + defect - 1)
    ends = np.maximum(-generator.sum(1), 0.0)
    if not creep:
        return Chain(heights, generator + ends[:, None] * heights, ends * defect, error, defect)
    whole = np.block([[generator, ends[:, None]], [creep * heights, -creep]])
    start = np.eye(len(whole))[-1]
    return Chain(start, whole, start * creep * defect, error, defect)


def occupancy(chain: Chain, ends: Array, u: Array) -> tuple[Array, Array]:
    """`initial @ expm(generator u) @ ends`, and its error.

    An error in the rates counts once for each ladder height on the way down to u.
    """
    if chain.perturbed is not None:
        value, error = occupancy(chain._replace(perturbed=None), ends, u)
        with np.errstate(all="ignore"):  # the perturbed chain may gain mass, without bound
            moved, its_error = occupancy(chain.perturbed, ends, u)
            return value, np.nan_to_num(error + (np.abs(moved - value) + its_error) / MAGNIFIED, nan=np.inf)
    leaving = chain.exits.max() / chain.defect if chain.defect else 0.0  # the rate at which heights end
    if len(ends) == 1:
        value = chain.initial[0] * ends[0] * np.exp(-chain.exits[0] * u)  # the generator's entry may have cancelled
        return value, chain.error * (3 + leaving * u) * value + TINY
    value, error = _by_eigenvalues(chain, ends, u)
    if len(poor := np.flatnonzero(~(error <= GOOD * value + TINY))):
        again, doubt = _by_squaring(chain, ends, u[poor])
        better = ~(error[poor] <= doubt)
        value[poor[better]], error[poor[better]] = again[better], doubt[better]
    size = np.abs(value) + TINY
    heights = (1 + np.abs(np.log(size))) / chain.defect if chain.defect else np.inf
    heights = np.minimum(heights, 2 + u * max(leaving, -chain.generator.diagonal().min()))
    return value, error + chain.error * heights * size + TINY


def _by_eigenvalues(chain: Chain, ends: Array, u: Array) -> tuple[Array, Array]:
    generator = chain.generator
    try:
        rates, vectors = np.linalg.eig(generator)
        inverse = np.linalg.inv(vectors)
    except np.linalg.LinAlgError:
        return np.zeros_like(u), np.full_like(u, np.inf)
    with np.errstate(all="ignore"):
        left, right = chain.initial @ vectors, inverse @ ends
        # First-order perturbation theory, from the residual of the eigenvectors and its own rounding.
        size, spread = np.abs(vectors), np.abs(inverse)
        residual = np.abs(inverse @ (generator @ vectors - vectors * rates)) + EPS * spread @ np.abs(generator) @ size
        outer = np.abs(chain.initial) @ size
        inner = spread @ (np.abs(vectors @ right - ends) + 2 * EPS * size @ np.abs(right))
        effect, top = outer[:, None] * residual * np.abs(right), rates.real.argmax()
        slowest = min(rates.real[top], 0.0)
        lag = slowest - np.maximum(rates.real[:, None], rates.real)
        lasting = np.minimum(2 / np.abs(rates[:, None] - rates), 1 / (np.e * np.abs(lag)))
        growing, lasting[top, top] = effect[top, top], 0.0
        steady = (effect * lasting).sum() + outer @ inner

        weights = left * right
        # With rates of very different sizes an eigenvalue may be far out. Gershgorin's discs say how far.
        highest = min((rates.real + residual.sum(1)).max(), 0.0)
        if np.iscomplexobj(rates):  # one of each conjugate pair stands for both
            weights, rates = (weights * np.where(rates.imag > 0, 2, 1))[rates.imag >= 0], rates[rates.imag >= 0]
        value = np.empty_like(u)
        for start in range(0, len(u), CHUNK):
            part = slice(start, start + CHUNK)
            value[part] = (weights @ np.exp(rates[:, None] * u[part])).real
        return value, (steady + growing * u) * np.exp(highest * u)


def _by_squaring(chain: Chain, ends: Array, u: Array) -> tuple[Array, Array]:
    """This needs no eigenvectors, so it serves repeated roots, and rates of very different sizes."""
    columns = np.append(ends, 0.0)[:, None]
    value = propagate(chain.initial, chain.generator, chain.exits, columns, u)[:, 0]
    steps = u * np.abs(chain.generator).sum(1).max()
    moves = chain.generator - np.diag(chain.generator.diagonal())
    if chain.initial.min() >= 0 and moves.min() >= 0:
        folds = -np.log(np.minimum(value + TINY, 1))
        return value, 4 * EPS * (len(ends) + np.log2(2 + steps)) * (1 + folds) * value
    # Signed terms cancel. The same sum in another unit rounds differently, and shows by how much.
    others = [propagate(chain.initial, chain.generator * k, chain.exits * k, columns, u / k)[:, 0] for k in (0.7, 1.3)]
    rounding = 4 * EPS * (1 + steps) * np.abs(chain.initial).sum() * np.abs(value)
    return value, 2 * np.abs(np.array(others) - value).sum(0) + rounding
