"""The filters that people run live, each allowed a delay and tuned with the truth."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from .common import mse


def _recursive(b, a, X):
    return signal.lfilter(b, a, X - X[:, :1]) + X[:, :1]


def _windows(X, width):
    return sliding_window_view(np.pad(X, ((0, 0), (width - 1, 0)), "edge"), width, axis=1)


def _one_euro(X, least_cutoffs, betas):
    """Casiez, Roussel and Vogel's filter, for every pair of settings at once."""
    least, beta = (a.reshape(-1, 1) for a in np.meshgrid(least_cutoffs, betas))
    value, slope = np.tile(X[:, 0], (len(least), 1)), 0.0
    results = np.empty((len(least), *X.shape))
    for t in range(X.shape[1]):
        slope = slope + 0.1 * (X[:, t] - value - slope)
        turn = 2 * np.pi * (least + beta * np.abs(slope))
        results[..., t] = value = value + turn / (1 + turn) * (X[:, t] - value)
    return results


def _lagging(X):
    """Results of the filters that only follow."""
    for alpha in np.geomspace(0.005, 1, 24):
        yield _recursive([alpha], [1, alpha - 1], X)
        for beta in (0.01, 0.03, 0.1, 0.3):  # Holt's
            poles = [1, alpha + alpha * beta - 2, 1 - alpha]
            yield _recursive([alpha, alpha * beta - alpha], poles, X)
    for cutoff in np.geomspace(0.004, 0.9, 20):
        yield _recursive(*signal.butter(2, cutoff), X)
    for width in (3, 5, 9, 13, 17, 25, 41):
        yield np.median(_windows(X, width), axis=2)
    step = np.median(np.abs(np.diff(X))) or X.std()
    yield from _one_euro(X, np.geomspace(0.001, 0.2, 8), np.geomspace(0.001, 0.3, 7) / step)


def _earlier(results, lag):
    return np.pad(results, ((0, 0), (0, lag)), "edge")[:, lag:]


def best_live_error(X, truth, delay, scored=slice(None)):
    def error(results):
        return mse(results[:, scored], truth[:, scored]).mean()

    errors = [error(_earlier(r, lag)) for r in _lagging(X) for lag in range(delay + 1)]
    for width in np.unique(np.geomspace(3, 200, 18).astype(int)):
        for order in range(1, min(4, width)):
            lag = min(delay, width // 2)
            taps = signal.savgol_coeffs(width, order, pos=width - 1 - lag, use="dot")
            errors.append(error(_earlier(_windows(X, width) @ taps, lag)))
    return min(errors)
