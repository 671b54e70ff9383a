"""Describe noise that the user has stated, as a standard deviation or as a blank recording."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from .._diagnostics.floors import scale_of_small
from .._numerics.arrays import Bools, Floats, median
from .._numerics.noise import centred_mad
from .model.frame import BAND_EDGES, BAND_SHARES
from .model.noise_estimate import LOWEST_LOG_POWER

# A blank's spectrum is averaged over segments of this length, as in Welch's method.
_SEGMENT = 4096
# A blank is clipped at this many sigmas, since the model removes spikes by other means.
_CLIP_SIGMAS = 5
# Each power is a mean over at least this many independent frequencies, to keep it steady.
_FEWEST_FREQUENCIES = 16
# The data are compared with the stated noise in these bands, in cycles per sample.
_BANDS_COMPARED = np.array([1 / 32, 1 / 8, 1 / 4, 3 / 8, 1 / 2])
# Data cannot have less power than their noise, so this factor less contradicts it.
_FAR_WEAKER = 3
# The margin the other way is wider, since a rough signal adds power of its own.
_FAR_STRONGER = 6
# It is wider still for a number, which may be set low so that a signal's own jitter is kept.
_FAR_STRONGER_THAN_A_SIZE = 30**2
# So many standard errors are allowed on top of those margins.
_CHANCE = 5
# Leakage and rounding hide anything under this share of the noise's variance.
_LEAST_COMPARED = 1e-3


def real_parts(values: NDArray[Any]) -> list[Floats]:
    return [values.real, values.imag] if values.dtype.kind == "c" else [values]


def _periodograms(rows: Floats, size: int) -> Floats:
    window = np.hanning(rows.shape[1] + 2)[1:-1]
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.abs(scipy.fft.rfft(centred * (window / np.linalg.norm(window)), size)) ** 2


def _without_spikes(row: Floats) -> Floats:
    centre, limit = median(row), _CLIP_SIGMAS * centred_mad(row)
    return row.clip(centre - limit, centre + limit) if limit else row


def _mean_periodogram(row: Floats) -> Floats:
    length = min(len(row), _SEGMENT)
    starts = np.linspace(0, len(row) - length, 2 * len(row) // length).astype(int)
    powers = np.zeros(_SEGMENT // 2 + 1)
    for k in starts:
        powers += _periodograms(row[None, k : k + length], _SEGMENT)[0] / len(starts)
    # Centring took the slowest noise away.
    slowest = _SEGMENT // length
    powers[:slowest] = powers[slowest : 2 * slowest + 1].mean()
    return powers


@dataclass(frozen=True, eq=False)
class KnownNoise:
    """A noise spectrum. The `powers` run evenly up to Nyquist and average the variance."""

    powers: Floats
    n_samples: float = np.inf  # The length of the blank, if there was one.
    blank: tuple[Floats, ...] = ()  # Its rows, centred, with the spikes that `powers` lack.

    @classmethod
    def white(cls, sigma: float) -> "KnownNoise":
        return cls(np.full(_SEGMENT // 2 + 1, sigma**2))

    @classmethod
    def from_blank(cls, rows: list[Floats]) -> "KnownNoise":
        parts = [part for row in rows for part in real_parts(row)]
        total = sum(map(len, parts))
        powers = np.zeros(_SEGMENT // 2 + 1)
        for part in parts:
            share = len(part) / total
            powers += share * _mean_periodogram(_without_spikes(part.astype(float)))
        return cls(powers, total, tuple(part - part.mean(dtype=float) for part in parts))

    @property
    def is_blank(self) -> bool:
        return bool(np.isfinite(self.n_samples))

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.between(BAND_EDGES[:-1], BAND_EDGES[1:]) @ BAND_SHARES))

    @property
    def log_powers(self) -> Floats:
        relative = self.between(BAND_EDGES[:-1], BAND_EDGES[1:]) / self.sigma**2
        return np.log(relative + np.exp(LOWEST_LOG_POWER))

    @property
    def independent_share(self) -> float:
        """The share of samples that are as good as independent."""
        return float(1 / np.mean((self.powers / self.powers.mean()) ** 2))

    def smoothed(self) -> "KnownNoise":
        """Without the chance detail that a short blank's spectrum has."""
        edges = np.linspace(0, 0.5, len(self.powers) + 1)
        return KnownNoise(self.between(edges[:-1], edges[1:]).clip(0), self.n_samples)

    def between(self, low: Floats, high: Floats) -> Floats:
        """The mean power in each band, widened where the blank is too short to show it."""
        extra = ((_FEWEST_FREQUENCIES / self.n_samples - (high - low)) / 2).clip(0)
        low, high = (low - extra).clip(0), (high + extra).clip(max=0.5)
        places = np.linspace(0, 0.5, len(self.powers) + 1)
        totals = np.r_[0, self.powers.cumsum()]
        sums = np.interp(high, places, totals) - np.interp(low, places, totals)
        return sums / ((high - low) / places[1])

    def contradicted_by(self, signals: Floats) -> tuple[Bools, Bools]:
        """Which rows are far weaker than this in some band, and which far stronger in all."""
        n_times, low, high = signals.shape[1], _BANDS_COMPARED[:-1], _BANDS_COMPARED[1:]
        if n_times < 64:
            return np.zeros(len(signals), bool), np.zeros(len(signals), bool)
        powers, ends = _periodograms(signals, n_times), (_BANDS_COMPARED * n_times).astype(int)
        bands = np.split(powers, ends, axis=1)[1:-1]
        expected, slack = self.between(low, high), np.exp(_CHANCE / np.sqrt(np.diff(ends)))
        least = _LEAST_COMPARED * self.sigma**2
        means, medians = (
            np.transpose([f(band, axis=1) for band in bands]) for f in (np.mean, np.median)
        )
        is_weaker = ((means + least) * _FAR_WEAKER * slack < expected).any(axis=1)
        far = _FAR_STRONGER if self.is_blank else _FAR_STRONGER_THAN_A_SIZE
        is_stronger = (medians > (expected + least) * far * slack).all(axis=1)
        # Jumps add power at every frequency too, but leave the other steps alone.
        gains = 1 - np.cos(np.linspace(0, np.pi, len(self.powers)))
        by_steps = np.mean(gains * self.powers) + least
        is_stronger &= scale_of_small(np.diff(signals)) ** 2 > far * by_steps
        return is_weaker, is_stronger
