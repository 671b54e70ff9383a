"""Follow mains hum and its harmonics as they drift, and take them out."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ...._numerics.arrays import Floats, Ints, median
from ...._numerics.spacing import usual_step
from ...._numerics.splines import Kind, Splines, smooth_rows
from ..local import denoise_locally
from ..rows import Rows

_TOLERANCE = 0.01
# Harmonics are sought up to Nyquist's frequency, within these counts. Higher ones fold back.
_FEWEST_HARMONICS, _MOST_HARMONICS = 7, 40
_FEWEST_CYCLES, _CYCLES_PER_BIN = 4, 2
# In noise variances, what each number that describes a harmonic must explain.
_PRICE, _PRICE_OF_FIRST = 2.5, 6
# Each first fit shows the next where the signal is busy. Each refit is to the model's residual.
_FIRST_FITS, _REFITS = 3, 2


def _folded(frequency: Any) -> Any:
    return np.abs(frequency - np.round(frequency))


class _Bins:
    """Stretches of a few cycles, in which each harmonic's size and phase are measured."""

    def __init__(self, cycles: Floats, per_bin: float) -> None:
        numbers = ((cycles - cycles[0]) / per_bin).astype(int)
        self.starts: Ints = np.flatnonzero(np.diff(numbers, prepend=-1))
        self.counts = np.diff(self.starts, append=len(cycles))
        self.places = cycles / per_bin
        self.centres = self.sums(self.places) / self.counts
        n_widths = max(int(np.log2(len(self.starts))), 1)
        self.kinds = tuple(Kind(1.5 * 2.0**k, 2) for k in range(n_widths))

    def sums(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.add.reduceat(values, self.starts)


class _Follower:
    """Fits slowly changing waves to one residual, with less weight where it is busy."""

    def __init__(self, bins: _Bins, weights: Floats) -> None:
        self._bins, self._weights = bins, weights
        self._totals = bins.sums(weights) + 1e-12
        self._relative = self._totals / self._totals.mean()
        self._splines = Splines(bins.centres, self._relative + 1e-6, bins.kinds)
        n_bins = len(bins.starts)
        self._costs = _PRICE_OF_FIRST + _PRICE * np.array(
            [0, *(1 + n_bins / (2.5 * k.spacing) for k in bins.kinds)]
        )

    def envelope(self, residual: Floats, wave: NDArray[Any]) -> NDArray[Any]:
        """The complex size of the wave at each sample; zero unless it is above the noise."""
        sizes = 2 * self._bins.sums(self._weights * residual * wave.conj()) / self._totals
        parts = self._splines(np.array([sizes.real, sizes.imag]))
        steady = np.full(len(sizes), np.average(sizes, weights=self._relative))
        fits = np.vstack([steady, parts[0] + 1j * parts[1]])
        misses = self._relative * np.abs(sizes - fits) ** 2
        noise = (
            median(np.abs(np.diff(sizes, 2)) ** 2 * self._relative[1:-1]) / (6 * np.log(2))
            if len(sizes) > 8
            else misses[0].mean()
        )
        scores = misses.sum(axis=1) + noise * self._costs
        if scores.min() >= self._relative @ np.abs(sizes) ** 2:
            return np.zeros(len(residual), complex)
        return np.interp(self._bins.places, self._bins.centres, fits[scores.argmin()])


def _mistuning(residual: Floats, cycles: Floats, bins: _Bins, harmonics: list[int]) -> float:
    """The share by which the real frequency exceeds the stated one."""
    numbers = (
        (bins.centres - bins.centres[0]).round().astype(int).clip(max=16 * len(bins.starts))
    )
    size = scipy.fft.next_fast_len(8 * int(numbers[-1]) + 64)
    per_bin = np.ptp(cycles) / np.ptp(bins.places)
    shares = np.linspace(-_TOLERANCE, _TOLERANCE, 2 * int(2 * _TOLERANCE * per_bin * size) + 3)
    total = np.zeros(len(shares))
    for k in harmonics[:3]:
        sums = bins.sums(residual * np.exp(-2j * np.pi * k * cycles))
        series = np.bincount(numbers, sums.real) + 1j * np.bincount(numbers, sums.imag)
        powers = np.abs(scipy.fft.fft(series, size)) ** 2
        total += np.interp(
            shares * k * per_bin * size,
            np.arange(size),
            powers / (median(powers) + 1e-300),
            period=size,
        )
    return float(shares[total.argmax()])


def _fit_hum(
    residual: Floats, hum: Floats, cycles: Floats, bins: _Bins, harmonics: list[int]
) -> Floats:
    """`residual` holds the hum, of which `hum` is the last estimate."""
    width = max(int(np.median(bins.counts)), 5)
    energies = uniform_filter1d((residual - hum) ** 2, width).clip(0)
    weights = 1 / np.maximum(energies / (1.5 * median(energies) + 1e-300), 1)
    cycles = cycles * (1 + _mistuning(weights * residual, cycles, bins, harmonics))
    follower, wave = _Follower(bins, weights), np.exp(2j * np.pi * cycles)
    # The harmonics drift together, so the strongest shows the phase of all.
    envelopes = [follower.envelope(residual, wave**k) for k in harmonics[:3]]
    strongest = int(np.argmax([np.abs(e).mean() for e in envelopes]))
    wave = wave * np.exp(1j * np.unwrap(np.angle(envelopes[strongest])) / harmonics[strongest])
    parts, rest = dict.fromkeys(harmonics, 0.0), residual
    for _ in range(2):
        for k, earlier in list(parts.items()):
            own, rest = wave**k, rest + earlier
            parts[k] = (follower.envelope(rest, own) * own).real
            rest = rest - parts[k]
        parts = {k: part for k, part in parts.items() if np.any(part)}
    return residual - rest


def _plan(rows: Rows, hum: float) -> tuple[Floats, _Bins, list[int], float]:
    """The cycles at each sample; their bins; the harmonics; the hum's period in samples."""
    times = rows.clock.times
    cycles, steps = (times - times[0]) * hum, np.diff(times)
    is_on_grid = np.mean(np.abs(steps / np.median(steps) - 1) < 0.05) > 0.5
    rate = float(np.median(steps) if is_on_grid else usual_step(times)) * hum
    seen = float(_folded(rate)) if is_on_grid else min(rate, 0.5)
    if seen * len(times) < _FEWEST_CYCLES or seen < 2 * _TOLERANCE * rate:
        raise ValueError(
            f"hum={hum:g} is {rate:g} cycles for each sample, "
            f"so it shows as {seen * len(times):.3g} cycles in all, "
            "and cannot be told from a slow signal. "
            "It is in cycles per unit of times: pass times=, "
            "or divide it by the sampling rate."
        )
    harmonics, taken = [], [0.0]
    for k in range(1, int(np.clip(0.5 / rate, _FEWEST_HARMONICS, _MOST_HARMONICS)) + 1):
        # One that folds onto another is removed with it, and a slow one would take signal.
        folded = float(_folded(k * rate))
        if (
            k == 1
            or not is_on_grid
            or (folded > seen / 3 and np.abs(np.subtract(taken, folded)).min() > seen / 50)
        ):
            harmonics.append(k)
            taken.append(folded)
    per_bin = max(_CYCLES_PER_BIN / seen, 8) * rate
    return cycles, _Bins(cycles, min(per_bin, np.ptp(cycles) / 3)), harmonics, 1 / seen


def without_hum(rows: Rows) -> Rows:
    if rows.settings.hum is None:
        return rows
    cycles, bins, harmonics, period = _plan(rows, rows.settings.hum)
    values, hums = rows.values, np.zeros(rows.values.shape)
    # At first, all that is slower than the hum stands in for the signal.
    centres = median(values)[:, None]
    limits = 3 * np.quantile(np.abs(values - centres), 0.95, axis=1, keepdims=True)
    calm = values.clip(centres - limits, centres + limits)
    residuals = calm - smooth_rows(calm, rows.clock.positions, None, (Kind(period),))[:, 0]
    for number in range(_FIRST_FITS + _REFITS):
        if number >= _FIRST_FITS:
            found = denoise_locally(
                replace(
                    rows.with_values(values - hums),
                    settings=replace(rows.settings, max_spike_width=None),
                )
            )
            residuals = np.where(found.outliers | found.faults, hums, values - found.values)
        if rows.chunk.gaps is not None:
            residuals = np.where(rows.chunk.gaps, hums, residuals)
        for row in np.flatnonzero(~rows.chunk.is_flat):
            hums[row] = _fit_hum(residuals[row], hums[row], cycles, bins, harmonics)
    if rows.chunk.gaps is not None:
        hums[rows.chunk.gaps] = 0
    return rows.with_values(values - hums * ~(found.faults & ~found.outliers))
