"""Exact minimisation of a cross-validation criterion over a threshold.

Items (coefficients or blocks) have a size, and a cost: the change in the criterion
from keeping the item rather than zeroing it. A threshold keeps the items larger than
itself, so sorting by size and summing costs gives the criterion at every threshold.

Arguments have shape (groups, items). A result of infinity means "keep nothing".
"""

import numpy as np

from .arrays import Floats

# Quantised data has sizes and criterion values that tie but for rounding error.
_TIE = 1e-9
_SORT_ALL_BELOW = 2**14
_ITEMS_PER_SLICE = 2**16
# Dropping these bits of a float64 leaves a bin number, with 64 bins to an octave.
_BIN_SHIFT = 46
# A summary of many rows has 256 to an octave.
_SUMMARY_SHIFT = 44


def _ascending(sizes: Floats, costs: Floats) -> tuple[Floats, Floats]:
    order = sizes.argsort(axis=1)
    order += np.arange(0, sizes.size, sizes.shape[1])[:, None]
    return sizes.take(order), costs.take(order)


def _running_total(values: Floats) -> Floats:
    """Sums of the first 0, 1, 2, ... values of each group."""
    totals = np.zeros((len(values), values.shape[1] + 1))
    np.cumsum(values, axis=1, out=totals[:, 1:])
    return totals


def _bounds(sizes: Floats) -> Floats:
    """Thresholds from bounds[k] up to bounds[k + 1] zero the k smallest items."""
    ends = np.ones((len(sizes), 1))
    return np.concatenate([0 * ends, sizes, np.inf * ends], axis=1)


def hard_curve(sizes: Floats, costs: Floats) -> tuple[Floats, Floats]:
    """The steps' bounds and the criterion on each, less its value at threshold 0."""
    sizes, costs = _ascending(sizes, costs)
    # Summing upwards keeps huge items from drowning the small ones in rounding error.
    return _bounds(sizes), -_running_total(costs + _TIE * np.abs(costs) + _TIE**2 * sizes)


def _merge_hopeless(sizes: Floats, costs: Floats) -> tuple[Floats, Floats]:
    """Shorten one group by merging the items among which the minimum cannot lie.

    Within a bin of similar sizes, the criterion can at best fall by the bin's positive
    costs. Bins where even that does not reach the best bin edge need no sorting.
    """
    parts = [slice(i, i + _ITEMS_PER_SLICE) for i in range(0, len(sizes), _ITEMS_PER_SLICE)]
    bits = sizes.view(np.int64)
    last_bin = int(bits.max()) >> _BIN_SHIFT
    first_bin = max(last_bin - 64 * 128, 0)
    net, gross = np.zeros((2, last_bin - first_bin + 1))
    for part in parts:
        bins = ((bits[part] >> _BIN_SHIFT) - first_bin).clip(0, last_bin)
        net += np.bincount(bins, costs[part], len(net))
        gross += np.bincount(bins, np.abs(costs[part]), len(net))
    at_edges = -_running_total(net[None])[0]
    best_possible = at_edges[:-1] - (net + gross) / 2 - 2 * _TIE * gross.cumsum()
    hopeful = np.flatnonzero(best_possible <= at_edges.min())
    edges = (np.array([hopeful[0], hopeful[-1] + 1], np.int64) + first_bin) << _BIN_SHIFT
    low, high = edges.view(np.float64)
    low = low if hopeful[0] else 0.0

    below, above = sizes < low, sizes >= high
    between = ~(below | above)
    kept_sizes, kept_costs = [sizes[between]], [costs[between]]
    if below.any():
        kept_sizes.append(np.array([max((sizes[p] * below[p]).max() for p in parts)]))
        kept_costs.append(net[: hopeful[0]].sum(keepdims=True))
    if above.any():
        kept_sizes.append(sizes[above].min(keepdims=True))
        kept_costs.append(net[hopeful[-1] + 1 :].sum(keepdims=True))
    return np.concatenate(kept_sizes), np.concatenate(kept_costs)


def binned(parts: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """Merge the items of all these sizes and costs whose sizes agree to about 0.3%.

    Each bin has its total cost and its largest size, so a threshold splits no bin.
    """
    sizes, costs = (
        np.concatenate([a.ravel() for a in arrays]) for arrays in zip(*parts, strict=True)
    )
    bins = sizes.view(np.int64) >> _SUMMARY_SHIFT
    bins -= bins.min(where=sizes > 0, initial=bins.max()) - 1
    np.maximum(bins, 0, out=bins)
    totals = np.bincount(bins, costs).astype(float)
    largest = np.full(len(totals), -1.0)
    np.maximum.at(largest, bins, sizes)
    return largest[largest >= 0], totals[largest >= 0]


def best_hard(sizes: Floats, costs: Floats) -> Floats:
    """The midpoint of the interval on which the keep-or-zero criterion is least."""
    if sizes.shape[1] >= _SORT_ALL_BELOW:
        merged = (_merge_hopeless(*group) for group in zip(sizes, costs, strict=True))
        return np.concatenate([_best_step(s[None], c[None]) for s, c in merged])
    return _best_step(sizes, costs)


def _best_step(sizes: Floats, costs: Floats) -> Floats:
    bounds, criterion = hard_curve(sizes, costs)
    criterion[bounds[:, 1:] <= bounds[:, :-1] * (1 + _TIE)] = np.inf
    groups, step = np.arange(len(sizes)), criterion.argmin(axis=1)
    return (bounds[groups, step] + bounds[groups, step + 1]) / 2


def soft_curve(sizes: Floats, costs: Floats) -> tuple[Floats, Floats]:
    """The best threshold on each quadratic piece of the soft criterion, and its value.

    A coefficient d with target b has the cost d^2 - 2db. Shrinking it by t adds
    t^2 - 2t * excess, where excess = |d| - sign(d) b = (cost / |d| + |d|) / 2.
    """
    sizes, costs = _ascending(sizes, costs)
    excess = (np.divide(costs, sizes, out=np.zeros_like(costs), where=sizes > 0) + sizes) / 2
    kept_excess = _running_total(excess[:, ::-1])[:, ::-1]
    n_kept = np.arange(sizes.shape[1], -1, -1)
    bounds = _bounds(sizes)
    thresholds = (kept_excess / np.maximum(n_kept, 1)).clip(bounds[:, :-1], bounds[:, 1:])
    criterion = thresholds * (n_kept * thresholds - 2 * kept_excess)
    return thresholds, criterion - _running_total(costs)


def best_soft(sizes: Floats, costs: Floats) -> Floats:
    """The threshold at which the soft-thresholding criterion is least."""
    thresholds, criterion = soft_curve(sizes, costs)
    best = thresholds[np.arange(len(sizes)), criterion.argmin(axis=1)]
    return np.where(best >= thresholds[:, -1] * (1 - _TIE), np.inf, best)
