"""Sample paths of the surplus, for looking at. `MonteCarlo` is the method that counts them."""

import math
from typing import TYPE_CHECKING

import attrs
import numpy as np

from .. import _display, fields
from .._engine._question import check_horizon, check_model
from .._errors import InputError, NotApplicableError
from .._figures import figure, money
from .._memory import within_memory
from .._model._process import Process
from .._plots import money_axis, new_axes
from ..numerics import Array, bracketed_root

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_POINTS = 10**7
GRID = 1000
"""A diffusion, or a path that may bend, is drawn at so many times, besides those of the claims."""


@attrs.frozen(eq=False, repr=False)
class Paths(_display.Shown):
    """What `sample_paths` returns. Each path is the corners of a line, with two at each jump, and ends at its ruin.

    Attributes:
        times: for each path, an array of the times of its corners.
        surplus: for each path, an array of the surplus at those times.
        ruin_times: when each path is ruined; `inf` for one that survives.

    >>> import ruinkit as rk
    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> paths = rk.sample_paths(model, u=1000, horizon=10, count=2)
    >>> paths.ruin_times.tolist(), float(paths.surplus[0][0]), float(paths.times[0][-1])
    ([inf, inf], 1000.0, 10.0)
    """

    times: tuple[Array, ...]
    surplus: tuple[Array, ...]
    ruin_times: Array

    @property
    def _title(self) -> str:
        return f"Paths of the surplus from {money(self.surplus[0][0])}"

    @property
    def _tally(self) -> str:
        return f"{np.isfinite(self.ruin_times).sum():,} of {len(self.ruin_times):,} paths"

    def _row(self, index: int) -> list[str]:
        surplus, outcome = self.surplus[index], "ruined" if self.ruin_times[index] < math.inf else "survives"
        return [f"{index:,}", outcome, figure(self.times[index][-1], 4), money(surplus.min()), money(surplus[-1])]

    def _table(self) -> _display.Table:
        header = ["path", "outcome", "end time", "lowest surplus", "last surplus"]
        shown = _display.shown_rows(len(self.times), _display.ROWS)
        rows = [self._row(index) if index >= 0 else ["…"] * len(header) for index in shown]
        return _display.Table(f"{self._title}: ruin on {self._tally}", header, rows, text_columns=(1,))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the paths, and mark each ruin.

        Args:
            ax: the matplotlib axes to draw on; by default, those of a new figure.

        Returns:
            The axes.
        """
        ax = ax or new_axes()
        ruined = np.isfinite(self.ruin_times)
        for times, surplus, lost in zip(self.times, self.surplus, ruined, strict=True):
            ax.plot(times, surplus, color="tab:red" if lost else "tab:blue", alpha=0.8 if lost else 0.45, lw=0.9)
        ends = [surplus[-1] for surplus, lost in zip(self.surplus, ruined, strict=True) if lost]
        ax.plot(self.ruin_times[ruined], ends, "x", color="black", label=f"ruin: {self._tally}")
        ax.axhline(0, color="black", lw=0.8)
        ax.set(title=self._title, xlabel="time t", ylabel="surplus")
        money_axis(ax.yaxis)
        ax.legend()
        return ax


def _jumps_until(model: Process, horizon: float, rng: np.random.Generator) -> tuple[Array, Array]:
    waits, amounts = np.empty(0), np.empty(0)
    while waits.sum() <= horizon:
        drawn = model.jumps((int(model.claim_rate * horizon) + 16,), rng)
        if drawn is None:
            raise NotApplicableError(f"{type(model).__name__} supplies no paths")
        waits, amounts = np.append(waits, drawn[0]), np.append(amounts, drawn[1])
    inside = waits.cumsum() <= horizon
    return waits.cumsum()[inside], amounts[inside]


def _path(model: Process, u: float, horizon: float, rng: np.random.Generator) -> tuple[Array, Array, float]:
    when, amounts = _jumps_until(model, horizon, rng)
    grid = np.linspace(0, horizon, GRID if model.volatility else 2)
    times = np.concatenate([grid[:1], when, when, grid[1:]])
    order = times.argsort(kind="stable")
    times, paid = times[order], np.concatenate([[0.0], 0 * amounts, amounts, 0 * grid[1:]])[order]
    spread = model.volatility**2 * np.diff(times, prepend=0.0)
    surplus = u + model.premium * times + np.cumsum(np.sqrt(spread) * rng.standard_normal(len(times)) - paid)
    # Between two points above zero, a Brownian bridge may still have touched it.
    touched = np.append(False, 2 * surplus[:-1] * surplus[1:] < spread[1:] * rng.standard_exponential(len(times) - 1))
    touched &= spread > 0
    ruined = np.flatnonzero((surplus < 0) | touched)
    if not len(ruined):
        return times, surplus, math.inf
    end = ruined[0]
    if touched[end]:
        share = surplus[end - 1] / (surplus[end - 1] + abs(surplus[end]))
        times[end], surplus[end] = times[end - 1] + share * (times[end] - times[end - 1]), 0.0
    return times[: end + 1], surplus[: end + 1], float(times[end])


def _time_of_zero(model: Process, surplus: Array, state: Array, latest: float) -> float:
    """When a surplus that flows below zero by the time `latest` reaches it."""
    return (
        bracketed_root(lambda time: float(model.flow(surplus, state, np.array([time]))[0]), 0.0, latest)
        if surplus[0]
        else 0.0
    )


def _path_with_state(model: Process, u: float, horizon: float, rng: np.random.Generator) -> tuple[Array, Array, float]:
    """The path of a process that is no random walk. It may bend between jumps, so it has points there too."""
    times, levels, state = [0.0], [u], model.start(1, rng)
    while times[-1] < horizon and levels[-1] >= 0:
        surplus, start = np.array(levels[-1:]), times[-1]
        if model.volatility or (drawn := model.next_jump(surplus, state, rng)) is None:
            raise NotApplicableError(f"{type(model).__name__} supplies no paths")
        wait = min(float(drawn[0][0]), horizon - start)
        has_sunk = model.flow(surplus, state, np.array([wait]))[0] < 0
        wait = _time_of_zero(model, surplus, state, wait) if has_sunk else wait
        steps = np.linspace(0, wait, 2 + int(GRID * wait / horizon))
        times += (start + steps).tolist()
        levels += model.flow(surplus.repeat(len(steps)), state.repeat(len(steps), axis=0), steps).tolist()
        if has_sunk:
            return np.array(times), np.array([*levels[:-1], 0.0]), times[-1]
        if wait < drawn[0][0]:
            break
        times.append(times[-1])
        levels.append(levels[-1] - float(drawn[1][0]))
        state = drawn[2]
    return np.array(times), np.array(levels), times[-1] if levels[-1] < 0 else math.inf


@within_memory
def sample_paths(model: Process, u: float, horizon: float, count: int = 10, *, seed: int | None = 0) -> Paths:
    """Simulate paths of the surplus, to look at. Ruin by oscillation is timed to a thousandth of the horizon.

    Args:
        model: the process.
        u: the initial surplus.
        horizon: the time at which a path that survives ends.
        count: the number of paths.
        seed: for the random numbers; None for fresh ones.

    Returns:
        The paths, which print as a table and have `plot()`.

    >>> import ruinkit as rk
    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.sample_paths(model, u=5, horizon=40, count=12).ruin_times.shape
    (12,)
    """
    check_model(model)
    u, horizon, whole = (
        fields.scalar("u", u),
        fields.scalar("horizon", horizon, low=0),
        fields.count("count", count, low=1, high=MAX_POINTS),
    )
    check_horizon(model, horizon)
    if (
        whole * (2 * model.claim_rate * horizon + (GRID if model.volatility or not model.is_random_walk else 50))
        > MAX_POINTS
    ):
        raise InputError(f"{whole:,} paths of that length have more points than the limit of {MAX_POINTS:,}")
    rng = np.random.default_rng(fields.seed(seed))
    draw = _path if model.is_random_walk else _path_with_state
    times, surplus, ruin_times = zip(*(draw(model, u, horizon, rng) for _ in range(whole)), strict=True)
    return Paths(times, surplus, np.array(ruin_times))
