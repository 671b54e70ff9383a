"""Following a warning's or the manual's advice lowers the error."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy.signal import butter, lfilter
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline

import sklearn_wavethresh as wt

from ..common import bump, ignoring_doubts, mse, white, with_warnings

N = 1500
T = np.arange(N)
SLOW = 10 * np.sin(T / 120)


def events(shape, count, low, high, seed=1):
    rng, heights = np.random.default_rng(seed), np.zeros(N)
    heights[20 * rng.choice(N // 20 - 2, count, False) + rng.integers(9, 19, count)] = (
        rng.uniform(low, high, count)
    )
    return np.convolve(heights, shape, "same")


def wandering(rho, seed=0):
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], white(N + 300, seed=seed))[300:]


FILTERED = 2 * lfilter(*butter(4, 0.3), white(N))
BEATS = 30 * bump(T % 100, 50, 2) + 6 * bump(T % 100, 75, 6)

# Truth, noise, the first call, words of its warning, and the advised call.
WARNINGS = {
    "a few sticks": (
        SLOW + events([1], 8, 40, 200),
        white(N),
        {},
        "max_spike_width=0",
        {"max_spike_width": 0},
    ),
    "a steady, random signal": (
        10 * FILTERED,
        0.01 * white(N, seed=2),
        {},
        "max_spike_width=0 and noise='white'",
        {"max_spike_width": 0, "noise": "white"},
    ),
    "wandering": (0 * T, wandering(0.8), {}, "noise='coloured'", {"noise": "coloured"}),
    "a blank": (0 * T, wandering(0.8), {}, "a blank", {"noise": wandering(0.8, seed=1)}),
    "strength": (0 * T, wandering(0.8), {}, "strength=3", {"strength": 3}),
    "a wrong size": (SLOW, white(N), {"noise": 0.01}, "noise='auto'", {}),
}
for method, advice in [
    ("ldblock", {"noise": "coloured"}),
    ("nason", {"noise": "coloured"}),
    ("visushrink", {"sigma": "level"}),
    ("ebayes", {"sigma": "level"}),
]:
    call, words = {"method": method}, "{}={!r}".format(*next(iter(advice.items())))
    WARNINGS[f"filtered, {method}"] = SLOW, FILTERED, call, words, call | advice

# Truth, noise, and the advised settings.
MANUAL = {
    "cosmic rays": (
        SLOW,
        white(N) + events([0.5, 1, 0.9, 0.4], 12, 20, 200),
        {"max_spike_width": 6},
    ),
    "one-sided noise": (
        SLOW,
        white(N) + 4 * np.maximum(white(N, seed=1) - 0.8, 0),
        {"center": "bulk"},
    ),
    "hum": (SLOW, white(N) + 3 * np.sin(0.2 * np.pi * T), {"hum": 0.1}),
    "bursts on beats": (
        BEATS,
        0.3 * white(N) + 3 * wandering(0.5, seed=1) * (T % 430 < 130),
        {"structure": "repeats"},
    ),
    "fast, correlated signal": (3 * FILTERED, 0.5 * white(N, seed=1), {"noise": 0.5}),
    "white variation": (SLOW + 3 * white(N, seed=1), white(N), {"noise": 1.0}),
    "slow sensor error": (3 * np.sin(T / 300), wandering(0.9), {"strength": 30}),
}


@pytest.mark.parametrize("case", WARNINGS)
def test_a_warnings_advice_helps_and_ends_it(case):
    truth, noise, call, words, advised = WARNINGS[case]
    first, (warning,) = with_warnings(wt.denoise, truth + noise, **call)
    assert words in warning
    assert mse(wt.denoise(truth + noise, **advised), truth) < 0.8 * mse(first, truth)


@ignoring_doubts
@pytest.mark.parametrize("case", MANUAL)
def test_the_manuals_advice_helps(case):
    truth, noise, advised = MANUAL[case]
    errors = [mse(wt.denoise(truth + noise, **call), truth) for call in (advised, {})]
    assert errors[0] < 0.8 * errors[1]


def test_filling_forward_suits_a_sensor_that_reports_on_change():
    held = 50 + 2000.0 * (np.sin(T / 40) > 0.3)
    reports = pd.Series(held + white(N)).where(np.diff(held, prepend=0) != 0)
    filled = with_warnings(wt.denoise, reports, nan_policy="interpolate")[0]
    assert mse(wt.denoise(reports.ffill()), held) < 0.001 * mse(filled, held)


def test_per_signal_suits_rows_whose_noise_differs():
    clean = np.tile(20 * bump(T, 700, 3) + SLOW, (12, 1))
    X = clean + np.geomspace(0.1, 5, 12)[:, None] * white(12, N)
    pooled, (warning,) = with_warnings(
        wt.VisuShrinkThresholder(safeguard=False).fit_transform, X
    )
    assert "per_signal=True" in warning
    own = wt.VisuShrinkThresholder(per_signal=True, safeguard=False).fit_transform(X)
    assert mse(own, clean) < 0.5 * mse(pooled, clean)


@ignoring_doubts
def test_errors_reach_a_pipelines_fit_and_predict():
    rng = np.random.default_rng(0)
    y, errors = rng.uniform(0, 3, 80), rng.lognormal(0, 1.5, (80, 128))
    X = y[:, None] * bump(T[:128], 60, 15) + errors * white(80, 128)

    def error(known):
        model = make_pipeline(wt.RobustThresholder(), RidgeCV(np.logspace(-1, 3)))
        with sklearn.config_context(enable_metadata_routing=True):
            model.fit(X[:40], y[:40], **({"errors": errors[:40]} if known else {}))
            return mse(
                model.predict(X[40:], **({"errors": errors[40:]} if known else {})), y[40:]
            )

    assert error(True) < 0.8 * error(False)
