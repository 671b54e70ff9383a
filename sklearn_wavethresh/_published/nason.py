"""Nason's method: term-by-term thresholding, chosen by even-odd cross-validation.

The even samples are denoised and compared with the odd ones, and the other way round. The
threshold that gives the least squared error is then corrected for the halved length.

References
----------
G. P. Nason (1996), "Wavelet shrinkage using cross-validation", Journal of the Royal Statistical
Society B 58.
"""

import numpy as np

from .._numerics.arrays import Floats
from .._numerics.search import best_hard, best_soft
from .._numerics.transform import Transform


def even_and_odd(signals: Floats) -> Floats:
    """Split each row into its even and odd samples. The shape is (signals, 2, n_times / 2)."""
    return np.stack([signals[:, 0::2], signals[:, 1::2]], axis=1)


def halving_factor(n: int) -> float:
    """Return 1 / (1 - ln 2 / ln n), which corrects a squared threshold chosen at n / 2."""
    # The formula diverges at n = 2.
    return float(1 / (1 - np.log(2) / np.log(max(n, 4))))


def keeping_costs(signals: Floats, transform: Transform) -> tuple[list[Floats], list[Floats]]:
    """Return each coefficient's size, and how keeping it changes the criterion.

    Each half is compared with the other, interpolated linearly to its own positions. The
    transform is orthonormal, so the squared error can be summed over coefficients. Keeping a
    coefficient d whose target is b changes it by (d - b)^2 - b^2 = d (d - 2 b).

    Both lists have an array of shape (signals, 2, coefficients) for each level of the halves.
    """
    halves, depth = even_and_odd(signals), max(transform.layout.depth - 1, 1)
    targets = transform.details_of_halves(_twice_targets(halves), depth)
    details = transform.details_of_halves(halves, depth)
    pairs = zip(details, targets, strict=True)
    costs: list[Floats] = [d * (d - twice_b) for d, twice_b in pairs]
    return [np.abs(d) for d in details], costs


def _twice_targets(halves: Floats) -> Floats:
    """Return the sum of each sample's two neighbours, which are in the other half."""
    even, odd = halves[:, 0], halves[:, 1]
    return np.stack([odd + np.roll(odd, 1, axis=1), even + np.roll(even, -1, axis=1)], axis=1)


def thresholds(
    sizes: Floats, costs: Floats, largest: Floats, n_times: int, rule: str
) -> Floats:
    """Choose each group's threshold, for the "hard" or the "soft" rule.

    Nason passes the coefficients of all levels together. The level-dependent variant passes one
    level at a time. `largest` is each group's largest coefficient, in the halves or the whole
    signals. It is the threshold wherever it is best to keep nothing.
    """
    minimise = best_soft if rule == "soft" else best_hard
    return minimise(sizes, costs, largest) * np.sqrt(halving_factor(n_times))
