"""Estimate a denoiser's error from what is known of the noise (Stein, 1981).

The error is the squared residual, less the noise's variance, plus twice the covariance between
the noise and the result. A probe that is like the noise shows that covariance (Ramani, Blu and
Unser, 2008).
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.fft

from .arrays import Floats

# Of the noise's size. A smaller probe would seldom cross a hard threshold.
_PROBE_SIZE = 0.3
# Few samples get more probes, to make up about this many.
_SAMPLES_PROBED, _MOST_PROBES = 2**14, 4
# A probe must be independent of the noise, which a user may have simulated with a usual seed.
_SEED = 0x5731_9817_2008


def _probe(rng: np.random.Generator, powers: Floats, shape: tuple[int, ...]) -> Floats:
    """Rows with that spectrum and random phases."""
    frequencies = np.fft.rfftfreq(shape[1])
    edges = np.r_[0, (frequencies[1:] + frequencies[:-1]) / 2, 0.5]
    totals = np.interp(edges, np.linspace(0, 0.5, len(powers) + 1), np.r_[0, powers.cumsum()])
    gains = np.sqrt(shape[1] * np.diff(totals) / np.diff(edges) / (2 * len(powers)))
    spectra = scipy.fft.rfft(rng.normal(size=shape))
    return scipy.fft.irfft(gains * spectra / np.abs(spectra), shape[1])


def _scattered(
    rng: np.random.Generator, spikes: Sequence[Floats], shape: tuple[int, ...]
) -> Floats:
    """Rows of those spikes, each as tall and as wide as it was."""
    series = np.concatenate(spikes)
    return np.resize(np.roll(series, rng.integers(len(series))), shape)


def stein_errors(
    denoiser: Callable[[Any], Any], signals: Any, powers: Floats, spikes: Sequence[Floats] = ()
) -> Floats:
    """For each sample, a number whose mean estimates the squared error; NaN where missing.

    The noise is normal with those `powers`, plus any `spikes`. They are rare, so they are added
    at their full size: a denoiser treats a small spike quite differently.
    """
    rng, shape, fit = np.random.default_rng(_SEED), signals.shape, denoiser(signals)
    parts = (1, 1j) if signals.dtype.kind == "c" else (1,)
    errors = np.abs(signals - fit) ** 2 - len(parts) * powers.mean()
    n_probes = int(np.clip(_SAMPLES_PROBED // signals.size, 1, _MOST_PROBES))
    for _ in range(n_probes):
        probe = sum(part * _probe(rng, powers, shape) for part in parts)
        followed = (denoiser(signals + _PROBE_SIZE * probe) - fit) / _PROBE_SIZE
        errors += 2 * (np.conj(probe) * followed).real / n_probes
    if spikes and (probe := _scattered(rng, spikes, shape)).any():
        # This draw may hold more or less than its share of them.
        weight = np.mean(np.abs(np.concatenate(spikes)) ** 2) / np.mean(np.abs(probe) ** 2)
        added = (np.conj(probe) * (2 * (denoiser(signals + probe) - fit) - probe)).real
        errors += weight * np.nanmean(added)
    return errors
