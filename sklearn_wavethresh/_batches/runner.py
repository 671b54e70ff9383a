"""Carry a method over a table of signals, a chunk of rows at a time."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import NDArray

from .._methods.protocol import (
    Decomposition,
    Evidence,
    Method,
    PoolingMethod,
    Unchanged,
    WaveletMethod,
    as_groups,
)
from .._numerics.arrays import Bools, Floats, NamedArrays, ceil_div
from .._numerics.chunk import Chunk, load_chunk
from .._numerics.noise import rough_sigma, scales_differ
from .workers import run_tasks, with_progress

# A pooled fit_transform passes over the rows twice. Up to this many samples, the second
# pass reuses the first one's transform; beyond it, memory matters more than time.
_MOST_SAMPLES_REMEMBERED = 2**23


class _Analysed(NamedTuple):
    """A chunk without its values, and their wavelet coefficients."""

    chunk: Chunk
    coefficients: list[Floats]


class _Denoised(NamedTuple):
    values: Floats
    learned: NamedArrays
    is_empty: Bools


class _Gathered(NamedTuple):
    evidence: Evidence
    sigmas: Floats
    is_flat: Bools
    is_empty: Bools
    analysed: _Analysed | None


@dataclass(frozen=True)
class _Worker:
    """The part of a job that is sent to workers, along with each chunk."""

    method: Any
    nan_policy: str
    learned: NamedArrays | None = None
    remembers: bool = False

    def _load(self, rows: Any, first_row: int) -> Chunk:
        return load_chunk(rows, first_row, allow_gaps=self.nan_policy != "raise")

    def denoise(self, rows: NDArray[Any] | _Analysed, first_row: int) -> _Denoised:
        learned: NamedArrays = {}
        if isinstance(rows, _Analysed):
            chunk, (approximation, *details) = rows
            analysis = Decomposition(chunk.values, approximation, details)
            values = self.method.apply(analysis, self.learned)
        else:
            chunk = self._load(rows, first_row)
            if self.learned is None or isinstance(self.method, Unchanged):
                values, learned = self.method.denoise_each(chunk)
            else:
                values = self.method.apply(self.method.analyse(chunk.values), self.learned)
        restored = chunk.restore(values, keep_gaps=self.nan_policy == "propagate")
        return _Denoised(restored, learned, chunk.is_empty)

    def gather(self, rows: NDArray[Any], first_row: int) -> _Gathered:
        chunk = self._load(rows, first_row)
        signals = chunk.with_noisy_gaps()
        analysis, analysed = self.method.analyse(signals), None
        if self.remembers and chunk.gaps is None:
            emptied = replace(chunk, values=signals[:, :0].copy())
            analysed = _Analysed(emptied, [analysis.approximation, *analysis.details])
        evidence = self.method.evidence(analysis)
        return _Gathered(
            evidence, rough_sigma(signals), chunk.is_flat, chunk.is_empty, analysed
        )


@dataclass(frozen=True)
class Batches:
    """A table of signals, and how to work through it.

    `rows` needs only a 2-D `shape` and slicing by row, and is never copied whole.
    """

    rows: Any
    nan_policy: str
    n_jobs: int | None
    progress_label: str | None
    _analysed: dict[int, _Analysed] = field(default_factory=dict)

    def _map(self, method: Method, step: Callable[..., Any]) -> Iterator[tuple[slice, Any]]:
        n_rows, n_times = self.rows.shape
        size = max(method.samples_per_chunk // n_times, 1)
        if (
            isinstance(method, WaveletMethod)
            and (n_workers := effective_n_jobs(self.n_jobs)) > 1
        ):
            # Threads wait for the interpreter less often with larger chunks. These methods
            # give a row the same bits in any chunk, so the result stays the same.
            size = min(max(ceil_div(n_rows, n_workers), size), 4 * size)
        parts = [slice(start, min(start + size, n_rows)) for start in range(0, n_rows, size)]
        tasks = ((self._analysed.pop(p.start, None) or self.rows[p], p.start) for p in parts)
        results = run_tasks(step, tasks, self.n_jobs if len(parts) > 1 else 1)
        if self.progress_label:
            sizes = [part.stop - part.start for part in parts]
            results = with_progress(results, sizes, self.progress_label, "signals")
        is_empty = np.zeros(n_rows, dtype=bool)
        for part, result in zip(parts, results, strict=True):
            is_empty[part] = result.is_empty
            yield part, result
        if is_empty.any():
            warnings.warn(
                f"{is_empty.sum()} row(s) are wholly missing and stay NaN; the first is row "
                f"{is_empty.argmax()}. Drop or impute them.",
                stacklevel=2,
            )

    def denoise(
        self,
        method: Method,
        out: Any,
        *,
        pooled: NamedArrays | None = None,
        report: bool = False,
    ) -> NamedArrays:
        """Write the denoised rows to `out`, unless it is None.

        Rows use the `pooled` attributes, or else learn their own, which are returned
        if `report` is set.
        """
        reports: NamedArrays = {}
        for part, result in self._map(method, _Worker(method, self.nan_policy, pooled).denoise):
            if out is not None:
                out[part] = result.values
            for name, array in result.learned.items() if report else ():
                if name not in reports:
                    reports[name] = self._room_for_all_rows(array)
                reports[name][part] = array
        return reports

    def _room_for_all_rows(self, array: NDArray[Any]) -> NDArray[Any]:
        return np.empty((self.rows.shape[0], *array.shape[1:]), array.dtype)

    def _store(self, stores: list[Floats], place: slice, arrays: list[Floats]) -> None:
        """Copy a chunk's arrays into `stores`, which is given room on first use."""
        if not stores:
            stores.extend(self._room_for_all_rows(array) for array in arrays)
        for stored, array in zip(stores, arrays, strict=True):
            stored[place] = array

    def pooled_evidence(
        self, method: PoolingMethod[Any], *, will_denoise: bool = False
    ) -> tuple[Evidence, bool]:
        """All rows' evidence as one group, and whether their noise scales differ greatly.

        Flat rows are left out, since they say nothing about the others' noise.
        """
        store: Evidence = {}
        sigmas, n_stored = [], 0
        n_rows, n_times = self.rows.shape
        remembers = (
            will_denoise
            and n_rows * n_times <= _MOST_SAMPLES_REMEMBERED
            and isinstance(method, WaveletMethod)
            and method.n_shifts == 1
        )
        coefficients: list[Floats] = []
        worker = _Worker(method, self.nan_policy, remembers=remembers)
        for part, result in self._map(method, worker.gather):
            if result.analysed:
                # One large array is far cheaper to allocate than many small ones.
                chunk, levels = result.analysed
                self._store(coefficients, part, levels)
                self._analysed[part.start] = _Analysed(chunk, [a[part] for a in coefficients])
            useful = ~result.is_flat if result.is_flat.any() else slice(None)
            sigmas.append(result.sigmas[useful])
            place = slice(n_stored, n_stored + len(sigmas[-1]))
            for name, arrays in result.evidence.items():
                self._store(store.setdefault(name, []), place, [a[useful] for a in arrays])
            n_stored = place.stop
        evidence = {name: [a[:n_stored] for a in arrays] for name, arrays in store.items()}
        mixed = scales_differ(np.concatenate(sigmas), n_times)
        return as_groups(evidence if n_stored else result.evidence, pooled=True), mixed
