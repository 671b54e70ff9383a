"""Scenes that the main mix draws too seldom, for a last stage of training to add."""

import numpy as np
from scipy import signal
from scipy.stats import kurtosis

from .noises import independent_noise, spikes
from .scenes import LONG, Scene, choose, mostly_normal
from .signals import component, decays, log_uniform, oscillation, peaks, random_signal, slow


def _steady(rng, n):
    """A sensor at rest, or nearly."""
    clean = rng.choice([0, 1]) * log_uniform(rng, 0.05, 1) * random_signal(rng, n)
    return Scene(clean, clean + mostly_normal(rng, n))


def _ordinary(rng, n):
    clean = log_uniform(rng, 1, 10) * random_signal(rng, n)
    return Scene(clean, clean + independent_noise(rng, n))


def _outliers_among_fine_features(rng, n):
    clean = log_uniform(rng, 1.5, 12) * random_signal(rng, n, rng.choice([oscillation, peaks]))
    noise = max((independent_noise(rng, n) for _ in range(3)), key=kurtosis)
    return Scene(clean, clean + noise + (spikes(rng, n) if rng.random() < 0.2 else 0))


def _steeply_filtered(rng, n):
    clean = log_uniform(rng, 1.5, 30) * (
        slow(rng, n, 6) if rng.random() < 0.5 else random_signal(rng, n)
    )
    sections = signal.butter(rng.integers(3, 11), log_uniform(rng, 0.12, 0.7), output="sos")
    colour = signal.sosfilt(sections, rng.normal(size=max(n, LONG) + 256))[256:]
    colour /= colour.std()
    return Scene(clean, clean + colour[:n], colour=colour)


def _magnitudes(rng, n):
    """The size of a band-limited response, whose lobes meet zero at corners."""
    count, width = rng.integers(1, 4 + n // 60), log_uniform(rng, 1.1, 5)
    distances = (np.arange(n) - rng.uniform(0, n, (min(count, 30), 1))) / width
    lobes = np.sinc(distances) * np.exp(-abs(distances) / log_uniform(rng, 5, 1000))
    phases = np.exp(1j * rng.choice([0, 7]) * rng.random(len(lobes)))
    clean = abs(rng.lognormal(0, 0.9, len(lobes)) * phases @ lobes) ** rng.choice([1, 1, 1, 2])
    clean *= log_uniform(rng, 4, 150) / (clean.std() + 1e-12)
    return Scene(clean, clean + mostly_normal(rng, n))


def _many_harmonics(rng, n):
    """A cycle of uneven pace, whose harmonics merge into a band."""
    pace = np.exp(log_uniform(rng, 0.01, 0.1) * slow(rng, n, n / 40 + 2))
    period = log_uniform(rng, 12, max(min(n / 6, 200), 13))
    orders = np.arange(1, rng.integers(3, min(period / 3, 14) + 1))[:, None]
    sizes = orders[:, 0] ** -rng.uniform(0.5, 1.3) * rng.lognormal(0, 0.4, len(orders))
    phases = orders * pace.cumsum() / period + rng.random(orders.shape)
    clean = log_uniform(rng, 3, 50) * sizes @ np.sin(2 * np.pi * phases)
    return Scene(clean, clean + mostly_normal(rng, n))


def _counts_over_decades(rng, n):
    shape = abs(component(rng, n, decays))
    if rng.random() < 0.6:
        shape = np.exp(-np.arange(n) / (n * log_uniform(rng, 0.02, 0.2)))[
            :: rng.choice([-1, 1])
        ]
    rate = log_uniform(rng, 1, 100) + log_uniform(rng, 1e3, 1e9) * shape / (shape.max() + 1e-12)
    return Scene(rate, rng.poisson(rate).astype(float), np.sqrt(rate), is_anchored=True)


_SCENES = {
    _steady: 5,
    _ordinary: 6,
    _outliers_among_fine_features: 4,
    _steeply_filtered: 3.5,
    _magnitudes: 2,
    _many_harmonics: 1.5,
    _counts_over_decades: 1,
}


def neglected_scene(rng, n):
    return choose(rng, _SCENES)(rng, n)
