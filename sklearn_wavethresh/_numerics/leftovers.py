"""Find the signal in what a denoiser removed.

Independent noise of any distribution has no period, and has a flat spectrum. So a season in the
residual is signal, and so is any power above a flat spectrum.

Arrays have shape (rows, times), and are in units of each row's noise scale.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, special
from scipy.ndimage import uniform_filter1d

from .arrays import Bools, Floats, Ints, autocovariances, ceil_div, median

# Clipping here keeps outliers from hiding a period, or from making one.
_CLIP = 3
# The correlation at lag 2 is no evidence, since thresholding removes the top of any spectrum.
_SHORTEST_PERIOD = 3
# Noise seems to have a period in about this share of the rows,
_CHANCE_OF_PERIOD = 0.013
# and in fewer with under so many lags, since a short row's scores have heavier tails.
_FEWEST_LAGS = 1000
# Rows of at least this length are first screened for a period,
_SHORTEST_SCREENED = 512
# by a rougher test that noise passes this often.
_CHANCE_OF_PASSING = 0.2
# Rows are folded at periods of up to the hours in a day. Wavelets keep a longer season anyway.
_LONGEST_FOLDED = 24
# It takes so many cycles to tell a season from the noise.
_FEWEST_CYCLES = 3
# Folding finds a season in about this share of the rows that have none.
_CHANCE_OF_SEASON = 0.005
# A hole in a quarter of the spectrum lowers its median by this factor.
_MOST_IN_HOLE = 1.7
# Power is averaged over bands of so many frequencies, to find lines and broad humps alike.
_BANDWIDTHS = (1, 5, 25, 125)
# Noise has a band of one width that counts in about this share of the rows.
_CHANCE_OF_BAND = 0.005


def signal_in(removed: Floats) -> Floats:
    """Return the part of each row that cannot be independent noise."""
    found = seasonal_part(removed)
    found += spectral_excess(removed - found if found.any() else removed)
    return found


def seasonal_part(removed: Floats) -> Floats:
    """Return each row's mean cycle, shrunk by its standard error, or 0 if it has no period."""
    seasons = np.zeros(removed.shape)
    for number, period, correlation in zip(*_periods(removed), strict=True):
        row = removed[number]
        season = _mean_cycle(row, period)
        # If most of the residual repeats, then the noise scale measured the signal, and the
        # rest cannot be trusted to be noise either.
        is_most = correlation > 1 / 2 or season @ season > row @ row / 2
        seasons[number] = row if is_most else season
    return seasons


def _mean_cycle(row: Floats, period: int) -> Floats:
    phase = np.arange(len(row)) % period
    counts = np.bincount(phase)
    means = np.bincount(phase, row) / counts
    scatter = np.sum((row - means[phase]) ** 2) / (len(row) - period)
    return means[phase] * max(0, 1 - scatter / (np.mean(means**2 * counts) + 1e-300))


