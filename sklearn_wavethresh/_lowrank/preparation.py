"""What is done to rows one at a time: screening out faults, whitening, and denoising alone."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from .._batch.protocol import RawChunk
from .._numerics.arrays import Bools, Floats, median
from .._numerics.chunk import Chunk, fill_rows
from .._numerics.despiking import running_median
from .._numerics.noise import typical_steps
from .._robust.bad_samples import BadSampleMasks, add_spikes, find_bad_readings
from .._robust.known_noise import KnownNoise
from .._robust.method import Robust
from .._robust.state import Settings

# The robust fit ignores an outlier, unless it is over this many typical steps.
_OVERWHELMING = 1e4
# A blank's power at each frequency is averaged over this share of it to either side.
_SMOOTHING = 0.12
# This share of the variance is added, or whitening would amplify an empty band without limit.
_LEAST_POWER = 1e-3


class Screened(NamedTuple):
    """All but `offsets` have the shape of the chunk."""

    values: Floats  # Centred anew, with the gaps and faults filled smoothly.
    offsets: Floats  # (rows, 1)
    noise: Floats | None  # Borrowed for the fills.
    removed: Bools
    kept: Bools


def screen(chunk: Chunk, widest: int | None) -> Screened:
    """Fill in the faults that are too large for the robust fit to ignore.

    `widest` is None, or 0 to keep everything but fill values.
    """
    bad, offsets = BadSampleMasks.nothing(chunk.values.shape), np.zeros(chunk.offsets.shape)
    gaps = bad.still if chunk.gaps is None else chunk.gaps
    steps = np.abs(np.diff(chunk.values))
    if (rows := steps.max(axis=1) > _OVERWHELMING * median(steps, overwrite=True)).any():
        given = np.where(gaps[rows], np.nan, chunk.values[rows] + chunk.offsets[rows])
        found = find_bad_readings(given, None, widest)
        if widest is None:
            spikes, signals = BadSampleMasks.nothing(given.shape), chunk.values[rows]
            add_spikes(spikes, np.where(found.all, np.nan, given), None, 2)
            limits = _OVERWHELMING / 2 * typical_steps(signals)[:, None]
            is_huge = np.abs(signals - running_median(signals, 5)) > limits
            found.removed[spikes.removed & is_huge] = True
        bad.removed[rows], bad.kept[rows] = found.removed, found.kept
    values, noise, faults = chunk.values, chunk.gap_noise, bad.all
    if (rows := faults.any(axis=1)).any():
        values, noise = values.copy(), np.zeros(values.shape) if noise is None else noise.copy()
        values[rows], noise[rows] = fill_rows(values[rows], (faults | gaps)[rows])
        offsets[rows, 0] = median(values[rows])
    return Screened(values - offsets, offsets, noise, bad.removed, bad.kept)


def recolour(rows: Floats, noise: KnownNoise | None, exponent: int) -> Floats:
    """With -1, give the noise a flat spectrum of the same variance. With 1, undo that."""
    if noise is None or not noise.is_blank:
        return rows
    n_times = rows.shape[-1]
    frequencies = np.arange(n_times) / (2 * n_times)
    reach = np.maximum(_SMOOTHING * frequencies, 1 / n_times)
    powers = noise.between((frequencies - reach).clip(0), (frequencies + reach).clip(max=0.5))
    gains = (powers / noise.sigma**2 + _LEAST_POWER) ** (exponent / 2)
    return scipy.fft.idct(scipy.fft.dct(rows) * gains)


def denoise_alone(
    signals: Floats, max_spike_width: int | None, noise: str | KnownNoise = "auto"
) -> Floats:
    """Denoise each row with the default method's wavelets. NaN is missing."""
    settings = Settings(noise, max_spike_width, structure="local")
    return np.asarray(Robust(settings).denoise(RawChunk(signals)).values)
