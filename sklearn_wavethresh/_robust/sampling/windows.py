"""Denoise a long signal in overlapping windows, which bounds memory and feeds many workers."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._batch.protocol import LongRow, RawChunk, Result, Starmap
from ..._numerics.arrays import Floats, Ints, NamedArrays, ceil_div
from ..._numerics.chunk import BadSignalError
from .long_rows import Bridged, joined, wrapped

# A row of up to this length is denoised whole.
LONGEST_WHOLE = 2**15
# With its padding, a window of this length makes an FFT of 2**14.
WINDOW = 14_336
# Windows are cross-faded over this many samples, which hides the errors at their ends.
OVERLAP = 2048
# So many windows make a chunk of about the usual size.
_WINDOWS_PER_TASK = 3

Denoiser = Callable[[RawChunk], Result]


def _denoise_stack(denoise: Denoiser, stack: RawChunk, starts: Ints, n_times: int) -> Result:
    """Denoise some windows, and name any bad sample by its place in the whole row."""
    try:
        return denoise(stack)
    except BadSignalError as error:
        row, sample, problem = error.args
        start = starts[row - stack.first_row]
        raise BadSignalError(
            stack.first_row, None if sample is None else int(start + sample) % n_times, problem
        ) from None


def _summary(reports: list[NamedArrays]) -> NamedArrays:
    """Merge what was found in the windows into one row's report."""
    found = {name: np.concatenate([own[name] for own in reports]) for name in reports[0]}
    worst = np.argmax(np.where(found["diagnostic"], found["removed_share"] + 1, 0))
    return {
        "sigma": np.median(found["sigma"], keepdims=True),
        "wavelet_weights": np.mean(found["wavelet_weights"], axis=0, keepdims=True),
        "structure": np.array([Counter(found["structure"]).most_common(1)[0][0]], "U12"),
        "diagnostic": found["diagnostic"][[worst]],
        "removed_share": found["removed_share"][[worst]],
    }


def _taper(size: int, before: int, after: int) -> Floats:
    """Weights that sum to 1 with those of windows that overlap this one by so much."""
    taper = np.ones(size)
    taper[:before] = np.sin(np.pi / 2 * (np.arange(before) + 0.5) / max(before, 1)) ** 2
    taper[size - after :] *= np.cos(np.pi / 2 * (np.arange(after) + 0.5) / max(after, 1)) ** 2
    return taper


def in_windows(
    denoise: Denoiser, row: LongRow, starmap: Starmap, size: int, *, periodic: bool
) -> Iterator[tuple[slice, Result]]:
    """Yield successive stretches of the cross-faded windows. The last has the row's report."""
    n_times, margin = row.n_times, OVERLAP * periodic
    row = wrapped(row, margin) if periodic else row
    size = min(size, row.n_times)
    n_windows = ceil_div(row.n_times - OVERLAP, size - OVERLAP)
    starts = np.linspace(0, row.n_times - size, n_windows).round().astype(int)
    overlaps, read = np.r_[0, size - np.diff(starts), 0], Bridged(row)
    groups = np.array_split(starts, ceil_div(n_windows, _WINDOWS_PER_TASK))
    stacks = (joined([read(slice(k, k + size)) for k in group], axis=0) for group in groups)
    tasks = ((denoise, s, g - margin, n_times) for s, g in zip(stacks, groups, strict=True))
    reports: list[NamedArrays] = []
    are_empty: list[bool] = []
    carried: list[Any] = []

    def windows() -> Iterator[Any]:
        for result in starmap(_denoise_stack, tasks):
            outliers = result.learned.pop("outliers")
            reports.append(result.learned)
            are_empty.extend(result.is_empty)
            std = [] if result.std is None else [result.std]
            yield from zip(outliers, result.values, *std, strict=True)

    for k, (outliers, *estimates) in enumerate(windows()):
        taper, done = _taper(size, *overlaps[k : k + 2]), size - overlaps[k + 1]
        arrays = [outliers, *(array * taper for array in estimates)]
        for array, earlier in zip(arrays, carried, strict=False):
            array[: len(earlier)] += earlier
        carried = [array[done:] for array in arrays]
        start = starts[k] - margin
        columns = slice(max(start, 0), min(start + done, n_times))
        outliers, values, *std = (
            a[None, columns.start - start : columns.stop - start] for a in arrays
        )
        is_final = k == n_windows - 1
        learned = {"outliers": outliers} | (_summary(reports) if is_final else {})
        yield columns, Result(values, np.array([is_final and all(are_empty)]), learned, *std)


def gathered(pieces: Iterator[tuple[slice, Result]], order: Any = slice(None)) -> Result:
    """Join the stretches into one result, with its samples in this order."""
    results = [result for _, result in pieces]
    last = results[-1]

    def whole(arrays: list[Any]) -> Any:
        return None if arrays[0] is None else np.concatenate(arrays, axis=1)[:, order]

    outliers = whole([result.learned["outliers"] for result in results])
    values, std = whole([r.values for r in results]), whole([r.std for r in results])
    return Result(values, last.is_empty, last.learned | {"outliers": outliers}, std)
