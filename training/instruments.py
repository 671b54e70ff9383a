"""What instruments do to noise: random filters, resampling and changes of level."""

import numpy as np
from scipy import signal
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from .signals import log_uniform, slow, with_spectrum
from .vibrations import resonant


def _low_pass(rng, shocks):
    design = signal.butter if rng.random() < 0.6 else signal.bessel
    order, cutoff = rng.choice([1, 2, 2, 3, 4, 4, 6, 8]), log_uniform(rng, 0.07, 0.85)
    options = {"norm": "mag"} if design is signal.bessel else {}
    sections = design(order, cutoff, output="sos", **options)
    once = signal.sosfilt(sections, shocks)
    return signal.sosfilt(sections, once) if rng.random() < 0.15 else once


def _autoregressive(rng, shocks):
    correlation = 1 - log_uniform(rng, 0.06, 0.8) if rng.random() < 0.9 else -rng.random() / 2
    return signal.lfilter([1], [1, -correlation], shocks)


def _smoothed(rng, shocks):
    style = rng.random()
    if style < 0.4:
        return np.convolve(shocks, np.ones(int(log_uniform(rng, 2, 13))), "same")
    if style < 0.55:
        return signal.savgol_filter(shocks, 2 * rng.integers(2, 8) + 1, 2)
    if style < 0.7:
        return np.convolve(shocks, np.hanning(rng.integers(5, 12)), "same")
    return gaussian_filter1d(shocks, log_uniform(rng, 0.5, 3))


def _regridded(rng, shocks):
    factor = log_uniform(rng, 1, 6) if rng.random() < 0.7 else rng.integers(2, 6)
    places = np.arange(len(shocks)) / factor + rng.choice([0, rng.random()])
    grid = np.arange(int(places[-1]) + 2)
    values = np.resize(shocks, len(grid))
    if rng.random() < 0.7:
        return np.interp(places, grid, values)
    return CubicSpline(grid, values)(places)


def hold_indices(rng, n):
    """For each sample, the last one at which a slow sensor updated."""
    factor = rng.choice([2, 2, 3, 3, 4, 5, 6, 8]) if rng.random() < 0.7 else rng.uniform(1.2, 6)
    updates = np.floor(np.arange(n) / factor + rng.random())
    return np.searchsorted(updates, updates)


def _repeated(rng, shocks):
    return shocks[hold_indices(rng, len(shocks))]


def _pink(rng, shocks):
    frequencies = np.fft.rfftfreq(len(shocks))
    shape = (frequencies + log_uniform(rng, 0.003, 0.03)) ** -rng.uniform(0.1, 0.5)
    return np.fft.irfft(np.fft.rfft(shocks) * shape, len(shocks))


def band_pass(rng, shocks):
    top = log_uniform(rng, 0.12, 0.9)
    bottom = top / log_uniform(rng, 2.5, 12)
    high_pass = signal.butter(rng.integers(1, 5), bottom, "high", output="sos")
    low_pass = signal.butter(rng.integers(2, 7), top, output="sos")
    return signal.sosfilt(np.vstack([high_pass, low_pass]), shocks)


def broad(rng, shocks):
    """A gently uneven spectrum, perhaps cut off by an anti-aliasing filter."""
    frequencies = np.fft.rfftfreq(len(shocks))
    knots = np.geomspace(0.004, 0.5, 7)
    shape = np.exp(np.interp(frequencies, knots, rng.uniform(0.1, 0.6) * rng.normal(size=7)))
    if rng.random() < 0.6:
        shape /= np.sqrt(1 + (frequencies / rng.uniform(0.28, 0.46)) ** rng.uniform(10, 50))
    return np.fft.irfft(np.fft.rfft(shocks) * shape, len(shocks))


_FILTERS = {
    _low_pass: 0.25,
    _autoregressive: 0.31,
    _smoothed: 0.13,
    _regridded: 0.11,
    _repeated: 0.08,
    _pink: 0.03,
    band_pass: 0.05,
    broad: 0.04,
}


_SHARE_WITH_FLOOR = {_repeated: 0.1, _autoregressive: 0.15, band_pass: 0.7}


def filtered_noise(rng, n, kind=None):
    """Correlated noise of unit variance."""
    kind = kind or rng.choice(list(_FILTERS), p=list(_FILTERS.values()))
    size = n + 256
    style = rng.random()
    shocks = rng.normal(size=size) if style < 0.85 else rng.standard_t(rng.uniform(3, 8), size)
    noise = kind(rng, shocks)[192 : 192 + n]
    noise = noise / noise.std()
    if rng.random() < _SHARE_WITH_FLOOR.get(kind, 0.35):
        noise += log_uniform(rng, 0.01, 0.4) * rng.normal(size=n)
    return noise / noise.std()


def slow_noise(rng, n):
    """Noise that only the user can tell from signal."""
    style = rng.random()
    if style < 0.35:
        noise = signal.lfilter([1], [1, log_uniform(rng, 0.01, 0.3) - 1], rng.normal(size=n))
    else:
        corner, power = n * log_uniform(rng, 1e-4, 0.02), rng.uniform(0.3, 1)
        noise = with_spectrum(rng, n, lambda cycles: (cycles + corner) ** -power)
        if style > 0.75:
            noise += log_uniform(rng, 0.2, 2) * resonant(rng, n)
    return noise / noise.std()


def bursts(rng, n):
    level = np.ones(n)
    for _ in range(int(log_uniform(rng, 1, 7))):
        start, width = (
            rng.integers(-n // 20, n),
            int(log_uniform(rng, max(n / 30, 16), n / 3 + 17)),
        )
        level[max(start, 0) : max(start + width, 0)] = log_uniform(rng, 1.5, 12)
    return gaussian_filter1d(level, log_uniform(rng, 0.3, 25)) * np.exp(0.15 * slow(rng, n, 20))


def changing_level(rng, n):
    """A level that drifts, jumps, comes in bursts or grows at the ends."""
    style, time = rng.random(), np.linspace(0, 1, n)[:: rng.choice([-1, 1])]
    if style < 0.25:
        return np.exp(rng.uniform(0.2, 1) * slow(rng, n, 8))
    if style < 0.4:
        growth = log_uniform(rng, 2, 20)
        return growth**time if rng.random() < 0.5 else 1 + (growth - 1) * time
    if style < 0.6:
        jumps = np.sort(rng.random(rng.integers(1, 5)))
        return log_uniform(rng, 1, log_uniform(rng, 3, 30), 5)[np.searchsorted(jumps, time)]
    if style < 0.88:
        return bursts(rng, n)
    ends = [np.exp(-t / rng.uniform(0.03, 0.25)) for t in (time, 1 - time)]
    return 1 + log_uniform(rng, 1, 12) * (ends[0] + rng.random() * ends[1])
