"""Pair random signals with random noise.

The shares in `_SCENES` are the model's prior: where a row could be read two ways, they and
the loss decide which.
"""

from typing import NamedTuple

import numpy as np

from . import instruments
from .noises import independent_noise, spikes
from .patterns import crowded_peaks, random_pattern
from .signals import (
    beats,
    component,
    cusps,
    decays,
    flares,
    log_uniform,
    oscillation,
    peaks,
    piecewise,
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
    # What the user passes as noise=.
    stated: str = "auto"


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


def _pattern(rng, n):
    strength = log_uniform(rng, 2, 150) if rng.random() < 0.9 else log_uniform(rng, 0.7, 2000)
    clean, style = strength * random_pattern(rng, n), rng.random()
    if style < 0.84:
        return Scene(
            clean, clean + (rng.normal(size=n) if style < 0.5 else mostly_normal(rng, n))
        )
    if style < 0.94:
        level = np.sqrt(clean - clean.min() + log_uniform(rng, 0.02, 2) * np.ptp(clean))
        level /= np.sqrt(np.mean(level**2))
        return Scene(clean, clean + level * rng.normal(size=n), level)
    colour = instruments.filtered_noise(rng, max(n, LONG))
    return Scene(clean, clean + colour[:n], colour=colour)


def _noiseless(rng, n):
    clean = random_pattern(rng, n) if rng.random() < 0.75 else random_signal(rng, n)
    return Scene(clean, clean, 0.0)


def _gross_faults(rng, n):
    """Wild readings on a plain signal: a few huge ones, or junk in up to a third of them."""
    family = rng.choice([smooth, smooth, piecewise, None])
    clean = log_uniform(rng, 1, 500) * random_signal(rng, n, family)
    noisy, reach = clean + mostly_normal(rng, n), np.ptp(clean) + 20
    if rng.random() < 0.5:
        hit = rng.random(n) < log_uniform(rng, 0.03, 0.3)
        low = clean.min() - rng.choice([0, 0.3, 3]) * reach
        junk = rng.uniform(low, clean.max() + log_uniform(rng, 0.3, 10) * reach, n)
        return Scene(clean, np.where(hit, junk, noisy))
    hit = rng.random(n) < log_uniform(rng, 0.5 / n, 0.02 + 1 / n)
    for _ in range(rng.integers(4)):
        hit |= np.roll(hit, rng.integers(1, 5)) & (rng.random(n) < 0.4)
    signs = rng.choice([-1, 1], n if rng.random() < 0.6 else 1)
    sizes = log_uniform(rng, 0.3, 30) * reach * rng.lognormal(0, 0.5, n)
    return Scene(clean, noisy + hit * signs * sizes)


def _live_end(rng, n):
    """A window of a stream, whose newest samples may have just stepped or turned."""
    family = rng.choice([smooth, smooth, piecewise, None])
    clean = rng.choice([0, 1, 1, 1]) * _strength(rng) * random_signal(rng, n, family)
    since = (np.arange(n) - n + 1 + int(log_uniform(rng, 2, min(n / 2, 30)))).clip(0)
    if rng.random() < 0.6:
        clean = clean + rng.choice([-1, 1]) * log_uniform(rng, 4, 200) * (since > 0)
    else:
        clean = clean + rng.choice([-1, 1]) * log_uniform(rng, 0.3, 10) * since
    return Scene(clean, clean + mostly_normal(rng, n))


def _wandering(rng, n):
    """Slow steady noise, under a signal that is plainly not such noise, or under none."""
    family = rng.choice([smooth, piecewise, peaks, decays, beats, cusps, oscillation, tremor])
    family = crowded_peaks if rng.random() < 0.06 else family
    strength = log_uniform(rng, 0.25, 12) * (rng.random() < 0.92)
    kind = instruments.slow_noise if rng.random() < 0.55 else instruments.filtered_noise
    clean, colour = strength * component(rng, n, family), kind(rng, max(n, LONG))
    if rng.random() < 0.25:
        clean += strength * log_uniform(rng, 0.2, 3) * slow(rng, n, 3)
    noisy = clean + colour[:n] + (spikes(rng, n) if rng.random() < 0.1 else 0)
    return Scene(clean, noisy, colour=colour)


def _correlated_signal(rng, n):
    """What would be noise, had the user not said that the noise is white."""
    scene = _filtered(rng, n)
    clean = log_uniform(rng, 1, 100) * (scene.clean + scene.colour[:n])
    return Scene(clean, clean + mostly_normal(rng, n))


# For each setting of noise=, the odds of each scene.
_SCENES = {
    "auto": {
        _independent: 24,
        _filtered: 18,
        _held: 1,
        _interference: 6,
        _changing: 4.5,
        _counts: 6,
        _proportional: 2,
        _with_still_stretches: 0.5,
        _vibration: 12,
        _tremor_in_broad_noise: 2,
        _spikes_as_signal: 2.5,
        _pattern: 19,
        _noiseless: 3,
        _gross_faults: 2.5,
        _live_end: 2,
    },
    "coloured": {
        _wandering: 52,
        _filtered: 14,
        _independent: 11,
        _interference: 6,
        _tremor_in_broad_noise: 4,
        _changing: 2,
        _counts: 3,
        _pattern: 5,
        _spikes_as_signal: 2,
        _gross_faults: 1,
    },
    "white": {_independent: 55, _pattern: 15, _vibration: 12, _correlated_signal: 18},
}
_SETTINGS = {"auto": 80, "coloured": 15, "white": 5}


def choose(rng, odds):
    """One of the keys, with a chance in proportion to its value."""
    weights = np.array(list(odds.values()))
    return list(odds)[rng.choice(len(odds), p=weights / weights.sum())]


def random_scene(rng, n):
    stated = choose(rng, _SETTINGS)
    while True:
        kind = choose(rng, _SCENES[stated])
        scene = kind(rng, n)
        if np.ptp(scene.noisy) > 0 and (
            kind is _noiseless or np.ptp(scene.noisy - scene.clean)
        ):
            return scene._replace(stated=stated)
