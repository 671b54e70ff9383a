"""Sort the spikes that a denoiser removed into events, which may be signal, and outliers.

The tests are those of `_numerics.events`. This module measures the spikes for them, in a way
that holds for counts, for noise that is filtered or changes its level, and for a fit that has
smeared its events. `by_steps` and `by_bends` are the noise floors of `floors.step_floors`.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from .._numerics.arrays import Bools, Floats, median
from .._numerics.despiking import running_median
from .._numerics.events import TAIL, TALL, has_many_of_one_sign, may_be_signal
from .._numerics.glitches import GROSS_STEP
from .._numerics.noise import centred_mad, count_step, median_abs_step
from . import patterns
from .floors import difference_floor, step_floors

# An event under this share of the kept feature that it sits on is only the error of the fit.
_LEAST_SHARE_OF_FEATURE = 0.1
# The smallest event makes a second difference of about this many floors.
_LEAST_BEND = 5.5
# A stretch of this many samples is busy, and has no events,
_BUSY = 21
# if its median step is over this many floors.
_BUSY_SIGMAS = 1.5
# A result with under this share of the noise's variance has been flattened.
NOTHING_LEFT = 0.3
# A running median this wide keeps half of that share from pure noise.
_BESIDE_SPIKES = 9
# One tall event is enough at this significance, where there is other evidence.
CHANCE_IF_LONE = 0.06
# Spikes are sorted only if they have this many times the noise's energy. Most rows stop here.
_COSTLY = 2
# It takes so many tall spikes to make a signal.
_FEWEST = 3
# Cauchy noise now and then gives a few tall spikes one sign, but seldom so many.
_SEVERAL = 5
# From then on, their heights need only show this much.
_CHANCE_IF_ONE_SIDED = 0.3
# Spikes at a smaller share of the samples than this are glitches, even in a level signal.
_RARE = 0.003
# A step is a jump if it exceeds the median of the steps around it by this share of itself.
_ABRUPT = 0.7
# A pulse is at most this many times the sum of the two largest jumps, so one jump counts less.
_REACH = 1.1
# Spikes are taken for pulses if this share of the tall ones could be,
_MOSTLY = 0.6
# and if the noise's tail has under this chance of making them,
_CHANCE_OF_PULSES = 0.02
# or they are this many times as tall as any lower spike.
_GAP = 3
# Events have one sign if the mean of their signs is over this.
_ONE_SIDED = 0.6
# An outlier among many events has no rival within so many samples.
_NEAR = 8
# A fit may smear an event over so many samples, which go back with it.
_SMEARED = 7
# Fewer samples than this may seem level only because the signal turns there.
_LEVEL = 12


class SortedSpikes(NamedTuple):
    kept: Bools  # The samples that must not be taken for outliers.
    are_many: bool  # If so, the events misled the fit along the whole row.


def in_noise_scales(
    signal: Floats, removed: Floats, by_steps: float, by_bends: float
) -> Floats:
    """Return what was removed, in floors, where it is abrupt and not a ripple on a peak."""
    fit, steps = signal - removed, np.abs(np.diff(signal, prepend=signal[0], append=signal[-1]))
    feature = maximum_filter1d(fit, 5) - minimum_filter1d(fit, 5)
    sizes = np.where(np.abs(removed) > _LEAST_SHARE_OF_FEATURE * feature, np.abs(removed), 0)
    # A fit that smears its events leaves a broad residual, so each event is also measured by
    # the signal's own step, less a fifth for the noise in that step.
    abrupt = np.minimum(sizes, np.maximum(steps[1:], steps[:-1]) / 1.2) / by_steps
    departures = np.maximum(sizes / max(float(centred_mad(removed)), by_bends), abrupt)
    # Thresholds leave ripples around what they remove, where the signal itself has no bend.
    bends = maximum_filter1d(np.abs(np.pad(np.diff(signal, 2), 1, "edge")), 3)
    departures = np.where(bends > _LEAST_BEND * by_bends, departures, departures.clip(max=1))
    # In a stretch where every step is large, none is an event.
    departures /= np.maximum(
        running_median(steps[None, 1:], _BUSY)[0] / (_BUSY_SIGMAS * by_steps), 1
    )
    if step := count_step(signal):
        # Counts are measured in the Poisson standard deviation at the fitted level.
        departures = np.minimum(
            departures, sizes / np.sqrt(step * ((fit - signal.min()).clip(0) + step))
        )
    return np.copysign(departures, removed)


def is_nothing_left(signal: Floats, fit: Floats, by_steps: float) -> bool:
    """Whether the signal is level but for its spikes."""
    # Thresholds that stop the spikes may flatten a signal that is there.
    rest = max(fit.var(), running_median(signal[None], _BESIDE_SPIKES).var())
    return bool(rest < NOTHING_LEFT * max(float(centred_mad(signal - fit)), by_steps) ** 2)


def _least_floor(signal: Floats) -> float:
    """A fast signal inflates the floors from low differences, and would then seem level."""
    _, by_bends, rounding = step_floors(signal)
    return max(min(by_bends, float(difference_floor(signal[None], 4)[0])), rounding)


def _moving_ends(signal: Floats, first: float, last: float) -> Bools:
    """Mark each end that has a spike, of the given height, and whose neighbours are moving."""
    spikes = np.r_[first, np.zeros(len(signal) - 2), last][None]
    if not spikes.any():
        return np.zeros(len(signal), dtype=bool)
    sigma = _least_floor(signal)
    return may_be_signal(spikes / sigma, (signal - spikes) / sigma)[0]


def wild_ends(signal: Floats) -> Bools:
    """Mark a first or last reading that leaps from level neighbours, as no other sample does.

    The trained model sees only one side of such a reading, and often keeps it.
    """
    leaps, rival = np.zeros(len(signal)), np.abs(np.diff(signal[1:-1])).max()
    least = max(GROSS_STEP * median_abs_step(signal), _GAP * rival)
    for end, near in ((0, signal[1:][:_LEVEL]), (-1, signal[-2::-1][:_LEVEL])):
        if abs(leap := signal[end] - near[0]) > least and np.ptp(near) < TALL * _least_floor(
            signal
        ):
            leaps[end] = leap
    return (leaps != 0) & ~_moving_ends(signal, *leaps[[0, -1]])


def _are_many(spikes: Floats, departures: Floats, is_level: bool) -> bool:
    """Whether the spikes are the signal by their number, and not the tail of heavy noise."""
    n_tall = np.count_nonzero(np.abs(spikes) > TALL)
    if has_many_of_one_sign(spikes[None]):
        chance = _CHANCE_IF_ONE_SIDED if n_tall >= _SEVERAL else CHANCE_IF_LONE
    elif is_level and n_tall >= max(_SEVERAL, _RARE * len(spikes)):
        # Nothing else was recorded, so fewer will do. They may be echoes, of either sign.
        chance = CHANCE_IF_LONE
    else:
        return False
    return patterns.stand_apart(departures, np.flatnonzero(spikes), _FEWEST, chance)


def _like_the_jumps(spikes: Floats, fit: Floats) -> Bools:
    """Mark the spikes that may be short pulses of a signal that switches."""
    # A steep slope, such as the flank of a spectral peak, does not count as a jump.
    steps, sizes = np.diff(fit, prepend=fit[0]), np.abs(spikes)
    jumps = steps - running_median(steps[None], 5)[0]
    jumps *= np.abs(jumps) > _ABRUPT * np.abs(steps)
    found = may_be_signal(spikes[None], jumps.cumsum()[None])[0] & (sizes > TALL)
    found &= sizes < _REACH * np.sort(np.abs(jumps))[-2:].sum()
    # If most of the tall spikes are glitches, so are the others.
    if not found.any() or found.sum() < _MOSTLY * np.count_nonzero(sizes > TALL):
        return np.zeros(len(spikes), dtype=bool)
    is_lower = (sizes > 0) & (sizes < sizes[found].min())
    return found & (
        sizes[found].min() > _GAP * sizes[is_lower].max(initial=TAIL)
        or patterns.stand_apart(spikes, np.flatnonzero(found | is_lower), 1, _CHANCE_OF_PULSES)
    )


def _against_the_rest(spikes: Floats, removed: Floats) -> Bools:
    """Mark the lone spikes that point away from a row's many events, if those have one sign."""
    found, signs = np.zeros(len(spikes), dtype=bool), np.sign(spikes[np.abs(spikes) > TALL])
    if abs(signs.sum()) <= _ONE_SIDED * len(signs):
        return found
    depths = -np.sign(signs.sum()) * removed
    for place in np.flatnonzero((np.abs(spikes) > TAIL) & (depths > 0)):
        near = slice(max(place - _NEAR, 0), place + _NEAR + 1)
        # Among dense events the fit may rise, so that the baseline itself seems to be spikes.
        is_deep = depths[near] > depths[place] / 2
        found[near] |= is_deep & (is_deep.sum() == 1)
    return found


