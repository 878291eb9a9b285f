"""A law at high frequencies: its moments on a fine grid, and where its characteristic function revives."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..numerics import EPS, Array, common_unit

if TYPE_CHECKING:
    from ._law import Law

SCANNED = 160
"""So many frequencies are scanned for revivals, at half of 1 over a typical claim apart."""
LOW, HIGH = 0.02, 0.4
"""A revival below the first height is ignored, and one above the second is located closely."""
QUANTILES = 400


def is_all_atoms(law: "Law") -> bool:
    amounts, masses = law.atoms
    return bool(len(amounts) and abs(masses.sum() - 1) <= 16 * EPS and not law.sf(amounts[-1:])[0])


def sf_moments(law: "Law", step: float, size: int, count: int) -> Array:
    """Those of `sf`, as `Piecewise.cell_moments` has them, as far as it goes."""
    if not is_all_atoms(law):
        is_bounded = law.mgf_abscissa == math.inf and len(law.breaks) and not law.sf(law.breaks[-1:])[0]
        size = int(min(size, law.breaks[-1] / step + 1)) if is_bounded else size
        return law.sf_table(size * step).cell_moments(step, size, count)
    amounts, masses = law.atoms
    size = int(min(size, amounts[-1] / step + 1))
    inside = int(amounts.searchsorted(size * step))
    position = amounts[:inside] / step
    cell = np.minimum(position.astype(int), size - 1)
    starts, place = np.flatnonzero(np.diff(cell, prepend=-1)), position - cell
    # An atom fills every cell before its own, and its own as far as its place.
    within = np.zeros(size + 1, np.longdouble)
    within[cell[starts]], within[size] = np.add.reduceat(masses[:inside], starts), masses[inside:].sum()
    moments, terms = np.tile(np.cumsum(within[:0:-1])[::-1].astype(float), (count, 1)), masses[:inside].copy()
    for k, row in enumerate(moments):
        terms *= place
        row[cell[starts]] += np.add.reduceat(terms, starts)
        row /= k + 1
    return moments


def _quick_transform(claims: "Law") -> Callable[[Array], Array]:
    """The characteristic function. For very many atoms it is that of some of their quantiles, which shows its peaks."""
    if len(claims.atoms[0]) <= QUANTILES or not is_all_atoms(claims):
        return lambda rates: claims.laplace(-1j * rates)
    amounts = claims.quantile((np.arange(QUANTILES) + 0.5) / QUANTILES)
    return lambda rates: np.exp(1j * np.outer(rates, amounts)).mean(1)


def _rates_of_units(claims: "Law", least: float) -> Array:
    """Above `least`, the rates of round units and of the atoms' own. A finer unit than the last leaves no trace."""
    amounts, masses = claims.atoms
    if masses[amounts > 0].sum() < HIGH:
        return np.empty(0)
    usual = amounts[np.argsort(-masses[:: len(masses) // 4096 + 1])[:64] * (len(masses) // 4096 + 1)]
    units = np.outer([1, 2.5, 5], 10.0 ** (np.floor(np.log10(1 / least)) + np.arange(-3, 2)))
    rates = np.unique(2 * np.pi / np.append(units, common_unit(np.sort(usual[usual > 0])) or units[0, 0]))
    return rates[(rates > least) & (rates < 1000 * least)]


def revivals(claims: "Law") -> tuple[Array, Array]:
    spacing, transform = 0.5 / claims.typical_size, _quick_transform(claims)
    rates = np.arange(1, SCANNED + 1) * spacing
    real = transform(rates).real
    rates = rates[np.flatnonzero((real[1:-1] > np.maximum(real[:-2], real[2:])) & (real[1:-1] > LOW)) + 1]
    rates = np.append(rates, _rates_of_units(claims, SCANNED * spacing))
    heights = np.abs(transform(rates))
    for _ in range(6 if (high := (heights > HIGH) & (rates < SCANNED * spacing)).any() else 0):
        # Over many claims, it matters whether a peak has a height of 0.99 or of 1.
        near = rates[high, None] + spacing * np.linspace(-1, 1, 9)
        real = transform(near.ravel()).real.reshape(near.shape)
        rates[high], spacing = near[np.arange(len(near)), real.argmax(1)], spacing / 4
    if (high := heights > HIGH).any():
        heights[high] = np.abs(claims.laplace(-1j * rates[high])).clip(0, 1)
    return rates[heights > LOW], heights[heights > LOW]
