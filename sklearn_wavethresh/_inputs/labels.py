"""What the input's labels say: the names of places, and which way time runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._warnings import warn
from .axis import caution_if_ignored, choose_axis
from .candidates import candidates_along
from .libraries import is_from
from .times import is_time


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


def warn_about_times(X: Any, *, has_times: bool, needs_unit: bool) -> None:
    """Check the table given to an estimator, whose rows are signals."""
    rows, columns = places_in(X, (0, 0)).labels or (None, None)
    if is_time(rows) and not is_time(columns):
        warn(
            "X is indexed by time, but an estimator takes rows as signals, so it denoises "
            "across the columns. If each column is a signal, pass X.T or use denoise(X). If "
            "each row is, silence this with X.reset_index(drop=True)."
        )
    elif not has_times and len(getattr(X, "shape", ())) == 2:
        axis = choose_axis(candidates_along(X, 1))
        # Column labels are often mere names, so only those that can be read count.
        axis = axis._replace(caution=axis.caution if axis.claim else None)
        if caution := caution_if_ignored(axis, needs_unit=needs_unit, may_count_samples=True):
            warn(caution)
