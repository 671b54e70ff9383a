"""Decide which samples not to trust. Every later stage treats them as missing.

Error codes, dropouts and gross outliers would distort the estimate of the noise, and so the
whole row. They are found by plain rules before the trained model sees the data.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, percentile_filter
from scipy.special import bdtrc

from .._diagnostics.messages import Diagnostic
from .._diagnostics.patterns import fewest_to_doubt
from .._diagnostics.spikes import sort_spikes, wild_ends
from .._diagnostics.verdict import check_residuals
from .._numerics import glitches
from .._numerics.arrays import Bools, Floats, Ints
from .._numerics.chunk import SHORTEST_SIGNAL
from .._numerics.despiking import running_median
from .._numerics.glitches import FLANK_SHARE, GROSS, GROSS_STEP, runs
from .._numerics.noise import median_abs_step
from .._numerics.spacing import usual_step
from .event_widths import baseline, event_widths
from .known_noise import real_parts

# A longer run of zeros may mean that the device was off, so it is kept.
_LONGEST_DROPOUT_TO_ZERO = 7
# So may a run of over this length, unless shorter ones show that the signal has dropouts.
_PLAIN_DROPOUT = 2
# Zeros that are commoner than this may be what the signal does.
_MOST_STRAY_ZEROS = 0.12
# Across a pause of over this many usual steps, the signal may really have jumped.
_LONG_STEP = 6
# In a shorter row, the few peaks of a season cannot show that they are periodic.
_SHORTEST = 64
# The baseline is a running median of this width.
_WIDTH = 17
# A sample this many typical steps from the baseline is an outlier.
_OUTLIER = 5
# Heavy tails make under this share of their outliers gross, and the model deals with those.
_LEAST_SHARE_GROSS = 0.3
# Past this share of the samples, wild readings are each other's neighbours by chance.
_DENSE = 0.03
# Unless this share of the events are lone samples, they are narrow peaks.
_MOSTLY_LONE = 0.65
# Readings are not taken for wild if chance would put them side by side less often than this.
_CHANCE = 0.001
# Nor are they if over this share of them have one height, to within the noise.
_MOSTLY_ALIKE = 0.5


@dataclass(frozen=True)
class BadSampleMasks:
    """Each mask has the shape of the rows."""

    removed: Bools  # Error codes and spikes, which the result replaces.
    kept: Bools  # Runs of a code that are too long to fill. They are returned as they were.
    still: Bools  # Stretches with no noise, which are returned as they were too.
    diagnostic: Ints  # For each row, why the user should look at it, or 0.
    removed_share: Floats  # For each row, the share of its variance that this is about.

    @classmethod
    def nothing(cls, shape: tuple[int, ...]) -> Self:
        removed, kept, still = np.zeros((3, *shape), dtype=bool)
        return cls(removed, kept, still, np.zeros(shape[0], dtype=int), np.zeros(shape[0]))

    @property
    def all(self) -> Bools:
        return self.removed | self.kept | self.still


def _in_order(times: Floats | None, shape: tuple[int, ...], rows: Bools) -> Iterator[Any]:
    """Each of these rows, and its columns in order of time."""
    for row in np.flatnonzero(rows):
        own = np.arange(shape[1]) if times is None else np.broadcast_to(times, shape)[row]
        yield row, np.argsort(own, kind="stable")


def _classify_readings(
    signal: Floats, widest: int | None, mean_zero: bool
) -> tuple[Bools, Bools, Bools, int, float]:
    """One signal's fields of `BadSampleMasks`."""
    codes, is_doubtful = glitches.fill_values(signal), False
    lengths, is_zero = glitches.run_lengths(signal), signal == 0
    if widest != 0:
        codes[~codes] = glitches.error_codes(signal[~codes])
        strays = np.zeros(len(signal), dtype=bool)
        strays[~codes | is_zero] = glitches.stray_zeros(signal[~codes | is_zero])
        strays &= lengths <= _LONGEST_DROPOUT_TO_ZERO
        is_doubtful = bool(strays.mean() > _MOST_STRAY_ZEROS)
        codes |= strays
    if widest is None:
        drops_out = (codes & is_zero & (lengths <= _PLAIN_DROPOUT)).any()
        most_zeros = _LONGEST_DROPOUT_TO_ZERO if drops_out else _PLAIN_DROPOUT
        is_long = lengths > np.where(is_zero, most_zeros, glitches.LONGEST_CODE)
    else:
        is_long = lengths > widest
    is_long |= is_zero & (is_doubtful and widest is None)
    still = np.zeros(len(signal), dtype=bool)
    still[~codes] = glitches.still_stretches(signal[~codes])
    wild, share, rest = np.zeros(len(signal), dtype=bool), 0.0, ~(codes | still)
    if widest is None and rest.sum() >= SHORTEST_SIGNAL:
        wild[rest] = wild_ends(signal[rest])
        rest &= ~wild
        wild[rest], share = wild_readings(signal[rest], mean_zero)
    diagnostic = Diagnostic.SPIKES_REMOVED if share else Diagnostic.NONE
    if widest is None and is_doubtful:
        diagnostic = Diagnostic.MANY_ZEROS
    return codes & ~is_long | wild, codes & is_long, still, diagnostic, share


