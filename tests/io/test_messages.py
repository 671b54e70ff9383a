"""Errors name the place in the user's terms, and warnings point at the user's line."""

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from sklearn.pipeline import make_pipeline

from sklearn_wavethresh import NasonThresholder, denoise

X = np.random.default_rng(0).normal(size=(40, 3))
BAD = X.copy()
BAD[17, 2] = np.inf
TABLE = pd.DataFrame(BAD, np.arange(100, 140), list("abc"))
CALLS = {
    "Column 2 of the input, at row 17,": lambda: denoise(BAD, axis=0),
    "Row 2 of the input, at column 17,": lambda: denoise(BAD.T, axis=1),
    "Column 'c' of the input, at row 117,": lambda: denoise(TABLE.assign(t="x"), axis=0),
    "Row 'c' of the input, at column 117,": lambda: NasonThresholder().fit(TABLE.T),
    "Column 'c' of the input, at row 17,": lambda: denoise(
        pl.DataFrame(BAD, list("abc")), axis=0
    ),
    "The signal, at index 117,": lambda: denoise(TABLE.c),
    r"The signal x\[0, :, 2\], at index 17,": lambda: denoise(BAD[None], axis=1),
    "The signal at site 'c', at depth 117,": lambda: denoise(
        xr.DataArray(TABLE, dims=["depth", "site"]), axis="depth"
    ),
    "Column 2 of the input, at row 17, contains": lambda: denoise(
        da.from_array(BAD, (9, 1)), axis=0
    ).compute(),
}


@pytest.mark.parametrize("place", CALLS)
def test_the_place_is_named(place):
    with pytest.raises(ValueError, match=f"^{place}"):
        CALLS[place]()


@pytest.mark.parametrize(
    "call",
    [
        lambda: denoise(X, axis=1),
        lambda: denoise([X[:, 0], X[0]], n_jobs=2),
        lambda: denoise(np.full(20, np.nan), nan_policy="propagate"),
        lambda: NasonThresholder().fit_transform(X),
        lambda: make_pipeline(NasonThresholder(), NasonThresholder()).fit(X),
        lambda: NasonThresholder(safeguard=False).fit(
            np.random.default_rng(0).normal(size=(2, 500)) * [[1], [100]]
        ),
    ],
)
def test_warnings_point_here(call):
    with pytest.warns(UserWarning, match="too short|wholly missing|differ greatly") as caught:
        call()
    assert {warning.filename for warning in caught} == {__file__}
