"""Denoise tones, ring-downs and sweeps by Wiener filtering in short-time Fourier frames."""

import numpy as np
import pywt
from scipy.ndimage import uniform_filter
from scipy.signal import lfilter, lfiltic

from ..._numerics.arrays import Bools, Floats, median
from .frames import Signal, Spectrum, analyse, floor_of, power, synthesise, wiener

# The best two of these frame lengths are used.
_SIZES = 2 ** np.arange(5, 13)
# These are enough for the quick test of whether frames may help at all.
_SIZES_TO_TEST = (64, 256, 1024)
# A complex coefficient is strong at this many times the noise's power,
_STRONG = 6
# and a real one at this many.
_STRONG_IF_REAL = 9.1
# Noise passes either limit this often.
_BY_CHANCE = 0.0025
# Frames must have at most this share as many strong coefficients as wavelets do.
_SPARSER = 0.8
# If under this share of the wavelets' coefficients are strong, wavelets do well already.
_LEAST_SHARE = 0.025
# Frames must also save this share of all the coefficients, to pay for their time.
_LEAST_SAVING = 0.012
# If the wavelets removed this many times the floor, the noise is filtered and no oscillation.
_MOST_REMOVED = 1.6
# In choosing a frame length, a coefficient costs at most this many times the noise's power.
_COST_OF_KEEPING = 5
# A frame as long as the signal costs this much more, since it is half empty at the ends.
_COST_OF_ENDS = 0.025
# The pilot estimate zeroes coefficients whose local power is under this many times the noise's.
_PILOT_THRESHOLD = 2.6
# The signal is continued past its ends by an autoregression of this order,
_PREDICTION_ORDER = 48
# which is fitted to so many samples.
_PREDICTED_FROM = 1024


def may_oscillate(signals: Signal, removed: Floats, least_gain: Floats) -> Bools:
    """Whether frames describe each row in fewer coefficients than wavelets do.

    `removed` is the energy for each sample that the wavelets took away. A smaller saving
    than `least_gain`, as a share of the coefficients, is not worth trying for.
    """
    n_rows, n_times = signals.shape
    unit = np.abs(signals).max(axis=1, keepdims=True) + 1e-300
    signals = (signals / unit).astype(np.complex64 if signals.dtype.kind == "c" else np.float32)
    sizes = [size for size in _SIZES_TO_TEST if size <= n_times]
    powers = [
        power(analyse(signals, size, 1 if 8 * size <= n_times else 2)).reshape(n_rows, -1)
        for size in sizes
    ]
    noise = np.min([median(p) for p in powers], axis=0)[:, None] / np.float32(np.log(2))
    in_frames = np.min([(p > _STRONG * noise).mean(axis=1) for p in powers], axis=0)
    levels = pywt.wavedec(signals, "sym6", "periodization", min(6, n_times.bit_length() - 5))
    limit = (_STRONG if signals.dtype.kind == "c" else _STRONG_IF_REAL) * noise
    in_wavelets = (np.abs(np.concatenate(levels, axis=1)) ** 2 > limit).mean(
        axis=1
    ) - _BY_CHANCE
    is_sparser = (in_frames - _BY_CHANCE < _SPARSER * in_wavelets) & (
        in_wavelets > _LEAST_SHARE
    )
    is_sparser &= in_wavelets - (in_frames - _BY_CHANCE) > _LEAST_SAVING + least_gain
    return is_sparser & (removed < _MOST_REMOVED * (noise * unit**2)[:, 0])


def best_sizes(signal: Signal) -> list[int]:
    """The two lengths of frame in which it is sparsest, best first."""
    sizes = [int(size) for size in _SIZES if size <= len(signal)]
    powers = [power(analyse(np.pad(signal, size // 4), size, 2)).ravel() for size in sizes]
    noise = min(floor_of(p[:: len(p) // 4096 * 2 + 1]) for p in powers[:-1]) + 1e-290
    costs = [
        np.minimum(p / noise, _COST_OF_KEEPING).sum() / len(p) + _COST_OF_ENDS * s / len(signal)
        for p, s in zip(powers, sizes, strict=True)
    ]
    return [sizes[k] for k in np.argsort(costs)[:2]]


def _predictor(signal: Signal) -> Signal:
    """Burg's autoregression, which is always stable."""
    ahead, behind, taps = signal[1:], signal[:-1], np.ones(1, signal.dtype)
    for _ in range(min(_PREDICTION_ORDER, len(signal) // 8)):
        total = np.vdot(ahead, ahead).real + np.vdot(behind, behind).real
        reflection = -2 * np.vdot(behind, ahead) / (total + 1e-300)
        ahead, behind = (
            (ahead + reflection * behind)[1:],
            (behind + np.conj(reflection) * ahead)[:-1],
        )
        taps = np.append(taps, 0)
        taps = taps + reflection * taps[::-1].conj()
    return taps


def continued(signals: Signal, margin: int) -> Signal:
    """Extend the rows by linear prediction, since mirroring would break their phase."""
    pieces = []
    for tails in (signals[:, :_PREDICTED_FROM][:, ::-1], signals[:, -_PREDICTED_FROM:]):
        level = tails[0].mean()
        taps, zeros = _predictor(tails[0] - level), np.zeros(margin, signals.dtype)
        pasts = tails[:, : -len(taps) : -1] - level
        futures = [lfilter([1], taps, zeros, zi=lfiltic([1], taps, past))[0] for past in pasts]
        pieces.append(np.array(futures) + level)
    return np.concatenate([pieces[0][:, ::-1], signals, pieces[1]], axis=1)


def _pilot(signal: Signal, noise: Spectrum, size: int) -> Signal:
    coefficients = analyse(signal, size)
    ratios = power(coefficients) / noise.at(size, signal.dtype.kind == "c")
    # A coefficient is judged with its neighbours in time, since an oscillation lasts.
    nearby = uniform_filter(ratios, (5, 1), mode="nearest") + 1e-30
    return synthesise(
        coefficients * (1 - (_PILOT_THRESHOLD / nearby) ** 2).clip(0), size, len(signal)
    )


def estimate(signals: Signal, noise: Spectrum, sizes: list[int]) -> Signal:
    """Denoise the two rows, a signal and its probed copy, averaging over the frame `sizes`."""
    margin, results = max(sizes), []
    for signal in continued(signals, margin):
        pilot = np.mean([_pilot(signal, noise, size) for size in sizes], axis=0)
        total = np.mean([wiener(signal, pilot, noise, size) for size in sizes], axis=0)
        results.append(total[margin:-margin])
    return np.array(results)
