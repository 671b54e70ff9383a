"""Views of an n-D array, in memory or on disk, as a table with one signal in each row."""

import math
import shutil
import tempfile
from bisect import bisect_left, bisect_right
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
# A slice for each axis, with time last.
Box = tuple[slice, ...]


class MemoryRows:
    """Reshaping could copy the whole array. Rows must be written in order."""

    def __init__(self, array: NDArray[Any], axis: int) -> None:
        array, self.n_written = np.atleast_2d(np.moveaxis(array, axis, -1)), 0
        self._array, self.dtype = array, array.dtype
        self.shape = math.prod(array.shape[:-1]), array.shape[-1]

    def _index(self, place: Place) -> Any:
        rows = np.arange(place[0].start, place[0].stop)
        return *np.unravel_index(rows, self._array.shape[:-1]), place[1]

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


def _merged(edges: NDArray[Any], length: float) -> list[int]:
    """Keep those of the edges that leave pieces of about that length, or single chunks."""
    step = math.ceil(length / np.diff(edges).max())
    return np.append(edges[:-1:step], edges[-1]).tolist()


class StoredRows:
    """Moves whole chunks, in bands of rows. Rows must be written in order, up to the last."""

    def __init__(self, store: Any, axis: int) -> None:
        self._store, self._axis, self.dtype = store, axis, store.dtype
        edges = _chunk_edges(store)
        along_time = edges.pop(axis)
        # Time comes last, and a lone signal counts as a table of one row.
        self._edges = [*(edges or [np.arange(2)]), along_time]
        self._sizes = [int(along[-1]) for along in self._edges]
        self.shape = math.prod(self._sizes[:-1]), self._sizes[-1]
        # Bands are cut along the first axis.
        self._cuts = _merged(self._edges[0], _SAMPLES_PER_TRANSFER / math.prod(self._sizes[1:]))
        self._first_rows = [cut * math.prod(self._sizes[1:-1]) for cut in self._cuts]
        self._held: dict[int, Any] = {}  # The band in hand, by its number.
        self._has_warned = False
        self.n_written = 0  # In whole bands, since the rest may not have reached the store.

    def _in_store(self, box: Box) -> Box:
        *others, times = box[-self._store.ndim :]
        return *others[: self._axis], times, *others[self._axis :]

    def _read(self, box: Box) -> NDArray[Any]:
        return np.moveaxis(as_array(self._store[self._in_store(box)]), self._axis, -1)

    def _write(self, box: Box, values: NDArray[Any]) -> None:
        block = np.moveaxis(values[0] if self._store.ndim == 1 else values, -1, self._axis)
        self._store[self._in_store(box)] = np.ascontiguousarray(block)

    def _boxes(self, band: int) -> Iterator[tuple[Box, Box]]:
        """Yield groups of the band's chunks: each one's place in the whole, and in the band."""
        start, stop = self._cuts[band : band + 2]
        edges: list[Any] = list(self._edges)
        edges[0] = edges[0][(edges[0] >= start) & (edges[0] <= stop)]
        for k in reversed(range(len(edges))):
            sizes = [int(np.diff(along).max()) for along in edges]
            edges[k] = _merged(edges[k], _SAMPLES_PER_TRANSFER * sizes[k] / math.prod(sizes))
        for pairs in product(*map(pairwise, edges)):
            first, *others = (slice(*pair) for pair in pairs)
            yield (first, *others), (slice(first.start - start, first.stop - start), *others)

    def _row_box(self, row: int, columns: slice) -> Box:
        return *(slice(k, k + 1) for k in np.unravel_index(row, self._sizes[:-1])), columns

    def _room(self, band: int, dtype: Any) -> Any:
        """Return an array for the band, or None if it fits nowhere."""
        shape = self._cuts[band + 1] - self._cuts[band], *self._sizes[1:]
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if size <= _LARGEST_BAND_IN_MEMORY:
            return np.empty(shape, dtype)
        if 2 * size < shutil.disk_usage(tempfile.gettempdir()).free:
            with tempfile.TemporaryFile() as file:
                return np.memmap(file, dtype, "w+", shape=shape)
        if not self._has_warned:
            self._has_warned = True
            chunks = [1] * self._store.ndim
            chunks[self._axis] = min(self.shape[1], _SAMPLES_PER_TRANSFER)
            warn(
                f"Each chunk of the store spans signals that take {size / 1e6:,.0f} MB, too "
                "much for memory or the temporary folder, so it is read or written many times. "
                f"Store the data with chunks={tuple(chunks)}, or point TMPDIR at a larger disk."
            )
        return None

    def _load(self, band: int) -> Any:
        (box, within), *others = self._boxes(band)
        first = self._read(box)
        if not others:
            return first
        # A later box may be masked, and so need NaN.
        if (room := self._room(band, np.result_type(first, np.float32))) is not None:
            room[within] = first
            for box, within in others:
                room[within] = self._read(box)
        return room

    def _pieces(self, rows: slice) -> Iterator[tuple[int, range, slice]]:
        """Yield each band that the rows meet, with their places in the whole and in it."""
        starts = self._first_rows
        for band in range(bisect_right(starts, rows.start) - 1, bisect_left(starts, rows.stop)):
            own = range(max(rows.start, starts[band]), min(rows.stop, starts[band + 1]))
            yield band, own, slice(own.start - starts[band], own.stop - starts[band])

    def __getitem__(self, place: Place) -> NDArray[Any]:
        parts, columns = [], place[1]
        for band, rows, within in self._pieces(place[0]):
            if band not in self._held:
                self._held.clear()  # Two bands may not fit at once.
                self._held[band] = self._load(band)
            if self._held[band] is None:
                parts += [self._read(self._row_box(k, columns)).reshape(1, -1) for k in rows]
            else:
                parts.append(np.array(as_rows(self._held[band], -1)[within, columns]))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def __setitem__(self, place: Place, values: NDArray[Any]) -> None:
        columns, reaches_end = place[1], place[1].stop in (None, self.shape[1])
        for band, rows, within in self._pieces(place[0]):
            part, values = np.split(values, [len(rows)])
            if band not in self._held:
                self._held = {band: self._room(band, self.dtype)}
            if (room := self._held[band]) is None:
                for row, signal in zip(rows, part, strict=True):
                    box = self._row_box(row, columns)
                    self._write(box, np.array(signal, ndmin=len(box)))
            else:
                room.reshape(-1, self.shape[1])[within, columns] = part
            if reaches_end and rows.stop == self._first_rows[band + 1]:
                for box, in_band in () if room is None else self._boxes(band):
                    self._write(box, room[in_band])
                self._held, self.n_written = {}, rows.stop

    def blank_the_rest(self) -> None:
        for band in range(self._first_rows.index(self.n_written), len(self._cuts) - 1):
            for box, _ in self._boxes(band):
                self._store[self._in_store(box)] = np.nan


def as_rows(array: Any, axis: int) -> Any:
    if is_stored(array):
        return StoredRows(array, axis)
    moved = np.atleast_2d(np.moveaxis(array, axis, -1))
    return moved if moved.ndim == 2 else MemoryRows(moved, -1)
