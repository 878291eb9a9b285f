"""The retention that minimises ruin or capital, or maximises the adjustment coefficient."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from .. import fields, tasks
from .._display import Shown, Table
from .._engine._method import Method
from .._engine._question import check_model
from .._errors import InputError, NotApplicableError, brief
from .._figures import figure
from .._memory import within_memory
from .._model._process import Process, has_varying_premium, is_additive
from .._quantities._capital import required_capital
from .._quantities._characteristics import adjustment_coefficient
from .._quantities._ruin import ruin_probability
from ..numerics import Array, bracketed_root
from ._plots import plot_retention
from ._reinsurance import COVERS, SPLITS, ceded_claims, largest_claim

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GRID = 17
OBJECTIVES = {
    "ruin": "probability of ruin",
    "capital": "required capital",
    "adjustment_coefficient": "adjustment coefficient",
}
EDGES = {
    "no_profit": "at the edge where no profit is left",
    "least_net_loading": "held back by the least net loading",
    "largest_tried": "the largest that was tried",
    "no_cover": "no cover at all",
}
INSIDE = 1e-12
"""The least retention is raised by this share, so that rounding does not take its net loading below the least."""


@attrs.frozen(eq=False, repr=False)
class Retention(Shown):
    """What `optimal_retention` returns.

    Attributes:
        retention: the best one. No cover at all is a retention of `inf`, or a share of 1.
        value: the objective there.
        model: the net model there.
        cover: `"excess_of_loss"`, `"quota_share"` or `"stop_loss"`.
        objective: `"ruin"`, `"capital"` or `"adjustment_coefficient"`.
        retentions: every retention that was tried, in increasing order.
        values: the objective at each of them.
        net_loading: the loading of the net model.
        expected_profit: per unit of time, net of the cover.
        edge: None if the best lies between retentions that are worse. Else the end of the range at which it lies:
            `"no_profit"`, `"least_net_loading"`, `"largest_tried"` or `"no_cover"`.

    >>> import ruinkit as rk
    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.2)
    >>> best = rk.optimal_retention(model, "quota_share", reinsurer_loading=0.3)
    >>> round(best.retention, 2), round(best.net_loading, 2), best.edge
    (0.63, 0.14, None)
    """

    retention: float
    value: float
    model: Process
    cover: str
    objective: str
    retentions: Array
    values: Array
    net_loading: float
    expected_profit: float
    edge: str | None

    def _table(self) -> Table:
        retention = figure(self.retention, 4, is_money=True)
        value = figure(self.value, is_money=self.objective == "capital")
        title = f"Best {self.cover.replace('_', ' ')} retention: {retention}, with {OBJECTIVES[self.objective]} {value}"
        notes = [
            f"It leaves a net loading of {figure(self.net_loading, 4)}, "
            f"and an expected profit of {figure(self.expected_profit, 4, is_money=True)} per unit of time."
        ]
        if self.edge is not None:
            advice = "; give a least net loading to keep some" if self.edge == "no_profit" else ""
            notes.append(f"This retention is {EDGES[self.edge]}{advice}.")
        return Table(title, [], [], notes)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the objective against the retention, and mark the best. Far worse values are marked at the edge.

        Args:
            ax: the matplotlib axes to draw on; by default, those of a new figure.

        Returns:
            The axes.
        """
        return plot_retention(self, OBJECTIVES[self.objective], EDGES.get(self.edge or ""), ax)


def _ceded(model: Process, cover: str, retention: float) -> float:
    return ceded_claims(model, partial(SPLITS[cover], retention=retention))


def _most_ceded(model: Process, loading: float, least_net: float) -> float:
    """The mean claims per unit of time that can be ceded before the net loading falls to `least_net`."""
    if not (is_additive(model) or has_varying_premium(model)) and model.period_terms is None:
        raise NotApplicableError(f"the retentions that leave {type(model).__name__} a profit are not known; sweep some")
    if not model.drift > 0:
        raise InputError("the model makes no profit even without a cover, so no retention leaves a net profit")
    if not loading > 0 or (most := model.drift / loading) >= model.expected_claims * (1 - 1e-9):
        raise InputError("reinsurer_loading is no more than the insurer's own, so it would be best to cede everything")
    if not least_net:
        return most
    if not least_net < model.loading:
        raise InputError(
            f"no cover leaves a net loading of {least_net:g}: least_net_loading must be below "
            f"the model's own loading, {model.loading:.6g}, which every cover lowers"
        )
    return min(most, model.expected_claims * (model.loading - least_net) / (loading - least_net))


def _profitable(model: Process, cover: str, loading: float, least_net: float) -> tuple[float, float]:
    """The retention at which the net profit is 0 or the net loading is `least_net`, and the largest worth trying."""
    most = _most_ceded(model, loading, least_net)
    if cover == "quota_share":
        return 1 - most / model.expected_claims, 1.0
    top = model.claims.mean
    while _ceded(model, cover, top) > most:
        top *= 2
    least = bracketed_root(lambda limit: _ceded(model, cover, limit) - most, 1e-100 * top, top)
    rare, largest = (largest_claim(model.claims, cover, level) for level in (1 - 1e-6, 1))
    return least, min(largest, max(rare, 1.1 * least if cover == "stop_loss" else 10 * least))


