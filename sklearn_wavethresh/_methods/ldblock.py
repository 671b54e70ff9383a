"""Level-dependent block thresholding by even-odd cross-validation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numerics.arrays import Floats, NamedArrays, ceil_div, ceil_log2
from .cross_validation import CrossValidatedMethod, halving_factor
from .protocol import Evidence


def default_block_size(n_times: int) -> int:
    """The power of two nearest to ln n."""
    return min((2**k for k in range(7)), key=lambda size: abs(size - np.log(n_times)))


def _block_products(a: Floats, b: Floats, size: int) -> Floats:
    """Inner products of consecutive blocks; the last block may be short."""
    products, whole = a * b, a.shape[-1] // size * size
    # A matrix product is faster than a sum over so short an axis.
    sums = products[..., :whole].reshape(*a.shape[:-1], whole // size, size) @ np.ones(size)
    if whole == a.shape[-1]:
        return sums
    return np.concatenate([sums, products[..., whole:].sum(axis=-1, keepdims=True)], axis=-1)


@dataclass(frozen=True)
class LDBlock(CrossValidatedMethod):
    block_size: int

    def sizes(self, details: Floats, level: int) -> Floats:
        return _block_products(details, details, self.block_size)

    def half_items(self, halves: Floats) -> tuple[list[Floats], list[Floats]]:
        """Energies of blocks, and the cost of keeping each.

        For partners a and b, kept or not (ka, kb), the criterion is half of
        |ka a - b|^2 + |kb b - a|^2 + |ka a - kb b|^2. Keeping the larger one adds
        its energy less <a, b>. Keeping the other too adds its energy less 2 <a, b>.
        """
        depth = min(self.layout.depth, ceil_log2(halves.shape[-1]))
        sizes: list[Floats] = []
        costs: list[Floats] = []
        for details in self.half_details(halves, depth, self.block_size):
            energies = _block_products(details, details, self.block_size)
            shared = _block_products(details[:, 0], details[:, 1], self.block_size)
            first_is_larger = energies[:, 0] >= energies[:, 1]
            cost = energies - shared[:, None]
            cost[:, 0] -= shared * ~first_is_larger
            cost[:, 1] -= shared * first_is_larger
            sizes.append(energies)
            costs.append(cost)
        return sizes, costs

    def partners(self, n_half_levels: int) -> list[int]:
        """Finest with finest; a level deeper than the halves go takes their coarsest."""
        return [max(n_half_levels - k, 0) for k in range(self.layout.depth, 0, -1)]

    def corrections(self) -> Floats:
        if self.scope == "global":
            return np.full(self.layout.depth, halving_factor(self.layout.n_times))
        return np.array([halving_factor(count) for count in self.layout.counts])

    def choose(self, evidence: Evidence) -> NamedArrays:
        if self.scope == "block":
            return {"thresholds": self._thresholds_by_position(evidence)}
        return {"thresholds": self.thresholds(evidence)}

    def _thresholds_by_position(self, evidence: Evidence) -> Floats:
        """Shape (groups, levels, blocks of the finest level); wider blocks repeat."""
        ceiling = evidence["largest"][0].max(axis=1)
        positions = np.arange(ceil_div(self.layout.counts[-1], self.block_size))
        maps = []
        for index, pair in enumerate(zip(evidence["sizes"], evidence["costs"], strict=True)):
            n_blocks = pair[0].shape[-1]
            sizes, costs = (
                np.moveaxis(items, -1, 1).reshape(len(ceiling) * n_blocks, -1) for items in pair
            )
            best = self.search(sizes, costs, ceiling.repeat(n_blocks))
            doublings = len(evidence["sizes"]) - index
            maps.append(best.reshape(-1, n_blocks)[:, positions >> doublings])
        by_level = np.stack(maps, axis=1)[:, self.partners(len(maps))]
        return by_level * self.corrections()[:, None]

    def _block_thresholds(self, learned: NamedArrays, level: int, n_blocks: int) -> Floats:
        """Thresholds that broadcast against this level's block energies."""
        thresholds = learned["thresholds"][:, level]
        if self.scope != "block":
            return thresholds[:, None]
        last = thresholds.shape[1] - 1
        width = 2 ** (self.layout.depth - 1 - level)
        positions = np.arange(n_blocks) * width
        # Blocks of the extension follow the nearer end of the data.
        wraps_round = positions - last > n_blocks * width - positions
        return thresholds[:, np.where(wraps_round, 0, positions.clip(0, last))]

    def _spread(self, by_block: NDArray[Any], n_details: int) -> NDArray[Any]:
        return by_block.repeat(min(self.block_size, n_details), axis=1)[:, :n_details]

    def amplitude_thresholds(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        """The root mean square that each coefficient's block must exceed."""
        counts = self.sizes(np.ones_like(details), level)
        mean_squares = self._block_thresholds(learned, level, counts.shape[1]) / counts
        return self._spread(np.sqrt(mean_squares), details.shape[1])

    def shrink(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        energies = self.sizes(details, level)
        kept = energies > self._block_thresholds(learned, level, energies.shape[1])
        return details * self._spread(kept, details.shape[1])
