"""Tests for patterns that noise does not make: repetition, regular events and a few levels.

Each takes one signal, or what a denoiser removed from it. A `floor` is the noise's standard
deviation. An event is a local peak in what was removed.
"""

from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import bdtrc

from .._numerics.arrays import Bools, Floats, Ints, autocovariances

# It takes so many events to make a pattern.
_FEWEST_EVENTS = 4
# In a row of up to this length, even two tall outliers are more than noise would give.
_SHORT = 400
# Noise may pass for a pattern this often in each test.
_CHANCE = 0.002
# A repetition needs at least this autocorrelation,
_LEAST_CORRELATION = 0.5
# and this many standard errors of it.
_CORRELATION_SIGMAS = 5.5
# Intervals vary by these shares when they come from a clock, a machine or a heart.
_JITTERS = (0.0, 0.1, 0.25)
# Normal noise does not make a step of this many floors, which is five of its own scales.
_BIG_STEP = 5 * np.sqrt(2)
# A departure of this many floors is an event,
_EVENT = 3
# which normal noise makes at this share of its samples.
_BY_NORMAL_NOISE = 0.0027
# An event of this many floors is tall.
TALL_EVENT = 8
# If under this share of the events are tall, they may be only the tail of the noise.
_FEW = 0.25
# A digital signal has no more sizes of step than this,
_MOST_STEP_SIZES = 8
# and looks like noise only if it switches at this share of its samples.
_LEAST_SHARE_OF_SWITCHES = 0.25
# A sample-and-hold circuit repeats each noisy reading up to so many times.
_LONGEST_HELD = 16
# If over this share of the small steps differ from the last, they are noisy. White noise gives
# 0.88.
_LEAST_NOISY_RESTS = 0.7
# Of the events that noise makes, at most this over h are taller than h floors. Cauchy noise
# gives 3, and a 5% admixture of noise ten times as wide gives 4.2.
_TAIL = 5.5
# Noise makes one-sided or wide events more seldom still.
_LOPSIDED_TAIL = 3.5


def _correlations(values: Floats, longest: int) -> Floats:
    """Return the autocorrelation at each lag. A constant has none."""
    covariances = autocovariances(values - values.mean(), longest)
    return covariances / covariances[0] if covariances[0] > 0 else np.zeros(longest + 1)


