"""nan_policy, for every estimator."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sklearn_wavethresh import denoise

from ..common import ALL, DEFAULTS, POOLING, changed, mse, noisy, over, run

X, CLEAN = noisy(n_times=512)
GAPS = np.zeros(X.shape, dtype=bool)
GAPS[2, [0, 1, 2, 50, 77, *range(200, 215), 511]] = True
WITH_NAN = np.where(GAPS, np.nan, X)
SPELLINGS = {
    "nan": WITH_NAN,
    "pd.NA": pd.DataFrame(WITH_NAN).astype("Float64"),
    "object pd.NA": np.where(GAPS, pd.NA, X),
    "masked": np.ma.masked_array(np.where(GAPS, 1e9, X), GAPS),
}


@over(DEFAULTS)
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_missing(estimator, spelling):
    with pytest.raises(ValueError, match=r"Row 2 .*nan_policy"):
        clone(estimator).fit(SPELLINGS[spelling])
    with pytest.raises(ValueError, match=r"Row 2 .*nan_policy"):
        denoise(SPELLINGS[spelling], estimator, axis=1)
    filling = changed(estimator, nan_policy="interpolate")
    assert_array_equal(run(filling, SPELLINGS[spelling]), run(filling, WITH_NAN))


@over(ALL)
def test_gaps_are_estimated_or_kept_and_do_not_spread(estimator):
    filled = run(estimator, WITH_NAN, nan_policy="interpolate")
    assert mse(filled[GAPS], CLEAN[GAPS]) < mse(X, CLEAN)
    assert mse(filled[2], CLEAN[2]) < 1.5 * mse(run(estimator, X)[2], CLEAN[2])
    kept = run(estimator, WITH_NAN, nan_policy="propagate")
    assert_array_equal(kept, np.where(GAPS, np.nan, filled))


@over(DEFAULTS)
@pytest.mark.parametrize("pattern", ["scattered", "runs"])
def test_many_gaps_do_not_bias_what_is_learned(estimator, pattern):
    X, clean = noisy(n_times=2048)
    gaps = np.random.default_rng(0).random(X.shape) < 0.3
    if pattern == "runs":
        gaps[:] = np.arange(2048) % 100 > 70
    whole = clone(estimator).fit(X)
    gappy = changed(estimator, nan_policy="propagate")
    denoised = gappy.fit_transform(np.where(gaps, np.nan, X))
    assert mse(denoised[~gaps], clean[~gaps]) < 2.5 * mse(whole.transform(X), clean)
    if hasattr(whole, "sigma_"):
        assert_allclose(gappy.sigma_, whole.sigma_, rtol=0.1)


@over(DEFAULTS)
@pytest.mark.parametrize("nan_policy", ["interpolate", "propagate"])
def test_a_wholly_missing_row_stays_missing(estimator, nan_policy):
    with pytest.warns(UserWarning, match="wholly missing.*row 1"):
        result = run(estimator, np.insert(X, 1, np.nan, axis=0), nan_policy=nan_policy)
    assert np.isnan(result[1]).all()
    assert_allclose(np.delete(result, 1, axis=0), run(estimator, X), atol=1e-9)


@over(DEFAULTS)
@pytest.mark.parametrize("n_present", [1, 2, 3, 4])
def test_almost_wholly_missing(estimator, n_present):
    x = np.full(64, np.nan)
    x[10 : 10 + 7 * n_present : 7] = [5, 7, 6, 4][:n_present]
    result = denoise(x, estimator, nan_policy="interpolate")
    assert_allclose(result, 5.5, atol=3)


def test_the_row_is_counted_across_chunks():
    X = np.zeros((700, 512))
    X[611, 3] = np.nan
    with pytest.raises(ValueError, match="Row 611 "):
        clone(POOLING[0]).fit(X)
