"""Term-by-term thresholding rules."""

import numpy as np

from .arrays import Floats


def hard(details: Floats, threshold: Floats) -> Floats:
    return details * (np.abs(details) > threshold)


def soft(details: Floats, threshold: Floats) -> Floats:
    return details - details.clip(-threshold, threshold)


RULES = {"hard": hard, "soft": soft}
# Cai's threshold for a block's energy, over the noise's: the root of x - ln x = 3.
CAI_FACTOR = 4.50524


def universal_factor(n: int) -> float:
    """The universal threshold for `n` values, in noise standard deviations."""
    return float(np.sqrt(2 * np.log(max(n, 2))))
