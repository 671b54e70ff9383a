"""Narrow events stay where they may be the signal, and plain outliers still go."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from sklearn_wavethresh import CausalThresholder, LowRankThresholder, RobustThresholder, denoise

from ..common import bump, ignoring_doubts, left, mse, white

N = 600
T = np.arange(N)
RNG = np.random.default_rng(3)
LINES = (RNG.random(N) < 0.06) * RNG.lognormal(3.5, 0.7, N) * (abs(T - 300) > 3)
SWITCHING = 150.0 * (T % 140 < 55)
WAVE = 10 * np.sin(T / 30)
SIGNALS = {
    "lines": LINES,
    "absorption lines": WAVE - LINES,
    "promotions": 200 + 20 * np.sin(T / 8) + 90 * (RNG.random(N) < 0.1) * (abs(T - 300) > 3),
    "pulses of power": SWITCHING + 170 * np.isin(T, [230, 365, 450, 530]),
    "echoes": LINES * RNG.choice([-1, 1], N),
    "a few lines and nothing else": 80.0 * np.isin(T, [40, 90, 220, 410, 445, 570]),
    "demand": 15.0 * RNG.integers(1, 9, N) * (RNG.random(N) < 0.25),
    "a burst": 15 * white(N, seed=2) * (abs(T - 300) < 120),
}


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("seed", range(2))
def test_events_that_may_be_the_signal_stay(name, seed):
    x = SIGNALS[name] + white(N, seed=seed)
    assert left(denoise(x), x, SIGNALS[name]) < 1


@pytest.mark.parametrize("name", ["lines", "promotions", "pulses of power"])
@pytest.mark.parametrize("glitch", [-600, -1e5])
def test_an_outlier_among_the_events_still_goes(name, glitch):
    denoiser = RobustThresholder()
    (result,) = denoiser.fit_transform([SIGNALS[name] + white(N) + glitch * (T == 300)])
    assert mse(result, SIGNALS[name]) < 1
    assert denoiser.outliers_[0, 300]
    assert denoiser.outliers_.sum() < 3


@ignoring_doubts
@pytest.mark.parametrize("setting", [{"max_spike_width": 3}, {"center": "bulk"}], ids=str)
def test_a_setting_can_say_that_the_events_are_noise(setting):
    assert mse(denoise(WAVE + LINES + white(N), **setting), WAVE) < 0.2


@ignoring_doubts
@pytest.mark.parametrize(
    "clean", [0 * T, WAVE, 400 * bump(T, 300, 3)], ids=["level", "wave", "steep peak"]
)
def test_rare_rays_go_although_they_have_one_sign(clean):
    rays = 90 * np.isin(T, [40, 170, 220, 570])
    assert np.abs(denoise(clean + rays + white(N)) - clean).max() < 5


@pytest.mark.parametrize("kind", ["lognormal", "standard_cauchy"])
def test_the_tail_of_the_noise_is_not_taken_for_events(kind):
    noise = getattr(np.random.default_rng(0), kind)(size=(12, N))
    noise -= np.exp(0.5) * (kind == "lognormal")
    assert np.median(((denoise(WAVE + noise, axis=1) - WAVE) ** 2).mean(axis=1)) < 0.3


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("n_times", [20, 50, 300])
def test_a_tall_end_stays_if_its_neighbours_are_moving(way, n_times):
    clean = 200 * np.sin(T[:n_times] / 6) + 3000 * (T[:n_times] == 0)
    X = clean + white(4, n_times)
    assert np.abs(denoise(X[:, ::way], axis=1) - clean[::way]).max() < 6


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("n_times", [16, 30, 300])
def test_a_tall_end_goes_if_its_neighbours_are_level(way, n_times):
    X = white(5, n_times) - 90 * (T[:n_times] == 0)
    assert np.median(np.abs(denoise(X[:, ::way], axis=1)).max(axis=1)) < 3


def test_the_last_of_a_few_seasonal_peaks_is_no_wild_end():
    clean = 100.0 * (T[:48] % 12 == 11)
    assert mse(denoise(clean + white(48)), clean) < 1.5


@ignoring_doubts
@pytest.mark.parametrize(("period", "n_times"), [(4, 80), (7, 140), (12, 144)])
def test_a_season_that_is_weaker_than_the_noise_stays(period, n_times):
    season = np.resize(white(period, seed=1), n_times)
    season = 0.8 * (season - season.mean()) / season.std()
    trend = 5 * np.sin(T[:n_times] / 40)
    kept = denoise(trend + season + white(12, n_times), axis=1) - trend
    assert np.mean(kept @ season) > 0.8 * (season @ season)


@ignoring_doubts
def test_steady_filtered_noise_is_no_burst():
    noise = lfilter(*butter(4, 0.25), white(2000))
    assert denoise(noise).var() < 0.1 * noise.var()


@pytest.mark.parametrize("name", ["lines", "promotions", "pulses of power"])
def test_a_stream_keeps_the_events_too(name):
    result = denoise(SIGNALS[name] + white(N), CausalThresholder(delay=16))
    assert mse(result[128:], SIGNALS[name][128:]) < 1


@pytest.mark.parametrize("height", [1, 1e4])
@pytest.mark.parametrize("was_seen", [False, True])
def test_low_rank_keeps_the_lines_that_one_row_has(height, was_seen):
    clean = RNG.uniform(10, 30, (30, 2)) @ bump(T, np.c_[[200, 420]], 20)
    clean[0] += height * LINES
    X = clean + white(30, N)
    fitted = LowRankThresholder().fit(X[1 - was_seen :])
    errors = ((fitted.transform(X) - clean) ** 2).mean(axis=1)
    assert errors[0] < 1.2
    assert np.median(errors) < 0.1


@ignoring_doubts
def test_low_rank_removes_rays_beside_shared_peaks_that_are_as_steep():
    peaks = 300 / (1 + ((T - np.c_[[100, 250, 480]]) / 1.5) ** 2)
    clean = np.random.default_rng(0).uniform(0.5, 1, (30, 3)) @ peaks
    rays = 100.0 * (300 + 4 * np.arange(30)[:, None] == T)
    assert np.abs(denoise(clean + rays + white(30, N), "lowrank", axis=1) - clean).max() < 5
