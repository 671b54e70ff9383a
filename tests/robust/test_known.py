"""Times, errors and a known noise, as people really have them."""

import astropy.units as u
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import sklearn
import xarray as xr
from astropy import nddata
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sklearn_wavethresh import DenoisingWarning, RobustThresholder, denoise

from ..common import bump, ignoring_doubts, left, mse, white, with_warnings

N = 600
RNG = np.random.default_rng(3)
TIMES, NOISE = np.sort(RNG.uniform(0, N, N)), white(N)
ERRORS = RNG.lognormal(0, 0.9, N)


def curve(times):
    return 30 * np.sin(times / 25) + 20 * bump(times, 300, 6)


X, EVEN = curve(TIMES) + NOISE, curve(np.arange(N))
WITH_ERRORS = EVEN + ERRORS * NOISE


def assert_close(actual, desired):
    assert_allclose(actual, desired, rtol=0, atol=0.01)


def test_uneven_times_help():
    result = denoise(X, times=TIMES)
    assert left(result, X, curve(TIMES)) < 0.15
    assert mse(result, curve(TIMES)) < 0.5 * mse(denoise(X), curve(TIMES))


@pytest.mark.parametrize("seed", range(3))
def test_true_error_bars_do_not_flatten_sharp_features(seed):
    rng, t = np.random.default_rng(seed), np.arange(N)
    truth = 100 * (t // 75 % 2) + sum(300 * bump(t, centre, 1.5) for centre in t[30::50])
    errors = rng.lognormal(0, 0.7, N)
    x = truth + errors * rng.normal(size=N)
    assert left(denoise(x, errors=errors), x, truth) < 1.5


def test_the_order_unit_and_origin_of_times_change_nothing():
    expected, order = denoise(X, times=TIMES), np.random.default_rng(0).permutation(N)
    assert_close(denoise(X[order], times=TIMES[order]), expected[order])
    assert_close(denoise(X, times=1e-9 * TIMES - 4), expected)
    nanoseconds = 1_700_000_000 * 10**9 + (TIMES * 1e6).astype(np.int64)
    assert_close(denoise(X, times=nanoseconds), expected)
    assert_close(
        denoise(X, times=1_700_000_000 * 10**9 + (TIMES * 1000).astype(np.int64)),
        denoise(X, times=(TIMES * 1000).astype(int)),
    )
    zoned = pd.to_datetime(nanoseconds, utc=True).tz_convert("Asia/Tokyo")
    assert_close(denoise(pd.Series(X, zoned)), expected)
    assert_close(denoise(pd.DataFrame({"when": zoned, "x": X})).x, expected)
    assert_close(denoise(xr.DataArray(X, {"time": TIMES})), expected)


def test_even_and_descending_times_give_the_plain_result():
    for times in (7 + 0.1 * np.arange(N), np.linspace(4000, 400, N)):
        assert_allclose(denoise(EVEN + NOISE, times=times), denoise(EVEN + NOISE), atol=1e-9)


def test_readings_at_the_same_time_get_the_same_value():
    x = curve(TIMES).repeat(2) + white(2 * N)
    result = denoise(x, times=TIMES.repeat(2))
    assert_array_equal(result[::2], result[1::2])
    assert left(result, x, curve(TIMES).repeat(2)) < 0.1


def test_a_gap_of_any_length():
    result = denoise(X, times=TIMES + 1e12 * (TIMES > 200))
    assert left(result, X, curve(TIMES)) < 0.2


def test_labels_that_are_not_positions_are_not_times():
    ids = np.random.default_rng(0).permutation(10 * N)[:N]
    assert_array_equal(with_warnings(denoise, pd.Series(X, ids))[0], denoise(X))


def test_a_missing_date_does_not_disturb_the_other_samples():
    series = pd.Series(X, pd.to_datetime(TIMES, unit="D"))
    spoiled = series.set_axis(series.index.where(np.arange(N) != 5))
    assert mse(denoise(spoiled).to_numpy(), denoise(series).to_numpy()) < 0.01 * mse(
        X, denoise(series).to_numpy()
    )


def test_errors_help_even_if_too_small_and_with_outliers():
    best = mse(denoise(WITH_ERRORS, errors=ERRORS), EVEN)
    assert best < 0.7 * mse(denoise(WITH_ERRORS), EVEN)
    spoiled = WITH_ERRORS + 40 * np.isin(np.arange(N), [50, 222, 480])
    assert mse(denoise(spoiled, errors=ERRORS / 3), EVEN) < 1.5 * best


def test_an_infinite_error_hides_its_sample():
    errors = np.where(np.arange(N) == 99, np.inf, ERRORS)
    results = [denoise(WITH_ERRORS + k * np.isinf(errors), errors=errors) for k in (0, 3)]
    assert_array_equal(*results)
    assert abs(results[0][99] - EVEN[99]) < 1


@pytest.mark.parametrize(
    "uncertainty",
    [
        nddata.StdDevUncertainty(1000 * ERRORS, unit="mJy"),
        nddata.VarianceUncertainty(ERRORS**2),
        nddata.InverseVariance(ERRORS**-2),
    ],
    ids=lambda uncertainty: type(uncertainty).__name__,
)
def test_an_astropy_uncertainty_is_used(uncertainty):
    spectrum = nddata.NDData(WITH_ERRORS, uncertainty=uncertainty, unit="Jy")
    assert_close(denoise(spectrum).data, denoise(WITH_ERRORS, errors=ERRORS))


def test_units_are_converted():
    result = denoise(WITH_ERRORS * u.m, errors=100 * ERRORS * u.cm)
    assert_close(result.to_value(u.m), denoise(WITH_ERRORS, errors=ERRORS))
    assert_close(denoise(X * u.m, noise=100 * u.cm).value, denoise(X, noise=1.0))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"errors": -ERRORS}, "negative"),
        ({"errors": ERRORS[:-1]}, "shape"),
        ({"times": np.where(TIMES > 500, np.nan, TIMES)}, "missing"),
        ({"times": TIMES[:-1]}, "shape"),
        ({"noise": np.ones(100)}, "constant"),
        ({"noise": -1.0}, "positive"),
        ({"method": "ldblock", "errors": ERRORS}, "robust"),
        ({"method": "lowrank", "times": TIMES}, "robust"),
    ],
)
def test_bad_knowledge_is_refused_by_cause(settings, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        denoise(X, **settings)


@ignoring_doubts
def test_a_blank_shows_slow_noise_for_what_it_is():
    noises = lfilter([1], [1, -0.95], white(9, 2000))
    clean = 10 * bump(np.arange(2000), 900, 200)
    x = clean + noises[0]
    assert mse(denoise(x, noise=noises[1:]), clean) < 0.5 * mse(denoise(x), clean)


def test_low_rank_averages_trials_that_differ_by_noise_alone():
    X = EVEN / 10 + lfilter([1], [1, -0.9], white(20, N))
    assert left(denoise(X, "lowrank", axis=1, noise=X - X.mean(axis=0)), X, EVEN / 10) < 0.15


def test_a_known_size_saves_a_rough_signal():
    clean = 10 * white(2000, seed=1) + 3 * white(2000, seed=2).cumsum()
    x = clean + white(2000)
    assert left(denoise(x, noise=1.0), x, clean) < 1.2


@pytest.mark.parametrize(("size", "words"), [(30, "far quieter"), (0.03, "far noisier")])
def test_a_blank_that_disagrees_gets_a_warning(size, words):
    with pytest.warns(DenoisingWarning, match=words):
        denoise(EVEN + NOISE, noise=size * white(2000, seed=1))


def test_errors_are_routed_split_and_scored():
    errors, y = np.random.default_rng(0).lognormal(0, 1, (12, 128)), np.linspace(1, 2, 12)
    X = y[:, None] * EVEN[:128] + errors * white(12, 128)
    denoised = denoise(X, axis=1, errors=errors)
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(RobustThresholder(), Ridge()).fit(X, y, errors=errors)
        assert_allclose(
            pipeline.predict(X, errors=errors), Ridge().fit(denoised, y).predict(denoised)
        )
        search = GridSearchCV(RobustThresholder(), {"strength": [1]}, cv=2).fit(
            X, errors=errors
        )
    first = RobustThresholder().fit(X).score(X[:6], errors=errors[:6])
    assert search.cv_results_["split0_test_score"][0] == pytest.approx(first)
    assert first != RobustThresholder().fit(X).score(X[:6])


def test_times_and_errors_by_chunks_and_with_dask():
    errors = np.random.default_rng(0).lognormal(0, 0.5, (6, N))
    X = curve(TIMES) + errors * white(6, N)
    expected = [denoise(x, times=TIMES, errors=e) for x, e in zip(X, errors, strict=True)]
    lazy = denoise(
        da.from_array(X.T, (200, 4)), axis=0, times=TIMES, errors=da.from_array(errors.T)
    )
    assert_allclose(lazy.compute().T, expected, atol=1e-9)


def test_a_long_signal_with_shuffled_times_and_errors():
    rng = np.random.default_rng(0)
    times, errors = rng.uniform(0, 40_000, 40_000), rng.lognormal(0, 0.5, 40_000)
    x = curve(times) + errors * white(40_000)
    assert left(denoise(x, times=times, errors=errors), x, curve(times)) < 0.1


def test_a_meter_that_reports_on_change_keeps_its_energy_if_it_is_held():
    """The recipe in docs/guide.md."""
    seconds = np.r_[0, 3000:3300:5, 3300, 7199]
    watts = np.where((seconds >= 3000) & (seconds < 3300), 2000 + 20 * white(len(seconds)), 50)
    readings = pd.Series(watts, pd.to_datetime(seconds, unit="s"))
    energy = denoise(readings.resample("1s").ffill()).sum()
    assert energy == pytest.approx(watts[:-1] @ np.diff(seconds), rel=0.01)
