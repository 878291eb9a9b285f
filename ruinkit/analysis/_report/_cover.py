"""The report's reinsurance: its terms, and the words for them."""

import math

import attrs

from ... import fields
from ..._errors import InputError
from ..._figures import money, percent
from ..._model._law import Law
from ..._model._process import Process
from .._reinsurance import COVERS, SPLITS, checked_amount


@attrs.frozen
class Cover:
    name: str
    """That of the function which gives its net model."""
    retention: float
    loading: float
    limit: float = math.inf
    """The most that the reinsurer pays of one claim."""

    def __str__(self) -> str:
        if self.name == "quota_share":
            return f"a quota share under which the insurer keeps {percent(self.retention)} of every claim"
        most = f", up to {money(self.limit)} a claim" if self.limit < math.inf else ""
        return f"an excess-of-loss cover that pays the part of each claim above {money(self.retention)}{most}"

    @property
    def _terms(self) -> dict[str, float]:
        """Only an excess of loss takes a limit."""
        return {"limit": self.limit} if self.limit < math.inf else {}

    def kept(self, law: Law) -> Law:
        return SPLITS[self.name](law, self.retention, **self._terms).kept

    def net(self, model: Process) -> Process:
        """The net model. A cover that leaves no expected profit is refused."""
        return COVERS[self.name](model, self.retention, reinsurer_loading=self.loading, **self._terms)


def positive(name: str, value: float) -> float:
    if not (number := fields.scalar(name, value)) > 0:
        raise InputError(f"{name} must be positive, not {number:g}")
    return number


def cover_of(
    excess_of_loss: float | None, cover_limit: float | None, quota_share: float | None, loading: float | None
) -> Cover | None:
    """The cover that the arguments of `report` describe, if any."""
    if cover_limit is not None and excess_of_loss is None:
        raise InputError("cover_limit= (--cover-limit) needs excess_of_loss= (--excess-of-loss)")
    retentions = [each for each in (excess_of_loss, quota_share) if each is not None]
    if not retentions and loading is None:
        return None
    if len(retentions) != 1 or loading is None:
        raise InputError(
            "a cover is one of excess_of_loss= (--excess-of-loss) and quota_share= (--quota-share), "
            "with reinsurer_loading= (--reinsurer-loading)"
        )
    loading = fields.scalar("reinsurer_loading (--reinsurer-loading)", loading, low=-1)
    if quota_share is not None:
        if not 0 < (share := fields.scalar("quota_share (--quota-share)", quota_share)) <= 1:
            raise InputError(f"quota_share (--quota-share) is the share kept, above 0 and at most 1, not {share:g}")
        return Cover("quota_share", share, loading)
    limit = math.inf if cover_limit is None else checked_amount("cover_limit (--cover-limit)", cover_limit)
    return Cover("excess_of_loss", positive("excess_of_loss (--excess-of-loss)", retentions[0]), loading, limit)
