"""Estimate the standard deviation of noise, and recognise values that were rounded or counted.

Rounded values lie on a lattice. If that is coarse, most neighbouring samples tie and a MAD
collapses to zero, so such signals need `quantised_sigma`.
"""

from math import comb

import numpy as np

from .arrays import Floats, median

# The log of a MAD of m normal values has a standard error of this over sqrt(m).
LOG_MAD_ERROR = 1.17
# Under normal noise, a quarter of neighbours tie once sigma is about one step of the lattice.
_COARSE_TIE_SHARE = 0.25
# A jump of more steps than this is signal, and is clipped before the noise is estimated.
_LARGEST_FLICKER_IN_STEPS = 3
# With fewer changes of level than this, a staircase may be a true sequence of set points.
_FEWEST_STAIRS = 16
# With fewer levels than this, it may be a square wave.
_FEWEST_LEVELS = 5
# Single precision and unit conversions move a value by less than this share of a step.
_LATTICE_TOLERANCE = 0.02
# So many gaps between values are enough to show a lattice.
_LEVELS_TESTED = 64
# Counts rest on their least value at least this often.
_LEAST_SHARE_AT_ZERO = 0.02


def mad(values: Floats) -> Floats:
    """Normal-consistent median absolute value along the last axis."""
    return median(np.abs(values), overwrite=True) / 0.6745


def centred_mad(values: Floats) -> Floats:
    """Normal-consistent median absolute deviation along the last axis."""
    return 1.4826 * median(np.abs(values - median(values)[..., None]), overwrite=True)


def difference_sigma(signals: Floats, order: int) -> Floats:
    """Estimate the scale of white noise from the MAD of differences along the last axis.

    Differences of order k cancel any polynomial of lower degree, and multiply the variance of
    white noise by the binomial coefficient C(2k, k): 6 for k = 2, and 70 for k = 4.
    """
    return mad(np.diff(signals, order)) / np.sqrt(comb(2 * order, order))


def typical_steps(signals: Floats) -> Floats:
    """Each row's median size of the steps that are not zero."""
    steps = np.sort(np.abs(np.diff(signals, axis=1)), axis=1)
    middle = (steps.shape[1] - 1 + (steps == 0).sum(axis=1)) // 2
    return steps[np.arange(len(steps)), middle]


def median_abs_step(signal: Floats) -> float:
    """Return one signal's typical step, or infinity if it moves fewer than four times."""
    has_steps = np.count_nonzero(np.diff(signal)) > 3
    return float(typical_steps(signal[None])[0]) if has_steps else np.inf


def _flicker_sigma(steps: Floats, typical: float) -> float:
    """White noise gives successive steps the covariance -sigma^2; a clean jump adds none."""
    largest = _LARGEST_FLICKER_IN_STEPS * typical
    steps = steps.clip(-largest, largest)
    return float(np.sqrt(np.maximum(-np.mean(steps[1:] * steps[:-1]), 0)))


def _rounding_sigma(steps: Floats, typical: float) -> float:
    """The rounding error of a signal that climbs through its levels one at a time.

    A square wave spans too few levels to count, and a clean ramp does not rest on them.
    """
    moves = steps != 0
    is_staircase = (
        moves.sum() >= _FEWEST_STAIRS
        and np.ptp(steps.cumsum()) > (_FEWEST_LEVELS - 1.5) * typical
        and np.isclose(np.abs(steps[moves]), typical, rtol=0.01, atol=0).mean() > 0.9
        and (moves[1:] & moves[:-1]).sum() < 0.6 * moves.sum()
    )
    return typical / np.sqrt(12) if is_staircase else 0.0


def is_staircase(signal: Floats) -> bool:
    """Whether the signal looks like a smooth one that was coarsely rounded."""
    steps = np.diff(signal)
    is_coarse = _COARSE_TIE_SHARE < np.mean(steps == 0) < 1
    return bool(is_coarse and _rounding_sigma(steps, float(typical_steps(signal[None])[0])))


def quantised_sigma(signals: Floats) -> Floats:
    """Noise scale of coarsely quantised rows, whose MAD collapses; 0 for the rest."""
    sigma = np.zeros(len(signals))
    ties = (signals[:, 1:] == signals[:, :-1]).sum(axis=1, dtype=np.int32)
    n_steps = signals.shape[1] - 1
    for row in np.flatnonzero((ties > _COARSE_TIE_SHARE * n_steps) & (ties < n_steps)):
        steps = np.diff(signals[row])
        typical = float(median(np.abs(steps[steps != 0])))
        sigma[row] = max(_flicker_sigma(steps, typical), _rounding_sigma(steps, typical))
    return sigma


def lattice_step(signal: Floats) -> float:
    """The spacing of the values that the signal can take, or 0 if it can take any."""
    levels = np.unique(signal)
    if not 2 <= len(levels) <= 0.9 * len(signal):
        return 0.0
    gaps = np.diff(levels)
    multiples = np.sort(gaps)[: max(len(gaps) // 2, 2)][:_LEVELS_TESTED] / gaps.min()
    is_lattice = (np.abs(multiples - multiples.round()) <= _LATTICE_TOLERANCE * multiples).all()
    # One gap that happens to be tiny divides any other.
    return float(gaps.min()) if is_lattice and np.median(multiples) < 8 else 0.0


def count_step(signal: Floats) -> float:
    """The size of one count, if the signal counts up from its least value; else 0."""
    excess = signal - signal.min()
    if np.count_nonzero(excess == 0) < max(_LEAST_SHARE_AT_ZERO * len(signal), 3):
        return 0.0
    # Tall peaks have too few samples to show that they are counted.
    lower = signal[signal <= np.quantile(signal, 0.9)]
    step = lattice_step(lower if np.ptp(lower) else signal)
    return step if step and excess[excess > 0].min() < 1.5 * step else 0.0
