"""Test on held-out rows whether the shapes miss so much that rows do better alone."""

import numpy as np

from ..._numerics.arrays import Floats
from ..check.floors import scale_of_small
from .alone import denoise_alone
from .basis import WIDEST_RAY, project

# A typical row that would lose more events of this height is losing peaks, and not rays.
_MOST_RAYS, _RAY_SIGMAS = 2, 5
# Residuals with this many times the noise's energy get a trial, with a probe of this size.
_MOST_LEFT, _PROBE = 1.2, 0.5
# Many shapes let much noise through, so they pay only if they leave little else.
_MANY_SHAPES, _MOST_LEFT_BY_MANY = 12, 1.28


def _is_worse_than_alone(rows: Floats, basis: Floats, noise: Floats, limit: Floats) -> bool:
    """Noise added to one copy and taken from another makes their noises independent."""
    probe = noise * np.random.default_rng(0).normal(size=rows.shape)
    given, other = rows + _PROBE * probe, rows - probe / _PROBE
    fit, alone = project(given, basis)[0], denoise_alone(given, None, structure="auto")
    shared = fit + denoise_alone(given - fit, WIDEST_RAY, "white")
    is_plain = np.maximum(np.abs(rows - shared), np.abs(rows - alone)) < limit
    return bool(np.sum(((other - shared) ** 2 - (other - alone) ** 2)[is_plain]) > 0)


def loses_signal(rows: Floats, basis: Floats, residuals: Floats, scale: Floats) -> bool:
    """Whether peaks that the shapes miss would go as rays or noise, but stay alone."""
    lost = residuals - denoise_alone(residuals, WIDEST_RAY, "white")
    removed, limit = rows - denoise_alone(rows, None), _RAY_SIGMAS * scale
    is_lost = (np.abs(lost) > limit) & (np.abs(removed) < np.abs(lost) / 2)
    if np.median(np.diff(is_lost, prepend=False, append=False).sum(axis=1) / 2) > _MOST_RAYS:
        return True
    left, alone = (np.minimum(a**2, limit**2).mean(axis=1) for a in (residuals, removed))
    noise = scale_of_small(np.diff(residuals))
    excess = np.median(left / np.maximum(np.maximum(noise**2, alone), 1e-300))
    if len(basis) > _MANY_SHAPES:
        return bool(excess > _MOST_LEFT_BY_MANY)
    return bool(excess > _MOST_LEFT) and _is_worse_than_alone(
        rows, basis, noise[:, None], limit
    )
