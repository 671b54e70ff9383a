"""The least noise that a row shows anywhere, which signal can only inflate."""

from functools import lru_cache

import numpy as np
import scipy.fft

from ..._numerics.arrays import Floats, Ints, median

# The share of steps to start from, and the size under which that share of normal values lies.
_LOW_SHARE, _LOW_SIZE = 0.1, 0.1257
_SMALL_STEP_SIGMAS = 3.5
_STEPS_SAMPLED = 192
_LONGEST_STRETCH = 1024
_QUIET_BLOCK = 24


def scale_of_small(steps: Floats) -> Floats:
    """The noise scale that the smallest steps of each row imply, however few they are."""
    sizes, rows = np.sort(np.abs(steps), axis=1), np.arange(len(steps))
    scale = sizes[:, min(int(_LOW_SHARE * sizes.shape[1]) + 1, sizes.shape[1] - 1)] / _LOW_SIZE
    for _ in range(3):
        count = np.count_nonzero(sizes <= _SMALL_STEP_SIGMAS * scale[:, None], axis=1)
        scale = sizes[rows, count // 2] / 0.6745
    return scale / np.sqrt(2)


def bend_floor(signal: Floats) -> float:
    """From second differences, which a slope does not inflate."""
    return float(scale_of_small(np.diff(signal, 2)[None])[0] / np.sqrt(3))


@lru_cache(maxsize=8)
def _scattered(n_steps: int) -> Ints:
    """Evenly spaced places could keep time with the signal."""
    return np.sort(np.random.default_rng(0).permutation(n_steps)[:_STEPS_SAMPLED])


def sampled_step_floor(signals: Floats) -> Floats:
    places = _scattered(signals.shape[1] - 1)
    return scale_of_small(signals.take(places + 1, axis=1) - signals.take(places, axis=1))


@lru_cache(maxsize=8)
def _window(size: int) -> Floats:
    """Its side lobes are low enough to show noise under a tone 3000 times as strong."""
    window = np.kaiser(size, 9)
    return window / np.linalg.norm(window)


def spectral_floor(signals: Floats) -> Floats:
    """From the gaps between the spectrum's lines. Filtered noise has none to speak of."""
    size = min(signals.shape[1], _LONGEST_STRETCH)
    start = (signals.shape[1] - size) // 2
    stretch = signals[:, start : start + size]
    sizes = np.abs(scipy.fft.rfft((stretch - stretch.mean(axis=1)[:, None]) * _window(size)))
    quartile = sizes.shape[1] // 4
    return np.partition(sizes, quartile, axis=1)[:, quartile] / np.sqrt(np.log(4 / 3))


def quiet_floor(signals: Floats) -> Floats:
    """From the quietest stretches."""
    n_blocks = (signals.shape[1] - 1) // _QUIET_BLOCK
    if n_blocks < 3:
        return np.full(len(signals), np.inf)
    steps = np.diff(signals[:, : n_blocks * _QUIET_BLOCK + 1]).reshape(
        -1, n_blocks, _QUIET_BLOCK
    )
    energies = np.sort(np.einsum("ijk,ijk->ij", steps, steps), axis=1)
    return np.sqrt(median(energies[:, : n_blocks // 4 + 1]) / _QUIET_BLOCK)
