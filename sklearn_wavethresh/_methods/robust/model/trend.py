"""Take out the slope at each end, which mirroring would turn into a corner and flatten."""

from functools import lru_cache

import numpy as np

from ...._numerics.arrays import Floats
from ...._numerics.despiking import running_median3
from ...._numerics.noise import centred_mad

_SHORTEST, _LONGEST, _GROWTH = 12, 2048, 1.4
# The noise is measured from second differences at this lag, which allows for some colour.
_LAG = 3
# In standard errors: how far a longer stretch's slope may be from the shorter ones'.
_AGREEMENT = 2.5
# The last stretches to agree are already bending, so the slope is that of an earlier one.
_STEPS_BACK = 3
# In standard errors. A slope counts from the first, and in full from the second.
_EVIDENCE = (4.0, 7.0)
# An end's slope is carried this many times the stretch over which it holds.
_REACH = 8


@lru_cache(maxsize=8)
def _stretches(n_times: int) -> Floats:
    count = int(np.log(n_times / _SHORTEST) / np.log(_GROWTH)) + 1
    return np.geomspace(n_times, _SHORTEST, count)[::-1].round()


def _opening_slopes(rows: Floats) -> tuple[Floats, Floats]:
    """The slope of the longest straight stretch that each row opens with, and its length."""
    sizes, time, head = _stretches(rows.shape[1]), np.arange(rows.shape[1]), rows[:, :256]
    bends = head[:, 2 * _LAG :] - 2 * head[:, _LAG:-_LAG] + head[:, : -2 * _LAG]
    sigma = centred_mad(bends)[:, None] / np.sqrt(6)
    calm = running_median3(rows)
    for end, inward in ((0, 1), (-1, -1)):
        calm[:, end] = 2 * calm[:, end + inward] - calm[:, end + 2 * inward]
        calm[:, end] += (rows[:, end] - calm[:, end]).clip(-2 * sigma[:, 0], 2 * sigma[:, 0])
    last, spreads = sizes.astype(int) - 1, sizes * (sizes**2 - 1) / 12
    totals, moments = calm.cumsum(axis=1)[:, last], (calm * time).cumsum(axis=1)[:, last]
    slopes, errors = (moments - totals * last / 2) / spreads, sigma / np.sqrt(spreads)
    low = np.maximum.accumulate(slopes - _AGREEMENT * errors, axis=1)
    high = np.minimum.accumulate(slopes + _AGREEMENT * errors, axis=1)
    n_agreeing = (low <= high).sum(axis=1)
    chosen = np.where(n_agreeing == len(sizes), len(sizes) - 1, n_agreeing - _STEPS_BACK)
    slope, error = (a[np.arange(len(rows)), chosen.clip(0)] for a in (slopes, errors))
    # A bend within a few samples is no trend, and the model follows it better unaided.
    is_trend = (error > 0) & (chosen >= 0)
    evidence = np.divide(np.abs(slope), error, out=np.zeros(len(rows)), where=is_trend)
    return slope * np.interp(evidence, _EVIDENCE, (0, 1)), sizes[chosen.clip(0)]


def end_trends(signals: Floats) -> Floats:
    """A smooth curve for each row that has its slopes at both ends."""
    n_rows, n_times = signals.shape
    if n_times < 2 * _SHORTEST:
        return np.zeros(signals.shape)
    both = np.concatenate([signals[:, :_LONGEST], signals[:, ::-1][:, :_LONGEST]])
    slopes, sizes = _opening_slopes(both)
    curves = np.zeros((2 * n_rows, n_times))
    for row in np.flatnonzero(slopes):
        reach = int(min(_REACH * sizes[row], n_times - 1))
        # The slope fades as a raised cosine. Two that span the row add up to a straight line.
        angle = np.pi / reach * np.arange(reach)
        curves[row, :reach] = (
            slopes[row] * reach / (2 * np.pi) * (angle + np.sin(angle) - np.pi)
        )
    return curves[:n_rows] + curves[n_rows:, ::-1]