def sort_spikes(signal: Floats, removed: Floats, mean_zero: bool = True) -> SortedSpikes:
    """Decide which of the spikes that were `removed` from one signal must go back.

    Without `mean_zero`, the user has said that many spikes of one sign are noise.
    """
    by_steps, by_bends, _ = step_floors(signal)
    removed = removed - median(removed)
    departures, fit = in_noise_scales(signal, removed, by_steps, by_bends), signal - removed
    sizes, sigma = np.abs(removed), max(float(centred_mad(removed)), by_bends)
    # In a short row, the loss of even a low end would double the error.
    is_tall = sizes > min(TALL, np.sqrt(len(signal))) * sigma
    # An end that two other spikes rival is only one more outlier.
    is_tall &= sizes > np.sort(sizes[1:-1])[-2]
    kept = _moving_ends(signal, *(removed * is_tall)[[0, -1]])
    if np.mean(departures**2) > _COSTLY and not patterns.is_repeated_noise(signal, by_steps):
        # Each event counts once, however wide it is.
        spikes, peaks = np.zeros(len(signal)), patterns.find_events(np.abs(departures))
        spikes[peaks] = departures[peaks]
        if mean_zero and _are_many(spikes, departures, is_nothing_left(signal, fit, by_steps)):
            return SortedSpikes(~_against_the_rest(spikes, removed), are_many=True)
        # A few events leave the fit sound, so its residual measures the noise.
        kept |= _like_the_jumps(spikes.clip(-sizes / sigma, sizes / sigma), fit / sigma)
    is_part = sizes <= maximum_filter1d(np.where(kept, sizes, -1), _SMEARED)
    return SortedSpikes(is_part, are_many=False)
