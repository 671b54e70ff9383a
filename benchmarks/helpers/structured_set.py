"""Random signals that oscillate or repeat, and mains hum."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

# Height, lag in periods, and width in periods of the P, Q, R, S and T waves.
_WAVES = [
    (0.15, -0.2, 0.028),
    (-0.1, -0.03, 0.01),
    (1, 0, 0.012),
    (-0.22, 0.033, 0.011),
    (0.3, 0.3, 0.055),
]


def bump(time, centre, width):
    return np.exp(-0.5 * ((time - centre) / width) ** 2)


def wander(rng, n, width):
    curve = gaussian_filter1d(rng.normal(size=n + 8 * int(width)), width)[4 * int(width) :][:n]
    return curve * np.sqrt(2 * np.sqrt(np.pi) * width)


def tones(rng, n):
    count = rng.integers(2, 5)
    phases = rng.uniform(0.01, 0.4, (count, 1)) * np.arange(n) + rng.random((count, 1))
    return rng.uniform(0.3, 1, count) @ np.sin(2 * np.pi * phases)


def ring_down(rng, n):
    count, time = rng.integers(3, 6), np.arange(n)
    phases = rng.uniform(0.01, 0.35, (count, 1)) * time + rng.random((count, 1))
    decays = np.exp(-time / (n * rng.uniform(0.1, 0.5, (count, 1))))
    return rng.uniform(0.3, 1, count) @ (np.sin(2 * np.pi * phases) * decays)


def sweep(rng, n):
    return np.sin(
        2 * np.pi * np.linspace(rng.uniform(0, 0.03), rng.uniform(0.35, 0.45), n).cumsum()
    )


def beats_at(places, heights, n, period):
    time = np.arange(n)
    return sum(
        height * size * bump(time, place + lag * period, width * period)
        for place, height in zip(places, heights, strict=True)
        for size, lag, width in _WAVES
    )


def heartbeats(rng, n):
    period = rng.uniform(180, 320)
    places = rng.normal(
        period, 0.06 * period, int(n / period) + 3
    ).cumsum() - period * rng.uniform(1, 2)
    return beats_at(places, rng.normal(1, 0.1, len(places)), n, period)


def gait(rng, n):
    phase = np.cumsum((1 + 0.03 * wander(rng, n, 110)) / rng.uniform(100, 120))
    k = np.arange(1, 11)[:, None]
    stride = (
        rng.uniform(0.4, 1, (10, 1)) / k * np.sin(2 * np.pi * (k * phase + rng.random((10, 1))))
    ).sum(axis=0)
    return stride * (1 + 0.07 * wander(rng, n, 110))


def hum(rng, times, mains=50):
    """Its frequency wanders by about 0.1% and its size by 15%. No harmonic folds back."""
    n, step = len(times), np.ptp(times) / len(times)
    frequency = mains * (1 + rng.uniform(-0.003, 0.003) + 0.001 * wander(rng, n, 2 / step))
    cycles = np.cumsum(frequency * np.diff(times, prepend=times[0]))
    waves = sum(
        size * np.sin(2 * np.pi * (k * cycles + rng.random()))
        for k, size in [(1, 1), (2, 0.2), (3, 0.35), (5, 0.1)]
        if k == 1 or k * mains * step < 0.499
    )
    return waves * (1 + 0.15 * wander(rng, n, 2 / step))


STRUCTURED = {shape.__name__: shape for shape in (tones, ring_down, sweep, heartbeats, gait)}
