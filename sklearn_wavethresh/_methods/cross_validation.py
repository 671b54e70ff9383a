"""What the methods that cross-validate even samples against odd ones share."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Floats, by_group, ceil_div
from .._numerics.search import best_hard, best_soft, hard_curve, soft_curve
from .protocol import Decomposition, Evidence, WaveletMethod


def halving_factor(n: int) -> float:
    """Ratio of the squared universal thresholds for n and n / 2 values."""
    # The formula diverges at n = 2.
    return float(1 / (1 - np.log(2) / np.log(max(n, 4))))


@dataclass(frozen=True)
class CrossValidatedMethod(WaveletMethod):
    """A method whose evidence is the sizes and costs that `search` works on."""

    scope: str
    rule: str

    @abstractmethod
    def sizes(self, details: Floats, level: int) -> Floats:
        """The quantities that are compared with this level's threshold."""

    @abstractmethod
    def half_items(self, halves: Floats) -> tuple[list[Floats], list[Floats]]:
        """Sizes and costs by level, from halves of shape (rows, 2, length / 2)."""

    @abstractmethod
    def corrections(self) -> Floats:
        """Factors from the halves' thresholds to the signal's, one per level."""

    @abstractmethod
    def partners(self, n_half_levels: int) -> list[int]:
        """For each level of the signal, the level of the halves that decides it."""

    def half_details(self, halves: Floats, depth: int, unit: int = 1) -> list[Floats]:
        """The halves' details that describe data, in whole multiples of `unit`."""
        details = self.bank.decompose(halves, depth)[1:]
        counts = [ceil_div(self.layout.n_times, 2 * 2**k * unit) for k in range(depth, 0, -1)]
        return [d[..., : m * unit] for d, m in zip(details, counts, strict=True)]

    def evidence(self, analysis: Decomposition) -> Evidence:
        extended = analysis.extended
        sizes, costs = self.half_items(np.stack([extended[:, 0::2], extended[:, 1::2]], 1))
        largest = [by_group(level_sizes).max(axis=1) for level_sizes in sizes]
        for shift in range(self.n_shifts):
            details = self.shifted(analysis, shift).details
            largest += [self.sizes(d, level).max(axis=1) for level, d in enumerate(details)]
        if self.scope == "global":
            sizes, costs = (
                [np.concatenate(sizes, axis=-1)],
                [np.concatenate(costs, axis=-1)],
            )
        return {"sizes": sizes, "costs": costs, "largest": [np.max(largest, axis=0)]}

    def search(self, sizes: Floats, costs: Floats, ceiling: Floats) -> Floats:
        """Each group's best threshold, or its `ceiling` where it is best to keep nothing.

        The ceiling covers the full signal too. An outlier can be larger there than in
        the halves, and would otherwise come through a level that should be emptied.
        """
        minimise = best_soft if self.rule == "soft" else best_hard
        best = minimise(by_group(sizes), by_group(costs))
        return np.where(np.isinf(best), ceiling, best)

    def thresholds(self, evidence: Evidence) -> Floats:
        """Corrected thresholds of shape (groups, levels)."""
        ceiling = evidence["largest"][0].max(axis=1)
        pairs = zip(evidence["sizes"], evidence["costs"], strict=True)
        best = np.stack([self.search(*pair, ceiling) for pair in pairs], axis=1)
        return best[:, self.partners(best.shape[1])] * self.corrections()

    def curves(self, evidence: Evidence) -> list[tuple[Floats, Floats]]:
        """Each level's corrected thresholds and excess criterion, for the first group."""
        ceiling = evidence["largest"][0].max()
        half_curves = []
        for sizes, costs in zip(evidence["sizes"], evidence["costs"], strict=True):
            if self.rule == "soft":
                places, values = (a[0] for a in soft_curve(by_group(sizes), by_group(costs)))
                places, values = np.append(places, ceiling), np.append(values, values[-1])
            else:
                bounds, values = (a[0] for a in hard_curve(by_group(sizes), by_group(costs)))
                places, values = bounds.clip(0, ceiling).repeat(2)[1:-1], values.repeat(2)
            half_curves.append((places, (values - values.min()) / 2))
        pairs = zip(self.partners(len(half_curves)), self.corrections(), strict=True)
        return [(half_curves[k][0] * factor, half_curves[k][1]) for k, factor in pairs]
