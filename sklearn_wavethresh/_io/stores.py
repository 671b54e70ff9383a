"""Views of an n-D array, in memory or on disk, as a table with one signal in each row."""

import math
import shutil
import tempfile
from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._diagnostics.warnings import warn
from .containers import as_array, is_lazy, is_stored

# Stores compress in chunks, so a few large reads and writes beat many small ones.
_SAMPLES_PER_TRANSFER = 2**19
# A band of rows that is larger than this waits in a temporary file.
_LARGEST_BAND_IN_MEMORY = 20 * 2**20

Place = tuple[slice, slice]


class MemoryRows:
    """Reshaping could copy the whole array. Rows must be written in order."""

    def __init__(self, array: NDArray[Any], axis: int) -> None:
        array, self.n_written = np.atleast_2d(np.moveaxis(array, axis, -1)), 0
        self._array, self.dtype = array, array.dtype
        self.shape = math.prod(array.shape[:-1]), array.shape[-1]

    def _index(self, place: Place) -> Any:
        rows, columns = place
        return (
            *np.unravel_index(np.arange(rows.start, rows.stop), self._array.shape[:-1]),
            columns,
        )

    def __getitem__(self, place: Place) -> Any:
        return self._array[self._index(place)]

    def __setitem__(self, place: Place, values: NDArray[Any]) -> None:
        self._array[self._index(place)] = values
        if place[1].stop in (None, self.shape[1]):
            self.n_written = place[0].stop

    def blank_the_rest(self) -> None:
        is_unwritten = np.arange(self.shape[0]) >= self.n_written
        self._array[is_unwritten.reshape(self._array.shape[:-1])] = np.nan


