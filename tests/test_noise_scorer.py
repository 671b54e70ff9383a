"""Comparisons and searches pick what is really best, or say that they cannot."""

import pickle

import numpy as np
import pytest
from joblib import parallel_config
from scipy import signal
from scipy.ndimage import gaussian_filter1d, median_filter
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import sklearn_wavethresh as wt
from sklearn_wavethresh.model_selection import (
    compare_thresholders,
    make_noise_scorer,
    masking_scorer,
)
from sklearn_wavethresh.plot import ComparisonDisplay

from .common import mse, noisy, white, with_warnings


def filtered(seed):
    return 0.3 * signal.lfilter(*signal.butter(4, 0.3), white(12, 700, seed=seed))


def blur(sigma):
    return FunctionTransformer(gaussian_filter1d, kw_args={"sigma": sigma})


CLEAN = np.tile(np.sin(np.arange(700) / 40), (12, 1))
X, AGAIN, BLANK = CLEAN + filtered(0), CLEAN + filtered(1), filtered(2)
CANDIDATES = {
    "none": "passthrough",
    "ldblock": wt.LDBlockThresholder(safeguard=False),
    "blur": blur(8),
}


@pytest.mark.parametrize(
    "estimator",
    [blur(3), wt.VisuShrinkThresholder(), make_pipeline(blur(1), wt.SureShrinkThresholder())],
    ids=["blur", "hard", "pipeline"],
)
def test_the_score_is_near_the_true_error(estimator):
    clean = noisy("doppler", 1024, 100)[1]
    rows = clean + 0.1 * white(*clean.shape)
    error = mse(estimator.fit_transform(rows), clean)
    assert -make_noise_scorer(0.1)(estimator, rows) == pytest.approx(error, rel=0.15)


def test_doing_nothing_scores_the_noises_variance():
    scorer = make_noise_scorer(0.5)
    X = 0.5 * white(12, 700)
    assert scorer(FunctionTransformer(), X) == pytest.approx(-0.25, rel=0.01)
    assert scorer(FunctionTransformer(), (X + 1j * X) / 2**0.5) == pytest.approx(
        -0.25, rel=0.01
    )


@pytest.mark.parametrize(
    "given", [{"noise": BLANK}, {"y": AGAIN}], ids=["blank", "second recording"]
)
def test_either_remedy_ranks_as_the_truth_does(given):
    truth, found = (compare_thresholders(CANDIDATES, X, **k) for k in ({"y": CLEAN}, given))
    assert list(found["rank"]) == list(truth["rank"]) == [3, 2, 1]
    np.testing.assert_allclose(np.diff(found["score"]), np.diff(truth["score"]), atol=0.003)


def test_a_blank_with_spikes_rewards_removing_them():
    rng = np.random.default_rng(0)
    noise = 0.1 * white(2, 12, 700) + 5 * (rng.random((2, 12, 700)) < 0.01)
    rivals = {
        "none": "passthrough",
        "median": FunctionTransformer(median_filter, kw_args={"size": (1, 7)}),
    }
    assert list(compare_thresholders(rivals, CLEAN + noise[0], noise=noise[1])["rank"]) == [
        2,
        1,
    ]


def test_the_scorer_repeats_pickles_and_searches_in_processes():
    scorer, grid = make_noise_scorer(BLANK), {"noise": ["white", "coloured"]}
    assert pickle.loads(pickle.dumps(scorer))(blur(3), X) == scorer(blur(3), X)
    with parallel_config("loky"):
        search = GridSearchCV(
            wt.LDBlockThresholder(safeguard=False), grid, scoring=scorer, n_jobs=2
        )
        assert search.fit(X).best_params_ == {"noise": "coloured"}


def test_a_comparison_by_masking_warns_once_of_correlated_noise():
    (message,) = with_warnings(compare_thresholders, CANDIDATES, X, n_jobs=2)[1]
    assert "noise=" in message
    assert "second recording" in message


@pytest.mark.parametrize("scoring", [None, masking_scorer])
def test_an_error_filter_treats_every_candidate_of_a_search_alike(scoring):
    search = GridSearchCV(wt.LDBlockThresholder(), {"j0": [4, 6]}, scoring=scoring)
    messages = with_warnings(search.fit, X)[1]
    assert sum("make_noise_scorer" in message for message in messages) == 1
    with pytest.raises(ValueError, match="All the 10 fits failed"):
        search.fit(X)


@pytest.mark.parametrize("noise", ["normal", "t", "lognormal", "cauchy"])
def test_independent_noise_gets_no_such_warning(noise):
    assert (
        compare_thresholders({"none": "passthrough"}, noisy("doppler", 512, 8, noise)[0])[
            "rank"
        ]
        == 1
    )


@pytest.mark.parametrize(
    ("given", "cause"),
    [({"noise": "auto"}, "standard deviation"), ({"noise": 0.1, "y": CLEAN}, "only one")],
)
def test_bad_noise_is_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        compare_thresholders(CANDIDATES, X, **given)


@pytest.mark.parametrize(
    ("given", "label"),
    [({}, "masking loss"), ({"noise": BLANK}, "estimated"), ({"y": CLEAN}, "against y")],
)
def test_the_display_names_its_score_and_keeps_its_legend_outside(given, label):
    ax = with_warnings(ComparisonDisplay.from_estimator, CANDIDATES, X, **given)[0].ax_
    ax.figure.draw_without_rendering()
    assert label in ax.get_xlabel()
    assert not ax.get_legend().get_window_extent().overlaps(ax.get_window_extent())


def test_a_blank_gives_the_true_gaps_between_errors_under_heavy_tails():
    """The blank's variance is itself unsure, which moves every score alike."""
    rows, clean = noisy("doppler", 1024, 32, "contaminated")
    scorer = make_noise_scorer((rows - clean)[16:])
    rivals = [kind(safeguard=False) for kind in (wt.NasonThresholder, wt.VisuShrinkThresholder)]
    rivals.append(wt.RobustThresholder())
    errors = [mse(e.fit_transform(rows[:16]), clean[:16]) for e in rivals]
    scores = [-scorer(e, rows[:16]) for e in rivals]
    assert list(np.argsort(scores)) == list(np.argsort(errors))
    assert scores[0] - scores[2] == pytest.approx(errors[0] - errors[2], rel=0.3)


def test_a_blank_may_be_far_shorter_than_the_signals():
    found = compare_thresholders(CANDIDATES, X, noise=BLANK[:1, 20:120])
    assert list(found["rank"]) == [3, 2, 1]


@pytest.mark.parametrize("case", ["error bars", "too large", "too small", "code in the blank"])
def test_a_stated_noise_that_disagrees_with_the_data_gets_one_warning(case):
    X, blank = 3 * np.sin(np.arange(512) / 40) + white(10, 512), white(5, 512, seed=1)
    candidates, fitted = {"nothing": "passthrough"}, wt.NasonThresholder().fit(X)
    assert not with_warnings(compare_thresholders, candidates, X, noise=blank)[1]
    blank[2, 100] = -99
    noise = {"error bars": 1 + white(512) / 20, "too large": 1.8, "too small": 0.01}.get(
        case, blank
    )
    (text,) = with_warnings(compare_thresholders, candidates, X, noise=noise)[1]
    assert "scores cannot be trusted" in text
    assert with_warnings(make_noise_scorer(noise), fitted, X)[1] == [text]
