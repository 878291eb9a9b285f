"""Any claims: piecewise polynomials, on a mesh that is refined where the errors at the points asked for come from.

Its panels start from the spread of the claims, not from their mean, so a total of a million claims costs no more than
one of ten. A panel is split where the quantity is known to jump or bend, or else evenly.
"""

import math
from functools import cached_property

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array, Piecewise

from ..._shared._refinement import Pass, Progress, Resolution, refine
from ._problem import TIE, Period, Problem
from ._sweep import ForEver, Step, Sweep, WithinHorizon
from ._transition import Mesh, survival_table

SMOOTH_ORDER, BROKEN_ORDER = 16, 10
"""Nodes to a panel. With atoms or kinks there are many narrow panels, which need fewer."""
MAX_NODES = 2400
"""The matrix of a period then has 46 MB."""
MAX_ENTRIES = 3e7
"""The most in the matrices of all periods together."""
WORK = 1.2e7
"""For all passes, in entries of a matrix that are worked out. That is a second or two."""
PRODUCT_COST, PIECE_COST = 0.01, 4.0
"""In such entries: the cost of using one in a period, and of one panel of the law's table in a row."""
FIRST_RANGE, FIRST_FARTHEST, FARTHEST = 2.0**6, 2.0**20, 2.0**200
"""In spreads: the least range that is tried first, the most, and the end of all."""
MAX_BREAKS, GENERATIONS = 4000, 64
"""So many of the strongest jumps and kinks are followed, through so many periods."""
KINK = 0.1
"""The strength of a kink, beside a jump's, which is its probability."""
FAR_OFF = 1e4
"""A panel with so many times its share of the tolerance is split in four, and such a range grows by its square."""


def spread_of(claims: rk.Law) -> float:
    """A length over which the law changes much."""
    size, second = claims.typical_size, claims.moment(2)
    variance = second - claims.mean**2 if second < math.inf else math.inf
    return min(size, math.sqrt(variance)) if variance > 1e-14 * second else size


def _strongest(points: Array, strengths: Array, count: int, slack: float) -> tuple[Array, Array]:
    """In increasing order, with those that coincide as one."""
    order = points.argsort()
    first = np.flatnonzero(np.diff(points[order], prepend=-np.inf) > TIE * (points[order] + slack) / 4)
    points, strengths = points[order][first], np.add.reduceat(strengths[order], first) if len(first) else strengths
    kept = np.sort(strengths.argsort()[-count:])
    return points[kept], strengths[kept]


def _breaks(problem: Problem) -> tuple[Array, Array]:
    """Where the quantity may jump or bend, and how much. A claim at a break of its law leads to an earlier one."""
    periods = problem.periods * GENERATIONS if problem.is_ultimate else problem.schedule[::-1][:GENERATIONS]
    # The penalty jumps at a surplus of 0, and at its limit.
    ends = np.array([0.0, -problem.penalty.limit] if problem.penalty.limit < math.inf else [0.0])
    points, strengths, found = np.empty(0), np.empty(0), []
    for period in periods:
        (atoms, masses), kinks = period.claims.atoms, np.append(period.claims.kinks, 0.0)
        own, sizes = _strongest(np.append(atoms, kinks), np.append(masses, KINK + 0 * kinks), 256, period.premium)
        points = period.needed(np.add.outer(np.append(points, ends), own).ravel())
        strengths = np.outer(np.append(strengths, 1 + 0 * ends), sizes).ravel()
        count = MAX_BREAKS // max(len(own) // 8, 4)
        points, strengths = _strongest(points[points > 0], strengths[points > 0], count, period.premium)
        found.append((points, strengths))
    points, strengths = map(np.concatenate, zip(*found, strict=True))
    return _strongest(points, strengths, MAX_BREAKS, problem.periods[0].premium)