def weak_season(removed: Floats) -> Floats:
    """Do as `seasonal_part` does, for a short season that may be weaker than the noise.

    Each row is folded at each period, and the phases' means are compared by an F test. That
    pools all the cycles, where the correlation at one lag compares only neighbouring ones.
    """
    (n_rows, n_times), seasons = removed.shape, np.zeros(removed.shape)
    periods = np.arange(_SHORTEST_PERIOD, min(n_times // _FEWEST_CYCLES, _LONGEST_FOLDED) + 1)
    if not len(periods):
        return seasons
    clipped = removed.clip(-_CLIP, _CLIP)
    clipped -= clipped.mean(axis=1, keepdims=True)
    # Odd and even samples often differ because of the instrument, so that is no evidence.
    signs = (-1.0) ** np.arange(n_times)
    tested = clipped - signs * (clipped * signs).mean(axis=1, keepdims=True)
    padded, between = np.pad(tested, ((0, 0), (0, periods[-1]))), []
    for period in periods:
        cycles = padded[:, : ceil_div(n_times, period) * period].reshape(n_rows, -1, period)
        counts = n_times // period + (np.arange(period) < n_times % period)
        between.append((cycles.sum(axis=1) ** 2 / counts).sum(axis=1))
    explained = np.transpose(between) / ((tested**2).sum(axis=1, keepdims=True) + 1e-300)
    chances = special.betainc(
        (n_times - periods) / 2, (periods - 1) / 2, 1 - explained.clip(0, 1)
    )
    # The periods share the chance of a false alarm, and the shorter ones get more of it.
    chances *= periods * np.sum(1 / periods)
    for row in np.flatnonzero(chances.min(axis=1) < _CHANCE_OF_SEASON):
        seasons[row] = _mean_cycle(clipped[row], periods[chances[row].argmin()])
    return seasons


def _periods(rows: Floats) -> tuple[Ints, Ints, Floats]:
    """Return the rows that have a period, their periods, and their correlations at that lag."""
    n_times = rows.shape[1]
    clipped = rows.astype(np.float32).clip(-_CLIP, _CLIP)
    clipped -= clipped.mean(axis=1, keepdims=True)
    tried = np.flatnonzero(_may_repeat(clipped))
    clipped = clipped[tried]
    first, last = _SHORTEST_PERIOD, max(n_times // 2, _SHORTEST_PERIOD)
    lags, energies = np.arange(first, last + 1), np.cumsum(clipped**2, axis=1)
    # These are the energies of the two stretches that overlap at each lag.
    early = energies[:, n_times - last - 1 : n_times - first][:, ::-1]
    late = energies[:, -1:] - energies[:, first - 1 : last]
    correlations = autocovariances(clipped, last)[:, first:] / (np.sqrt(early * late) + 1e-6)
    least = -special.ndtri(_CHANCE_OF_PERIOD / max(len(lags), _FEWEST_LAGS))
    # Fisher's z lets a close repeat count even in a short row.
    scores = np.arctanh(correlations.clip(0, 0.999))
    scores *= np.sqrt((n_times - lags - 3).clip(0), dtype=np.float32)
    found = np.flatnonzero(scores.max(axis=1) > least)
    best = scores[found].argmax(axis=1)
    return tried[found], lags[best], correlations[found, best]


def _may_repeat(rows: Floats) -> Bools:
    """Screen long rows by their circular autocorrelation, which costs a quarter as much."""
    n_times = rows.shape[1]
    if n_times < _SHORTEST_SCREENED:
        return np.ones(len(rows), dtype=bool)
    size = 2 * fft.next_fast_len(ceil_div(n_times, 2), real=True)
    products = fft.dct(np.abs(fft.rfft(rows, size)) ** 2, type=1)
    least = -special.ndtri(_CHANCE_OF_PASSING / (n_times / 2)) / np.sqrt(n_times)
    return products[:, _SHORTEST_PERIOD:].max(axis=1) > least * products[:, 0]


@lru_cache(maxsize=64)
def _most_by_chance(width: int, n_frequencies: int) -> float:
    """The mean power that noise of variance 1 stays under, in every band of this width."""
    return float(special.gammainccinv(width, _CHANCE_OF_BAND * width / n_frequencies) / width)


def spectral_excess(removed: Floats) -> Floats:
    """Return the bands of each row that have more power than its noise, by Wiener's filter."""
    excess = np.zeros(removed.shape)
    # Single precision is enough to find the bands, and is quicker.
    powers = np.abs(fft.rfft(removed.astype(np.float32), norm="ortho")) ** 2
    # Outliers raise the whole spectrum, so its median gives the level. The powers of noise are
    # exponential, with a median of ln 2 times their mean.
    level = median(powers)
    # What the denoiser kept leaves a hole at low frequencies, which lowers that median.
    level = median(powers[:, powers.shape[1] // 2 :]).clip(level, _MOST_IN_HOLE * level)
    powers /= np.maximum(level / np.log(2), 1)[:, None]
    gains, count = np.zeros(powers.shape, np.float32), powers.shape[1]
    for width in (width for width in _BANDWIDTHS if width <= count):
        means = uniform_filter1d(powers, width) if width > 1 else powers
        most = _most_by_chance(width, count)
        if len(rows := np.flatnonzero(means.max(axis=1) > most)):
            wiener = (means[rows] > most) * (1 - 1 / np.maximum(means[rows], 1))
            gains[rows] = np.maximum(gains[rows], wiener)
            # A line that has been found must not raise the wider bands around it.
            powers[rows] = np.where(wiener > 0, np.minimum(powers[rows], most), powers[rows])
    if len(rows := np.flatnonzero(gains.any(axis=1))):
        excess[rows] = fft.irfft(fft.rfft(removed[rows]) * gains[rows], removed.shape[1])
    return excess
