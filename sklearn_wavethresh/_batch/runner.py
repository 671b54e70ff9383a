"""Carry a method over a table of signals, one chunk of rows at a time.

The rows are divided in the same way whatever the number of workers, and the chunks' results are
taken in order. So the results do not depend on `n_jobs`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._diagnostics.noise_range import rough_sigma
from .._diagnostics.warnings import wants_diagnostics
from .._numerics.arrays import Bools, Floats, NamedArrays
from .._numerics.chunk import BadSignalError, Chunk
from .._numerics.transform import Coefficients
from .pool import Pool
from .protocol import (
    Gathered,
    LongRow,
    Method,
    PoolingMethod,
    RawChunk,
    Result,
    Statistics,
    as_groups,
)
from .report import BatchReport
from .table import Output, Table
from .workers import Workers, single_threaded_blas, with_progress

# At most so many samples are read ahead, or are finished and wait to be written.
_SAMPLES_PER_WAVE = 2**21
# The same limit for one long row, counted in tasks.
_TASKS_PER_WAVE = 12
# Nothing is read ahead from an array, and workers idle after each wave, so its waves are
# longer.
_WAVES_IN_MEMORY = 8
# Up to so many samples, `fit_transform` keeps the coefficients from its first pass for its
# second. Beyond it, memory matters more than time.
_MOST_KEPT = 2**22
# So many samples of a row are enough to tell it from the others.
_SAMPLES_IN_KEY = 1024


class Pooled(NamedTuple):
    """What the first pass of a pooled fit finds."""

    statistics: Statistics  # As one group.
    noise_range: tuple[float, float]  # The least and the greatest noise scale of any row.


def _gather(method: PoolingMethod, block: RawChunk) -> tuple[Gathered, Floats, Bools]:
    """Return a chunk's statistics, its rows' noise scales, and which rows are empty."""
    chunk = block.load()
    sigmas = rough_sigma(chunk.with_noisy_gaps())[~chunk.is_flat]
    return method.gather(chunk), sigmas, chunk.is_empty


def _sampling_keys(block: RawChunk) -> Floats:
    """Hash each row to a number under 1, whatever its gain. A flat row gets 1."""
    chunk = block.load()
    values = chunk.values[:, :: chunk.values.shape[1] // _SAMPLES_IN_KEY + 1]
    sums = np.einsum("ij,j->i", values, np.sin(np.arange(values.shape[1]) ** 2))
    # The leading digits would favour rows of one shape.
    keys = 1e5 * sums / (np.abs(values).sum(axis=1) + 1e-300) % 1
    return np.where(chunk.is_flat, 1, keys)


def _with_one_blas_thread(step: Callable[[RawChunk], Any], block: RawChunk) -> Any:
    """A worker process has its own BLAS, whose rounding may depend on its threads."""
    with single_threaded_blas():
        return step(block)


@dataclass(frozen=True)
class Batches:
    """A table of signals, and how to work through it."""

    table: Table
    method: Method
    nan_policy: str
    workers: Workers
    progress_label: str | None
    # It is read in the caller's thread, since joblib may build the tasks in another.
    _diagnoses: bool = field(default_factory=wants_diagnostics)
    # The coefficients of each chunk, by the range of its rows.
    _kept: dict[tuple[int, int], Coefficients | None] = field(default_factory=dict)

    def pool(self, *, will_denoise: bool = False) -> Pooled:
        """Gather the statistics of all the rows, for the method to choose from."""
        method, (n_rows, n_times) = self.method, self.table.rows.shape
        assert isinstance(method, PoolingMethod)
        pool = Pool(method.summarise, method.max_pooled_bytes, n_rows)
        report, least, greatest = BatchReport(self.table), np.inf, 0.0
        with self._working():
            for part, (gathered, sigmas, is_empty) in self._map(partial(_gather, method)):
                report.add_empty(part, is_empty)
                if will_denoise and n_rows * n_times <= _MOST_KEPT:
                    self._kept[part.start, part.stop] = gathered.coefficients
                if gathered.n_rows:
                    pool.add(gathered.statistics, gathered.n_rows)
                least = sigmas.min(where=sigmas > 0, initial=least)
                greatest = sigmas.max(initial=greatest)
        if not will_denoise:
            report.warn(method.family)
        # If every row is flat, the last chunk stands in for them all.
        statistics = pool.statistics() if pool.n_added else gathered.statistics
        noise_range = float(min(least, greatest)), float(greatest)
        return Pooled(as_groups(statistics, pooled=True), noise_range)

    def sample(self, n_rows: int) -> Chunk:
        """Check all the rows, and load at most so many that are not flat.

        Their values decide which are taken and in what order, so their places do not matter.
        """
        with self._working():
            keys = np.concatenate([keys for _, keys in self._map(_sampling_keys)])
        numbers = np.argsort(keys)[: np.clip(np.count_nonzero(keys < 1), 1, n_rows)]
        if isinstance(self.table.rows, np.ndarray):
            rows = self.table.rows[numbers]
        else:
            rows = np.concatenate([self.table.rows[k : k + 1, :] for k in numbers])
        return RawChunk(rows).load(self.method.hides_padding)

    def denoise(
        self, out: Output | None, *, pooled: NamedArrays | None = None, keep: bool = False
    ) -> BatchReport:
        """Write the denoised rows to `out`, unless it is None, and give any warnings.

        Rows use what was `pooled`, or else learn for themselves. With `keep`, the report holds
        what each row learned.
        """
        report = BatchReport(self.table, keep=keep)
        with_std = out is not None and out.std is not None
        is_stored = not isinstance(self.table.rows, np.ndarray) or (
            out is not None and type(out.values) is not np.ndarray
        )
        if self.table.rows.shape[1] > self.method.longest_whole_row:
            results = self._long_rows(with_std)
        else:
            step = self.method.survey if out is None else self.method.denoise
            chunks = self._map(partial(step, pooled=pooled), is_stored, with_std)
            results = ((part, slice(None), result) for part, result in chunks)
        with self._working():
            for rows, columns, result in results:
                if out is not None:
                    out.write(rows, columns, result)
                report.add(rows, columns, result)
        report.warn(self.method.family)
        return report

    def _parts(self, divisor: int) -> list[slice]:
        """Divide the rows into chunks."""
        n_rows, n_times = self.table.rows.shape
        size = max(self.method.samples_per_chunk // n_times // divisor, 1)
        size *= max(min(self.method.chunk_multiplier, n_rows // (2 * size)), 1)
        return [slice(start, min(start + size, n_rows)) for start in range(0, n_rows, size)]

    def _map(
        self, step: Callable[[RawChunk], Any], is_stored: bool = False, with_std: bool = False
    ) -> Iterator[tuple[slice, Any]]:
        """Yield each chunk's rows with the result of `step`."""
        # Data on disk take smaller chunks to save memory.
        divisor = 2 if is_stored else 1
        parts = self._parts(divisor)
        wave = _SAMPLES_PER_WAVE // divisor // (parts[0].stop * self.table.rows.shape[1]) or 1
        if isinstance(self.table.rows, np.ndarray) and not is_stored:
            wave *= _WAVES_IN_MEMORY
        tasks = ((self._block(part, with_std),) for part in parts)
        results = self.workers.run(partial(_with_one_blas_thread, step), tasks, wave)
        sizes = [part.stop - part.start for part in parts]
        return zip(parts, with_progress(results, sizes, self.progress_label), strict=True)

    def _block(self, rows: slice, with_std: bool, columns: slice = slice(None)) -> RawChunk:
        block = self.table.block(rows, self.nan_policy, columns)
        kept = self._kept.pop((rows.start, rows.stop), None)
        return block._replace(
            with_std=with_std, with_diagnostics=self._diagnoses, coefficients=kept
        )

    def _long_rows(self, with_std: bool) -> Iterator[tuple[slice, slice, Result]]:
        """Take one row at a time, and share its stretches among the workers."""
        n_rows, n_times = self.table.rows.shape
        starmap = partial(self.workers.run, wave=_TASKS_PER_WAVE)
        for number in with_progress(range(n_rows), [1] * n_rows, self.progress_label):
            part = slice(number, number + 1)
            row = LongRow(
                partial(self._block, part, with_std), n_times, self.table.times_of(part)
            )
            for columns, result in self.method.denoise_long_row(row, starmap):
                yield part, columns, result

    @contextmanager
    def _working(self) -> Iterator[None]:
        """Limit BLAS, and name a bad signal by its place in the user's own object."""
        try:
            with single_threaded_blas():
                yield
        except BadSignalError as error:
            row, sample, problem = error.args
            place = self.table.places.name(row, sample)
            raise ValueError(f"{place[0].upper()}{place[1:]} {problem}") from None
