"""Rivals that are told the times and errors, and are tuned with the truth."""

import numpy as np
from scipy import linalg
from whittaker_eilers import WhittakerSmoother

from .common import mse


def tuned_whittaker(x, truth, times=None, errors=None):
    """The least MSE of a weighted Whittaker smoother, over its order and stiffness."""
    places = None if times is None else list((times - times[0]) / np.diff(times).mean())
    weights = None if errors is None else list((errors.min() / errors) ** 2)
    best = np.inf
    for order in (1, 2, 3):
        smoother = WhittakerSmoother(1.0, order, len(x), places, weights)
        for stiffness in np.geomspace(1e-3, 1e9, 37):
            try:
                smoother.update_lambda(stiffness)
                best = np.fmin(best, mse(np.array(smoother.smooth(list(x))), truth))
            except Exception:  # Its solver's own error type, when times nearly tie.
                continue
    return best


def tuned_gaussian_process(x, truth, times, errors):
    """The least MSE with a Matérn 5/2 kernel, over its length and height."""
    best, distances = np.inf, np.abs(times - times[:, None]) * np.sqrt(5)
    for length in np.ptp(times) * np.geomspace(1e-4, 1, 17):
        scaled = distances / length
        kernel = (1 + scaled + scaled**2 / 3) * np.exp(-scaled) / errors / errors[:, None]
        values, vectors = linalg.eigh(kernel)
        turned = vectors.T @ ((x - x.mean()) / errors)
        for variance in x.var() * np.geomspace(0.1, 30, 6):
            fit = vectors @ (turned * variance * values / (variance * values + 1)) * errors
            best = min(best, mse(fit + x.mean(), truth))
    return best
