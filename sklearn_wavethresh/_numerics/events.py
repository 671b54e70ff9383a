"""Tell which spikes may be signal, and so must be kept.

Independent noise makes spikes at random times, and their heights thin out smoothly from the
bulk of the noise into its tail. A glitch that stays can be seen and removed, but an event that
was erased is lost. So a spike is kept if it

- is one of many tall ones of one sign, as in a line spectrum;
- is no part of the noise's tail, and the signal itself jumps as far;
- is no part of that tail, and keeps time with others, as heartbeats do;
- is the first or the last sample, and its neighbours are moving; or
- is at a place where other rows have one too (`shared_peaks`).

Arrays have shape (rows, times), and are in units of each row's noise scale. `spikes` holds each
spike's height, and 0 elsewhere. `rest` is the signal without them.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import bdtrc

from .arrays import Bools, Floats
from .despiking import running_median5

# Normal noise seldom passes this, so the noise's tail starts here, as does a real jump.
TAIL = 4
# Even heavy-tailed noise passes this in well under a hundredth of its samples,
TALL = 10
# and this in so few that keeping them costs little.
_VERY_TALL = 25
# Glitches and cosmic rays strike a smaller share of the samples than this.
_MANY = 0.015
# Symmetric noise seldom gives one sign to this share of its tall spikes.
_ONE_SIGN = 0.85
# A tail has a gap like one that counts in about this share of the rows.
_CHANCE_OF_GAP = 0.01
# Heights must also differ by this factor, since the foot of a tail follows no power law.
_NARROWEST_GAP = 1.3
# Until its spikes show otherwise, a tail falls as this power of the height, as that of t3 does.
_TAIL_INDEX = 3
# A pulse that overshoots may be this many times as tall as the signal's jumps.
_OVERSHOOT = 3
# A signal that switches or swings quickly takes its large steps at over this share of samples.
_OFTEN = 0.03
# So many intervals can show that events keep time,
_FEWEST_INTERVALS = 4
# if this share of them
_MOST_INTERVALS = 0.7
# lie within this share of their median. Under a sixth of random intervals do.
_JITTER = 0.2
# A peak that rows share is sought at each of these heights, within a window of that width. Only
# a tall one can be told from the noise if it drifts from row to row.
_HEIGHTS_AND_DRIFTS = ((2.5, 1), (TAIL, 3), (TALL, 9), (TALL, 33))
# Each search finds a peak in noise alone in about this share of the batches.
_CHANCE_OF_PEAK = 0.01


def may_be_signal(spikes: Floats, rest: Floats) -> Bools:
    """Mark the spikes that their own row shows may be signal."""
    sizes = np.abs(spikes)
    least_apart = _least_height_apart(sizes)
    has_gap = np.isfinite(least_apart)
    found = _many_upwards(spikes, has_gap) | _many_upwards(-spikes, has_gap)
    found[:, 0] |= _moves_towards(spikes[:, 0], rest[:, 1:6])
    found[:, -1] |= _moves_towards(spikes[:, -1], rest[:, -2:-7:-1])
    if len(rows := np.flatnonzero(has_gap | (sizes.max(axis=1) > _VERY_TALL))):
        is_apart = sizes[rows] >= least_apart[rows, None]
        found[rows] |= _within_jumps(sizes[rows], is_apart, rest[rows])
        found[rows] |= is_apart & np.array([[_keep_time(row)] for row in is_apart])
    return found & (sizes > 0)


def has_many_of_one_sign(spikes: Floats) -> Bools:
    """Whether each row passes the first of those tests, which needs only the spikes."""
    has_gap = np.isfinite(_least_height_apart(np.abs(spikes)))
    return (_many_upwards(spikes, has_gap) | _many_upwards(-spikes, has_gap)).any(axis=1)


def _least_height_apart(sizes: Floats) -> Floats:
    """Return the height from which each row's spikes are no part of its tail, or infinity.

    In a power-law tail, the log of the ratio of successive heights, times the rank from the
    top, is exponential with one mean at every rank (Renyi). A gap is such a spacing that is far
    above the mean of those below it.
    """
    count = np.count_nonzero(sizes > TAIL, axis=1)[:, None]
    most = min(count.max() + 1, sizes.shape[1])
    heights = np.sort(np.partition(sizes, -most, axis=1)[:, -most:].clip(TAIL), axis=1)
    ranks = np.arange(most - 1, 0, -1)
    spacings = np.diff(np.log(heights)) * ranks
    usual = (spacings.cumsum(axis=1) - spacings + 1) / ((count - ranks).clip(0) + _TAIL_INDEX)
    is_gap = spacings > usual * np.log((count + 1) / _CHANCE_OF_GAP)
    is_gap &= heights[:, 1:] > _NARROWEST_GAP * heights[:, :-1]
    return np.min(heights[:, 1:], axis=1, where=is_gap, initial=np.inf)


def _many_upwards(spikes: Floats, has_gap: Bools) -> Bools:
    """Mark the upward spikes of each row in which many are tall, and few tall ones go down."""
    found, n_up = np.zeros(spikes.shape, dtype=bool), np.count_nonzero(spikes > TALL, axis=1)
    for row in np.flatnonzero(n_up > max(_MANY * spikes.shape[1], 2)):
        n_tall, is_up = np.count_nonzero(np.abs(spikes[row]) > TALL), spikes[row] > TAIL
        # Skewed noise has one sign too, but most of the spikes in its tail are not tall.
        is_skew = 3 * n_up[row] < is_up.sum() and not has_gap[row]
        found[row] = is_up & (n_up[row] > _ONE_SIGN * n_tall and not is_skew)
    return found


def _moves_towards(spike: Floats, neighbours: Floats) -> Bools:
    """Whether an end's neighbours, nearest first, rise towards its spike or move far at all."""
    rise = np.sign(spike) * (neighbours[:, 0] - neighbours[:, -1])
    return (rise > TAIL) | (np.ptp(neighbours, axis=1) > TALL)


