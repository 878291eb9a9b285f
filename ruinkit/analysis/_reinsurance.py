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


def _limit_each_claim(law: Any, retention: float) -> Split:
    """It reaches the claims inside a total, also through a share or a mixture of totals."""
    if retention == math.inf or not _holds_a_total(law):
        return _limit(law, retention)
    if _is(law, "Compound", "Scaled"):
        factor = law.factor if _is(law, "Scaled") else 1.0
        kept, ceded = _limit_each_claim(law.law, retention / factor)
        return Split(attrs.evolve(law, law=kept), ceded * (factor if _is(law, "Scaled") else law.counts.mean))
    if _is(law, "Sum", "Mixture"):
        parts = [_limit_each_claim(each, retention) for each in law.laws]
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


SPLITS = {"excess_of_loss": _limit_each_claim, "quota_share": _share, "stop_loss": _limit}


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


def _net(model: Process, name: str, retention: float, loading: float) -> Process:
    factor = 1 + fields.scalar("reinsurer_loading", loading, low=-1)
    net = _priced(model, partial(SPLITS[name], retention=retention), factor)
    if is_additive(net) and not net.drift > 0:
        raise _no_profit(model.premium - net.premium, model.premium, net)
    return net


def _amount(retention: float) -> float:
    if fields.number(retention) == math.inf:
        return math.inf
    if not (limit := fields.scalar("retention", retention)) > 0:
        raise InputError(f"retention must be positive, not {limit:g}")
    return limit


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


def excess_of_loss(model: Process, retention: float, *, reinsurer_loading: float) -> Process:
    """The net model when the insurer keeps at most `retention` of each claim.

    Where the model's claims are a `Compound`, or a `Sum` of lines, that is each claim inside it.

    Args:
        model: the process before reinsurance.
        retention: the most that is kept of one claim. `inf` stands for no cover.
        reinsurer_loading: the reinsurer's loading on the expected claims that it takes.

    Returns:
        A process of the same kind, with the claims that are kept, and the premium less the price of the cover.

    >>> import ruinkit as rk
    >>> model = rk.Classical(rk.Exponential(rate=1), rate=100, premium=120)
    >>> net = rk.excess_of_loss(model, 2, reinsurer_loading=0.3)
    >>> round(net.expected_claims, 2), round(net.premium, 2)
    (86.47, 102.41)
    """
    check_model(model)
    return _net(model, "excess_of_loss", _amount(retention), reinsurer_loading)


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
    return _net(model, "stop_loss", _amount(retention), reinsurer_loading)


COVERS: dict[str, Callable[..., Process]] = {each.__name__: each for each in (excess_of_loss, quota_share, stop_loss)}
