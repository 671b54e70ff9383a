"""Keep positive data positive, and their quiet background unbiased.

Beside peaks that are many times larger, the model's error outweighs a low background. So the
background is denoised again on its own. Rare counts look like spikes and are partly removed, so
their rate is scaled back up to their number.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from .._numerics.arrays import Bools, Floats
from .._numerics.noise import count_step
from .model.inference import run_model
from .state import FitState, Rows

# Fewer counts than this give no rate.
_FEWEST_EVENTS = 8
# A change under this many counts is rounding error.
_ROUNDING = 1e-6
# A peak of over this many counts dwarfs a background,
_TALL_PEAK = 60
# which has at most this many.
_BACKGROUND = 12
# Events are rare where their local mean is under this many counts.
_FEW_EVENTS = 0.55
# A background with fewer samples than this cannot be denoised on its own.
_SHORTEST_BACKGROUND = 32
# A window of this width around a peak is its foot, and not background.
_FOOT = 5
# In data that are not counts, a background is this many times lower than the peaks.
_DWARFED = 30
# Independent noise leaves the truth outside the range of so many samples once in a million.
_ENVELOPE = 21


def _alone(values: Floats, fit: Floats, is_low: Bools) -> Floats:
    """The fit, with the low samples denoised on their own."""
    background = values[is_low]
    if len(background) < _SHORTEST_BACKGROUND or not np.ptp(background):
        return fit
    centre = np.median(background)
    fit = fit.copy()
    fit[is_low] = (run_model(background[None] - centre).values[0] + centre).clip(0)
    return fit


def _rate(counts: Floats, rate: Floats, seen: Bools) -> Floats:
    """Correct the fitted `rate` of some counts, beside tall peaks and where events are rare."""
    counts = counts * seen
    if rate.max() > _TALL_PEAK:
        is_low = (maximum_filter1d(counts, _FOOT) <= _BACKGROUND) & seen
        rate = _alone(counts, rate, is_low)
        if is_low.sum() >= _SHORTEST_BACKGROUND and (total := rate[is_low].sum()) > 0:
            rate[is_low] *= counts[is_low].sum() / total
    # Single events look like spikes, so where they are rare the rate is scaled to their number.
    rate, usual = rate.clip(0), np.median(uniform_filter1d(counts, 2 * _ENVELOPE))
    nearby = maximum_filter1d(uniform_filter1d(counts, 2 * _FOOT), _ENVELOPE)
    is_rare = seen & (nearby < _FEW_EVENTS + 3 * usual)
    if usual < 1 and counts[is_rare].sum() >= _FEWEST_EVENTS:
        # A rate that has lost most of its events has lost their places too.
        rate[is_rare] += max(counts[is_rare].mean() / 2 - rate[is_rare].mean(), 0)
        rate[is_rare] *= counts[is_rare].sum() / rate[is_rare].sum()
    return rate


def _level(values: Floats, fit: Floats, seen: Bools) -> Floats:
    """Work down through the decades, while the fit leaves the range of the samples near it."""
    lows, highs = (f(values, _ENVELOPE) for f in (minimum_filter1d, maximum_filter1d))
    top = min(values.max(), fit.max())
    while (top := top / _DWARFED) > highs.min() > 0:
        is_low = (highs < top) & seen
        if not ((fit < lows) | (fit > highs))[is_low].any():
            continue
        fit = _alone(values, fit, is_low)
    return fit


def mend_background(rows: Rows, found: FitState) -> None:
    """Correct the rows that are counts, or are positive and come near zero."""
    values, settings, offsets = rows.values, rows.settings, rows.chunk.offsets[:, 0]
    seen = np.ones(values.shape, dtype=bool) if rows.chunk.gaps is None else ~rows.chunk.gaps
    least = values.min(axis=1, where=seen, initial=np.inf)
    has_ties = (values[:, 1:] == values[:, :-1]).any(axis=1)
    # Further from zero than its own range, a row is in no danger.
    is_positive = (least + offsets >= 0) & (least + offsets < np.ptp(values, axis=1))
    is_open = (
        (has_ties | is_positive) & ~rows.chunk.is_flat & (seen.sum(axis=1) >= _FEWEST_EVENTS)
    )
    for row in np.flatnonzero(is_open & (not rows.is_complex)):
        present, fit, offset = values[row, seen[row]], found.values[row], offsets[row]
        is_plain = (
            settings.mean_zero and np.isnan(found.floor[row]) and rows.clock.positions is None
        )
        sign = 1 if np.median(present) <= (present.min() + present.max()) / 2 else -1
        if has_ties[row] and (step := count_step(sign * present)):
            zero = (sign * present).min()
            counts, rate = ((sign * a - zero) / step for a in (values[row], fit))
            rate = _rate(counts, rate, seen[row]) if is_plain else rate
            is_moved = (fit != values[row]) | (np.abs(rate - counts) > _ROUNDING)
            np.copyto(fit, sign * (zero + step * rate.clip(0)), where=is_moved)
        elif is_positive[row] and is_plain and least[row] + offset > 0:
            given = np.maximum(values[row], least[row]) + offset
            fit[:] = _level(given, fit + offset, seen[row]) - offset
        if is_positive[row]:
            np.maximum(fit, (least[row] - offset) / 2, out=fit)
