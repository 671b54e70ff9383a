"""Random signals whose features are only a sample or two wide, and yet are no noise."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from .signals import component, log_uniform, peaks, piecewise, random_signal, slow, smooth


def _trend(rng, n):
    style = rng.random()
    if style < 0.4:
        return rng.normal() * np.linspace(-1.7, 1.7, n)
    if style < 0.8:
        return slow(rng, n, max(n / 40, 2))
    return component(rng, n, piecewise) if style < 0.88 else component(rng, n, _walk)


def _walk(rng, n):
    return rng.normal(size=n).cumsum()


def _wandering_clock(rng, n, period):
    """The cycles done at each sample."""
    pace = np.exp(rng.choice([0, 0, 0.02, 0.1]) * slow(rng, n, 10)) / period
    return pace.cumsum() + rng.random()


def _onsets(rng, n, shortest):
    """1 where an event starts: on time, nearly on time, or at random."""
    interval, style = log_uniform(rng, shortest, max(min(n / 2, 300), shortest)), rng.random()
    count = int(2 * n / interval) + 8
    if style < 0.6:
        jitter = rng.choice([0, 0.03, 0.25])
        waits = interval * (1 + jitter * rng.uniform(-1, 1, count))
    else:
        waits = interval * rng.exponential(size=count) + 1
    places = (waits.cumsum() - waits[0] * rng.random()).astype(int)
    return np.bincount(places.clip(0, n), minlength=n + 1)[:n].clip(max=1) * 1.0


def seasons(rng, n):
    """A pattern of a few samples that repeats on a trend."""
    period = int(
        log_uniform(rng, 2.6, max(min(n / 2.5, 26 if rng.random() < 0.85 else 100), 3))
    )
    pattern, style = rng.normal(size=period), rng.random()
    if style < 0.55:
        pattern *= log_uniform(rng, 0.01, 0.5)
        pattern[: rng.choice([1, 1, 2])] += rng.uniform(1, 3)
        pattern[rng.integers(period)] += rng.choice([0, 0, 1]) * rng.normal()
    if 0.3 < style < 0.8:
        pattern += rng.uniform(0, 2) * np.sin(2 * np.pi * (np.arange(period) / period + style))
    season = np.resize(np.roll(pattern, rng.integers(period)), n) / pattern.std()
    trend = _trend(rng, n)
    season *= np.exp(rng.choice([0, 0.15, 0.4]) * trend + rng.choice([0, 0.1]) * slow(rng, n))
    return season + rng.choice([0, 1, 1, 1]) * log_uniform(rng, 0.1, 6) * trend


def cycles(rng, n):
    """Any waveform, jumps and all, repeated at a period that need not be whole."""
    period = log_uniform(rng, 4, max(min(n / 2, 150), 5))
    waveform = np.linspace(0, 1, 128) ** log_uniform(rng, 0.4, 3)
    if rng.random() < 0.7:
        waveform = component(rng, 128) + rng.choice([0, 3]) * waveform
    signal = waveform[(_wandering_clock(rng, n, period) % 1 * 127.99).astype(int)]
    signal = signal / (signal.std() + 1e-12) * np.exp(rng.choice([0, 0.3]) * slow(rng, n))
    return signal + rng.choice([0, 0, 1]) * _trend(rng, n)


def _impulse_response(rng):
    """A function of the time since an event, in samples."""
    style, life = rng.random(), log_uniform(rng, 1, 25)
    turn, phase = rng.uniform(0.4, 2.8), rng.choice([0, rng.uniform(0, 7)])
    if style < 0.3:
        return lambda t: (t >= 0) * np.exp(-abs(t) / (life + 1)) * np.sin(turn * t + phase)
    if style < 0.5:
        width, taper = log_uniform(rng, 1, 4), log_uniform(rng, 5, 200)
        return lambda t: np.sinc(t / width) * np.exp(-abs(t) / taper)
    if style < 0.7:
        width = log_uniform(rng, 1.2, 8)
        return lambda t: np.exp(-((t / width) ** 2)) * np.cos(turn * t + phase)
    if style < 0.88:
        rise = log_uniform(rng, 0.05, 0.8) * min(life, 2)
        return lambda t: np.exp(-t.clip(0) / life) - np.exp(-t.clip(0) / rise)
    taps = np.r_[0, rng.normal(size=rng.integers(3, 9)), 0]
    return lambda t: np.interp(t, np.arange(len(taps)), taps)


def knocks(rng, n):
    """Impulses through a resonance, a band limit or a short filter."""
    onsets, response = _onsets(rng, n, 8), _impulse_response(rng)
    onsets[rng.integers(n)] += not onsets.any()
    onsets *= np.exp(rng.choice([0, 0.2, 0.8]) * rng.normal(size=n))
    if rng.random() < 0.15:
        onsets *= rng.choice([-1, 1], n)
    # Events may fall between samples.
    fractions = rng.integers(0, rng.choice([1, 4]), n)
    signal = sum(
        np.convolve(onsets * (fractions == k), response(np.arange(-80, 81) + k / 4))[80:-80]
        for k in range(fractions.max() + 1)
    )
    signal = abs(signal) if rng.random() < 0.15 else signal
    return signal / (signal.std() + 1e-12) + rng.choice([0, 0, 0, 1]) * _trend(rng, n)


def held_levels(rng, n):
    """Values held for uneven spells, or for whole numbers of bits."""
    spell = log_uniform(rng, 1.5, max(min(n / 4, 30), 2))
    spells = rng.geometric(1 / spell, n) + rng.choice([0, 0, 1, 2])
    style = rng.random()
    if style < 0.25:
        spells = np.diff((np.arange(n + 1) * rng.uniform(2, 9)).astype(int))
    if style < 0.45:
        values = rng.integers(0, rng.choice([2, 2, 3, 4, 8]), n) * 1.0
    elif style < 0.55:
        values = np.arange(n) % 2.0
    else:
        values = rng.normal(size=n).cumsum() if style < 0.7 else rng.normal(size=n)
    signal = values.repeat(spells)[:n]
    style = rng.random()
    if style < 0.15:
        signal = lfilter([1], [1, -rng.uniform(0.1, 0.8)], signal)
    elif style < 0.3:
        signal = gaussian_filter1d(signal, rng.uniform(0.35, 1.2))
    elif style < 0.4:
        pole = rng.uniform(0.3, 0.9) * np.exp(1j * rng.uniform(0.4, 2.5))
        signal = lfilter([1], [1, -2 * pole.real, abs(pole) ** 2], signal)
    return signal / (signal.std() + 1e-12) + rng.choice([0, 0, 0, 0.4]) * _trend(rng, n)


def ramps(rng, n):
    """It builds up and is reset, as a stock, a charge or a wrapped angle is."""
    onsets, pace = _onsets(rng, n, 4), rng.choice([0, 0.1, 0.5])
    steps = np.exp(pace * (rng.normal(size=n) if rng.random() < 0.4 else slow(rng, n, 20)))
    total = steps.cumsum()
    since = total - np.maximum.accumulate(total * onsets)
    return since ** rng.choice([1, 1, 0.5, 2]) + rng.choice([0, 0, 2]) * _trend(rng, n)


def spells(rng, n):
    """Short bouts of activity on a quiet base, as of rain or of a sale."""
    if rng.random() < 0.5:
        wet = gaussian_filter1d(rng.normal(size=n), rng.uniform(0.9, 4))
        wet = (wet / wet.std() - rng.uniform(0.2, 1.5)).clip(0)
        return wet * rng.gamma(log_uniform(rng, 1.5, 30), size=n)
    heights = _onsets(rng, n, 8) * rng.lognormal(0, rng.uniform(0, 0.5), n)
    shape = np.ones(rng.integers(3, 8))
    shape = np.r_[shape * np.linspace(1, rng.uniform(0.3, 1), len(shape)), -0.2 * rng.random()]
    signal = np.convolve(heights, shape)[:n]
    return signal + signal.std() * rng.choice([0, 0.3]) * _trend(rng, n)


def crowded_peaks(rng, n):
    """A spectrum with a line every few widths."""
    width = log_uniform(rng, 0.8, 8)
    lines = (rng.random(n) < 1 / (width * log_uniform(rng, 3, 15))) * rng.lognormal(size=n)
    u = np.arange(-100, 101) / width
    profile = 1 / (1 + u**2) if rng.random() < 0.5 else 0.5 ** (u**2)
    signal = np.convolve(lines, profile)[100:-100]
    return signal + signal.std() * rng.choice([0, 1, 5]) * slow(rng, n, 3)


def sudden_start(rng, n):
    """A curve that opens with a change over a sample or three, or from exact rest."""
    time, style = np.arange(n), rng.random()
    curve = np.exp(-time / log_uniform(rng, n / 20 + 2, n))
    if rng.random() < 0.4:
        curve = curve * np.cos(time / log_uniform(rng, 1.5, n / 4 + 2))
    curve = curve + rng.choice([0, 0, 0.3]) * component(rng, n, smooth)
    if style < 0.6:
        size = -curve[0] if style < 0.3 else log_uniform(rng, 0.2, 5)
        curve = curve + size * np.exp(-time / log_uniform(rng, 0.5, 3))
    elif style < 0.8:
        curve = rng.choice([0, 0.3]) * curve + (time + rng.uniform(0.5, 3)) ** -rng.uniform(
            0.3, 2
        )
    if rng.random() < 0.4:
        rest = rng.choice([0, curve[0]])
        curve = np.r_[np.full(int(log_uniform(rng, 1, n / 3 + 2)), rest), curve][:n]
    return curve


def coarse(rng, n):
    """An ordinary signal read so seldom that its features span a few samples."""
    factor = rng.integers(2, 6)
    family = rng.choice([smooth, peaks, piecewise, None])
    fine = random_signal(rng, factor * n, family)
    return gaussian_filter1d(fine, factor * rng.uniform(0.25, 0.6))[::factor]


def bent(rng, n):
    """A slow curve that is folded, clipped or wrapped, or is the product of two signals."""
    curve, style = component(rng, n, smooth), rng.random()
    if style < 0.2:
        return np.log(abs(curve) + log_uniform(rng, 0.02, 1))
    if style < 0.4:
        return np.exp(rng.uniform(0.5, 2) * curve)
    if style < 0.55:
        return curve % rng.uniform(0.5, 3)
    if style < 0.7:
        return np.tanh(log_uniform(rng, 1, 30) * curve)
    return component(rng, n) * (curve if style < 0.85 else (curve + rng.random()).clip(0))


def _joined(rng, n):
    """One kind of signal after another."""
    cut = rng.integers(n // 4, 3 * n // 4)
    first = random_pattern(rng, n) * log_uniform(rng, 0.3, 3)
    second = (random_pattern if rng.random() < 0.5 else random_signal)(rng, n)
    return np.r_[first[:cut], second[cut:]]


_FAMILIES = {
    seasons: 0.2,
    cycles: 0.12,
    knocks: 0.19,
    held_levels: 0.12,
    ramps: 0.05,
    spells: 0.05,
    crowded_peaks: 0.04,
    sudden_start: 0.09,
    coarse: 0.05,
    bent: 0.05,
    _joined: 0.04,
}


def random_pattern(rng, n):
    """A signal of unit variance."""
    family = rng.choice(list(_FAMILIES), p=list(_FAMILIES.values()))
    signal = family(rng, n)[:: -1 if rng.random() < 0.25 else 1]
    if not signal.std() > 1e-9:
        return random_pattern(rng, n)
    return rng.choice([-1, 1]) * (signal - signal.mean()) / signal.std()
