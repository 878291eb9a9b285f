"""Simulate ladder heights, so that an infinite horizon needs no truncated path.

The heights are tilted by `exp(r min(x, U))`, where U is the largest surplus and r gives them a mass of 1. Every path
is then ruined, and its weight is about `exp(-r u)`. For a light tail r is the adjustment coefficient. For a heavy
one, the tilt brings forward the one large height that ruins. So a tiny probability costs no more paths.
"""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array, Piecewise, damped_integrals, geometric_edges, rule, unit_mass_tilt

from ._records import Records

BLOCK = 2**15
SPLIT = 16
"""Each panel of the density makes so many cells. A cell is drawn first, and then a point in it by rejection."""


class Heights:
    def __init__(self, ladder: rk.Ladder, top: float, far: bool) -> None:
        """`far` follows the heights well past `top`, for a penalty that depends on the deficit."""
        self.ladder, self.top = ladder, top
        reach = max(top, ladder.scale) * (1e15 if far else 2)
        self.density = ladder.density(reach).upto(reach)
        edges, split = self.density.edges, SPLIT if len(self.density.error) < 5000 else 1
        cuts = (edges[:-1, None] + np.outer(self.density.widths, np.arange(split) / split)).ravel()
        # A tilt is constant on a cell, so no cell below the top may be wide.
        cuts = np.union1d(np.append(cuts, edges[-1]), np.linspace(0, top, 512))
        self.cells = self.density.on(cuts)
        # The last cell, of no width, stands for every height beyond the table.
        self.lows, self.widths = cuts, np.append(self.cells.widths, 0.0)
        masses = np.append(self.cells.integrals(), ladder.survival(edges[-1])(edges[-1])).clip(0)
        centre, swing = self.cells.coefficients[0], np.abs(self.cells.coefficients[1:]).sum(0)
        self.roof, self.sure = np.append(centre + swing, 1.0), np.append(centre - swing, 1.0)

        self.capped = np.minimum(self.lows + self.widths / 2, top)
        self.tilt = min(unit_mass_tilt(self.capped, masses), 600 / top) if top else 0.0
        creep, self.boost = ladder.creep, 1.0
        if creep:  # the exponential part is tilted too, as far as its rate allows
            self.tilt = min(self.tilt, 0.9 * creep)
            low, high = 0.0, self.tilt
            for _ in range(50):
                self.tilt = (low + high) / 2
                over = (masses * np.exp(self.tilt * self.capped)).sum() * creep / (creep - self.tilt) > 1
                low, high = (low, self.tilt) if over else (self.tilt, high)
            self.boost = creep / (creep - self.tilt)
        tilted = masses * np.exp(self.tilt * self.capped)
        self.shares, self.log_mass = tilted.cumsum() / tilted.sum(), math.log(tilted.sum())
        self.stride = max(float(tilted @ self.capped / tilted.sum()), 1e-300) + (
            1 / (creep - self.tilt) if creep else 0.0
        )
        """The mean step of a path."""

    def share_above(self, x: float) -> float:
        return 1 - float(self.shares[max(self.lows.searchsorted(x) - 1, 0)])

    def _draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Heights, and the logarithms of their likelihood ratios."""
        cell = np.minimum(self.shares.searchsorted(rng.random(count), "right"), len(self.lows) - 1)
        heights, open_ = np.empty(count), np.arange(count)
        while len(open_):
            own = cell[open_]
            heights[open_] = self.lows[own] + self.widths[own] * rng.random(len(own))
            bar = self.roof[own] * rng.random(len(own))
            unsure = bar > self.sure[own]
            open_ = open_[unsure][bar[unsure] > self.cells(heights[open_[unsure]], own[unsure])]
        return heights, self.log_mass - self.tilt * self.capped[cell]

    @cached_property
    def _occupation(self) -> Piecewise:
        """The density of visits to each height above the last record low, from which a claim may set the next."""
        ladder = self.ladder
        edges = geometric_edges(
            1 / ladder.rate / 4,
            100 * len(ladder.roots) / min([ladder.rate, *(root.real for root in ladder.roots if root)]),
        )
        x = edges[:-1] + np.diff(edges) * (1 + rule(20).nodes[:, None]) / 2
        first = Piecewise(edges, rule(20).fit(np.exp(-ladder.roots[0].real * x)), np.zeros(len(edges) - 1))
        if len(ladder.roots) == 1:
            return first
        options = {"gain": ladder.rate, "length": 1 / ladder.rate}
        return damped_integrals(first, ladder.roots[1:], ladder.weights, start=(0.0, 0.0), forward=True, **options)[0]

    def _before(self, start: Array, heights: Array, rng: np.random.Generator, chosen: Array) -> Array:
        """The loss before each claim, which exceeds its height by what it first takes to get back to the record."""
        claims, height = self.ladder.claims, heights[chosen]
        above, excess, open_ = claims.sf(height), np.empty(len(chosen)), np.arange(len(chosen))
        roof = 1.01 * np.abs(self._occupation.values()).max()
        while len(open_):
            level = np.minimum(1 - above[open_] * rng.random(len(open_)), 1 - 2**-53)
            excess[open_] = np.maximum(claims.quantile(level) - height[open_], 0)
            flat = len(self.ladder.roots) == 1
            open_ = open_[:0] if flat else open_[roof * rng.random(len(open_)) > self._occupation(excess[open_])]
        return start[chosen] - excess

    def __call__(self, count: int, rng: np.random.Generator) -> Iterator[Records]:
        loss, logarithm, creep = np.zeros(count), np.zeros(count), self.ladder.creep
        while len(loss):
            shape = (int(max(1, min(BLOCK / len(loss), self.top / self.stride / 2))), len(loss))
            heights, ratios = (each.reshape(shape) for each in self._draw(math.prod(shape), rng))
            crept = rng.exponential(1 / (creep - self.tilt), shape) if creep else np.zeros(shape)
            first = math.log(self.boost) - self.tilt * crept
            after, logs = loss + np.cumsum(crept + heights, 0), logarithm + np.cumsum(first + ratios, 0)
            old = np.vstack([loss, after[:-1]])
            live = old <= self.top
            middle = np.minimum(old + crept, after)[live]
            if creep:
                yield Records(old[live], middle, np.exp((logs - ratios)[live]))
            yield Records(
                middle, after[live], np.exp(logs[live]), None, partial(self._before, middle, heights[live], rng)
            )
            going = after[-1] <= self.top
            loss, logarithm = after[-1, going], logs[-1, going]
