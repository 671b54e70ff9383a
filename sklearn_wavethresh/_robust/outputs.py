"""Turn a fit into what was asked for: another strength, a derivative, or standard errors."""

from math import factorial

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from .._numerics.arrays import Floats
from .._numerics.noise import mad
from .._numerics.spacing import finite_derivative, usual_step
from .._numerics.splines import SplineSpec, smooth_rows
from .gap_errors import std_between
from .model.prepare import RELATIVE_PRECISION
from .model.readout import read_out
from .polynomial import polynomial_derivatives
from .state import Clock, FitState, Rows

# A periodic signal is extended by so many samples, so that its ends are read as its middle is.
_WRAPPED = 512
# Central differences of order 0, 1 and 2 multiply white noise by these factors.
_NOISE_GAINS = (1, 0.5**0.5, 6**0.5)
# A stretch with no noise is given this share of the row's, since the read-out divides by it.
_LEAST_SCALE = 0.02
# This share of a polynomial's departure from the splines may be its own error.
_POLYNOMIAL_ERROR = 0.45
# At strength 2, a feature of this many standard errors is halved.
_HALVED_AT_TWO = 2.0
# No feature outlasts this strength, and more could overflow.
_UTMOST = 1e12


def _scales(fit: Floats, scale: Floats) -> Floats:
    least = np.maximum(
        _LEAST_SCALE * np.median(scale, axis=1), RELATIVE_PRECISION * np.ptp(fit, axis=1)
    )
    least = np.maximum(least, 1e-4 * scale.max(axis=1))
    return np.maximum(scale, np.where(least > 0, least, 1e-150)[:, None])


def _read(
    rows: Rows, found: FitState, signals: Floats, fit: Floats, order: int
) -> tuple[Floats, Floats]:
    """That derivative by position, and its standard error."""
    arrays = [signals, fit, _scales(fit, found.scale)]
    positions, n_times = rows.clock.positions, fit.shape[1]
    margin = min(_WRAPPED, n_times) * rows.settings.periodic
    if margin:
        arrays = [np.pad(a, ((0, 0), (margin, margin)), "wrap") for a in arrays]
        if positions is not None:
            positions = np.pad(np.diff(positions, append=positions[-1] + 1), margin, "wrap")
            positions = positions.cumsum() - positions
    values, std = read_out(arrays[0], arrays[1], arrays[2], found.log_powers, positions, order)
    std = std * found.error_share[:, None]
    if order and not margin:
        chosen, slopes, errors = polynomial_derivatives(
            arrays[0], arrays[1], arrays[2], found.log_powers, positions, order
        )
        std[chosen] = np.hypot(errors, _POLYNOMIAL_ERROR * (slopes - values[chosen]))
        values[chosen] = slopes
    return values[:, margin : margin + n_times], std[:, margin : margin + n_times]


def _at_strength(
    rows: Rows, dehummed: Rows, found: FitState, order: int
) -> tuple[Floats, Floats]:
    """Return that derivative and its standard error, at the strength that was asked for.

    Under 1 the result is a blend of the data and the fit. Over 1 the fit is smoothed further.
    """
    strength, positions, fit = rows.settings.strength, rows.clock.positions, found.values
    signals = dehummed.chunk.with_noisy_gaps()
    values, std = fit, np.zeros_like(fit[:1, :1])
    if order or rows.settings.with_std:
        values, std = _read(rows, found, signals, fit, order)
        values = values if order else fit
    if strength < 1:
        given = rows.values
        hum: Floats = given - dehummed.values
        if order:
            given, hum = (finite_derivative(a, positions, order) for a in (given, hum))
        noise = _NOISE_GAINS[order] * (found.scale if rows.errors is None else rows.errors)
        noise = np.hypot(noise, np.where(found.outliers, given - values, hum))
        rest = 1 - strength
        variances = (rest * noise) ** 2 + (1 - rest**2) * std**2
        return given * rest + values * strength, np.sqrt(variances)
    if strength > 1:
        smooth = smoother(fit, found.scale, roughness(fit), positions, strength)
        moved = _read(rows, found, signals, smooth, order)[0] if order else smooth
        return moved, np.hypot(std, moved - values)
    return values, std


