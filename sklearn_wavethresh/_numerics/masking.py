"""Measure a denoiser's error with no clean signal, by hiding samples from it."""

from collections.abc import Callable

import numpy as np

from .arrays import Floats

# Odd, so that each phase hides even and odd samples alike.
_PERIOD = 7


def _neighbour_means(signals: Floats) -> Floats:
    """Mean of each sample's two neighbours, or the one that it has, or NaN."""
    padded = np.pad(signals, ((0, 0), (1, 1)), constant_values=np.nan)
    left, right = padded[:, :-2], padded[:, 2:]
    with np.errstate(invalid="ignore"):  # The denoiser reports infinities.
        return np.fmin(left, right) / 2 + np.fmax(left, right) / 2


def masked_errors(denoiser: Callable[[Floats], Floats], signals: Floats) -> Floats:
    """Squared error in predicting each sample from the others; NaN where undefined."""
    stand_ins = _neighbour_means(signals)
    can_hide = np.isfinite(stand_ins) & np.isfinite(signals)
    errors = np.full(signals.shape, np.nan)
    for phase in range(min(_PERIOD, signals.shape[1])):
        hidden = np.s_[:, phase::_PERIOD]
        masked = signals.copy()
        np.copyto(masked[hidden], stand_ins[hidden], where=can_hide[hidden])
        errors[hidden] = (denoiser(masked)[hidden] - signals[hidden]) ** 2
    errors[~can_hide] = np.nan
    return errors
