"""Estimate each stretch of a signal from the stretches elsewhere that match it.

This is non-local means. The matches are found on the wavelets' fit, and their raw samples are
averaged. Each stretch may then differ from that average in height and in timing.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ..._numerics.arrays import Bools, Floats, Ints
from ..._numerics.despiking import running_median
from ..._numerics.noise import mad
from ..._numerics.splines import SplineSpec, smooth_rows
from .blend import odd_events
from .frames import Spectrum, analyse, power, wiener

# A stretch is this share of a period, so that one beat's spacing need not match the next's.
_SHARE_OF_PERIOD = 0.7
# A shorter stretch than this would match noise.
_SHORTEST_STRETCH = 32
# More matches than this gain little, and are less alike.
_MOST_MATCHES = 24
# Matches are sought within so many periods, which keeps the time linear in the length.
_PERIODS_SEARCHED = 16
# Stretches are compared at about so many of their samples, for speed.
_SAMPLES_MATCHED = 48
# So many stretches are matched at once, which bounds the memory.
_STRETCHES_AT_ONCE = 64
# A correction of height or timing counts by half at this many standard errors.
_EVIDENCE = 1.5
# The baseline is a spline with so many knots for each period.
_BASELINE_KNOTS = 1.5
# Under structure="repeats", what a spline with so many can follow stays, though it differs.
_SLOW_KNOTS = 16
# So does an event that is this share of the repeats' height,
_TALL_EVENT = 1 / 6
# or this many times the root mean square of what does not repeat.
_TALL_EVENT_SIGMAS = 6
# A burst of noise is judged over at least this many samples,
_SHORTEST_BURST = 200
# and peaks at no more than this many times its median size.
_BURST_PEAKS = 7


def _slow(signal: Floats, spacing: float) -> Floats:
    return smooth_rows(signal[None], None, None, (SplineSpec(max(spacing, 2), 2),))[0, 0]


def _matches(pilot: Floats, starts: Ints, length: int, period: int) -> tuple[Ints, Floats]:
    """For each stretch, the starts of its best matches, and the energy that each leaves."""
    stride = max(length // _SAMPLES_MATCHED, 1)
    smooth = uniform_filter1d(pilot, stride + 1 - stride % 2).astype(np.float32)
    stretches = sliding_window_view(smooth, length)[:, ::stride]
    reach, apart = _PERIODS_SEARCHED * max(period, length), max(period // (3 * stride), 1)
    count = int(np.clip(len(pilot) / period - 1, 3, _MOST_MATCHES))
    places, misses = np.empty((len(starts), count), int), np.empty((len(starts), count))
    for first in range(0, len(starts), _STRETCHES_AT_ONCE):
        part = slice(first, first + _STRETCHES_AT_ONCE)
        own = starts[part]
        others = np.arange(max(own[0] - reach, 0), min(own[-1] + reach, len(stretches)), stride)
        a, b = (s - s.mean(axis=1, keepdims=True) for s in (stretches[own], stretches[others]))
        energies = np.einsum("ij,ij->i", b, b) + np.float32(1e-20)
        products = a @ b.T
        # Repeats differ in height, but not without limit.
        gains = (products / energies).clip(0.6, 1.6)
        scores = gains * (2 * products - gains * energies)
        is_peak = scores == maximum_filter1d(scores, 2 * apart + 1)
        is_peak &= np.abs(others - own[:, None]) > min(period // 2, length)
        best = np.argpartition(np.where(is_peak, -scores, np.inf), count, axis=1)[:, :count]
        before, at, after = (
            np.take_along_axis(scores, (best + k).clip(0, len(others) - 1), 1)
            for k in (-1, 0, 1)
        )
        shifts = (
            (after - before)
            / np.maximum(2 * (2 * at - before - after), np.abs(after - before) + 1e-20)
        ).clip(-0.5, 0.5)
        places[part] = (others[best] + stride * shifts).round().clip(0, len(stretches) - 1)
        left = np.einsum("ij,ij->i", a, a)[:, None] - at - (after - before) * shifts / 4
        misses[part] = np.where(
            np.take_along_axis(is_peak, best, 1), stride * left.clip(0), 1e30
        )
    return places, misses


def _template(signal: Floats, pilot: Floats, period: int) -> tuple[Floats, Floats, float]:
    """Average each stretch's matches. The signal has unit noise and no baseline.

    Also return the same combination of the pilot, and the share of the noise's variance that
    the average keeps.
    """
    length = max(int(_SHARE_OF_PERIOD * period), min(_SHORTEST_STRETCH, len(signal) // 8))
    last = len(signal) - length
    starts = np.linspace(0, last, 3 * last // length + 2).astype(int)
    places, misses = _matches(pilot, starts, length, period)
    weights = 1 / (length + misses - 0.5 * misses.min(axis=1, keepdims=True)) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    raw, smooth = (sliding_window_view(a, length) for a in (signal, pilot))
    means, guides = ((weights[:, None] @ a[places])[:, 0] for a in (raw, smooth))

    # Each stretch may differ from the mean of its matches in height, in timing and in pace.
    slopes, ramp = np.gradient(guides, axis=1), np.linspace(-1, 1, length)
    corrections, left = np.zeros(means.shape), raw[starts] - means
    done: list[Floats] = []
    for shape in (guides, slopes, slopes * ramp, guides * ramp):
        shape = shape - shape.mean(axis=1, keepdims=True)
        for earlier in done:
            shape -= np.einsum("ij,ij->i", shape, earlier)[:, None] * earlier
        shape /= np.linalg.norm(shape, axis=1, keepdims=True) + 1e-12
        sizes = np.einsum("ij,ij->i", left, shape)[:, None]
        corrections += shape * sizes**5 / (sizes**4 + _EVIDENCE**4)
        done.append(shape)

    fit_left = smooth[starts] - guides - corrections
    trust = 1 / (0.1 + fit_left.var(axis=1, keepdims=True))
    taper = trust * np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    samples = (starts[:, None] + np.arange(length)).ravel()
    total = np.bincount(samples, taper.ravel())
    values, guide = (
        np.bincount(samples, ((a + corrections) * taper).ravel()) / total
        for a in (means, guides)
    )
    return values, guide, float(np.median((weights**2).sum(axis=1)))


def _repeating_part(signal: Floats, fit: Floats, noise: Spectrum, period: int) -> Floats:
    sigma, baseline = np.sqrt(noise.variance), _slow(fit, 1.5 * period)
    *means, share = _template((signal - baseline) / sigma, (fit - baseline) / sigma, period)
    left = Spectrum(noise.frequencies, noise.powers * (share / sigma**2))
    sizes = {2 ** int(np.clip(np.log2(period / k), 4, 8)) for k in (2, 8)}
    margin = max(sizes)
    values, pilot = (np.pad(a, margin, "reflect") for a in means)
    total = np.mean([wiener(values, pilot, left, size) for size in sizes], axis=0)
    return sigma * total[margin:-margin] + baseline


def estimate(signal: Floats, fit: Floats, noise: Spectrum, period: int) -> Floats:
    """Return the repeating part of the signal, plus its baseline."""
    repeating = _repeating_part(signal, fit, noise, period)
    return repeating + _slow(signal - repeating, max(period, 64) / _BASELINE_KNOTS)


def _in_a_burst(rest: Floats, period: int, height: float) -> Bools:
    """Fast variation that lasts, as a tensed muscle's does, and stays under the repeats."""
    fast = rest - _slow(rest, period / _SLOW_KNOTS)
    level = running_median(np.abs(fast)[None], max(period, _SHORTEST_BURST) | 1)[0]
    return np.abs(rest) < np.minimum(_BURST_PEAKS * level, height)


