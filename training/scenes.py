"""Pair random signals with random noise.

The shares in `_SCENES` are the model's prior: where a row could be read two ways, they and
the loss decide which.
"""

from typing import NamedTuple

import numpy as np

from . import instruments
from .noises import independent_noise, spikes
from .signals import (
    beats,
    component,
    decays,
    flares,
    log_uniform,
    peaks,
    random_signal,
    slow,
    smooth,
)
from .vibrations import random_vibration, tremor

# A stretch of noise this long shows its spectrum well enough to serve as a target.
LONG = 4096


class Scene(NamedTuple):
    clean: np.ndarray
    noisy: np.ndarray
    level: np.ndarray | float = 1.0
    # A long stretch of the noise at level 1, without spikes. None if it is white.
    colour: np.ndarray | None = None
    # Whether the target is the mean, even under skewed noise.
    is_anchored: bool = False
    keeps_spikes: bool = False


def _strength(rng):
    style = rng.random()
    if style < 0.7:
        return log_uniform(rng, 1, 15)
    return log_uniform(rng, 0.3, 300) if style < 0.94 else log_uniform(rng, 100, 5000)


def mostly_normal(rng, n):
    return rng.normal(size=n) if rng.random() < 0.7 else independent_noise(rng, n)


def _independent(rng, n):
    clean = _strength(rng) * random_signal(rng, n)
    if rng.random() < 0.12:
        clean -= np.linspace(0, clean[-1] - clean[0], n)
    if rng.random() < 0.05:
        clean += rng.choice([-1, 1, 1]) * flares(rng, n)
    noisy = clean + independent_noise(rng, n)
    if rng.random() < 0.05:
        step = min(rng.uniform(0.5, 3), np.ptp(noisy) / 3)
        noisy = np.round(noisy / step + rng.random()) * step
    return Scene(clean, noisy)


def _filtered(rng, n):
    family = smooth if rng.random() < 0.06 else None
    strength = log_uniform(rng, 1.2, 15) if rng.random() < 0.8 else log_uniform(rng, 0.3, 200)
    clean = strength * random_signal(rng, n, family)
    colour = instruments.filtered_noise(rng, max(n, LONG))
    level = instruments.changing_level(rng, n) if rng.random() < 0.1 else np.ones(n)
    level /= np.sqrt(np.mean(level**2))
    noisy = clean + level * colour[:n]
    style = rng.random()
    if style < 0.22:
        noisy += spikes(rng, n)
    elif style < 0.28:
        step = log_uniform(rng, 0.05, 0.8)
        noisy = np.round(noisy / step) * step
    return Scene(clean, noisy, level, colour)


def _held(rng, n):
    """A sensor that is polled faster than it updates holds the signal with the noise."""
    clean, size = log_uniform(rng, 1, 20) * random_signal(rng, n), max(n, LONG)
    held = instruments.hold_indices(rng, size)
    colour = rng.normal(size=size)[held]
    return Scene(clean, clean[held[:n]] + colour[:n], colour=colour)


def _interference(rng, n):
    """Band-limited noise in bursts, over a signal with a clear structure of its own."""
    family = beats if rng.random() < 0.7 else peaks
    clean = log_uniform(rng, 1, 8) * random_signal(rng, n, family)
    colour = instruments.filtered_noise(rng, max(n, LONG), instruments.band_pass)
    level = instruments.bursts(rng, n) ** rng.uniform(0.3, 1)
    level *= np.exp(rng.uniform(0, 0.5) * slow(rng, n, 15))
    level /= np.sqrt(np.mean(level**2))
    return Scene(clean, clean + level * colour[:n], level, colour)


def _changing(rng, n):
    clean, level = _strength(rng) * random_signal(rng, n), instruments.changing_level(rng, n)
    level /= np.sqrt(np.mean(level**2))
    return Scene(clean, clean + level * mostly_normal(rng, n), level)


