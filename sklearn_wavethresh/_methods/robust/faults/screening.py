"""The plain step before the model: set gross faults aside, and apply `max_spike_width`."""

from typing import NamedTuple

import numpy as np

from ...._numerics import glitches
from ...._numerics.arrays import Bools, Floats, median
from ...._numerics.chunk import Chunk, fill_rows
from ...._numerics.events import event_widths
from ..rows import Rows

# The trained rules never remove an event wider than this.
_WIDEST_JUDGED_BY_SHAPE = 3
# Fewer faults than this share do not make a smooth fill look quiet.
_SHARE_THAT_NEEDS_NOISE = 0.02
_LONGEST_DROPOUT_TO_ZERO = 7
# In usual steps. Across a longer one, the signal may really have jumped.
_LONG_STEP = 6


class Screened(NamedTuple):
    """All but `offsets` have the shape of the chunk."""

    values: Floats  # Centred anew, with the gaps and faults filled smoothly.
    offsets: Floats  # (rows, 1)
    noise: Floats | None  # Borrowed for the fills.
    removed: Bools  # Faults that the result leaves out.
    kept: Bools  # Faults too long to invent data for, which the result has as they were.
    protected: Bools  # Samples that the model must not take for spikes.


def as_given(chunk: Chunk) -> Screened:
    none = np.zeros(chunk.values.shape, dtype=bool)
    offsets = np.zeros((len(none), 1))
    return Screened(chunk.values, offsets, chunk.gap_noise, none, none.copy(), none.copy())


def _screen_row(signal: Floats, zero: float, widest: int | None) -> tuple[Bools, Bools, Bools]:
    """The samples to remove, to keep aside and to protect."""
    faults, protected = glitches.fill_values(signal), np.full(len(signal), widest == 0)
    if widest == 0:
        return ~protected, faults, protected
    is_long = faults & (glitches.run_lengths(faults) > glitches.LONGEST_CODE)
    faults[~faults] = glitches.error_codes(signal[~faults])
    longest = np.where(signal == zero, _LONGEST_DROPOUT_TO_ZERO, glitches.LONGEST_CODE)
    is_long |= glitches.run_lengths(signal) > longest
    if widest is None:
        return faults & ~is_long, faults & is_long, protected
    is_long = glitches.run_lengths(faults) > widest
    widths = np.zeros(len(signal), dtype=int)
    widths[~faults] = event_widths(signal[~faults], widest)
    protected = (widths > widest) & (widths <= _WIDEST_JUDGED_BY_SHAPE)
    return (
        (faults & ~is_long) | ((widths > 0) & (widths <= widest)),
        faults & is_long,
        protected,
    )


def _is_plausible(signal: Floats, faults: Bools, positions: Floats) -> Bools:
    """Samples beside a long step in time that are not far outside the others' range."""
    is_long = np.diff(positions, prepend=-np.inf, append=np.inf) > _LONG_STEP
    is_long[[0, -1]] = False
    low, high = signal[~faults].min(), signal[~faults].max()
    return (is_long[1:] | is_long[:-1]) & (np.abs(signal - (low + high) / 2) < high - low)


def screen(
    chunk: Chunk,
    widest: int | None,
    gross: float = glitches.GROSS,
    positions: Floats | None = None,
) -> Screened:
    """With no `widest`, only rows with a jump of `gross` typical steps are searched."""
    screened = as_given(chunk)
    _, offsets, _, removed, kept, protected = screened
    gaps = np.zeros_like(removed) if chunk.gaps is None else chunk.gaps
    protected[:] = widest == 0
    suspects = glitches.may_have_glitches(chunk.values, gross) | bool(widest)
    for row in np.flatnonzero(suspects & ((~gaps).sum(axis=1) >= 8) & ~chunk.is_flat):
        seen = ~gaps[row]
        found = _screen_row(chunk.values[row, seen], -chunk.offsets[row, 0], widest)
        removed[row, seen], kept[row, seen], protected[row, seen] = found
        if positions is not None and not (faults := removed[row] | kept[row]).all():
            removed[row] &= ~_is_plausible(chunk.values[row], faults, positions)
    faults = removed | kept
    if not (rows := faults.any(axis=1)).any():
        return screened
    values = chunk.values.copy()
    noise = np.zeros(values.shape) if chunk.gap_noise is None else chunk.gap_noise.copy()
    values[rows], noise[rows] = fill_rows(values[rows], (faults | gaps)[rows])
    for row in np.flatnonzero(rows & ~faults.all(axis=1)) if positions is not None else ():
        assert positions is not None
        good = ~faults[row]
        values[row] = np.interp(positions, positions[good], values[row, good])
    noise[rows & ~gaps.any(axis=1) & (faults.mean(axis=1) < _SHARE_THAT_NEEDS_NOISE)] = 0
    offsets[rows, 0] = median(values[rows])
    return screened._replace(values=values - offsets, noise=noise)


def screen_rows(rows: Rows) -> Screened:
    """A user who names the noise's kind, and no width, has said that it has no gross faults."""
    noise, widest = rows.settings.noise, rows.settings.max_spike_width
    if noise in ("white", "coloured") and widest is None:
        return as_given(rows.chunk)
    return screen(rows.chunk, widest, positions=rows.clock.positions)
