"""The exact searches against trying every threshold in the time domain."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

from sklearn_wavethresh import (
    EBayesThresholder,
    LDBlockThresholder,
    NasonThresholder,
    VisuShrinkThresholder,
)
from sklearn_wavethresh._numerics import search

from .. import literal
from ..common import mse, noisy

over_data = pytest.mark.parametrize(
    ("name", "noise", "n_signals", "snr"),
    [("bumps", "t", 1, 20), ("doppler", "lognormal", 1, 10), ("blocks", "normal", 2, 5)],
)


def uncorrect(thresholds, n):
    return thresholds * (1 - np.log(2) / np.log(n))


@over_data
@pytest.mark.parametrize(("depth", "size"), [(4, 4), (3, 3)])
def test_ldblock_ends_where_the_papers_sweeps_do(name, noise, n_signals, snr, depth, size):
    X, _ = noisy(name, 256 // n_signals, n_signals, noise, snr)
    fitted = LDBlockThresholder(
        j0=-depth, block_size=size, boundary="periodic", safeguard=False
    ).fit(X)
    in_halves = uncorrect(fitted.thresholds_, 2.0**fitted.levels_)
    best = literal.paper_search(X, depth, size)
    assert literal.block_criterion(X, in_halves, size) == pytest.approx(best, rel=1e-9)
    estimates = [literal.block_estimate(x, fitted.thresholds_, size) for x in X]
    assert_allclose(fitted.transform(X), estimates, atol=1e-9)


@over_data
def test_global_block_threshold(name, noise, n_signals, snr):
    X, _ = noisy(name, 256, n_signals, noise, snr)
    fitted = LDBlockThresholder(scope="global", boundary="periodic", safeguard=False).fit(X)
    best = min(
        literal.block_criterion(X, [t] * 4, 4) for t in literal.block_candidates(X, 4, 4)
    )
    assert np.ptp(fitted.thresholds_) == 0
    score = literal.block_criterion(X, uncorrect(fitted.thresholds_, 256), 4)
    assert score == pytest.approx(best, rel=1e-9)


def test_each_block_position_has_its_own_best_threshold():
    X, _ = noisy("bumps", 64, 5, "t", 20)
    fitted = LDBlockThresholder(scope="block", j0=-1, boundary="periodic", safeguard=False).fit(
        X
    )
    # A block of the halves spans two of the signal's.
    in_halves = uncorrect(fitted.thresholds_[0, ::2], 32)
    score = literal.block_criterion(X, [in_halves], 4)
    for position in range(len(in_halves)):
        for candidate in literal.block_candidates(X, 1, 4):
            trial = np.where(np.arange(len(in_halves)) == position, candidate, in_halves)
            assert literal.block_criterion(X, [trial], 4) >= score * (1 - 1e-9)


def test_block_scope_suits_aligned_signals():
    X, clean = noisy("bumps", 2048, 50, "t")
    by_position, by_level = (
        LDBlockThresholder(scope=scope, safeguard=False).fit_transform(X)
        for scope in ("block", "level")
    )
    assert mse(by_position, clean) < mse(by_level, clean)


def least_on_any_piece(criterion, sizes, rule):
    if rule == "hard":
        return min(map(criterion, literal.candidates(sizes)))
    edges = np.r_[0, np.unique(sizes)]
    at_edges = np.array([criterion(edge) for edge in edges])
    pieces = [edges[max(k - 1, 0) : k + 2][[0, -1]] for k in np.argsort(at_edges)[:5]]
    return min(*at_edges, *(minimize_scalar(criterion, bounds=piece).fun for piece in pieces))


@over_data
@pytest.mark.parametrize("rule", ["hard", "soft"])
@pytest.mark.parametrize("scope", ["global", "level"])
def test_nason(name, noise, n_signals, snr, rule, scope):
    X, _ = noisy(name, 256 // n_signals, n_signals, noise, snr)
    fitted = NasonThresholder(rule=rule, scope=scope, boundary="periodic", safeguard=False).fit(
        X
    )
    in_halves = fitted.thresholds_[:3] * np.sqrt(uncorrect(1, X.shape[1]))
    score, details = literal.nason_criterion(X, in_halves, rule), literal.half_details(X, 3)
    for levels in [[0, 1, 2]] if scope == "global" else [[0], [1], [2]]:

        def criterion(threshold, levels=levels):
            trial = np.where(np.isin(range(3), levels), threshold, in_halves)
            return literal.nason_criterion(X, trial, rule)

        sizes = abs(np.concatenate([np.ravel(details[level]) for level in levels]))
        assert score == pytest.approx(least_on_any_piece(criterion, sizes, rule), rel=1e-7)
    estimates = [literal.term_estimate(x, fitted.thresholds_, rule) for x in X]
    assert_allclose(fitted.transform(X), estimates, atol=1e-9)


def test_a_flat_minimum_gives_its_midpoint():
    sizes, costs = np.array([[9.0, 1, 3, 7]]), np.array([[-1.0, 1, 1, -1]])
    assert search.best_hard(sizes, costs, np.inf) == [5]


def test_an_emptied_level_stops_the_largest_outlier():
    x = np.random.default_rng(0).normal(size=512)
    x[201] = 1000
    fitted = LDBlockThresholder(boundary="periodic", safeguard=False).fit([x])
    for details, threshold in zip(literal.decompose(x, 4)[1], fitted.thresholds_, strict=True):
        assert literal.block_energies(details, 8).max() <= threshold


@pytest.mark.parametrize("turning_point", [0, 0.01, 1, 30, np.inf])
@pytest.mark.parametrize("decimals", [1, 12])
def test_pruned_search_agrees_with_sorting_everything(monkeypatch, turning_point, decimals):
    rng = np.random.default_rng(0)
    sizes = (rng.standard_t(3, (2, 40_000)) ** 2).round(decimals)
    costs = sizes * (np.where(sizes < turning_point, 1, -1) + 3 * rng.normal(size=sizes.shape))
    pruned = search.best_hard(sizes, costs, np.inf)
    monkeypatch.setattr(search, "_SORT_ALL_BELOW", np.inf)
    assert_allclose(pruned, search.best_hard(sizes, costs, np.inf))


@pytest.mark.parametrize("cls", [VisuShrinkThresholder, EBayesThresholder])
@pytest.mark.parametrize("safeguard", [False, True])
def test_sigma_cv_takes_its_thresholds_from_the_search(cls, safeguard):
    X, clean = noisy("doppler", 1024, 1, "t")
    fitted = cls(sigma="cv", safeguard=safeguard).fit(X)
    expected = NasonThresholder(scope="level", safeguard=safeguard).fit(X).thresholds_
    assert_allclose(fitted.thresholds_, expected, rtol=1e-5)
    assert mse(fitted.transform(X), clean) < mse(cls(safeguard=False).fit_transform(X), clean)


@pytest.mark.parametrize(("n_times", "size"), [(32, 4), (256, 4), (512, 8), (200_000, 16)])
def test_block_size_is_the_power_of_two_nearest_log_n(n_times, size):
    assert LDBlockThresholder().fit(np.zeros((1, n_times))).block_size_ == size
