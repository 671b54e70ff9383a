"""Running medians of periodic rows."""

import numpy as np

from .arrays import Floats


def _median_of_three(a: Floats, b: Floats, c: Floats) -> Floats:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def running_median3(signals: Floats) -> Floats:
    return _median_of_three(np.roll(signals, 1, 1), np.roll(signals, -1, 1), signals)


def running_median5(signals: Floats) -> Floats:
    a, b, c, d = (np.roll(signals, shift, axis=1) for shift in (2, 1, -1, -2))
    low = np.maximum(np.minimum(a, b), np.minimum(c, d))
    high = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return _median_of_three(low, high, signals)
