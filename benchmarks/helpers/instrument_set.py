"""Instrument noise, and signals from physical models that the training families do not use."""

from functools import cache

import numpy as np
import pywt.data
import skimage.data
from scipy import signal
from scipy.integrate import odeint
from scipy.special import expit, fresnel, j1


def _orbit(derivatives, start, duration, n):
    return odeint(derivatives, start, np.linspace(0, duration, n))[:, 0]


def _neuron(n):
    """Izhikevich's model of regular spiking, which resets at each peak."""
    trace, voltage, recovery = np.empty(n), -65.0, -13.0
    for k in range(n):
        voltage += 0.05 * (0.04 * voltage**2 + 5 * voltage + 150 - recovery)
        recovery += 0.001 * (0.2 * voltage - recovery)
        trace[k] = min(voltage, 30)
        if voltage >= 30:
            voltage, recovery = -65.0, recovery + 8
    return trace


@cache
def clean_signals():
    """By name, each with unit variance."""
    time = np.linspace(0, 1, 1500)
    radius, detuning = (
        30 * (time - 0.45) + 1e-9,
        (time[:, None] - [0.2, 0.5, 0.58, 0.85]) / 0.008,
    )
    past_edge = np.sqrt((time - 0.25).clip(0))
    signals = {
        "neuron": _neuron(3000),
        "dimmer": np.sin(25 * time) * (25 * time % np.pi > 1.1),
        "airy": (j1(radius) / radius) ** 2,
        "fano lines": (detuning + 1.5) ** 2 / (1 + detuning**2) @ [1, 0.4, 0.7, 0.3],
        "titration": expit((time[:900, None] - [0.12, 0.3, 0.5]) / [0.003, 0.02, 0.008]).sum(
            axis=1
        ),
        "absorption edge": expit((time - 0.25) / 0.004)
        * (1 + 0.4 * np.sin(60 * past_edge) * np.exp(-4 * past_edge)),
        "knife edge": sum((part + 0.5) ** 2 for part in fresnel(np.linspace(-3, 7, 2400))),
        "relaxation": _orbit(
            lambda s, _: [s[1], 6 * (1 - s[0] ** 2) * s[1] - s[0]], [2, 0], 55, 2048
        ),
        "predators": _orbit(
            lambda s, _: [s[0] * (s[1] - 1), s[1] * (1 - s[0])], [0.05, 1], 50, 4000
        ),
    }
    return {name: (x - x.mean()) / x.std() for name, x in signals.items()}


def _filtered(b, a):
    return lambda rng, n: signal.lfilter(b, a, rng.normal(size=n + 300))[300:]


def _with_spikes(rng, n):
    noise = _filtered(*signal.butter(2, 0.3))(rng, n)
    return noise + noise.std() * (rng.random(n) < 0.01) * rng.uniform(8, 30, n)


