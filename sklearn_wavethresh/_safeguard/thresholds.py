"""Step 3: choose each level's threshold, in units of the noise scale.

Each estimator passes one of the functions that take `Rows`. They return its fitted attributes,
along a leading axis of one group if the rows are pooled, or else of one group for each row.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from .._batch.protocol import Statistics, as_groups
from .._numerics.arrays import Floats, Ints, NamedArrays, by_group, ceil_div
from .._numerics.noise import LOG_MAD_ERROR, mad
from .._published.nason import halving_factor
from .._thresholding.cross_validation import CrossValidation, Nason
from .._thresholding.method import Rule
from .._thresholding.noise_scaled import EBayes, FixedMultiple, NoiseScaled, SigmaByCV

# A threshold under this share of its ceiling removes next to nothing, and is reported as 0.
_NEGLIGIBLE = 0.05
# A level is dense if its MAD is this many noise scales, and 2.5 standard errors more. Its
# signal then has over twice the noise's energy.
_DENSE = 1.8
# Mirroring more samples than this would change few of a long row's coefficients.
_MOST_MIRRORED = 2**14


class Rows(NamedTuple):
    """What thresholds are chosen from."""

    rest: Floats  # The rows in units of their noise scales, without outliers or end slopes.
    given: Callable[[], Floats]  # It returns them with their outliers and slopes.
    halvings: Ints  # How often each group must be decimated for its noise to be white.
    pooled: bool


Search: TypeAlias = Callable[[Rows], NamedArrays]


def _mirrored(rows: Floats) -> Floats:
    """Append the mirror image, to an even length. The even and odd samples stay apart."""
    extra = min(rows.shape[1] - 2, _MOST_MIRRORED + rows.shape[1] % 2)
    return np.hstack([rows, rows[:, -2 : -2 - extra : -1]])


def criterion(cv: CrossValidation, rest: Floats, pooled: bool) -> Statistics:
    """Return the sizes and costs of the published criterion, up to the ceiling.

    The even and the odd samples disagree at a jump or a narrow peak, so the published criterion
    takes it for an outlier. Here the outliers are gone, so whatever is above the ceiling is
    signal, and counts as if the two halves agreed on it.
    """
    sizes, costs = cv.keeping_costs(_mirrored(rest))
    ceiling = cv.ceilings().max()
    for size, cost in zip(sizes, costs, strict=True):
        # Any size above the ceiling would do, and a small one keeps the sums accurate.
        np.minimum(size, 2 * ceiling, out=size)
        is_signal = size > ceiling
        cost[is_signal] = -(size[is_signal] ** (2 / cv.power))
    return as_groups({"sizes": cv.merged(sizes), "costs": cv.merged(costs)}, pooled=pooled)


def _minimum(cv: CrossValidation, statistics: Statistics) -> Floats:
    ceilings, n_groups = cv.ceilings(), len(statistics["sizes"][0])
    best = cv.minimise(statistics["sizes"], statistics["costs"], np.full(n_groups, np.inf))
    ceilings = ceilings.reshape(-1, *[1] * (best.ndim - 2))
    return np.where(best < _NEGLIGIBLE * ceilings, 0.0, np.minimum(best, ceilings))


def _sparing_dense_levels(cv: CrossValidation, rows: Rows, thresholds: Floats) -> Floats:
    """Set the threshold to 0 at each level that is mostly signal.

    Thresholding pays only where a signal is sparse. The halves cannot show that it is dense,
    since they disagree on any signal that is near their own sampling rate.
    """
    levels = cv.transform.observed(cv.transform.decompose(_mirrored(rows.rest)))
    for level, details in enumerate(levels):
        details = details.reshape(len(thresholds), -1)
        is_dense = mad(details) > _DENSE * np.exp(
            2.5 * LOG_MAD_ERROR / np.sqrt(details.shape[1])
        )
        thresholds[is_dense & (rows.halvings == 0), level] = 0
    return thresholds


def cross_validated(cv: CrossValidation, rows: Rows) -> NamedArrays:
    """LD Block and Nason apply the thresholds that minimise their criteria."""
    if rows.halvings.any():
        best = _under_coloured_noise(cv, rows)
    else:
        best = _minimum(cv, criterion(cv, rows.rest, rows.pooled))
    return {"thresholds": _sparing_dense_levels(cv, rows, best.copy()), "cv_thresholds": best}


def universal_or_lower(rule: FixedMultiple, rows: Rows) -> NamedArrays:
    """VisuShrink keeps the universal threshold, unless a lower one wins by a standard error."""
    cv = Nason.serving(rule)
    statistics = criterion(cv, rows.rest, rows.pooled)
    best = _minimum(cv, statistics)
    thresholds, n_levels = best.copy(), len(statistics["sizes"])
    correction = np.sqrt(halving_factor(cv.transform.layout.n_times))
    for level, lower in enumerate(best.T):
        sizes, costs = (by_group(a[min(level, n_levels - 1)]) for a in statistics.values())
        gains = cv.costs_at(rule.factor / correction, sizes, costs)
        gains -= cv.costs_at(lower[:, None] / correction, sizes, costs)
        thresholds[gains.sum(axis=1) <= np.linalg.norm(gains, axis=1), level] = rule.factor
    thresholds = _sparing_dense_levels(cv, rows, thresholds)
    return {"thresholds": thresholds, "cv_thresholds": best, "sigma": np.ones(len(best))}


def weights_by_cv(rule: EBayes, rows: Rows) -> NamedArrays:
    """EBayes takes the prior weights whose thresholds are the cross-validated ones."""
    chosen = cross_validated(Nason.serving(rule), rows)
    return chosen | rule.fitted_at(chosen["thresholds"], np.ones(len(chosen["thresholds"])))


def sigma_by_cv(rule: SigmaByCV, rows: Rows) -> NamedArrays:
    """With sigma="cv", each level takes the sigma that gives the cross-validated threshold."""
    chosen = cross_validated(rule.cv, rows)
    statistics = _published_statistics(rule.rule, rows.rest, rows.pooled)
    return chosen | rule.stated(chosen["thresholds"], statistics)


def as_published(rule: NoiseScaled, rows: Rows) -> NamedArrays:
    """Any other sigma gives the published thresholds. A number is the rows' unit here."""
    if not isinstance(rule.sigma, str):
        rule = replace(rule, sigma=1.0)
    return rule.choose(_published_statistics(rule, rows.given(), rows.pooled))


