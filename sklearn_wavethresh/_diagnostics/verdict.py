"""Decide for each row whether what a method removed could be noise.

`check_residuals` clears every row that lost little more than its noise floor. `_judge` tests
each of the others, in this order:

1. Is what was removed periodic, or does the signal switch between a few values? That is signal.
2. Were tall, narrow events removed? Regular ones are signal, and others may be.
3. Was far more removed than the floor explains?

A floor is an estimate of the noise's standard deviation that signal can only inflate, so the
lowest is the best. `by_steps` and `by_bends` are the floors from first and second differences.
The limits below were set on simulated noise, to keep false alarms rare.
"""

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Bools, Floats, Ints, median
from .._numerics.despiking import running_median
from .._numerics.glitches import run_lengths
from .._numerics.noise import centred_mad, mad
from . import patterns
from .floors import (
    difference_floor,
    quiet_floor,
    sampled_step_floor,
    scale_of_small,
    spectral_floor,
    step_floors,
)
from .messages import SHORTEST_CHECKED, Diagnostic
from .spikes import CHANCE_IF_LONE, NOTHING_LEFT, in_noise_scales, is_nothing_left

# A row is judged if what it lost has over this many times the energy of its floor.
_SUSPECT = 3.0
# At this many times, the loss of spikes is worth a warning.
_SUSPECT_SPIKES = 5.0
# At this many times, any loss is.
_SUSPECT_ALL = 20.0
# A quick test has a rougher floor, so it needs a wider margin than `_SUSPECT`.
_SUSPECT_IF_QUICK = 5.0
# A quick test computes the other floors only if this share of the variance was removed.
_SHARE_IF_QUICK = 0.3
# A noiseless signal with no more values than this may be digital.
_MOST_EXACT_LEVELS = 4
# Gaps longer than this are cut out, since their made-up values would lower the floor.
_LONGEST_FILL = 16

# Shorter rows are often suspect by chance, so they are screened together before any is judged.
_LONGEST_SCREENED = 96


class Verdicts(NamedTuple):
    diagnostics: Ints
    shares: Floats  # Of each row's variance that was removed.
    floors: Floats  # The lowest floor of each row that was judged.


def _judge_noiseless(signal: Floats, removed: Floats) -> Diagnostic:
    """Judge a signal that takes a few exact values, which may be rounding or rare counts.

    It is digital if what was removed is periodic, or if it has many runs and each lasts two
    samples or more. Cross-validation would otherwise erase a clock signal.
    """
    lengths = run_lengths(signal)
    inner = lengths[lengths[0] : len(signal) - lengths[-1]]
    n_runs = np.sum(1 / inner)
    is_held = n_runs >= 8 and inner.min() > 1
    return (
        Diagnostic.SIGNAL_REMOVED
        if is_held or patterns.repeating_lag(removed)
        else Diagnostic.NONE
    )


def _floor_if_signal(
    signal: Floats, removed: Floats, floors: tuple[float, float]
) -> float | None:
    """Return the noise scale under a periodic or switching pattern, or None without one."""
    by_steps, lowest = floors
    if lag := patterns.repeating_lag(removed):
        by_lag = scale_of_small((signal[lag:] - signal[:-lag])[None])[0]
        return min(lowest, by_lag or lowest)
    if np.mean(removed**2) < _SUSPECT * by_steps**2:
        return None
    return by_steps if patterns.switches_between_levels(signal, by_steps) else None


def _judge_events(
    signal: Floats, removed: Floats, by_steps: float, by_bends: float
) -> Diagnostic:
    """Decide whether the narrow events that were removed are signal, may be, or are noise."""
    departures, fit = in_noise_scales(signal, removed, by_steps, by_bends), signal - removed
    events, energy = patterns.find_events(np.abs(departures)), np.mean(departures**2)
    if energy < _SUSPECT:
        return Diagnostic.NONE
    matters = np.mean(removed**2) > min(
        _SUSPECT_SPIKES * float(centred_mad(removed)) ** 2, fit.var()
    )
    if (matters or energy > _SUSPECT_ALL) and patterns.are_regular(np.abs(departures), events):
        return Diagnostic.SIGNAL_REMOVED
    is_lone = patterns.stand_apart(departures, events, 1, CHANCE_IF_LONE)
    tallest = int(np.abs(departures).argmax())
    resembles_kept_jumps = is_lone and patterns.has_like_jumps(fit, abs(removed[tallest]))
    if resembles_kept_jumps and patterns.is_on_a_level(signal, fit, tallest, by_steps):
        return Diagnostic.SIGNAL_REMOVED
    is_doubtful = (
        resembles_kept_jumps
        or patterns.stand_apart(departures, events, patterns.fewest_to_doubt(len(signal)))
        or (is_nothing_left(signal, fit, by_steps) and (is_lone or energy > _SUSPECT_ALL))
    )
    return (
        Diagnostic.SPIKES_REMOVED
        if is_doubtful and energy > _SUSPECT_SPIKES
        else Diagnostic.NONE
    )


