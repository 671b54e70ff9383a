"""Epochs and cases of unequal length."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import estimator_checks, get_tags

import sklearn_wavethresh as wt
from sklearn_wavethresh import ChannelwiseThresholder
from sklearn_wavethresh.datasets import make_signal

from ..common import (
    DEFAULTS,
    FOUR,
    assert_same,
    bump,
    changed,
    ignoring_doubts,
    noisy,
    over,
    run,
    white,
    with_warnings,
)

LD = wt.LDBlockThresholder()
KINDS = [*DEFAULTS, wt.LDBlockThresholder(per_signal=True), wt.CausalThresholder(LD, delay=20)]
EPOCHS = np.stack(
    [noisy("heavisine", 128, 6)[0], 1e-6 * noisy("heavisine", 128, 6, seed=1)[0]], axis=1
)


def ragged(lengths, name="heavisine", seed=0):
    clean = [(lambda s: 4 * s / s.std())(make_signal(name, n)) for n in lengths]
    return [c + white(len(c), seed=seed + k) for k, c in enumerate(clean)], clean


def error(signals, clean, part=slice(None)):
    return np.mean(
        np.concatenate([(s - c)[part] for s, c in zip(signals, clean, strict=True)]) ** 2
    )


@over(KINDS)
def test_epochs_equal_the_estimator_on_each_channel(estimator):
    denoiser = ChannelwiseThresholder(estimator, n_jobs=2)
    expected = np.stack([run(estimator, EPOCHS[:, k]) for k in range(2)], axis=1)
    assert_array_equal(denoiser.fit_transform(EPOCHS), expected)
    stored = pickle.loads(pickle.dumps(clone(denoiser).fit(EPOCHS)))
    assert_array_equal(stored.transform(list(EPOCHS)), expected)


@over(KINDS)
def test_any_lengths_are_fitted_and_transformed_alike(estimator):
    signals, clean = ragged([150, 200, 200, 230, 260, 1200])
    denoiser = ChannelwiseThresholder(estimator)
    results = denoiser.fit_transform(signals)
    for a, b in zip(results, clone(denoiser).fit(signals).transform(signals), strict=True):
        assert_same(a, b, estimator)
    new, truth = ragged([100, 999, 1500], seed=9)
    assert max(error(results, clean), error(denoiser.transform(new), truth)) < 0.5
    assert -1 < denoiser.score(signals) < 0


@ignoring_doubts
@over(FOUR[:2])
@pytest.mark.parametrize("degrees", [3, 1000])
def test_pooling_helps_and_the_ends_do_not_suffer(estimator, degrees):
    rng = np.random.default_rng(0)
    clean = [3 * np.sin(np.arange(n) / 25 + n) for n in rng.integers(100, 500, 80)]
    signals = [c + rng.standard_t(degrees, len(c)) for c in clean]
    pooled, alone = (
        ChannelwiseThresholder(estimator).fit_transform(signals),
        wt.denoise(signals, estimator),
    )
    # Under normal noise both empty the same levels of this signal, so they can only tie.
    assert error(pooled, clean) < (1 if degrees == 3 else 1.05) * error(alone, clean)
    assert error(pooled, clean, slice(-8, None)) < 1.05 * error(alone, clean, slice(-8, None))


def test_the_result_is_the_same_kind_of_object():
    signals, fit = ragged([100, 120])[0], ChannelwiseThresholder(LD).fit_transform
    assert isinstance(fit(tuple(signals)), tuple)
    assert list(fit(pd.Series(signals, ["a", "b"])).index) == ["a", "b"]
    assert [case.shape for case in fit([s[None] for s in signals])] == [(1, 100), (1, 120)]
    assert (
        fit([s.astype("f4") for s in signals])[0].dtype
        == fit(EPOCHS.astype("f4")).dtype
        == "f4"
    )
    assert fit(pd.DataFrame(EPOCHS[:, 0])).equals(pd.DataFrame(run(LD, EPOCHS[:, 0])))


@pytest.mark.parametrize("is_ragged", [False, True])
def test_a_channels_unit_does_not_decide_a_search(is_ragged):
    scores = []
    for units in ([[1], [1]], [[1e-9], [1e9]]):
        cases = [units * case[:, : 128 - 7 * k * is_ragged] for k, case in enumerate(EPOCHS)]
        grid = {"estimator__wavelet": ["haar", "sym4"], "estimator__j0": [-1, -3]}
        search = GridSearchCV(ChannelwiseThresholder(LD), grid, cv=2, error_score="raise")
        scores.append(search.fit(cases).cv_results_["mean_test_score"])
        assert search.best_params_["estimator__j0"] == -3
    assert_allclose(*scores, rtol=1e-6)


@over([LD, wt.RobustThresholder()])
@pytest.mark.parametrize("cut", [0, 9])
def test_errors_name_the_case_and_the_channel(estimator, cut):
    cases = [case[:, : 128 - cut * k].copy() for k, case in enumerate(EPOCHS)]
    fitted = ChannelwiseThresholder(estimator).fit(cases)
    cases[3][1, 17] = np.nan
    for bad, text in (
        (cases, "case 3, channel 1, at sample 17, has missing"),
        ([cases[0], cases[1][:1]], "Case 1 lacks channel 1"),
        ([cases[0], cases[1][:, :0]], "Case 1 is empty, from channel 0"),
    ):
        for call in (clone(fitted).fit_transform, fitted.transform):
            with pytest.raises(ValueError, match=text):
                call(bad)
    kept = ChannelwiseThresholder(changed(estimator, nan_policy="propagate")).fit_transform(
        cases
    )
    assert np.isnan(kept[3]).sum() == np.isnan(kept[3][1, 17]) == 1


def test_one_warning_names_the_cases_and_the_channels():
    X = np.sin(np.arange(512) / 50) + 0.1 * white(6, 3, 512)
    X[:, 1] += lfilter(np.ones(3), 1, white(6, 512, seed=1))
    X[0, 2] *= 100
    (text,) = with_warnings(ChannelwiseThresholder(LD, n_jobs=2).fit, X)[1]
    assert "case 0, channel 1" in text
    published = ChannelwiseThresholder(changed(LD, safeguard=False), n_jobs=2)
    (text,) = with_warnings(published.fit, X)[1]
    assert "Channel 2: The rows' noise scales differ" in text


@pytest.mark.parametrize("X", [EPOCHS, ragged([50, 60])[0], pd.Series(ragged([50, 60])[0])])
def test_the_other_estimators_point_to_it(X):
    with pytest.raises(ValueError, match="ChannelwiseThresholder"):
        LD.fit(X)


def test_tags_and_the_default():
    denoiser = ChannelwiseThresholder()
    assert get_tags(denoiser).input_tags.three_d_array
    assert not get_tags(denoiser).input_tags.allow_nan
    assert get_tags(denoiser.set_params(estimator__nan_policy="propagate")).input_tags.allow_nan


def test_ahead_of_mnes_steps_and_a_classifier():
    decoding = pytest.importorskip("mne.decoding")
    y = np.arange(40) % 2
    X = 1e-6 * (y[:, None, None] * bump(np.arange(128), 60, 8) + white(40, 3, 128))
    steps = ChannelwiseThresholder(LD), decoding.Scaler(scalings="mean"), decoding.Vectorizer()
    assert cross_val_score(make_pipeline(*steps, LogisticRegression()), X, y).mean() > 0.9


@over([LD, make_pipeline(LD), make_pipeline("passthrough", LD), wt.LowRankThresholder()])
@ignoring_doubts
def test_a_new_case_does_not_depend_on_the_other_new_cases(estimator):
    fitted = ChannelwiseThresholder(estimator).fit(ragged([256, 256, 220], "bumps")[0])
    new = ragged([200, 200, 200, 256, 256, 300, 300], "bumps", seed=5)[0]
    for case, result in zip(new, fitted.transform(new), strict=True):
        assert_allclose(fitted.transform([case])[0], result, atol=1e-3)
    assert_allclose(
        fitted.transform(new)[3], fitted.estimators_[0].transform([new[3]])[0], atol=1e-3
    )


@pytest.mark.parametrize("method", ["transform", "score"])
@ignoring_doubts
def test_one_long_case_does_not_set_the_memory_of_the_rest(method):
    cases = [*white(20, 64), white(2**15)]
    fitted = ChannelwiseThresholder(wt.MinimaxThresholder(j0=9)).fit(white(2, 2**15))
    peaks = []
    for some in (cases[-2:], cases):
        tracemalloc.start()
        getattr(fitted, method)(some)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


@pytest.mark.parametrize(
    "dims", ["epoch time channel", "time channel epoch", "channel epoch sample", "a dates b"]
)
def test_xarray_is_denoised_along_time(dims):
    dims = dims.split()
    usual = sorted(dims, key=["epoch", "a", "channel", "b", "time", "sample", "dates"].index)
    X = xr.DataArray(EPOCHS, dims=usual, attrs={"units": "V"})
    if "dates" in dims:
        X["dates"] = pd.date_range("2020", periods=128)
    elif "time" in dims:
        X["epoch"] = pd.date_range("2020", periods=6)
    fit = ChannelwiseThresholder(LD).fit_transform
    xr.testing.assert_identical(
        fit(X.transpose(*dims)), X.copy(data=fit(EPOCHS)).transpose(*dims)
    )


TABLES = {
    "dates": lambda x: pd.DataFrame(x.T, pd.date_range("2020", periods=x.shape[1])),
    "seconds": lambda x: pd.DataFrame(x.T, pd.Index(np.arange(x.shape[1]) / 8, name="time")),
    "names": lambda x: pd.DataFrame({"a": x[0], "b": x[1]}),
    "other columns": lambda x: pd.DataFrame(
        {"time": np.arange(x.shape[1]), "a": x[0], "site": "north", "b": x[1]}
    ),
    "polars": lambda x: pl.DataFrame({"time": np.arange(x.shape[1]), "a": x[0], "b": x[1]}),
    "channels in rows": lambda x: pd.DataFrame(x, ["a", "b"]).add_prefix("t"),
    "series": lambda x: pd.Series(x[0], np.arange(x.shape[1]) + 5, name="a"),
    "xarray": lambda x: xr.DataArray(x.T, dims=("time", "channel")),
}


@pytest.mark.parametrize("kind", TABLES)
def test_each_labelled_case_comes_back_as_it_was_given(kind):
    cases = [case[:, : 128 - k] for k, case in enumerate(EPOCHS)]
    denoiser = ChannelwiseThresholder(LD)
    expected = map(TABLES[kind], denoiser.fit_transform(cases))
    tables = list(map(TABLES[kind], cases))
    assert all(
        a.equals(b) for a, b in zip(denoiser.fit_transform(tables), expected, strict=True)
    )
    if kind != "series":
        assert denoiser.score(tables) == pytest.approx(denoiser.score(cases))
        assert denoiser.score(tables, tables) == pytest.approx(denoiser.score(cases, cases))


def test_columns_in_different_orders_are_refused():
    table = TABLES["names"](EPOCHS[0])
    with pytest.raises(ValueError, match="different orders"):
        ChannelwiseThresholder(LD).fit([table, table[["b", "a"]]])


def test_masks_come_back():
    X = np.ma.masked_array(EPOCHS, white(*EPOCHS.shape) > 2)
    fit = ChannelwiseThresholder(changed(LD, nan_policy="propagate")).fit_transform
    for result in (fit(X), np.ma.stack(fit(list(X)))):
        assert_array_equal(result.mask, X.mask)
        assert_array_equal(result.filled(np.nan), fit(X.filled(np.nan)))


@pytest.mark.filterwarnings("ignore")
def test_only_the_estimator_checks_of_a_fixed_length_fail():
    results = estimator_checks.check_estimator(ChannelwiseThresholder(LD), on_fail=None)
    failures = {
        r["check_name"]: str(r["exception"]) for r in results if r["status"] == "failed"
    }
    assert all("features" in text for text in failures.values())
    assert set(failures) == {"check_transformer_general", "check_n_features_in_after_fitting"}


def test_set_output_applies_to_tables_alone():
    table = pd.DataFrame(EPOCHS[:, 0], list("abcdef")).add_prefix("t")
    denoiser = ChannelwiseThresholder(LD).set_output(transform="polars")
    assert denoiser.fit_transform(table).columns == list(table.columns)
    with pytest.raises(ValueError, match="feature names"):
        denoiser.transform(table.iloc[:, ::-1])
    with sklearn.config_context(transform_output="pandas"):
        assert ChannelwiseThresholder(LD).fit_transform(EPOCHS).shape == EPOCHS.shape
        assert denoiser.fit(EPOCHS).transform(EPOCHS).shape == EPOCHS.shape


@pytest.mark.parametrize("cut", [0, 9])
def test_stated_errors_reach_the_estimator(cut):
    errors = [np.exp(white(2, 128 - cut * k, seed=k)) / 9 for k in range(3)]
    cases = [np.sin(np.arange(e.shape[1]) / 9) + e * white(*e.shape, seed=7) for e in errors]
    steps = make_pipeline(ChannelwiseThresholder(), FunctionTransformer())
    with sklearn.config_context(enable_metadata_routing=True):
        routed = steps.fit(cases, errors=errors).transform(cases, errors=errors)
    scores, sizes = [], [e.size for e in errors]
    for case, stated, result in zip(cases, errors, routed, strict=True):
        bare = wt.RobustThresholder()
        assert_allclose(result, bare.fit_transform(case, errors=stated), atol=1e-4)
        scores.append(bare.score(case, errors=stated))
    assert steps[0].score(cases, errors=errors) == pytest.approx(
        np.average(scores, weights=sizes), rel=1e-3
    )
    with pytest.raises(ValueError, match="LDBlockThresholder takes no errors"):
        ChannelwiseThresholder(LD).fit(cases, errors=errors)
    with pytest.raises(ValueError, match="errors does not fit"):
        steps[0].transform(cases, errors=errors[:2])


def test_stated_thresholds_keep_their_scales_at_any_length():
    thresholds = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]
    stated = wt.NasonThresholder(j0=3, thresholds=thresholds, safeguard=False)
    fitted = ChannelwiseThresholder(stated).fit(white(2, 512))
    for length, depth in ((16, 4), (2000, 6)):
        X = 3 * white(1, length)
        expected = run(stated, X, j0=-depth, thresholds=thresholds[-depth:])
        assert_array_equal(fitted.transform(X), expected)