def _least_std(rows: Rows) -> Floats:
    """Return a lower bound on the standard error, given the errors that the user stated.

    No estimate can beat a polynomial of the derivative's order, fitted to the whole row.
    """
    errors, noise, order = rows.errors, rows.settings.known_noise, rows.settings.derivative
    if errors is None:
        if noise is None:
            return np.zeros((1, 1))
        errors = np.full((1, rows.values.shape[1]), np.sqrt(noise.powers[0]) + 1e-300)
    times, least = rows.clock.times, errors.min(axis=1, keepdims=True)
    terms = np.vander((times - times[0]) / np.ptp(times), order + 1, increasing=True)
    top = np.linalg.qr(terms * (least / errors)[..., None]).R[:, -1:, -1]
    return least * factorial(order) / np.abs(top) / np.ptp(times) ** order


def _pace(clock: Clock) -> tuple[Floats, Floats | None]:
    """The time for each unit of position, and its own rate of change if it has one."""
    if clock.positions is not None:
        return np.array(np.ptp(clock.times) / (np.ptp(clock.positions) or 1)), None
    steps = np.diff(clock.times)
    if np.ptp(steps) <= 1e-6 * steps[0]:
        return np.array(steps.mean()), None
    pace, bend = (finite_derivative(clock.times[None], None, k) for k in (1, 2))
    return pace, bend


def finish(rows: Rows, dehummed: Rows, found: FitState) -> tuple[Floats, Floats | None]:
    """The values at the strength asked for, or their derivative; and their standard errors.

    `dehummed` has the rows without their hum.
    """
    settings, order, gaps = rows.settings, rows.settings.derivative, rows.chunk.gaps
    values, std = _at_strength(rows, dehummed, found, order)
    if order:
        pace, bend = _pace(rows.clock)
        if order == 2 and bend is not None:
            values = values - _at_strength(rows, dehummed, found, 1)[0] * bend / pace
        values, std = values / (pace * rows.clock.direction) ** order, std / pace**order
    if not settings.with_std:
        return values, None
    times, std = rows.clock.times, np.maximum(std, _least_std(rows))
    if gaps is None:
        return values, std
    for row in np.flatnonzero(gaps.any(axis=1) & ~rows.chunk.is_empty):
        seen, unseen = ~gaps[row], gaps[row]
        std[row, unseen] = std_between(
            times[seen], values[row, seen], std[row, seen], times[unseen], usual_step(times)
        )
    return values, std


def finish_short(rows: Rows) -> tuple[FitState, Floats, Floats | None]:
    """Leave rows that are too short to denoise as they are."""
    values, order, clock = rows.values, rows.settings.derivative, rows.clock
    found = FitState.unchanged(values)
    if order >= len(clock.times):
        values = np.full(values.shape, np.nan)
    for _ in range(order * (order < len(clock.times))):
        values = np.gradient(values, clock.times * clock.direction, axis=1)
    std = np.full(values.shape, np.nan) if rows.errors is None or order else rows.errors
    return found, values, std if rows.settings.with_std else None


def roughness(fit: Floats) -> Floats:
    """The random variation that was kept as signal, as a column. A smooth fit has none."""
    bends = np.diff(fit, 2)
    sizes, changes = mad(bends), mad(np.diff(bends))
    # A curve's bends change slowly, and those of random variation at once.
    return (np.minimum(sizes, changes) / np.sqrt(2))[:, None]


def smoother(
    fit: Floats, scale: Floats, rough: Floats, positions: Floats | None, strength: float
) -> Floats:
    """Step from each spline of the fit to one twice as wide, as far as the change is weak.

    It is measured against white noise of that `scale`, and `rough` variation at every width.
    """
    n_times = fit.shape[1]
    kinds = tuple(SplineSpec(0.6 * 2.0**k, 2) for k in range(int(np.log2(n_times))))
    splines, result, last = smooth_rows(fit, positions, None, kinds), fit.copy(), fit
    share = np.ones(fit.shape)
    for number, kind in enumerate(kinds):
        change, last = splines[:, number] - last, splines[:, number]
        width = 2 * int(2 * kind.spacing) + 3
        sizes = maximum_filter1d(change**2, width)
        variances = (scale**2 / kind.spacing + rough**2) / 16
        limits = (_HALVED_AT_TWO * min(strength - 1, _UTMOST)) ** 2 * variances
        weakness = np.divide(limits, limits + sizes, out=np.zeros(fit.shape), where=limits > 0)
        share = uniform_filter1d(uniform_filter1d(np.minimum(share, weakness), width), width)
        result += share * change
    return result
