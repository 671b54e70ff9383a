"""Subclasses, frozen estimators, and parameters that change after `fit`."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

import sklearn_wavethresh as wt

from ..common import DEFAULTS, POOLING, changed, ignoring_doubts, noisy, over

X, NEW = noisy("bumps", noise="t")[0], noisy("bumps", noise="t", seed=1)[0]


class Clipped(wt.LDBlockThresholder):
    def __init__(self, floor=0.0):
        super().__init__("haar")
        self.floor = floor

    def fit(self, X, y=None):
        self.n_signals_ = len(X)
        return super().fit(X, y)

    def transform(self, X):
        return np.maximum(super().transform(X), self.floor)


def test_a_subclass_keeps_its_init_transform_and_attributes():
    estimator = Clipped(0.2)
    pooled = wt.LDBlockThresholder("haar").fit_transform(X)
    assert_array_equal(estimator.fit_transform(X), np.maximum(pooled, 0.2))
    assert estimator.n_signals_ == 4
    assert_array_equal(wt.denoise(X, estimator, axis=1), np.maximum(pooled, 0.2))
    assert_array_equal(
        wt.denoise(X, FrozenEstimator(estimator), axis=1), np.maximum(pooled, 0.2)
    )


@over([*DEFAULTS, make_pipeline(wt.NasonThresholder())])
def test_a_frozen_estimator_applies_what_was_fitted(estimator):
    fitted = clone(estimator).fit(X)
    frozen, expected = FrozenEstimator(fitted), fitted.transform(NEW)
    assert_array_equal(wt.denoise(NEW.T, frozen, axis=0), expected.T)
    assert_array_equal(wt.denoise(NEW[0], frozen), expected[0])
    assert_array_equal(wt.denoise(list(NEW), frozen), expected)
    with pytest.raises(ValueError, match="fitted to length 300"):
        wt.denoise(NEW[0, 1:], frozen)


def test_a_frozen_estimator_must_be_fitted_and_takes_no_parameters():
    with pytest.raises(NotFittedError):
        wt.denoise(X[0], FrozenEstimator(wt.NasonThresholder()))
    with pytest.raises(ValueError, match="before freezing"):
        wt.denoise(X[0], FrozenEstimator(wt.NasonThresholder().fit(X)), j0=3)


@over(POOLING)
@ignoring_doubts
def test_changed_parameters_wait_for_the_next_fit(estimator):
    changes = {"j0": 2, "block_size": 2, "scope": "global", "sigma": 0.01, "prior": "cauchy"}
    changes["wavelet"] = "3.1" if isinstance(estimator, wt.CMWSThresholder) else "haar"
    changes = {name: changes[name] for name in changes.keys() & estimator.get_params().keys()}
    fitted = clone(estimator).fit(X)
    expected = fitted.transform(NEW)
    assert_array_equal(fitted.set_params(**changes).transform(NEW), expected)
    assert_array_equal(
        fitted.fit(X).transform(NEW), changed(estimator, **changes).fit(X).transform(NEW)
    )


@over(POOLING)
def test_an_absurd_number_of_shifts_is_refused_at_once(estimator):
    with pytest.raises(ValueError, match="n_shifts must be at most 4096"):
        changed(estimator, n_shifts=10**9).fit(X)
