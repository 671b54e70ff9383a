"""What may be signal is kept, and mere noise seldom gets a warning."""

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_array_equal
from scipy.ndimage import gaussian_filter1d
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline

import sklearn_wavethresh as wt
from benchmarks.helpers.zoo import draw
from sklearn_wavethresh import DenoisingWarning, denoise
from sklearn_wavethresh._denoise import METHODS
from sklearn_wavethresh._diagnostics import verdict

from ..common import bump, ignoring_doubts, left, mse, noisy, run, white, with_warnings

TIME = np.arange(1024)
RNG = np.random.default_rng(5)
KEEP_TIME = {
    "every third": 1.0 * (TIME % 3 == 0),
    "every 7.3": 1.0 * (TIME % 7.3 < 1),
    "every 50": 1.0 * (TIME % 50 == 9),
    "monthly sales": np.where(TIME[:144] % 12 == 11, 2.5, 1) * np.exp(TIME[:144] / 200),
    "serial bits": 1.0 * RNG.integers(0, 2, 340).repeat(3),
    "four levels": 1.0 * RNG.integers(0, 4, 512).repeat(2),
    "pulse width": 1.0 * (TIME % 12 < 1 + TIME / 110),
}
FEW_STICKS = 200.0 * np.isin(TIME, [90, 410, 560, 930]) * RNG.uniform(0.5, 2, 1024)
SLOW = 5 * np.sin(TIME / 60)


@pytest.mark.parametrize("strength", [20, 200])
@pytest.mark.parametrize("name", KEEP_TIME)
def test_what_keeps_time_or_sits_on_levels_is_kept(name, strength):
    clean = strength * KEEP_TIME[name] / KEEP_TIME[name].std()
    x = clean + white(len(clean))
    assert left(denoise(x), x, clean) < 1.5
    for method in ("ldblock", "nason"):
        result, _ = with_warnings(denoise, x, method)
        assert left(result, x, clean) < 4


def test_harmonics_that_drift_with_a_stride_are_not_filtered_noise():
    phase = np.cumsum(1 + 0.2 * gaussian_filter1d(white(4096, seed=1), 15)) / 105
    clean = sum(
        a * np.sin(2 * np.pi * k * phase + k)
        for k, a in enumerate([12, 4, 2, 3, 2, 2, 1.5, 1.5], 1)
    )
    x = clean + white(4096)
    assert left(denoise(x), x, clean) < 0.3


@ignoring_doubts
def test_a_slice_of_the_zoo_is_seldom_harmed():
    harmed = []
    for number in range(100):
        _, name, clean, noise = draw(number, seed=11)
        harmed += [name] * bool(left(denoise(clean + noise), clean + noise, clean) > 1.5)
    assert len(harmed) <= 5, harmed


def test_sticks_as_rare_as_glitches_go_with_a_warning_whose_remedy_works():
    x = FEW_STICKS + white(1024)
    with pytest.warns(DenoisingWarning, match=r"\d+% of the variance.*max_spike_width=0"):
        assert np.abs(denoise(x)).max() < 1
    assert left(denoise(x, max_spike_width=0), x, FEW_STICKS) < 1


def test_sticks_on_a_steep_baseline_stay():
    clean = 300 * np.sin(TIME[:200] / 20) + 900 * np.isin(TIME[:200], [30, 41, 97, 150])
    assert mse(denoise(clean + white(200)), clean) < 1.5


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_a_batch_gets_one_warning_and_fit_keeps_the_rows(backend):
    X, rows = SLOW + white(150, 1024), [3, 40, 99, 149]
    X[rows] += FEW_STICKS
    denoiser = wt.RobustThresholder(n_jobs=2)
    with parallel_config(backend):
        _, messages = with_warnings(denoiser.fit, X)
    assert len(messages) == 1
    assert messages[0].startswith("In 4 signals (row 3, row 40, row 99, ... of the 150 given ")
    assert_array_equal(denoiser.doubtful_rows_, rows)


@pytest.mark.parametrize("method", ["robust", "ldblock", "nason"])
@pytest.mark.parametrize("noise", ["normal", "t3", "lognormal", "contaminated", "cauchy"])
def test_smooth_signals_seldom_get_a_warning(noise, method):
    X = np.vstack([noisy(name, 512, 50, noise, 20)[0] for name in ("wave", "heavisine")])
    denoiser = (
        wt.RobustThresholder() if method == "robust" else METHODS[method](per_signal=True)
    )
    with_warnings(denoiser.fit, X)
    assert len(denoiser.doubtful_rows_) <= 3


def test_error_codes_go_even_if_they_keep_time():
    x = SLOW + white(1024)
    x[::16] = -999
    assert mse(denoise(x), SLOW) < 0.1


