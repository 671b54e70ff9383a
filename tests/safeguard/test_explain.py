"""Stating thresholds, and reporting what each row got."""

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import sklearn_wavethresh as wt
from sklearn_wavethresh._numerics.shrinkage import hard, share_of_blocks_above
from sklearn_wavethresh._safeguard.shrinking import CycleSpinning

from ..common import (
    FOUR,
    changed,
    ignoring_doubts,
    left,
    noisy,
    over,
    run,
    white,
    with_warnings,
)

X, CLEAN = noisy("doppler", 512, 12, "t")
VARIANTS = [
    *FOUR,
    wt.LDBlockThresholder(scope="block"),
    wt.NasonThresholder(rule="soft", scope="global"),
    wt.VisuShrinkThresholder(sigma="cv"),
    wt.EBayesThresholder(sigma="level"),
]
either = pytest.mark.parametrize("safeguard", [False, True])


@over(FOUR)
def test_each_rows_thresholds_follow_its_noise(estimator):
    sigmas = np.r_[np.full(29, 0.1), 0.5]
    rows = np.sin(np.arange(1024) / 50) + sigmas[:, None] * white(30, 1024)
    fitted = clone(estimator).fit(rows)
    seen, power = fitted.explain(rows), 2 if hasattr(estimator, "block_size") else 1
    assert_allclose(seen.noise_scale, sigmas, rtol=0.2)
    assert fitted.noise_scale_ == pytest.approx(0.1, rel=0.05)
    factors = (seen.noise_scale / fitted.noise_scale_) ** power
    assert_allclose(seen.thresholds, np.outer(factors, fitted.thresholds_))


@over(VARIANTS)
@either
@pytest.mark.parametrize("per_signal", [False, True])
def test_explain_agrees_with_transform(estimator, safeguard, per_signal):
    fitted = changed(estimator, safeguard=safeguard, per_signal=per_signal).fit(X)
    seen, removed = fitted.explain(X), X - fitted.transform(X)
    assert_allclose(seen.removed_share, np.mean(removed**2, axis=1) / X.var(axis=1))
    assert seen.outliers.shape == X.shape
    assert seen.outliers.any() == safeguard == hasattr(fitted, "noise_scale_")
    assert seen.kept_share.shape == (len(X), len(fitted.levels_))
    if per_signal or not safeguard:
        assert_allclose(
            seen.thresholds, np.broadcast_to(fitted.thresholds_, seen.thresholds.shape)
        )


def test_kept_share_counts_the_coefficients_that_pass():
    settings = {"thresholds": [0.1, 0.2], "j0": -2, "boundary": "periodic", "safeguard": False}
    fitted = wt.NasonThresholder(**settings).fit(X)
    smooth, coarse, fine = pywt.wavedec(X, "sym4", "periodization", 2)
    shrunk = [pywt.threshold(coarse, 0.1, "hard"), pywt.threshold(fine, 0.2, "hard")]
    expected = pywt.waverec([smooth, *shrunk], "sym4", "periodization")
    assert_allclose(fitted.transform(X), expected, atol=1e-9)
    assert_allclose(fitted.explain(X).kept_share.T, [np.mean(d != 0, axis=1) for d in shrunk])


def test_a_published_level_that_is_spared_reads_zero():
    time = np.arange(2**13)
    row = 10 * np.sin(time / 13) + white(1, len(time))
    fitted = wt.VisuShrinkThresholder(safeguard=False, rule="soft").fit(row)
    is_spared = fitted.explain(row).thresholds[0] == 0
    assert is_spared[:3].any()
    assert not is_spared[3:].any()


@over(VARIANTS)
@either
@pytest.mark.parametrize("per_signal", [False, True])
def test_every_row_gets_exactly_the_stated_thresholds(estimator, safeguard, per_signal):
    learned = changed(estimator, safeguard=safeguard).fit(X)
    fitted = changed(learned, thresholds=learned.thresholds_, per_signal=per_signal).fit(X)
    assert not hasattr(fitted, "cv_thresholds_")
    seen = fitted.explain(X * np.geomspace(0.5, 2, len(X))[:, None])
    assert_allclose(
        seen.thresholds, np.broadcast_to(learned.thresholds_, seen.thresholds.shape)
    )
    errors = [left(e.transform(X), X, CLEAN) for e in (fitted, learned)]
    assert errors[0] == pytest.approx(errors[1], rel=0.25)