def _within_jumps(sizes: Floats, is_apart: Bools, rest: Floats) -> Bools:
    """Mark the spikes that are like the jumps of the signal itself."""
    steps = np.abs(np.diff(rest)) - TAIL
    found = is_apart & (sizes < _OVERSHOOT * steps.max(axis=1, keepdims=True))
    # A heavy tail may hide the gap. It also makes false jumps, where two outliers meet, so then
    # a jump must last or recur, and the spike must be about as tall.
    lasting = np.abs(np.diff(running_median5(rest)[:, 2:-2])).max(axis=1, initial=0) - TAIL
    jump = np.maximum(lasting, np.quantile(steps, 1 - _OFTEN, axis=1))[:, None]
    is_tall = sizes > np.maximum(_VERY_TALL, jump / _OVERSHOOT)
    # An event that an end cuts short may have any height.
    is_tall[:, [0, -1]] = True
    return found | (is_tall & (sizes < _OVERSHOOT * (jump - TAIL)))


def _keep_time(is_event: Bools) -> bool:
    """Whether the events in one row come at nearly equal intervals."""
    intervals = np.diff(np.flatnonzero(is_event))
    intervals = intervals[intervals > 2]  # Samples so close are parts of one event.
    if len(intervals) < _FEWEST_INTERVALS:
        return False
    usual = np.median(intervals)
    return bool(np.mean(np.abs(intervals - usual) <= _JITTER * usual) > _MOST_INTERVALS)


def shared_peaks(spikes: Floats) -> Bools:
    """Mark the times at which more rows have a spike of one sign than chance allows."""
    n_rows, n_times = spikes.shape
    found = np.zeros(n_times, dtype=bool)
    rows, times = np.nonzero(spikes)
    for height, drift in _HEIGHTS_AND_DRIFTS:
        for is_tall in (spikes[rows, times] > height, spikes[rows, times] < -height):
            is_near = np.zeros((n_rows, n_times + drift - 1), dtype=bool)
            is_near[rows[is_tall, None], times[is_tall, None] + np.arange(drift)] = True
            counts = np.count_nonzero(is_near, axis=0)[drift // 2 :][:n_times]
            # One spike is added, so that a batch with almost none does not understate the rate.
            rate = min((counts.sum() + drift) / (n_rows * n_times), 1)
            chances = bdtrc(np.arange(counts.max() + 1) - 1, n_rows, rate)
            found |= maximum_filter1d(chances[counts] < _CHANCE_OF_PEAK / n_times, drift)
    return found
