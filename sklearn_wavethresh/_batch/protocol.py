"""What the batch runner needs from a denoising method.

Every method has `denoise`, which takes a chunk of rows. A method that learns from many rows at
once is a `PoolingMethod`, and the runner fits it with these calls:

    gather(each chunk) -> choose(all that was gathered)

A chunk is a few rows. They reach a worker as a `RawChunk`, and loading that checks them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._numerics.arrays import Bools, Floats, NamedArrays
from .._numerics.chunk import Chunk, load_chunk
from .._numerics.transform import Coefficients

# Each name has one array for each level, coarsest first, or else a single array. The leading
# axis is rows when statistics are gathered, and `as_groups` adds another before it.
Statistics: TypeAlias = dict[str, list[Floats]]
# It calls a function on each tuple of arguments, in order, as `itertools.starmap` does.
Starmap: TypeAlias = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], Iterable[Any]]

# The default budget for pooled statistics. Choosing from them takes a few times as much memory.
MAX_POOLED_BYTES = 2**26


def as_groups(statistics: Statistics, *, pooled: bool) -> Statistics:
    """Arrange the rows as one group of them all if `pooled`, or else as one group for each."""
    return {
        name: [array[None] if pooled else array[:, None] for array in arrays]
        for name, arrays in statistics.items()
    }


class RawChunk(NamedTuple):
    """Some rows as the user gave them, with what is known of each sample."""

    values: NDArray[Any]  # (rows, n_times)
    first_row: int = 0  # Error messages count rows from this.
    nan_policy: str = "interpolate"
    times: Floats | None = None  # (n_times,) or (rows, n_times)
    errors: Floats | None = None  # (rows, n_times)
    with_std: bool = False  # Whether standard errors are wanted.
    with_diagnostics: bool = True  # If not, tests that only lead to warnings may be skipped.
    coefficients: Coefficients | None = None  # Any that `gather` returned for these rows.

    def load(self, hide_padding: bool = False) -> Chunk:
        allow_gaps = self.nan_policy != "raise"
        return load_chunk(
            self.values, self.first_row, allow_gaps=allow_gaps, hide_padding=hide_padding
        )


class LongRow(NamedTuple):
    """One row, which is read a stretch at a time."""

    read: Callable[[slice], RawChunk]
    n_times: int
    times: Floats | None = None


@dataclass
class Result:
    """A chunk's denoised rows."""

    values: NDArray[Any]
    is_empty: Bools  # Which rows were wholly missing.
    # What was learned of each row. "diagnostic" and "removed_share" become warnings.
    learned: NamedArrays = field(default_factory=dict)
    std: Floats | None = None

    @classmethod
    def of(
        cls, block: RawChunk, chunk: Chunk, values: Floats, learned: NamedArrays
    ) -> "Result":
        restored = chunk.restore(values, keep_gaps=block.nan_policy == "propagate")
        return cls(restored, chunk.is_empty, learned)


class Gathered(NamedTuple):
    """What one chunk adds to a pooled fit."""

    statistics: Statistics
    n_rows: int
    coefficients: Coefficients | None = None  # Those that `denoise` would compute again.

    @classmethod
    def of(cls, statistics: Statistics, is_pooled: Bools) -> Self:
        """Keep the statistics of the pooled rows. If there are none, keep all as a fallback."""
        if is_pooled.any() and not is_pooled.all():
            statistics = {k: [a[is_pooled] for a in v] for k, v in statistics.items()}
        return cls(statistics, int(is_pooled.sum()))


class Method(ABC):
    """A way to denoise rows, each independently of the others."""

    # A chunk of this size keeps its intermediate arrays in the processor's cache.
    samples_per_chunk: ClassVar[int] = 2**17
    # Longer rows go to `denoise_long_row`.
    longest_whole_row: ClassVar[float] = np.inf
    # If so, constant stretches of a noisy row count as gaps, and are returned as they were.
    hides_padding: ClassVar[bool] = False

    @abstractmethod
    def denoise(self, block: RawChunk, pooled: NamedArrays | None = None) -> Result:
        """Denoise with what a pooled fit chose, or else learn from each row itself."""

    def survey(self, block: RawChunk, pooled: NamedArrays | None = None) -> Result:
        """Learn and diagnose as `denoise` does, when the result's values are not wanted."""
        return self.denoise(block, pooled)

    def denoise_long_row(
        self, row: LongRow, starmap: Starmap
    ) -> Iterator[tuple[slice, Result]]:
        """Yield successive stretches of one row's result, giving the work to `starmap`."""
        raise NotImplementedError(f"{type(self).__name__} takes every row whole.")

    @property
    def chunk_multiplier(self) -> int:
        """How many times larger a chunk may be, if that leaves enough chunks to share."""
        return 1

    @property
    def family(self) -> str | None:
        """The advice that its warnings give, or None if it does not test its results.

        It is "robust", "lowrank" or "wavelet".
        """
        return None


class PoolingMethod(Method):
    """A method that can learn from some rows and apply what it learned to others."""

    @abstractmethod
    def gather(self, chunk: Chunk) -> Gathered:
        """Reduce each row to the statistics that `choose` needs."""

    def summarise(self, statistics: Statistics, so_far: Statistics) -> Statistics:
        """Add rows to a summary that `choose` can read as one row.

        It is called only when the statistics exceed `max_pooled_bytes`. Those that it leaves
        out are kept for a random sample of the rows.
        """
        return {}

    @abstractmethod
    def choose(self, statistics: Statistics) -> NamedArrays:
        """Return all that `denoise` needs, along a leading axis of groups."""

    @property
    def max_pooled_bytes(self) -> int:
        return MAX_POOLED_BYTES


class Unchanged(Method):
    """Checks the rows and returns them, where they are too short for any other method."""

    def denoise(self, block: RawChunk, pooled: NamedArrays | None = None) -> Result:
        chunk = block.load()
        return Result.of(block, chunk, chunk.values, {})
