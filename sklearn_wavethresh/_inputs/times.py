"""Read times in any form as numbers, and tell which labels are times."""

import re
import sys
from typing import Any, NamedTuple

import numpy as np

from .._numerics.arrays import Floats
from .._warnings import warn
from .conversion import as_real_array
from .libraries import is_from
from .units import SECONDS, unit_of

# Calendar months, and clocks that jitter, stay within this share of the usual step.
_TIME_TOLERANCE = 0.15
# A numeric axis, such as wavenumber, may stretch smoothly but not by this factor at once.
_ABRUPT_CHANGE = 1.9
_NAMES_OF_IDS = re.compile(
    r"(^|[\W_])(id|key|code|serial)s?($|[\W_])|(?-i:[a-z](Id|ID)$)", re.I
)
_NAMES_OF_POSITIONS = re.compile(r"time|epoch|sec|day|year|wave|depth|^(t|[mun]?s)$", re.I)


class Times(NamedTuple):
    values: Floats
    unit: Any = None


def is_time(labels: Any) -> bool:
    if is_from("pandas", labels, "PeriodIndex") or is_from("xarray", labels, "CFTimeIndex"):
        return True
    if is_from("polars", labels, "Series"):
        return str(labels.dtype).startswith("Date")
    if is_from("pandas", labels, "Index") and labels.dtype == object:
        return labels.inferred_type in ("date", "datetime")
    return getattr(getattr(labels, "dtype", None), "kind", "") in ("m", "M")


def _clocks(times: Any) -> list[Any]:
    """NumPy's dates or durations: true time, then the wall clock's if it differs."""
    if is_from("xarray", times, "DataArray"):
        return _clocks(
            times.to_index() if times.ndim == 1 and times.dtype == object else times.data
        )
    if is_from("polars", times, "Series") and times.dtype.is_temporal():
        is_zoned = getattr(times.dtype, "time_zone", None)
        return [
            times.to_numpy(),
            *([times.dt.replace_time_zone(None).to_numpy()] if is_zoned else []),
        ]
    if is_from("xarray", times, "CFTimeIndex"):
        return [times.asi8.astype("m8[us]")]
    if is_from("pandas", times, "Series", "Index"):
        return _pandas_clocks(sys.modules["pandas"].Index(times))
    if unit_of(times) is not None:
        return []
    array = np.asarray(times)
    if array.dtype == object and array.size and hasattr(array.flat[0], "resolution"):
        # Python's dates and durations. NumPy's own conversion would drop a time zone.
        first = array.flat[0]
        if getattr(first, "tzinfo", None):
            return [
                np.vectorize(lambda date: round(date.timestamp() * 1e6))(array).astype("m8[us]")
            ]
        return [array.astype("M8[us]" if hasattr(first, "year") else "m8[us]")]
    return [array] if array.dtype.kind in "mM" else []


def _pandas_clocks(index: Any) -> list[Any]:
    pandas = sys.modules["pandas"]
    if isinstance(index, pandas.PeriodIndex):
        index = index.to_timestamp()
    elif index.dtype.kind == "m":
        return [pandas.TimedeltaIndex(index).to_numpy()]
    elif index.dtype.kind != "M":
        return _clocks(index.to_numpy()) if index.dtype == object else []
    index = pandas.DatetimeIndex(
        index if isinstance(index, pandas.DatetimeIndex) else index.tolist()
    )
    if index.tz is None:
        return [index.to_numpy()]
    return [index.tz_convert(None).to_numpy(), index.tz_localize(None).to_numpy()]


def _follows_a_calendar(dates: Any) -> bool:
    """Whether they are successive days, weeks, working days, months, quarters or years."""
    if dates.dtype.kind != "M" or dates.ndim != 1 or len(dates) < 3:
        return False
    days = (dates if dates[0] < dates[-1] else dates[::-1]).astype("M8[D]")
    steps = np.diff(days).astype(int)
    if steps.min() < 1 or np.ptp(dates - dates.astype("M8[D]")) > np.timedelta64(0, "s"):
        return False
    is_monthly = steps.min() >= 28 and np.ptp(np.diff(days.astype("M8[M]")).astype(int)) == 0
    if np.ptp(steps) == 0 or (is_monthly and np.ptp(steps) <= 4):
        return True
    return bool(np.is_busday(days).all() and (np.busday_count(days[:-1], days[1:]) == 1).all())


def _refuse_missing(is_missing: Any) -> None:
    if is_missing.any():
        raise ValueError(
            f"times has {is_missing.sum()} missing or infinite value(s), the first at position "
            f"{np.argwhere(is_missing)[0].squeeze().tolist()}. "
            "Drop those samples, or give them times."
        )


