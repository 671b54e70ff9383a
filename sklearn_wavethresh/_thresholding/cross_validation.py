"""The rules that choose thresholds by even-odd cross-validation: LD Block and Nason.

Their statistics are "sizes" and "costs" for each level of the halves, and each row's "largest"
size. A size is what a threshold is compared with: a block's energy or a coefficient's
magnitude. A cost is how the criterion changes if that block or coefficient is kept.
"""

from abc import abstractmethod
from dataclasses import dataclass
from itertools import islice
from typing import Any, Self

import numpy as np

from .._batch.protocol import MAX_POOLED_BYTES, Statistics
from .._numerics.arrays import Floats, NamedArrays, by_group, ceil_div
from .._numerics.search import binned
from .._numerics.shrinkage import SHRINKAGE, share_of_blocks_above, soft
from .._numerics.transform import Coefficients, Transform
from .._published import ldblock, nason
from .._published.blockjs import CAI_FACTOR
from .._published.visushrink import universal_factor
from .method import Rule

# Once the outliers are gone, a block with this many times the noise's energy is signal. Cai's
# factor for normal noise is 4.5, and this leaves a little room for what remains of a tail.
_BLOCK_CEILING = 5.0


@dataclass(frozen=True)
class CrossValidation(Rule):
    """What the two rules share."""

    transform: Transform
    scope: str  # One threshold for each "level", for each "block" position, or a "global" one.
    shrinkage: str = "hard"
    block_size: int = 1

    @abstractmethod
    def keeping_costs(self, signals: Floats) -> tuple[list[Floats], list[Floats]]:
        """Return the sizes and the costs, by level."""

    @abstractmethod
    def minimise(self, sizes: list[Floats], costs: list[Floats], largest: Floats) -> Floats:
        """Return the thresholds that minimise the criterion, for each group and level."""

    @abstractmethod
    def normal_threshold(self, sigma: Floats) -> Floats:
        """Return the threshold that normal noise of this scale seldom passes."""

    @abstractmethod
    def ceilings(self) -> Floats:
        """Return the size at each level that is signal, under unit noise with no outliers."""

    def statistics(self, coefficients: Coefficients) -> Statistics:
        statistics = self.statistics_of_halves(coefficients)
        for shift in range(self.transform.n_shifts):
            for details in self.transform.shifted(coefficients, shift).details:
                raise_largest(statistics, self.sizes(details))
        return statistics

    def undecimated_sizes(self, details: Floats, level: int) -> Floats:
        return np.abs(details)

    def statistics_of_halves(self, coefficients: Coefficients) -> Statistics:
        sizes, costs = self.keeping_costs(coefficients.extended)
        largest = np.max([by_group(level).max(axis=1) for level in sizes], axis=0)
        if self.transform.all_shifts:
            # Outliers are largest in the fine levels, so those that j0="auto" added are
            # skipped.
            layout, levels = (
                self.transform.layout,
                self.transform.undecimated(coefficients.extended),
            )
            for level, details, _ in islice(levels, layout.depth - layout.n_added):
                largest = np.maximum(
                    largest, self.undecimated_sizes(details, level).max(axis=1)
                )
        return {"sizes": self.merged(sizes), "costs": self.merged(costs), "largest": [largest]}

    def merged(self, levels: list[Floats]) -> list[Floats]:
        """Join the levels that share one threshold."""
        if self.scope != "global":
            return levels
        # A level that j0="auto" added may be full of signal, so it has its own threshold.
        n_added = self.transform.layout.n_added
        return [*levels[:n_added], np.concatenate(levels[n_added:], axis=-1)]

    def for_each_level(self, thresholds: list[Floats]) -> Floats:
        """Stack thresholds as (groups, levels). The last serves all the levels that remain."""
        levels = np.arange(self.transform.layout.depth)
        return np.stack(thresholds, axis=1)[:, levels.clip(max=len(thresholds) - 1)]

    def choose(self, statistics: Statistics) -> NamedArrays:
        largest = statistics["largest"][0].max(axis=1)
        thresholds = self.minimise(statistics["sizes"], statistics["costs"], largest)
        return {"thresholds": thresholds, "cv_thresholds": thresholds.copy()}

    def summarise(self, statistics: Statistics, so_far: Statistics) -> Statistics:
        summary = running_maximum("largest", statistics, so_far)
        return summary | self.binned_costs("sizes", "costs", statistics, so_far)

    def binned_costs(self, sizes: str, costs: str, *parts: Statistics) -> Statistics:
        """Keep only the total cost at each size, which is all that the hard rule needs."""
        if self.shrinkage == "soft" or self.scope == "block":
            return {}
        levels = [
            binned([(part[sizes][level], part[costs][level]) for part in parts if part])
            for level in range(len(parts[0][sizes]))
        ]
        return {sizes: [s[None] for s, _ in levels], costs: [c[None] for _, c in levels]}

    @property
    def max_pooled_bytes(self) -> int:
        # The soft rule's search needs about twice the working memory of the hard rule's.
        return MAX_POOLED_BYTES // (2 if self.shrinkage == "soft" else 1)


