"""Views of an n-D array, in memory or on disk, as a table with one signal in each row."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs.conversion import as_real_array
from .._inputs.libraries import is_stored

# Stores compress in blocks, so a few large reads and writes beat many small ones.
_SAMPLES_PER_TRANSFER = 2**19


class _Rows:
    """Reshaping could copy the whole array."""

    def __init__(self, array: NDArray[Any]) -> None:
        self._array = array
        self.shape = math.prod(array.shape[:-1]), array.shape[-1]

    def _index(self, rows: slice) -> Any:
        return np.unravel_index(np.arange(rows.start, rows.stop), self._array.shape[:-1])

    def __getitem__(self, rows: slice) -> Any:
        return self._array[self._index(rows)]

    def __setitem__(self, rows: slice, values: NDArray[Any]) -> None:
        self._array[self._index(rows)] = values


class StoredRows:
    """Reads ahead and writes behind. Rows must be written in order, up to the last."""

    def __init__(self, store: Any, axis: int) -> None:
        self._store, self._axis = store, axis % len(store.shape)
        self._others = [n for k, n in enumerate(store.shape) if k != self._axis]
        self.shape = math.prod(self._others), store.shape[axis]
        self._rows_per_transfer = max(_SAMPLES_PER_TRANSFER // self.shape[1], 1)
        self._first_read, self._read = 0, np.empty((0, self.shape[1]))
        self._first_unwritten = 0
        self._unwritten: list[NDArray[Any]] = []

    def _slabs(self, start: int, stop: int) -> Iterator[tuple[tuple[slice, ...], int]]:
        """Boxes that hold these rows in order, and the number of rows in each."""
        while start < stop:
            position = np.unravel_index(start, self._others) if self._others else ()
            box, count = [slice(int(k), int(k) + 1) for k in position], 1
            for axis in reversed(range(len(box))):
                first = box[axis].start
                steps = min(self._others[axis] - first, (stop - start) // count)
                box[axis], count = slice(first, first + max(steps, 1)), count * max(steps, 1)
                if steps < self._others[axis]:
                    break
            box.insert(self._axis, slice(None))
            yield tuple(box), count
            start += count

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        if (
            not self._first_read
            <= rows.start
            <= rows.stop
            <= self._first_read + len(self._read)
        ):
            stop = min(max(rows.stop, rows.start + self._rows_per_transfer), self.shape[0])
            slabs = [
                np.moveaxis(as_real_array(self._store[box]), self._axis, -1).reshape(count, -1)
                for box, count in self._slabs(rows.start, stop)
            ]
            self._first_read = rows.start
            self._read = slabs[0] if len(slabs) == 1 else np.concatenate(slabs)
        return self._read[rows.start - self._first_read : rows.stop - self._first_read]

    def __setitem__(self, rows: slice, values: NDArray[Any]) -> None:
        self._unwritten.append(values)
        if rows.stop < min(self._first_unwritten + self._rows_per_transfer, self.shape[0]):
            return
        values = np.concatenate(self._unwritten, dtype=self._store.dtype)
        self._unwritten.clear()
        for box, count in self._slabs(self._first_unwritten, rows.stop):
            sizes = [s.stop - s.start for k, s in enumerate(box) if k != self._axis]
            self._store[box] = np.moveaxis(values[:count].reshape(*sizes, -1), -1, self._axis)
            values = values[count:]
        self._first_unwritten = rows.stop


def as_rows(array: Any, axis: int) -> Any:
    if is_stored(array):
        return StoredRows(array, axis)
    moved = np.atleast_2d(np.moveaxis(array, axis, -1))
    return moved if moved.ndim == 2 else _Rows(moved)
