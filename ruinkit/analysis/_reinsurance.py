"""Quota share and excess of loss. The reinsurer charges its expected claims, plus its own loading on them."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from .. import fields
from .._engine._question import check_model
from .._errors import InputError
from .._model._law import Law
from .._model._process import Process
from .._plugins._registry import registry


def _price(model: Process, ceded: float, loading: float) -> float:
    return (1 + fields.scalar("reinsurer_loading", loading, low=-1)) * model.claim_rate * ceded


def _net(model: Process, claims: Law, price: float) -> Process:
    premium = model.premium - price
    net = attrs.evolve(model, claims=claims, premium=premium, loading=None) if premium > 0 else None
    if net is None or not net.drift > 0:
        raise InputError(
            f"this cover leaves no net profit: it costs {price:.6g} of a premium of {model.premium:.6g}, "
            f"and the claims that are kept cost {model.claim_rate * claims.mean:.6g}"
        )
    return net


def quota_share(model: Process, retention: float, *, reinsurer_loading: float) -> Process:
    """The net model when the insurer keeps the share `retention` of every claim. A diffusion is not shared."""
    check_model(model)
    if not 0 < (share := fields.scalar("retention", retention)) <= 1:
        raise InputError(f"retention must be a share above 0 and at most 1, not {retention}")
    price = _price(model, (1 - share) * model.claims.mean if share < 1 else 0.0, reinsurer_loading)
    return _net(model, registry.classes["Scaled"](model.claims, factor=share) if share < 1 else model.claims, price)


def excess_of_loss(model: Process, retention: float, *, reinsurer_loading: float) -> Process:
    """The net model when the insurer keeps at most `retention` of each claim. `inf` stands for no cover."""
    check_model(model)
    if fields.number(retention) == math.inf:
        return _net(model, model.claims, _price(model, 0.0, reinsurer_loading))
    if not (limit := fields.scalar("retention", retention)) > 0:
        raise InputError(f"retention must be positive, not {retention}")
    price = _price(model, float(model.claims.stop_loss(np.array([limit]))[0]), reinsurer_loading)
    return _net(model, registry.classes["Limited"](model.claims, limit=limit), price)


COVERS: dict[str, Callable[..., Process]] = {"excess_of_loss": excess_of_loss, "quota_share": quota_share}
