"""Decide for each row whether what was removed could be noise."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..._numerics.arrays import Bools, Floats, Ints, median
from ..._numerics.despiking import running_median
from ..._numerics.glitches import run_lengths
from ..._numerics.lattice import count_step, lattice_step
from ..._numerics.noise import centred_mad
from . import patterns
from .floors import quiet_floor, sampled_step_floor, scale_of_small, spectral_floor


class Finding(IntEnum):
    NOISE = 0
    SIGNAL = 1  # It keeps time or sits on levels.
    SPIKES = 2  # Tall and narrow: only the user can tell.
    ALL = 3  # Most of the signal, and far more than its least noise.


SPIKES_REMOVED = (
    "tall narrow events were removed as spikes, with up to {share:.0%} of the variance. If they "
    "are signal, "
)
ALL_REMOVED = (
    "up to {share:.0%} of the variance was removed, far more than the quietest part shows as "
    "noise. If it is signal, "
)

# Removed energy, over the floor's. Under the first, patterns are not looked for.
_SUSPECT, _SUSPECT_SPIKES, _SUSPECT_ALL = 3.0, 5.0, 20.0
# A quick look has a rougher floor, and skips the spectrum unless this share was removed.
_SUSPECT_IF_QUICK, _SHARE_IF_QUICK = 5.0, 0.3
_SHORTEST_CHECKED = 24
# An event counts only if it is this share of the kept feature that it sits on.
_LEAST_SHARE_OF_FEATURE = 0.1
_MOST_EXACT_LEVELS = 4
_CODE_SIGMAS = 5


class Verdicts(NamedTuple):
    findings: Ints
    shares: Floats  # Of each row's variance that was removed.
    floors: Floats  # The most noise that a row with a finding can have.
    codes: Bools  # By sample. They are faults even if the rest is signal.


def _codes(signal: Floats, removed: Floats, floor: float) -> Bools:
    """Removed samples that repeat one exact value, where real pulses would carry noise."""
    is_tall = np.abs(removed) > _CODE_SIGMAS * max(floor, float(centred_mad(removed)))
    values, counts = np.unique(signal[is_tall], return_counts=True)
    if not floor or not (counts > 1).any():
        return np.zeros(len(signal), dtype=bool)
    gaps = np.diff(values, prepend=-np.inf, append=np.inf)
    is_alone = np.minimum(gaps[1:], gaps[:-1]) > _CODE_SIGMAS * floor
    return is_tall & np.isin(
        signal, values[(counts > 1) & (is_alone | (counts > 0.8 * counts.sum()))]
    )


def _judge_noiseless(signal: Floats, removed: Floats) -> Finding:
    """A few exact levels may be rounding or rare counts, unless they keep time or hold."""
    lengths = run_lengths(signal)
    inner = lengths[lengths[0] : len(signal) - lengths[-1]]
    is_held = len(inner) > 0 and inner.min() > 1 and np.sum(1 / inner) >= 8
    return Finding.SIGNAL if is_held or patterns.repeating_lag(removed) else Finding.NOISE


def _floor_if_signal(
    signal: Floats, removed: Floats, floors: tuple[float, float]
) -> float | None:
    """The noise scale under any pattern in this stretch."""
    by_steps, lowest = floors
    if lag := patterns.repeating_lag(removed):
        by_lag = scale_of_small((signal[lag:] - signal[:-lag])[None])[0]
        return min(lowest, by_lag or lowest)
    energies = removed**2
    if energies.mean() < _SUSPECT * by_steps**2:
        return None
    if energies[patterns.held_samples(signal, by_steps)].sum() > energies.sum() / 2:
        return by_steps
    return by_steps if patterns.switches_between_levels(signal, by_steps) else None


def _in_noise_scales(signal: Floats, removed: Floats, least: float) -> Floats:
    fit, scale = signal - removed, max(float(centred_mad(removed)), least)
    feature = maximum_filter1d(fit, 5) - minimum_filter1d(fit, 5)
    departures = np.where(np.abs(removed) > _LEAST_SHARE_OF_FEATURE * feature, removed, 0)
    if step := count_step(signal):
        return departures / np.maximum(
            scale, np.sqrt(step * ((fit - signal.min()).clip(0) + step))
        )
    return departures / scale


def _judge(signal: Floats, removed: Floats, lowest: float) -> tuple[Finding, float, Bools]:
    by_steps, step = float(scale_of_small(np.diff(signal)[None])[0]), lattice_step(signal)
    if not by_steps:
        if len(np.unique(signal)) <= _MOST_EXACT_LEVELS:
            return _judge_noiseless(signal, removed), 0.0, np.zeros(len(signal), dtype=bool)
        # Readings are repeated or rounded, so the steps that are not zero show the noise.
        steps = np.diff(signal)
        by_steps = (
            float(scale_of_small(steps[None, steps != 0])[0]) * np.mean(steps != 0) ** 0.5
        )
        lowest = by_steps
    least = max(step / np.sqrt(12), 1e-12 * np.ptp(signal))
    by_steps = max(by_steps, least)
    lowest = max(min(lowest, by_steps), least)
    codes = _codes(signal, removed, by_steps)
    removed = np.where(codes, 0, removed - median(removed))
    signal = np.where(codes, median(signal[~codes]), signal)
    if (energy := np.mean(removed**2)) < _SUSPECT * lowest**2:
        return Finding.NOISE, lowest, codes

    stretch = patterns.loudest_stretch(removed, lowest)
    is_part = 2 * _SHORTEST_CHECKED <= stretch.stop - stretch.start < 0.8 * len(signal)
    for part in (slice(None), stretch)[: 1 + is_part]:
        if (
            floor := _floor_if_signal(signal[part], removed[part], (by_steps, lowest))
        ) is not None:
            return Finding.SIGNAL, max(floor, least), codes

    departures = _in_noise_scales(signal, removed, by_steps)
    events, kept = patterns.find_events(np.abs(departures)), np.var(signal - removed)
    in_events = np.mean(departures**2)
    if in_events > _SUSPECT and patterns.are_regular(np.abs(departures), events):
        return Finding.SIGNAL, by_steps, codes
    nothing_is_left = kept < 0.3 * max(float(centred_mad(removed)), by_steps) ** 2
    if in_events > _SUSPECT_SPIKES and (
        patterns.stand_apart(departures, events, 2 if len(signal) <= 256 else 4)
        or (
            nothing_is_left
            and (in_events > _SUSPECT_ALL or patterns.stand_apart(departures, events, 1, 0.1))
        )
    ):
        return Finding.SPIKES, by_steps, codes
    dense = np.mean(running_median(removed[None] ** 2, 9)) / 0.6745**2
    is_all = min(dense, energy) > max(_SUSPECT_ALL * lowest**2, kept)
    return Finding.ALL if is_all else Finding.NOISE, lowest, codes


def check(signals: Floats, removed: Floats, *, quick: bool = False) -> Verdicts:
    """Most rows are cleared at once, since what they lost is no more than their least noise."""
    n_rows, n_times = signals.shape
    verdicts = Verdicts(
        np.zeros(n_rows, int), *np.zeros((2, n_rows)), np.zeros(signals.shape, bool)
    )
    if n_times < _SHORTEST_CHECKED:
        return verdicts
    energies, totals = (np.einsum("ij,ij->i", a, a) / n_times for a in (removed, signals))
    variances = totals - signals.mean(axis=1) ** 2
    floors = sampled_step_floor(signals)
    rows = np.flatnonzero(energies > (_SHARE_IF_QUICK * variances if quick else 0))
    if len(rows):
        others = np.minimum(spectral_floor(signals[rows]), quiet_floor(signals[rows]))
        floors[rows] = np.minimum(floors[rows], others)
    is_suspect = energies > (_SUSPECT_IF_QUICK if quick else _SUSPECT) * floors**2
    for row in np.flatnonzero(is_suspect & (energies > 1e-12 * variances)):
        finding, floor, codes = _judge(signals[row], removed[row], floors[row])
        verdicts.findings[row], verdicts.floors[row], verdicts.codes[row] = (
            finding,
            floor,
            codes,
        )
        verdicts.shares[row] = min(energies[row] / variances[row], 1)
    return verdicts