def _published_statistics(rule: Rule, signals: Floats, pooled: bool) -> Statistics:
    return as_groups(rule.statistics(rule.transform.analyse(signals)), pooled=pooled)


def decimated(
    cv: CrossValidation, rest: Floats, n_halvings: int, pooled: bool
) -> tuple[CrossValidation, Floats, Floats]:
    """Return the rule and the rows after so many halvings, and each level's noise scale.

    The scales have shape (groups, n_halvings + 1), coarsest first. The first is that of the
    white noise in the returned rows, and is their unit.
    """
    transform, layout = cv.transform, cv.transform.layout
    if not n_halvings:
        return cv, rest, np.ones((1 if pooled else len(rest), 1))
    approximation, *finer = transform.bank.decompose(layout.extend(rest), n_halvings)
    levels = [transform.bank.decompose(approximation, 1)[1], *finer]
    observed = [d[:, :n] for d, n in zip(levels, layout.counts[-len(levels) :], strict=True)]
    scales = np.stack([mad(d.reshape(1 if pooled else len(d), -1)) for d in observed], axis=1)
    shorter = layout.decimated(n_halvings, layout.depth)
    white = approximation[:, : shorter.n_times] / np.where(scales[:, :1] > 0, scales[:, :1], 1)
    return replace(cv, transform=replace(transform, layout=shorter)), white, scales


def _under_coloured_noise(cv: CrossValidation, rows: Rows) -> Floats:
    """Cross-validate at the highest sampling rate whose noise is white.

    The halves share the noise of the finer levels, so each of those takes the ceiling for its
    own scale.
    """
    layout = cv.transform.layout
    n_positions = ceil_div(layout.counts[-1], cv.block_size) if cv.scope == "block" else 1
    thresholds = np.zeros((len(rows.halvings), layout.depth, n_positions))
    for k in np.unique(rows.halvings):
        groups = rows.halvings == k
        own = rows.rest if rows.pooled else rows.rest[groups]
        slower, white, scales = decimated(cv, own, int(k), rows.pooled)
        best = np.atleast_3d(_minimum(slower, criterion(slower, white, rows.pooled)))
        units, n_white = scales[..., None] ** cv.power, layout.depth - k
        thresholds[groups, :n_white] = best[..., np.arange(n_positions) >> k] * units[:, :1]
        thresholds[groups, n_white:] = cv.ceilings()[n_white:, None] * units[:, 1:]
    return thresholds if cv.scope == "block" else thresholds[..., 0]
