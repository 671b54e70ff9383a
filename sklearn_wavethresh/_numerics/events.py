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
# a tall one can be told from the noise if it drifts further than a steady one.
_STEADY = 3
_HEIGHTS_AND_DRIFTS = ((2.5, 1), (TAIL, _STEADY), (TALL, 9), (TALL, 33))
# Each search finds a peak in noise alone in about this share of the batches.
_CHANCE_OF_PEAK = 0.01


def may_be_signal(spikes: Floats, rest: Floats) -> Bools:
    """Mark the spikes that their own row shows may be signal."""
    tails = _tails(spikes)
    sizes = np.abs(tails)
    least_apart = _least_height_apart(sizes)
    has_gap, found = np.isfinite(least_apart), np.zeros(spikes.shape, dtype=bool)
    for sign in (1, -1):
        rows = np.flatnonzero(_has_many_upwards(sign * tails, has_gap, spikes.shape[1]))
        found[rows] |= sign * spikes[rows] > TAIL
    found[:, 0] |= _moves_towards(spikes[:, 0], rest[:, 1:6])
    found[:, -1] |= _moves_towards(spikes[:, -1], rest[:, -2:-7:-1])
    if len(rows := np.flatnonzero(has_gap | (sizes.max(axis=1) > _VERY_TALL))):
        largest, sure = _jumps(rest[rows])
        sizes = np.abs(spikes[rows])
        is_apart = sizes >= least_apart[rows, None]
        found[rows] |= _within_jumps(sizes, is_apart, largest, sure)
        for k in np.flatnonzero(has_gap[rows]):
            # A beat's lesser waves may be spikes too, so its peak is also tried alone.
            is_peak = is_apart[k] & (sizes[k] > sizes[k].max() / 2)
            if _keep_time(is_apart[k]) or _keep_time(is_peak):
                found[rows[k]] |= is_apart[k]
    return found & (spikes != 0)


def has_many_of_one_sign(spikes: Floats) -> Bools:
    """Whether each row passes the first of those tests, which needs only the spikes."""
    tails, n_times = _tails(spikes), spikes.shape[1]
    has_gap = np.isfinite(_least_height_apart(np.abs(tails)))
    return _has_many_upwards(tails, has_gap, n_times) | _has_many_upwards(
        -tails, has_gap, n_times
    )


def _tails(spikes: Floats) -> Floats:
    """Gather each row's few spikes that are in the tail, and fill up with one zero or more."""
    rows, times = np.divmod(np.flatnonzero((spikes > TAIL) | (spikes < -TAIL)), spikes.shape[1])
    ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
    tails = np.zeros((len(spikes), ranks.max(initial=0) + 2))
    tails[rows, ranks] = spikes[rows, times]
    return tails


def _least_height_apart(sizes: Floats) -> Floats:
    """Return the height from which each row's spikes are no part of its tail, or infinity.

    In a power-law tail, the log of the ratio of successive heights, times the rank from the
    top, is exponential with one mean at every rank (Renyi). A gap is such a spacing that is far
    above the mean of those below it.
    """
    count = np.count_nonzero(sizes > TAIL, axis=1)[:, None]
    heights, ranks = np.sort(np.maximum(sizes, TAIL)), np.arange(sizes.shape[1] - 1, 0, -1)
    spacings = np.diff(np.log(heights)) * ranks
    usual = (spacings.cumsum(axis=1) - spacings + 1) / ((count - ranks).clip(0) + _TAIL_INDEX)
    is_gap = spacings > usual * np.log((count + 1) / _CHANCE_OF_GAP)
    is_gap &= heights[:, 1:] > _NARROWEST_GAP * heights[:, :-1]
    return np.min(heights[:, 1:], axis=1, where=is_gap, initial=np.inf)


def _has_many_upwards(tails: Floats, has_gap: Bools, n_times: int) -> Bools:
    """Whether each row has many tall spikes that go up, and few that go down."""
    n_up, n_down, n_in_tail = (
        (tails > TALL).sum(1),
        (tails < -TALL).sum(1),
        (tails > 0).sum(1),
    )
    # Skewed noise has one sign too, but under a third of the spikes in its tail are tall.
    is_skew = (3 * n_up < n_in_tail) & ~has_gap
    is_many: Bools = n_up > np.maximum(max(_MANY * n_times, 2), _ONE_SIGN * (n_up + n_down))
    return is_many & ~is_skew


def _moves_towards(spike: Floats, neighbours: Floats) -> Bools:
    """Whether an end's neighbours, nearest first, rise towards its spike or move far at all."""
    rise = np.sign(spike) * (neighbours[:, 0] - neighbours[:, -1])
    return (rise > TAIL) | (np.ptp(neighbours, axis=1) > TALL)


def _jumps(rest: Floats) -> tuple[Floats, Floats]:
    """Return each row's largest step, and the largest that lasts or recurs, as columns."""
    lasting = np.abs(np.diff(running_median5(rest))).max(axis=1, initial=0)
    steps = np.abs(np.diff(rest))
    steps.partition(rank := int((1 - _OFTEN) * (steps.shape[1] - 1)))
    return steps.max(axis=1, keepdims=True), np.maximum(lasting, steps[:, rank])[:, None]


def _within_jumps(sizes: Floats, is_apart: Bools, largest: Floats, sure: Floats) -> Bools:
    """Mark the spikes that are like the jumps of the signal itself."""
    # Noise adds up to TAIL to a step, and a heavy tail twice that.
    found = is_apart & (sizes < _OVERSHOOT * (largest - TAIL))
    # A heavy tail may hide the gap. It also makes false jumps, where two outliers meet, so then
    # a jump must last or recur, and the spike must be very tall.
    is_tall = sizes > _VERY_TALL
    # An event that an end cuts short may have any height.
    is_tall[:, [0, -1]] = True
    return found | (is_tall & (sizes < _OVERSHOOT * (sure - 2 * TAIL)))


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
    rows, times = np.divmod(np.flatnonzero(spikes != 0), n_times)
    for height, drift in _HEIGHTS_AND_DRIFTS:
        for is_tall in (spikes[rows, times] > height, spikes[rows, times] < -height):
            is_near = np.zeros((n_rows, n_times + drift - 1), dtype=bool)
            is_near[rows[is_tall, None], times[is_tall, None] + np.arange(drift)] = True
            counts = is_near.sum(axis=0, dtype=np.int32)[drift // 2 :][:n_times]
            # One spike is added, so that a batch with almost none does not understate the rate.
            rate = min((counts.sum() + drift) / (n_rows * n_times), 1)
            chances = bdtrc(np.arange(counts.max() + 1) - 1, n_rows, rate)
            is_peak = chances[counts] < _CHANCE_OF_PEAK / n_times
            if drift > _STEADY:
                # A steady peak is no reason to keep the other spikes that are near it.
                steady = np.convolve(
                    np.bincount(times[is_tall], minlength=n_times), [1] * _STEADY, "same"
                )
                is_peak &= counts - rate * n_rows > 1.5 * maximum_filter1d(steady, drift)
            found |= maximum_filter1d(is_peak, drift)
    return found
