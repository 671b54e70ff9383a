"""Random clean signals to train on. No recording or named test function is used."""

import numpy as np
from scipy.ndimage import gaussian_filter1d


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def with_spectrum(rng, n, amplitude):
    """A stretch of a Gaussian process; `amplitude` takes cycles per signal."""
    cycles = np.arange(1, n + 1) / 2
    spectrum = amplitude(cycles) * (rng.normal(size=n) + 1j * rng.normal(size=n))
    signal = np.fft.irfft(np.r_[0, spectrum])[:n]
    return (signal - signal.mean()) / (signal.std() + 1e-300)


def slow(rng, n, most_cycles=6):
    cutoff = log_uniform(rng, 0.7, most_cycles)
    return with_spectrum(rng, n, lambda cycles: np.exp(-((cycles / cutoff) ** 2)))


def smooth(rng, n):
    if rng.random() < 0.6:
        return slow(rng, n, max(n / 24, 2))
    corner, power = log_uniform(rng, 0.5, max(n / 32, 2)), rng.uniform(1, 2.5)
    return with_spectrum(rng, n, lambda cycles: (corner**2 + cycles**2) ** -power)


def rough(rng, n):
    corner = log_uniform(rng, 0.1, max(n / 40, 1))
    power = (rng.uniform(0.1, 1.1) + 0.5) / 2
    signal = with_spectrum(rng, n, lambda cycles: (corner**2 + cycles**2) ** -power)
    style = rng.random()
    if style < 0.25:
        return signal * np.exp(rng.uniform(0.3, 1) * slow(rng, n, 20))
    if style < 0.4:
        return np.cumsum(rng.standard_t(rng.uniform(1.5, 6), n))
    return signal


def piecewise(rng, n):
    n_breaks = int(log_uniform(rng, 1, max(n / 24, 3)))
    breaks = np.sort(rng.integers(2, n - 1, n_breaks))
    piece = np.searchsorted(breaks, np.arange(n), side="right")
    edges = np.r_[0, breaks, n]
    within = (np.arange(n) - edges[piece]) / np.maximum(np.diff(edges), 1)[piece]
    style = rng.random()
    if style < 0.15:
        levels = np.arange(n_breaks + 1) % 2.0
    elif style < 0.35:
        sizes = rng.choice([-1, 1], n_breaks + 1) * rng.uniform(0.4, 1, n_breaks + 1)
        levels = np.cumsum(sizes)
    else:
        levels = rng.normal(size=n_breaks + 1)
    signal = levels[piece]
    style = rng.random()
    if style < 0.15:
        signal = np.interp(np.arange(n), edges, rng.normal(size=n_breaks + 2))
    elif style < 0.55:
        for power in range(1, rng.integers(2, 5)):
            signal = signal + rng.normal(size=n_breaks + 1)[piece] * within**power
        if rng.random() < 0.3:
            jumps = np.diff(signal, prepend=signal[0]) * (within == 0)
            signal = signal - np.cumsum(jumps)
    style = rng.random()
    if style < 0.2:
        signal = gaussian_filter1d(signal, log_uniform(rng, 0.4, 5))
    elif style < 0.35:
        # A sensor that integrates catches some jumps halfway through a sample.
        caught = breaks[rng.random(n_breaks) < rng.random()]
        signal[caught] += rng.random(len(caught)) * (signal[caught - 1] - signal[caught])
    return signal


# Each takes distance in half-widths at half height.
_PEAK_SHAPES = (
    lambda u: 0.5 ** (u**2),
    lambda u: 0.5 ** (u**2),
    lambda u: 1 / (1 + u**2),
    lambda u: 0.5 ** abs(u),
    lambda u: (1 + 0.26 * abs(u)) ** -3,
    lambda u: np.maximum(1 - abs(u) / 2, 0),
    lambda u: 0.5 ** abs(u / 2) * (u >= 0),
    lambda u: 1.0 * (abs(u) <= 1),
)


def peaks(rng, n):
    kind = rng.integers(len(_PEAK_SHAPES)) if rng.random() < 0.93 else 6
    narrowest = (0.9, 0.9, 0.7, 0.5, 0.45, 0.9, 0.3, 1.5)[kind]
    widest = 6 if rng.random() < 0.6 else max(n / 25, 6)
    typical = log_uniform(rng, narrowest, widest)
    count = int(log_uniform(rng, 1, max(min(n / (8 * typical), n / 20, 80), 2)))
    widths = typical * np.exp(rng.uniform(0, 0.8) * rng.normal(size=count))
    heights = np.exp(rng.uniform(0, 1) * rng.normal(size=count))
    if rng.random() < 0.2:
        heights *= rng.choice([-1, 1], count)
    offsets = np.arange(n) - rng.uniform(0, n, count)[:, None]
    distances = offsets / np.maximum(widths, narrowest)[:, None]
    if kind == 6:
        # A decay starts at its full height.
        distances = np.floor(offsets) / np.maximum(widths, narrowest)[:, None]
    elif rng.random() < 0.15:
        distances /= np.where(distances > 0, rng.uniform(1, 4), 1)
    return heights @ _PEAK_SHAPES[kind](distances.clip(-1e3, 1e3).astype(np.float32))


