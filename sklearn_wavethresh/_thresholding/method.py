"""Wavelet thresholding as published: transform, choose thresholds, shrink, and reconstruct."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._batch.protocol import (
    MAX_POOLED_BYTES,
    Gathered,
    PoolingMethod,
    RawChunk,
    Result,
    Statistics,
    as_groups,
)
from .._diagnostics.noise_range import changed_noise
from .._numerics.arrays import Floats, Ints, NamedArrays
from .._numerics.chunk import Chunk
from .._numerics.noise import mad
from .._numerics.transform import Coefficients, Layout, Shrink, Transform, shrink_levels

# McGinnity, Varbanov and Chicken threshold this many levels.
PAPER_DEPTH = 4
# By Stein's risk estimate, shrinking pays while it removes under twice the noise's variance for
# each degree of freedom. Hard thresholding fares a little worse than that estimate.
MAX_REMOVED_VARIANCE = 1.8
# Thresholding is so quick that, on chunks of the usual size, threads would mostly wait for the
# interpreter.
CHUNK_MULTIPLIER = 4


class Rule(ABC):
    """Which statistics a method needs, which thresholds follow, and how a level is shrunk."""

    transform: Transform
    # The number of coefficients that are kept or zeroed together.
    block_size: int = 1
    # A threshold is in this power of the data's unit.
    power: ClassVar[int] = 1

    @abstractmethod
    def statistics(self, coefficients: Coefficients) -> Statistics:
        """Reduce each row to what `choose` needs."""

    @abstractmethod
    def choose(self, statistics: Statistics) -> NamedArrays:
        """Return "thresholds" of shape (groups, levels), and any other fitted attributes."""

    @abstractmethod
    def shrink(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        """Shrink one level, where 0 is the coarsest. `learned` has one group or one per row."""

    def shrink_sliding(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        """Do as `shrink` does to several shifts of the rows, with any block at every place."""
        return self.shrink(details, level, learned)

    def noise_statistics(self, coefficients: Coefficients) -> Statistics:
        """Reduce each row to what `stated` needs."""
        return {}

    def stated(self, thresholds: Floats, statistics: Statistics) -> NamedArrays:
        """Return the fitted attributes that go with these thresholds."""
        return {"thresholds": thresholds}

    def fitted_at(self, thresholds: Floats, sigma: Floats) -> NamedArrays:
        """Do as `stated` does, if the noise's scale is known too."""
        return {"thresholds": thresholds}

    @property
    def applying(self) -> "Rule":
        """The rule whose `shrink` this one uses."""
        return self

    def sizes(self, details: Floats) -> Floats:
        """Return the quantities that are compared with a threshold."""
        return np.abs(details)

    def summarise(self, statistics: Statistics, so_far: Statistics) -> Statistics:
        """See `PoolingMethod.summarise`."""
        return {}

    @property
    def max_pooled_bytes(self) -> int:
        return MAX_POOLED_BYTES


