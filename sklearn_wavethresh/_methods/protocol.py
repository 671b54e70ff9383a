"""What a denoising method must provide.

Every method sees chunks of finite, centred float64 rows. Choosing thresholds is split
in two so that one code path serves both pooled and per-signal work: `evidence` reduces
each row on its own, and `choose` decides for *groups* of rows, which are either one
group of all rows or one group for each row.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, ClassVar, Generic, Self, TypeAlias, TypeVar

from .._numerics.arrays import Floats, NamedArrays
from .._numerics.chunk import Chunk

# Under each name, one array per level (coarsest first) or a single array.
Evidence: TypeAlias = dict[str, list[Floats]]
Analysis = TypeVar("Analysis")
# Calls a function on each tuple of arguments, in order, as `itertools.starmap` does.
Starmap: TypeAlias = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], Iterable[Any]]


def as_groups(evidence: Evidence, *, pooled: bool) -> Evidence:
    """Turn the leading axis of rows into two: groups, and rows of a group."""
    return {
        name: [array[None] if pooled else array[:, None] for array in arrays]
        for name, arrays in evidence.items()
    }


class Method(ABC):
    """A way to denoise each row on its own."""

    # Chosen so that a chunk's intermediate arrays stay in the processor's cache.
    samples_per_chunk: ClassVar[int] = 2**17

    @abstractmethod
    def denoise_each(self, chunk: Chunk) -> tuple[Floats, NamedArrays]:
        """The denoised rows, and what was learned from each."""

    def denoise_with(self, chunk: Chunk, pooled: NamedArrays) -> Floats:
        """The denoised rows, given what was learned from others."""
        return self.denoise_each(chunk)[0]

    def divides_rows_of(self, n_times: int) -> bool:
        """Whether one row of this length is work for several workers."""
        return False

    def dividing_among(self, starmap: Starmap) -> Self:
        """The same method, handing the pieces of such a row to `starmap`."""
        return self


class PoolingMethod(Method, Generic[Analysis]):
    """A method whose thresholds can be learned from some rows and applied to others."""

    @abstractmethod
    def analyse(self, signals: Floats) -> Analysis:
        """Do the work that `evidence` and `apply` have in common."""

    @abstractmethod
    def evidence(self, analysis: Analysis) -> Evidence:
        """What `choose` needs from each row, along a leading axis of rows."""

    @abstractmethod
    def choose(self, evidence: Evidence) -> NamedArrays:
        """Fitted attributes by name, along a leading axis of groups."""

    @abstractmethod
    def apply(self, analysis: Analysis, learned: NamedArrays) -> Floats:
        """Denoise, given one group's attributes or every row's own."""

    @property
    def evidence_budget(self) -> int:
        """The most bytes of evidence to pool. `choose` needs a few times as much."""
        return 2**26

    def summarise(self, evidence: Evidence, so_far: Evidence) -> Evidence:
        """Fold rows into a summary that `choose` can read as one row.

        This serves batches beyond the budget. Names that it leaves out are sampled.
        """
        return {}

    def memento(self, analysis: Analysis) -> list[Floats]:
        """Arrays, by row, from which `recall` rebuilds enough for `apply`, if that is cheap."""
        return []

    def recall(self, memento: list[Floats]) -> Analysis:
        raise NotImplementedError

    def examine(self, chunk: Chunk) -> Analysis:
        """The analysis to learn from."""
        return self.analyse(chunk.with_noisy_gaps())

    def denoise_with(self, chunk: Chunk, pooled: NamedArrays) -> Floats:
        return self.apply(self.analyse(chunk.values), pooled)

    def learn_each(self, analysis: Analysis) -> NamedArrays:
        return self.choose(as_groups(self.evidence(analysis), pooled=False))

    def denoise_each(self, chunk: Chunk) -> tuple[Floats, NamedArrays]:
        analysis = self.examine(chunk)
        learned = self.learn_each(analysis)
        if chunk.gaps is not None:
            analysis = self.analyse(chunk.values)
        return self.apply(analysis, learned), learned


class Unchanged(Method):
    """Stands in for any method when signals are too short to denoise."""

    def denoise_each(self, chunk: Chunk) -> tuple[Floats, NamedArrays]:
        return chunk.values, {}
