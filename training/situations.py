"""Scenes in which the user knows something: the times, the errors or the noise."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from sklearn_wavethresh._numerics.spacing import usual_step

from . import instruments
from .noises import independent_noise, spikes
from .patterns import random_pattern
from .scenes import LONG, Scene, mostly_normal, random_scene
from .signals import (
    component,
    log_uniform,
    piecewise,
    random_signal,
    slow,
    smooth,
)
from .vibrations import random_vibration


@dataclass
class Situation:
    scene: Scene
    positions: np.ndarray | None = None
    errors: np.ndarray | None = None  # As stated, which may be wrong.
    is_exact: bool = False
    # The signal at even times, which shows how hard it is.
    evenly: np.ndarray | None = None


def random_positions(rng, n):
    style = rng.random()
    if style < 0.45:
        steps = rng.exponential(size=n)
    elif style < 0.55:
        steps = rng.gamma(log_uniform(rng, 0.3, 30), size=n)
    elif style < 0.62:
        steps = np.diff(
            np.sort(np.arange(n + 1) + rng.uniform(0.03, 0.5) * rng.normal(size=n + 1))
        )
    elif style < 0.72:
        steps = rng.geometric(1 - log_uniform(rng, 0.01, 0.7), n).astype(float)
    elif style < 0.77:
        steps = 1.0 * (np.arange(n) % rng.integers(2, 6) == 0)
    else:
        steps = rng.exponential(size=n) if rng.random() < 0.7 else np.ones(n)
        session = log_uniform(rng, 3, 100)
        ends = rng.random(n) < 1 / session if style < 0.88 else np.arange(n) % int(session) == 0
        steps += ends * session * log_uniform(rng, 0.3, 20) * rng.geometric(0.6, n)
    if rng.random() < 0.15:
        steps *= np.exp(rng.uniform(0, 1) * slow(rng, n, 8))
    if rng.random() < 0.2:
        steps[rng.integers(0, n, rng.integers(1, 4))] += log_uniform(rng, 5, n + 5)
    times = steps.cumsum()
    return times / usual_step(times)


def signal_at(rng, positions, family=None):
    """A random signal of unit variance at these positions, and at even ones."""
    n, span = len(positions), np.ptp(positions) + 1e-9
    where = [(positions - positions[0]) / span, np.linspace(0, 1, n)]
    if family is None and rng.random() < 0.15:
        fine = random_signal(rng, 4 * n, piecewise)
        values = [np.interp(place, np.linspace(0, 1, 4 * n), fine) for place in where]
    else:
        size = int(np.clip(log_uniform(rng, 0.25 * n, max(span, n)), 48, 3 * n + 48))
        family = family or (smooth if rng.random() < 0.15 else None)
        curve = CubicSpline(np.linspace(0, 1, size), random_signal(rng, size, family))
        values = [curve(place) for place in where]
    return values


def random_errors(rng, n, clean):
    style = rng.random()
    if style < 0.35:
        errors = np.exp(rng.uniform(0.1, 1.2) * rng.normal(size=n))
    elif style < 0.45:
        errors = log_uniform(rng, 1, log_uniform(rng, 2, 30), n)
    elif style < 0.55:
        errors = np.where(rng.random(n) < rng.uniform(0.02, 0.8), log_uniform(rng, 2, 50), 1)
    elif style < 0.78:
        width = log_uniform(rng, 0.6, 5)
        lines = (rng.random(n) < log_uniform(rng, 0.01, 0.1) / width) * rng.lognormal(size=n)
        profile = np.exp(-0.5 * (np.arange(-25, 26) / width) ** 2)
        errors = np.sqrt(1 + log_uniform(rng, 10, 2000) * np.convolve(lines, profile)[25:-25])
    elif style < 0.87:
        errors = instruments.changing_level(rng, n)
    elif style < 0.94:
        errors = np.sqrt(clean - clean.min() + log_uniform(rng, 0.01, 1) * np.ptp(clean) + 1e-9)
    else:
        errors = np.ones(n)
    if rng.random() < 0.2:
        errors = errors * instruments.changing_level(rng, n)
    return errors / np.median(errors)


def _strength(rng):
    return log_uniform(rng, 1, 50) if rng.random() < 0.8 else log_uniform(rng, 0.3, 2000)


def _as_stated(rng, errors):
    if rng.random() < 0.2:
        errors = errors * np.exp(rng.uniform(0, 0.3) * rng.normal(size=len(errors)))
    style = rng.random()
    if style < 0.6:
        return errors
    return errors / (log_uniform(rng, 1, 3.5) if style < 0.93 else log_uniform(rng, 0.3, 12))


def _weighted(rng, n, positions=None):
    if positions is None:
        family = smooth if rng.random() < 0.12 else None
        unit = random_signal(rng, n, family)
        if rng.random() < 0.18:
            unit = rng.choice([random_vibration, random_pattern])(rng, n)
        clean = evenly = _strength(rng) * unit
    else:
        clean, evenly = _strength(rng) * np.array(signal_at(rng, positions))
    errors = random_errors(rng, n, clean)
    noisy = clean + errors * mostly_normal(rng, n)
    if rng.random() < 0.12:
        noisy += spikes(rng, n)
    scene = Scene(clean, noisy, errors)
    return Situation(scene, positions, _as_stated(rng, errors), evenly=evenly)


def _weighted_and_uneven(rng, n):
    return _weighted(rng, n, random_positions(rng, n))


def _uneven(rng, n):
    positions = random_positions(rng, n)
    clean, evenly = _strength(rng) * np.array(signal_at(rng, positions))
    level = instruments.changing_level(rng, n) if rng.random() < 0.12 else np.ones(n)
    level /= np.sqrt(np.mean(level**2))
    keeps = rng.random() < 0.06
    noise = rng.normal(size=n) if keeps else mostly_normal(rng, n)
    is_exact = np.ptp(level) == 0 and rng.random() < 0.12
    scene = Scene(clean, clean + level * noise, level, keeps_spikes=keeps)
    return Situation(scene, positions, level if is_exact else None, is_exact, evenly)


def _with_dropped_samples(rng, n):
    """Any plain scene, from a logger that misses some readings."""
    total = n + int(log_uniform(rng, 1, n / 2))
    scene, kept = random_scene(rng, total), np.sort(rng.choice(total, n, replace=False))
    if rng.random() < 0.5:
        kept = np.arange(n) + (total - n) * (np.arange(n) > rng.integers(n))
    level = (scene.level * np.ones(total))[kept]
    scene = scene._replace(clean=scene.clean[kept], noisy=scene.noisy[kept], level=level)
    return Situation(scene, kept / usual_step(kept.astype(float)))


def _digital(rng, n):
    """Pulses, bits and sticks, which look like spikes."""
    time, style = np.arange(n), rng.random()
    period = log_uniform(rng, 3, 40)
    period = round(period) if rng.random() < 0.5 else period
    if style < 0.35:
        width = rng.integers(1, 3) + rng.choice([0, period / 4]) * (slow(rng, n) + 1).clip(0)
        shape = 1.0 * ((time + rng.uniform(0, period)) % period < width)
    elif style < 0.7:
        shape = rng.integers(0, rng.choice([2, 2, 3, 5]), n)[(time / (period / 3)).astype(int)]
    else:
        shape = (rng.random(n) < 1 / (2 * period)) * rng.lognormal(size=n)
    shape = shape * np.exp(rng.choice([0, 0.3]) * slow(rng, n))
    return shape / (shape.std() + 1e-9) + rng.choice([0, 0, 1]) * component(rng, n)


def _known_noise(rng, n):
    style, keeps, colour = rng.random(), rng.random() < 0.15, None
    strength = _strength(rng)
    if style < 0.55:
        colour = (instruments.slow_noise if style < 0.38 else instruments.filtered_noise)(
            rng, max(n, LONG)
        )
        noise, strength = (
            colour[:n],
            log_uniform(rng, 0.3, 15) if rng.random() < 0.85 else strength,
        )
    elif keeps or rng.random() < 0.7:
        noise = rng.normal(size=n)
    else:
        noise = independent_noise(rng, n)
        noise /= min(noise.std(), 2)
    if keeps and rng.random() < 0.7:
        clean = log_uniform(rng, 4, 300) * _digital(rng, n)
    elif rng.random() < 0.3:
        clean = strength * rng.choice([random_vibration, random_pattern])(rng, n)
    else:
        clean = strength * random_signal(rng, n, smooth if rng.random() < 0.1 else None)
    if colour is None and rng.random() < 0.2:
        # Jitter of the signal's own, which the noise's size gives away.
        jitter = rng.standard_t(log_uniform(rng, 3, 30), n) * np.exp(0.3 * slow(rng, n, 30))
        clean = clean + log_uniform(rng, 0.7, max(strength, 1)) * jitter
    if not keeps and rng.random() < 0.12:
        noise = noise + spikes(rng, n)
    scene = Scene(clean, clean + noise, 1.0, colour, keeps_spikes=keeps)
    return Situation(scene, None, np.full(n, np.exp(0.06 * rng.normal())), is_exact=True)


_SITUATIONS = {
    _weighted: 0.21,
    _weighted_and_uneven: 0.13,
    _uneven: 0.21,
    _with_dropped_samples: 0.15,
    _known_noise: 0.3,
}


def random_situation(rng, n):
    return rng.choice(list(_SITUATIONS), p=list(_SITUATIONS.values()))(rng, n)
