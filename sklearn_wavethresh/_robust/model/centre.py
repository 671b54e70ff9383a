"""Choose the additive constant of a fit.

The model follows the bulk of the samples. Under skewed noise of mean zero, the truth lies some
way from that bulk, and this module estimates how far.
"""

import numpy as np

from ..._numerics.arrays import Floats, median
from ..._numerics.noise import centred_mad

# Tukey's biweight with this reach is 95% efficient under normal noise.
_REACH = 4.685
# Past this many scales a sample is a fault, such as a sentinel value, and not noise.
_GLITCH = 100
# A skewed distribution's tail thins out. If most outliers lie beyond this, they are all faults.
_JUNK = 25
# Most rare counts tie, so their MAD is raised to this share of the estimated noise scale.
_LEAST_SCALE = 0.4
# Samples whose noise is under this share of the row's say little about the centre.
_QUIET = 0.25


def _closeness(deviations: Floats, scale: Floats) -> Floats:
    return (1 - (deviations / (_REACH * scale)) ** 2).clip(0)


def bulk(residuals: Floats, least_scale: Floats) -> tuple[Floats, Floats]:
    """Centre and scale of the main body of each row, as columns."""
    centre = median(residuals)[:, None]
    scale = np.maximum(centred_mad(residuals)[:, None], least_scale)
    for _ in range(2):
        weights = _closeness(residuals - centre, scale) ** 2
        total = (weights * residuals).sum(axis=1, keepdims=True)
        centre = total / weights.sum(axis=1, keepdims=True)
    return centre, scale


def _pull_of_skew(deviations: Floats, scale: Floats) -> Floats:
    """How far the mean lies from the bulk's centre, if that is more than chance.

    Under symmetric noise the bulk's centre is the better estimate of the mean, and
    under Cauchy noise the only one, so the mean counts only where skew is evident.
    """
    sizes = np.abs(deviations) / scale
    n_outliers, n_far = (np.count_nonzero(sizes > k, axis=1) for k in (_REACH, _JUNK))
    limits = np.where(n_far > n_outliers / 2, _REACH, _GLITCH)[:, None]
    deviations = np.where(sizes < limits, deviations, 0)
    # Nothing may dwarf the third largest deviation, so a lone outlier cannot count.
    limit = 3 * np.partition(np.abs(deviations), -3, axis=1)[:, -3, None]
    limited = deviations.clip(-limit, limit)
    closeness = _closeness(deviations, scale)
    slope = (closeness * (5 * closeness - 4)).mean(axis=1, keepdims=True).clip(0.2)
    pull = limited.mean(axis=1)
    influence = limited - deviations * closeness**2 / slope
    t_squared = deviations.shape[1] * pull**2 / (influence.var(axis=1) + 1e-12)
    trust = ((t_squared - 4) / 5).clip(0, 1)
    return np.asarray(trust * pull)[:, None]


def _centre(residuals: Floats, mean_zero: bool) -> Floats:
    centre, scale = bulk(residuals, np.full((len(residuals), 1), _LEAST_SCALE))
    return centre + _pull_of_skew(residuals - centre, scale) if mean_zero else centre


def centre_of_varying_noise(residuals: Floats, scale: Floats, mean_zero: bool) -> Floats:
    """What to add to the fit: for each row, one multiple of the noise's scale."""
    relative = residuals / scale
    centre = _centre(relative, mean_zero)
    counts = scale > _QUIET * np.sqrt(np.mean(scale**2, axis=1, keepdims=True))
    for row in np.flatnonzero(~counts.all(axis=1) & (counts.sum(axis=1) >= 8)):
        centre[row] = _centre(relative[row, counts[row]][None], mean_zero)[0]
    return centre * scale
