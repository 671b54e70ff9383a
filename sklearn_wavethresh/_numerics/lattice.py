"""Recognise values that were counted or rounded."""

import numpy as np

from .arrays import Floats

# In steps of the lattice. Single precision and unit conversions stay within this.
_TOLERANCE = 0.02
_LEVELS_TESTED = 64
# Counts rest on their least value at least this often.
_LEAST_SHARE_AT_ZERO = 0.02


def lattice_step(signal: Floats) -> float:
    """The spacing of the values that the signal can take, or 0 if it can take any."""
    levels = np.unique(signal)
    if not 2 <= len(levels) <= 0.9 * len(signal):
        return 0.0
    gaps = np.diff(levels)
    multiples = np.sort(gaps)[: max(len(gaps) // 2, 2)][:_LEVELS_TESTED] / gaps.min()
    is_lattice = (np.abs(multiples - multiples.round()) <= _TOLERANCE * multiples).all()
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
