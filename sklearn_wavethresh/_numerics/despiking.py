"""Running medians, and the spikes that they reveal. Rows are periodic unless stated."""

import numpy as np
from scipy.ndimage import median_filter

from .arrays import Floats, Ints, rolled

# Two neighbours that both stand this many sigmas tall are more likely a peak than two outliers.
_TALLEST_PARTNER = 15


def _median_of_three(a: Floats, b: Floats, c: Floats) -> Floats:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def running_median3(signals: Floats) -> Floats:
    return _median_of_three(rolled(signals, 1, 1), rolled(signals, -1, 1), signals)


def running_median5(signals: Floats) -> Floats:
    """Return the median of each five successive samples, which makes the rows four shorter."""
    pairs = np.minimum(signals[:, :-1], signals[:, 1:])
    low = np.maximum(pairs[:, :-3], pairs[:, 3:])
    np.maximum(signals[:, :-1], signals[:, 1:], out=pairs)
    high = np.minimum(pairs[:, :-3], pairs[:, 3:])
    # The median is that of these two and the middle sample. A long row needs no more copies.
    least = np.minimum(low, high, out=pairs[:, 3:])
    return np.clip(signals[:, 2:-2], least, np.maximum(low, high, out=high), out=low)


def running_median(signals: Floats, width: int) -> Floats:
    """Take a running median of any odd width, with the rows mirrored at their ends."""
    half = width // 2
    padded = np.pad(signals, ((0, 0), (half, half)), "reflect")
    # SciPy's filter is many times faster in one dimension.
    return median_filter(padded.ravel(), width).reshape(padded.shape)[:, half:-half]


def _add_pairs(spikes: Floats, samples: Floats, places: Ints, scales: Floats) -> None:
    """Add to `spikes` the pairs of adjacent outliers, which a median of three would miss."""
    nearby = places[:, None] + np.arange(-3, 4)
    departures = samples[nearby] - np.sort(samples[nearby], axis=1)[:, 3:4]
    is_tall = np.abs(departures) > 2.5 * scales[:, None]
    is_pair = is_tall[:, 3] & (is_tall.sum(axis=1) <= 2)
    spikes[nearby[is_pair, 2:5]] = (departures * is_tall)[is_pair, 2:5]


def find_spikes(signals: Floats, sigma: Floats, *, mirrored: bool = False) -> Floats:
    """How far each outlier lies from the running median, and zero elsewhere.

    A sample counts if it departs by more than 2.5 sigma, plus five times what the signal's
    own activity nearby exceeds 2 sigma by. So the top of a narrow peak does not.
    """
    before, after = signals[:, -6:], signals[:, :6]
    if mirrored:
        before, after = signals[:, 6:0:-1], signals[:, -2:-8:-1]
    padded = np.concatenate([before, signals, after], axis=1)
    flat = padded.ravel()
    # In place, since these passes over every sample are most of the cost.
    medians, sizes = np.minimum(flat[:-2], flat[2:]), np.zeros(len(flat))
    np.maximum(medians, flat[1:-1], out=medians)
    np.minimum(medians, np.maximum(flat[:-2], flat[2:], out=sizes[1:-1]), out=medians)
    np.abs(np.subtract(flat[1:-1], medians, out=sizes[1:-1]), out=sizes[1:-1])
    is_tall = sizes.reshape(padded.shape) > 2.5 * sigma[:, None]
    is_tall[:, :6] = is_tall[:, -6:] = False
    places = np.flatnonzero(is_tall)
    scales, here = sigma[places // padded.shape[1]], medians[places - 1]
    most_activity = sizes[places] / 5 + 1.5 * scales
    rises = np.maximum(np.abs(medians[places - 3] - here), np.abs(medians[places + 1] - here))
    is_active = sizes.take(places + np.arange(-5, 6)[:, None]) >= most_activity
    n_active = is_active.sum(axis=0, dtype=np.int8)
    is_lone = (rises < most_activity) & (n_active < 4)
    spikes = sizes.reshape(padded.shape)
    spikes.fill(0)
    spikes.ravel()[places] = (flat[places] - here) * is_lone
    may_be_paired = ~is_lone & (n_active < 4) & (rises < _TALLEST_PARTNER * scales)
    _add_pairs(spikes.ravel(), flat, places[may_be_paired], scales[may_be_paired])
    return spikes[:, 6:-6]