def _may_be_flagged(signals: Floats, removed: Floats, lowest: Floats) -> Bools:
    """Return the rows that meet the least that some test in `_judge` needs."""
    by_steps, removed = scale_of_small(np.diff(signals)), removed - median(removed)[:, None]
    by_bends, fits = np.minimum(difference_floor(signals, 2), by_steps), signals - removed
    lowest, energies = np.minimum(lowest, by_steps), np.mean(removed**2, axis=1)
    found = (by_bends == 0) | patterns.may_repeat_or_switch(signals, removed, by_steps)
    is_tall = np.abs(removed) > patterns.TALL_EVENT * by_bends[:, None]
    heights = np.abs(removed).min(axis=1, where=is_tall, initial=np.inf, keepdims=True)
    found |= (is_tall.sum(axis=1) > 1) | patterns.has_like_jumps(fits, heights)
    found |= fits.var(axis=1) < NOTHING_LEFT * np.maximum(mad(removed), by_steps) ** 2
    return found | (energies > _SUSPECT_ALL * lowest**2)


def _judge(signal: Floats, removed: Floats, lowest: float) -> tuple[Diagnostic, float]:
    """Return one row's diagnostic, and its lowest floor."""
    by_steps, by_bends, rounding = step_floors(signal)
    if not scale_of_small(np.diff(signal)[None])[0]:
        if len(np.unique(signal)) <= _MOST_EXACT_LEVELS:
            return _judge_noiseless(signal, removed), 0.0
        lowest = by_steps
    lowest = max(min(lowest, by_steps), rounding)
    removed = removed - median(removed)
    if (energy := np.mean(removed**2)) < _SUSPECT * lowest**2:
        return Diagnostic.NONE, lowest

    stretch = patterns.loudest_stretch(removed, lowest)
    is_part = 2 * SHORTEST_CHECKED <= stretch.stop - stretch.start < 0.8 * len(signal)
    for part in (slice(None), stretch)[: 1 + is_part]:
        if (
            floor := _floor_if_signal(signal[part], removed[part], (by_steps, lowest))
        ) is not None:
            return Diagnostic.SIGNAL_REMOVED, max(floor, rounding)

    if patterns.is_repeated_noise(signal, by_steps):
        return Diagnostic.NONE, lowest
    if diagnostic := _judge_events(signal, removed, by_steps, by_bends):
        return diagnostic, max(by_bends, lowest)
    # A fit that smears an outlier leaves a broad residual where the signal itself is calm. So
    # the loss is capped by the signal's own variation about a median over a sixth of the row.
    # A short running median of it then ignores isolated outliers.
    detrended = signal - running_median(signal[None], 2 * (len(signal) // 12) + 9)[0]
    broad_loss = (
        np.mean(running_median(np.minimum(removed**2, 2 * detrended**2)[None], 9)) / 0.6745**2
    )
    is_too_much = min(broad_loss, float(energy)) > max(
        _SUSPECT_ALL * lowest**2, float(np.var(signal - removed))
    )
    return Diagnostic.TOO_MUCH_REMOVED if is_too_much else Diagnostic.NONE, lowest


def _lost_one_outlier(signal: Floats, removed: Floats, floor: float) -> bool:
    """Whether one outlier explains the loss. This saves judging many heavy-tailed rows."""
    tallest, fit = float(np.abs(removed).max()), signal - removed
    rest = (removed @ removed - tallest**2) / len(signal)
    is_plain = bool(rest < _SUSPECT * floor**2 < fit.var())
    return is_plain and not patterns.has_like_jumps(fit, tallest)


def check_residuals(
    signals: Floats,
    removed: Floats,
    unseen: Bools | None = None,
    *,
    quick: bool = False,
) -> Verdicts:
    """Return a diagnostic for each row, given what was `removed` from it.

    `unseen` samples were missing or faulty, and hold made-up values. `quick` trades some
    sensitivity for speed.
    """
    n_rows, n_times = signals.shape
    verdicts = Verdicts(np.zeros(n_rows, int), np.zeros(n_rows), np.zeros(n_rows))
    if n_times < SHORTEST_CHECKED:
        return verdicts
    if unseen is not None:
        removed = np.where(unseen, 0, removed)
    energies, totals = (np.einsum("ij,ij->i", a, a) / n_times for a in (removed, signals))
    variances = totals - signals.mean(axis=1) ** 2
    floors = sampled_step_floor(signals)
    needs_floors = energies > (_SHARE_IF_QUICK * variances if quick else 0)
    rows = np.flatnonzero(needs_floors)
    if len(rows):
        others = np.minimum(spectral_floor(signals[rows]), quiet_floor(signals[rows]))
        floors[rows] = np.minimum(floors[rows], others)
    is_suspect = (
        energies > np.where(needs_floors & (not quick), _SUSPECT, _SUSPECT_IF_QUICK) * floors**2
    )
    rows = np.flatnonzero(is_suspect & (energies > 1e-12 * variances))
    if quick and len(rows) and n_times <= _LONGEST_SCREENED and unseen is None:
        rows = rows[_may_be_flagged(signals[rows], removed[rows], floors[rows])]
    for row in rows:
        real, floor = np.ones(n_times, dtype=bool), floors[row]
        if quick and _lost_one_outlier(signals[row], removed[row], floor):
            continue
        if unseen is not None and unseen[row].any():
            if n_times - unseen[row].sum() < SHORTEST_CHECKED:
                continue
            real = ~unseen[row] | (run_lengths(unseen[row]) <= _LONGEST_FILL)
            floor = floor if real.all() else np.inf
        verdict = _judge(signals[row, real], removed[row, real], floor)
        verdicts.diagnostics[row], verdicts.floors[row] = verdict
        verdicts.shares[row] = energies[row] / max(variances[row], energies[row])
    return verdicts
