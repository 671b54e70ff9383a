"""Steady the newest values of a window, which have no later samples to confirm them."""

from functools import lru_cache

import numpy as np
from scipy.special import logsumexp

from .._diagnostics.spikes import sort_spikes
from .._numerics.arrays import Bools, Floats, polynomial_basis
from .._numerics.chunk import SHORTEST_SIGNAL, fill_rows
from .._numerics.despiking import running_median
from .._numerics.glitches import FLANK_SHARE, GROSS
from .._numerics.noise import mad, typical_steps

# So many of the newest samples are tested for being two straight lines.
_LENGTH = 40
# Each of the lines needs at least so many samples.
_SHORTEST_LEG = 5
# The competing explanation is a polynomial of up to this degree.
_MOST_DEGREE = 6
# Each further term of either must explain this many noise variances.
_PENALTY = 7
# A corner that explains fewer variances than this is too faint to tell from a curve.
_CLEAR = 50
# The lines may leave more energy than noise does by this many standard deviations.
_SLACK = 1.5

# Noise alone can raise the samples beside a wild reading by this many typical steps.
_NOISE_ON_FLANK = 4
# Fewer samples than this show no typical step.
_FEWEST_SAMPLES = 5


def without_wild_readings(windows: Floats) -> Floats:
    """Replace the lone, gross readings in a stream's first windows.

    The default method leaves them in a short row, and most of all at its ends, where they may
    be the start of a feature. In a stream such a feature is only held back by one sample.
    """
    if windows.shape[1] < _FEWEST_SAMPLES:
        return windows
    filled = np.add(*fill_rows(windows, np.isnan(windows)))
    medians, steps = running_median(filled, 5), np.abs(np.diff(filled))
    heights, padded = np.abs(filled - medians), np.pad(steps, ((0, 0), (2, 2)))
    # A flank is the step between a reading's neighbour and the next sample further out.
    flanks = np.maximum(padded[:, :-3], padded[:, 3:])
    excess = flanks - FLANK_SHARE * heights
    # Readings with flat flanks are replaced first, or they would inflate the typical step.
    typical = typical_steps(np.where(excess < 0, medians, filled))[:, None]
    is_lone = excess < _NOISE_ON_FLANK * typical
    is_wild = is_lone & (heights > GROSS * typical) & (typical > 0)
    # More than two may be a train of pulses.
    is_wild &= is_wild.sum(axis=1, keepdims=True) <= 2
    for row in np.flatnonzero(is_wild.any(axis=1) & (windows.shape[1] >= SHORTEST_SIGNAL)):
        removed = (filled[row] - medians[row]) * is_wild[row]
        is_wild[row, 1:-1] &= ~sort_spikes(filled[row], removed).kept[1:-1]
    return np.where(is_wild, medians, windows)


def hold_back_spikes(fits: Floats, outliers: Bools) -> None:
    """Where spikes occur, a last step larger than any before it is most likely another."""
    steps = np.diff(fits)
    largest = np.abs(steps[:, :-1]).max(axis=1)
    excess = steps[:, -1] - steps[:, -1].clip(-largest, largest)
    fits[:, -1] -= np.where(outliers.any(axis=1) & np.isfinite(excess), excess, 0)


@lru_cache(maxsize=4)
def _bases(length: int) -> tuple[Floats, Floats]:
    """Orthonormal polynomials by degree; and each corner's unit departure from a line."""
    places = np.arange(length)
    curves = polynomial_basis(places.astype(float), _MOST_DEGREE).T
    corners = (places - places[_SHORTEST_LEG:-_SHORTEST_LEG, None]).clip(0).astype(float)
    corners -= corners @ curves[:2].T @ curves[:2]
    return curves, corners / np.linalg.norm(corners, axis=1, keepdims=True)


def _broken_lines(rows: Floats) -> tuple[Floats, Floats]:
    """For rows in noise scales: the expected broken line, and the probability of one."""
    length = rows.shape[1]
    curves, corners = _bases(length)
    terms, turns = rows @ curves.T, rows @ corners.T
    evidence = logsumexp(turns**2 / 2, axis=1)
    shares = np.exp(turns**2 / 2 - evidence[:, None])
    straight = terms[:, :2] @ curves[:2]
    lines = straight + (shares * turns) @ corners
    # Twice the log odds, over a straight line, of a corner and of each other explanation.
    by_corner = 2 * (evidence - np.log(len(corners))) - _PENALTY
    by_curve = (terms[:, 2:] ** 2 - _PENALTY).cumsum(axis=1).max(axis=1).clip(_CLEAR)
    by_anything = ((rows - straight) ** 2).sum(axis=1) - length - _SLACK * np.sqrt(2 * length)
    recent = (rows - lines)[:, ::-1].cumsum(axis=1) ** 2 / np.arange(1, length + 1)
    others = np.max(
        [by_curve, by_anything - _PENALTY, by_corner + recent.max(axis=1) - 2 * _PENALTY], 0
    )
    return lines, np.tanh((by_corner - others) / 4) / 2 + 0.5


def follow_ramps(windows: Floats, slopes: Floats) -> None:
    """Where a steady rise or fall has just begun, give the newest samples its slope."""
    if (length := min(windows.shape[1], _LENGTH)) < 4 * _SHORTEST_LEG:
        return
    sigmas = mad(np.diff(np.nan_to_num(windows), 2))[:, None] / np.sqrt(6)
    newest = windows[:, -length:] - windows[:, -1:]
    rows = (sigmas[:, 0] > 1e-9 * np.ptp(newest, axis=1)) & (sigmas[:, 0] > 0)  # Not with gaps.
    lines, belief = _broken_lines(newest[rows] / sigmas[rows])
    line_slopes = np.diff(lines[:, -2:]) * sigmas[rows]
    last = np.s_[rows, -_SHORTEST_LEG:]
    slopes[last] += belief[:, None] * (line_slopes - slopes[last])
