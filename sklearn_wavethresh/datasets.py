"""The standard test functions, and seeded noisy copies of them."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from ._estimators.core.parameters import check_count, check_option
from ._numerics.arrays import Floats

__all__ = ["NOISES", "SIGNALS", "make_noisy_signals", "make_signal"]

_PLACES = (0.1, 0.13, 0.15, 0.23, 0.25, 0.4, 0.44, 0.65, 0.76, 0.78, 0.81)


def _blip(t: Floats) -> Floats:
    before = 0.32 + 0.3 * np.exp(-100 * (t - 0.3) ** 2)
    after = -0.28 + 0.3 * np.exp(-100 * (t - 1.3) ** 2)
    return 0.6 * t + np.where(t <= 0.8, before, after)


def _blocks(t: Floats) -> Floats:
    jumps = np.array([4, -5, 3, -4, 5, -4.2, 2.1, 4.3, -3.1, 2.1, -4.2])
    return (1 + np.sign(t[:, None] - _PLACES)) / 2 @ jumps


def _bumps(t: Floats) -> Floats:
    heights = np.array([4, 5, 3, 4, 5, 4.2, 2.1, 4.3, 3.1, 5.1, 4.2])
    widths = np.array([5, 5, 6, 10, 10, 30, 10, 10, 5, 8, 5]) / 1000
    return (1 + np.abs(t[:, None] - _PLACES) / widths) ** -4 @ heights


def _corner(t: Floats) -> Floats:
    pieces = [10 * t**3 * (1 - 4 * t**2), 3 * (0.125 - t**3) * t**4]
    return np.select([t <= 0.5, t <= 0.8], pieces, 59.4432 * (t - 1) ** 3)


def _doppler(t: Floats) -> Floats:
    return np.sqrt(t * (1 - t)) * np.sin(2.1 * np.pi / (t + 0.05))


def _heavisine(t: Floats) -> Floats:
    return 4 * np.sin(4 * np.pi * t) - np.sign(t - 0.3) - np.sign(0.72 - t)


def _spikes(t: Floats) -> Floats:
    sharpness = np.array([500, 2000, 8000, 16000, 32000])
    shapes = np.exp(-sharpness * (t[:, None] - (0.23, 0.33, 0.47, 0.69, 0.83)) ** 2)
    return 15.6676 * shapes @ np.array([1, 2, 4, 3, 1])


def _wave(t: Floats) -> Floats:
    return 0.5 + 0.2 * np.cos(4 * np.pi * t) + 0.1 * np.cos(24 * np.pi * t)


# pywt.data.demo_signal has four of these, but gives a sample too many at some lengths.
_FUNCTIONS = {
    function.__name__.lstrip("_"): function
    for function in (_blip, _blocks, _bumps, _corner, _doppler, _heavisine, _spikes, _wave)
}
# Each has mean 0 and variance 1, except Cauchy, which has a standard normal's quartiles.
_NOISES: dict[str, Callable[[np.random.RandomState, tuple[int, int]], Floats]] = {
    "normal": lambda rng, size: rng.standard_normal(size),
    "t": lambda rng, size: rng.standard_t(3, size) / np.sqrt(3),
    "lognormal": lambda rng, size: (
        (rng.lognormal(size=size) - np.sqrt(math.e)) / np.sqrt(math.e * (math.e - 1))
    ),
    "laplace": lambda rng, size: rng.laplace(size=size) / np.sqrt(2),
    "contaminated": lambda rng, size: (
        rng.standard_normal(size) * np.where(rng.random(size) < 0.05, 10, 1) / np.sqrt(5.95)
    ),
    "cauchy": lambda rng, size: rng.standard_cauchy(size) * 0.6745,
}

#: The names of the test functions that `make_signal` takes.
SIGNALS = tuple(_FUNCTIONS)
#: The names of the noises that `make_noisy_signals` takes.
NOISES = tuple(_NOISES)


def make_signal(name: str, n_times: int = 1024) -> Floats:
    """Sample a standard test function at t = 1/n, 2/n, ..., 1.

    Parameters
    ----------
    name : str
        "blip", "blocks", "bumps", "corner", "doppler", "heavisine", "spikes" or "wave".
    n_times : int, default=1024
        Number of samples.

    Returns
    -------
    signal : ndarray of shape (n_times,)
        The function's values.

    See Also
    --------
    make_noisy_signals : Adds noise to copies of it.

    Examples
    --------
    >>> from sklearn_wavethresh.datasets import make_signal
    >>> make_signal("wave", 4).round(1)
    array([0.4, 0.8, 0.4, 0.8])
    """
    function = _FUNCTIONS[check_option("name", name, SIGNALS)]
    return function(np.arange(1, check_count("n_times", n_times) + 1) / n_times)


def make_noisy_signals(
    name: str = "doppler",
    n_times: int = 1024,
    *,
    n_signals: int = 1,
    noise: str = "normal",
    snr: float = 5.0,
    random_state: Any = None,
) -> tuple[Floats, Floats]:
    """Make copies of a test function, each with its own independent noise.

    Parameters
    ----------
    name : str, default="doppler"
        The function; see `make_signal`.
    n_times : int, default=1024
        Samples in each signal.
    n_signals : int, default=1
        Number of copies.
    noise : str, default="normal"
        "normal"; "t" or "t3", with 3 degrees of freedom; "lognormal", centred at its
        mean; "laplace"; "contaminated", normal but ten times wider for 5% of the
        samples; or "cauchy".
    snr : float, default=5.0
        The signal's variance over the noise's theoretical variance: a ratio of powers,
        not decibels. Cauchy noise has no variance, so it is given the quartiles that
        normal noise would have at this `snr`.
    random_state : int, RandomState or None, default=None
        Seed of the noise.

    Returns
    -------
    X : ndarray of shape (n_signals, n_times)
        The noisy signals.
    clean : ndarray of shape (n_signals, n_times)
        The clean signal in every row, so that it can be split along with X.

    See Also
    --------
    make_signal : Samples a test function with no noise.

    Examples
    --------
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> X, clean = make_noisy_signals("bumps", n_signals=200, snr=3, random_state=0)
    >>> X.shape, round(float(clean.var() / (X - clean).var()), 1)
    ((200, 1024), 3.0)
    """
    clean = np.tile(make_signal(name, n_times), (check_count("n_signals", n_signals), 1))
    noise = check_option("noise", noise, (*NOISES, "t3"))
    if not (isinstance(snr, Real) and snr > 0):
        raise ValueError(f"snr must be a positive ratio of variances; got {snr!r}.")
    draw = _NOISES["t" if noise == "t3" else noise]
    unit_noise = draw(check_random_state(random_state), (n_signals, n_times))
    return clean + unit_noise * np.sqrt(clean[0].var() / snr), clean
