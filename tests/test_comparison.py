"""The intervals and tests of `compare_thresholders`, by simulation and against SciPy."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.ndimage import gaussian_filter1d
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import PredefinedSplit, RepeatedKFold
from sklearn.preprocessing import FunctionTransformer

import sklearn_wavethresh as wt
from sklearn_wavethresh._comparison import compare_logs
from sklearn_wavethresh.model_selection import SelfSplit, compare_thresholders
from sklearn_wavethresh.plot import ComparisonDisplay

from .common import noisy, white

X, CLEAN = noisy(n_signals=12)
CANDIDATES = {
    "ld": wt.LDBlockThresholder(),
    "visu": wt.VisuShrinkThresholder(),
    "none": "passthrough",
}


def test_against_paired_t_tests():
    results = compare_thresholders(CANDIDATES, X, CLEAN)
    scores, best = results.signal_scores, results["rank"].argmin()
    assert_allclose(scores[2], -((X - CLEAN) ** 2).mean(axis=1))
    assert_allclose(scores.mean(axis=1), results["score"])
    for k, row in pd.DataFrame(results).drop(best).iterrows():
        test = stats.ttest_rel(np.log(-scores[k]), np.log(-scores[best]))
        assert_allclose(row.ratio, stats.gmean(scores[k] / scores[best]))
        assert_allclose(
            np.log([row.ratio_low, row.ratio_high]), test.confidence_interval(1 - 0.05 / 3)
        )
        assert_allclose(
            [row.p_value, row.adjusted_p_value], [test.pvalue, min(3 * test.pvalue, 1)]
        )


@pytest.mark.parametrize("degrees", [3, 1000])
@pytest.mark.parametrize("n_signals", [4, 24])
def test_six_equal_candidates_seldom_differ(degrees, n_signals):
    rng, alarms = np.random.default_rng(0), []
    for _ in range(600):
        found = compare_logs(np.log((rng.standard_t(degrees, (6, n_signals, 20)) ** 2).mean(2)))
        assert_array_equal(found["adjusted_p_value"] < 0.05, found["ratio_low"] > 1)
        alarms.append((found["adjusted_p_value"] < 0.05).any())
    assert np.mean(alarms) < 0.065


@pytest.mark.parametrize("n_groups", [2, 3, 4, 5])
def test_a_few_groups_that_each_have_a_favourite_give_few_false_alarms(n_groups):
    offsets = 2 * white(2000, n_groups)
    runs = np.log((offsets[:, None] + [[-1], [1]]) ** 2 + 1)
    assert (
        0
        < np.mean(
            [compare_logs(logs, are_groups=True)["p_value"].min() < 0.05 for logs in runs]
        )
        < 0.07
    )


def scaling(factors):
    """On a truth of zero, each signal's error is its factor squared times its own."""
    return FunctionTransformer(lambda X: X * factors)


def by_ratio(candidates, X, clean=None, **options):
    clean = np.zeros_like(X) if clean is None else clean
    return compare_thresholders(candidates, X, clean, cv=SelfSplit(), **options)


def test_intervals_cover_when_the_squared_error_has_no_variance():
    rows = np.random.default_rng(0).standard_t(3, (3000, 64))
    pair = {"clipped": FunctionTransformer(lambda X: X.clip(-1, 1)), "raw": "passthrough"}
    truth = stats.gmean((rows**2).sum(axis=1) / (rows.clip(-1, 1) ** 2).sum(axis=1))
    results = [by_ratio(pair, some) for some in np.split(rows, 100)]
    assert 0.88 < np.mean([r["ratio_low"][1] < truth < r["ratio_high"][1] for r in results]) < 1


def test_each_group_counts_once():
    groups, rows = np.repeat(list("abcdef"), [30, 2, 2, 2, 2, 2]), white(40, 32)
    factors = np.where(groups == "a", 0.5, 2)[:, None] * np.exp(white(40, 1, seed=1) / 9)
    results = by_ratio({"raw": "passthrough", "scaled": scaling(factors)}, rows, groups=groups)
    logs = pd.Series(2 * np.log(factors[:, 0])).groupby(groups).mean()
    assert list(results["rank"]) == [1, 2]
    assert_allclose(results["ratio"][1], np.exp(logs.mean()))
    assert_allclose(results["p_value"][1], stats.ttest_1samp(logs, 0).pvalue)
    errors = pd.Series((rows**2).mean(axis=1)).groupby(groups).mean()
    assert_allclose(
        [results["score"][0], results["standard_error"][0]], [-errors.mean(), errors.sem()]
    )


def test_one_wild_signal_does_not_decide_the_rank():
    rows, factors = white(10, 32), np.full((10, 1), 0.5)
    rows[0], factors[0] = 100 * rows[0], 2
    results = by_ratio({"raw": "passthrough", "scaled": scaling(factors)}, rows)
    assert list(results["rank"]) == [2, 1]
    assert results["difference"][0] == 0