@dataclass(frozen=True)
class Stated(Rule):
    """A rule with the user's thresholds."""

    transform: Transform
    rule: Rule
    thresholds: Floats

    def statistics(self, coefficients: Coefficients) -> Statistics:
        rows: Statistics = {"rows": [np.empty((len(coefficients.extended), 0))]}
        return self.rule.noise_statistics(coefficients) | rows

    def choose(self, statistics: Statistics) -> NamedArrays:
        thresholds = np.repeat(self.thresholds[None], len(statistics["rows"][0]), axis=0)
        return self.rule.stated(thresholds, statistics)

    def shrink(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        return self.rule.shrink(details, level, learned)

    @property
    def applying(self) -> Rule:
        return self.rule


class Applied(NamedTuple):
    """What a method does to some rows."""

    denoised: Floats
    learned: NamedArrays  # The thresholds that each row gets, and what goes with them.
    noise_scale: Floats
    outliers: Ints  # Indices into the flattened rows.


@dataclass(frozen=True)
class Thresholding(PoolingMethod):
    """Applies a rule with no safeguard. On the paper's four levels, that is as published."""

    rule: Rule

    def gather(self, chunk: Chunk) -> Gathered:
        coefficients = self.rule.transform.analyse(chunk.with_noisy_gaps())
        gathered = Gathered.of(self.rule.statistics(coefficients), ~chunk.is_flat)
        return gathered._replace(coefficients=coefficients if chunk.gaps is None else None)

    def summarise(self, statistics: Statistics, so_far: Statistics) -> Statistics:
        return self.rule.summarise(statistics, so_far)

    def choose(self, statistics: Statistics) -> NamedArrays:
        return self.rule.choose(statistics)

    def denoise(self, block: RawChunk, pooled: NamedArrays | None = None) -> Result:
        chunk = block.load()
        if pooled and block.coefficients:
            coefficients, learned = block.coefficients, pooled
        else:
            coefficients, learned = self.prepare(chunk, pooled)
        denoised = self.rule.transform.denoise(coefficients, self.shrinker(learned))
        return result_of(block, chunk, denoised, {} if pooled else learned, pooled)

    def applied(self, chunk: Chunk, pooled: NamedArrays | None) -> Applied:
        """Denoise, and say how. A level that is spared has a threshold of 0."""
        transform, n_rows = self.rule.transform, len(chunk.values)
        coefficients, learned = self.prepare(chunk, pooled)
        thresholds = np.repeat(learned["thresholds"], n_rows if pooled else 1, axis=0)
        spared = shrink_levels(coefficients.details, self.shrinker(learned))
        for level, details in enumerate(coefficients.details):
            is_changed = (self.rule.shrink(details, level, learned) != spared[level]).any(
                axis=1
            )
            thresholds[is_changed, level] = 0
        return Applied(
            transform.denoise(coefficients, self.shrinker(learned)),
            {"thresholds": thresholds},
            mad(transform.observed(transform.analyse(chunk.with_noisy_gaps()))[-1]),
            np.zeros(0, dtype=int),
        )

    def prepare(
        self, chunk: Chunk, pooled: NamedArrays | None
    ) -> tuple[Coefficients, NamedArrays]:
        """Return the coefficients to shrink, and the pooled thresholds or each row's own."""
        analyse = self.rule.transform.analyse
        if pooled is not None:
            return analyse(chunk.values), pooled
        coefficients = analyse(chunk.with_noisy_gaps())
        learned = self.rule.choose(as_groups(self.rule.statistics(coefficients), pooled=False))
        return coefficients if chunk.gaps is None else analyse(chunk.values), learned

    def shrinker(self, learned: NamedArrays) -> Shrink:
        shrink, layout = partial(self.rule.shrink, learned=learned), self.rule.transform.layout
        return sparing_busy_levels(shrink, layout, learned.get("n_halvings", 0))

    @property
    def chunk_multiplier(self) -> int:
        return CHUNK_MULTIPLIER if self.rule.transform.has_one_shift else 1

    @property
    def max_pooled_bytes(self) -> int:
        return self.rule.max_pooled_bytes


def result_of(
    block: RawChunk,
    chunk: Chunk,
    values: Floats,
    learned: NamedArrays,
    pooled: NamedArrays | None,
) -> Result:
    """Build the result, and flag any new rows whose noise is far from what `fit` saw."""
    if pooled and "_noise_range" in pooled and block.with_diagnostics:
        changes = changed_noise(chunk.with_noisy_gaps(), *pooled["_noise_range"])
        learned = {"diagnostic": changes, "removed_share": np.zeros(len(values))}
    return Result.of(block, chunk, values, learned)


def sparing_busy_levels(shrink: Shrink, layout: Layout, n_coloured: Ints | int = 0) -> Shrink:
    """Make `shrink` leave alone any added level that is full of signal.

    On long signals j0="auto" goes deeper than the paper's four levels, and thresholding a dense
    level there would remove more signal than noise. The noise's variance is read from what was
    removed at the finest level, after skipping each row's `n_coloured` correlated levels.
    """
    variances: Any = 0.0

    def sparing(details: Any, level: int) -> Any:
        nonlocal variances
        shrunk, n_finer = shrink(details, level), layout.depth - 1 - level
        is_first, is_added = np.equal(n_finer, n_coloured), n_finer >= PAPER_DEPTH + n_coloured
        if is_first.any() or np.any(is_added):
            count = layout.counts[level] * layout.stride_in(details, level)
            energy, freedom = _removed(details, shrunk, count)
            variances = np.where(is_first, energy / np.maximum(freedom, 1e-300), variances)
            is_busy = is_added & (energy > MAX_REMOVED_VARIANCE * variances * freedom)
            shrunk[is_busy] = details[is_busy]
        return shrunk

    return sparing if layout.n_added else shrink


def _removed(details: Any, shrunk: Any, count: int) -> tuple[Floats, Floats]:
    """Return the energy that shrinking removed from each row, and its degrees of freedom."""
    lost, sizes = np.abs(details[:, :count] - shrunk[:, :count]), np.abs(details[:, :count])
    shares = np.divide(lost, sizes, out=np.ones(lost.shape), where=sizes > 0)
    return np.einsum("ij,ij->i", lost, lost), shares.sum(axis=1)
