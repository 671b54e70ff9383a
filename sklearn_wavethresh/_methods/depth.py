"""Leave alone a level, beyond the paper's four, that is full of signal."""

from typing import Any

import numpy as np

from .._numerics.arrays import Floats, Ints

PAPER_DEPTH = 4
# By Stein's estimate, shrinking pays while it removes under twice the noise's variance for each
# degree of freedom. Hard rules fare worse than that estimate.
MOST_REMOVED = 1.8


def _removed(details: Any, shrunk: Any, count: int) -> tuple[Floats, Floats]:
    """Each row's energy that shrinking removes, and the degrees of freedom."""
    lost, sizes = np.abs(details[:, :count] - shrunk[:, :count]), np.abs(details[:, :count])
    shares = np.divide(lost, sizes, out=np.ones(lost.shape), where=sizes > 0)
    return np.einsum("ij,ij->i", lost, lost), shares.sum(axis=1)


def spare_busy_levels(
    details: list[Any], shrunk: list[Any], counts: list[int], n_coloured: Ints | int = 0
) -> None:
    """Put `details` back in `shrunk` where more than noise would go.

    The lists are coarsest first. The noise's variance is read from the finest level past the
    first `n_coloured`.
    """
    n_rows, finest_first = (
        len(details[0]),
        list(zip(details, shrunk, counts, strict=True))[::-1],
    )
    firsts, variances = np.broadcast_to(n_coloured, n_rows), np.zeros(n_rows)
    for first in np.unique(firsts):
        energy, freedom = _removed(*finest_first[first])
        np.divide(energy, freedom, out=variances, where=(firsts == first) & (freedom > 0))
    for number, (given, result, count) in enumerate(finest_first[PAPER_DEPTH:]):
        energy, freedom = _removed(given, result, count)
        is_busy = (number >= firsts) & (energy > MOST_REMOVED * variances * freedom)
        result[is_busy] = given[is_busy]
