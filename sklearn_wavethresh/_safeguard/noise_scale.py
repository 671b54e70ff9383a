"""Step 1: estimate the scale of each row's independent noise.

Signal can only inflate an estimate of the noise, and each estimate is blind to some kind of
signal. So the least of several is taken. Too low a scale only leaves noise in, whereas too high
a one erases signal.
"""

from functools import lru_cache

import numpy as np
import pywt
from scipy import fft

from .._diagnostics.floors import autoregression_floor
from .._diagnostics.messages import SHORTEST_CHECKED
from .._numerics.arrays import Bools, Floats, autocovariances, median
from .._numerics.noise import mad, quantised_sigma
from .._numerics.shrinkage import soft

# Under this length a row shows its own noise poorly, and borrows the scale of its batch,
_SHORT_ROW = 128
# if that has so many rows,
_FEWEST_ROWS = 8
# and so many samples in all.
_FEWEST_SAMPLES = 256
# The other estimates are rougher than the MAD, so they must be this much lower to replace it.
_CLEARLY_LOWER = 1.3
# One row's nugget is extrapolated, and is rougher still.
_NUGGET_MARGIN = 1.5
# Stretches of so many of the finest details are compared, to find the quietest.
_BLOCK = 16
# Under white noise, most such stretches have energies within this factor at the next level.
_ALIKE = 2.2
# The spectrum of so many samples resolves the harmonics that could fill the finest level.
_LONGEST_SPECTRUM = 1024
# In the spectrum of a shorter row, the harmonics of a season leave no gaps between them.
_FEW_FREQUENCIES = 512
# The rougher estimates need only about so many samples of a long row.
_ENOUGH = 1000
# To score an estimator, `score` replaces every seventh sample by the mean of its neighbours.
# Noise puts fewer than this share of the samples
_OFTEN = 0.1
# on a line with their neighbours, which so many samples are enough to show.
_TRIED = 256
# Two estimates of a scale from n samples seldom differ in log by more than this over sqrt(n).
_BY_CHANCE = 4
# Under this share of a row's typical size, a scale is the rounding error of the arithmetic.
_ROUNDING = 1e-11
# So many samples of short rows give the scale of their batch to about 2%.
_SAMPLES_COMPARED = 2**13

_WAVELET = pywt.Wavelet("sym4")


def noise_scale(rows: Floats, gaps: Bools | None = None) -> Floats:
    """Return each row's noise scale, or 0 if it has none. Any `gaps` hold borrowed noise."""
    # Much borrowed noise would hide that a signal is rough, and interpolated samples would make
    # noise look so. Such rows are measured without those samples.
    is_made_up = np.zeros(rows.shape, dtype=bool)
    if gaps is not None:
        is_made_up |= gaps & (gaps.mean(axis=1, keepdims=True) > 1 / 4)
    tried = np.flatnonzero(_interpolated(rows[:, :_TRIED]).mean(axis=1) > _OFTEN)
    is_made_up[tried, 1:-1] |= _interpolated(rows[tried])
    if not is_made_up.any():
        return _beyond_rounding(_allowing_for_roughness(_unstructured_scale(rows), rows), rows)
    scale, counts = np.zeros(len(rows)), is_made_up.sum(axis=1)
    for count in np.unique(counts):
        if count and rows.shape[1] - count < SHORTEST_CHECKED:
            continue
        own = rows[same := counts == count]
        real = own[~is_made_up[same]].reshape(len(own), -1)
        most = _unstructured_scale(real)
        if count:  # Closing up the rest makes steps in a steep signal, so the rise is limited.
            most = np.minimum(most, _CLEARLY_LOWER * _finest_mad(own))
        scale[same] = _allowing_for_roughness(most, real)
    return _beyond_rounding(scale, rows)


def _allowing_for_roughness(scale: Floats, rows: Floats) -> Floats:
    return np.minimum(scale, _NUGGET_MARGIN * _nugget(rows[:, None]))


def _interpolated(rows: Floats) -> Bools:
    """Mark each inner sample that is the mean of two unequal neighbours, as a masked one is."""
    tolerance = _finest_mad(rows[:, :_TRIED])[:, None] / 1000
    return (np.abs(np.diff(rows, 2)) < tolerance) & (rows[:, 2:] != rows[:, :-2])


def _finest_mad(rows: Floats) -> Floats:
    return mad(pywt.dwt(rows, _WAVELET, "symmetric")[1])


