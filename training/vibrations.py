"""Random signals that look like noise, and that the model must learn to keep."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .signals import (
    component,
    log_uniform,
    piecewise,
    rough,
    rough_unit,
    scene,
    slow,
    with_spectrum,
)


def resonant(rng, n):
    """A stationary process with one to three spectral peaks."""
    count = rng.integers(1, 4)
    centres = log_uniform(rng, 0.012, 0.36, count)[:, None] * n
    widths = centres * log_uniform(rng, 0.04, 0.6, count)[:, None]
    heights = log_uniform(rng, 0.1, 1, count)
    style = rng.random()

    def amplitude(cycles):
        if style < 0.45:
            return heights @ (
                widths * centres / abs(centres**2 - cycles**2 + 1j * widths * cycles)
            )
        if style < 0.8:
            return heights @ (1 + ((cycles - centres) / widths) ** 2) ** -(8 * style - 2.8)
        return heights @ (1 + ((cycles**2 - centres**2) / (2 * cycles * widths)) ** 8) ** -0.5

    return with_spectrum(rng, n, amplitude)


def _event_envelope(rng, n):
    envelope = np.zeros(n)
    for _ in range(rng.integers(1, 4)):
        time = (np.arange(n) - rng.uniform(0.05, 0.8) * n) / log_uniform(rng, n / 60, n / 4)
        rise = 1 - np.exp(-time.clip(0) / log_uniform(rng, 0.01, 2))
        fall = np.exp(-time.clip(0)) if rng.random() < 0.5 else (1 + time.clip(0)) ** -2
        envelope += log_uniform(rng, 0.2, 1) * rise * fall
    return envelope / (envelope.max() + 1e-12)


def tremor(rng, n):
    """Bursts of vibration that rise out of silence and die away."""
    return resonant(rng, n) * _event_envelope(rng, n)


def _tremor_over_background(rng, n):
    return tremor(rng, n) + log_uniform(rng, 0.02, 0.5) * resonant(rng, n)


def _modulated(rng, n):
    return resonant(rng, n) * np.exp(rng.uniform(0, 1) * slow(rng, n, 20))


def _background(rng, n, amplitude):
    """Often sampled with no filter, so that its spectrum levels off as a noise floor does."""
    if rng.random() < 0.3:
        return with_spectrum(rng, n, amplitude)
    return with_spectrum(
        rng, n, lambda cycles: amplitude(n / np.pi * np.sin(np.pi * cycles / n))
    )


def _rhythm(rng, n):
    """A resonance over a background whose power falls with frequency."""
    corner, power = log_uniform(rng, 0.3, max(n / 100, 1)), rng.uniform(0.45, 1.1)
    background = _background(rng, n, lambda cycles: (cycles + corner) ** -power)
    return background + log_uniform(rng, 0.2, 3) * _modulated(rng, n)


def _walk(rng, n):
    steps = rng.normal(size=n) if rng.random() < 0.6 else rng.standard_t(4, n)
    return np.cumsum(steps * np.exp(rng.choice([0, 0.3, 0.6]) * slow(rng, n, 30)))


def _struck(rng, n):
    """Resonances struck at nearly even intervals, in stretches."""
    phase = np.cumsum(np.exp(0.1 * slow(rng, n))) / log_uniform(rng, 15, 200)
    strikes = np.diff(np.floor(phase + rng.random()), prepend=0) + 0.02 * rng.normal(size=n)
    time = np.arange(min(n, 200))
    response = sum(
        log_uniform(rng, 0.1, 1)
        * np.sin(2 * np.pi * log_uniform(rng, 0.02, 0.4) * time)
        * np.exp(-time / log_uniform(rng, 5, 60))
        for _ in range(rng.integers(1, 5))
    )
    loudness = (slow(rng, n, 12) + rng.uniform(0.2, 2)).clip(0.02)
    return np.convolve(strikes * loudness, response)[:n]


def _textured(rng, n):
    """Broad shapes under a texture that varies in strength, seen through a blur."""
    base = component(rng, n, rng.choice([piecewise, scene, rough]))
    texture = rough_unit(rng, n) * np.exp(rng.uniform(0.3, 1.2) * slow(rng, n, 25))
    texture *= np.exp(0.4 * rough_unit(rng, n))
    mixed = base + log_uniform(rng, 0.05, 1) * texture / texture.std()
    return gaussian_filter1d(mixed, rng.uniform(0.2, 1.2))


def _several_rhythms(rng, n):
    """Steady resonances over a background that levels off at low frequencies."""
    corner = n * log_uniform(rng, 0.001, 0.015)
    background = _background(rng, n, lambda cycles: (cycles**2 + corner**2) ** -0.5)
    return resonant(rng, n) + log_uniform(rng, 0.2, 2) * background


def _cluttered(rng, n):
    """Plain stretches between stretches of small objects, some finer than a sample."""
    fine = 4 * n
    edges = np.r_[0, np.sort(rng.integers(0, fine, rng.integers(1, 9))), fine]
    line = np.empty(fine)
    for start, stop in pairwise(edges):
        line[start:stop] = level = rng.normal()
        if rng.random() < 0.6 and stop > start:
            sizes = 1 + rng.pareto(rng.uniform(1, 2.5), stop - start)
            ends = np.cumsum(log_uniform(rng, 1.5, 8) * sizes)
            shades = rng.gamma(log_uniform(rng, 1, 10), size=len(ends) + 1)
            shades = (shades - shades.mean()) / (shades.std() + 1e-12) * rng.choice([-1, 1])
            objects = np.searchsorted(ends, np.arange(stop - start))
            line[start:stop] = level + log_uniform(rng, 0.05, 1) * shades[objects]
    line = gaussian_filter1d(line, rng.uniform(1.2, 3))[::4]
    mean = gaussian_filter1d(line, 8)
    contrast = np.exp(rng.uniform(0, 0.6) * slow(rng, n, 30))
    return mean + (line - mean) * contrast + rng.uniform(0, 0.5) * rough(rng, n)


_FAMILIES = {
    resonant: 0.06,
    _modulated: 0.06,
    tremor: 0.05,
    _tremor_over_background: 0.1,
    _rhythm: 0.13,
    _several_rhythms: 0.16,
    _walk: 0.07,
    _struck: 0.05,
    rough: 0.05,
    scene: 0.07,
    _textured: 0.08,
    _cluttered: 0.12,
}


def random_vibration(rng, n):
    """A signal of unit variance."""
    signal = rng.choice(list(_FAMILIES), p=list(_FAMILIES.values()))(rng, n)
    signal = signal / (signal.std() + 1e-12)
    if rng.random() < 0.12:
        signal += log_uniform(rng, 0.1, 1.5) * slow(rng, n, 3)
    return (signal - signal.mean()) / (signal.std() + 1e-12)
