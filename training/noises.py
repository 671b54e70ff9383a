"""Random noise to train on."""

import numpy as np
from scipy.signal import lfilter

from .signals import log_uniform


def _normal(rng, n):
    return rng.normal(size=n)


def _student(rng, n):
    return rng.standard_t(1 if rng.random() < 0.25 else log_uniform(rng, 1.3, 8), n)


def _laplace(rng, n):
    return rng.laplace(size=n)


def _lognormal(rng, n):
    return rng.lognormal(sigma=rng.uniform(0.4, 1.3), size=n)


def _gamma(rng, n):
    return rng.gamma(1 if rng.random() < 0.5 else log_uniform(rng, 0.5, 5), size=n)


def _light_tailed(rng, n):
    shape = 1 if rng.random() < 0.6 else log_uniform(rng, 0.4, 3)
    return rng.beta(shape, shape, n) + rng.choice([0, 0, 0.05]) * rng.normal(size=n)


def _contaminated(rng, n):
    hit = rng.random(n) < log_uniform(rng, 0.01, 0.2)
    return rng.normal(size=n) * np.where(hit, log_uniform(rng, 3, 30), 1)


def _spiky(rng, n):
    hit = rng.random(n) < log_uniform(rng, 0.002, 0.1)
    if rng.random() < 0.25:
        hit |= np.roll(hit, 1) & (rng.random(n) < 0.3)
    heights = log_uniform(rng, 5, 100) * np.exp(rng.uniform(0, 0.6) * rng.normal(size=n))
    signs = rng.choice([-1, 1], n) if rng.random() < 0.4 else 1
    return rng.normal(size=n) + hit * heights * signs


def _mixture(rng, n):
    component = rng.choice(3, n, p=rng.dirichlet([2, 1, 0.5]))
    means, scales = 1.5 * rng.normal(size=3), log_uniform(rng, 0.4, 2.5, 3)
    return means[component] + scales[component] * rng.normal(size=n)


_FAMILIES = {
    _normal: 0.27,
    _student: 0.2,
    _laplace: 0.06,
    _lognormal: 0.1,
    _gamma: 0.07,
    _light_tailed: 0.06,
    _contaminated: 0.08,
    _spiky: 0.12,
    _mixture: 0.04,
}


def _colour(rng, noise):
    if rng.random() < 0.7:
        return lfilter([1], [1, -rng.uniform(-0.2, 0.92)], noise - np.median(noise))
    spectrum = np.fft.rfft(noise)
    slope = np.arange(1, len(spectrum) + 1) ** -rng.uniform(0.1, 0.6)
    return np.fft.irfft(spectrum * slope, len(noise))


def random_noise(rng, n, coloured):
    """Noise with median 0 and a normal-consistent MAD of about 1."""
    noise = rng.choice(list(_FAMILIES), p=list(_FAMILIES.values()))(rng, n)
    if coloured:
        # Coloured normal noise under white outliers, or coloured throughout.
        if rng.random() < 0.6:
            background = _colour(rng, rng.normal(size=n))
            outliers = _spiky(rng, n) * (rng.random() < 0.5)
            noise = background / background.std() + outliers * (abs(outliers) > 4)
        else:
            noise = _colour(rng, noise)
    noise = noise - np.median(noise)
    noise *= rng.choice([-1, 1]) / (1.4826 * np.median(abs(noise)))
    if rng.random() < 0.06:
        drift = np.interp(np.arange(n), np.linspace(0, n, 5), rng.normal(size=5))
        noise = (noise - noise.clip(-10, 10).mean()) * np.exp(0.4 * drift)
    return noise
