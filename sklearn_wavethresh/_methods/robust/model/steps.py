"""Refit a signal that is evidently piecewise constant.

Wavelet shrinkage leaves ripples between jumps, which a mean for each piece does not.
Everything here is one row, in units of its noise scale. The constants were chosen on
random training signals.
"""

import numpy as np

from ...._numerics.arrays import Floats, Ints
from ...._numerics.haar_tree import threshold_tree

_CANDIDATE_CONTRAST, _LEAST_CONTRAST = 2.0, 4.5
# Below 1, because the pieces' heights are estimates too.
_TRUST_IN_LIKELIHOOD = 0.8
_RIPPLE_TO_IGNORE = 0.7


def _means(totals: Floats, edges: Ints) -> Floats:
    return np.diff(totals[edges]) / np.diff(edges)


def _find_edges(fit: Floats) -> Ints:
    """Split generously, then merge the least distinct neighbours while any are doubtful."""
    pieces = threshold_tree(fit[None], np.array([_CANDIDATE_CONTRAST]))[0][0]
    edges = np.r_[0, np.flatnonzero(np.abs(np.diff(pieces)) > 1e-6) + 1, len(fit)]
    totals = np.r_[0, fit.cumsum()]
    while len(edges) > 2:
        variances = 1 / np.diff(edges)
        contrasts = np.abs(np.diff(_means(totals, edges)))
        contrasts /= np.sqrt(variances[1:] + variances[:-1])
        if contrasts.min() > _LEAST_CONTRAST:
            break
        edges = np.delete(edges, contrasts.argmin() + 1)
    return edges


def _with_uncertain_jumps(data: Floats, edges: Ints, heights: Floats) -> Floats:
    """Average each jump over its possible places, weighted by their likelihood."""
    result = heights.repeat(np.diff(edges))
    middles = (edges[:-1] + edges[1:]) // 2
    for start, stop, before, after in zip(
        middles[:-1], middles[1:], heights[:-1], heights[1:], strict=True
    ):
        evidence = (before - after) * (data[start:stop] - (before + after) / 2)
        log_likelihood = _TRUST_IN_LIKELIHOOD * np.r_[0, evidence.cumsum()]
        has_jumped = np.exp(log_likelihood - log_likelihood.max()).cumsum()
        result[start:stop] = before + (after - before) * has_jumped[:-1] / has_jumped[-1]
    return result


def correction_to_steps(fit: Floats, data: Floats) -> Floats:
    """What to add to `fit`, given `data` whose noise is close to standard normal."""
    edges = _find_edges(fit)
    heights = _means(np.r_[0, data.cumsum()], edges)
    # Next to a jump the fit keeps a say, since a sample there may be caught halfway.
    beside_jumps = (edges[1:-1, None] + np.arange(-2, 2)).clip(0, len(fit) - 1)
    correction = _with_uncertain_jumps(data, edges, heights) - fit
    between_jumps = correction.copy()
    between_jumps[beside_jumps] = 0
    ripple = between_jumps.var() * len(fit) / len(edges)
    return (correction + between_jumps) / 2 * np.clip(ripple - _RIPPLE_TO_IGNORE, 0, 1)
