"""Cycle spinning."""

from collections.abc import Callable

import numpy as np

from .arrays import Floats


def average_over_shifts(estimate: Callable[[int], Floats], n_shifts: int) -> Floats:
    """The mean over shifts, where `estimate(k)` denoises the rows rolled right by k."""
    total = estimate(0)
    for shift in range(1, n_shifts):
        total += np.roll(estimate(shift), -shift, axis=1)
    return total / n_shifts if n_shifts > 1 else total
