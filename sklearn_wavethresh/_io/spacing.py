"""Measure the steps between labels, and warn where a method takes uneven ones for even.

Labels count here only if they are numbers, dates or durations already. `times` parses the rest.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._diagnostics.warnings import warn
from .._numerics.arrays import Floats
from .containers import as_real_array, is_from, places_in, unit_of
from .frames import columns_of, is_series
from .names import mentions_an_axis, names_an_id

# Calendar months, and clocks that jitter, stay within this share of the usual step.
JITTER = 0.15
# A numeric axis, such as wavenumber, may stretch smoothly but not by this factor at once.
_ABRUPT_CHANGE = 1.9
# Labels that step one way this often are in order, and start again where they do not.
MOSTLY = 0.9
HOUR, DAY = 3600, 86_400
# The seconds in each of NumPy's units. Its month and year are averages.
_SECONDS = {"Y": 31_556_952, "M": 2_629_746, "W": 7 * DAY, "D": DAY, "h": HOUR, "m": 60}
# How many of each of its smaller units make a second.
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9, "ps": 1e12, "fs": 1e15, "as": 1e18}


def bare_labels(labels: Any) -> NDArray[Any]:
    """Take labels out of their container. Text becomes numbers if that is all it holds."""
    if is_from("xarray", labels, "DataArray"):
        is_objects = labels.ndim == 1 and labels.dtype == object
        labels = labels.to_index() if is_objects else labels.data
    if is_from("xarray", labels, "CFTimeIndex"):
        labels = labels.asi8.astype("m8[us]")
    elif is_from("pandas", labels, "PeriodIndex"):
        labels = labels.to_timestamp()
    elif is_from("pandas", labels, "Index", "Categorical"):
        labels = sys.modules["pandas"].Series(labels, dtype=labels.dtype)
    elif unit_of(labels) is not None or np.ma.isMaskedArray(labels):
        labels = as_real_array(labels)
    array = columns_of(labels)[0] if is_series(labels) else np.asarray(labels)
    if array.dtype == object and all(isinstance(cell, int | np.generic) for cell in array.flat):
        array = np.array(array.tolist())  # As floats, these would lose their digits or unit.
    with suppress(TypeError, ValueError):
        array = array.astype(float) if array.dtype.kind in "OUT" else array
    return array


def _follows_a_calendar(seconds: Floats) -> bool:
    """Whether sorted dates are successive days, working days, weeks, months or years."""
    days = np.round(seconds / DAY)
    if len(steps := np.diff(days)) < 2 or steps.min() < 1:
        return False
    # Summer time moves the local time of day by an hour.
    if list(np.diff(np.unique(seconds - DAY * days))) not in ([], [HOUR]):
        return False
    # Runs of whole months differ in length by three days at most.
    is_even = np.ptp(steps) <= (3 if steps.min() >= 28 else 0)
    return bool(is_even or (set(steps) == {1, 3} and (days[5:] - days[:-5] == 7).all()))


def elapsed(labels: NDArray[Any]) -> Floats:
    """Return float64 from the least of them, so that nanoseconds since 1970 lose nothing.

    Dates and durations count in seconds. Dates that follow a calendar are evenly spaced.
    """
    if labels.dtype.kind not in "mM":
        wide = labels if labels.itemsize >= 8 else labels.astype(float)
        return (wide - wide.min()).astype(float)
    unit, count = np.datetime_data(labels.dtype)
    if labels.dtype.kind == "M" and unit in "YM":
        return elapsed(labels.astype("M8[D]"))
    if unit == "generic":
        raise ValueError("times holds durations with no unit. Give one, as in timedelta64[s].")
    # As unsigned numbers, even nanoseconds that span centuries do not overflow.
    ticks = labels.astype(np.int64)
    ticks = ticks.astype(np.uint64) - ticks.min().astype(np.uint64)
    seconds = ticks * float(count * _SECONDS.get(unit, 1)) / _PER_SECOND.get(unit, 1)
    if labels.dtype.kind == "M" and seconds.ndim == 1 and _follows_a_calendar(np.sort(seconds)):
        seconds[np.argsort(seconds)] = np.linspace(0, seconds.max(), len(seconds))
    return seconds


def share_in_order(labels: NDArray[Any]) -> float:
    """Return the share of the steps that go the usual way, or nowhere. Blanks are skipped."""
    known = labels[np.isfinite(labels)]
    return float(max(np.mean(known[1:] >= known[:-1]), np.mean(known[1:] <= known[:-1])))


def why_not_times(name: Any, index: NDArray[Any]) -> str | None:
    """Say what keeps an index of numbers or dates from being the times, if anything does."""
    if index.dtype.kind in "mM":
        return None
    steps, in_order = np.abs(np.diff(elapsed(index))), share_in_order(index)
    if mentions_an_axis(name):
        restarts = MOSTLY < in_order < 1 and steps.all() and steps.max() > np.ptp(index) / 2
        return "start again, as a day of the year or a second run does" if restarts else None
    if in_order < 1:
        return "are not in order"
    if index.dtype.kind != "f" and not steps.all():
        return "are whole numbers with ties"
    if index.dtype.kind != "f" and np.mean(steps <= _ABRUPT_CHANGE * steps.min()) < 0.5:
        return "are whole numbers that are not evenly spaced, like IDs"
    return None


def _first_uneven_step(steps: Floats, is_clock: bool) -> int | None:
    if is_clock or (steps * steps[0] <= 0).any():
        usual = float(np.median(steps))
        is_uneven = (np.abs(steps - usual) > JITTER * abs(usual)) | (steps == 0)
    else:
        changes = np.abs(np.diff(np.log(np.abs(steps))))
        is_uneven = np.r_[False, changes > np.log(_ABRUPT_CHANGE)]
    return int(is_uneven.argmax()) if is_uneven.any() else None


def warn_if_uneven(
    given: Any, labels: NDArray[Any], times: Floats, *, needs_unit: bool, is_causal: bool
) -> None:
    """Warn if it matters that the samples are taken as evenly spaced, and one unit apart.

    `given` are the `labels` in their container, and `times` are the same as numbers.
    A causal method sorts them first, and its advice names no method that looks ahead.
    """
    if len(times) < 3:
        return
    order = np.argsort(times, kind="stable") if is_causal else slice(None)
    steps = np.diff(times[order])
    step = _first_uneven_step(steps, labels.dtype.kind in "mM")
    # pandas has checked that dates with a frequency follow it, but not that periods do.
    if step is not None and not (is_from("pandas", given, "DatetimeIndex") and given.freq):
        first, second = labels[order][step : step + 2]
        remedy = (
            "Resample them, with NaN for a missed reading"
            if is_causal
            else "The default method uses their times, in denoise or as "
            "RobustThresholder(times=...). Or sort and resample them, then pass "
            "nan_policy='interpolate' or 'propagate'"
        )
        warn(
            f"The samples are not evenly spaced, first from {first} to {second}, but are "
            f"denoised as if they were. {remedy}; but fill forward if the sensor reports only "
            "on change. To accept the spacing, pass the bare values."
        )
    elif needs_unit and not np.allclose(steps, 1, JITTER, 0):
        remedy = (
            "Divide a slope by the step between the samples"
            if is_causal
            else "Use denoise with the default method, or RobustThresholder(times=...)"
        )
        warn(
            "The labels are not used as times here, so a derivative or a frequency is per "
            f"sample, not per unit of the labels. {remedy}. To accept that, pass the bare "
            "values."
        )


def is_time(labels: Any) -> bool:
    """Whether an index holds dates or durations, by their type."""
    is_index = is_from("pandas", labels, "Index") and len(labels) > 0
    return is_index and (labels.dtype.kind in "mM" or hasattr(labels[0], "year"))


def warn_about_labels(
    X: Any, read: Callable[[Any], Any] | None, *, needs_unit: bool, is_causal: bool
) -> None:
    """Check the labels of the table given to an estimator, whose rows are signals.

    `read` converts the columns' labels. It is None if the estimator has times of its own.
    """
    rows, columns = places_in(X, (0, 0)).labels or (None, None)
    name = getattr(columns, "name", None)
    if is_time(rows) and not is_time(columns):
        warn(
            "X is indexed by time, but an estimator takes rows as signals, so it denoises "
            "across the columns. If each column is a signal, pass X.T or use denoise(X). If "
            "each row is, silence this with X.reset_index(drop=True)."
        )
    elif read and columns is not None and len(columns) > 2 and not names_an_id(name):
        labels = read(columns)
        is_usable = labels.dtype.kind in "iufmM" and np.isfinite(labels).all()
        if is_usable and not why_not_times(name, labels):
            steps = np.diff(times := elapsed(labels))
            # Evenly spaced numbers may just count the samples.
            if labels.dtype.kind not in "mM" and np.allclose(steps, steps.mean(), JITTER, 0):
                needs_unit = False
            warn_if_uneven(columns, labels, times, needs_unit=needs_unit, is_causal=is_causal)
