"""Carry a method over a table of signals, a chunk of rows at a time."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._numerics.arrays import Bools, Floats, NamedArrays
from ._numerics.chunk import Chunk, load_chunk
from ._numerics.method import Evidence, Method, PoolingMethod, Unchanged, as_groups
from ._numerics.noise import rough_sigma, scales_differ
from ._parallel import run_tasks, with_progress


class _Denoised(NamedTuple):
    values: Floats
    learned: NamedArrays


class _Gathered(NamedTuple):
    evidence: Evidence
    sigmas: Floats
    is_flat: Bools


@dataclass(frozen=True)
class _Worker:
    """The part of a job that is sent to workers, along with each chunk."""

    method: Any
    nan_policy: str
    learned: NamedArrays | None = None

    def __call__(
        self, step: Callable[["_Worker", Chunk], Any], rows: NDArray[Any], first_row: int
    ) -> tuple[Any, Bools]:
        chunk = load_chunk(rows, first_row, allow_gaps=self.nan_policy != "raise")
        return step(self, chunk), chunk.is_empty

    def denoise(self, chunk: Chunk) -> _Denoised:
        if self.learned is None or isinstance(self.method, Unchanged):
            values, learned = self.method.denoise_each(chunk)
        else:
            values, learned = (
                self.method.apply(self.method.analyse(chunk.values), self.learned),
                {},
            )
        return _Denoised(
            chunk.restore(values, keep_gaps=self.nan_policy == "propagate"), learned
        )

    def gather(self, chunk: Chunk) -> _Gathered:
        signals = chunk.with_noisy_gaps()
        evidence = self.method.evidence(self.method.analyse(signals))
        return _Gathered(evidence, rough_sigma(signals), chunk.is_flat)


@dataclass(frozen=True)
class Batches:
    """A table of signals, and how to work through it.

    `rows` needs only a 2-D `shape` and slicing by row, and is never copied whole.
    """

    rows: Any
    nan_policy: str
    n_jobs: int | None
    progress_label: str | None

    def _map(self, worker: _Worker, step: Callable[..., Any]) -> Iterator[tuple[slice, Any]]:
        n_rows, n_times = self.rows.shape
        size = max(worker.method.samples_per_chunk // n_times, 1)
        parts = [slice(start, min(start + size, n_rows)) for start in range(0, n_rows, size)]
        tasks = ((step, self.rows[part], part.start) for part in parts)
        results = run_tasks(worker, tasks, self.n_jobs if len(parts) > 1 else 1)
        if self.progress_label:
            sizes = [part.stop - part.start for part in parts]
            results = with_progress(results, sizes, self.progress_label, "signals")
        is_empty = np.zeros(n_rows, dtype=bool)
        for part, (result, is_empty[part]) in zip(parts, results, strict=True):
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
        for part, result in self._map(
            _Worker(method, self.nan_policy, pooled), _Worker.denoise
        ):
            if out is not None:
                out[part] = result.values
            for name, array in result.learned.items() if report else ():
                if name not in reports:
                    reports[name] = self._room_for_all_rows(array)
                reports[name][part] = array
        return reports

    def _room_for_all_rows(self, array: NDArray[Any]) -> NDArray[Any]:
        return np.empty((self.rows.shape[0], *array.shape[1:]), array.dtype)

    def pooled_evidence(self, method: PoolingMethod[Any]) -> tuple[Evidence, bool]:
        """All rows' evidence as one group, and whether their noise scales differ greatly.

        Flat rows are left out, since they say nothing about the others' noise.
        """
        store: Evidence = {}
        sigmas, n_stored = [], 0
        for _, result in self._map(_Worker(method, self.nan_policy), _Worker.gather):
            useful = ~result.is_flat if result.is_flat.any() else slice(None)
            sigmas.append(result.sigmas[useful])
            place = slice(n_stored, n_stored + len(sigmas[-1]))
            for name, arrays in result.evidence.items():
                if name not in store:
                    store[name] = [self._room_for_all_rows(array) for array in arrays]
                for stored, array in zip(store[name], arrays, strict=True):
                    stored[place] = array[useful]
            n_stored = place.stop
        evidence = {name: [a[:n_stored] for a in arrays] for name, arrays in store.items()}
        mixed = scales_differ(np.concatenate(sigmas), self.rows.shape[1])
        return as_groups(evidence if n_stored else result.evidence, pooled=True), mixed
