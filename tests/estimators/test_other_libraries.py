"""The estimators keep the contracts of the libraries that they meet."""

import dask
import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from astropy import units
from astropy.coordinates import Longitude
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV

import sklearn_wavethresh as wt
from sklearn_wavethresh import denoise
from sklearn_wavethresh.model_selection import SelfSplit, compare_thresholders

from ..common import DEFAULTS, POOLING, noisy, over

X, CLEAN = noisy("heavisine", 200, 12)


@over(POOLING)
@pytest.mark.filterwarnings("ignore::sklearn_wavethresh.DenoisingWarning")
def test_dask_tells_two_fits_apart(estimator):
    fits, blocks = [clone(estimator).fit(k * X) for k in (1, 9)], da.from_array(X, (6, -1))
    lazy = [blocks.map_blocks(fitted.transform, dtype=float) for fitted in fits]
    lazy += [denoise(blocks, FrozenEstimator(fitted), axis=1) for fitted in fits]
    for result, fitted in zip(dask.compute(*lazy), 2 * fits, strict=True):
        assert_allclose(result, fitted.transform(X))


@over(DEFAULTS)
def test_a_failed_fit_changes_nothing(estimator):
    fitted = clone(estimator).fit(X)
    expected = fitted.transform(X)
    for bad in (pd.DataFrame(9 * X, columns=["a", *range(199)]), np.full((3, 50), np.inf)):
        with pytest.raises((TypeError, ValueError)):
            fitted.fit(bad)
        assert_array_equal(fitted.transform(X), expected)


def test_the_boundary_of_a_pooled_fit_waits_for_the_next():
    fitted = wt.NasonThresholder().fit(X)
    expected = fitted.transform(X)
    assert_array_equal(fitted.set_params(boundary="periodic").transform(X), expected)


def test_no_model_is_scored_on_what_it_was_shown():
    search = GridSearchCV(wt.LowRankThresholder(), {"rank": [1, 12]}, cv=SelfSplit())
    assert search.fit(X).best_params_ == {"rank": 1}

    class Memory(TransformerMixin, BaseEstimator):
        def fit(self, X, y=None):
            self.seen_ = X if y is None else y
            return self

        def transform(self, X):
            return self.seen_

    scores = compare_thresholders(
        {"a": Memory(), "b": wt.RobustThresholder()}, X[:3], CLEAN[:3]
    )
    assert list(scores["rank"]) == [2, 1]


def test_a_frozen_estimator_checks_its_columns():
    table = pd.DataFrame(X).add_prefix("at ")
    with pytest.raises(ValueError, match="order"):
        denoise(table.iloc[:, ::-1], FrozenEstimator(wt.NasonThresholder().fit(table)), axis=1)


def test_a_list_is_pooled_as_a_table_is():
    assert_allclose(
        *(
            denoise(x, "nason", per_signal=False, **axis)
            for x, axis in ((list(X), {}), (X, {"axis": 1}))
        )
    )


@pytest.mark.parametrize("kind", ["date32[pyarrow]", "timestamp[ms, tz=UTC][pyarrow]"])
def test_arrow_dates(kind):
    days = pd.Series(
        pd.date_range("2024", periods=200, tz="UTC" if "tz" in kind else None)
    ).astype(kind)
    assert_array_equal(denoise(pd.DataFrame({"day": days, "v": X[0]})).v, denoise(X[0]))


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_working_days_are_even(zone):
    days = pd.DatetimeIndex(list(pd.bdate_range("2024", periods=200, tz=zone)))
    assert_array_equal(denoise(pd.Series(X[0], days)), denoise(X[0]))


def test_a_polars_series_of_arrays():
    assert_array_equal(denoise(pl.Series(X), axis=1).to_list(), denoise(X, axis=1))


def test_a_longitude_keeps_its_wrap():
    result = denoise(Longitude((X[0] - 40) * units.deg, wrap_angle="180d"))
    assert_allclose(result.deg, denoise(X[0] - 40), atol=1e-6)


def test_a_display_draws_in_shared_axes():
    figure, axes = plt.subplots(2, sharex=True)
    display = wt.plot.ReconstructionDisplay.from_estimator(
        wt.NasonThresholder().fit(X), X, ax=axes[0]
    )
    assert display.figure_ is figure
