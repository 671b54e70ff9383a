"""Take rows of any length through the robust method, and report what it found."""

from dataclasses import dataclass, replace
from itertools import starmap
from typing import Any, ClassVar, Self

import numpy as np

from ..._numerics.arrays import Bools, Floats, NamedArrays
from ..._numerics.chunk import Chunk
from ..._numerics.noise import quantised_sigma
from ..protocol import Method, Starmap
from .faults.screening import as_given, screen
from .faults.stillness import still_stretches
from .model import inference
from .model.centre import (
    bulk,
    centre_of_varying_noise,
    keep_total_of_rare_counts,
    pull_of_skew,
)
from .model.prepare import SHORTEST_SURVEYED, padded_length, standardise
from .model.rounds import WAVELETS
from .windows import LONGEST_WHOLE, OVERLAP, in_windows

_OUTLIER_SIGMAS, _LEAST_OUTLIER_SCALE = 4, 0.5


def nothing_found(n_rows: int, n_times: int) -> NamedArrays:
    """The report for rows that are left unchanged."""
    return {
        "sigma": np.zeros(n_rows),
        "wavelet_weights": np.full((n_rows, len(WAVELETS)), 1 / len(WAVELETS)),
        "outliers": np.zeros((n_rows, n_times), dtype=bool),
    }


@dataclass(frozen=True)
class Robust(Method):
    periodic: bool = False
    noise: str = "auto"
    mean_zero: bool = True
    max_spike_width: int | None = None
    starmap: Starmap = starmap

    samples_per_chunk: ClassVar[int] = 2**16

    def divides_rows_of(self, n_times: int) -> bool:
        return n_times > LONGEST_WHOLE

    def dividing_among(self, starmap: Starmap) -> Self:
        return replace(self, starmap=starmap)

    def denoise_each(self, chunk: Chunk) -> tuple[Floats, NamedArrays]:
        screens = self.noise == "auto" or self.max_spike_width is not None
        values, offsets, noise, removed, kept, protected = (
            screen(chunk, self.max_spike_width) if screens else as_given(chunk)
        )
        estimate, learned = self._denoise(
            values if noise is None else values + noise, protected
        )
        if noise is not None and (rows := noise.any(axis=1)).any():
            # Noise borrowed for the gaps cancels between the two signs.
            opposite = self._denoise((values - noise)[rows], protected[rows])[0]
            estimate[rows] = (estimate[rows] + opposite) / 2
        estimate += offsets
        np.copyto(estimate, chunk.values, where=kept)
        if chunk.gaps is not None:
            learned["outliers"] &= ~chunk.gaps
        learned["outliers"] |= removed
        return estimate, learned

    def _denoise(self, signals: Floats, protected: Bools) -> tuple[Floats, NamedArrays]:
        if signals.shape[1] <= LONGEST_WHOLE:
            return self._denoise_whole(signals, protected)
        estimates, reports = zip(*map(self._denoise_long, signals, protected), strict=True)
        learned = {name: np.concatenate([r[name] for r in reports]) for name in reports[0]}
        return np.concatenate(estimates), learned

    def _denoise_long(self, signal: Floats, protected: Bools) -> tuple[Floats, NamedArrays]:
        denoise = replace(self, periodic=False, starmap=starmap)._denoise_whole
        if not self.periodic:
            return in_windows(denoise, signal, protected, self.starmap)
        signal, protected = np.pad(signal, OVERLAP, "wrap"), np.pad(protected, OVERLAP, "wrap")
        estimate, learned = in_windows(denoise, signal, protected, self.starmap)
        learned["outliers"] = learned["outliers"][:, OVERLAP:-OVERLAP]
        return estimate[:, OVERLAP:-OVERLAP], learned

    def _denoise_whole(self, signals: Floats, protected: Bools) -> tuple[Floats, NamedArrays]:
        estimate, learned = signals.copy(), nothing_found(*signals.shape)

        def fill(rows: Any, times: Any, offset: float = 0.0) -> None:
            values, found = self._run_model(
                signals[rows][:, times] - offset, protected[rows][:, times]
            )
            estimate[rows, times] = values + offset
            learned["outliers"][rows, times] = found.pop("outliers")
            for name, array in found.items():
                learned[name][rows] = array

        still = np.zeros(signals.shape, dtype=bool)
        if self.noise == "auto":
            still = still_stretches(signals)
        if (plain := (np.ptp(signals, axis=1) > 0) & ~still.any(axis=1)).any():
            fill(plain, slice(None))
        # Left in, still stretches would make the rest look like signal.
        for row in np.flatnonzero(still.any(axis=1) & ~still.all(axis=1)):
            fill(slice(row, row + 1), ~still[row], np.median(signals[row, ~still[row]]))
        return estimate, learned

    def _run_model(self, signals: Floats, protected: Bools) -> tuple[Floats, NamedArrays]:
        n_times, adaptive = signals.shape[1], self.noise == "auto"
        data, unit, is_strong = standardise(
            signals,
            padded_length(n_times, self.periodic, SHORTEST_SURVEYED * adaptive),
            periodic=self.periodic,
            noise=self.noise,
            protected=protected if protected.any() else None,
        )
        fit = inference.estimate(data, is_strong, n_times, adaptive=adaptive)

        residuals = signals / unit - fit.values
        least_scale = np.maximum(quantised_sigma(signals)[:, None] / np.abs(unit), 1e-3)
        centre, scale = bulk(residuals, least_scale)
        residuals -= centre
        # Where the fit follows the data closely, the residuals' scale is no yardstick.
        yardstick = np.maximum(scale, _LEAST_OUTLIER_SCALE)
        if adaptive:
            shift = centre_of_varying_noise(residuals + centre, fit.scale, self.mean_zero)
            estimate, yardstick = (fit.values + shift) * unit, fit.scale
            if self.mean_zero:
                keep_total_of_rare_counts(signals, estimate)
        else:
            if self.mean_zero:
                centre += pull_of_skew(residuals, scale)
            estimate = (fit.values + centre) * unit
        return estimate, {
            "sigma": (scale * np.abs(unit))[:, 0],
            "wavelet_weights": fit.wavelet_weights,
            "outliers": np.abs(residuals) > _OUTLIER_SIGMAS * yardstick,
        }
