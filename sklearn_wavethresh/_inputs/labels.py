"""What the input's labels say: the names of places, and whether time runs evenly."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._warnings import warn
from .libraries import is_from

# Calendar months, and clocks that jitter, stay within this share of the usual step.
_TIME_TOLERANCE = 0.15
# A numeric axis, such as wavenumber, may stretch smoothly but not by this factor at once.
_ABRUPT_CHANGE = 1.9


def _shown(label: Any) -> str:
    return repr(str(label)) if isinstance(label, str) else str(label)


@dataclass(frozen=True)
class Places:
    """Words a row of the table of signals as a place in the user's object."""

    shape: tuple[int, ...]
    time_axis: int
    # For each axis, if it has them: its name, and the labels along it.
    names: Sequence[str] | None = None
    labels: Sequence[Any] | None = None

    def _along(self, axis: int, position: int) -> str:
        usual = ("row", "column") if len(self.shape) == 2 else ["index"] * len(self.shape)
        labels = self.labels[axis] if self.labels else None
        label = position if labels is None else labels[position]
        return f"{(self.names or usual)[axis]} {_shown(label)}"

    def name(self, row: int, sample: int | None) -> str:
        time_axis = self.time_axis % len(self.shape)
        others = [axis for axis in range(len(self.shape)) if axis != time_axis]
        position = (
            np.unravel_index(row, [self.shape[axis] for axis in others]) if others else ()
        )
        parts = [self._along(axis, int(k)) for axis, k in zip(others, position, strict=True)]
        if len(parts) == 1 and not self.names:
            signal = f"{parts[0]} of the input"
        elif len(parts) > 1 and not self.names:
            indices = [part.split()[1] for part in parts]
            indices.insert(time_axis, ":")
            signal = f"the signal x[{', '.join(indices)}]"
        else:
            signal = "the signal" + f" at {', '.join(parts)}" * bool(parts)
        return signal if sample is None else f"{signal}, at {self._along(time_axis, sample)},"


def places_in(X: Any, shape: tuple[int, ...], time_axis: int = 1) -> Places:
    if is_from("pandas", X, "DataFrame", "Series"):
        return Places(shape, time_axis, labels=X.axes)
    if is_from("polars", X, "DataFrame"):
        return Places(shape, time_axis, labels=[None, X.columns])
    if is_from("xarray", X, "DataArray"):
        return Places(
            shape, time_axis, list(map(str, X.dims)), [X.indexes.get(d) for d in X.dims]
        )
    return Places(shape, time_axis)


def is_time(labels: Any) -> bool:
    if is_from("pandas", labels, "PeriodIndex") or is_from("xarray", labels, "CFTimeIndex"):
        return True
    return getattr(getattr(labels, "dtype", None), "kind", "") in ("m", "M")


def _are_working_days(times: Any) -> bool:
    if times.dtype.kind != "M" or np.isnat(times).any():
        return False
    days = times.astype("datetime64[D]")
    return bool(np.is_busday(days).all() and (np.busday_count(days[:-1], days[1:]) == 1).all())


def _first_uneven_step(labels: Any) -> int | None:
    if is_time(labels):
        if getattr(labels, "freq", None) and is_from("pandas", labels, "DatetimeIndex"):
            return None
        ticks = getattr(labels, "asi8", None)
        steps: Any = np.diff(np.asarray(labels).view(np.int64) if ticks is None else ticks)
        usual = float(np.median(steps))
        is_uneven = (np.abs(steps - usual) > _TIME_TOLERANCE * abs(usual)) | (steps == 0)
        is_even = not is_uneven.any() or _are_working_days(np.asarray(labels))
        return None if is_even else int(is_uneven.argmax())
    values = np.asarray(labels)
    if values.dtype.kind not in "iuf":
        return None
    steps = np.diff(values.astype(float))
    if not ((steps > 0).all() or (steps < 0).all()):
        return None  # Such labels are not positions.
    is_abrupt = np.abs(np.diff(np.log(np.abs(steps)))) > np.log(_ABRUPT_CHANGE)
    return int(is_abrupt.argmax()) + 1 if is_abrupt.any() else None


def warn_if_uneven(labels: Any) -> None:
    """`labels` are those along the time axis, or None."""
    if (
        labels is not None
        and len(labels) > 2
        and (step := _first_uneven_step(labels)) is not None
    ):
        warn(
            f"The samples are not evenly spaced, first from {labels[step]} to "
            f"{labels[step + 1]}, but are denoised as if they were. Sort them and put them on "
            "an even grid (resample, asfreq or reindex), then pass nan_policy='interpolate' "
            "or 'propagate'. To accept the spacing, pass the bare values."
        )


def warn_about_times(X: Any) -> None:
    """Check the table given to an estimator, whose rows are signals."""
    rows, columns = places_in(X, (0, 0)).labels or (None, None)
    if is_time(rows) and not is_time(columns):
        warn(
            "X is indexed by time, but an estimator takes rows as signals, so it denoises "
            "across the columns. If each column is a signal, pass X.T or use denoise(X). If "
            "each row is, silence this with X.reset_index(drop=True)."
        )
    elif is_time(columns):
        warn_if_uneven(columns)
