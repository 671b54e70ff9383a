"""Find the stretches of a signal that hold no noise, such as zeros between peaks."""

import numpy as np

from ...._numerics.arrays import Bools, Floats
from ...._numerics.glitches import run_lengths

_SHORTEST_STILL, _MOST_TIES_BY_CHANCE = 6, 0.05
# Joined end to end, shorter islands would look like noise, whatever they hold.
_SHORTEST_ISLAND = 16


def still_stretches(signals: Floats) -> Bools:
    """Runs of one exact value in rows that seldom tie elsewhere, and short islands in them."""
    still = np.zeros(signals.shape, dtype=bool)
    ties = signals[:, 1:] == signals[:, :-1]
    for row in np.flatnonzero(ties.sum(axis=1) >= _SHORTEST_STILL - 1):
        lengths = run_lengths(signals[row])
        is_long = lengths >= _SHORTEST_STILL
        others = lengths[~is_long]
        if (
            is_long.any()
            and len(others) >= 8
            and np.mean(1 - 1 / others) < _MOST_TIES_BY_CHANCE
            # Rare counts and coarse steps have long runs too, and few distinct values.
            and len(np.unique(signals[row])) > len(others) / 20 + 4
        ):
            still[row] = is_long | (run_lengths(is_long) < _SHORTEST_ISLAND)
    return still
