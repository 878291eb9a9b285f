"""Moments that plain paths estimate: of the time of ruin, and of the deficit within a horizon.

Under a heavy tail, a part of such a moment comes from claims or waits too rare for any path to have met. The paths
cannot show that part, so it is worked out from the law, and the interval allows for one more path of that worth.
"""

import math
from collections.abc import Callable

import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array

from ..._shared._markov import is_additive
from ..._shared._needs import is_time_moment

POWERS = (1.5, 1.1)
"""For roulette, the first that leaves a variance. A steeper one ends paths sooner, and gives the rest more weight."""
POWERS_WITH_STATES = (4, 2.5, *POWERS)
"""Such paths move one jump at a time, so the longest costs far more."""
LATER = 2.0
"""One more path may be ruined so many times as late as any that was seen. Under an exponential tail, the latest of n
comes after about log n mean times, and once in 200 after log n + 5."""
SIZES = 2.0 ** (np.arange(-16, 320) / 4)
"""In typical draws: where the rare ones are summed, which needs only one digit."""


def roulette_power(query: rk.Query) -> float:
    """Ruin that is late by d takes a claim of about d, and is worth `d ** (order + power)`."""
    order = float(query.order.max())
    for power in POWERS if is_additive(query.model) else POWERS_WITH_STATES:
        if query.model.claims.moment(2 * order + power + 1.1) < math.inf:
            return power
    needed = 2 * order + POWERS[-1] + 1.1
    raise rk.NotApplicableError(f"its estimate would have no variance: the claims have no moment of order {needed:g}")


def other_variance(model: rk.Process) -> float:
    """What a diffusion and the switching of regimes add to the variance of the surplus, for each unit of time."""
    form = model.markov_additive
    if model.is_random_walk or form is None:
        return model.volatility**2
    means = [law.mean if kind in form.kinds else 0.0 for kind, law in enumerate(form.laws)]
    excess = form.rates @ means - model.expected_claims
    to_come = np.linalg.lstsq(-form.generator, excess)[0]  # the excess that each phase leads to in all
    return model.volatility**2 + 2 * abs(float(form.stationary @ (excess * to_come)))


def roulette_depth(query: rk.Query) -> float:
    """The gain at which roulette starts. The paths of a higher moment rise further."""
    model = query.model
    spread = model.claim_rate * model.claims.moment(2) + other_variance(model)
    drift = abs(model.drift) or model.expected_claims  # with none, interest carries it away
    rise = model.claims.mean + spread / (2 * drift)  # about 1 / R, for a light tail
    return float(query.u.max() + (2 + query.order.max()) * rise)


def _earns_interest(model: rk.Process) -> bool:
    if model.is_random_walk:
        return False
    return bool(model.force_of_interest) or any(interest for _, _, interest in model.period_terms or ())


def no_variance(query: rk.Query) -> str | None:
    model, order = query.model, float(query.order.max())
    if not is_time_moment(query):
        name, law = "claims", model.claims
    elif model.drift == 0 and not _earns_interest(model):
        return "with no drift, a path may take an infinite mean time to be ruined"
    elif model.drift > 0 or not is_additive(model):
        roulette_power(query)
        return None
    elif model.waits is not None:
        name, law = "waits", model.waits
    else:
        return None
    if law.moment(2 * order) == math.inf:
        return f"its estimate would have no variance: the {name} have no moment of order {2 * order:g}"
    return None


def _unseen(law: rk.Law, met: Callable[[Array], Array], worth: Callable[[Array], Array]) -> float:
    """The mean `worth` of the largest draws, as far down as they would be `met` once in all."""
    x = law.typical_size * SIZES
    masses = -np.diff(law.sf(x))
    x, masses = x[1:][masses > 0][::-1], masses[masses > 0][::-1]
    is_rare = np.cumsum(masses * met(x)) < 1
    return float(masses[is_rare] @ worth(x[is_rare]))


def _unseen_part(query: rk.Query, order: float, u: float, paths: int, steps: float) -> float:
    model, rate = query.model, query.model.claim_rate

    def excess(x: Array) -> Array:
        return np.maximum(x - u, 0.0)

    if not is_time_moment(query):
        claims = rate * float(query.horizon.max())
        return claims * _unseen(model.claims, lambda x: paths * claims * (x > u), lambda x: excess(x) ** order)
    if model.drift > 0:  # a claim ruins until the drift has made up for it, if roulette has spared the path
        depth, power = roulette_depth(query), roulette_power(query)
        return rate * _unseen(
            model.claims,
            lambda x: paths * rate * excess(x) / model.drift * (depth / np.maximum(x, depth)) ** power,
            lambda x: (excess(x) / model.drift) ** (order + 1) / (order + 1),
        )
    if model.waits is None or not model.is_random_walk:
        return 0.0
    delay = 1 - model.premium / model.drift  # the premium of a long wait must be lost again
    return steps * _unseen(model.waits, lambda x: np.full(len(x), paths * steps), lambda x: (delay * x) ** order)


def unseen_worth(query: rk.Query, paths: int, steps: float, largest_seen: Array) -> Array:
    """At each point, the worth of one path that stands for all that is too rare for so many, of so many `steps`."""
    found = np.empty(len(query.u))
    for (order,), points in query.groups("order"):
        found[points] = paths * _unseen_part(query, order, float(query.u[points].min()), paths, steps)
    return np.maximum(found, LATER**query.order * largest_seen) if is_time_moment(query) else found
