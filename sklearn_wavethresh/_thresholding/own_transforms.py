"""CMWS and unbalanced Haar, which bring their own transforms and so work on whole signals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._batch.protocol import (
    Gathered,
    PoolingMethod,
    RawChunk,
    Result,
    Statistics,
    as_groups,
)
from .._numerics.arrays import Floats, NamedArrays
from .._numerics.chunk import Chunk
from .._numerics.noise import quantised_sigma
from .._numerics.transform import Layout, average_over_shifts, shrink_levels
from .._published import cmws, unbalanced_haar
from .._published.visushrink import universal_factor
from .method import result_of, sparing_busy_levels
from .noise_scaled import at_least_quantised


@dataclass(frozen=True)
class CMWS:
    """The mean of several complex wavelets' estimates, each with its own noise scale."""

    wavelets: tuple[str, ...]
    layout: Layout
    n_shifts: int

    def statistics(self, signals: Floats) -> Statistics:
        extended, count = self.layout.extend(signals), self.layout.counts[-1]
        finest = [cmws.complex_bank(name).decompose(extended, 1)[1] for name in self.wavelets]
        return {
            "finest": [d[:, :count] for d in finest],
            "quantised": [quantised_sigma(signals)],
        }

    def choose(self, statistics: Statistics) -> NamedArrays:
        scales = [
            at_least_quantised(cmws.noise_scale(d), statistics) for d in statistics["finest"]
        ]
        by_wavelet = np.stack(scales, axis=1)
        sigma = by_wavelet.mean(axis=1)
        factors = np.full(self.layout.depth, universal_factor(self.layout.n_times))
        thresholds = np.outer(sigma, factors)
        return {"sigma": sigma, "wavelet_sigmas": by_wavelet, "thresholds": thresholds}

    def shrunk(self, extended: Floats, number: int, learned: NamedArrays) -> list[Any]:
        """Return the approximation and the thresholded details under one of the wavelets."""
        name, sigma, layout = self.wavelets[number], learned["sigma"], self.layout
        relative = learned["wavelet_sigmas"][:, number] / np.where(sigma > 0, sigma, 1.0)
        approximation, *details = cmws.complex_bank(name).decompose(extended, layout.depth)
        thresholds = learned["thresholds"].T * relative

        def shrink(d: Any, level: int) -> Any:
            return cmws.shrink(d, thresholds[level], name, layout.depth - level, layout.length)

        return [approximation, *shrink_levels(details, sparing_busy_levels(shrink, layout))]

    def apply(self, signals: Floats, learned: NamedArrays) -> Floats:
        extended = self.layout.extend(signals)

        def estimate(shift: int) -> Floats:
            shifted, total = np.roll(extended, shift, axis=1), np.zeros_like(extended)
            for number, name in enumerate(self.wavelets):
                coefficients = self.shrunk(shifted, number, learned)
                total += cmws.complex_bank(name).reconstruct(coefficients).real
            return total / len(self.wavelets)

        return average_over_shifts(estimate, self.n_shifts)[:, : self.layout.n_times]


@dataclass(frozen=True)
class UnbalancedHaar:
    n_times: int
    n_shifts: int
    sigma: str | float

    def statistics(self, signals: Floats) -> Statistics:
        steps = [np.diff(signals, axis=1)] if self.sigma == "mad" else []
        return {"steps": steps, "quantised": [quantised_sigma(signals)]}

    def choose(self, statistics: Statistics) -> NamedArrays:
        if self.sigma == "mad":
            sigma = at_least_quantised(
                unbalanced_haar.noise_scale(statistics["steps"][0]), statistics
            )
        else:
            sigma = np.full(len(statistics["quantised"][0]), float(self.sigma))
        return {"sigma": sigma, "thresholds": sigma[:, None] * universal_factor(self.n_times)}

    def apply(self, signals: Floats, learned: NamedArrays) -> Floats:
        def estimate(shift: int) -> Floats:
            shifted = np.roll(signals, shift, axis=1)
            return unbalanced_haar.threshold_tree(shifted, learned["thresholds"][:, 0])[0]

        return average_over_shifts(estimate, self.n_shifts)


@dataclass(frozen=True)
class OwnTransform(PoolingMethod):
    """Runs either of them for the batch runner."""

    rule: CMWS | UnbalancedHaar

    def gather(self, chunk: Chunk) -> Gathered:
        return Gathered.of(self.rule.statistics(chunk.with_noisy_gaps()), ~chunk.is_flat)

    def choose(self, statistics: Statistics) -> NamedArrays:
        return self.rule.choose(statistics)

    def denoise(self, block: RawChunk, pooled: NamedArrays | None = None) -> Result:
        chunk, own = block.load(), {}
        if pooled is None:
            statistics = self.rule.statistics(chunk.with_noisy_gaps())
            own = self.rule.choose(as_groups(statistics, pooled=False))
        return result_of(
            block, chunk, self.rule.apply(chunk.values, pooled or own), own, pooled
        )
