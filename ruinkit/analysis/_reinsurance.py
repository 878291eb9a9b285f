"""Quota share and excess of loss. The reinsurer charges its expected claims, plus its own loading on them."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .. import fields
from .._engine._question import check_model
from .._errors import InputError
from .._model._law import Law
from .._model._process import Process
from .._plugins._registry import registry


def _net(model: Process, keep: Callable[[Law], Law], ceded: Callable[[Law], float], loading: float) -> Process:
    """`keep` gives the law of what is kept of a claim, and `ceded` the mean of the rest."""
    gross = model.repriced(premium=model.premium)  # a loading would follow the claims
    factor, covered = 1 + fields.scalar("reinsurer_loading", loading, low=-1), gross.with_claims(keep)
    if model.is_random_walk:  # this holds for claims with an infinite mean too
        price = factor * model.claim_rate * ceded(model.claims)
    else:
        price = factor * (model.expected_claims - covered.expected_claims)
    net = covered.repriced(premium=model.premium - price) if model.premium > price else None
    if net is None or (net.is_random_walk and not net.drift > 0):
        raise InputError(
            f"this cover leaves no net profit: it costs {price:.6g} of a premium of {model.premium:.6g}, "
            f"and the claims that are kept cost {covered.expected_claims:.6g}"
        )
    return net


def _uncovered(model: Process, loading: float) -> Process:
    return _net(model, lambda law: law, lambda law: 0.0, loading)


def quota_share(model: Process, retention: float, *, reinsurer_loading: float) -> Process:
    """The net model when the insurer keeps the share `retention` of every claim. A diffusion is not shared."""
    check_model(model)
    if not 0 < (share := fields.scalar("retention", retention)) <= 1:
        raise InputError(f"retention must be a share above 0 and at most 1, not {retention}")
    if share == 1:
        return _uncovered(model, reinsurer_loading)
    keep = partial(registry.classes["Scaled"], factor=share)
    return _net(model, keep, lambda law: (1 - share) * law.mean, reinsurer_loading)


def excess_of_loss(model: Process, retention: float, *, reinsurer_loading: float) -> Process:
    """The net model when the insurer keeps at most `retention` of each claim. `inf` stands for no cover."""
    check_model(model)
    if fields.number(retention) == math.inf:
        return _uncovered(model, reinsurer_loading)
    if not (limit := fields.scalar("retention", retention)) > 0:
        raise InputError(f"retention must be positive, not {retention}")
    keep = partial(registry.classes["Limited"], limit=limit)
    return _net(model, keep, lambda law: float(law.stop_loss(np.array([limit]))[0]), reinsurer_loading)


COVERS: dict[str, Callable[..., Process]] = {"excess_of_loss": excess_of_loss, "quota_share": quota_share}