def only_what_repeats(signal: Floats, fit: Floats, period: int) -> Floats:
    """Keep the repeats, what is slow, and any event of about the repeats' size."""
    spacing, rough = max(period, 64) / _SLOW_KNOTS, np.std(np.diff(signal)) / 2 + 1e-150
    noise = Spectrum(np.array([0.25]), np.array([rough**2]))
    for _ in range(2):
        repeating = _repeating_part(signal, fit, noise, period)
        powers = np.median(power(analyse(signal - repeating, 64, 2)), axis=0) / np.log(2)
        noise = Spectrum(np.linspace(0, 0.5, len(powers)), powers + 1e-12 * rough**2)
    result = repeating + _slow(fit - repeating, spacing)

    shapes = repeating - _slow(repeating, 1.5 * period)
    n_periods = len(signal) // period
    height = np.median(np.ptp(shapes[: n_periods * period].reshape(n_periods, period), axis=1))
    width = max(period // 60, 1)
    rest = np.abs(uniform_filter1d(fit - result, width))
    usual = np.sqrt(
        np.mean(
            np.minimum(
                uniform_filter1d(signal - result, width) ** 2, (_TALL_EVENT * height) ** 2
            )
        )
    )
    is_odd = rest > min(_TALL_EVENT * height, _TALL_EVENT_SIGMAS * usual)
    is_odd |= np.abs(fit - result) > 2 * _TALL_EVENT * height
    is_odd &= ~_in_a_burst(fit - result, period, height)
    reach = 2 * max(period // 24, 2) + 1
    share = uniform_filter1d(maximum_filter1d(is_odd.astype(float), 2 * reach), reach)
    kept = result + share * (fit - result)
    # The wavelets may have taken a lone event for noise.
    events = odd_events(
        signal, result, kept, max(float(mad(signal - result)), 1e-150) ** 2 * (1 + noise.colour)
    )
    events *= (
        maximum_filter1d(np.abs(signal - result), _SHORTEST_BURST // 2) > _TALL_EVENT * height
    )
    return kept + events * (signal - kept)
