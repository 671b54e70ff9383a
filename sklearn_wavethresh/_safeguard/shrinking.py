"""Step 4: shrink the wavelet coefficients, averaged over shifts.

This is cycle spinning (Coifman and Donoho, 1995), with the work shared between shifts. A shift
by an even number of samples only moves the finest details along. So each level is computed for
two shifts of the approximation above it, and the shifts that remain are left to the next level.
Only what is removed is reconstructed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pywt

from .._numerics.arrays import Floats

# The slope at an end is fitted to so many samples,
_END = 32
# and counts if it is this many standard errors,
_STEEP = 3
# and the line leaves under this variance, in units of the noise's.
_STRAIGHT = 2
# Two shifts are transformed as one array up to this many samples, and in turn beyond it. That
# spares short rows the overhead of many calls, and long ones the memory of many copies.
_MOST_STACKED = 2**18


def without_end_slopes(rows: Floats) -> Floats:
    """Subtract a parabola with each row's slope at both ends. The noise's scale must be 1.

    Mirroring a sloping end makes a corner, which thresholding would round off.
    """
    n_times = rows.shape[1]
    width = max(min(_END, n_times // 3), 4)
    line = np.arange(width) - (width - 1) / 2
    ends = np.stack([rows[:, :width], rows[:, -width:]])
    slopes = np.einsum("ijk,k->ij", ends, line) / (line @ line)
    is_straight = np.var(ends - slopes[..., None] * line, axis=-1) < _STRAIGHT
    slopes *= is_straight & (np.abs(slopes) * np.linalg.norm(line) > _STEEP)
    if not slopes.any():
        return rows
    (first, last), time = slopes[..., None], np.arange(float(n_times))
    flattened: Floats = (first - last) / (2 * n_times) * time
    flattened -= first
    flattened *= time
    flattened += rows
    return flattened


@dataclass(frozen=True)
class CycleSpinning:
    """Finds what a rule removes from some rows. Arrays have shape (shifts, rows, samples)."""

    wavelet: pywt.Wavelet
    periodic: bool
    # It takes one level's details and its number, from 0 for the coarsest, and shrinks them.
    shrink: Callable[[Floats, int], Floats]

    def removed(self, signals: Floats, level: int, n_shifts: int) -> Floats:
        """Return the mean over shifts of what is removed at this level and all coarser ones."""
        if n_shifts == 1:
            return self._removed_unshifted(signals, level, 1)
        n_odd = n_shifts // 2
        n_even = n_shifts - n_odd
        if n_even == n_odd and signals.size <= _MOST_STACKED:
            both = np.concatenate([self._shifted(signals, 0), self._shifted(signals, 1)])
            both = self._removed_unshifted(both, level, n_odd)
            total = self._unshifted(both[: len(signals)], 0)
            total += self._unshifted(both[len(signals) :], 1)
        else:
            total = self._removed_unshifted(signals, level, n_even)
            total *= n_even / n_odd
            total += self._unshifted(
                self._removed_unshifted(self._shifted(signals, 1), level, n_odd), 1
            )
        total *= n_odd / n_shifts
        return total

    def _removed_unshifted(self, signals: Floats, level: int, n_shifts: int) -> Floats:
        mode, length = "periodization" if self.periodic else "symmetric", signals.shape[-1]
        coarser, details = pywt.dwt(signals, self.wavelet, mode)
        del signals  # A long row's shifted copy need not wait for the coarser levels.
        details -= self.shrink(details, level)
        coarser = self.removed(coarser, level - 1, n_shifts) if level else None
        removed: Floats = pywt.idwt(coarser, details, self.wavelet, mode)
        return removed[..., :length]

    def _shifted(self, signals: Floats, shift: int) -> Floats:
        """Delay by 0 or 1. A mirrored signal gains a sample either way, to match in length."""
        if self.periodic:
            return np.roll(signals, shift, axis=-1)
        parts = (signals[..., :1], signals) if shift else (signals, signals[..., -1:])
        return np.concatenate(parts, axis=-1)

    def _unshifted(self, signals: Floats, shift: int) -> Floats:
        if self.periodic:
            return np.roll(signals, -shift, axis=-1)
        return signals[..., shift : signals.shape[-1] - 1 + shift]
