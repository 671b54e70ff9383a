"""Estimate a denoiser's error from what is known of the noise (Efron, 2004).

For noise of any distribution, the error is the squared residual, less the noise's variance,
plus twice the covariance between the noise and the result. Denoising the result again, with
fresh noise added, shows that covariance. The fresh noise has its full size, since a denoiser
treats a small spike quite differently.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .arrays import Floats

# This share of what was removed stays under the probe, since the truth is rougher than a fit.
_LEFT_IN = 0.25
# Few samples get more probes, to make up about this many.
_SAMPLES_PROBED, _MOST_PROBES = 2**14, 4
# A probe must be independent of the noise, which a user may have simulated with a usual seed.
_SEED = 0x5731_9817_2008


def _probe(rng: np.random.Generator, blank: Sequence[Floats], shape: tuple[int, ...]) -> Floats:
    """Each row is one of the blank's, shifted at random as often as it takes. Else normal."""
    if not blank:
        return rng.normal(size=shape)
    probe = np.empty(shape)
    for row, number in enumerate(np.resize(rng.permutation(len(blank)), shape[0])):
        noise = blank[int(number)]
        starts = rng.integers(len(noise), size=shape[1] // len(noise) + 1)
        places = starts[:, None] + np.arange(min(len(noise), shape[1]))
        probe[row] = noise.take(places.ravel()[: shape[1]], mode="wrap")
    return probe


def estimated_errors(
    denoiser: Callable[[Any], Any], signals: Any, variance: float, blank: Sequence[Floats] = ()
) -> Floats:
    """For each sample, a number whose mean estimates the squared error; NaN where missing.

    The noise of each real part has that `variance`, and is white and normal if there is no
    `blank`, whose rows are centred.
    """
    rng, fit = np.random.default_rng(_SEED), denoiser(signals)
    parts = (1, 1j) if signals.dtype.kind == "c" else (1,)
    total, base = len(parts) * variance, fit + _LEFT_IN * (signals - fit)
    errors, size = np.abs(signals - fit) ** 2 - total, np.sqrt(1 - _LEFT_IN**2)
    unit = 1 if blank else np.sqrt(variance)
    n_probes = int(np.clip(_SAMPLES_PROBED // signals.size, 1, _MOST_PROBES))
    for _ in range(n_probes):
        probe = sum(part * unit * _probe(rng, blank, signals.shape) for part in parts)
        # This draw may hold more or less than its share of the spikes.
        if energy := np.mean(np.abs(probe) ** 2):
            followed = (denoiser(base + size * probe) - fit) / size
            errors += 2 * total / energy * (np.conj(probe) * followed).real / n_probes
    return errors