def _upper_edge(model: Process, cover: str, retention: float, most: float) -> str | None:
    """The upper end of the range, if the retention is there."""
    if retention < most:
        return None
    return "largest_tried" if _ceded(model, cover, retention) > 0 else "no_cover"


@within_memory
def optimal_retention(
    model: Process,
    cover: str = "excess_of_loss",
    *,
    reinsurer_loading: float,
    u: float | None = None,
    target: float | None = None,
    horizon: float = math.inf,
    least_net_loading: float = 0.0,
    method: str | Method = "auto",
    rtol: float | None = None,
) -> Retention:
    """The retention, among those that leave a net profit, that is best by one of three measures.

    Given `u`, it minimises the probability of ruin. Given `target`, it minimises the required capital. Given
    neither, it maximises the adjustment coefficient. Within a horizon, the best is often to give up all profit, which
    the result's `edge` then says.

    Args:
        model: the process before reinsurance.
        cover: `"excess_of_loss"`, `"quota_share"` or `"stop_loss"`.
        reinsurer_loading: the reinsurer's loading on the expected claims that it takes.
        u: the initial surplus, to minimise ruin.
        target: the probability of ruin to reach, to minimise capital.
        horizon: the time by which ruin counts.
        least_net_loading: try only the retentions that leave this loading on the claims that are kept.
        method: the method for each probability or capital that is tried.
        rtol: the relative error for each of those. Within a horizon the default is 0.001.

    Returns:
        The best retention, with the net model and all that were tried.

    >>> import ruinkit as rk
    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.2)
    >>> round(rk.optimal_retention(model, "excess_of_loss", reinsurer_loading=0.3).retention, 2)
    0.83
    """
    from scipy.optimize import minimize_scalar  # slow to import

    check_model(model)
    if (cover := getattr(cover, "__name__", cover)) not in COVERS:
        raise InputError(f'cover must be "excess_of_loss", "quota_share" or "stop_loss", not {brief(cover)}')
    if u is not None and target is not None:
        raise InputError("give u to minimise ruin, or target to minimise capital, and not both")
    objective = "ruin" if u is not None else "capital" if target is not None else "adjustment_coefficient"
    sign = -1 if objective == "adjustment_coefficient" else 1
    if (horizons := fields.array("horizon", horizon, low=0)).ndim:
        raise InputError(f"horizon must be one number, not {brief(horizon)}")
    horizon = float(horizons)
    if sign < 0 and horizon < math.inf:
        raise InputError("the adjustment coefficient has no horizon; give u or target too")
    net, tried = partial(COVERS[cover], model, reinsurer_loading=reinsurer_loading), dict[float, float]()
    rough = rtol is None and horizon < math.inf  # within a horizon, each digit is dear
    accuracy: dict[str, Any] = {"method": method, "rtol": 1e-3 if rough else rtol}

    def cost(retention: float) -> float:
        if u is not None:
            tried[retention] = float(ruin_probability(net(retention), fields.scalar("u", u), horizon, **accuracy))
        elif target is not None:
            tried[retention] = float(
                required_capital(net(retention), fields.scalar("target", target), horizon, **accuracy)
            )
        else:
            try:
                tried[retention] = adjustment_coefficient(net(retention))
            except NotApplicableError:
                if retention < math.inf:
                    raise
                tried[retention] = 0.0  # a heavy tail with no cover
        return sign * tried[retention]

    if cover == "stop_loss":
        net(math.inf)  # which refuses a model that has no periods
    least_net = fields.scalar("least_net_loading", least_net_loading, low=0)
    least, most = _profitable(model, cover, fields.scalar("reinsurer_loading", reinsurer_loading), least_net)
    grid = np.append(least * (most / least) ** np.linspace(0.1, 1, GRID)[:-1] ** 2, most).tolist()
    close = grid[0]
    if least_net:  # this edge is allowed, unlike the one with no profit
        grid[0] = least = min(least * (1 + INSIDE), close)
    best = int(np.argmin(list(tasks.run(cost, grid, label="trying retentions"))))
    ends = grid[best - 1] if best else least + (grid[0] - least) / 100, grid[min(best + 1, GRID - 1)]
    resolution = (0.01 if rough else 1e-4) * grid[best]
    minimize_scalar(cost, bounds=ends, method="bounded", options={"xatol": resolution})
    if cover != "quota_share":
        cost(math.inf)
    retention = float(min(tried, key=lambda each: (sign * tried[each], -each)))
    retentions, values = np.array(sorted(tried.items())).T
    edge, kept = _upper_edge(model, cover, retention, most), net(retention)
    # Closer to the edge than the search resolves, the errors of the values may set their order.
    if retention <= max(retentions[0], min(close, least + resolution)):
        edge = "least_net_loading" if least_net else "no_profit"
    return Retention(
        retention, tried[retention], kept, cover, objective, retentions, values, kept.loading, kept.drift, edge
    )
