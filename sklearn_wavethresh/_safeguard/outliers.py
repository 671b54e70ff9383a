"""Step 2: find the lone spikes that independent noise explains.

Arrays have shape (rows, times), and are in units of each row's noise scale.
"""

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Bools, Floats, Ints, median
from .._numerics.despiking import find_spikes
from .._numerics.events import may_be_signal
from .._numerics.glitches import GROSS, repeated_extremes
from .._numerics.shrinkage import soft
from .noise_scale import thinned

# `find_spikes` starts at 2.5 times this, or 3.5 noise scales. Thresholding deals better with
# anything smaller.
_SPIKE_FACTOR = 1.4
# An outlier is cut down to this height, and not to 0. Otherwise a faint signal of rare counts,
# each of which is a spike, would be lost.
_WINSORISED = 2
# Taller spikes are glitches, and no part of the noise's distribution.
_TALLEST_IN_TAIL = 30
# No signal that has any noise spans this many noise scales, but a fill value such as 1e37 does.
_FILL_VALUE = 1e12


class Outliers(NamedTuple):
    """What was cut from some rows. Places are indices into the flattened rows."""

    places: Ints
    heights: Floats
    codes: Ints  # The places of error codes, which never go back.

    def mean_of_tail(self, n_rows: int, n_times: int) -> Floats:
        """Return each row's mean of what was cut, as a column.

        Skewed noise has a mean of zero only with its tail, so this must go back.
        """
        in_tail = self.heights * (np.abs(self.heights) < _TALLEST_IN_TAIL)
        return np.bincount(self.places // n_times, in_tail, n_rows)[:, None] / n_times


def lone_spikes(rows: Floats) -> Floats:
    """Return how far each spike stands from its neighbours, and 0 elsewhere."""
    # Noise alone has a median step of about 1. Where the signal's is larger, it sets the scale.
    steps = median(np.abs(thinned(rows[:, 1:]) - thinned(rows[:, :-1])), overwrite=True)
    return find_spikes(rows, _SPIKE_FACTOR * np.maximum(steps, 1), mirrored=True)


def _replace_codes(rows: Floats, spikes: Floats) -> Ints:
    """Give each error code the mean of its neighbours, and return their flat indices.

    A real event carries noise, whereas a code such as -9999 repeats one exact value. So codes
    go even if they are many or periodic.
    """
    codes = [np.zeros(0, dtype=int)]
    is_gross = (spikes > GROSS) | (spikes < -GROSS)
    for number in np.flatnonzero(is_gross.any(axis=1)):
        row, times = rows[number], np.flatnonzero(is_gross[number])
        is_code = np.abs(spikes[number, times]) > _FILL_VALUE
        if len(set(row[times])) < len(times):
            is_code |= repeated_extremes(row)[times]
        if len(times := times[is_code]):
            others = np.delete(np.arange(len(row)), times)
            row[times], spikes[number, times] = np.interp(times, others, row[others]), 0
            codes.append(number * len(row) + times)
    return np.concatenate(codes)


def remove_outliers(rows: Floats, spikes: Floats, peaks: Bools | None) -> Outliers:
    """Cut the spikes from `rows`, in place, except at the batch's `peaks` and other events."""
    codes = _replace_codes(rows, spikes)
    if peaks is not None:
        spikes[:, peaks] = 0
    places = np.flatnonzero((spikes != 0) & ~may_be_signal(spikes, rows - spikes))
    heights = soft(spikes.flat[places], _WINSORISED)
    rows.flat[places] -= heights
    return Outliers(places, heights, codes)
