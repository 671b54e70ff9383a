"""Noise floors: estimates of a row's noise scale that stay low however much signal it has.

Signal can only inflate an estimate, and each of these resists a different kind of signal. So
the least of several is the safest. They return one standard deviation for each row.
"""

from functools import lru_cache
from math import comb

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from .._numerics.arrays import Floats, Ints, median
from .._numerics.noise import lattice_step

# The first guess at a scale comes from this low quantile of the steps,
_LOW_SHARE = 0.1
# which is this large for a standard normal variable.
_LOW_SIZE = 0.1257
# Steps over this many scales are taken for signal, and left out of the next guess.
_SMALL_STEP_SIGMAS = 3.5
# So many steps give a floor that is good enough to clear most rows.
_STEPS_SAMPLED = 192
# A longer stretch would cost time and change little.
_LONGEST_STRETCH = 1024
# A block of this length fits between a signal's bursts, and still gives a steady energy.
_QUIET_BLOCK = 24
# An autoregression of this order predicts two tones.
_ORDER = 4
# Each refit gives less weight to the samples that the last one missed.
_REFITS = 4


def scale_of_small(steps: Floats) -> Floats:
    """The noise scale that the smallest steps of each row imply, however few they are."""
    sizes, rows = np.sort(np.abs(steps), axis=1), np.arange(len(steps))
    scale = sizes[:, min(int(_LOW_SHARE * sizes.shape[1]) + 1, sizes.shape[1] - 1)] / _LOW_SIZE
    for _ in range(3):
        count = np.count_nonzero(sizes <= _SMALL_STEP_SIGMAS * scale[:, None], axis=1)
        scale = sizes[rows, count // 2] / 0.6745
    return scale / np.sqrt(2)


def difference_floor(signals: Floats, order: int) -> Floats:
    """Use the differences of that order. A slope does not inflate the second or any higher."""
    return scale_of_small(np.diff(signals, order)) / np.sqrt(comb(2 * order, order) / 2)


def step_floors(signal: Floats) -> tuple[float, float, float]:
    """Return one signal's floors from first and second differences, and from rounding."""
    steps = np.diff(signal)
    by_steps = float(scale_of_small(steps[None])[0])
    if not by_steps and steps.any():
        # Readings are repeated or rounded, so the steps that are not zero show the noise.
        by_steps = (
            float(scale_of_small(steps[None, steps != 0])[0]) * np.mean(steps != 0) ** 0.5
        )
    rounding = max(lattice_step(signal) / 12**0.5, 1e-12 * float(np.ptp(signal)))
    by_steps = max(by_steps, rounding)
    by_bends = max(float(difference_floor(signal[None], 2)[0]), rounding)
    return by_steps, min(by_bends, by_steps), rounding


@lru_cache(maxsize=8)
def _scattered(n_steps: int) -> Ints:
    """Pick steps at random, because evenly spaced ones could lock on to a periodic signal."""
    return np.sort(np.random.default_rng(0).permutation(n_steps)[:_STEPS_SAMPLED])


def sampled_step_floor(signals: Floats) -> Floats:
    """Use a sample of the first differences. This is the quickest floor, and the roughest."""
    places = _scattered(signals.shape[1] - 1)
    floors = scale_of_small(signals.take(places + 1, axis=1) - signals.take(places, axis=1))
    if (is_tied := floors == 0).any():  # A sample can hold many ties by chance.
        floors[is_tied] = scale_of_small(np.diff(signals[is_tied]))
    return floors


@lru_cache(maxsize=8)
def _window(size: int) -> Floats:
    """Its side lobes are low enough to show noise under a tone 3000 times as strong."""
    window = np.kaiser(size, 9)
    return window / np.linalg.norm(window)


def _middle(signals: Floats) -> Floats:
    start = max((signals.shape[1] - _LONGEST_STRETCH) // 2, 0)
    stretch = signals[:, start : start + _LONGEST_STRETCH]
    return stretch - stretch.mean(axis=1)[:, None]


def prediction_floor(signals: Floats) -> Floats:
    """Use what a robust autoregression, or a straight line, fails to predict."""
    return np.minimum(autoregression_floor(signals), difference_floor(_middle(signals), 2))


def autoregression_floor(signals: Floats) -> Floats:
    """Use what a robust autoregression fails to predict."""
    stretch = _middle(signals)
    windows = sliding_window_view(stretch, _ORDER + 1, axis=1).swapaxes(1, 2).copy()
    past, present, squares = windows[:, :-1], windows[:, -1], np.ones((len(signals), 1))
    for _ in range(_REFITS):
        products = (past * squares[:, None]) @ windows.swapaxes(1, 2)
        # A trace of ridge keeps a noiseless tone solvable.
        ridge = 1e-14 * products[:, :1, :1] + 1e-300
        taps = np.linalg.solve(products[..., :-1] + ridge * np.eye(_ORDER), products[..., -1:])[
            ..., 0
        ]
        misses = np.abs(present - np.einsum("ij,ijk->ik", taps, past))
        usual = median(misses)
        squares = (1 / np.maximum(misses / (usual[:, None] + 1e-150), 1)) ** 2
    floor: Floats = usual / 0.6745 / np.sqrt(1 + (taps**2).sum(axis=1))
    return floor


def spectral_floor(signals: Floats) -> Floats:
    """Use the gaps between the spectrum's lines. For filtered noise this is far too low."""
    stretch = _middle(signals)
    sizes = np.abs(scipy.fft.rfft(stretch * _window(stretch.shape[1])))
    quartile = sizes.shape[1] // 4
    return np.partition(sizes, quartile, axis=1)[:, quartile] / np.sqrt(np.log(4 / 3))


def quiet_floor(signals: Floats) -> Floats:
    """Use the quietest stretches of the row."""
    n_blocks = (signals.shape[1] - 1) // _QUIET_BLOCK
    if n_blocks < 3:
        return np.full(len(signals), np.inf)
    steps = np.diff(signals[:, : n_blocks * _QUIET_BLOCK + 1]).reshape(
        -1, n_blocks, _QUIET_BLOCK
    )
    energies = np.sort(np.einsum("ijk,ijk->ij", steps, steps), axis=1)
    return np.sqrt(median(energies[:, : n_blocks // 4 + 1]) / _QUIET_BLOCK)
