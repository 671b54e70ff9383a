"""The rules whose thresholds follow from the standard deviation of the noise, sigma.

Sigma is a given number, the MAD of the finest level ("mad"), or the MAD of each level
("level"). `SigmaByCV` finds it by cross-validation instead.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from .._batch.protocol import Statistics
from .._numerics.arrays import Floats, NamedArrays, by_group, median
from .._numerics.noise import mad, quantised_sigma
from .._numerics.shrinkage import block_rms
from .._numerics.transform import Coefficients, Transform
from .._published import bayesshrink, blockjs, ebayes
from .._published.ebayes import CERTAIN, Prior
from .cross_validation import Nason, running_maximum
from .method import Rule

# A coefficient of so many sigmas, about twice the universal threshold, is surely signal.
_FAR = 8


@dataclass(frozen=True)
class NoiseScaled(Rule):
    """Estimates sigma, and leaves the thresholds that follow from it to `fitted`."""

    transform: Transform
    sigma: str | float
    # It takes one level's details and a column of thresholds.
    shrinkage: Callable[[Floats, Floats], Floats]

    # If not, only the levels that sigma needs are gathered, so that more rows can be pooled.
    needs_all_details: ClassVar[bool] = False

    @abstractmethod
    def fitted(self, sigmas: Floats, statistics: Statistics) -> NamedArrays:
        """Return the fitted attributes that follow from `sigmas`, of shape (groups, levels)."""

    def statistics(self, coefficients: Coefficients) -> Statistics:
        details = self.transform.observed(coefficients)
        if not (self.needs_all_details or self.sigma == "level"):
            details = details[-1:] if self.sigma == "mad" else []
        signals = coefficients.extended[:, : self.transform.layout.n_times]
        return {"details": details, "quantised": [quantised_sigma(signals)]}

    def noise_statistics(self, coefficients: Coefficients) -> Statistics:
        return self.statistics(coefficients)

    def choose(self, statistics: Statistics) -> NamedArrays:
        sigma = self.estimate_sigma(statistics)
        return {"sigma": sigma} | self.fitted(self.by_level(sigma), statistics)

    def stated(self, thresholds: Floats, statistics: Statistics) -> NamedArrays:
        return self.fitted_at(thresholds, self.estimate_sigma(statistics))

    def fitted_at(self, thresholds: Floats, sigma: Floats) -> NamedArrays:
        return {"sigma": sigma, "thresholds": thresholds}

    def estimate_sigma(self, statistics: Statistics) -> Floats:
        if isinstance(self.sigma, str):
            levels = statistics["details"][0 if self.sigma == "level" else -1 :]
            scales = [at_least_quantised(mad(by_group(d)), statistics) for d in levels]
            return np.stack(scales, axis=1) if self.sigma == "level" else scales[0]
        return np.full(len(statistics["quantised"][0]), float(self.sigma))

    def by_level(self, sigma: Floats) -> Floats:
        """Broadcast one sigma for each group, or one for each level, to (groups, levels)."""
        return np.broadcast_to(by_group(sigma), (len(sigma), self.transform.layout.depth))

    def shrink(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        return self.shrinkage(details, learned["thresholds"][:, level, None])


def at_least_quantised(sigma: Floats, statistics: Statistics) -> Floats:
    """Raise each group's sigma to the noise of coarse rounding, under which a MAD collapses."""
    return np.maximum(sigma, median(statistics["quantised"][0]))


@dataclass(frozen=True)
class FixedMultiple(NoiseScaled):
    """VisuShrink and minimax, whose threshold is a fixed multiple of sigma."""

    factor: float

    def fitted(self, sigmas: Floats, statistics: Statistics) -> NamedArrays:
        return {"thresholds": sigmas * self.factor}

    def sigmas_giving(self, thresholds: Floats, statistics: Statistics) -> Floats:
        return thresholds / self.factor


