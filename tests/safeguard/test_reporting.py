"""`cv_thresholds_`, and the faults that the four estimators had on real batches."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.model_selection import cross_val_score

import sklearn_wavethresh as wt

from ..common import (
    FOUR,
    bump,
    ignoring_doubts,
    left,
    noisy,
    over,
    run,
    white,
    with_warnings,
)

CROSS_VALIDATED = [
    wt.LDBlockThresholder(),
    wt.NasonThresholder(),
    wt.VisuShrinkThresholder(sigma="cv"),
    wt.EBayesThresholder(sigma="cv"),
]


def test_cv_thresholds_go_when_a_refit_does_not_cross_validate():
    fitted = wt.VisuShrinkThresholder(sigma="cv").fit(noisy()[0])
    assert not hasattr(fitted.set_params(sigma="mad").fit(noisy()[0]), "cv_thresholds_")


@ignoring_doubts
@over([*FOUR, *CROSS_VALIDATED[2:], wt.NasonThresholder(rule="soft", noise="coloured")])
@pytest.mark.parametrize("unit", [1e-100, 1e-20, 1e20, 1e100])
@pytest.mark.parametrize("per_signal", [False, True])
def test_the_unit_does_not_matter(estimator, unit, per_signal):
    X = noisy("bumps", 512, 24, "t")[0]
    scaled, plain = (run(estimator, X * k, per_signal=per_signal) for k in (unit, 1))
    assert_allclose(scaled / unit, plain, atol=1e-6)


@over(FOUR[:2])
@pytest.mark.parametrize("width", range(2, 13))
def test_coloured_removes_noise_that_was_averaged(estimator, width):
    clean = 3 * np.sin(np.arange(2048) / 150)
    noise = lfilter(np.ones(width), 1, white(10, 2098, seed=width))[:, 50:]
    X = clean + noise / noise.std()
    assert left(with_warnings(run, estimator, X, noise="coloured")[0], X, clean) < 0.45


@ignoring_doubts
@over(CROSS_VALIDATED)
@pytest.mark.parametrize(("jitter", "height"), [(1, 200), (3, -200), (8, 60)])
def test_a_narrow_peak_that_jitters_stays_in_every_row(estimator, jitter, height):
    t = np.arange(512)
    peaks = height * bump(t, 200 + jitter * white(30, 1, seed=1), 0.5)
    result = run(estimator, peaks + np.sin(t / 50) + white(30, 512))
    assert (np.abs(result).max(axis=1) > np.abs(peaks).max(axis=1) / 2).all()


@over(FOUR)
@pytest.mark.parametrize("mode", ["constant", "edge"])
@pytest.mark.parametrize("per_signal", [False, True])
def test_padding_is_returned_as_it_was_and_costs_little(estimator, mode, per_signal):
    clean = 5 + np.sin(np.arange(200) / 18)
    X = clean + 0.3 * white(20, 200)
    padded = np.pad(X, [(0, 0), (40, 272)], mode)
    result = run(estimator, padded, per_signal=per_signal)
    assert_array_equal(result[:, 240:], padded[:, 240:])
    assert left(result[:, 40:240], X, clean) < 0.2


def test_a_negligible_change_gets_no_warning():
    X = np.tile(1e5 * np.sin(np.arange(1000) / 300), (4, 1)) + 0.1 * white(4, 1000)
    X[:, [100, 350, 420, 777, 900]] += 20
    assert not with_warnings(run, wt.LDBlockThresholder(), X)[1]


def test_a_warning_in_a_fold_says_how_its_rows_are_counted():
    X = np.sin(np.arange(500) / 40) + lfilter(np.ones(3), 30, white(10, 500))
    texts = with_warnings(cross_val_score, wt.LDBlockThresholder(), X, cv=5)[1]
    assert "... of the 8 given to this call" in texts[0]
    assert "counted within the fold" in texts[0]
