"""The scorers, `SelfSplit` and comparisons take epochs and unequal lengths."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d
from scipy.stats import gmean
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import sklearn_wavethresh as wt
from sklearn_wavethresh import ChannelwiseThresholder
from sklearn_wavethresh.model_selection import (
    SelfSplit,
    compare_thresholders,
    make_noise_scorer,
    masking_scorer,
    reconstruction_scorer,
)

from .common import ignoring_doubts, over, white

CLEAN = np.sin(np.arange(256) / 20) * np.ones((8, 2, 1))
EPOCHS = CLEAN + 0.3 * white(*CLEAN.shape)
FORMS = {
    "epochs": lambda X: X,
    "unequal": lambda X: [case[:, : 256 - 11 * k] for k, case in enumerate(X)],
    "unequal, one channel": lambda X: [case[0, : 256 - 11 * k] for k, case in enumerate(X)],
}
in_each_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


def blur(sigma):
    return FunctionTransformer(gaussian_filter1d, kw_args={"sigma": sigma})


def squares(cases, clean):
    return [np.atleast_2d(a - b) ** 2 for a, b in zip(cases, clean, strict=True)]


@in_each_form
def test_each_scorer_gives_the_true_error(form):
    X, clean = form(EPOCHS), form(CLEAN)
    fitted = ChannelwiseThresholder(blur(2)).fit(X)
    errors = np.hstack(squares(fitted.transform(X), clean))
    assert reconstruction_scorer(fitted, X, clean) == pytest.approx(-errors.mean())
    for noise in (0.3, 0.3 * white(40, 256, seed=1)):
        assert make_noise_scorer(noise)(fitted, X) == pytest.approx(-errors.mean(), abs=0.005)
    variances = np.mean([np.atleast_2d(case).var(axis=1) for case in X], axis=0)
    assert fitted.score(X, clean) == pytest.approx(-np.mean(errors.mean(axis=1) / variances))
    assert fitted.score(X, np.arange(8)) == fitted.score(X) == masking_scorer(fitted, X)
    with pytest.raises(ValueError, match="shape of X"):
        reconstruction_scorer(fitted, X, clean[1:])


@in_each_form
@ignoring_doubts
def test_masking_equals_that_of_each_signal_alone(form):
    X = form(EPOCHS)
    cases = [np.atleast_2d(case) for case in X]
    errors = [[masking_scorer(blur(2), row[None]) for row in case] for case in cases]
    errors = np.average(errors, axis=0, weights=[case.shape[1] for case in cases])
    variances = np.mean([case.var(axis=1) for case in cases], axis=0)
    score = ChannelwiseThresholder(blur(2)).fit(X).score(X)
    assert score == pytest.approx(np.mean(errors / variances))


@in_each_form
@pytest.mark.parametrize("scoring", [None, masking_scorer, make_noise_scorer(0.3)])
@ignoring_doubts
def test_a_search_judges_the_first_step_of_a_wrapped_pipeline(form, scoring):
    wrapped = ChannelwiseThresholder(make_pipeline(blur(1), wt.MinimaxThresholder()))
    grid = {"estimator__functiontransformer": [blur(60), blur(3)]}
    search = GridSearchCV(wrapped, grid, scoring=scoring, cv=SelfSplit(), error_score="raise")
    assert search.fit(form(EPOCHS)).best_index_ == 1


@in_each_form
def test_a_comparison_averages_the_logs_over_cases_and_channels(form):
    X, clean = form(EPOCHS), form(CLEAN)
    candidates = {"raw": "passthrough", "blur": ChannelwiseThresholder(blur(2))}
    raw, left = (
        np.array([case.mean(axis=1) for case in squares(result, clean)])
        for result in (X, candidates["blur"].fit_transform(X))
    )
    results = compare_thresholders(candidates, X, clean)
    assert_allclose(results["ratio"], [gmean(raw / left, axis=None), 1])
    assert_allclose(results.signal_scores, -np.mean([raw, left], axis=2))
    for options in ({}, {"noise": 0.3}, {"groups": np.arange(8) // 2}):
        assert list(compare_thresholders(candidates, X, **options)["rank"]) == [2, 1]
    assert compare_thresholders(candidates, X[:1], clean[:1])["ratio_low"][0] > 1


def test_a_blank_of_epochs_gives_each_channel_its_own_size():
    units, blank = np.array([[1e-6], [1e3]]), 0.3 * white(20, 2, 256, seed=1)
    candidates = {"raw": "passthrough", "blur": ChannelwiseThresholder(blur(1))}
    usual, mixed = (
        compare_thresholders(candidates, u * EPOCHS, noise=u * blank) for u in (1, units)
    )
    assert_allclose(mixed["ratio"], usual["ratio"])
    assert_allclose(
        mixed["ratio"], compare_thresholders(candidates, EPOCHS, CLEAN)["ratio"], rtol=0.2
    )


@pytest.mark.parametrize("given", ["y", "noise"])
def test_a_flat_channel_does_not_dilute_the_ratio(given):
    X, clean = (np.concatenate([a, 0 * a[:, :1] + 5], axis=1) for a in (EPOCHS, CLEAN))
    candidates = {"raw": "passthrough", "blur": ChannelwiseThresholder(blur(1))}
    found = compare_thresholders(candidates, X, **{given: clean if given == "y" else X - clean})
    expected = compare_thresholders(candidates, EPOCHS, CLEAN)
    assert_allclose(found["ratio"], expected["ratio"], rtol=1e-9 if given == "y" else 0.15)


def test_a_comparison_takes_a_series_of_signals():
    signals = FORMS["unequal, one channel"](EPOCHS)
    candidates = {"raw": "passthrough", "blur": ChannelwiseThresholder(blur(2))}
    found, expected = (
        compare_thresholders(candidates, x) for x in (pd.Series(signals), signals)
    )
    assert_allclose(found["ratio"], expected["ratio"])


@pytest.mark.parametrize("X", [EPOCHS, EPOCHS[:, 0]], ids=["epochs", "one channel"])
def test_a_comparison_follows_the_labels(X):
    labelled = xr.DataArray(X, dims=["epoch", *["channel"] * (X.ndim - 2), "time"]).T
    candidates = {"raw": "passthrough", "blur": ChannelwiseThresholder(blur(2))}
    found, expected = (compare_thresholders(candidates, x)["score"] for x in (labelled, X))
    assert_allclose(found, expected)


@over(
    [
        wt.RobustThresholder(derivative=1),
        wt.RobustThresholder(times=np.arange(64) ** 1.1),
        wt.CausalThresholder(wt.MinimaxThresholder()),
        wt.LowRankThresholder(),
    ]
)
@ignoring_doubts
def test_a_wrapped_estimator_is_scored_as_the_bare_one_is(estimator):
    X, clean = EPOCHS[:4, 0, :64], CLEAN[:4, 0, :64]
    bare, wrapped = clone(estimator).fit(X), ChannelwiseThresholder(estimator).fit(X)
    for y in (None, clean):
        assert wrapped.score(X, y) * X.var(axis=1).mean() == pytest.approx(
            bare.score(X, y), rel=1e-4
        )


@in_each_form
def test_shapes_learned_from_the_scored_cases_earn_nothing(form):
    X = form(EPOCHS)
    fitted = ChannelwiseThresholder(wt.LowRankThresholder(rank=8)).fit(X)
    variance = np.mean([np.var(case, axis=-1) for case in X])
    assert -fitted.score(X) * variance > 0.9 * 0.3**2
