"""Readings that come in quick bursts are replicates, as those with tied stamps are."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator

from ...._numerics.arrays import Floats, Ints
from ...._numerics.noise import mad

_FEWEST_BURSTS = 8
# The steps between bursts over those within, and over a burst's length.
_LEAST_RATIO, _LEAST_PAUSE = 3, 0.7
# The readings' scatter about a curve through the bursts, over that from one to the next.
_MOST_SCATTER, _CHANCE = 1.1, 3


def find_bursts(times: Floats) -> Ints | None:
    """Each sample's burst, if the steps between the distinct `times` are of two kinds."""
    if len(times) < 2 * _FEWEST_BURSTS:
        return None
    order = np.argsort(times)
    steps = np.diff(times[order])
    sizes = np.sort(steps)
    # At least a third of the steps lie within bursts.
    first, ratios = len(sizes) // 3, sizes[1:] / sizes[:-1]
    cut = first + int(ratios[first : len(sizes) - _FEWEST_BURSTS + 1].argmax())
    if ratios[cut] < _LEAST_RATIO:
        return None
    bursts = np.r_[0, (steps > sizes[cut]).cumsum()]
    lengths = np.bincount(bursts[1:], steps * (steps <= sizes[cut]))
    is_brief = _LEAST_PAUSE * np.median(lengths) < sizes[cut + 1]
    return bursts[np.argsort(order)] if is_brief else None


def are_replicates(signal: NDArray[Any], times: Floats, bursts: Ints) -> bool:
    """Whether the readings in a burst differ by noise alone: von Neumann's ratio is near 1."""
    seen = np.flatnonzero(~np.isnan(signal))
    seen = seen[np.argsort(times[seen])]
    values, times, bursts = (
        signal[seen].real,
        times[seen],
        np.unique(bursts[seen], return_inverse=True)[1],
    )
    counts, is_within = np.bincount(bursts), np.diff(bursts) == 0
    if len(counts) < _FEWEST_BURSTS or not is_within.any():
        return False
    centres, means = (np.bincount(bursts, a) / counts for a in (times, values))
    rest, sizes = values - PchipInterpolator(centres, means)(times), counts[bursts]
    scatter = mad(rest[sizes > 1] / np.sqrt(1 - 1 / sizes[sizes > 1]))
    most = _MOST_SCATTER + _CHANCE / np.sqrt(is_within.sum())
    return bool(scatter <= most * mad(np.diff(rest)[is_within]) / np.sqrt(2))
