"""What a denoising method must provide.

Every method sees chunks of finite, centred float64 rows. Choosing thresholds is split
in two so that one code path serves both pooled and per-signal work: `evidence` reduces
each row on its own, and `choose` decides for *groups* of rows, which are either one
group of all rows or one group for each row.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from .._numerics.arrays import Floats, NamedArrays
from .._numerics.chunk import Chunk
from .._numerics.filter_bank import FilterBank
from .._numerics.layout import Layout

# Under each name, one array per level (coarsest first) or a single array.
Evidence: TypeAlias = dict[str, list[Floats]]
Analysis = TypeVar("Analysis")


def as_groups(evidence: Evidence, *, pooled: bool) -> Evidence:
    """Turn the leading axis of rows into two: groups, and rows of a group."""
    return {
        name: [array[None] if pooled else array[:, None] for array in arrays]
        for name, arrays in evidence.items()
    }


def average_over_shifts(estimate: Callable[[int], Floats], n_shifts: int) -> Floats:
    """Cycle spinning, where `estimate(k)` denoises the rows rolled right by k."""
    total = estimate(0)
    for shift in range(1, n_shifts):
        total += np.roll(estimate(shift), -shift, axis=1)
    return total / n_shifts if n_shifts > 1 else total


class Method(ABC):
    """A way to denoise each row on its own."""

    # Chosen so that a chunk's intermediate arrays stay in the processor's cache.
    samples_per_chunk: ClassVar[int] = 2**17

    @abstractmethod
    def denoise_each(self, chunk: Chunk) -> tuple[Floats, NamedArrays]:
        """The denoised rows, and what was learned from each."""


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

    def learn_each(self, analysis: Analysis) -> NamedArrays:
        return self.choose(as_groups(self.evidence(analysis), pooled=False))

    def denoise_each(self, chunk: Chunk) -> tuple[Floats, NamedArrays]:
        analysis = self.analyse(chunk.with_noisy_gaps())
        learned = self.learn_each(analysis)
        if chunk.gaps is not None:
            analysis = self.analyse(chunk.values)
        return self.apply(analysis, learned), learned


class Unchanged(Method):
    """Stands in for any method when signals are too short to denoise."""

    def denoise_each(self, chunk: Chunk) -> tuple[Floats, NamedArrays]:
        return chunk.values, {}


class Decomposition(NamedTuple):
    extended: Floats
    approximation: Floats
    details: list[Floats]


@dataclass(frozen=True)
class WaveletMethod(PoolingMethod[Decomposition]):
    """Extend, decompose, shrink each level, reconstruct and crop."""

    bank: FilterBank
    layout: Layout
    n_shifts: int

    @abstractmethod
    def shrink(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        """Shrink one level's coefficients; `level` is 0 for the coarsest."""

    def amplitude_thresholds(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        """The threshold at each coefficient, in the coefficients' own units."""
        return np.broadcast_to(learned["thresholds"][:, level, None], details.shape)

    def analyse(self, signals: Floats) -> Decomposition:
        return self._decompose(self.layout.extend(signals))

    def _decompose(self, extended: Floats) -> Decomposition:
        approximation, *details = self.bank.decompose(extended, self.layout.depth)
        return Decomposition(extended, approximation, details)

    def shifted(self, analysis: Decomposition, shift: int) -> Decomposition:
        if shift == 0:
            return analysis
        return self._decompose(np.roll(analysis.extended, shift, axis=1))

    def observed(self, analysis: Decomposition) -> list[Floats]:
        """Each level's details, without those that describe only the extension."""
        pairs = zip(analysis.details, self.layout.counts, strict=True)
        return [details[:, :count] for details, count in pairs]

    def apply(self, analysis: Decomposition, learned: NamedArrays) -> Floats:
        def estimate(shift: int) -> Floats:
            _, approximation, details = self.shifted(analysis, shift)
            shrunk = [self.shrink(d, level, learned) for level, d in enumerate(details)]
            return self.bank.reconstruct([approximation, *shrunk])

        return average_over_shifts(estimate, self.n_shifts)[:, : self.layout.n_times]
