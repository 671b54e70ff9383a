"""Read a long row a window at a time: sorted, wrapped round, or with its long gaps bridged."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._batch.protocol import LongRow, RawChunk
from ..._numerics.arrays import Bools, Ints

# A search along the row reads so many samples at once, which bounds its memory.
_PIECE = 2**16
# The level on a gap's far side is the median of this many samples, so that no spike sets it.
_ANCHOR = 7


def _with_arrays(block: RawChunk, make: Callable[[str], Any]) -> RawChunk:
    """Replace each array of samples that the block has by `make` of its name."""
    names = [name for name in ("values", "times", "errors") if getattr(block, name) is not None]
    return block._replace(**{name: make(name) for name in names})


def joined(blocks: list[RawChunk], axis: int) -> RawChunk:
    def join(name: str) -> Any:
        return np.concatenate([np.atleast_2d(getattr(block, name)) for block in blocks], axis)

    return _with_arrays(blocks[0], join)


def in_memory(block: RawChunk) -> LongRow:
    """Wrap a block of one row as a `LongRow`."""

    def read(columns: Any) -> RawChunk:
        return _with_arrays(block, lambda name: np.asarray(getattr(block, name)[..., columns]))

    times = None if block.times is None else block.times.ravel()
    return LongRow(read, block.values.shape[1], times)


def in_order(row: LongRow) -> tuple[LongRow, Ints | None]:
    """The row with its times rising or falling, and the order that it took if any."""
    if (times := row.times) is None:
        return row, None
    way = 1 if times[-1] >= times[0] else -1
    if all(
        (way * np.diff(times[k : k + _PIECE + 1]) >= 0).all()
        for k in range(0, len(times), _PIECE)
    ):
        return row, None
    order = np.argsort(times, kind="stable")
    whole = in_memory(row.read(slice(0, row.n_times)))
    return in_memory(whole.read(order)), order  # type: ignore[arg-type]


def wrapped(row: LongRow, margin: int) -> LongRow:
    """Extend a periodic row by `margin` samples at each end."""
    n_times = row.n_times
    period = (
        0 if row.times is None else (row.times[-1] - row.times[0]) * n_times / (n_times - 1)
    )

    def read(columns: slice) -> RawChunk:
        pieces = []
        for turn in (-1, 0, 1):
            start, stop = (
                min(max(k - margin - turn * n_times, 0), n_times)
                for k in (columns.start, columns.stop)
            )
            if start < stop:
                block = row.read(slice(start, stop))
                times = None if block.times is None else block.times + turn * period
                pieces.append(block._replace(times=times))
        return joined(pieces, axis=1)

    return LongRow(read, n_times + 2 * margin)


def _missing(block: RawChunk) -> Bools:
    is_missing = np.isnan(block.values[0]) & (block.nan_policy != "raise")
    return is_missing if block.errors is None else is_missing | (block.errors[0] == np.inf)


class Bridged:
    """Reads windows. One that ends in a long gap gets a value there from the gap's sides."""

    def __init__(self, row: LongRow) -> None:
        self._row = row
        self._sides: list[tuple[int, Any, Any]] = []
        self._gap = range(0)

    def _side(self, start: int, way: int) -> list[tuple[int, Any, Any]]:
        """The place, value and error of the nearest samples that way, if there are any."""
        n_times = self._row.n_times
        for near in range(start, n_times if way > 0 else -1, way * _PIECE):
            first = near if way > 0 else max(near - _PIECE + 1, 0)
            block = self._row.read(
                slice(first, min(first + _PIECE, n_times) if way > 0 else near + 1)
            )
            if len(seen := np.flatnonzero(~_missing(block))[::way][:_ANCHOR]):
                error = None if block.errors is None else block.errors[0, seen].max()
                return [(first + seen[0], np.median(block.values[0, seen]), error)]
        return []

    def __call__(self, columns: slice) -> RawChunk:
        block = self._row.read(columns)
        is_missing = _missing(block)
        if block.nan_policy == "propagate" or not (
            is_missing[:_ANCHOR].all() or is_missing[-_ANCHOR:].all()
        ):
            return block
        values = block.values.astype(np.result_type(block.values, float))
        errors = None if block.errors is None else block.errors.copy()
        for end, place in ((0, columns.start), (-1, columns.stop - 1)):
            if is_missing[end] and place not in self._gap:
                before, after = self._side(place, -1), self._side(place, 1)
                self._sides = before + after
                self._gap = range(
                    before[0][0] + 1 if before else 0,
                    after[0][0] if after else self._row.n_times,
                )
            if is_missing[end] and self._sides:
                places, levels, sizes = zip(*self._sides, strict=True)
                values[0, end] = np.interp(place, places, levels)
                if errors is not None:
                    errors[0, end] = max(sizes)
        return block._replace(values=values, errors=errors)
