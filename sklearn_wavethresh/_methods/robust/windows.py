"""Denoise a long signal in overlapping windows, which bounds memory and feeds many workers."""

from collections.abc import Callable

import numpy as np

from ..._numerics.arrays import Bools, Floats, NamedArrays, ceil_div
from ..protocol import Starmap

LONGEST_WHOLE, WINDOW, OVERLAP = 2**15, 14_336, 2048
_WINDOWS_PER_TASK = 4

Denoiser = Callable[[Floats, Bools], tuple[Floats, NamedArrays]]


def _denoise_stack(
    denoise: Denoiser, windows: Floats, protected: Bools
) -> tuple[Floats, NamedArrays]:
    offsets = np.median(windows, axis=1, keepdims=True)
    estimate, learned = denoise(windows - offsets, protected)
    return estimate + offsets, learned


def in_windows(
    denoise: Denoiser, signal: Floats, protected: Bools, starmap: Starmap
) -> tuple[Floats, NamedArrays]:
    """The blend of the windows' estimates of one signal, and their reports merged."""
    n_times = len(signal)
    n_windows = ceil_div(n_times - OVERLAP, WINDOW - OVERLAP)
    starts = np.linspace(0, n_times - WINDOW, n_windows).round().astype(int)
    groups = np.array_split(starts, ceil_div(n_windows, _WINDOWS_PER_TASK))
    stacks = (group[:, None] + np.arange(WINDOW) for group in groups)
    results = starmap(_denoise_stack, ((denoise, signal[k], protected[k]) for k in stacks))

    from_end = np.minimum(np.arange(WINDOW), np.arange(WINDOW)[::-1]) + 1
    taper = np.sin(np.pi / 2 * np.minimum(from_end / OVERLAP, 1)) ** 2
    total, coverage = np.zeros((2, n_times))
    outliers, sigmas, weights = np.zeros(n_times, dtype=bool), [], []
    for group, (estimates, learned) in zip(groups, results, strict=True):
        for start, estimate, found in zip(group, estimates, learned["outliers"], strict=True):
            window = slice(start, start + WINDOW)
            total[window] += taper * estimate
            coverage[window] += taper
            outliers[window] |= found
        sigmas.extend(learned["sigma"])
        weights.extend(learned["wavelet_weights"])
    total /= coverage
    return total[None], {
        "sigma": np.median(sigmas, keepdims=True),
        "wavelet_weights": np.mean(weights, axis=0, keepdims=True),
        "outliers": outliers[None],
    }