def oscillation(rng, n):
    time = np.arange(n) / n
    style = rng.random()
    if style < 0.35:
        # A sweep whose frequency follows a power law or a line.
        # Some start faster than the sampling can follow.
        fastest = log_uniform(rng, 0.02, 0.45 if rng.random() < 0.7 else 2)
        onset, power = log_uniform(rng, 0.01, 0.5), rng.uniform(0.7, 2.5)
        frequency = fastest * (onset / (onset + time)) ** power
        if rng.random() < 0.2:
            frequency = np.linspace(fastest * rng.random() ** 2, rng.uniform(0.05, 0.5), n)
        envelope = (time + 0.002) ** rng.uniform(0, 0.8) * np.exp(0.2 * slow(rng, n))
        return envelope * np.sin(2 * np.pi * (np.cumsum(frequency) + rng.random()))
    signal = np.zeros(n)
    for _ in range(rng.integers(1, 4)):
        frequency = log_uniform(rng, min(1 / n, 0.04), 0.25 if style > 0.6 else 0.05)
        if rng.random() < 0.1:
            frequency = rng.uniform(0.1, 0.47)
        wobble = np.exp(rng.choice([0, 0.05, 0.3]) * slow(rng, n))
        wave = np.sin(2 * np.pi * (np.cumsum(frequency * wobble) + rng.random()))
        if style > 0.8:
            cycles = (time - rng.random()) * n * frequency / log_uniform(rng, 0.5, 8)
            ringing = np.exp(-abs(cycles)) * (cycles > 0)
            wave *= ringing if rng.random() < 0.5 else np.exp(-(cycles**2))
        elif style > 0.6:
            wave *= np.exp(rng.uniform(0, 0.8) * slow(rng, n, 15))
        signal += log_uniform(rng, 0.2, 1) * wave
    return signal


def beats(rng, n):
    """A nearly periodic train of one waveform, as biosignals are."""
    period = log_uniform(rng, 20, max(min(n / 2.5, 500), 21))
    phase = np.cumsum(np.exp(0.06 * slow(rng, n, 10))) + rng.uniform(0, period)
    centre, signal = rng.random(), np.zeros(n)
    for _ in range(rng.integers(1, 6)):
        width = log_uniform(rng, max(period / 150, 1), period / 8)
        place = centre * period + rng.normal() * 3 * width
        distance = (phase - place + period / 2) % period - period / 2
        signal += rng.normal() * width**-0.4 * np.exp(-0.5 * (distance / width) ** 2)
    return signal * np.exp(0.1 * slow(rng, n, 10))


def decays(rng, n):
    """Relaxations after sudden changes, as of a charge or a fluorescence."""
    signal = np.zeros(n)
    for start in rng.integers(-n // 4, n, rng.integers(1, 5)).clip(0):
        lifetime = log_uniform(rng, 2, max(n / 4, 3))
        signal[start:] += log_uniform(rng, 0.1, 1) * np.exp(-np.arange(n - start) / lifetime)
    return signal


def flares(rng, n):
    """A few sudden rises that die away within samples, in units of the noise."""
    signal = np.zeros(n)
    for start in rng.integers(0, n, rng.integers(1, 4)):
        decay = np.exp(-np.arange(n - start) / log_uniform(rng, 1, 8))
        signal[start:] += log_uniform(rng, 8, 300) * decay
    return signal


def cusps(rng, n):
    time = np.arange(n) / n
    signal = np.zeros(n)
    for _ in range(rng.integers(1, 4)):
        distance = time - rng.random()
        sides = np.where(distance > 0, rng.normal(), rng.normal())
        signal += sides * abs(distance) ** rng.uniform(0.2, 2)
    return signal


def scene(rng, n):
    """Occluding objects of all sizes, some textured, as along a scan line."""
    signal, texture = np.zeros(n), np.zeros(n)
    for size in np.sort(log_uniform(rng, 3, n, rng.integers(4, max(n // 12, 6))))[::-1]:
        start = rng.integers(n)
        signal[start : start + int(size)] = rng.normal()
        texture[start : start + int(size)] = log_uniform(rng, 0.01, 0.7)
    return gaussian_filter1d(signal + texture * rough_unit(rng, n), rng.uniform(0.3, 1.5))


def rough_unit(rng, n):
    power = rng.uniform(0.3, 0.9)
    return with_spectrum(rng, n, lambda cycles: (cycles + n / 100) ** -power)


_FAMILIES = {
    smooth: 0.11,
    rough: 0.12,
    piecewise: 0.23,
    peaks: 0.23,
    decays: 0.03,
    oscillation: 0.12,
    beats: 0.07,
    cusps: 0.03,
    scene: 0.06,
}


def component(rng, n, family=None):
    family = family or rng.choice(list(_FAMILIES), p=list(_FAMILIES.values()))
    signal = family(rng, n).astype(float)[:: rng.choice([-1, 1])]
    return rng.choice([-1, 1]) * (signal - signal.mean()) / (signal.std() + 1e-12)


def random_signal(rng, n, family=None):
    """A signal of about unit variance."""
    signal = component(rng, n, family)
    if rng.random() < 0.25:
        signal += log_uniform(rng, 0.1, 1.5) * component(rng, n)
    if rng.random() < 0.25:
        signal += log_uniform(rng, 0.2, 3) * slow(rng, n, 4)
    if rng.random() < 0.04:
        signal = np.maximum(signal, np.quantile(signal, rng.uniform(0.1, 0.6)))
    return (signal - signal.mean()) / (signal.std() + 1e-12)
