"""Fill the gaps in one signal."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from .arrays import Bools, Floats
from .despiking import running_median3
from .noise import mad, quantised_sigma

_GOLDEN_RATIO = (np.sqrt(5) - 1) / 2


def _noise_sample(times: Floats, values: Floats) -> Floats:
    """Each value's departure from the line through its neighbours, at unit noise gain."""
    towards_next = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    line = values[:-2] + towards_next * (values[2:] - values[:-2])
    return (values[1:-1] - line) / np.sqrt(1 + towards_next**2 + (1 - towards_next) ** 2)


def fill_gaps(signal: Floats, missing: Bools) -> tuple[Floats, Floats]:
    """A smooth value for each gap, and a noise value borrowed from the signal for each.

    Smooth fills alone would make the signal look less noisy than it is and would tie
    even samples to odd ones, so thresholds are learned with the borrowed noise added.
    """
    times, gaps = np.flatnonzero(~missing).astype(float), np.flatnonzero(missing)
    values = signal[~missing]
    if len(values) < 3:
        return np.interp(gaps, times, values), np.zeros(len(gaps))
    noise = _noise_sample(times, values)
    sigma = max(float(mad(noise)), quantised_sigma(values[None])[0])

    # Interpolate between points that are free of spikes and, as far as the noise can
    # explain the difference, smoothed. Otherwise one bad sample would fill a whole gap.
    despiked = running_median3(np.pad(values, 1, "reflect")[None])[0, 1:-1]
    smoothing = uniform_filter1d(despiked, 7, mode="mirror") - despiked
    anchors = despiked + smoothing * (np.abs(smoothing) < 2 * sigma)

    scattered = (np.arange(1, len(gaps) + 1) ** 2 * _GOLDEN_RATIO % 1) * len(noise)
    borrowed = noise[scattered.astype(int)].clip(-4 * sigma, 4 * sigma)
    return np.interp(gaps, times, anchors), borrowed
