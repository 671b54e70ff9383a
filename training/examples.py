"""Batches of standardised noisy signals, with what the model should find in them."""

from typing import Any, NamedTuple

import numpy as np
import pywt

from sklearn_wavethresh._robust.model.frame import BAND_EDGES, band_gains, next_length
from sklearn_wavethresh._robust.model.noise_features import noise_features
from sklearn_wavethresh._robust.model.prepare import padded_length, standardise
from sklearn_wavethresh._robust.model.side_information import (
    Known,
    level_and_gain,
    standardise_with_side_information,
)
from sklearn_wavethresh._robust.model.states import SideInformation, Standardised

from .neglected import neglected_scene
from .scenes import random_scene
from .situations import Situation, random_situation

_SAMPLES_PER_BATCH, _LARGEST_BATCH = 16384, 40
_SHARE_OF_SHORT_ROWS = 0.27
_LEAST_POWER, _LEAST_LEVEL = 1e-4, 0.01
# In the data's standard unit: the noise to see in a noiseless signal, and the most that single
# precision can hold of one.
_NO_NOISE, _STRONGEST = 0.05, 1e5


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


def known_in(rng, situation):
    """What the user would pass. A blank gives the spectrum only roughly."""
    log_powers = None
    if situation.is_exact:
        log_powers = np.log(_band_powers(situation.scene.colour))[None]
        if situation.scene.colour is not None or rng.random() < 0.2:
            log_powers += rng.uniform(0, 0.2) * rng.normal(size=log_powers.shape)
    errors = None if situation.errors is None else situation.errors[None]
    return Known(situation.positions, errors, log_powers)


def random_n_times(rng, length, periodic):
    n_times = length
    while padded_length(n_times, periodic) > length:
        n_times = int(rng.integers(8 if length == 64 else 0.76 * length - 16, length))
    return n_times


def _example(rng, length, informed, share_neglected):
    periodic = rng.random() < (0.05 if informed else 0.25)
    n_times = random_n_times(rng, length, periodic)
    draw = (
        neglected_scene if share_neglected and rng.random() < share_neglected else random_scene
    )
    situation = random_situation(rng, n_times) if informed else Situation(draw(rng, n_times))
    scene = situation.scene
    if np.ptp(scene.noisy) == 0:
        return _example(rng, length, informed, share_neglected)
    offset, level = np.median(scene.noisy), np.ones(n_times) * scene.level
    signals = scene.noisy[None] - offset
    protected = np.full((1, n_times), scene.keeps_spikes)
    options = {"periodic": periodic, "protected": protected, "noise": scene.stated}
    if informed:
        data, side, unit, _ = standardise_with_side_information(
            signals, length, known_in(rng, situation), **options
        )
    else:
        (data, unit, _), side = standardise(signals, length, **options), None
    if situation.errors is not None:
        level = level_and_gain(level[None])[0][0]
    unit = unit.item()
    clean, level = (scene.clean - offset) / unit, level / abs(unit)
    noise, excess = signals[0] / unit - clean, data.excess[0, :n_times]
    if np.abs(data.signals).max() > _STRONGEST and not level.any():
        return _example(rng, length, informed, share_neglected)
    # A real peak that was cut down is made whole again afterwards.
    clean = clean - excess * (np.abs(noise) < np.abs(excess))
    least = 0 if level.any() else _NO_NOISE
    level = least + np.maximum(level, _LEAST_LEVEL * np.sqrt(np.mean(level**2)))
    powers, padding = _band_powers(scene.colour), (0, length - n_times)
    evenly = clean if situation.evenly is None else situation.evenly / unit
    targets = Targets(
        clean=np.pad(clean, padding)[None],
        scale=np.pad(level, padding, "edge")[None],
        log_powers=np.log(powers)[None],
        oracle_risk=[_oracle_risk(evenly, level, powers)],
        noise_variance=[np.var(noise) + least**2 + 1e-9],
        is_anchored=[scene.is_anchored],
    )
    return data, side, targets


def joined(kind, rows):
    return kind(
        *(np.concatenate(field).astype(np.float32) for field in zip(*rows, strict=True))
    )


def make_batch(rng, n_rows, length, informed, share_neglected):
    """The data, their features, their side information or None, and the targets."""
    examples = (_example(rng, length, informed, share_neglected) for _ in range(n_rows))
    data, side, targets = zip(*examples, strict=True)
    data, side = (
        joined(Standardised, data),
        joined(SideInformation, side) if informed else None,
    )
    return data, noise_features(data), side, joined(Targets, targets)


def random_shape(rng, octave=10.2):
    """The rows and the length of a batch, whose lengths centre on 2 ** `octave`."""
    style = rng.random()
    if style < _SHARE_OF_SHORT_ROWS:
        octave = rng.uniform(5.5, 8.3)
    else:
        octave = rng.normal(octave, 1) if style < 0.9 else rng.uniform(6, 13)
    length = next_length(int(2 ** np.clip(octave, 6, 13)))
    return min(max(_SAMPLES_PER_BATCH // length, 4), _LARGEST_BATCH), length