_ADDITIVE = {
    "butterworth": _filtered(*signal.butter(4, 0.25)),
    "bessel": _filtered(*signal.bessel(4, 0.2, norm="mag")),
    "ar(1), 0.6": _filtered([1], [1, -0.6]),
    "ar(1), 0.9": _filtered([1], [1, -0.9]),
    "moving average": _filtered(np.ones(5), 1),
    "interpolated": lambda rng, n: np.interp(
        np.arange(n) / 2.7, np.arange(n), rng.normal(size=n)
    ),
    "repeated": lambda rng, n: rng.normal(size=n)[np.arange(n) // 3],
    "filtered, spikes": _with_spikes,
    "drifting level": lambda rng, n: rng.normal(size=n) * np.geomspace(1, 8, n),
    "jumping level": lambda rng, n: (
        rng.normal(size=n) * np.where(abs(np.arange(n) / n - 0.6) < 0.12, 7, 1)
    ),
}
CORRELATED = tuple(name for name in _ADDITIVE if "level" not in name)
NOISES = (*_ADDITIVE, "proportional", "rare counts", "counts", "huge counts", "zero stretches")


def with_noise(clean, kind, strength, rng):
    """A noisy signal and its truth. `strength` is their standard deviations' ratio.

    For counts it sets the mean rate instead.
    """
    n, positive = len(clean), clean - clean.min() + 0.02 * np.ptp(clean)
    if kind.endswith("counts"):
        rate = (
            positive
            / positive.mean()
            * strength
            * {"rare": 0.1, "coun": 10, "huge": 1e5}[kind[:4]]
        )
        return rng.poisson(rate).astype(float), rate
    if kind == "zero stretches":
        is_live = np.arange(n) % 400 < 250
        clean, noise = positive * is_live, rng.normal(size=n) * is_live
    elif kind == "proportional":
        noise = rng.normal(size=n) * positive
    else:
        noise = _ADDITIVE[kind](rng, n)
    scale = 1.4826 * np.median(abs(noise)) if "spikes" in kind else noise.std()
    return clean + noise / scale / strength, clean


def _seismogram(rng, n):
    """Scattered arrivals of a Ricker wavelet after two onsets, over microseisms."""
    time, lags = np.arange(n) / n, np.arange(-40, 41) / rng.uniform(1.5, 5)
    coda = sum(
        h * np.exp(-(time - t).clip(0) * 9) * (time > t) for h, t in ((0.4, 0.25), (1, 0.45))
    )
    arrivals = np.convolve(
        rng.laplace(size=n) * coda, (1 - lags**2) * np.exp(-(lags**2) / 2), "same"
    )
    swell = _filtered(*signal.butter(2, [0.03, 0.07], "band"))(rng, n)
    return arrivals / arrivals.std() + 0.15 * swell / swell.std()


def _price(rng, n):
    """GARCH(1, 1) returns."""
    variance, returns = 1.0, rng.standard_t(6, n) * np.sqrt(4 / 6)
    for k in range(n):
        returns[k] *= np.sqrt(variance)
        variance = 0.03 + 0.1 * returns[k] ** 2 + 0.87 * variance
    return np.exp(0.01 * returns.cumsum())


def _eeg(rng, n):
    """Alpha and beta rhythms as autoregressions over a slow background."""
    parts = [
        _filtered([1], np.poly(r * np.exp([2j * np.pi * f, -2j * np.pi * f])).real)(rng, n)
        for r, f in ((0.98, 0.04), (0.93, 0.085))
    ] + [_filtered([1], [1, -0.97])(rng, n)]
    return sum(w * part / part.std() for w, part in zip((1, 0.3, 0.7), parts, strict=True))


def _speech(rng, n):
    """Glottal pulses through three formants, in syllables."""
    pitch = rng.uniform(1 / 80, 1 / 40) * (1 + 0.1 * np.sin(np.arange(n) / 300))
    sound = signal.sawtooth(2 * np.pi * pitch.cumsum(), 0.9) * np.sin(np.arange(n) / 250).clip(
        0
    )
    sound = np.diff(sound, prepend=0) + 0.004 * rng.normal(size=n)
    for formant in np.array([0.07, 0.16, 0.31]) * rng.uniform(0.8, 1.2, 3):
        sound = signal.lfilter([1], [1, -1.9 * np.cos(2 * np.pi * formant), 0.9025], sound)
    return sound


def _ring_down(rng, n):
    time = np.arange(n)[:, None]
    modes = np.sin(time * rng.uniform(0.1, 2, 4)) * np.exp(
        -time / rng.uniform(0.05, 0.4, 4) / n
    )
    return modes @ rng.uniform(0.2, 1, 4)


def _photograph_row(rng, n):
    image = (pywt.data.camera, pywt.data.aero, pywt.data.ascent, skimage.data.coins)[
        rng.integers(4)
    ]()
    return image[rng.integers(len(image))].astype(float)


LOOK_LIKE_NOISE = {
    "seismogram": _seismogram,
    "random walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "price": _price,
    "eeg rhythm": _eeg,
    "speech": _speech,
    "ring-down": _ring_down,
    "photograph row": _photograph_row,
}


def mixtures(rng, n_rows, n_times=1024, drift=0.0, related=True):
    """Four spectra of eight lines each, in random amounts, on a quadratic baseline."""
    lines = rng.uniform([0.03 * n_times, 3, 5], [0.97 * n_times, 12, 40], (n_rows, 4, 8, 3))
    amounts, time = rng.uniform(0.1, 1, (n_rows, 4)), np.arange(n_times)
    clean = rng.normal(0, 3, (n_rows, 3)) @ np.vander(np.linspace(-1, 1, n_times), 3).T
    for row, shift in enumerate(drift * rng.normal(size=n_rows)):
        centres, widths, heights = np.moveaxis(lines[0 if related else row], -1, 0)[..., None]
        spectra = (heights / (1 + ((time - centres - shift) / widths) ** 2)).sum(axis=1)
        clean[row] += amounts[row] @ spectra
    return clean
