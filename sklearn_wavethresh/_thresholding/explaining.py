"""Report what a thresholding method does to each row."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._batch.protocol import Method, RawChunk, Result, Unchanged
from .._numerics.arrays import Bools, Floats, NamedArrays
from .._numerics.shrinkage import spread_blocks
from .cross_validation import block_thresholds
from .method import Rule


def passing(rule: Rule, details: Floats, level: int, thresholds: Floats) -> Bools:
    """Return which of a level's details pass their row's threshold, as far as the data go."""
    sizes = rule.sizes(details)
    limits = block_thresholds(thresholds, level, sizes.shape[1])
    count = rule.transform.layout.counts[level]
    return spread_blocks((sizes > limits) | (limits == 0), rule.block_size, count)


@dataclass(frozen=True)
class Explaining(Method):
    """What it reports as learned of each row is what `explain` returns."""

    method: Any  # `Thresholding`, `Safeguarded`, or `Unchanged` for rows that are too short.
    n_levels: int

    def denoise(self, block: RawChunk, pooled: NamedArrays | None = None) -> Result:
        chunk = block.load(self.method.hides_padding)
        values, by_level = chunk.values, np.zeros((len(chunk.values), self.n_levels))
        outliers = np.zeros(values.shape, dtype=bool)
        found = {
            "noise_scale": np.zeros(len(values)),
            "outliers": outliers,
            "thresholds": by_level,
            "kept_share": by_level + 1,
            "removed_share": np.zeros(len(values)),
        }
        if not isinstance(self.method, Unchanged):
            denoised, learned, scale, places = self.method.applied(chunk, pooled)
            outliers.flat[places] = True
            rule, thresholds = self.method.rule.applying, learned["thresholds"]
            levels = rule.transform.analyse(np.where(outliers, denoised, values)).details
            kept = [passing(rule, d, k, thresholds).mean(axis=1) for k, d in enumerate(levels)]
            is_seen = np.ones(values.shape, bool) if chunk.gaps is None else ~chunk.gaps
            is_seen[chunk.is_empty] = True
            removed = np.mean((values - denoised) ** 2, axis=1, where=is_seen)
            found = {
                "noise_scale": scale,
                "outliers": outliers,
                "thresholds": thresholds,
                "kept_share": np.stack(kept, axis=1),
                "removed_share": removed / (values.var(axis=1, where=is_seen) + chunk.is_flat),
            }
        return Result(values, chunk.is_empty, found)