def _positive_shape(rng, n):
    """Between a random floor and 1."""
    style = rng.random()
    if style < 0.5:
        shape = (peaks if style < 0.3 else decays)(rng, n)[:: rng.choice([-1, 1, 1])]
    else:
        shape = random_signal(rng, n)
    shape = (shape - shape.min()) / (np.ptp(shape) + 1e-12)
    floor = log_uniform(rng, 1e-7, 0.05) if rng.random() < 0.45 else log_uniform(rng, 0.01, 1)
    return (shape ** rng.choice([1, 1, 1, 2]) + floor) / (1 + floor)


def _counts(rng, n):
    shape = _positive_shape(rng, n)
    mean = log_uniform(rng, 0.03, 30) if rng.random() < 0.5 else log_uniform(rng, 10, 1e7)
    rate = shape * max(mean, 12 / n) / shape.mean()
    if rng.random() < 0.12:
        rate[:: rng.choice([-1, 1])][: rng.integers(n // 8, 3 * n // 4)] = 0
    noisy, variance = rng.poisson(rate).astype(float), rate
    if rng.random() < 0.15:
        read_out = log_uniform(rng, 0.3, 5)
        noisy, variance = noisy + read_out * rng.normal(size=n), rate + read_out**2
    if mean > 10 and rng.random() < 0.2:
        noisy += abs(spikes(rng, n)) * np.sqrt(variance.mean())
    return Scene(rate, noisy, np.sqrt(variance), is_anchored=True)


def _proportional(rng, n):
    clean = _positive_shape(rng, n)
    level = clean ** rng.choice([0.5, 1, 1]) + rng.choice([0, 0.02])
    level *= clean.std() / np.sqrt(np.mean(level**2)) / log_uniform(rng, 1.5, 100) + 1e-6
    return Scene(clean, clean + level * mostly_normal(rng, n), level)


def _with_still_stretches(rng, n):
    clean = _strength(rng) * random_signal(rng, n)
    gate = clean if rng.random() < 0.6 else slow(rng, n, 20)
    is_live = gate >= np.quantile(gate, rng.uniform(0.15, 0.85))
    clean = (clean - clean[is_live].min() + rng.choice([0, rng.uniform(0, 10)])) * is_live
    return Scene(clean, clean + is_live * mostly_normal(rng, n), 1.0 * is_live)


def _vibration(rng, n):
    strength = log_uniform(rng, 3, 100) if rng.random() < 0.85 else log_uniform(rng, 1, 3000)
    clean = strength * random_vibration(rng, n)
    return Scene(clean, clean + mostly_normal(rng, n))


def _tremor_in_broad_noise(rng, n):
    clean = log_uniform(rng, 1, 20) * component(rng, n, tremor)
    colour = instruments.filtered_noise(rng, max(n, LONG), instruments.broad)
    return Scene(clean, clean + colour[:n], colour=colour)


def _spikes_as_signal(rng, n):
    """What max_spike_width=0 asks for."""
    clean = _strength(rng) * random_signal(rng, n)
    if rng.random() < 0.7:
        clean += spikes(rng, n)
    colour = instruments.filtered_noise(rng, max(n, LONG)) if rng.random() < 0.3 else None
    noise = rng.normal(size=n) if colour is None else colour[:n]
    level = instruments.changing_level(rng, n) if rng.random() < 0.15 else np.ones(n)
    level /= np.sqrt(np.mean(level**2))
    return Scene(clean, clean + level * noise, level, colour, keeps_spikes=True)


_SCENES = {
    _independent: 0.27,
    _filtered: 0.235,
    _held: 0.01,
    _interference: 0.07,
    _changing: 0.065,
    _counts: 0.08,
    _proportional: 0.025,
    _with_still_stretches: 0.01,
    _vibration: 0.19,
    _tremor_in_broad_noise: 0.015,
    _spikes_as_signal: 0.03,
}


def random_scene(rng, n):
    while True:
        scene = rng.choice(list(_SCENES), p=list(_SCENES.values()))(rng, n)
        if np.ptp(scene.noisy) > 0 and np.ptp(scene.noisy - scene.clean) > 0:
            return scene
