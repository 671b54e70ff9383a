"""Random independent noise to train on."""

import numpy as np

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


def independent_noise(rng, n):
    """Noise with median 0 and a normal-consistent MAD of about 1."""
    noise = rng.choice(list(_FAMILIES), p=list(_FAMILIES.values()))(rng, n)
    noise = noise - np.median(noise)
    return noise * rng.choice([-1, 1]) / (1.4826 * np.median(abs(noise)))


def spikes(rng, n):
    """The outliers of spiky noise, and zero elsewhere."""
    noise = _spiky(rng, n)
    return rng.choice([-1, 1]) * noise * (abs(noise) > 4.5)