class Setting:
    """What all passes share."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.periods = problem, list({id(each): each for each in problem.periods}.values())
        self.spread = min(spread_of(each.claims) for each in self.periods)
        self.safe = float(problem.safe_levels().max())
        self.work = 0.0
        self._tables: dict[int, Piecewise] = {}

    @cached_property
    def breaks(self) -> tuple[Array, Array]:
        return _breaks(self.problem) if self.is_broken else (np.empty(0), np.empty(0))

    @cached_property
    def is_broken(self) -> bool:
        """A break at 0 does not count, since the premium carries it below any surplus."""
        return any(len(each.claims.breaks) for each in self.periods)

    def table(self, period: Period, end: float) -> Piecewise:
        upto, table = max(each.held(np.array(end)) for each in self.periods), self._tables.get(id(period.claims))
        if table is None or table.edges[-1] <= upto:
            floor = self.problem.tolerance.absolute / 1e4
            table = survival_table(period.claims, 1.01 * float(upto), spread_of(period.claims) / 4, floor)
            self._tables[id(period.claims)] = table
        return table

    def cost(self, mesh: Mesh) -> float:
        nodes, problem = len(mesh.nodes), self.problem
        pieces = sum(len(self.table(each, mesh.edges[-1]).edges) for each in self.periods)
        uses = nodes / 30 if problem.is_ultimate else problem.horizon.max()
        return nodes * (nodes * len(self.periods) + PIECE_COST * pieces * mesh.order) + PRODUCT_COST * uses * nodes**2

    def extended(self, edges: Array, end: float, ratio: float) -> Array:
        more = edges[-1] * ratio ** np.arange(1, math.ceil(math.log(end / edges[-1], ratio)) + 1)
        edges = np.append(edges, more)
        return edges if edges[-1] < 0.9 * self.safe else np.append(edges[edges < 0.9 * self.safe], self.safe)

    def first_mesh(self) -> Mesh:
        end = min(max(FIRST_RANGE * self.spread, 8 * float(self.problem.u.max())), FIRST_FARTHEST * self.spread)
        end = min(end, 1.5 * self.problem.reach() + self.spread)
        edges = self.extended(np.array([0.0, self.spread]), end, 2.0)
        return Mesh(edges, BROKEN_ORDER if self.is_broken else SMOOTH_ORDER)

    def cuts(self, low: float, high: float, parts: int) -> Array:
        """Where to split a panel."""
        (points, strengths), margin = self.breaks, 100 * TIE * (high + self.problem.periods[0].premium)
        if high - low < 100 * margin:
            return np.empty(0)
        inside = np.arange(*points.searchsorted([low + margin, high - margin]))
        if not len(inside):
            return np.linspace(low, high, parts + 1)[1:-1]
        cuts = np.sort(points[inside[strengths[inside].argsort()[1 - parts :]]])
        cuts = cuts[np.diff(cuts, prepend=low) > margin]
        is_lopsided = np.diff(cuts, prepend=low, append=high).max() > 0.8 * (high - low)
        return np.append(cuts, (low + high) / 2) if is_lopsided and parts > 2 else cuts


@attrs.define
class Panels(Resolution):
    setting: Setting
    mesh: Mesh
    sweep: Sweep = attrs.field(init=False)
    points: Array = attrs.field(init=False)

    def solve(self, points: Array) -> Pass:
        setting, mesh, problem = self.setting, self.mesh, self.setting.problem.at(points)
        steps = {
            id(each): Step(each, problem.penalty, mesh, setting.table(each, mesh.edges[-1])) for each in setting.periods
        }
        kind = ForEver if problem.is_ultimate else WithinHorizon
        with np.errstate(over="ignore", invalid="ignore"):  # a mesh that is far too coarse may be unstable
            self.sweep, self.points = kind(problem, mesh, steps, mesh.edges[-1] >= setting.safe), points
        setting.work += setting.cost(mesh)
        value, (missed, noise) = np.nan_to_num(self.sweep.value), np.nan_to_num(self.sweep.error, nan=np.inf).T
        return Pass(value, missed + noise, 1 / mesh.count, noise)

    def _blame(self, progress: Progress) -> Array:
        """In tolerances, at the mean point. No point need be better than its noise allows."""
        sweep, open_ = self.sweep, self.points.searchsorted(progress.points)
        missed, noise = sweep.error[open_].T
        allowed = np.maximum(self.setting.problem.tolerance.allowed(sweep.value[open_]), noise)
        is_short = ~(missed <= allowed / 2)
        weights = np.zeros(len(self.points))
        # No point may drown the others, as one whose value is still all error would.
        weights[open_[is_short]] = 1 / np.maximum(allowed, missed / FAR_OFF**2)[is_short] / max(is_short.sum(), 1)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.nan_to_num(sweep.blame(weights), nan=FAR_OFF**2)

    def finer(self, progress: Progress) -> "Panels | None":
        setting, edges, blame = self.setting, self.mesh.edges, self._blame(progress)
        beyond, blame, share = blame[-1], blame[:-1], 1 / (2 * self.mesh.count)
        if beyond > max(share, blame.max() / FAR_OFF) and edges[-1] < FARTHEST * setting.spread:
            edges = setting.extended(edges, edges[-1] * (256 if beyond > FAR_OFF else 16), 4.0)
            share = max(share, beyond / FAR_OFF)
        share = max(share, blame.max() / FAR_OFF**1.5)
        most = min(MAX_NODES, math.sqrt(MAX_ENTRIES / len(setting.periods))) / self.mesh.order
        most, cuts = min(most, 2 * len(edges) + 8), [edges]
        for panel in (-blame).argsort()[: np.count_nonzero(blame > share)]:
            if sum(map(len, cuts)) < most:
                cuts.append(setting.cuts(edges[panel], edges[panel + 1], 4 if blame[panel] > FAR_OFF * share else 2))
        mesh = Mesh(np.unique(np.concatenate(cuts)), self.mesh.order)
        is_affordable = setting.work < WORK and len(mesh.nodes) < 1.1 * MAX_NODES
        return Panels(setting, mesh) if mesh.count > self.mesh.count and is_affordable else None


def collocated(problem: Problem) -> rk.Answer:
    setting = Setting(problem)
    return refine(Panels(setting, setting.first_mesh()), len(problem.u), problem.tolerance)
