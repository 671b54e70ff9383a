"""Carry a method over a table of signals, a chunk of rows at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._methods.protocol import Evidence, Method, PoolingMethod, as_groups
from .._numerics.arrays import Bools, Floats, NamedArrays
from .._numerics.chunk import BadSignalError, Chunk, load_chunk
from .._numerics.noise import rough_sigma, scales_differ
from .._warnings import warn
from .pool import Pool
from .progress import with_progress
from .workers import count_workers, run_tasks

# A pooled fit_transform passes over the rows twice. Up to this many samples, the second
# pass reuses the first one's analysis; beyond it, memory matters more than time.
_MOST_SAMPLES_REMEMBERED = 2**23
# The most that may be read ahead, or be finished and wait to be written.
_SAMPLES_PER_WAVE = 2**21


class _Remembered(NamedTuple):
    """A chunk without its values, and the method's `memento` of them."""

    chunk: Chunk
    memento: list[Floats]


class _Denoised(NamedTuple):
    values: Floats
    learned: NamedArrays
    is_empty: Bools


class _Gathered(NamedTuple):
    evidence: Evidence
    sigmas: Floats
    is_flat: Bools
    is_empty: Bools
    remembered: _Remembered | None


@dataclass(frozen=True)
class _Worker:
    """The part of a job that is sent to workers, along with each chunk."""

    method: Any
    nan_policy: str
    pooled: NamedArrays | None = None
    remembers: bool = False

    def _load(self, rows: Any, first_row: int) -> Chunk:
        return load_chunk(rows, first_row, allow_gaps=self.nan_policy != "raise")

    def denoise(self, rows: NDArray[Any] | _Remembered, first_row: int) -> _Denoised:
        learned: NamedArrays = {}
        if isinstance(rows, _Remembered):
            chunk = rows.chunk
            values = self.method.apply(self.method.recall(rows.memento), self.pooled)
        else:
            chunk = self._load(rows, first_row)
            if self.pooled is None:
                values, learned = self.method.denoise_each(chunk)
            else:
                values = self.method.denoise_with(chunk, self.pooled)
        restored = chunk.restore(values, keep_gaps=self.nan_policy == "propagate")
        return _Denoised(restored, learned, chunk.is_empty)

    def gather(self, rows: NDArray[Any], first_row: int) -> _Gathered:
        chunk = self._load(rows, first_row)
        signals = chunk.with_noisy_gaps()
        analysis, remembered = self.method.examine(chunk), None
        if self.remembers and chunk.gaps is None and (memento := self.method.memento(analysis)):
            remembered = _Remembered(replace(chunk, values=signals[:, :0].copy()), memento)
        evidence = self.method.evidence(analysis)
        return _Gathered(
            evidence, rough_sigma(signals), chunk.is_flat, chunk.is_empty, remembered
        )


