"""Quota share, excess of loss and stop loss. The reinsurer charges its expected claims, plus its own loading."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import attrs
import numpy as np

from .. import fields
from .._engine._question import check_model
from .._errors import InputError, NotApplicableError
from .._figures import money
from .._model._law import Law
from .._model._process import Process, has_varying_premium, is_additive
from .._plugins._registry import registry

NEVER = 1e-14
"""A smaller probability cannot be told from none, beside one near 1."""


class Split(NamedTuple):
    kept: Law
    ceded: float
    """The mean of the rest."""


Cover = Callable[[Law], Split]


def _is(law: Law, *names: str) -> bool:
    return isinstance(law, tuple(registry.find_class(f"ruinkit.{name}") for name in names))


def _holds_a_total(part: object) -> bool:
    if isinstance(part, tuple):
        return any(map(_holds_a_total, part))
    if not (isinstance(part, Law) and attrs.has(type(part))):
        return False
    return _is(part, "Compound", "Sum") or _holds_a_total(attrs.astuple(part, recurse=False))  # type: ignore[arg-type]


def _share(law: Law, retention: float) -> Split:
    if retention == 1:
        return Split(law, 0.0)
    return Split(registry.classes["Scaled"](law, factor=retention), (1 - retention) * law.mean)


def _limit(law: Law, retention: float) -> Split:
    if retention == math.inf:
        return Split(law, 0.0)
    ceded = float(law.stop_loss(np.array([retention]))[0])
    return Split(registry.classes["Limited"](law, limit=retention), ceded)


def _layer(law: Law, retention: float, limit: float) -> Split:
    """A claim stays below the layer, ends inside it and costs the retention, or goes through it."""
    top, classes = retention + limit, registry.classes
    if top == math.inf or (through := float(law.sf(top))) < NEVER:
        return _limit(law, retention)
    below = float(law.cdf(retention))
    kept = classes["Shifted"](classes["Deductible"](law, deductible=top), shift=retention)
    if below > NEVER:
        kept = classes["Spliced"](law, kept, threshold=retention, weight=below / (below + through))
    if (inside := 1 - below - through) > NEVER:
        kept = classes["Mixture"]([kept, classes["Degenerate"](value=retention)], weights=[1 - inside, inside])
    return Split(kept, float(law.limited_mean(top) - law.limited_mean(retention)))


def _limit_each_claim(law: Any, retention: float, limit: float = math.inf) -> Split:
    """It reaches the claims inside a total, also through a share or a mixture of totals."""
    if retention == math.inf or not _holds_a_total(law):
        return _layer(law, retention, limit)
    if _is(law, "Compound", "Scaled"):
        factor = law.factor if _is(law, "Scaled") else 1.0
        kept, ceded = _limit_each_claim(law.law, retention / factor, limit / factor)
        return Split(attrs.evolve(law, law=kept), ceded * (factor if _is(law, "Scaled") else law.counts.mean))
    if _is(law, "Sum", "Mixture"):
        parts = [_limit_each_claim(each, retention, limit) for each in law.laws]
        weights = law.weights if _is(law, "Mixture") else [1.0] * len(parts)
        ceded = sum(weight * each.ceded for weight, each in zip(weights, parts, strict=True) if weight)
        return Split(attrs.evolve(law, laws=[each.kept for each in parts]), ceded)
    raise NotApplicableError(
        f"excess of loss acts on each claim, but {type(law).__name__} has changed their total; put that cover on first"
    )


def largest_claim(law: Any, cover: str, level: float) -> float:
    """The greatest quantile at this level among the amounts on which the cover acts."""
    if cover == "stop_loss" or not _holds_a_total(law) or not _is(law, "Compound", "Scaled", "Sum", "Mixture"):
        return float(law.quantile(level))
    parts = law.laws if _is(law, "Sum", "Mixture") else [law.law]
    return getattr(law, "factor", 1.0) * max(largest_claim(each, cover, level) for each in parts)


SPLITS: dict[str, Callable[..., Split]] = {
    "excess_of_loss": _limit_each_claim,
    "quota_share": _share,
    "stop_loss": _limit,
}


def ceded_claims(model: Process, cover: Cover) -> float:
    """Their mean per unit of time."""
    if model.period_terms is not None:
        return float(np.mean([cover(law).ceded for law, _, _ in model.period_terms]))
    if is_additive(model) or has_varying_premium(model):  # this holds for claims with an infinite mean too
        return model.claim_rate * cover(model.claims).ceded
    return model.expected_claims - model.with_claims(lambda law: cover(law).kept).expected_claims


def _priced(model: Any, cover: Cover, factor: float) -> Process:
    if model.period_terms is not None and hasattr(model, "periods"):  # each period pays for its own cover
        return attrs.evolve(model, periods=[_priced(each, cover, factor) for each in model.periods])
    gross = model.repriced(premium=model.premium)  # a loading would follow the claims
    covered, price = gross.with_claims(lambda law: cover(law).kept), factor * ceded_claims(gross, cover)
    if not model.premium > price:
        raise _no_profit(price, model.premium, covered)
    return covered.repriced(premium=model.premium - price)


def _no_profit(price: float, premium: float, covered: Process) -> InputError:
    return InputError(
        f"this cover leaves no net profit: it costs {money(price)} of a premium of {money(premium)}, "
        f"and the claims that are kept cost {money(covered.expected_claims)}"
    )


def _net(model: Process, name: str, retention: float, loading: float, **terms: float) -> Process:
    factor = 1 + fields.scalar("reinsurer_loading", loading, low=-1)
    net = _priced(model, partial(SPLITS[name], retention=retention, **terms), factor)
    if is_additive(net) and not net.drift > 0:
        raise _no_profit(model.premium - net.premium, model.premium, net)
    return net


def checked_amount(name: str, value: float) -> float:
    """A retention or a limit, which is positive and may be infinite."""
    if fields.number(value) == math.inf:
        return math.inf
    if not (amount := fields.scalar(name, value)) > 0:
        raise InputError(f"{name} must be positive, not {amount:g}")
    return amount


def quota_share(model: Process, retention: float, *, reinsurer_loading: float) -> Process:
    """The net model when the insurer keeps a share of every claim. A diffusion is not shared.

    Args:
        model: the process before reinsurance.
        retention: the share that is kept, above 0 and at most 1.
        reinsurer_loading: the reinsurer's loading on the expected claims that it takes.

    Returns:
        A process of the same kind, with the claims that are kept, and the premium less the price of the cover.

    >>> import ruinkit as rk
    >>> model = rk.Classical(rk.Exponential(rate=1), rate=100, premium=120)
    >>> net = rk.quota_share(model, 0.8, reinsurer_loading=0.3)
    >>> round(net.expected_claims, 2), round(net.premium, 2)
    (80.0, 94.0)
    """
    check_model(model)
    if not 0 < (share := fields.scalar("retention", retention)) <= 1:
        raise InputError(f"retention must be a share above 0 and at most 1, not {share:.12g}")
    return _net(model, "quota_share", share, reinsurer_loading)


def excess_of_loss(model: Process, retention: float, *, reinsurer_loading: float, limit: float = math.inf) -> Process:
    """The net model when a reinsurer pays the part of each claim above `retention`, up to `limit`.

    Where the model's claims are a `Compound`, or a `Sum` of lines, that is each claim inside it.

    Args:
        model: the process before reinsurance.
        retention: the amount of one claim above which the reinsurer pays. `inf` stands for no cover.
        reinsurer_loading: the reinsurer's loading on the expected claims that it takes.
        limit: the most that the reinsurer pays of one claim. The insurer keeps what lies above `retention + limit`.

    Returns:
        A process of the same kind, with the claims that are kept, and the premium less the price of the cover.

    >>> import ruinkit as rk
    >>> model = rk.Classical(rk.Exponential(rate=1), rate=100, premium=120)
    >>> net = rk.excess_of_loss(model, 2, reinsurer_loading=0.3)
    >>> round(net.expected_claims, 2), round(net.premium, 2)
    (86.47, 102.41)
    >>> layer = rk.excess_of_loss(model, 2, reinsurer_loading=0.3, limit=1)
    >>> round(layer.expected_claims, 2), round(layer.premium, 2)
    (91.45, 108.88)
    """
    check_model(model)
    retention, limit = checked_amount("retention", retention), checked_amount("limit", limit)
    return _net(model, "excess_of_loss", retention, reinsurer_loading, limit=limit)


def stop_loss(model: Process, retention: float, *, reinsurer_loading: float) -> Process:
    """The net model when the insurer keeps at most `retention` of each period's total.

    It needs a process with periods: `DiscreteTime` or `Projection`.

    Args:
        model: the process before reinsurance.
        retention: the most that is kept of one period's claims. `inf` stands for no cover.
        reinsurer_loading: the reinsurer's loading on the expected claims that it takes.

    Returns:
        A process of the same kind, with the claims that are kept, and the premium less the price of the cover.

    >>> import ruinkit as rk
    >>> model = rk.DiscreteTime(rk.Exponential(rate=0.01), premium=120)
    >>> net = rk.stop_loss(model, 200, reinsurer_loading=0.3)
    >>> round(net.expected_claims, 2), round(net.premium, 2)
    (86.47, 102.41)
    """
    check_model(model)
    if model.period_terms is None:
        raise NotApplicableError(
            f"a stop loss covers a period's total, and {type(model).__name__} has no periods; use DiscreteTime"
        )
    return _net(model, "stop_loss", checked_amount("retention", retention), reinsurer_loading)


COVERS: dict[str, Callable[..., Process]] = {each.__name__: each for each in (excess_of_loss, quota_share, stop_loss)}
