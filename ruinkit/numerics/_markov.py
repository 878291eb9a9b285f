"""`initial @ expm(generator t) @ ends` for many t, where the generator leaks at the rates `exits`.

SciPy's `expm` is accurate relative to the largest entry only. Here a short step is a series of
non-negative terms (uniformisation), longer steps are its squares, and the leaked mass is tracked on its
own. So tiny probabilities keep their digits, and fast rates do not blur slow ones.
"""

import math

import numpy as np

from ._arrays import Array

TERMS = 22
CHUNK = 1 << 18


def propagate(initial: Array, generator: Array, exits: Array, ends: Array, t: Array) -> Array:
    """`initial @ expm(generator t) @ ends` for many t. Tiny probabilities keep their digits.

    Parameters:
        initial: the probability of starting in each state. Several rows add a middle axis to the result.
        generator: the rates between the states.
        exits: the rate at which each state leaks.
        ends: a row for each state, and a last one for the state that collects what has leaked.
        t: the times, finite and not negative.

    Returns:
        A row for each time, and a column for each column of `ends`.

    A single state that leaks at the rate 1 still holds `exp(-t)`, and has lost the rest.

    >>> rk.numerics.propagate(np.ones(1), -np.ones((1, 1)), np.ones(1), np.eye(2), np.array([1.0])).round(6)
    array([[0.367879, 0.632121]])
    """
    size, starts = len(generator), np.atleast_2d(initial)
    whole = np.zeros((size + 1, size + 1))
    whole[:size, :size], whole[:size, size] = generator, exits
    speed = np.abs(generator).sum(1).max()
    step = 2.0 ** -math.ceil(math.log2(speed))
    shifted = whole * step + np.eye(size + 1)
    markov = bool((shifted >= 0).all())

    term = np.eye(size + 1)
    power, rows = term.copy(), [np.column_stack([starts, np.zeros(len(starts))])]
    for k in range(1, TERMS):
        term = term @ shifted / k
        power += term
        rows.append(rows[0] @ term)
    power *= math.exp(-1)

    with np.errstate(over="ignore"):
        steps = np.minimum(t / step, 2.0**1000)
    powers: list[Array] = []
    while 2.0 ** len(powers) <= steps.max(initial=0.0) and (not powers or powers[-1][:size, :size].any()):
        if markov:
            power /= power.sum(1, keepdims=True)
        powers.append(power)
        power = power @ power

    result, chunk = np.empty((len(t), len(starts), ends.shape[1])), CHUNK // starts.size + 1
    for start in range(0, len(t), chunk):
        part = slice(start, start + chunk)
        count = np.floor(steps[part])
        rest = steps[part] - count
        state = (np.vander(rest, TERMS, increasing=True) * np.exp(-rest)[:, None]) @ np.reshape(rows, (TERMS, -1))
        state = state.reshape(-1, size + 1)
        count = np.minimum(count, 2.0 ** (len(powers) - 1), where=count >= 2.0 ** len(powers), out=count)
        for power in powers:
            count, odd = np.divmod(count, 2)
            state = np.where(odd.repeat(len(starts))[:, None] > 0, state @ power, state)
        result[part] = (state @ ends).reshape(result[part].shape)
    return result if initial.ndim > 1 else result[:, 0]


def stationary_law(generator: Array) -> Array:
    """The long-run law of an irreducible Markov chain.

    It uses the state reduction of Grassmann, Taksar and Heyman (1985). That never subtracts, so rare states keep
    their digits.

    Parameters:
        generator: the rate from the row's state to the column's. The diagonal is not used.

    Returns:
        The share of time in each state.

    >>> rk.numerics.stationary_law(np.array([[-1, 1], [3, -3]]))
    array([0.75, 0.25])
    """
    rates, law = np.array(generator, float), np.ones(len(generator))
    for last in range(len(rates) - 1, 0, -1):
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    for state in range(1, len(rates)):
        law[state] = law[:state] @ rates[:state, state]
    return law / law.sum()
