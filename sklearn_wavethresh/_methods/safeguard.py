"""A second opinion on a cross-validated threshold, which may only lower it.

The even and odd halves disagree at a jump or a narrow peak in proportion to the signal, so
a strong feature looks like an outlier. A despiked copy tells the two apart: what it still
holds, well above the noise, is signal.
"""

from functools import lru_cache

import numpy as np

from .._numerics.arrays import Floats, median
from .._numerics.noise import mad, quantised_sigma
from .._numerics.search import hard_curve, soft_curve

_BLOCK, _STRETCH = 16, 256
_CLEARLY_LOWER = 1.3
# The threshold goes no higher in a gap than this factor over what it zeroes, so that a
# feature of a new row, which may fall in the gap, is kept.
_HEADROOM = 2


@lru_cache(maxsize=4)
def _window(size: int) -> Floats:
    """Its side lobes are low enough to show noise under a tone 100,000 times as strong."""
    return np.kaiser(size, 14)


def cautious_sigma(signals: Floats, finest: Floats) -> Floats:
    """Each row's noise scale, even where signal fills most of the `finest` details.

    Signal can only inflate an estimate. The quietest blocks escape a sweep, and the spectrum
    escapes a steady tone. Both are rough, so their margins favour the MAD.
    """
    sigma = mad(finest)
    n_blocks = finest.shape[1] // _BLOCK
    if n_blocks >= 4:
        blocks = finest[:, : n_blocks * _BLOCK].reshape(len(finest), n_blocks, _BLOCK)
        energies = np.sort(np.einsum("ijk,ijk->ij", blocks, blocks), axis=1)
        quiet = 1.4 * np.sqrt(energies[:, n_blocks // 12] / _BLOCK)
        sigma = np.where(_CLEARLY_LOWER * quiet < sigma, quiet, sigma)
    size = min(signals.shape[1], _STRETCH)
    start, window = (signals.shape[1] - size) // 2, _window(size)
    stretch = signals[:, start : start + size]
    spectrum = np.fft.rfft((stretch - stretch.mean(axis=1, keepdims=True)) * window)
    typical = median(np.abs(spectrum)) / np.linalg.norm(window)
    return np.maximum(np.minimum(sigma, 1.3 * typical), quantised_sigma(signals))


def signal_share(energy: Floats, noise: Floats, margin: float) -> Floats:
    """The share of the energy that is not noise, or 0 if under `margin` times the noise."""
    return 1 - np.divide(noise, energy, out=np.ones_like(energy), where=energy > margin * noise)


def keeping_costs(spikes: Floats, despiked: Floats, share: Floats) -> Floats:
    """What keeping an item adds to the error, from the energies of its two parts.

    Spikes count double, because their remains pass for signal.
    """
    return 2 * spikes + despiked * (1 - 2 * share)


def _at_stake(sizes: Floats, costs: Floats, limits: Floats) -> tuple[Floats, Floats]:
    """The items that a lower threshold might keep, padded with items that change nothing.

    Below the smallest item worth keeping, only the largest matters, as a bound.
    """
    below = sizes <= limits[:, None]
    smallest = sizes.min(axis=1, where=below & (costs < 0), initial=np.inf, keepdims=True)
    hopeless = sizes < smallest
    is_at_stake = below & ~hopeless
    counts, items = np.count_nonzero(is_at_stake, axis=1), np.flatnonzero(is_at_stake)
    is_filled = np.arange(counts.max() + 1) < counts[:, None]
    few_sizes, few_costs = np.zeros((2, *is_filled.shape))
    few_sizes[is_filled], few_costs[is_filled] = sizes.take(items), costs.take(items)
    few_sizes[:, -1] = few_costs[:, -1] = (sizes * hopeless).max(axis=1)
    return few_sizes, few_costs


def lower_hard(sizes: Floats, costs: Floats, limits: Floats, tolls: Floats) -> Floats:
    """Each group's threshold: its limit, unless a lower one saves more than its toll."""
    lowered = limits.copy()
    most_saved = -np.einsum("ij,ij->i", np.minimum(costs, 0), sizes <= limits[:, None])
    in_doubt = most_saved > tolls
    if in_doubt.any():
        if not in_doubt.all():
            sizes, costs, limits = sizes[in_doubt], costs[in_doubt], limits[in_doubt]
        bounds, criterion = hard_curve(*_at_stake(sizes, costs, limits))
        criterion[bounds[:, 1:] <= bounds[:, :-1] * (1 + 1e-9)] = np.inf
        groups, step = np.arange(len(limits)), criterion.argmin(axis=1)
        low, high = bounds[groups, step], bounds[groups, step + 1]
        saved = criterion[:, -1] - criterion[groups, step]
        in_gap = np.minimum((low + high) / 2, np.maximum(_HEADROOM * low, 1e-9 * high))
        lowered[in_doubt] = np.where(saved > tolls[in_doubt], in_gap, limits)
    return lowered


def lower_soft(sizes: Floats, costs: Floats, limits: Floats, tolls: Floats) -> Floats:
    """The same for soft thresholding, whose costs are those of `search.soft_curve`."""
    thresholds, criterion = soft_curve(sizes, costs)
    groups, piece = np.arange(len(sizes)), criterion.argmin(axis=1)
    best = np.minimum(thresholds[groups, piece], limits)
    twice_targets = sizes - np.divide(costs, sizes, out=np.zeros_like(costs), where=sizes > 0)

    def error(threshold: Floats) -> Floats:
        kept = np.maximum(sizes - threshold[:, None], 0)
        return np.einsum("ij,ij->i", kept, kept - twice_targets)

    return np.where(error(limits) - error(best) > tolls, best, limits)


def toll(spikes: Floats) -> Floats:
    """What lowering a threshold must save, for each row.

    Now and then an outlier has a neighbour that makes it pass for a peak. The largest that
    was caught shows how much that could seem to save.
    """
    return np.maximum(spikes.max(axis=1), -spikes.min(axis=1)) ** 2 / 4
