"""Put right what the model does to counts, whose single events look like spikes."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...._numerics.arrays import Bools, Floats
from ...._numerics.lattice import count_step
from ..model.inference import run_model
from ..rows import Found, Rows

_SHARE_WITHOUT_EVENTS, _FEWEST_EVENTS = 0.6, 8
# In counts: the most that a background has, the least that dwarfs it, and a fault in rare ones.
_BACKGROUND, _TALL_PEAK, _GLITCH = 12, 60, 100
_SHORTEST_BACKGROUND, _FOOT = 32, 5


def _with_total_kept(counts: Floats, rate: Floats) -> Floats:
    """Where most samples count nothing, scale the rate to the number of events."""
    events, rate = counts[counts > 0.5], rate.clip(0)
    is_rare = (
        len(events) < (1 - _SHARE_WITHOUT_EVENTS) * len(counts)
        and len(events) >= _FEWEST_EVENTS
    )
    if is_rare and np.mean(events < 1.5) > 0.5 and events.max() < _GLITCH and rate.any():
        return rate * (events.sum() / rate.sum())
    return rate


def _with_own_background(counts: Floats, rate: Floats, usable: Bools, model: str) -> Floats:
    """Beside tall peaks a low background is lost, so denoise it as if they were not there."""
    is_low = (maximum_filter1d(np.where(usable, counts, 0), _FOOT) <= _BACKGROUND) & usable
    background = counts[is_low]
    if len(background) < _SHORTEST_BACKGROUND or not background.any():
        return rate
    centre = np.median(background)
    fit = (run_model(background[None] - centre, model=model).values[0] + centre).clip(0)
    rate = rate.copy()
    rate[is_low] = fit * (background.sum() / fit.sum()) if fit.any() else background.mean()
    return rate


def mend_counts(rows: Rows, found: Found) -> None:
    """Rates are never negative, and rare events keep their total."""
    values, settings = rows.values, rows.settings
    has_ties = (values[:, 1:] == values[:, :-1]).any(axis=1) & ~rows.chunk.is_flat
    seen = np.ones(values.shape, dtype=bool) if rows.chunk.gaps is None else ~rows.chunk.gaps
    for row in np.flatnonzero(has_ties & (not rows.is_complex)):
        usable = seen[row] & ~found.faults[row]
        present, fit = values[row, usable], found.values[row]
        if len(present) < _FEWEST_EVENTS:
            continue
        sign = 1 if np.median(present) <= (present.min() + present.max()) / 2 else -1
        if step := count_step(sign * present):
            zero = (sign * present).min()
            counts, rate = ((sign * a - zero) / step for a in (values[row], fit))
            is_plain = (
                settings.mean_zero
                and np.isnan(found.floor[row])
                and rows.clock.positions is None
            )
            if is_plain and rate.max() > _TALL_PEAK:
                rate = _with_own_background(counts, rate, usable, settings.model)
            elif is_plain:
                rate[usable] = _with_total_kept(counts[usable], rate[usable])
            np.copyto(fit, sign * (zero + step * rate.clip(0)), where=fit != values[row])
        # Whole numbers that are never negative may be counts too, however seldom zero.
        given = present + (offset := rows.chunk.offsets[row, 0])
        if given.min() >= 0 and (given == given.round()).all():
            np.maximum(fit, -offset, out=fit, where=~found.faults[row])