def find_bad_readings(
    values: NDArray[Any], times: Floats | None, widest: int | None, mean_zero: bool = True
) -> BadSampleMasks:
    """Fill values, codes, stray zeros, wild readings and still stretches. NaN is missing."""
    bad = BadSampleMasks.nothing(values.shape)
    for part in real_parts(values) if values.shape[1] >= SHORTEST_SIGNAL else ():
        suspects = glitches.may_have_glitches(part)
        for row, columns in _in_order(times, values.shape, suspects):
            columns = columns[~np.isnan(values[row, columns])]
            if len(columns) >= SHORTEST_SIGNAL and np.ptp(signal := part[row, columns]):
                removed, kept, still, diagnostic, share = _classify_readings(
                    signal, widest, mean_zero
                )
                bad.removed[row, columns] |= removed
                bad.kept[row, columns] |= kept
                bad.still[row, columns] |= still
                if diagnostic:
                    bad.diagnostic[row], bad.removed_share[row] = diagnostic, share
    return bad


def _in_whole_sessions(events: Bools, times: Floats) -> Bools:
    """Find the events that make up all of a recording session. These may be real levels."""
    sessions = np.r_[0, (np.diff(times) > _LONG_STEP * usual_step(times)).cumsum()]
    return (np.bincount(sessions, ~events) == 0)[sessions]


def add_spikes(
    bad: BadSampleMasks, values: NDArray[Any], times: Floats | None, widest: int
) -> None:
    """Add the events of up to that width. NaN is missing, or already marked as bad."""
    has_enough = (~np.isnan(values)).sum(axis=1) >= SHORTEST_SIGNAL
    for row, columns in _in_order(times, values.shape, has_enough):
        for signal in real_parts(values[row, columns]):
            widths = event_widths(signal, widest)
            events = (widths > 0) & (widths <= widest)
            if times is not None:
                events &= ~_in_whole_sessions(
                    events, np.broadcast_to(times, values.shape)[row, columns]
                )
            bad.removed[row, columns] |= events


def _are_independent(heights: Floats, is_raised: Bools) -> bool:
    """Whether the raised samples are unrelated in place and height, as faults are.

    A pulse or a ringing raises neighbours together. A digital line repeats a few heights.
    `heights` are in typical steps.
    """
    count, n_pairs = is_raised.sum(), np.count_nonzero(is_raised[1:] & is_raised[:-1])
    # One pair is forgiven, since a fault may last two samples.
    if n_pairs > 1 and bdtrc(n_pairs - 2, count, is_raised.mean()) < _CHANCE:
        return False
    ordered = np.sort(heights[is_raised & (heights > GROSS)])
    alike = np.searchsorted(ordered, ordered + _OUTLIER) - np.arange(len(ordered))
    return bool(alike.max() <= max(_MOSTLY_ALIKE * len(ordered), 3))


def wild_readings(signal: Floats, mean_zero: bool = True) -> tuple[Bools, float]:
    """Find gross outliers that come singly and at random, as no real feature does.

    Also return their share of the variance if they may yet be signal, or else 0.
    """
    none, step = (np.zeros(len(signal), dtype=bool), 0.0), median_abs_step(signal)
    if len(signal) < _SHORTEST or np.abs(np.diff(signal)).max() <= GROSS_STEP * step:
        return none
    departures = (signal - baseline(signal, _WIDTH)) / step
    if np.mean(np.abs(departures) > 2 * _OUTLIER) > _DENSE:
        # So many would now and then carry a narrow median, and they inflate the typical step.
        is_ordinary = np.abs(signal - baseline(signal, 3 * _WIDTH)) < 2 * _OUTLIER * step
        if is_ordinary.mean() < 0.5:
            return none
        places, step = np.flatnonzero(is_ordinary), median_abs_step(signal[is_ordinary])
        level = np.interp(np.arange(len(signal)), places, baseline(signal[places], _WIDTH))
        departures = (signal - level) / step
    # Where the signal is steep or loud, departures are measured in its own steps.
    nearby = percentile_filter(np.abs(np.diff(signal, append=signal[-2])), 25, 2 * _WIDTH)
    sizes = np.abs(departures) / np.maximum(nearby / step, 1)
    is_gross = sizes > GROSS
    if is_gross.sum() <= _LEAST_SHARE_GROSS * np.count_nonzero(sizes > _OUTLIER):
        return none
    density, is_raised = is_gross.mean(), is_gross
    if density > _DENSE:
        is_raised = is_gross = sizes > _OUTLIER
        density = is_gross.mean()
    else:
        is_raised = is_gross | (
            sizes > np.maximum(_OUTLIER, FLANK_SHARE * maximum_filter1d(sizes, 3))
        )
    starts, lengths = runs(is_raised)
    is_event = np.maximum.reduceat(is_gross, starts)
    are_lone = np.mean(lengths[is_event] == 1) >= _MOSTLY_LONE * (1 - density)
    if not (are_lone and _are_independent(np.abs(departures), is_raised)):
        return none
    # No longer than chance makes one in 200 such rows.
    longest = max(np.log(0.005 / len(signal)) / np.log(density), 2)
    is_whole = np.minimum.reduceat(is_gross, starts)
    wild = (is_whole & (lengths <= longest)).repeat(lengths)
    if not wild.any():
        return none
    # They must pass the check that the model's result will, from a rough fit and a close one.
    removed = step * departures
    close = running_median((signal - removed * wild)[None], 3)[0]
    diagnostics = check_residuals(
        np.tile(signal, (2, 1)), np.array([removed, signal - close])
    ).diagnostics
    if Diagnostic.SIGNAL_REMOVED in diagnostics:
        return none
    for lost in (removed, signal - close):
        if (kept := wild & sort_spikes(signal, lost, mean_zero).kept).any():
            wild &= ~kept
            diagnostics *= wild.sum() >= fewest_to_doubt(len(signal))
    share = float(np.mean((removed * wild) ** 2) / signal.var())
    return wild, min(share, 1) if diagnostics.any() else 0
