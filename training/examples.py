"""Batches of standardised noisy signals with their clean targets."""

import numpy as np
import pywt

from sklearn_wavethresh._methods.robust.prepare import (
    Standardised,
    padded_length,
    standardise,
)

from .noises import random_noise
from .signals import log_uniform, random_signal


def _oracle_risk(clean):
    """MSE of ideal shrinkage under unit noise: how hard the example is."""
    risks = []
    for wavelet in ("haar", "sym4"):
        approximation, risk = clean, 4.0
        while len(approximation) > 4:
            approximation, details = pywt.dwt(approximation, wavelet, "periodization")
            risk += np.sum(details**2 / (1 + details**2))
        risks.append(risk / len(clean))
    return min(risks)


def _example(rng, length):
    periodic = rng.random() < 0.25
    n_times = length
    while padded_length(n_times, periodic) > length:
        n_times = int(rng.integers(max(0.76 * length - 16, 8), length))
    coloured = rng.random() < 0.08
    strength = log_uniform(rng, 1, 15) if rng.random() < 0.8 else log_uniform(rng, 0.2, 500)
    clean = strength * random_signal(rng, n_times)
    if periodic and rng.random() < 0.5:
        clean -= np.linspace(0, clean[-1] - clean[0], n_times)
    noise = random_noise(rng, n_times, coloured)
    quirk = rng.random()
    if quirk < 0.01:
        still = slice(rng.integers(n_times // 3, n_times), None)
        clean[still], noise[still] = clean[still][0], 0
    elif quirk < 0.04:
        # Shot noise grows with the signal.
        variance = clean - clean.min() + rng.uniform(0.05, 1) * np.ptp(clean) + 1e-9
        noise = rng.normal(size=n_times) * np.sqrt(variance / variance.mean())
    noisy = clean + noise
    if quirk > 0.96:
        step = min(rng.uniform(0.5, 3), np.ptp(noisy) / 3)
        noisy = np.round(noisy / step + rng.random()) * step
    data, unit = standardise(
        noisy[None] - np.median(noisy), length, periodic=periodic, coloured=coloured
    )
    target = np.pad(clean, (0, length - n_times))[None] / unit
    return *data, target, _oracle_risk(clean) / unit[0] ** 2


def make_batch(rng, n_rows, length):
    """Inputs, targets, and each row's oracle risk in the targets' units."""
    examples = [_example(rng, length) for _ in range(n_rows)]
    *data, targets, risks = (
        np.concatenate(field).astype(np.float32) for field in zip(*examples, strict=True)
    )
    return Standardised(*data), targets, risks