@dataclass(frozen=True)
class LDBlock(CrossValidation):
    power = 2

    def sizes(self, details: Floats) -> Floats:
        return ldblock.block_energies(details, self.block_size)

    def undecimated_sizes(self, details: Floats, level: int) -> Floats:
        stride = self.transform.layout.stride_in(details, level)
        return ldblock.sliding_energies(details, self.block_size, stride)

    def keeping_costs(self, signals: Floats) -> tuple[list[Floats], list[Floats]]:
        return ldblock.keeping_costs(signals, self.transform, self.block_size)

    def minimise(self, sizes: list[Floats], costs: list[Floats], largest: Floats) -> Floats:
        layout = self.transform.layout
        if self.scope == "level":
            return ldblock.level_thresholds(sizes, costs, largest, layout)
        if self.scope == "block":
            return ldblock.position_thresholds(sizes, costs, largest, layout, self.block_size)
        pairs = zip(sizes, costs, strict=True)
        best = [ldblock.global_thresholds(*pair, largest, layout.n_times) for pair in pairs]
        return self.for_each_level(best)

    def shrink(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        size, stride = self.block_size, self.transform.layout.stride_in(details, level)
        n_blocks = ceil_div(details.shape[1], size * stride)
        thresholds = block_thresholds(learned["thresholds"], level, n_blocks)
        if stride == 1:
            return ldblock.shrink(details, thresholds, size)
        if self.scope == "block":
            # A sliding block takes the threshold of the fixed block that it overlaps most.
            nearest = (np.arange(details.shape[1]) / (size * stride) + 0.5).astype(int)
            thresholds = thresholds[:, nearest % n_blocks]
        return ldblock.shrink_all_shifts(details, thresholds, size, stride)

    def shrink_sliding(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        count, thresholds = self.transform.layout.counts[level], learned["thresholds"][:, level]
        size = min(self.block_size, count)
        if self.scope == "block":
            # A sliding block takes the threshold at its middle. The details overhang both ends.
            n_blocks = details.shape[-1] + size - 1
            middles = np.arange(n_blocks) + (count - n_blocks + 1) / 2
            positions = (middles / count * thresholds.shape[1]).astype(int)
            thresholds = thresholds.take(positions, axis=1, mode="clip")
        periodic = self.transform.layout.periodic
        return details * share_of_blocks_above(details, by_group(thresholds), size, periodic)

    def ceilings(self) -> Floats:
        return _BLOCK_CEILING * np.minimum(self.block_size, self.transform.layout.counts)

    def normal_threshold(self, sigma: Floats) -> Floats:
        return CAI_FACTOR * self.block_size * sigma**2


@dataclass(frozen=True)
class Nason(CrossValidation):
    @classmethod
    def serving(cls, rule: Any) -> Self:
        """Return the search by level that suits another rule's transform and shrinkage."""
        return cls(rule.transform, "level", "soft" if rule.shrinkage is soft else "hard")

    def keeping_costs(self, signals: Floats) -> tuple[list[Floats], list[Floats]]:
        return nason.keeping_costs(signals, self.transform)

    def minimise(self, sizes: list[Floats], costs: list[Floats], largest: Floats) -> Floats:
        n_times, pairs = self.transform.layout.n_times, zip(sizes, costs, strict=True)
        best = [nason.thresholds(*pair, largest, n_times, self.shrinkage) for pair in pairs]
        return self.for_each_level(best)

    def shrink(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        return SHRINKAGE[self.shrinkage](details, learned["thresholds"][:, level, None])

    def costs_at(self, threshold: Floats | float, sizes: Floats, costs: Floats) -> Floats:
        """Return what each coefficient adds to the criterion, at a threshold."""
        if self.shrinkage == "soft":
            costs = costs + threshold * (threshold - sizes - costs / (sizes + (sizes == 0)))
        return costs * (sizes > threshold)

    def ceilings(self) -> Floats:
        return self.normal_threshold(np.ones(self.transform.layout.depth))

    def normal_threshold(self, sigma: Floats) -> Floats:
        return sigma * universal_factor(self.transform.layout.n_times)


def block_thresholds(thresholds: Floats, level: int, n_blocks: int) -> Floats:
    """Return LD Block's thresholds for one level, to broadcast against (rows, n_blocks)."""
    if thresholds.ndim == 2:
        return thresholds[:, level, None]
    _, depth, n_positions = thresholds.shape
    return thresholds[:, level, ldblock.block_positions(level, depth, n_blocks, n_positions)]


def raise_largest(statistics: Statistics, sizes: Floats) -> None:
    """Make each row's "largest" cover these sizes too.

    An outlier can be larger in the whole signal than in its halves. It would otherwise come
    through a level that should be emptied.
    """
    np.maximum(statistics["largest"][0], sizes.max(axis=1), out=statistics["largest"][0])


def running_maximum(name: str, statistics: Statistics, so_far: Statistics) -> Statistics:
    """Summarise a statistic by its largest value in any row."""
    return {name: [np.concatenate(statistics[name] + so_far.get(name, [])).max(keepdims=True)]}
