"""The ordinary filters, each tuned with the truth."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.signal import savgol_filter

from .common import mse


def tuned_filter_errors(X, truth):
    """Each filter's MSE over all rows, at the one setting that makes it least."""
    windows = np.unique(np.geomspace(2, min(150, X.shape[1] // 3), 20).astype(int)) * 2 - 1
    estimates = {
        "Savitzky-Golay": (
            savgol_filter(X, window, order)
            for window in windows
            for order in (2, 4)
            if order < window - 1
        ),
        "Gaussian": (gaussian_filter1d(X, width) for width in np.geomspace(0.3, 60, 24)),
        "median": (np.array([median_filter(x, window) for x in X]) for window in windows),
    }
    return {name: min(mse(e, truth).mean() for e in grid) for name, grid in estimates.items()}
