"""Recover a slow signal that was logged in coarse steps.

Its rounding error is a slow sawtooth, which the model takes for signal. But the truth is never
over half a step from a reading, so take the smoothest curve that stays that close.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from ...._numerics.arrays import Floats
from ...._numerics.glitches import runs
from ...._numerics.lattice import lattice_step
from ...._numerics.splines import Kind, smooth_rows
from ..rows import Found, Rows

_LEAST_TIES, _FEWEST_LEVELS, _FEWEST_CLEAN_LEVELS = 0.5, 5, 12
# The median change in the log of the time spent on successive levels. Set points give about 1.
_SMOOTH_PACE = 0.4
# In steps. With more noise than this, rounding is white and the model removes it.
_MOST_FLICKER = 0.3
_SLACK, _SLACK_IN_FLICKERS = 0.06, 3.0
_GROWTH = 1.6
# A level that lasts this many times as long as those around it is a true constant stretch.
_PLATEAU = 12


def _is_rounded_curve(levels: Floats, has_flicker: bool) -> bool:
    """Whether it passes through level after level at a pace that changes smoothly."""
    values, lengths = np.unique(levels, return_counts=True)
    if has_flicker:
        moves = np.abs(np.diff(levels))
        return len(values) >= _FEWEST_LEVELS and np.mean(moves[moves > 0] == 1) > 0.5
    starts, lengths = runs(levels)
    moves = np.diff(levels[starts])
    passes = (np.abs(moves[1:]) == 1) & (moves[1:] == moves[:-1]) & (lengths[1:-1] > 1)
    changes = np.abs(np.diff(np.log(lengths[1:-1])))[passes[1:] & passes[:-1]]
    return len(changes) >= _FEWEST_CLEAN_LEVELS and np.median(changes) < _SMOOTH_PACE


def _plateaus(levels: Floats) -> Floats:
    """1 well inside the stretches that must stay constant, fading to 0 at their ends."""
    starts, lengths = runs(median_filter(levels, 5))
    usual, inside = median_filter(lengths, 9, mode="mirror"), np.zeros(len(levels))
    for k in np.flatnonzero(lengths > _PLATEAU * np.maximum(usual, np.mean(lengths) / 2)):
        places = np.arange(starts[k], starts[k] + lengths[k])
        from_edge = np.minimum(
            np.where(k > 0, places - places[0], np.inf),
            np.where(k < len(starts) - 1, places[-1] - places, np.inf),
        )
        inside[places] = np.sin(np.pi / 2 * (from_edge / (lengths[k] / 6)).clip(0, 1)) ** 2
    return inside


def _smoothest_within(
    levels: Floats, fit: Floats, positions: Floats | None, limit: float
) -> Floats:
    n_widths = int(np.log(len(levels) / 6) / np.log(_GROWTH))
    kinds = tuple(Kind(1.5 * _GROWTH**k) for k in range(n_widths))
    result, share = fit.copy(), np.ones(len(levels))
    for kind, curve in zip(
        kinds, smooth_rows(levels[None], positions, None, kinds)[0], strict=True
    ):
        width = 2 * int(kind.spacing) + 1
        excess = maximum_filter1d(np.abs(levels - curve) - limit, 2 * width + 1)
        fits = np.interp(excess, (0, 2 * _SLACK), (1, 0))
        share = np.minimum(share, uniform_filter1d(uniform_filter1d(fits, width), width))
        result += share * (curve - result)
    return result


def smooth_stairs(rows: Rows, found: Found) -> None:
    ties = (rows.values[:, 1:] == rows.values[:, :-1]).mean(axis=1)
    for row in np.flatnonzero((ties > _LEAST_TIES) & ~rows.chunk.is_flat):
        signal, faults = rows.values[row], found.faults[row]
        unread = faults if rows.chunk.gaps is None else faults | rows.chunk.gaps[row]
        if len(signal) < 32 or not (step := lattice_step(signal[~unread])):
            continue
        zero = signal[~unread][0]
        fit = (found.values[row] - zero) / step
        levels = ((signal - zero) / step).round()
        is_spike = found.outliers[row] & (np.abs(levels - fit) > 2)
        levels = np.interp(
            np.arange(len(levels)),
            *(a[~(unread | is_spike)] for a in (np.arange(len(levels)), levels)),
        )
        moves = np.diff(levels).clip(-1, 1)
        # Noise makes a reading step back; the share that do gives its size, in steps.
        flicker = np.sqrt(
            max(-np.mean(np.where(moves[1:] * moves[:-1] < 0, moves[1:] * moves[:-1], 0)), 0)
        )
        signs = moves[moves != 0]
        has_flicker = np.mean(signs[1:] * signs[:-1] < 0) > 0.25 and flicker > 0
        if flicker > _MOST_FLICKER or not _is_rounded_curve(levels.round(), bool(has_flicker)):
            continue
        limit = 0.5 + _SLACK + _SLACK_IN_FLICKERS * 5 * flicker**2
        curve = _smoothest_within(levels, fit, rows.clock.positions, limit)
        curve += _plateaus(levels) * (median_filter(levels, 5) - curve)
        np.copyto(found.values[row], zero + step * curve, where=~faults | found.outliers[row])
        found.scale[row], found.log_powers[row] = step * np.hypot(flicker, 12**-0.5), 0
        found.sigma[row], found.doubt[row] = found.scale[row, 0], 0
