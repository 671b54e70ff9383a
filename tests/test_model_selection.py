"""Scoring, searching and comparing without clean signals."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.ndimage import gaussian_filter1d
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

import sklearn_wavethresh as wt
from sklearn_wavethresh.model_selection import (
    SelfSplit,
    compare_thresholders,
    masking_scorer,
    reconstruction_scorer,
)

from .common import DEFAULTS, ignoring_doubts, mse, noisy, over, run, with_warnings

X, CLEAN = noisy("doppler", 256, 10, "t")
CANDIDATES = {
    "identity": FunctionTransformer(),
    "ldblock": wt.LDBlockThresholder(j0=-2),
    "pipeline": make_pipeline(FunctionTransformer(), wt.RobustThresholder()),
}


@over(DEFAULTS)
@ignoring_doubts
def test_score_is_the_error_at_masked_samples(estimator):
    fitted, errors = clone(estimator).fit(X[::-1] * 1.01), np.empty(X.shape)
    padded = np.pad(X, ((0, 0), (1, 1)), mode="reflect")
    for phase in range(7):
        masked = X.copy()
        for i in range(phase, X.shape[1], 7):
            masked[:, i] = (padded[:, i] + padded[:, i + 2]) / 2
        errors[:, phase::7] = ((fitted.transform(masked) - X) ** 2)[:, phase::7]
    assert fitted.score(X, y="ignored") == pytest.approx(-errors.mean())
    weights = np.arange(10)
    weighted = np.average(errors.mean(axis=1), weights=weights)
    assert fitted.score(X, sample_weight=weights) == pytest.approx(-weighted)


@over(DEFAULTS)
@pytest.mark.parametrize("noise", ["normal", "t", "lognormal"])
def test_returning_the_input_does_not_win(estimator, noise):
    X, clean = noisy("heavisine", 512, 2, noise)
    identity = wt.VisuShrinkThresholder(sigma=0).fit(X)
    assert_allclose(identity.transform(X), X, atol=1e-9)
    wins = clone(estimator).fit(X).score(X) > identity.score(X)
    # A known weakness: unbalanced Haar spreads a spike over its hidden neighbour, while the
    # identity is never charged for the spikes that it keeps.
    is_misjudged = noise == "lognormal" and isinstance(estimator, wt.UnbalancedHaarThresholder)
    assert wins != is_misjudged
    assert mse(run(estimator, X), clean) < mse(X, clean)


def test_gaps_are_left_out_of_the_score():
    gappy = np.where(np.arange(256) % 50 == 3, np.nan, X)
    fitted = wt.LDBlockThresholder(nan_policy="propagate").fit(X)
    assert fitted.score(gappy) == pytest.approx(fitted.score(X), rel=0.1)


@pytest.mark.parametrize(("n_signals", "cv"), [(1, SelfSplit()), (10, None)])
def test_grid_search_finds_a_good_setting(n_signals, cv):
    X, clean = noisy("heavisine", 512, n_signals, "t")
    grid = {"wavelet": ["haar", "sym4"], "j0": [1, 4, 8]}
    search = GridSearchCV(wt.LDBlockThresholder(), grid, cv=cv, n_jobs=2).fit(X)
    errors = [mse(run(search.estimator, X, **p), clean) for p in search.cv_results_["params"]]
    assert mse(search.transform(X), clean) < 1.3 * min(errors) < max(errors)


def test_search_for_a_downstream_classifier():
    X = np.vstack([noisy(name, 128, 10)[0] for name in ("blip", "wave")])
    pipeline = Pipeline([("denoise", wt.NasonThresholder()), ("fit", LogisticRegression())])
    search = GridSearchCV(pipeline, {"denoise__j0": [3, 5]}, cv=2).fit(X, np.repeat([0, 1], 10))
    assert search.best_score_ == 1


def test_reconstruction_scorer():
    fitted = wt.NasonThresholder().fit(X)
    expected = -mse(fitted.transform(X), CLEAN)
    assert reconstruction_scorer(fitted, X, CLEAN) == pytest.approx(expected)
    with pytest.raises(ValueError, match="clean signals as y"):
        reconstruction_scorer(fitted, X)
    with pytest.raises(ValueError, match="shape of X"):
        reconstruction_scorer(fitted, X, CLEAN[0])


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_comparison_against_scikit_learn_and_scipy(n_jobs):
    table = pd.DataFrame(compare_thresholders(CANDIDATES, X, CLEAN, cv=10, n_jobs=n_jobs))
    by_row = [
        cross_val_score(candidate, X, CLEAN, cv=KFold(10), scoring=reconstruction_scorer)
        for candidate in CANDIDATES.values()
    ]
    assert list(table.name) == list(CANDIDATES)
    assert list(table["rank"]) == [3, 2, 1]
    assert_allclose(table.score, np.mean(by_row, axis=1))
    assert_allclose(table.standard_error, stats.sem(by_row, axis=1))
    p_values = [stats.ttest_rel(np.log(-s), np.log(-by_row[2])).pvalue for s in by_row[:2]]
    assert_allclose(table.p_value, [*p_values, 1])
    assert (table[["fit_time", "score_time"]] > 0).all(axis=None)


@pytest.mark.parametrize("n_signals", [1, 3])
def test_comparison_by_masking(n_signals):
    rows = X[:n_signals]
    results = compare_thresholders(list(CANDIDATES.items()), rows)
    assert results["rank"][0] == 3
    assert (results["standard_error"] > 0).all()
    expected = clone(CANDIDATES["ldblock"]).fit(rows).score(rows)
    assert results["score"][1] == pytest.approx(expected)


def test_identical_candidates_tie():
    results = compare_thresholders(dict.fromkeys("ab", wt.NasonThresholder()), X)
    assert_array_equal([results["rank"], results["p_value"]], 1)


@pytest.mark.parametrize(
    ("estimators", "message"),
    [({}, "non-empty"), ([wt.NasonThresholder()], "pairs"), ({"pca": PCA(2)}, "turned shape")],
)
def test_bad_candidates(estimators, message):
    with pytest.raises(ValueError, match=message):
        compare_thresholders(estimators, X)


def test_masking_scorer_judges_the_earlier_steps_of_a_pipeline():
    last = wt.NasonThresholder(noise="coloured")
    steps = [("blur", FunctionTransformer(gaussian_filter1d)), ("last", last)]
    grid = {"blur__kw_args": [{"sigma": sigma} for sigma in (0.5, 3, 40)]}
    errors = {}
    for scoring in (None, masking_scorer):
        search = GridSearchCV(Pipeline(steps), grid, scoring=scoring, cv=2)
        # The last step alone sees blurred noise, and says so.
        is_blind = "cannot be trusted" in "".join(with_warnings(search.fit, X)[1])
        assert is_blind == (scoring is None)
        errors[scoring] = mse(search.transform(X), CLEAN)
    assert errors[masking_scorer] < mse(X, CLEAN) < errors[None]
    fitted = wt.NasonThresholder().fit(X)
    assert masking_scorer(fitted, X) == fitted.score(X)


@pytest.mark.parametrize("y", [None, CLEAN], ids=["masking", "clean"])
def test_declining_the_hard_samples_earns_nothing(y):
    evasive = FunctionTransformer(lambda X: np.where(abs(X) > 0.3, np.nan, X))
    with pytest.raises(ValueError, match=r"'evasive'.*NaN.*row 0"):
        compare_thresholders({"evasive": evasive, "nason": wt.NasonThresholder()}, X, y)


def test_rivals_are_compared_on_the_same_samples():
    gappy = np.where(np.arange(256) % 50 == 3, np.nan, X)
    rivals = {p: wt.NasonThresholder(nan_policy=p) for p in ("interpolate", "propagate")}
    assert np.ptp(compare_thresholders(rivals, gappy, CLEAN)["score"]) == 0


@over([*DEFAULTS, wt.CausalThresholder(), wt.RobustThresholder(times=np.arange(256) ** 1.1)])
@ignoring_doubts
def test_score_uses_clean_signals_and_ignores_labels(estimator):
    rows, clean = X[:3], CLEAN[:3]
    fitted = clone(estimator).fit(rows)
    errors = ((fitted.transform(rows) - clean) ** 2).mean(axis=1)
    assert fitted.score(rows, clean) == pytest.approx(-errors.mean())
    assert fitted.score(rows, pd.DataFrame(clean), [0, 1, 0]) == pytest.approx(-errors[1])
    assert fitted.score(rows, np.eye(3)) == fitted.score(rows)


def test_score_against_clean_signals_passes_on_the_errors():
    errors = np.linspace(0.01, 0.2, 256)
    result = wt.RobustThresholder().fit_transform(X, errors=errors)
    slope = wt.RobustThresholder(derivative=1).fit(X)
    assert slope.score(X, CLEAN, errors=errors) == pytest.approx(-mse(result, CLEAN))
