"""Hard and soft thresholding, and sums over blocks of neighbouring coefficients."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats


def hard(details: Floats, threshold: Floats) -> Floats:
    """Keep the coefficients above the threshold, and zero the rest."""
    return details * (np.abs(details) > threshold)


def soft(details: Floats, threshold: Floats | float) -> Floats:
    """Move every coefficient towards zero by the threshold."""
    return details - details.clip(-threshold, threshold)


SHRINKAGE = {"hard": hard, "soft": soft}


_ones = lru_cache(maxsize=16)(np.ones)


def block_products(a: Floats, b: Floats, size: int) -> Floats:
    """Return the inner products of consecutive blocks. The last block may be short."""
    products, whole = a * b, a.shape[-1] // size * size
    # A matrix product is faster than a sum over so short an axis.
    sums = products[..., :whole].reshape(*a.shape[:-1], whole // size, size) @ _ones(size)
    if whole == a.shape[-1]:
        return sums
    return np.concatenate([sums, products[..., whole:].sum(axis=-1, keepdims=True)], axis=-1)


def block_counts(n_details: int, size: int) -> Floats:
    """Return the number of coefficients in each block."""
    return np.minimum(size, n_details - np.arange(0.0, n_details, size))


def block_rms(details: Floats, size: int) -> Floats:
    """Return the root mean square of each block."""
    return np.sqrt(
        block_products(details, details, size) / block_counts(details.shape[-1], size)
    )


def spread_blocks(by_block: NDArray[Any], size: int, n_details: int) -> NDArray[Any]:
    """Give each coefficient its block's value."""
    return by_block.repeat(min(size, n_details), axis=1)[:, :n_details]


def sliding_sums(values: NDArray[Any], size: int, stride: int) -> NDArray[Any]:
    """Sum `size` values, `stride` apart, from every place in each periodic row.

    A negative stride sums backwards. Partial sums are doubled, since the differences of a
    running total would lose small values beside large ones.
    """
    total = values
    for count in (size >> k for k in reversed(range(size.bit_length() - 1))):
        total = _plus_shifted(total, total, count // 2 * stride)
        if count % 2:
            total = _plus_shifted(values, total, stride)
    return total


def share_of_blocks_above(
    details: Floats, thresholds: Floats, size: int, periodic: bool
) -> Floats:
    """Return the share of the sliding blocks at each coefficient that pass a threshold.

    The thresholds must broadcast against the `size - 1` more blocks than coefficients. Unless
    the rows are periodic, those that overhang an end find zeros there.
    """
    count, margin = details.shape[-1], size - 1
    # With margins between them, all the rows can be summed as one, which is far quicker.
    energies = np.zeros((*details.shape[:-1], count + 2 * margin), np.float32)
    with np.errstate(over="ignore"):
        np.square(details, out=energies[..., margin : margin + count], casting="same_kind")
        if periodic:
            energies[..., :margin] = energies[..., count : count + margin]
            energies[..., margin + count :] = energies[..., margin : 2 * margin]
        sums = sliding_sums(energies.ravel(), size, 1).reshape(energies.shape)
        limits = np.minimum(thresholds, 1e38).astype(np.float32)
    is_above = np.zeros(energies.shape, np.min_scalar_type(size))
    is_above[..., : count + margin] = sums[..., : count + margin] > limits
    n_above = sliding_sums(is_above.ravel(), size, 1).reshape(energies.shape)
    return n_above[..., :count] * (1 / size)


def _plus_shifted(a: NDArray[Any], b: NDArray[Any], shift: int) -> NDArray[Any]:
    """Return a + np.roll(b, -shift, axis=-1), without the copy."""
    result, cut = np.empty_like(a), shift % a.shape[-1]
    rest = a.shape[-1] - cut
    np.add(a[..., :rest], b[..., cut:], out=result[..., :rest])
    np.add(a[..., rest:], b[..., :cut], out=result[..., rest:])
    return result
