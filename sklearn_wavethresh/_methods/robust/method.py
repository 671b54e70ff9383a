"""Run the trained rules on rows of any length, and report what they found."""

from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import ClassVar

import numpy as np
import scipy.fft

from ..._numerics.arrays import Floats, NamedArrays, ceil_div
from ..._numerics.blas import single_threaded_blas
from ..._numerics.chunk import Chunk
from ..._numerics.noise import quantised_sigma
from ..protocol import Method
from .centre import bulk, pull_of_skew
from .frame import Backend
from .layers import FastLayers
from .model import WAVELETS, run_rounds
from .prepare import Standardised, padded_length, standardise
from .steps import correction_to_steps

_OUTLIER_SIGMAS, _LEAST_OUTLIER_SCALE = 4, 0.5
# Longer signals are denoised in overlapping windows, which bounds memory.
_LONGEST_WHOLE, _WINDOW, _OVERLAP = 2**15, 14_336, 2048
# float32 is twice as fast, but would add noise of its own to a stronger signal.
_STRONGEST_IN_FLOAT32 = 1e4
# Across this range of Haar's weight, a signal goes from untouched to refitted as steps.
_HAAR_WEIGHT_OF_STEPS = (0.92, 0.97)


@cache
def _trained_layers(dtype: type[np.floating]) -> FastLayers:
    with files(__package__).joinpath("weights/stationary.npz").open("rb") as file:
        weights = {name: array.astype(dtype) for name, array in np.load(file).items()}
    return FastLayers(Backend(np, scipy.fft), lambda name, _: weights[name])


@cache
def _keep_freed_memory() -> None:
    """Stop glibc returning each chunk's scratch arrays to the system, which is slow.

    It keeps free memory up to twice the largest block under 32 MiB that was ever freed.
    """
    np.empty(31 * 2**20, np.uint8)


def _fit(data: Standardised, n_times: int) -> tuple[Floats, Floats]:
    """Fitted values and the mean weight of each wavelet."""
    _keep_freed_memory()
    n_rows = len(data.signals)
    values, pseudo_data = np.empty((2, n_rows, n_times))
    weights, sigmas = np.empty((n_rows, len(WAVELETS))), np.empty(n_rows)
    is_strong = np.abs(data.median5).max(axis=1) > _STRONGEST_IN_FLOAT32
    for dtype, rows in ((np.float32, ~is_strong), (np.float64, is_strong)):
        if rows.any():
            subset = Standardised(*(field[rows].astype(dtype) for field in data))
            with single_threaded_blas():
                fit = run_rounds(_trained_layers(dtype), subset)[-1]
            values[rows] = fit.values[:, :n_times]
            weights[rows] = fit.wavelet_weights[..., :n_times].mean(axis=2, dtype=float)
            pseudo_data[rows] = fit.pseudo.values[:, :n_times]
            sigmas[rows] = fit.pseudo.sigma[:, 0]

    belief_in_steps = np.interp(
        weights[:, WAVELETS.index("haar")], _HAAR_WEIGHT_OF_STEPS, (0, 1)
    )
    for row in np.flatnonzero(belief_in_steps * (1 - data.is_coloured)):
        correction = correction_to_steps(
            values[row] / sigmas[row], pseudo_data[row] / sigmas[row]
        )
        values[row] += belief_in_steps[row] * sigmas[row] * correction
    return values, weights


def nothing_found(n_rows: int, n_times: int) -> NamedArrays:
    """The report for rows that are left unchanged."""
    return {
        "sigma": np.zeros(n_rows),
        "wavelet_weights": np.full((n_rows, len(WAVELETS)), 1 / len(WAVELETS)),
        "outliers": np.zeros((n_rows, n_times), dtype=bool),
    }


@dataclass(frozen=True)
class Robust(Method):
    periodic: bool
    coloured: bool
    mean_zero: bool

    samples_per_chunk: ClassVar[int] = 2**15

    def denoise_each(self, chunk: Chunk) -> tuple[Floats, NamedArrays]:
        estimate, learned = self._denoise(chunk.with_noisy_gaps())
        if chunk.gaps is not None:
            # Noise borrowed for the gaps cancels between the two signs.
            rows = chunk.gaps.any(axis=1)
            opposite = self._denoise(chunk.with_noisy_gaps(-1)[rows])[0]
            estimate[rows] = (estimate[rows] + opposite) / 2
            learned["outliers"] &= ~chunk.gaps
        return estimate, learned

    def _denoise(self, signals: Floats) -> tuple[Floats, NamedArrays]:
        if signals.shape[1] <= _LONGEST_WHOLE:
            return self._denoise_whole(signals)
        if not self.periodic:
            return self._denoise_windows(signals)
        wrapped = np.pad(signals, ((0, 0), (_OVERLAP, _OVERLAP)), mode="wrap")
        estimate, learned = replace(self, periodic=False)._denoise_windows(wrapped)
        learned["outliers"] = learned["outliers"][:, _OVERLAP:-_OVERLAP]
        return estimate[:, _OVERLAP:-_OVERLAP], learned

    def _denoise_windows(self, signals: Floats) -> tuple[Floats, NamedArrays]:
        n_times = signals.shape[1]
        n_windows = ceil_div(n_times - _OVERLAP, _WINDOW - _OVERLAP)
        from_end = np.minimum(np.arange(_WINDOW), np.arange(_WINDOW)[::-1]) + 1
        taper = np.sin(np.pi / 2 * np.minimum(from_end / _OVERLAP, 1)) ** 2
        total, coverage = np.zeros(signals.shape), np.zeros(n_times)
        outliers, sigmas, weights = np.zeros(signals.shape, dtype=bool), [], []
        for start in np.linspace(0, n_times - _WINDOW, n_windows).round().astype(int):
            window = slice(start, start + _WINDOW)
            offsets = np.median(signals[:, window], axis=1, keepdims=True)
            estimate, learned = self._denoise_whole(signals[:, window] - offsets)
            total[:, window] += taper * (estimate + offsets)
            coverage[window] += taper
            outliers[:, window] |= learned["outliers"]
            sigmas.append(learned["sigma"])
            weights.append(learned["wavelet_weights"])
        total /= coverage
        return total, {
            "sigma": np.median(sigmas, axis=0),
            "wavelet_weights": np.mean(weights, axis=0),
            "outliers": outliers,
        }

    def _denoise_whole(self, signals: Floats) -> tuple[Floats, NamedArrays]:
        n_rows, n_times = signals.shape
        estimate = signals.copy()
        learned = nothing_found(n_rows, n_times)
        varying = np.ptp(signals, axis=1) > 0
        if not varying.any():
            return estimate, learned
        signals = signals[varying]
        length = padded_length(n_times, self.periodic)
        data, unit, _ = standardise(
            signals,
            length,
            periodic=self.periodic,
            noise="coloured" if self.coloured else "white",
        )
        values, weights = _fit(data, n_times)

        residuals = signals / unit - values
        least_scale = np.maximum(quantised_sigma(signals)[:, None] / np.abs(unit), 1e-3)
        centre, scale = bulk(residuals, least_scale)
        residuals -= centre
        if self.mean_zero:
            centre += pull_of_skew(residuals, scale)
        estimate[varying] = (values + centre) * unit
        learned["sigma"][varying] = (scale * np.abs(unit))[:, 0]
        learned["wavelet_weights"][varying] = weights
        # Where the fit follows the data closely, the residuals' scale is no yardstick.
        limit = _OUTLIER_SIGMAS * np.maximum(scale, _LEAST_OUTLIER_SCALE)
        learned["outliers"][varying] = np.abs(residuals) > limit
        return estimate, learned
