"""Read times in any form as numbers.

`plain` first turns every kind of label into a NumPy array of numbers, dates, durations or text.
Everything else decides from that, so the container that the times came in cannot matter.
"""

import datetime
import warnings
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._numerics.arrays import Floats
from .containers import is_from, unit_of
from .spacing import DAY, HOUR, bare_labels, elapsed
from .text import first_text, not_numbers
from .units import SECONDS

# Shuffled times of day go back at half of their steps, and a log does so far more seldom.
_MOST_MIDNIGHTS = 1 / 3


class Times(NamedTuple):
    values: Floats
    unit: Any = None


def _is_blank(cell: Any) -> bool:
    return cell is None or type(cell).__name__ == "NAType" or cell != cell


def _numpy_time(cell: Any) -> Any:
    """Return a Python or pandas date, time of day or duration in a form that NumPy takes."""
    if _is_blank(cell):
        return None
    if isinstance(cell, datetime.time):
        return datetime.datetime.combine(datetime.date.min, cell, None) - datetime.datetime.min
    cell = cell.to_timestamp() if hasattr(cell, "to_timestamp") else cell
    if hasattr(cell, "to_numpy"):  # NumPy's own conversion would drop the nanoseconds.
        return cell.to_numpy()
    if getattr(cell, "tzinfo", None):
        return cell.astimezone(datetime.UTC).replace(tzinfo=None)
    return cell


def _past_midnight(clock: NDArray[Any]) -> NDArray[Any]:
    """Add a day wherever times of day start again, unless they are shuffled."""
    known = np.flatnonzero(np.isfinite(clock))
    steps = np.diff(clock[known]) / np.timedelta64(1, "s")
    direction = 1 if 2 * np.sum((steps % DAY) > DAY / 2) <= len(steps) else -1
    # A step back of up to an hour is a late row, or the end of summer time.
    midnights = direction * steps < -HOUR
    if midnights.sum() <= max(_MOST_MIDNIGHTS * len(steps), 1):
        clock[known[1:]] += direction * midnights.cumsum().astype("m8[D]")
    return clock


def _parse_dates(texts: list[str]) -> NDArray[Any]:
    """Convert ISO text to dates in UTC, or raise ValueError."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*timezone")  # It says that they become UTC.
        dates = np.array(texts, "M8")
    if any(text[4:5] != "-" for text in texts if text):
        raise ValueError("NumPy has taken 01-02-03 for a date in the year 1.")
    return dates


def _as_iso(cell: Any) -> str:
    """Spell a date as NumPy does: without a space before its zone, and with separators."""
    if _is_blank(cell):
        return ""
    if isinstance(cell, str):
        return cell.strip().replace(" +", "+").replace(" -", "-").removesuffix("UTC").rstrip()
    d = str(cell).removesuffix(".0")
    return f"{d[:4]}-{d[4:6]}-{d[6:8]}T{d[8:10]}:{d[10:12]}:{d[12:]}".rstrip("-T:")


def _may_be_dates(numbers: NDArray[Any]) -> bool:
    """Whether all are like 20231101, from 1800 to 2099, down to the month or at most second."""
    low, high = (f"{extreme(numbers):.0f}" for extreme in (np.nanmin, np.nanmax))
    # Six digits within one year may as well be a counter, and are evenly spaced either way.
    is_counter = len(low) == 6 and low[:4] == high[:4]
    is_long_enough = len(low) == len(high) and len(low) in (6, 8, 10, 12, 14)
    return is_long_enough and not is_counter and "18" <= low[:2] <= high[:2] <= "20"


def plain(labels: Any) -> NDArray[Any]:
    """Convert labels of any kind. Those that are no numbers or times come back as they were."""
    array = bare_labels(labels)
    with suppress(TypeError, ValueError):
        first = next((cell for cell in array.flat if not _is_blank(cell)), None)
        is_duration = isinstance(first, datetime.time | datetime.timedelta)
        if array.dtype == object and (is_duration or hasattr(first, "year")):
            times = np.array([*map(_numpy_time, array.flat)], "m8" if is_duration else "M8")
            times = _past_midnight(times) if isinstance(first, datetime.time) else times
            return times.reshape(array.shape)
        is_digits = first is not None and array.dtype.kind in "iuf" and _may_be_dates(array)
        if array.ndim == 1 and (is_digits or isinstance(first, str)):
            return _parse_dates([*map(_as_iso, array)])
    return array


def read_times(times: Any) -> Times:
    """Return times that the user stated as numbers from an origin among them."""
    if isinstance(times, Times):
        return times
    if isinstance(times, str):
        raise ValueError(
            f"times={times!r} is a name, which only denoise can look up, in a table or an "
            "xarray object. Pass the times themselves."
        )
    if is_from("astropy.time", times, "Time", "TimeDelta"):
        return Times(read_times((times - times.ravel()[0]).sec).values, SECONDS)
    labels = np.array(0)
    with suppress(TypeError, ValueError):
        labels = plain(times)
    if labels.dtype.kind in "OUT" and (text := first_text(labels.flat)):
        raise ValueError(not_numbers("times", text))
    if labels.ndim == 0 or labels.size == 0 or labels.dtype.kind not in "iufmM":
        raise ValueError(
            "times must be None, or numbers, dates or durations, one for each sample, such as "
            f"np.arange(n) / rate; got {times!r:.60}."
        )
    if (is_missing := ~np.isfinite(labels)).any():
        raise ValueError(
            f"times has {is_missing.sum()} missing or infinite value(s), the first at position "
            f"{np.argwhere(is_missing)[0].squeeze().tolist()}. "
            "Drop those samples, or give them times."
        )
    return Times(elapsed(labels), SECONDS if labels.dtype.kind in "mM" else unit_of(times))
