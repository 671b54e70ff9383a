"""Compute the features from which `noise_estimate` tells noise from signal.

They describe the wavelet levels, the short-time spectrum and the narrow events of each row. The
offsets and divisors only bring each feature to about unit size. The trained weights depend on
all of them, and on their order.
"""

from functools import cache
from itertools import pairwise

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from ..._numerics.arrays import Floats, autocovariances, median, polynomial_basis
from .frame import Backend, analyse
from .layers import BLOCK
from .states import NoiseFeatures, Standardised

# The energies of so many levels are given for each block,
_LOCAL_LEVELS = 7
# and of so many for the whole row.
_OVERALL_LEVELS = 10
# The noise's scale is estimated as a blend of the sizes of so many of the finest levels.
_TRUSTED_LEVELS = 5
# This keeps the logarithm finite where there is no noise.
_LEAST_ENERGY = 1e-8
# For each frame length, these are the edges of the groups of frequency bins that are averaged.
_BIN_EDGES = {32: np.arange(1, 18), 128: np.r_[1:9, 9:17:2, 17:66:4]}
# The second differences' autocorrelation is given up to this lag, which shows a ringing.
_SHORT_LAGS = 6
# Independent noise leaves them uncorrelated from this lag on, so a season is sought from here.
_FIRST_SEASON = 3
# These quantiles of the differences describe the noise's tails.
_QUANTILES = np.array([0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1])
# Second differences are limited to the size of this rank, so that two outliers, which make
# three each, cannot pass for a season.
_RANK_OF_LIMIT = 7


def log_size(energy: Floats) -> Floats:
    return np.log(energy + _LEAST_ENERGY) / 2


