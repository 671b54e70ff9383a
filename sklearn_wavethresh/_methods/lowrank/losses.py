"""Test on held-out rows whether the shapes miss so much that rows do better alone."""

import numpy as np

from ..._numerics.arrays import Floats
from ..check.floors import scale_of_small
from .alone import denoise_alone
from .basis import WIDEST_RAY

# A typical row that would lose more events of this height is losing peaks, and not rays.
_MOST_RAYS, _RAY_SIGMAS = 2, 5
# Many shapes let much noise through, so they pay only if they leave little else.
_MANY_SHAPES, _MOST_LEFT_BY_MANY = 12, 1.28


def loses_signal(rows: Floats, basis: Floats, residuals: Floats, scale: Floats) -> bool:
    """Whether peaks that the shapes miss would go as rays or noise, but stay alone."""
    lost = residuals - denoise_alone(residuals, WIDEST_RAY, "white")
    removed, limit = rows - denoise_alone(rows, None), _RAY_SIGMAS * scale
    is_lost = (np.abs(lost) > limit) & (np.abs(removed) < np.abs(lost) / 2)
    # One sample may be a spike that a dense signal hides when it is alone.
    is_lost = is_lost[:, 1:] & is_lost[:, :-1]
    if np.median(np.diff(is_lost, prepend=False, append=False).sum(axis=1) / 2) > _MOST_RAYS:
        return True
    left, alone = (np.minimum(a**2, limit**2).mean(axis=1) for a in (residuals, removed))
    noise = scale_of_small(np.diff(residuals))
    excess = np.median(left / np.maximum(np.maximum(noise**2, alone), 1e-300))
    return bool(len(basis) > _MANY_SHAPES and excess > _MOST_LEFT_BY_MANY)
