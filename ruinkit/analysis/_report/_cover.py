"""The report's reinsurance: what is kept of each claim, and the premium that is left.

What is kept is written as an expression and then parsed, so the page's commands hold the very law that it used.
"""

import math

import attrs

from ... import fields
from ..._errors import InputError
from ..._figures import money, percent
from ..._model._law import Law
from ..._model._process import Process
from ..._plugins._parse import parse
from .._reinsurance import COVERS

NEVER = 1e-14
"""A smaller probability cannot be told from none, beside one near 1."""


def typed(number: float) -> str:
    """A number in full, as in a command."""
    return repr(float(number)).removesuffix(".0")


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

    def kept_text(self, law: Law, name: str) -> str:
        """An expression for what is kept of a claim, in which `name` stands for the law."""
        retention, top = typed(self.retention), self.retention + self.limit
        if self.name == "quota_share":
            return f"Scaled({name}, factor={retention})"
        through = float(law.sf(top))
        if through < NEVER:
            return f"Limited({name}, limit={retention})"
        # A claim stays below the layer, ends inside it and costs the retention, or goes through it.
        below = float(law.cdf(self.retention))
        inside, outside = (
            1 - below - through,
            f"Shifted(Deductible({name}, deductible={typed(top)}), shift={retention})",
        )
        if below > NEVER:
            outside = f"Spliced({name}, {outside}, threshold={retention}, weight={typed(below / (below + through))})"
        if inside < NEVER:
            return outside
        return f"Mixture([{outside}, Degenerate(value={retention})], weights=[{typed(1 - inside)}, {typed(inside)}])"

    def kept(self, law: Law) -> Law:
        return parse(self.kept_text(law, "claims"), claims=law)

    def net(self, model: Process) -> Process:
        """The net model. A cover that leaves no expected profit is refused."""
        if self.limit == math.inf:
            return COVERS[self.name](model, self.retention, reinsurer_loading=self.loading)
        ceded = model.claims.limited_mean(self.retention + self.limit) - model.claims.limited_mean(self.retention)
        price = (1 + self.loading) * model.claim_rate * float(ceded)
        covered = model.repriced(premium=model.premium).with_claims(self.kept)
        if not model.premium - price > covered.expected_claims:
            raise InputError(
                f"this cover leaves no net profit: it costs {money(price)} of a premium of {money(model.premium)}, "
                f"and the claims that are kept cost {money(covered.expected_claims)}"
            )
        return covered.repriced(premium=model.premium - price)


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
    is_unlimited = cover_limit is None or cover_limit == math.inf
    limit = math.inf if is_unlimited else positive("cover_limit (--cover-limit)", cover_limit or 0.0)
    return Cover("excess_of_loss", positive("excess_of_loss (--excess-of-loss)", retentions[0]), loading, limit)