@dataclass(frozen=True)
class BlockJS(NoiseScaled):
    block_size: int

    def fitted(self, sigmas: Floats, statistics: Statistics) -> NamedArrays:
        return {"thresholds": sigmas * np.sqrt(blockjs.CAI_FACTOR)}

    def sizes(self, details: Floats) -> Floats:
        return block_rms(details, self.block_size)

    def shrink(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        threshold = learned["thresholds"][:, level, None]
        if (stride := self.transform.layout.stride_in(details, level)) > 1:
            return blockjs.shrink_all_shifts(details, threshold, self.block_size, stride)
        return blockjs.shrink(details, threshold, self.block_size)


@dataclass(frozen=True)
class Adaptive(NoiseScaled):
    """SureShrink and FDR, whose thresholds depend on the coefficients as well as on sigma."""

    thresholds: Callable[[list[Floats], Floats], Floats]

    needs_all_details = True

    def fitted(self, sigmas: Floats, statistics: Statistics) -> NamedArrays:
        return {"thresholds": self.thresholds(statistics["details"], sigmas)}


@dataclass(frozen=True)
class BayesShrink(NoiseScaled):
    """Its "sums" are each level's total of the rows' mean squares, and the number of rows."""

    def statistics(self, coefficients: Coefficients) -> Statistics:
        levels = self.transform.observed(coefficients)
        sums = [np.column_stack([(d * d).mean(axis=1), np.ones(len(d))]) for d in levels]
        largest = np.max([np.abs(d).max(axis=1) for d in coefficients.details], axis=0)
        return super().statistics(coefficients) | {"sums": sums, "largest": [largest]}

    def summarise(self, statistics: Statistics, so_far: Statistics) -> Statistics:
        sums = [level.sum(axis=0, keepdims=True) for level in statistics["sums"]]
        if so_far:
            sums = [new + old for new, old in zip(sums, so_far["sums"], strict=True)]
        return {"sums": sums} | running_maximum("largest", statistics, so_far)

    def fitted(self, sigmas: Floats, statistics: Statistics) -> NamedArrays:
        totals, counts = np.stack(statistics["sums"], axis=-1).sum(axis=1).swapaxes(0, 1)
        largest = statistics["largest"][0].max(axis=1)
        return {"thresholds": bayesshrink.thresholds(totals / counts, sigmas, largest)}


@dataclass(frozen=True)
class EBayes(NoiseScaled):
    prior: Prior
    # The posterior "median" or "mean", or None to apply `shrinkage` at the threshold.
    posterior: str | None

    needs_all_details = True

    def fitted(self, sigmas: Floats, statistics: Statistics) -> NamedArrays:
        pairs = zip(statistics["details"], sigmas.T, strict=True)
        weights = np.stack([ebayes.fit_weight(self.prior, *pair) for pair in pairs], axis=1)
        thresholds = sigmas * ebayes.threshold_for(self.prior, weights)
        return {"weights": weights, "thresholds": thresholds}

    def fitted_at(self, thresholds: Floats, sigma: Floats) -> NamedArrays:
        sigmas = self.by_level(sigma)
        weights = self.prior.weight_for(
            np.minimum(thresholds / (sigmas + (sigmas == 0)), CERTAIN)
        )
        return {"sigma": sigma, "weights": weights, "thresholds": thresholds}

    def sigmas_giving(self, thresholds: Floats, statistics: Statistics) -> Floats:
        pairs = zip(statistics["details"], thresholds.T, strict=True)
        return np.stack([ebayes.sigma_for(self.prior, *pair) for pair in pairs], axis=1)

    def shrink(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        if self.posterior is None:
            return super().shrink(details, level, learned)
        sigma = self.by_level(learned["sigma"])[:, level]
        weight, threshold = learned["weights"][:, level], learned["thresholds"][:, level]
        return ebayes.posterior(self.prior, self.posterior, details, sigma, weight, threshold)

    def shrink_sliding(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        # The Laplace prior takes half a sigma even from what is surely signal, which would add
        # to the error of a strong one.
        sigma = self.by_level(learned["sigma"])[:, level, None]
        most = _FAR * sigma * (learned["thresholds"][:, level, None] > 0)
        is_far = np.abs(details) > np.maximum(most, learned["thresholds"][:, level, None])
        return np.where(is_far, details, self.shrink(details * ~is_far, level, learned))


@dataclass(frozen=True)
class SigmaByCV(Rule):
    """For sigma="cv": takes the sigma at which a rule gives the cross-validated thresholds."""

    transform: Transform
    rule: FixedMultiple | EBayes
    cv: Nason

    @classmethod
    def around(cls, rule: FixedMultiple | EBayes) -> Self:
        return cls(rule.transform, rule, Nason.serving(rule))

    def statistics(self, coefficients: Coefficients) -> Statistics:
        return self.cv.statistics(coefficients) | self.rule.statistics(coefficients)

    def summarise(self, statistics: Statistics, so_far: Statistics) -> Statistics:
        return self.cv.summarise(statistics, so_far)

    def choose(self, statistics: Statistics) -> NamedArrays:
        chosen = self.cv.choose(statistics)
        sigmas = self.rule.sigmas_giving(chosen["thresholds"], statistics)
        return chosen | {"sigma": sigmas} | self.rule.fitted(sigmas, statistics)

    def noise_statistics(self, coefficients: Coefficients) -> Statistics:
        return self.rule.statistics(coefficients)

    def stated(self, thresholds: Floats, statistics: Statistics) -> NamedArrays:
        return self.fitted_at(thresholds, self.rule.sigmas_giving(thresholds, statistics))

    def fitted_at(self, thresholds: Floats, sigma: Floats) -> NamedArrays:
        return self.rule.fitted_at(thresholds, sigma)

    def shrink(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        return self.rule.shrink(details, level, learned)

    def shrink_sliding(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        return self.rule.shrink_sliding(details, level, learned)

    @property
    def max_pooled_bytes(self) -> int:
        return self.cv.max_pooled_bytes
