"""Bridge a signal's gaps so that the samples beside them are denoised as if there were none.

A straight bridge makes a corner at each side. Where the signal is smooth around a gap, a spline
crosses it. Elsewhere an autoregression does (Janssen, Veldhuis and Vries, 1986), which carries
on a tone, a season or filtered noise.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from .arrays import Bools, Floats
from .despiking import find_spikes
from .glitches import runs
from .noise import mad, quantised_sigma
from .splines import Kind, smooth_rows

_FEWEST_SEEN, _MARGIN = 32, 6
_SPLINES = tuple(Kind(3 * 1.6**k) for k in range(9))
# A spline may cross this many of its knots, if no mean of its residuals nearby is this many
# standard errors.
_MOST_KNOTS, _MISFIT = 14, 3.8
# Mallows' Cp chooses among those, at this price for a knot, on so many samples each side.
_PRICE, _NEAR = 1, 150
_ORDER, _REFITS, _TREND = 48, 3, Kind(24, 2)
# In standard deviations, where a miss starts to count for less.
_HUBER = 2.5
# Unlike any that a user would simulate noise with.
_SEED = 0x7A45_1986


def _by_splines(signal: Floats, gaps: Bools, sigma: float) -> Floats:
    """For each gap, the best spline around it, if that can cross it; else NaN."""
    kinds = tuple(kind for kind in _SPLINES if kind.spacing < len(signal) / 4)
    splines = smooth_rows(signal[None], None, ~gaps[None] + 1e-9, kinds)[0]
    (starts, lengths), bridges = runs(gaps), np.full(len(signal), np.nan)
    near = np.array([starts - _NEAR, starts + lengths + _NEAR]).clip(0, len(signal))
    least = np.full(len(starts), np.inf)
    for kind, spline in zip(kinds, splines, strict=True):
        residuals, reach = ~gaps * (signal - spline) / sigma, int(2 * kind.spacing)
        misfits = [np.abs(uniform_filter1d(residuals, w)) * np.sqrt(w) for w in (3, reach)]
        worst = np.maximum.reduceat(
            maximum_filter1d(np.maximum(*misfits), 2 * reach + 1), starts
        )
        costs = np.r_[0, (residuals**2 + ~gaps * _PRICE / kind.spacing).cumsum()]
        risks = costs[near[1]] - costs[near[0]]
        is_best = (worst < _MISFIT) & (risks < least)
        least[is_best] = risks[is_best]
        is_too_long = (lengths > _MOST_KNOTS * kind.spacing).repeat(lengths)
        np.copyto(bridges, np.where(is_too_long, np.nan, spline), where=is_best.repeat(lengths))
    return bridges


def _whitening(rest: Floats, gaps: Bools, order: int) -> tuple[Floats, float]:
    """A robust autoregression's filter, and the scale of what it leaves."""
    is_mostly_seen = sliding_window_view(gaps, order + 1).mean(axis=1) < 0.5
    windows = sliding_window_view(rest, order + 1)[is_mostly_seen & ~gaps[order:]]
    if len(windows) < 3 * order:
        return np.ones(1), 0.0
    weights = np.ones((len(windows), 1))
    for _ in range(2):
        products = (windows * weights).T @ windows
        taps = np.r_[-linalg.pinvh(products[:-1, :-1], rtol=1e-12) @ products[:-1, -1], 1]
        misses = np.abs(windows @ taps)
        weights = 1 / np.maximum(misses / (_HUBER * mad(misses) + 1e-150), 1)[:, None] ** 2
    return taps, float(mad(misses))


def _by_autoregression(
    signal: Floats, gaps: Bools, wanted: Bools
) -> tuple[Floats, Floats] | None:
    """The expected values at the `wanted` gaps, and a draw of their departures from those."""
    trend, places = (
        smooth_rows(signal[None], None, None, (_TREND,))[0, 0],
        np.flatnonzero(wanted),
    )
    rest, order = signal - trend, min(_ORDER, int((~gaps).sum()) // 8)
    # The precision matrix of the wanted samples is banded, since far ones do not interact.
    later = np.arange(len(places)) + np.arange(min(order + 1, len(places)))[:, None]
    lags = (places[later.clip(max=len(places) - 1)] - places).clip(max=order + 1)
    for _ in range(_REFITS):
        taps, scale = _whitening(rest, gaps, order)
        if not scale:
            return None
        precisions = np.correlate(taps, taps, "full")
        bands = np.r_[precisions[order:], 0][lags]
        bands[0] *= 1 + 1e-9
        factor = linalg.cholesky_banded(bands, lower=True), True
        rest[places] -= linalg.cho_solve_banded(
            factor, np.convolve(rest, precisions)[order + places]
        )
    shocks = np.random.default_rng(_SEED).normal(size=len(signal) + order)
    sign = np.copysign(scale, rest @ shocks[order:])
    draw = linalg.cho_solve_banded(factor, np.convolve(shocks, taps, "valid")[places])
    return (rest + trend)[places], sign * draw


def bridge(signal: Floats, noise: Floats, gaps: Bools) -> None:
    """Improve, in place, the fills in `signal` and the `noise` borrowed for them."""
    seen = signal[~gaps]
    if len(seen) < _FEWEST_SEEN:
        return
    sigma = max(float(mad(np.diff(seen, 4))) / np.sqrt(70), quantised_sigma(seen[None])[0])
    sigma = max(sigma, 1e-9 * float(np.ptp(seen)), 1e-150)
    calm, padded = signal.copy(), np.pad(seen, _MARGIN, "reflect")[None]
    spikes = find_spikes(padded, np.array([sigma]))[0, _MARGIN:-_MARGIN]
    calm[~gaps] -= spikes * (np.abs(spikes) > _MISFIT * sigma)
    bridges = _by_splines(calm, gaps, sigma)
    # A spline would run away beyond the last sample.
    is_inside = np.maximum.accumulate(~gaps) & np.maximum.accumulate(~gaps[::-1])[::-1]
    is_crossed = gaps & is_inside & ~np.isnan(bridges)
    calm[is_crossed] = bridges[is_crossed]
    wanted = gaps & ~is_crossed
    if wanted.any() and (found := _by_autoregression(calm, gaps, wanted)):
        calm[wanted], noise[wanted] = found
    low, high = calm[~gaps].min(), calm[~gaps].max()
    signal[gaps] = calm[gaps].clip(low - (high - low) / 2, high + (high - low) / 2)
