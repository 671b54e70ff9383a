"""Find gross faults in one signal by plain rules: fill values and error codes."""

from itertools import product

import numpy as np

from .arrays import Bools, Floats, Ints, median
from .noise import typical_steps

# A run of one value that is longer than this is a state of the signal, not a passing fault.
LONGEST_CODE = 16
# In typical steps. A jump this large is far beyond any noise's bulk.
GROSS = 25
_FILL_VALUE_IN_RANGES, _DROWNING = 1e6, 1e10
_MOST_CODES = 4


def runs(values: Floats | Bools) -> tuple[Ints, Ints]:
    """The start and the length of each run of equal values."""
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    return starts, np.diff(starts, append=len(values))


def run_lengths(values: Floats | Bools) -> Ints:
    """The length of the run that each sample is in."""
    lengths = runs(values)[1]
    return lengths.repeat(lengths)


def yardstick(signal: Floats) -> float:
    """The yardstick for jumps: the typical step, or infinity if there are under four steps."""
    has_steps = np.count_nonzero(np.diff(signal)) > 3
    return float(typical_steps(signal[None])[0]) if has_steps else np.inf


def may_have_glitches(signals: Floats, gross: float) -> Bools:
    """A quick test of many rows, which passes over those with no gross jump."""
    steps = np.abs(np.diff(signals, axis=1))
    largest = steps.max(axis=1)
    # Dense codes make most steps large. The largest then repeats, or nearly so.
    n_largest = (steps > 0.8 * largest[:, None]).sum(axis=1)
    return (largest > gross * median(steps, overwrite=True)) | (
        n_largest > max(steps.shape[1] / 8, 3)
    )


def _out_of_all_proportion(signal: Floats) -> Bools:
    """Samples so far from a noisy majority that arithmetic on both would drown it."""
    distances = np.abs(signal - median(signal))
    upper = np.sort(distances)[len(signal) // 2 :]
    leaps = np.flatnonzero((upper[1:] > _DROWNING * upper[:-1]) & (upper[:-1] > 0))
    found = distances > (upper[leaps[0]] if len(leaps) else np.inf)
    if found.any():
        # The tails of a noiseless peak leap like this too, but they do not jitter.
        steps = np.sign(np.diff(signal[~found]))
        found &= np.mean(steps[1:] * steps[:-1] < 0) > 0.25
    return found


def fill_values(signal: Floats) -> Bools:
    """Samples that share an extreme value, a million times the rest's range away."""
    found = _out_of_all_proportion(signal)
    for _ in range(_MOST_CODES):
        rest = signal[~found]
        ends = np.array([rest.min(), rest.max()])
        inner = rest[(rest > ends[0]) & (rest < ends[1])]
        if len(inner) < 4 or not (span := np.ptp(inner)):
            break
        is_far = np.abs(ends - inner[0]) > _FILL_VALUE_IN_RANGES * span
        if not is_far.any():
            break
        found |= np.isin(signal, ends[is_far])
    return found


def repeated_extremes(signal: Floats) -> Bools:
    """The highest or lowest value, where it recurs and the other samples keep far from it."""
    found = np.zeros(len(signal), dtype=bool)
    for _ in range(_MOST_CODES):
        before = found.sum()
        for extreme in (np.min, np.max):
            is_code = signal == (code := extreme(signal[~found]))
            rest = signal[~(found | is_code)]
            if is_code.sum() < 3 or len(rest) < 0.35 * len(signal):
                continue
            distance = np.abs(rest - code).min() / yardstick(rest)
            # Where ties are common, a real plateau repeats its value too.
            if distance > GROSS * (1 if np.mean(rest[1:] == rest[:-1]) < 0.5 else 20):
                found |= is_code
        if found.sum() == before:
            break
    return found


def _is_in_decay(heights: Floats, noise: Floats) -> Bools:
    """Whether the middle of each window is the first or second term of a geometric decay."""
    middle, found = heights.shape[1] // 2, np.zeros(len(heights), dtype=bool)
    for way, start in product((-1, 1), (0, -1)):
        first, second, third = (heights[:, middle + way * (start + k)] for k in range(3))
        ratio = second / np.maximum(first, noise)
        found |= (ratio > 0.15) & (ratio < 0.7) & (np.abs(third - ratio * second) < 4 * noise)
    return found


def _shoulderless_jumps(signal: Floats) -> Bools:
    """One or two samples, or a run of one value, that leap away and straight back."""
    found, typical = np.zeros(len(signal), dtype=bool), yardstick(signal)
    starts, lengths = runs(signal)
    steps = np.abs(np.diff(signal[starts]))
    leaps = np.flatnonzero(steps > GROSS * typical)
    if not len(leaps):
        return found
    # Work on runs, so that a code counts once however long it lasts.
    values, margin = np.pad(signal[starts], 10, "reflect"), 10
    places = np.union1d(leaps, leaps + 1)
    windows = values[places[:, None] + np.arange(2 * margin + 1)]
    departures = windows - median(windows)[:, None]
    activity = np.maximum(np.sort(np.abs(np.diff(windows)), axis=1)[:, 8], typical)
    height = np.abs(departures[:, margin])
    toward = departures * np.sign(departures[:, margin, None])
    is_raised = toward > np.maximum(0.04 * height, 6 * activity)[:, None]
    # The mirror image beyond an end is no neighbour.
    neighbours = places[:, None] + np.arange(-margin, margin + 1)
    is_raised &= (neighbours >= 0) & (neighbours < len(starts))
    before, after = (is_raised[:, margin + way :: way].cumprod(axis=1) for way in (-1, 1))
    width = 1 + before.sum(axis=1) + after.sum(axis=1)
    is_short = lengths[places] <= (LONGEST_CODE if len(starts) > 0.8 * len(signal) else 2)
    # In a signal that often jumps, such as a scan of an image, one more jump proves little.
    busy = min(6 * np.quantile(steps, 0.93), 4 * GROSS * typical)
    is_lone = (width <= 2) & is_short & ~_is_in_decay(toward, activity)
    found_runs = np.zeros(len(starts), dtype=bool)
    found_runs[places] = is_lone & (height > np.maximum(GROSS * activity, busy))
    return found_runs.repeat(lengths)


def error_codes(signal: Floats) -> Bools:
    """Gross faults with no shoulders, however they are spaced."""
    found = repeated_extremes(signal)
    found[~found] = _shoulderless_jumps(signal[~found])
    return found
