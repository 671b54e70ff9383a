"""Read cases of (channels, times), which may differ in length, and give them back alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import frames
from .containers import as_array, as_signal_table, check_channels, check_length, is_from
from .dispatch import collected_like, holds_signals
from .names import names_an_axis, names_the_time
from .pushes import as_table, channels_of
from .quantities import like
from .spacing import is_time

EXPECTED = (
    "X must be an array of shape (cases, channels, times) or (cases, times), or a list of "
    "cases of shape (channels, times) or (times,)"
)

_RESHAPE = "Reshape your data with x[None, :] if it is one signal."


def _axes_in_order(labels: dict[Any, Any]) -> list[int]:
    """Sort named axes into cases, channels and times. Without a clue, none moves."""
    names = [str(name).lower() for name in labels]
    # Dates and "sample" count for less than "time", since they may label the cases instead.
    evidence = [
        2 * names_the_time(name)
        + (is_time(index) or (k > 0 and name.startswith(("sample", "wave", "freq"))))
        for k, (name, index) in enumerate(zip(names, labels.values(), strict=True))
    ]
    time = max(range(len(names)), key=lambda k: (evidence[k], k))
    return sorted(range(len(names)), key=lambda k: (k == time, names[k].startswith("chan")))


class _Layout(NamedTuple):
    """How one array or table holds its samples."""

    given: Any
    axes: Sequence[int] = ()  # If it has labels, the order that puts time last.
    channels: list[int] | None = None  # If it has a row for each time, the columns to denoise.

    @classmethod
    def of(cls, x: Any, *, is_case: bool) -> "_Layout":
        if is_from("xarray", x, "DataArray") and x.ndim:
            return cls(x, _axes_in_order({name: x.indexes.get(name) for name in x.dims}))
        if not (is_case and frames.is_table(x)):
            return cls(x)
        has_clock = frames.has_index(x) and (is_time(x.index) or names_an_axis(x.index.name))
        if has_clock or as_table(x, None) is not None:
            # In a wide table with no times, the names of the columns are those of the samples.
            channels, names = channels_of(x), frames.names_of(x)
            if has_clock or len(x) >= len(channels) or any(map(names_an_axis, names)):
                return cls(x, [1, 0], channels)
        return cls(x)

    def read(self, x: Any) -> NDArray[Any]:
        """Return the numbers in `given`, or in anything laid out as it is, with time last."""
        if all(is_from("xarray", a, "DataArray") for a in (x, self.given)):
            x = x.broadcast_like(self.given).transpose(*self.given.dims)
        elif (kept := self.channels) is not None and np.shape(x) == self.given.shape:
            x = frames.columns_at(x, kept) if frames.is_table(x) else np.take(x, kept, 1)
        array = as_array(x)
        return array.transpose(self.axes) if array.ndim == len(self.axes) else array

    def rebuild(self, values: NDArray[Any]) -> Any:
        """Undo `read`."""
        given = self.given
        if self.channels:
            return frames.with_columns(given, dict(zip(self.channels, values, strict=True)))
        if frames.is_series(given):
            return frames.with_columns(given, {0: values})
        if frames.is_table(given):
            return frames.with_values(given, values)
        if self.axes:
            return given.copy(data=like(given.data, values.transpose(np.argsort(self.axes))))
        return values if isinstance(given, list | tuple) else like(given, values)


@dataclass(frozen=True)
class Cases:
    """Each case is an array of shape (channels, times), and is never changed."""

    given: Any
    arrays: Any  # A list, or one 3-D array if they came in one.
    layouts: list[_Layout]  # One for each case, or one for the array.
    shapes: list[tuple[int, ...]]  # Of what each layout reads.

    @classmethod
    def read(cls, X: Any) -> "Cases":
        is_cells = holds_signals(X) or (getattr(X, "ndim", 0) == 1 and X.dtype == object)
        if isinstance(X, list | tuple) or is_cells:
            layouts = [_Layout.of(case, is_case=True) for case in X]
            parts = [_read_case(layout, number) for number, layout in enumerate(layouts)]
            if not parts:
                raise ValueError(f"{EXPECTED}; got no cases.")
            shapes = [part.shape for part in parts]
            if all(isinstance(row, list) for row in X) and set(shapes) == {shapes[0][-1:]}:
                return cls.read(np.array(parts))  # It is a table, written as nested lists.
            return cls(X, [np.atleast_2d(part) for part in parts], layouts, shapes)
        array = (layout := _Layout.of(X, is_case=False)).read(X)
        if array.ndim == 2:
            return cls(X, as_signal_table(array)[:, None], [layout], [array.shape])
        if array.ndim != 3 or not array.size:
            raise ValueError(f"{EXPECTED}; got shape {array.shape}. {_RESHAPE}")
        return cls(X, array, [layout], [array.shape])

    def __post_init__(self) -> None:
        check_channels(self.n_channels)
        check_length(self.arrays[0].shape[-1])
        self.check_channels(self.n_channels, "case 0 has")
        orders = {
            tuple(frames.names_of(own.given)[k] for k in own.channels)
            for own in self.layouts
            if own.channels
        }
        if len(set(map(frozenset, orders))) < len(orders):
            raise ValueError("The cases have their columns in different orders. Give them one.")

    @property
    def n_channels(self) -> int:
        return len(self.arrays[0])

    @property
    def is_stacked(self) -> bool:
        return isinstance(self.arrays, np.ndarray)

    @property
    def is_ragged(self) -> bool:
        return len({shape[-1] for shape in self.shapes}) > 1

    @property
    def is_table(self) -> bool:
        """Whether they came as any transformer takes them, with a signal in each row."""
        if not self.is_stacked:
            is_list = isinstance(self.given, list | tuple)
            return is_list and set(self.shapes) == {self.shapes[0][-1:]}
        return len(self.shapes[0]) == 2 and self.layouts[0].axes != [1, 0]

    def check_channels(self, count: int, source: str) -> None:
        for number, case in enumerate(self.arrays[:1] if self.is_stacked else self.arrays):
            if len(case) != count:
                problem = "lacks" if len(case) < count else "has an extra"
                raise ValueError(
                    f"Case {number} {problem} channel {min(len(case), count)}: it has "
                    f"{len(case)} channel(s), but {source} {count}. Each case must have the "
                    "shape (channels, times)."
                )

    def take(self, cases: NDArray[Any]) -> "Cases":
        X, axes = self.given, self.layouts[0].axes
        if isinstance(X, list | tuple):
            return Cases.read([X[k] for k in cases])
        if is_from("xarray", X, "DataArray") and self.is_stacked:
            return Cases.read(X.isel({X.dims[axes[0]]: cases}))
        if is_from("pyarrow", X, "Table", "RecordBatch"):
            return Cases.read(X.take(cases))
        return Cases.read(getattr(X, "iloc", X)[cases])

    def has_shape_of(self, y: Any) -> bool:
        parts = [y] if self.is_stacked or not np.iterable(y) else list(y)
        return len(parts) == len(self.layouts) and all(
            np.shape(part) == np.shape(own.given)
            or (own.channels and np.shape(part) == shape[::-1])
            for part, own, shape in zip(parts, self.layouts, self.shapes, strict=True)
        )

    def read_alike(self, name: str, other: Any) -> Any:
        """Arrange a number for each sample as `arrays` is. Each part of it is broadcast."""
        is_one = self.is_stacked or not np.iterable(other)
        parts = [other] * len(self.layouts) if is_one else other
        try:
            arrays = [
                np.broadcast_to(own.read(part), shape)
                for part, own, shape in zip(parts, self.layouts, self.shapes, strict=True)
            ]
        except ValueError as error:
            raise ValueError(
                f"{name} does not fit the shape of X. For a list of cases, give an entry for "
                f"each. The error was: {error}"
            ) from error
        if self.is_stacked:
            return arrays[0].reshape(self.arrays.shape)
        return [np.atleast_2d(array) for array in arrays]

    def like_given(self, arrays: Any) -> Any:
        """Put arrays that are shaped as `arrays` is in the container that the cases came in."""
        parts = [arrays] if self.is_stacked else arrays
        cases = [
            own.rebuild(np.reshape(part, shape))
            for part, own, shape in zip(parts, self.layouts, self.shapes, strict=True)
        ]
        return cases[0] if self.is_stacked else collected_like(self.given, cases)

    def pack(self, arrays: Any) -> NDArray[Any]:
        """Make one table of signals, in which the rows cycle through the channels.

        Unequal lengths go end to end with a NaN after each, since padding could take far more
        memory than the data.
        """
        if not self.is_ragged:
            return np.reshape(arrays, (-1, self.shapes[0][-1]))
        gap = np.full((self.n_channels, 1), np.nan)
        return np.hstack([part for array in arrays for part in (array, gap)])

    def unpack(self, table: NDArray[Any]) -> Any:
        """Undo `pack`."""
        if not self.is_ragged:
            return table.reshape(len(self.arrays), self.n_channels, -1)
        ends = np.cumsum([shape[-1] + 1 for shape in self.shapes])
        return [part[:, :-1] for part in np.split(table, ends[:-1], axis=1)]


def _read_case(layout: _Layout, number: int) -> NDArray[Any]:
    try:
        array = layout.read(layout.given)
    except ValueError as error:
        is_ragged = "rectangular" in str(error)
        problem = "Its channels differ in length. Give them one length." if is_ragged else error
        raise ValueError(f"Case {number}: {problem}") from error
    if array.ndim not in (1, 2):
        raise ValueError(f"{EXPECTED}, but case {number} has shape {array.shape}. {_RESHAPE}")
    if not array.size:
        raise ValueError(
            f"Case {number} is empty, from channel 0 on: it has the shape {array.shape}. "
            "Drop that case."
        )
    return array