def test_a_lone_signal_is_ranked_by_its_whole_error():
    factors = np.where(np.arange(256) < 16, 8, 0.1)
    results = by_ratio({"raw": "passthrough", "scaled": scaling(factors)}, white(1, 256))
    assert list(results["rank"]) == [1, 2]
    assert_allclose(results["ratio"], results["score"] / results["score"][0])
    assert results["ratio_low"][1] < 1


def test_errors_of_zero():
    rows = white(12, 32)
    results = by_ratio({"exact": scaling(0), "half": scaling(0.5), "raw": "passthrough"}, rows)
    assert_allclose(results["ratio"], [1, 100, 400])
    assert_allclose(results["adjusted_p_value"], [1, 0, 0], atol=1e-9)
    tied = by_ratio({"exact": "passthrough", "rounded": scaling(1 + 1e-15)}, rows, rows)
    assert_array_equal([tied[k] for k in ("rank", "ratio_low", "ratio_high", "p_value")], 1)
    rows[:3] = 0
    assert_allclose(by_ratio({"a": scaling(0.5), "b": "passthrough"}, rows)["ratio"], [1, 4])


def test_negative_estimates_from_a_stated_noise_keep_their_order():
    candidates = {"flat": scaling(0), "half": scaling(0.5), "raw": "passthrough"}
    results = compare_thresholders(candidates, white(30, 128), noise=1.1)
    assert results["score"][0] > 0
    assert list(results["rank"]) == [1, 2, 3]
    assert (results["ratio_low"][1:] > 1).all()
    assert np.isfinite(results["ratio_high"]).all()


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_the_unit_does_not_matter(unit):
    pair = {"raw": "passthrough", "scaled": scaling(np.linspace(0, 1.6, 32))}
    usual, other = (by_ratio(pair, u * white(12, 32)) for u in (1, unit))
    for name in ("ratio", "ratio_low", "p_value"):
        assert_allclose(other[name], usual[name])
    assert_allclose(other["standard_error"] / unit**2, usual["standard_error"])


def test_the_display_draws_the_ratios_and_keeps_names_as_text():
    results = by_ratio(
        {"a_$_b_$": scaling(np.arange(32) / 32), "raw": "passthrough"}, white(9, 32)
    )
    ax = ComparisonDisplay(pd.DataFrame(results)).plot().ax_
    ax.figure.draw_without_rendering()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["raw", "a_$_b_$"]
    (bar,) = ax.containers[1].lines[2][0].get_segments()
    assert_allclose(bar[:, 0], [results["ratio_low"][1], results["ratio_high"][1]])


def test_rows_that_are_tested_twice_or_never():
    once, twice, some = (
        compare_thresholders(
            {"none": "passthrough", "own": wt.NasonThresholder(per_signal=True)},
            X,
            CLEAN,
            cv=cv,
        )
        for cv in (
            3,
            RepeatedKFold(n_repeats=3, random_state=0),
            PredefinedSplit([-1] * 4 + [0] * 8),
        )
    )
    assert_allclose(twice["ratio_low"], once["ratio_low"])
    assert np.isnan(some.signal_scores[:, :4]).all()
    assert_allclose(some.signal_scores[:, 4:], once.signal_scores[:, 4:])


def test_copies_within_a_group_add_no_evidence():
    own = {"none": "passthrough", "own": wt.NasonThresholder(per_signal=True)}
    copied = compare_thresholders(
        own, X.repeat(4, 0), CLEAN.repeat(4, 0), groups=np.arange(48) // 4
    )
    assert_allclose(copied["ratio_low"], compare_thresholders(own, X, CLEAN)["ratio_low"])
    with pytest.raises(ValueError, match="one label for each of the 12"):
        compare_thresholders(own, X, groups=[1, 2])


@pytest.mark.parametrize("noise", [None, (X - CLEAN).std()])
def test_a_lone_signal_and_a_frozen_estimator(noise):
    frozen = FrozenEstimator(wt.VisuShrinkThresholder().fit(X[1:]))
    results = compare_thresholders(
        {"frozen": frozen, "none": "passthrough"}, X[:1], noise=noise
    )
    assert_array_equal(results.signal_scores, results["score"][:, None])
    assert results["ratio_low"][1] > 1


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_each_candidate_has_its_own_warning(n_jobs):
    clean = np.tile(np.sin(np.arange(1024) / 80), (10, 1))
    noise = gaussian_filter1d(white(20, 1024), 1.5) / 3
    candidates = {
        "white": wt.LDBlockThresholder(),
        "told": wt.LDBlockThresholder(noise="coloured"),
    }
    for known in ({"y": clean}, {"noise": noise[10:]}):
        texts = compare_thresholders(candidates, clean + noise[:10], n_jobs=n_jobs, **known)[
            "warning"
        ]
        assert texts[0].count("noise='coloured'") == 1
        assert texts[1] == ""


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])
def test_any_table_is_split_as_its_array_is(table):
    columns = {f"c{k}": column for k, column in enumerate(X.T)}
    results = compare_thresholders(CANDIDATES, table(columns), CLEAN)
    assert_allclose(results["score"], compare_thresholders(CANDIDATES, X, CLEAN)["score"])