@dataclass(frozen=True)
class Batches:
    """A table of signals, and how to work through it.

    `rows` needs only a 2-D `shape` and slicing by row, and is never copied whole.
    `name_place(row, sample)` words a place in the user's terms.
    """

    rows: Any
    method: Method
    nan_policy: str
    n_jobs: int | None
    progress_label: str | None
    name_place: Callable[[int, int | None], str]
    _remembered: dict[int, _Remembered] = field(default_factory=dict)

    def _parts(self, divisor: int) -> list[slice]:
        """The partition. It ignores the workers, so every pass and every n_jobs share it."""
        n_rows, n_times = self.rows.shape
        size = max(self.method.samples_per_chunk // divisor // n_times, 1)
        return [slice(start, min(start + size, n_rows)) for start in range(0, n_rows, size)]

    def _map(
        self, step: Callable[..., Any], streams: bool = False, **options: Any
    ) -> Iterator[tuple[slice, Any]]:
        # Streaming saves memory with smaller parts, unless a first pass has fixed them.
        divisor = 2 if streams and not self._remembered else 1
        parts, method, n_workers = self._parts(divisor), self.method, count_workers(self.n_jobs)
        if len(parts) < 2 * n_workers - 1 and method.divides_rows_of(self.rows.shape[1]):
            method = method.dividing_among(partial(run_tasks, n_jobs=n_workers, wave=128))
            n_workers = 1
        worker = _Worker(method, self.nan_policy, **options)
        tasks = ((self._remembered.pop(p.start, None) or self.rows[p], p.start) for p in parts)
        wave = _SAMPLES_PER_WAVE // divisor // (parts[0].stop * self.rows.shape[1]) + 1
        results = run_tasks(partial(step, worker), tasks, n_workers, wave)
        if self.progress_label:
            sizes = [part.stop - part.start for part in parts]
            results = with_progress(results, sizes, self.progress_label, "signals")
        n_empty = first_empty = 0
        try:
            for part, result in zip(parts, results, strict=True):
                if not n_empty:
                    first_empty = part.start + int(result.is_empty.argmax())
                n_empty += result.is_empty.sum()
                yield part, result
        except BadSignalError as error:
            row, sample, problem = error.args
            place = self.name_place(row, sample)
            raise ValueError(f"{place[0].upper()}{place[1:]} {problem}") from None
        if n_empty:
            warn(
                f"{n_empty} signal(s) are wholly missing and stay NaN; the first is "
                f"{self.name_place(first_empty, None)}. Drop or impute them."
            )

    def denoise(
        self, out: Any, *, pooled: NamedArrays | None = None, report: bool = False
    ) -> NamedArrays:
        """Write the denoised rows to `out`, unless it is None.

        Rows use the `pooled` attributes, or else learn their own, which are returned
        if `report` is set.
        """
        reports: NamedArrays = {}
        in_memory = isinstance(self.rows, np.ndarray) and type(out) in (np.ndarray, type(None))
        for part, result in self._map(_Worker.denoise, not in_memory, pooled=pooled):
            if out is not None:
                out[part] = result.values
            for name, array in result.learned.items() if report else ():
                if name not in reports:
                    reports[name] = self._room_for_all_rows(array)
                reports[name][part] = array
        return reports

    def _room_for_all_rows(self, array: NDArray[Any]) -> NDArray[Any]:
        return np.empty((self.rows.shape[0], *array.shape[1:]), array.dtype)

    def _remember(self, part: slice, remembered: _Remembered, store: list[Floats]) -> None:
        # One large array is far cheaper to allocate than many small ones.
        if not store:
            store.extend(map(self._room_for_all_rows, remembered.memento))
        for stored, array in zip(store, remembered.memento, strict=True):
            stored[part] = array
        self._remembered[part.start] = _Remembered(remembered.chunk, [a[part] for a in store])

    def pooled_evidence(self, *, will_denoise: bool = False) -> tuple[Evidence, bool]:
        """All rows' evidence as one group, and whether their noise scales differ greatly.

        Flat rows are left out, since they say nothing about the others' noise.
        """
        assert isinstance(self.method, PoolingMethod)
        n_rows, n_times = self.rows.shape
        remembers = will_denoise and n_rows * n_times <= _MOST_SAMPLES_REMEMBERED
        pool, least, greatest = Pool(self.method, n_rows), np.inf, 0.0
        store: list[Floats] = []
        for part, result in self._map(_Worker.gather, remembers=remembers):
            if result.remembered:
                self._remember(part, result.remembered, store)
            useful = ~result.is_flat if result.is_flat.any() else slice(None)
            if count := len(sigmas := result.sigmas[useful]):
                pool.add({k: [a[useful] for a in v] for k, v in result.evidence.items()}, count)
                least = sigmas.min(where=sigmas > 0, initial=least)
                greatest = sigmas.max(initial=greatest)
        if not pool.n_added:
            return as_groups(result.evidence, pooled=True), False
        return pool.as_one_group(), scales_differ(least, greatest, n_times)