@over(FOUR)
def test_one_number_serves_every_level(estimator):
    assert_array_equal(changed(estimator, thresholds=0.5).fit(X).thresholds_, [0.5] * 6)
    assert_allclose(run(estimator, X, thresholds=0, safeguard=False, **hard_rule(estimator)), X)


def hard_rule(estimator):
    return {"rule": "hard"} if hasattr(estimator, "rule") else {}


@pytest.mark.parametrize(
    "bad", [-1, np.nan, [1, 2], "high", True, [[1] * 6], [1, [2]]], ids=repr
)
def test_bad_thresholds_are_refused(bad):
    with pytest.raises(ValueError, match=r"thresholds must be.*each of the 6 levels"):
        wt.NasonThresholder(thresholds=bad).fit(X)


@ignoring_doubts
@over(FOUR)
@pytest.mark.parametrize("n_times", [5, 16])
def test_rows_that_are_too_short_are_explained_as_unchanged(estimator, n_times):
    fitted = with_warnings(clone(estimator).fit, rows := white(2, n_times))[0]
    seen = fitted.explain(rows)
    assert not seen.thresholds.any()
    assert not seen.outliers.any()
    assert_allclose(seen.removed_share, 0, atol=1e-20)
    assert (seen.kept_share == 1).all()


def test_explain_needs_a_fit_of_that_length():
    with pytest.raises(NotFittedError):
        wt.LDBlockThresholder().explain(X)
    with pytest.raises(ValueError, match="expecting 512"):
        wt.LDBlockThresholder().fit(X).explain(X[:, 1:])


@given(st.integers(1, 9), st.integers(1, 4), st.sampled_from(["haar", "db3"]))
def test_shared_shifts_are_the_mean_over_plain_ones(n_shifts, depth, name):
    def shifted_estimate(shift):
        smooth, *details = pywt.wavedec(np.roll(X, shift, 1), name, "periodization", depth)
        shrunk = [smooth, *(hard(d, 0.2) for d in details)]
        return np.roll(pywt.waverec(shrunk, name, "periodization"), -shift, 1)

    spinning = CycleSpinning(pywt.Wavelet(name), True, lambda d, level: hard(d, 0.2))
    expected = np.mean([shifted_estimate(shift) for shift in range(n_shifts)], axis=0)
    assert_allclose(X - spinning.removed(X[None], depth - 1, n_shifts)[0], expected, atol=1e-9)


@given(st.integers(1, 9), st.booleans())
def test_sliding_blocks_agree_with_a_loop(size, periodic):
    details = white(3, 20)
    padded = np.pad(
        details**2, [(0, 0), (size - 1, size - 1)], "wrap" if periodic else "constant"
    )
    is_above = [padded[:, k : k + size].sum(axis=1) > size for k in range(19 + size)]
    expected = [np.mean(is_above[k : k + size], axis=0) for k in range(20)]
    assert_allclose(share_of_blocks_above(details, np.array(size), size, periodic).T, expected)


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("n_times", [9, 64, 101])
def test_rows_that_are_filtered_as_one_stay_apart(n_times, periodic):
    rows = np.random.default_rng(0).normal(size=(3, n_times)) * [[1e6], [1], [1e6]]
    spinning = CycleSpinning(pywt.Wavelet("sym8"), periodic, lambda d, level: hard(d, 1.0))
    alone = spinning.removed(rows[1:2], 2, 8)
    assert_allclose(spinning.removed(rows, 2, 8)[1:2], alone, atol=1e-12)


@pytest.mark.parametrize("n_shifts", [1, 3, 8])
@pytest.mark.parametrize("n_times", [9, 64, 101])
def test_removing_every_detail_leaves_a_constant_alone_and_takes_the_rest(n_times, n_shifts):
    spinning = CycleSpinning(pywt.Wavelet("sym4"), False, lambda d, level: 0 * d)
    assert_allclose(spinning.removed(np.ones((1, n_times)), 1, n_shifts), 0, atol=1e-9)
    fastest = (-1.0) ** np.arange(100 + n_times)[None]
    removed = spinning.removed(fastest, 1, n_shifts)
    assert_allclose(removed[:, 30:-30], fastest[:, 30:-30], atol=1e-9)
