"""Batches of standardised noisy signals, with what the model should find in them."""

from typing import Any, NamedTuple

import numpy as np
import pywt

from sklearn_wavethresh._methods.robust.model.clues import gather_clues
from sklearn_wavethresh._methods.robust.model.frame import BAND_EDGES, band_gains, next_length
from sklearn_wavethresh._methods.robust.model.prepare import padded_length, standardise
from sklearn_wavethresh._methods.robust.model.states import Standardised

from .scenes import random_scene

_SAMPLES_PER_BATCH, _LARGEST_BATCH = 16384, 40
_LEAST_POWER, _LEAST_LEVEL = 1e-4, 0.01


class Targets(NamedTuple):
    """In the unit of the standardised data."""

    clean: Any  # (rows, length)
    scale: Any  # (rows, length)
    log_powers: Any  # (rows, bands)
    oracle_risk: Any  # (rows,)
    noise_variance: Any  # (rows,)
    is_anchored: Any  # (rows,)


def _band_powers(colour):
    if colour is None:
        return np.ones(len(BAND_EDGES) - 1)
    power = abs(np.fft.rfft((colour - colour.mean()) * np.hanning(len(colour)))) ** 2
    bands = np.searchsorted(BAND_EDGES[1:-1], np.fft.rfftfreq(len(colour)), side="right")
    return np.bincount(bands, power) / np.bincount(bands) / power.mean() + _LEAST_POWER


def _oracle_risk(clean, level, powers):
    """MSE of ideal shrinkage: how hard the example is."""
    risks = []
    for wavelet in ("haar", "sym4"):
        gains = powers @ band_gains((wavelet,), 2**14)
        approximation, energy, risk = clean, level**2, 0.0
        for gain in gains:
            if len(approximation) <= 4:
                break
            approximation, details = pywt.dwt(approximation, wavelet, "periodization")
            energy = pywt.dwt(energy, "haar", "periodization")[0] / np.sqrt(2)
            risk += np.sum(details**2 * gain * energy / (gain * energy + details**2))
        risks.append((risk + 4 * max(gain, 0.3) * energy.mean()) / len(clean))
    return min(risks)


def _example(rng, length):
    periodic = rng.random() < 0.25
    n_times = length
    while padded_length(n_times, periodic) > length:
        n_times = int(rng.integers(8 if length == 64 else 0.76 * length - 16, length))
    scene = random_scene(rng, n_times)
    offset = np.median(scene.noisy)
    data, unit, _ = standardise(
        scene.noisy[None] - offset,
        length,
        periodic=periodic,
        noise="auto",
        protected=np.full((1, n_times), scene.keeps_spikes),
    )
    unit = unit.item()
    clean, level = (scene.clean - offset) / unit, np.ones(n_times) * scene.level / abs(unit)
    level = np.maximum(level, _LEAST_LEVEL * np.sqrt(np.mean(level**2)))
    powers, padding = _band_powers(scene.colour), (0, length - n_times)
    return data, Targets(
        clean=np.pad(clean, padding)[None],
        scale=np.pad(level, padding, "edge")[None],
        log_powers=np.log(powers)[None],
        oracle_risk=[_oracle_risk(clean, level, powers)],
        noise_variance=[np.var(scene.noisy - scene.clean) / unit**2],
        is_anchored=[scene.is_anchored],
    )


def _joined(kind, rows):
    return kind(
        *(np.concatenate(field).astype(np.float32) for field in zip(*rows, strict=True))
    )


def make_batch(rng, n_rows, length):
    data, targets = zip(*(_example(rng, length) for _ in range(n_rows)), strict=True)
    data = _joined(Standardised, data)
    return data, gather_clues(data), _joined(Targets, targets)


def random_batch(rng, size=1):
    """Rows of one random length; `size` multiplies their number."""
    octave = rng.normal(10.2, 1) if rng.random() < 0.82 else rng.uniform(5.8, 13)
    length = next_length(int(2 ** np.clip(octave, 6, 13)))
    n_rows = min(max(_SAMPLES_PER_BATCH // length, 4), _LARGEST_BATCH)
    return make_batch(rng, size * n_rows, length)