def read_times(times: Any) -> Times:
    """As float64, from an origin among them, so that nanoseconds since 1970 lose nothing."""
    if isinstance(times, Times):
        return times
    if is_from("astropy.time", times, "Time", "TimeDelta"):
        return Times(read_times((times - times.ravel()[0]).sec).values, SECONDS)
    try:
        clocks = _clocks(times)
        values = clocks[0] if clocks else as_real_array(times)
    except (TypeError, ValueError):
        values = np.array(0)
    if values.ndim == 0 or values.size == 0 or values.dtype == bool:
        raise ValueError(
            "times must be None, or numbers, dates or durations, one for each sample, such as "
            f"np.arange(n) / rate; got {times!r:.60}."
        )
    if clocks:
        _refuse_missing(np.isnat(values))
        if values.dtype in ("M8[Y]", "M8[M]"):
            values = values.astype("M8[D]")
        seconds = (values - values.min()) / np.timedelta64(1, "s")
        if _follows_a_calendar(clocks[-1]):
            seconds = np.linspace(seconds[0], seconds[-1], len(seconds))
        return Times(seconds, SECONDS)
    _refuse_missing(~np.isfinite(values))
    wide = values if values.itemsize >= 8 else values.astype(float)
    return Times((wide - wide.min()).astype(float), unit_of(times))


def _numeric_steps(labels: Any) -> Floats | None:
    """The steps between numeric labels, or None if they are not positions."""
    values, name = np.asarray(labels), str(getattr(labels, "name", None) or "")
    if values.dtype.kind not in "iuf" or _NAMES_OF_IDS.search(name):
        return None
    steps = np.diff(
        values.astype(float) if values.dtype.kind == "f" else values.astype(np.int64)
    )
    is_sorted = (steps >= 0).all() or (steps <= 0).all()
    is_ordered = is_sorted and (steps.all() or (values.dtype.kind == "f" and steps.any()))
    return steps.astype(float) if is_ordered or _NAMES_OF_POSITIONS.search(name) else None


def times_in_labels(labels: Any) -> Times | None:
    """The times that a container's labels give, if they give any."""
    if labels is None or len(labels) < 2:
        return None
    if is_from("pandas", labels, "RangeIndex") and labels.step == 1:
        return None
    if not is_time(labels):
        if (steps := _numeric_steps(labels)) is None:
            return None
        is_named = _NAMES_OF_POSITIONS.search(str(getattr(labels, "name", "")))
        is_count = np.mean(np.abs(steps) <= _ABRUPT_CHANGE * np.abs(steps).min()) >= 0.5
        if np.asarray(labels).dtype.kind != "f" and not (is_named or is_count):
            warn(
                "The labels are whole numbers that are not evenly spaced. "
                "They could be IDs, so "
                "the samples are denoised as if evenly spaced. "
                "If they are positions, pass them "
                "as times=. If not, pass the bare values."
            )
            return None
    try:
        times = read_times(labels)
        if not times.values.any():
            raise ValueError("They are all the same.")
    except ValueError as error:
        warn(
            "The labels cannot be used as times, "
            f"so the samples are taken as evenly spaced: {error}"
        )
        return None
    return times


def _first_uneven_step(labels: Any) -> int | None:
    if not is_time(labels):
        steps = _numeric_steps(labels)
        if steps is None or not steps.all():
            return None
        is_abrupt = np.abs(np.diff(np.log(np.abs(steps)))) > np.log(_ABRUPT_CHANGE)
        return int(is_abrupt.argmax()) + 1 if is_abrupt.any() else None
    if (is_missing := np.isnat(_clocks(labels)[0])).any():
        return min(int(is_missing.argmax()), len(labels) - 2)
    steps = np.diff(read_times(labels).values)
    usual = float(np.median(steps))
    is_uneven = (np.abs(steps - usual) > _TIME_TOLERANCE * abs(usual)) | (steps == 0)
    return (
        int(is_uneven.argmax())
        if is_uneven.any() and not getattr(labels, "freq", None)
        else None
    )


def warn_if_uneven(labels: Any) -> None:
    """For a method that takes no times. `labels` are those along the time axis, or None."""
    if (
        labels is not None
        and len(labels) > 2
        and (step := _first_uneven_step(labels)) is not None
    ):
        warn(
            f"The samples are not evenly spaced, first from {labels[step]} to "
            f"{labels[step + 1]}, but are denoised as if they were. "
            "The default method uses their "
            "times, in denoise or as RobustThresholder(times=...). Or sort and resample them, "
            "then pass nan_policy='interpolate' or 'propagate'; but fill forward if the sensor "
            "reports only on change. To accept the spacing, pass the bare values."
        )