def _chunk_edges(store: Any) -> list[NDArray[Any]]:
    """Along each axis. An unchunked store is best read in its own order."""
    if is_lazy(store):
        return [np.unique(np.cumsum([0, *sizes])) for sizes in store.chunks]
    chunks = getattr(store, "shards", None) or store.chunks
    if chunks is None:
        inner = [math.prod(store.shape[k + 1 :]) for k in range(len(store.shape))]
        chunks = [max(_SAMPLES_PER_TRANSFER // 8 // size, 1) for size in inner]
    return [np.r_[0:n:size, n] for n, size in zip(store.shape, chunks, strict=True)]


def _merged(edges: NDArray[Any], least: float) -> list[int]:
    """Those of the edges that leave pieces of at least that length."""
    kept = [int(edges[0])]
    while kept[-1] < edges[-1]:
        kept.append(
            int(edges[min(int(np.searchsorted(edges, kept[-1] + least)), len(edges) - 1)])
        )
    return kept


class StoredRows:
    """Moves whole chunks, in bands of rows. Rows must be written in order, up to the last."""

    def __init__(self, store: Any, axis: int) -> None:
        self._store, self._axis, self.dtype = store, axis % len(store.shape), store.dtype
        self._others = [n for k, n in enumerate(store.shape) if k != self._axis]
        self.shape = math.prod(self._others), store.shape[axis]
        self._edges = _chunk_edges(store)
        self._edges.append(self._edges.pop(self._axis))
        # Bands are cut along the first axis that is not time.
        self._rows_per_step = math.prod(self._others[1:])
        first = self._edges[0] if self._others else np.arange(2)
        self._bands = _merged(
            first, _SAMPLES_PER_TRANSFER / self._rows_per_step / self.shape[1]
        )
        self._held: tuple[int, Any] = (-1, None)
        self._has_warned = False
        self.n_written = 0  # In whole bands, since the rest may not have reached the store.

    def _boxes(self, band: int) -> Iterator[tuple[tuple[slice, ...], tuple[slice, ...]]]:
        """Groups of the band's chunks: each one's place in the store, and in the band."""
        edges: list[Any] = list(self._edges)
        if self._others:
            start, stop = self._bands[band : band + 2]
            edges[0] = edges[0][(edges[0] >= start) & (edges[0] <= stop)]
        sizes = [int(np.diff(along).max()) for along in edges]
        for k in reversed(range(len(edges))):
            edges[k] = _merged(edges[k], _SAMPLES_PER_TRANSFER * sizes[k] / math.prod(sizes))
            sizes[k] = int(np.diff(edges[k]).max())
        for pairs in product(*map(pairwise, edges)):
            box = [slice(*pair) for pair in pairs]
            within = [
                slice(a - along[0], b - along[0])
                for (a, b), along in zip(pairs, edges, strict=True)
            ]
            box.insert(self._axis, box.pop())
            yield tuple(box), tuple(within)

    def _room(self, band: int, dtype: Any) -> Any:
        """An array for the band with time last, or None if it fits nowhere."""
        height = [self._bands[band + 1] - self._bands[band]] if self._others else []
        shape = (*height, *self._others[1:], self.shape[1])
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if size <= _LARGEST_BAND_IN_MEMORY:
            return np.empty(shape, dtype)
        if 2 * size < shutil.disk_usage(tempfile.gettempdir()).free:
            with tempfile.TemporaryFile() as file:
                return np.memmap(file, dtype, "w+", shape=shape)
        if not self._has_warned:
            self._has_warned = True
            chunks = [1] * len(self._others)
            chunks.insert(self._axis, min(self.shape[1], _SAMPLES_PER_TRANSFER))
            warn(
                "Each chunk of the store spans signals "
                f"that take {size / 1e6:,.0f} MB, too much "
                "for memory or the temporary folder, so it is read or written many times. "
                f"Store the data with chunks={tuple(chunks)}, or point TMPDIR at a larger disk."
            )
        return None

    def _read(self, box: tuple[slice, ...]) -> NDArray[Any]:
        return np.moveaxis(as_array(self._store[box]), self._axis, -1)

    def _load(self, band: int) -> Any:
        boxes = list(self._boxes(band))
        first = self._read(boxes[0][0])
        if len(boxes) == 1:
            return first
        # A later box may be masked, and so need NaN.
        room = self._room(band, np.result_type(first, np.float32))
        for number, (box, within) in enumerate(boxes) if room is not None else ():
            room[within] = self._read(box) if number else first
        return room

    def _pieces(self, rows: slice) -> Iterator[tuple[int, slice, int]]:
        """Each band that the rows meet, the rows within it, and its first row."""
        starts = np.multiply(self._bands, self._rows_per_step)
        for band in range(
            np.searchsorted(starts, rows.start, "right") - 1, np.searchsorted(starts, rows.stop)
        ):
            first, last = starts[band : band + 2]
            yield (
                band,
                slice(max(rows.start, first) - first, min(rows.stop, last) - first),
                first,
            )

    def _row_box(self, row: int, columns: slice) -> tuple[Any, ...]:
        box: list[Any] = (
            [int(k) for k in np.unravel_index(row, self._others)] if self._others else []
        )
        box.insert(self._axis, columns)
        return tuple(box)

    def _fetch(self, band: int, rows: slice, first: int, columns: slice) -> NDArray[Any]:
        if self._held[0] != band:
            self._held = (-1, None)
            loaded = self._load(band)
            self._held = band, None if loaded is None else as_rows(loaded, -1)
        if self._held[1] is not None:
            return np.array(self._held[1][rows, columns])
        boxes = (self._row_box(first + k, columns) for k in range(rows.start, rows.stop))
        return np.array([as_array(self._store[box]) for box in boxes])

    def __getitem__(self, place: Place) -> NDArray[Any]:
        parts = [self._fetch(*piece, place[1]) for piece in self._pieces(place[0])]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def __setitem__(self, place: Place, values: NDArray[Any]) -> None:
        columns = place[1]
        for band, rows, first in self._pieces(place[0]):
            part, values = np.split(values, [rows.stop - rows.start])
            if self._held[0] != band:
                self._held = band, self._room(band, self.dtype)
            end = self._bands[band + 1] * self._rows_per_step
            is_last = first + rows.stop == end and columns.stop in (None, self.shape[1])
            if (room := self._held[1]) is None:
                for row, signal in enumerate(part, first + rows.start):
                    self._store[self._row_box(row, columns)] = signal
            else:
                room.reshape(-1, self.shape[1])[rows, columns] = part
                for box, within in self._boxes(band) if is_last else ():
                    block = np.moveaxis(room[within], -1, self._axis)
                    self._store[box] = np.ascontiguousarray(block)
            if is_last:
                self._held, self.n_written = (-1, None), end

    def blank_the_rest(self) -> None:
        first = self._bands.index(self.n_written // self._rows_per_step)
        for band in range(first, len(self._bands) - 1):
            for box, _ in self._boxes(band):
                self._store[box] = np.nan


def as_rows(array: Any, axis: int) -> Any:
    if is_stored(array):
        return StoredRows(array, axis)
    moved = np.atleast_2d(np.moveaxis(array, axis, -1))
    return moved if moved.ndim == 2 else MemoryRows(moved, -1)