def repeating_lag(removed: Floats) -> int:
    """The lag at which it most resembles itself, or 0 if that could be chance."""
    n_times = len(removed)
    # Limited like this, a few outliers cannot line up.
    limit = np.partition(np.abs(removed), -6)[-6]
    correlations = _correlations(removed.clip(-limit, limit), n_times // 3)
    # Filtered noise resembles itself nearby, which also leaves it fewer independent samples.
    first = max(int(np.argmax(correlations < 0.1)), 1)
    chance = np.sqrt((1 + 2 * np.sum(correlations[1:first] ** 2)) / n_times)
    start = 4 * first + 1
    if correlations[first] >= 0.1 or start >= len(correlations):
        return 0
    lag = start + int(correlations[start:].argmax())
    least = max(_LEAST_CORRELATION, min(_CORRELATION_SIGMAS * chance, 0.5 + 2 * chance))
    return lag if correlations[lag] > least else 0


def find_events(sizes: Floats) -> Ints:
    """The peaks of `sizes`, which are in noise scales."""
    places = np.flatnonzero((sizes > _EVENT) & (sizes == maximum_filter1d(sizes, 5)))
    return places[np.diff(places, prepend=-3) > 2]


def are_regular(sizes: Floats, events: Ints) -> bool:
    """Whether the tall events come at about one interval."""
    if len(events) < _FEWEST_EVENTS:
        return False
    heights = sizes[events]
    intervals = np.diff(events[heights > max(TALL_EVENT, np.sort(heights)[-3] / 8)])
    if len(intervals) < _FEWEST_EVENTS - 1:
        return False
    usual = np.sort(intervals)[len(intervals) // 2]
    # The tallest few of many events are what heavy tails make, so they must be surer.
    is_few = len(intervals) < _FEW * (len(events) - _BY_NORMAL_NOISE * len(sizes))
    for jitter in _JITTERS:
        tolerance = max(int(jitter * usual), 1)
        count = np.count_nonzero(np.abs(intervals - usual) <= tolerance)
        # Random intervals have about this density at their median, past the shortest possible.
        chance = min(0.4 * (2 * tolerance + 1) / max(usual - 3, 1), 1)
        if count >= 0.6 * len(intervals) and bdtrc(count - 2, len(intervals) - 1, chance) < (
            _CHANCE**2 if is_few else 2 * _CHANCE
        ):
            return True
    return False


def fewest_to_doubt(n_times: int) -> int:
    """A few outliers are expected to go, and fewer in a short row."""
    return 2 if n_times <= _SHORT else _FEWEST_EVENTS


def stand_apart(departures: Floats, events: Ints, fewest: int, chance: float = _CHANCE) -> bool:
    """Whether some events are too tall to be the tail of the others, however heavy that is."""
    heights = np.sort(np.abs(departures[events]))[::-1]
    tall = events[np.abs(departures[events]) > TALL_EVENT]
    if len(tall) < fewest:
        return False
    padded = np.abs(np.pad(departures, 2))
    shoulders = np.max([padded[tall + k] for k in (0, 1, 3, 4)], axis=0) / padded[tall + 2]
    is_lopsided = abs(np.sign(departures[tall]).mean()) > 0.8 or np.median(shoulders) > 0.35
    ranks = np.arange(fewest, len(tall) + 1)
    n_by_normal_noise = int(_BY_NORMAL_NOISE * len(departures))
    shares = (_LOPSIDED_TAIL if is_lopsided else _TAIL) / heights[ranks - 1]
    totals = np.maximum(len(events) - n_by_normal_noise, ranks)
    return bool(bdtrc(ranks - 1, totals, shares).min() < chance)


def is_repeated_noise(signal: Floats, floor: float) -> bool:
    """Whether it jumps every few samples, and has no further noise between."""
    steps = np.diff(signal)
    is_big = np.abs(steps) > _EVENT * floor
    is_noisy = np.abs(np.diff(steps[~is_big])) > 0.3 * floor
    is_seldom = is_big.sum() < max(len(steps) / _LONGEST_HELD, 2)
    if is_seldom or is_noisy.sum() > _LEAST_NOISY_RESTS * len(is_noisy):
        return False
    intervals = np.diff(np.flatnonzero(is_big))
    is_usual = (intervals > 1) & (np.abs(intervals - np.median(intervals)) <= 1)
    return bool(is_usual.mean() > 0.7)


def switches_between_levels(signal: Floats, floor: float) -> bool:
    """Whether many of its steps are big, and nearly all of those have one of a few sizes."""
    sizes = np.sort(np.abs(np.diff(signal)))
    big = sizes[sizes > _BIG_STEP * floor]
    if len(big) < max(_LEAST_SHARE_OF_SWITCHES * len(sizes), 2 * _FEWEST_EVENTS):
        return False
    groups = np.split(big, np.flatnonzero(np.diff(big) > _EVENT * floor) + 1)
    largest = sorted(groups, key=len)[-_MOST_STEP_SIZES:]
    n_tight = sum(len(g) for g in largest if len(g) > 3 and g.std() < 2.5 * floor)
    return n_tight > 0.85 * len(big)


def has_like_jumps(fit: Floats, height: Any) -> Any:
    """Whether what was kept often jumps about as far, within a sample. It takes rows too."""
    return np.count_nonzero(np.abs(np.diff(fit)) > 0.4 * height, axis=-1) >= _FEWEST_EVENTS


def is_on_a_level(signal: Floats, fit: Floats, place: int, floor: float) -> bool:
    """Whether a sample has a value that the fit often takes, or is a feature cut by an end."""
    is_level = np.abs(fit - signal[place]) < _EVENT * floor
    is_at_end = min(place, len(signal) - 1 - place) < 2
    is_in_range = abs(signal[place] - (fit.max() + fit.min()) / 2) < 0.55 * np.ptp(fit)
    return bool(is_level.sum() >= max(0.05 * len(signal), 6) or (is_at_end and is_in_range))


def loudest_stretch(removed: Floats, floor: float) -> slice:
    """The run of loud blocks that holds the most energy."""
    width = max(len(removed) // 16, 24)
    energies = np.minimum(removed**2, np.partition(removed**2, -6)[-6])
    local = uniform_filter1d(energies, width)
    is_loud = local > max(_EVENT * floor**2, 0.05 * local.max())
    edges = np.flatnonzero(np.diff(is_loud, prepend=False, append=False)).reshape(-1, 2)
    if not len(edges):
        return slice(0, len(removed))
    totals = np.r_[0, energies.cumsum()]
    return slice(*edges[np.argmax(totals[edges[:, 1]] - totals[edges[:, 0]])])


def may_repeat_or_switch(signals: Floats, removed: Floats, floors: Floats) -> Bools:
    """Test many rows for what `repeating_lag` and `switches_between_levels` need at least."""
    limits = np.partition(np.abs(removed), -6, axis=1)[:, -6, None]
    limited = removed.clip(-limits, limits)
    covariances = autocovariances(
        limited - limited.mean(axis=1, keepdims=True), removed.shape[1] // 3
    )
    repeats = covariances[:, 5:].max(axis=1) > _LEAST_CORRELATION * covariances[:, 0]
    n_big = np.count_nonzero(np.abs(np.diff(signals)) > _BIG_STEP * floors[:, None], axis=1)
    return repeats | (n_big >= 2 * _FEWEST_EVENTS)
