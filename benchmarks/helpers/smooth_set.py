"""Smooth signals with exact derivatives, from formulas that training does not use."""

import numpy as np
from scipy.special import erf, voigt_profile


def spectrum(rng):
    lines = rng.uniform(
        [0.1, 0.008, 0.004, 0.3], [0.9, 0.03, 0.015, 1], (rng.integers(2, 7), 4)
    )
    return lambda t: sum(
        size * s * voigt_profile(t - place, s, g) for place, s, g, size in lines
    )


def trend(rng):
    return np.polynomial.Chebyshev(rng.normal(size=5) / [1, 1, 2, 4, 8], (0, 1))


def sigmoid(rng):
    place, width = rng.uniform(0.3, 0.7), rng.uniform(0.03, 0.15)
    if rng.random() < 0.5:
        return lambda t: erf((t - place) / width)
    return lambda t: np.exp(-np.exp(-(t - place) / width))


def decay(rng):
    fast, slow, share = rng.uniform([0.04, 0.2, 0], [0.12, 0.6, 1])
    return lambda t: share * np.exp(-t / fast) + (1 - share) * np.exp(-t / slow)


def damped_wave(rng):
    cycles, life, phase = rng.uniform([3, 0.2, 0], [12, 1, 6])
    return lambda t: np.exp(-t / life) * np.sin(2 * np.pi * cycles * t + phase)


FAMILIES = {
    family.__name__: family for family in (spectrum, trend, sigmoid, decay, damped_wave)
}


def sampled(curve, n, strength):
    """The curve at `strength` times unit noise, and its two derivatives for each sample."""
    t, h = np.linspace(0, 1, n), 1e-4
    below, at, above = (curve(t + k * h) * (strength / curve(t).std()) for k in (-1, 0, 1))
    return (
        at,
        (above - below) / (2 * h * (n - 1)),
        (above - 2 * at + below) / (h * (n - 1)) ** 2,
    )