def in_blocks(values: Floats, n_blocks: int) -> Floats:
    """Average or repeat along the last axis, to leave one value for each block."""
    if values.shape[-1] <= n_blocks:
        return values.repeat(n_blocks // values.shape[-1], axis=-1)
    size = values.shape[-1] // n_blocks
    grouped = values.reshape(*values.shape[:-1], n_blocks, size)
    return grouped @ np.full(size, 1 / size, values.dtype)


def _centred(values: Floats) -> Floats:
    return values - values.mean(axis=-1, keepdims=True)


@cache
def _frame_operators(size: int, dtype: str) -> tuple[Floats, Floats]:
    """Matrices from a frame to its detrended, tapered spectrum, and from squares to bands."""
    line = polynomial_basis(np.arange(float(size)), 1)
    window = np.kaiser(size, 8)
    spectrum = np.fft.rfft((np.eye(size) - line @ line.T) * window / np.linalg.norm(window))
    bins = np.arange(size // 2 + 1)
    bands = [((bins >= a) & (bins < b)) / (b - a) for a, b in pairwise(_BIN_EDGES[size])]
    return (
        np.hstack([spectrum.real, spectrum.imag]).astype(dtype),
        np.tile(bands, 2).T.astype(dtype),
    )


def _spectral_profile(signals: Floats, size: int, reference: Floats) -> list[Floats]:
    """Each band's typical size, its spread over time, and its excess in the loudest frames."""
    length = signals.shape[1]
    places = (np.arange(0, length, 3 * size // 4)[:, None] + np.arange(size)) % length
    to_spectrum, to_bands = _frame_operators(size, signals.dtype.name)
    frames = signals.take(places, axis=1)
    powers = ((frames - frames[..., :1]) @ to_spectrum) ** 2 @ to_bands
    sizes = log_size(powers)
    typical = sizes.mean(axis=1)
    excess = log_size(powers.mean(axis=1)) - typical
    slopes = np.diff(typical, axis=1).clip(-2, 2)
    return [(typical - reference) / 3, 2 * slopes, sizes.std(axis=1) - 0.6, excess / 2]


def _at_like_heights(heights: Floats, sizes: Floats) -> list[Floats]:
    """Each block's rank by height, and the mean `sizes` of blocks of a similar rank.

    These show noise that follows the signal, whatever the law.
    """
    n_blocks = heights.shape[1]
    # Rounded, so that blocks of one height keep their order in any unit.
    order = np.round(heights * 256).argsort(axis=1, kind="stable")
    ranks = order.argsort(axis=1)
    ordered = np.take_along_axis(sizes, order, axis=1)
    smooth = [uniform_filter1d(ordered, width) for width in (5, n_blocks // 8 | 1)]
    means = [np.take_along_axis(values, ranks, axis=1) / 2 for values in smooth]
    return [2 * ranks / n_blocks - 1, *means]


def noise_features(data: Standardised) -> NoiseFeatures:
    """Describe each block of samples, and each row as a whole."""
    signals, (n_rows, length) = data.signals, data.signals.shape
    n_blocks, dtype = length // BLOCK, signals.dtype
    steps = signals - np.roll(signals, 1, axis=1)
    excursions = signals - data.median5
    reach = np.maximum(5 * median(np.abs(steps)), 4)[:, None]
    calmed = data.median5 + excursions.clip(-reach, reach)

    finest, *coarser = analyse(Backend(np, scipy.fft), calmed, ("sym4",))
    details = [*finest[:, 0].swapaxes(0, 1), *(scale[:, 0, 0] for scale in coarser)]
    energies = [in_blocks(d * d, n_blocks) for d in details[:_OVERALL_LEVELS]]
    energies += energies[-1:] * (_OVERALL_LEVELS - len(energies))
    by_level = np.stack(energies, axis=1)
    sizes = log_size(by_level)
    typical = sizes.mean(axis=2)
    # The details of a stretch without noise would drag a plain mean down without limit.
    sizes = np.maximum(sizes, sizes[:, :2].max(axis=1).mean(axis=1)[:, None, None] - 7)
    log_levels = np.maximum(typical, median(sizes))
    reference = log_levels[:, :3].mean(axis=1, keepdims=True)

    step_energies = steps * steps
    least = np.exp(2 * reference) / 100
    of_steps = [
        log_size(in_blocks(step_energies, n_blocks) + least),
        in_blocks(log_size(step_energies + least), n_blocks),
    ]
    smooth = in_blocks(calmed, n_blocks)
    spread = np.ptp(smooth, axis=1, keepdims=True)
    heights = (smooth - smooth.min(axis=1, keepdims=True)) / (spread + 1e-6)
    departures = (sizes[:, :_LOCAL_LEVELS] - log_levels[:, :_LOCAL_LEVELS, None]).clip(-8, 8)
    shares = [
        in_blocks(flags.astype(dtype), n_blocks)
        for flags in (steps == 0, signals == signals.min(axis=1, keepdims=True))
    ]
    local = [
        *departures.swapaxes(0, 1) / 2,
        *((size - reference).clip(-8, 8) / 2 for size in of_steps),
        in_blocks(excursions / (np.abs(excursions) + np.exp(reference)), n_blocks) * 3,
        *shares,
        in_blocks(data.is_padding, n_blocks),
        _centred(heights) * 2,
        _centred(np.log(heights + 0.01)) / 2,
        _centred(np.log(1.01 - heights)) / 2,
        *_at_like_heights(heights, _centred(departures[:, :2].mean(axis=1))),
    ]
    overall = [
        *_spectral_profile(calmed, 32, reference),
        *_spectral_profile(calmed, 128, reference),
        (log_levels - reference) / 3,
        np.diff(log_levels, axis=1).clip(-3, 3),
        (log_size(by_level.mean(axis=2)) - log_levels).clip(-6, 6) / 2,
        sizes.std(axis=2).clip(0, 4) - 0.6,
        *(2 * share.mean(axis=1, keepdims=True) for share in shares),
        (log_size(spread * spread) - reference) / 3,
        reference.clip(-6, 6) / 3,
        np.full((n_rows, 1), min(np.log2(length), 12) / 3 - 3),
    ]
    return NoiseFeatures(
        np.stack(local, axis=1, dtype=dtype),
        np.concatenate(overall, axis=1, dtype=dtype).clip(-5, 5)[:, None],
        log_levels[:, :_TRUSTED_LEVELS],
        *_shape_features(data, reference),
    )


def _log_ratios(sizes: Floats, reference: Floats) -> Floats:
    return (np.log(sizes + 1e-4) - reference).clip(-6, 9) / 3


def _correlations(values: Floats, longest: int) -> Floats:
    covariances = autocovariances(values, longest)
    return covariances / (covariances[:, :1] + 1e-12)


def _shape_features(data: Standardised, reference: Floats) -> tuple[Floats, Floats]:
    """Return features, by block and by row, that tell narrow peaks from outliers.

    Independent noise, whatever its tails, has second differences that are uncorrelated past
    lag 2. A season, a ringing or an edge does not. `reference` is the log size of the finest
    details.
    """
    signals, is_data = data.signals, 1 - data.is_padding
    (n_rows, length), n_times = signals.shape, is_data.sum(axis=1, keepdims=True)
    steps = np.diff(signals, append=signals[:, :1])
    # The mirror at an end makes a bend of its own.
    is_inner = is_data * np.roll(is_data, -2, axis=1)
    bends = np.diff(steps, append=steps[:, :1]) * is_inner
    ranks = (length - 1 - (1 - _QUANTILES) * (n_times - 3)).astype(int)
    step_sizes, bend_sizes = (np.sort(np.abs(a), axis=1) for a in (steps * is_inner, bends))
    limit = bend_sizes[:, -_RANK_OF_LIMIT, None]
    limited = _correlations(bends.clip(-limit, limit), length // 2)
    by_energy = [np.einsum("ij,ij->i", bends[:, k:], bends[:, : length - k]) for k in range(5)]

    lag = _FIRST_SEASON + limited[:, _FIRST_SEASON:].argmax(axis=1, keepdims=True)
    best = np.take_along_axis(limited, lag, axis=1)
    places = np.arange(length)
    earlier = np.where(places >= lag, places - lag, places + lag)
    changes = np.abs(bends - np.take_along_axis(bends, earlier, axis=1))
    logs = _log_ratios(changes.reshape(n_rows, -1, BLOCK).mean(axis=2), reference)
    changes = np.sort(changes * is_inner, axis=1)
    excursions = np.sort((signals - data.median5) * is_data, axis=1)
    tails = [0, length // 50, length // 12]
    overall = [
        *(
            _log_ratios(np.take_along_axis(sizes, ranks, axis=1), reference)
            for sizes in (step_sizes, bend_sizes, changes)
        ),
        _log_ratios(np.abs(excursions[:, [*tails, *(-1 - k for k in tails)]]), reference),
        2 * limited[:, 1 : _SHORT_LAGS + 1],
        2 * np.transpose(by_energy[1:]) / (by_energy[0][:, None] + 1e-12),
        2 * best,
        np.log1p(best.clip(0) * np.sqrt(n_times)) - 1.5,
        np.log(lag) / 2 - 1.5,
        np.log(n_times) / 2 - 3,
        np.stack([data.is_white, data.is_wandering], axis=1) * 2,
    ]
    return logs[:, None], np.concatenate(overall, axis=1, dtype=signals.dtype)[:, None]