@pytest.mark.parametrize("width", [1, 4, 8])
def test_jumps_go_from_a_steep_and_curved_track(width):
    clean = 600 * gaussian_filter1d(white(2000, seed=2), 18)
    x = (
        clean
        + white(2000)
        + 70 * (np.arange(2000) % 151 - 90 < width) * (np.arange(2000) % 151 >= 90)
    )
    assert np.abs(denoise(x, max_spike_width=8) - clean).max() < 20


def test_a_low_background_between_huge_peaks_of_counts():
    rate = 0.5 + sum(
        h * bump(TIME, 170 * k, 2.5) for k, h in enumerate([1e6, 500, 3e4, 90, 2e5], 1)
    )
    result = denoise(np.random.default_rng(0).poisson(rate, (8, 1024)), axis=1)
    assert result.min() >= 0
    assert result[:, rate < 0.501].mean() == pytest.approx(0.5, rel=0.15)


@pytest.mark.parametrize("factor", [100, 0.01])
@pytest.mark.parametrize("estimator", [wt.LDBlockThresholder, wt.VisuShrinkThresholder])
def test_a_pooled_fit_warns_of_rows_with_other_noise(estimator, factor):
    fitted = estimator(safeguard=False).fit(SLOW + 0.1 * white(10, 1024))
    with pytest.warns(DenoisingWarning, match="per_signal=True"):
        fitted.transform(SLOW + 0.1 * factor * white(3, 1024, seed=1))


@ignoring_doubts
@pytest.mark.parametrize("rank", [None, 5])
def test_low_rank_with_too_many_shapes_is_no_worse_than_robust(rank):
    clean = np.random.default_rng(1).uniform(10, 90, (24, 40)) @ bump(
        TIME, 20 + 24.0 * np.arange(40)[:, None], 2
    )
    X = clean + white(*clean.shape)
    assert mse(denoise(X, "lowrank", axis=1, rank=rank), clean) < 1.15 * mse(
        denoise(X, axis=1), clean
    )


def test_low_rank_keeps_a_huge_line_that_every_row_has():
    amounts = np.random.default_rng(1).uniform(1, 3, (30, 2))
    clean = amounts @ [8 * bump(TIME, 500, 15), 1e5 * (TIME == 200)]
    assert np.abs(denoise(clean + white(30, 1024), "lowrank", axis=1) - clean).max() < 5


def test_regression_with_more_components_than_low_rank_has_shapes():
    amounts = np.random.default_rng(1).uniform(5, 20, (90, 3))
    X = amounts @ bump(TIME[:300], np.c_[[70, 150, 180]], 12) + white(90, 300)
    before, after = (
        np.std(
            cross_val_predict(
                make_pipeline(*steps, PLSRegression(20, scale=False)), X, amounts[:, 0], cv=3
            )
            - amounts[:, 0]
        )
        for steps in ([], [wt.LowRankThresholder()])
    )
    assert after < 1.3 * before


def test_low_rank_with_many_weak_shapes_is_no_worse_than_robust():
    peaks = bump(TIME, np.linspace(20, 1000, 70)[:, None], 2)
    clean = np.random.default_rng(1).uniform(1, 10, (100, 70)) @ peaks
    X = clean + white(*clean.shape)
    assert mse(denoise(X, "lowrank", axis=1), clean) < 1.15 * mse(denoise(X, axis=1), clean)


@pytest.mark.parametrize("method", ["ldblock", "nason"])
@pytest.mark.parametrize("kind", ["pulses", "held levels"])
def test_a_noiseless_digital_signal_is_not_erased(method, kind):
    held = np.random.default_rng(0).integers(4, size=171).repeat(3)
    x = 1.0 * (np.arange(512) % 30 == 0 if kind == "pulses" else held)
    np.testing.assert_allclose(with_warnings(denoise, x, method)[0], x, atol=1e-9)


@pytest.mark.parametrize("n_times", [24, 40, 60])
@pytest.mark.parametrize("name", ["blocks", "bumps", "doppler", "heavisine"])
def test_screening_short_rows_together_changes_no_verdict(name, n_times, monkeypatch):
    X = noisy(name, n_times, 300, "t", snr=8)[0]
    X[::7, ::5] += 30 * X.std()
    removed = X - run(wt.VisuShrinkThresholder(safeguard=False, per_signal=True), X)
    screened = verdict.check_residuals(X, removed, quick=True).diagnostics
    monkeypatch.setattr(verdict, "_LONGEST_SCREENED", 0)
    assert screened.any()
    assert_array_equal(screened, verdict.check_residuals(X, removed, quick=True)[0])