def apparent_scale(rows: Floats) -> Floats:
    """Do as `noise_scale` does, but take a rough signal for noise."""
    return _beyond_rounding(_unstructured_scale(rows), rows)


def finest_scale(rows: Floats) -> Floats:
    """Return the scale of the finest level, for noise that is not the same at every level."""
    return _beyond_rounding(_finest_mad(rows), rows)


def _beyond_rounding(scale: Floats, rows: Floats) -> Floats:
    """Allow for coarse quantisation, and turn mere rounding error into 0."""
    scale = np.maximum(scale, quantised_sigma(rows))
    # The second limit keeps the squares of a row finite, in units of its scale.
    least = np.maximum(_ROUNDING * median(np.abs(thinned(rows))), 1e-100 * np.ptp(rows, axis=1))
    return np.where(scale > least, scale, 0.0)


def _block_energies(details: Floats, count: int, size: int) -> Floats:
    """Return the mean square of each of the first `count` blocks of each row."""
    blocks = details[:, : count * size].reshape(len(details), count, size)
    return np.einsum("ijk,ijk->ij", blocks, blocks) / size


def _unstructured_scale(rows: Floats) -> Floats:
    """Return the scale of what is neither smooth, nor oscillates, nor switches."""
    smooth, finest = pywt.dwt(rows, _WAVELET, "symmetric")
    scale, coarser = mad(finest), pywt.dwt(smooth, _WAVELET, "symmetric")[1]
    loudest = np.maximum(scale, mad(coarser))
    if (count := finest.shape[1] // _BLOCK) >= 4:
        energies = _block_energies(finest, count, _BLOCK)
        # Under normal noise, the block a twelfth of the way up is about 1.4 times too quiet.
        quiet = 1.4 * np.sqrt(np.sort(energies)[:, count // 12])
        if len(uneven := np.flatnonzero(_CLEARLY_LOWER * quiet < scale)):
            # If the next level is as loud in the same places, what varies along the row is
            # white, as the noise of counts is. If not, it may be a sweep.
            one, other = energies[uneven], _block_energies(coarser[uneven], count, _BLOCK // 2)
            is_alike = np.maximum(one, other) < _ALIKE * np.minimum(one, other)
            swept = uneven[is_alike.mean(axis=1) < 1 / 2]
            scale[swept] = quiet[swept]
    scale = np.minimum(scale, _CLEARLY_LOWER * _spectral_median(rows))
    # A signal that switches leaves some steps to the noise alone. The lower quartile of those
    # is 0.45 scales under normal noise, but can be half as much under sharply peaked noise.
    steps = np.abs(thinned(rows[:, 1:]) - thinned(rows[:, :-1]))
    steps.partition(quartile := steps.shape[1] // 4)
    least = steps[:, quartile] / 0.45
    if rows.shape[1] < _FEW_FREQUENCIES:
        least = np.minimum(least, _between_cycles(rows))
    # A carrier that is keyed or modulated fills the spectrum unevenly, but is predictable.
    is_oscillating = (loudest > _CLEARLY_LOWER * scale) & (rows.shape[1] >= SHORTEST_CHECKED)
    if is_oscillating.any():
        predicted = autoregression_floor(rows[is_oscillating])
        least[is_oscillating] = np.minimum(least[is_oscillating], predicted)
    # These can all be low by chance, so they count only if they halve the scale.
    return np.where(2 * least < scale, least, scale)


def _between_cycles(rows: Floats) -> Floats:
    """Return the scale of what changes from one cycle to the next, at the best period."""
    steps = np.diff(rows)
    n_steps = steps.shape[1]
    lags, energies = np.arange(1, n_steps // 2 + 1), np.cumsum(steps**2, axis=1)
    squares = energies[:, n_steps - 1 - lags] + energies[:, -1:] - energies[:, lags - 1]
    squares -= 2 * autocovariances(steps, lags[-1])[:, 1:]
    # The difference of two steps has four times the noise's variance.
    return np.sqrt(np.abs(squares / (n_steps - lags)).min(axis=1) / 4)


@lru_cache(maxsize=8)
def _window(size: int) -> Floats:
    """Its side lobes show noise under a tone 100,000 times as strong, unless it is short."""
    window = np.kaiser(size, 14 if size > 100 else 6)
    return window / np.linalg.norm(window)


def _spectral_median(rows: Floats) -> Floats:
    size = min(rows.shape[1], _LONGEST_SPECTRUM)
    middle = rows[:, (rows.shape[1] - size) // 2 :][:, :size]
    windowed = (middle - middle.mean(axis=1, keepdims=True)) * _window(size)
    spectra = fft.rfft(windowed, fft.next_fast_len(size, real=True))
    return median(np.abs(spectra), overwrite=True)


def thinned(rows: Floats) -> Floats:
    """Take samples from all along a long row, at an odd stride, which few periods share."""
    return rows[..., :: rows.shape[-1] // _ENOUGH | 1]


def _variogram(groups: Floats, lag: int) -> Floats:
    """Return a robust variance of the second differences at a lag, over that of unit noise."""
    count = groups.shape[-1] - 2 * lag
    left, middle, right = (thinned(groups[..., k * lag :][..., :count]) for k in range(3))
    sizes = left + right
    sizes -= middle
    sizes -= middle
    sizes = np.abs(sizes, out=sizes).reshape(len(groups), -1)
    # Winsorising at two standard deviations, which is three medians, leaves 92% of a variance.
    np.minimum(sizes, 3 * median(sizes, overwrite=True)[:, None], out=sizes)
    return np.einsum("ij,ij->i", sizes, sizes) / (sizes.shape[1] * 6 * 0.92)


def _nugget(groups: Floats) -> Floats:
    """Return a bound on the noise of each group of rough rows, and infinity for the rest.

    The variogram of a rough signal, such as a random walk, grows with the lag. Only its value
    at lag 0, the nugget, is noise. `groups` has shape (groups, rows, times).
    """
    # The rows may be overlapping windows, and then each adds only one sample.
    error = 1 / np.sqrt(groups.shape[1] - 1 + thinned(groups).shape[2])
    first, second = _variogram(groups, 1), _variogram(groups, 2)
    rough = np.flatnonzero(second > first * max(_CLEARLY_LOWER, 1 + _BY_CHANCE * error))
    bounds = np.full(len(groups), np.inf)
    if len(rough):
        first, second = first[rough], second[rough]
        # Each doubling of the lag adds this many times what the last one did. A walk's factor
        # is 2, and a smooth signal's is 16. The measured one counts only if it is well above 2,
        # since it divides by a noisy difference.
        growth = np.full(len(rough), 2.0)
        if groups.shape[-1] >= 12:
            found = (_variogram(groups[rough], 4) - second) / (second - first)
            growth = np.where(found > 2.7 + 10 * error, found, growth)
        # The rise is taken to be about one standard error more than was measured.
        nugget = first - (second - first + 2 * error * second) / (growth - 1)
        # A scale of 0 would also leave any glitch in.
        bounds[rough] = np.sqrt(np.maximum(nugget, first / 1e6))
    return bounds


def can_borrow(n_rows: int, n_times: int) -> bool:
    """Whether the rows of a batch of this shape are to borrow its scale."""
    return n_times < _SHORT_ROW and n_rows >= max(_FEWEST_ROWS, _FEWEST_SAMPLES / n_times)


def batch_scale(rows: Floats) -> tuple[float, float]:
    """Return the noise scale of some short rows, and what a typical one of them shows alone.

    Whatever the rows have in common cancels between them, and a season cancels at its period.
    So the scale is no more than the spread between rows of the differences at any lag. Both
    values are 0 if the rows are rough, and too short for that to be told from noise.
    """
    n_times = rows.shape[1]
    rows = rows[: _SAMPLES_COMPARED // n_times]
    (nugget,) = _nugget((rows - rows.mean(axis=0))[None])
    if np.isfinite(nugget) and n_times < SHORTEST_CHECKED:
        return 0.0, 0.0
    bounds = [_CLEARLY_LOWER * median(noise_scale(rows)), nugget]
    for lag in range(1, 2 * n_times // 3):  # A longer lag leaves too few differences.
        differences = (rows[:, lag:] - rows[:, :-lag]).T
        differences -= median(differences)[:, None]
        bounds.append(mad(differences.ravel()) / np.sqrt(2))
    scale = max(min(bounds), median(quantised_sigma(rows)))
    return float(scale), float(median(apparent_scale(rows)))


def borrowed_scale(rows: Floats, of_batch: float, apparent: float) -> Floats:
    """Give short rows the scale of their batch, times any gain that chance does not explain."""
    gains = apparent_scale(rows) / apparent
    logs = soft(np.log(gains + 1e-300), _BY_CHANCE / np.sqrt(rows.shape[1]))
    return np.where(gains > 0, of_batch * np.exp(logs), 0.0)
