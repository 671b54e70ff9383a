"""Signals and noises beyond the paper's, and rivals that are tuned with the truth."""

import itertools

import numpy as np
import pywt.data
import skimage.data
from scipy.ndimage import median_filter
from scipy.signal import savgol_filter
from skimage.restoration import denoise_wavelet

from sklearn_wavethresh.datasets import make_noisy_signals

from .common import mse

NOISES = ("normal", "laplace", "contaminated", "exponential", "uniform", "cauchy")


def unit_noise(name, shape, seed):
    rng = np.random.default_rng(seed)
    if name == "exponential":
        return rng.exponential(size=shape) - 1
    if name == "uniform":
        return rng.uniform(-1, 1, shape) * np.sqrt(3)
    X, clean = make_noisy_signals(
        "wave", shape[1], n_signals=shape[0], noise=name, snr=1, random_state=seed
    )
    return (X - clean) / clean.std()


def _fractal(n, hurst, seed):
    rng = np.random.default_rng(seed)
    spectrum = [1, 1j] @ rng.normal(size=(2, n)) * np.arange(1, n + 1) ** -(hurst + 0.5)
    return np.fft.irfft(np.r_[0, spectrum])[:n]


def _lines(n, count, widths, shape, seed):
    rng = np.random.default_rng(seed)
    places, half_widths = rng.uniform(0, n, count), rng.uniform(*widths, count) / 2
    distances = (np.arange(n)[:, None] - places) / half_widths
    return shape(distances) @ rng.uniform(0.2, 1, count) + 0.2 * np.linspace(0, 1, n) ** 2


def _steps(n, count, seed):
    rng = np.random.default_rng(seed)
    pieces = np.searchsorted(np.sort(rng.uniform(0, n, count)), np.arange(n))
    return rng.normal(size=count + 1)[pieces]


def tuning_signals():
    """The signals that were looked at while the method was designed."""
    return {
        "ecg": pywt.data.ecg(),
        "camera row": pywt.data.camera()[300],
        "ascent row": pywt.data.ascent()[200, :500],
        "piece-regular": pywt.data.demo_signal("Piece-Regular", 1501),
        "steps": _steps(700, 12, seed=1),
        "brownian": _fractal(1000, 0.5, seed=2),
        "gaussian lines": _lines(1340, 20, (3, 12), lambda u: 0.5 ** (u**2), seed=3),
        "hypchirps": pywt.data.demo_signal("HypChirps", 2000),
    }


def held_out_signals():
    """The signals that played no part in any choice."""
    time = np.arange(900)
    return {
        "nino": pywt.data.nino()[1],
        "aero row": pywt.data.aero()[256],
        "coins row": skimage.data.coins()[120],
        "piece-polynomial": pywt.data.demo_signal("Piece-Polynomial", 1001),
        "sawtooth": (time % 113.0) * (1 + time / 900),
        "riemann": pywt.data.demo_signal("Riemann", 1250),
        "rough fractal": _fractal(3000, 0.25, seed=4),
        "lorentzian lines": _lines(2500, 35, (3, 8), lambda u: 1 / (1 + u**2), seed=5),
        "ringdown": np.sin(time / 3) * np.exp(-(time % 300) / 60),
    }


def rival_errors(X, clean):
    """Each rival's least MSE in each row, over a grid of its settings."""
    windows = np.unique(np.geomspace(2, 100, 18).astype(int)) * 2 - 1
    wavelet_grid = itertools.product(
        ("haar", "db2", "sym4", "sym8"), ("BayesShrink", "VisuShrink"), ("soft", "hard")
    )
    estimates = {
        "scikit-image": (
            [denoise_wavelet(x, None, name, mode, levels, method=method) for x in X]
            for name, method, mode in wavelet_grid
            for levels in (2, 3, None)
        ),
        "savitzky-golay": (
            savgol_filter(X, window, order)
            for window in windows
            for order in (0, 2, 4)
            if order < window - 1
        ),
        "running median": (median_filter(X, (1, window)) for window in windows),
    }
    return {
        rival: np.min([mse(np.array(estimate), clean) for estimate in grid], axis=0)
        for rival, grid in estimates.items()
    }
