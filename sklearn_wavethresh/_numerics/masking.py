"""Measure a denoiser's error with no clean signal, by hiding samples from it."""

from collections.abc import Callable

import numpy as np

from .arrays import Bools, Floats

# Odd, so that each phase hides even and odd samples alike.
_PERIOD = 7


def _neighbour_means(signals: Floats) -> Floats:
    """Mean of each sample's two neighbours, or the one that it has, or NaN."""
    padded = np.pad(signals, ((0, 0), (1, 1)), constant_values=np.nan)
    left, right = padded[:, :-2], padded[:, 2:]
    with np.errstate(invalid="ignore"):  # The denoiser reports infinities.
        return (
            np.where(np.isnan(left), right, left) / 2
            + np.where(np.isnan(right), left, right) / 2
        )


def _errors(
    denoiser: Callable[[Floats], Floats], signals: Floats, stand_ins: Floats, can_hide: Bools
) -> Floats:
    errors = np.full(signals.shape, np.nan)
    for phase in range(min(_PERIOD, signals.shape[1])):
        hidden = np.s_[:, phase::_PERIOD]
        masked = signals.copy()
        np.copyto(masked[hidden], stand_ins[hidden], where=can_hide[hidden])
        errors[hidden] = np.abs(denoiser(masked)[hidden] - signals[hidden]) ** 2
    errors[~can_hide] = np.nan
    return errors


def masked_errors(denoiser: Callable[[Floats], Floats], signals: Floats) -> Floats:
    """Squared error in predicting each sample from the others; NaN where undefined."""
    stand_ins = _neighbour_means(signals)
    return _errors(denoiser, signals, stand_ins, np.isfinite(stand_ins) & np.isfinite(signals))


def missing_errors(denoiser: Callable[[Floats], Floats], signals: Floats) -> Floats:
    """The same for a denoiser that fills gaps, and so needs no stand-ins."""
    return _errors(denoiser, signals, np.full(signals.shape, np.nan), np.isfinite(signals))
