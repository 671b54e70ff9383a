"""Step 4: shrink the wavelet coefficients, averaged over shifts.

This is cycle spinning (Coifman and Donoho, 1995), with the work shared between shifts. A shift
by an even number of samples only moves the finest details along. So each level is filtered
without decimation, which gives two shifts in its even and its odd samples, and the shifts that
remain are left to the next level. Only what is removed is reconstructed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pywt

from .._numerics.arrays import Floats, Ints

# The slope at an end is fitted to so many samples,
_END = 32
# and counts if it is this many standard errors,
_STEEP = 3
# and the line leaves under this variance, in units of the noise's.
_STRAIGHT = 2
# Two shifts go to the next level as one array up to this many samples, and in turn beyond it.
# That spares short rows the overhead of many calls, and long ones the memory of many copies.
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
    """Finds what a rule removes from some rows. Arrays have shape (..., rows, samples)."""

    wavelet: pywt.Wavelet
    periodic: bool
    # It takes one level's details and its number, from 0 for the coarsest, and shrinks them.
    shrink: Callable[[Floats, int], Floats]

    def removed(self, signals: Floats, level: int, n_shifts: int) -> Floats:
        """Return the mean over shifts of what is removed at this level and all coarser ones."""
        length = signals.shape[-1]
        if n_shifts == 1:
            mode = "periodization" if self.periodic else "symmetric"
            smooth, details = pywt.dwt(signals, self.wavelet, mode)
            details -= self.shrink(details, level)
            smooth = self.removed(smooth, level - 1, 1) if level else None
            removed: Floats = pywt.idwt(smooth, details, self.wavelet, mode)
            return removed[..., :length]

        signals = self._extended(signals)
        smooth = _convolved(signals, self.wavelet.dec_lo)
        details = _convolved(signals, self.wavelet.dec_hi)
        del signals  # A long row's copy need not wait for the coarser levels.
        low, high = self._by_shift(smooth), self._by_shift(details)
        n_odd = n_shifts // 2
        n_even = n_shifts - n_odd
        if n_even == n_odd and smooth.size <= _MOST_STACKED:
            self._leave_removed(low, high, level, n_odd)
        else:
            self._leave_removed(low[0], high[0], level, n_even)
            self._leave_removed(low[1], high[1], level, n_odd)
            low[0] *= n_even / n_odd
            high[0] *= n_even / n_odd
        _, _, rec_lo, rec_hi = np.multiply(self.wavelet.filter_bank, n_odd / n_shifts)
        removed = self._synthesised(smooth, rec_lo)
        removed += self._synthesised(details, rec_hi)
        return removed[..., :length]

    def _leave_removed(
        self, smooth: Floats, details: Floats, level: int, n_shifts: int
    ) -> None:
        """Overwrite one level's coefficients with what is removed from them."""
        smooth[...] = self.removed(smooth, level - 1, n_shifts) if level else 0
        given = details.copy()  # Rules are quicker on contiguous details.
        np.subtract(given, self.shrink(given, level), out=details)

    def _extended(self, signals: Floats) -> Floats:
        """Extend as PyWavelets does, so that filtering leaves an even number of samples."""
        n_taps, is_odd = self.wavelet.dec_len, signals.shape[-1] % 2
        if self.periodic:
            even = _padded(signals, 0, is_odd, "edge")
            return _padded(even, n_taps // 2, n_taps // 2 - 1, "wrap")
        return _padded(signals, n_taps - 1, n_taps - is_odd, "symmetric")

    def _by_shift(self, filtered: Floats) -> Floats:
        """View the odd samples, which are the plain transform, and then the even ones."""
        valid = filtered[..., : 1 - self.wavelet.dec_len]
        return np.moveaxis(valid.reshape(*valid.shape[:-1], -1, 2), -1, 0)[::-1]

    def _synthesised(self, filtered: Floats, taps: Floats) -> Floats:
        if self.periodic:
            half = len(taps) // 2
            filtered = _padded(filtered[..., : 1 - len(taps)], half - 1, half, "wrap")
        return _convolved(filtered, taps)


def _padded(rows: Floats, before: int, after: int, mode: Any) -> Floats:
    left, right = _margins(rows.shape[-1], before, after, mode)
    return np.concatenate([rows[..., left], rows, rows[..., right]], axis=-1)


@lru_cache(maxsize=64)
def _margins(length: int, before: int, after: int, mode: Any) -> tuple[Ints, Ints]:
    """Return the samples that `np.pad` would repeat. It is slow to call for each short row."""
    places = np.pad(np.arange(length), (before, after), mode)
    return places[:before].copy(), places[before + length :].copy()


def _convolved(rows: Floats, taps: Floats) -> Floats:
    """Filter all the rows as one, which is twice as quick as PyWavelets.

    The last `len(taps) - 1` samples of each row overlap the next row, and must not be used.
    """
    return np.convolve(rows.ravel(), taps)[len(taps) - 1 :].reshape(rows.shape)
