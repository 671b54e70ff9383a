"""denoise takes any container and returns the same kind."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import savgol_filter
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sklearn_wavethresh import LDBlockThresholder, RobustThresholder, denoise
from sklearn_wavethresh._denoise import METHODS

from ..common import noisy

X = noisy(noise="t", n_signals=6)[0] * np.arange(1, 7)[:, None] ** 2
EXPECTED = RobustThresholder().fit_transform(X)


@pytest.mark.parametrize("method", [name for name in METHODS if name != "lowrank"])
def test_each_signal_is_denoised_on_its_own(method):
    expected = [METHODS[method]().fit_transform(x[None])[0] for x in X]
    assert_allclose(denoise(X, method, axis=1), expected, atol=1e-9)


@pytest.mark.parametrize("shape", [(300,), (1, 300), (300, 1), (1, 300, 1)])
def test_one_signal_needs_no_axis(shape):
    assert_array_equal(denoise(X[0].reshape(shape)), EXPECTED[0].reshape(shape))


@pytest.mark.parametrize("kind", [list, tuple])
def test_sequences(kind):
    assert denoise(kind(X[0])) == kind(EXPECTED[0])


def test_series_keeps_its_index_and_name():
    index = pd.date_range("2020", periods=300, freq="s")
    result = denoise(pd.Series(X[0], index, name="pressure"))
    pd.testing.assert_series_equal(result, pd.Series(EXPECTED[0], index, name="pressure"))


def test_dataframe_keeps_wavelengths_as_labels():
    labels = {"index": list("abcdef"), "columns": np.linspace(400, 700, 300)}
    table, expected = pd.DataFrame(X, **labels), pd.DataFrame(EXPECTED, **labels)
    pd.testing.assert_frame_equal(denoise(table, axis=1), expected)
    pd.testing.assert_frame_equal(denoise(table.T, axis=0), expected.T)
    pd.testing.assert_frame_equal(denoise(table, axis="columns"), expected)
    pd.testing.assert_frame_equal(denoise(table.T, axis="index"), expected.T)


def test_polars():
    assert denoise(pl.Series("a", X[0])).equals(pl.Series("a", EXPECTED[0]), check_names=True)
    table = pl.DataFrame({"a": X[0], "b": X[1]})
    assert denoise(table, axis=0).equals(pl.DataFrame({"a": EXPECTED[0], "b": EXPECTED[1]}))


def test_a_masked_array_keeps_its_mask():
    x = np.ma.masked_array(X[0], np.arange(300) == 9)
    assert_array_equal(denoise(x, nan_policy="propagate").mask, x.mask)


@pytest.mark.parametrize("axis", [0, 1, 2, -1])
def test_any_axis_of_a_cube(axis):
    cube, expected = (np.moveaxis(a.reshape(2, 3, 300), 2, axis) for a in (X, EXPECTED))
    assert_array_equal(denoise(cube, axis=axis), expected)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_signals_of_different_lengths(n_jobs):
    signals = [X[0], list(X[1, :99]), pd.Series(X[2, :200], name="c")]
    results = denoise(signals, n_jobs=n_jobs)
    assert list(map(type, results)) == list(map(type, signals))
    for result, signal in zip(results, signals, strict=True):
        assert_array_equal(result, denoise(signal))


def test_an_error_names_the_signal_in_the_list():
    with pytest.raises(ValueError, match=r"Signal 1 of the list.*nan_policy"):
        denoise([X[0], np.r_[X[1], np.nan]], nan_policy="raise")


@pytest.mark.parametrize("table", [X, X.tolist(), pd.DataFrame(X)], ids=type)
def test_a_table_without_axis_is_ambiguous(table):
    with pytest.raises(ValueError, match=r"ambiguous.*axis=0.*length 6.*axis=1.*length 300"):
        denoise(table)


def test_an_estimator_is_cloned_and_given_the_parameters():
    estimator = LDBlockThresholder("haar")
    expected = denoise(X, "ldblock", axis=1, wavelet="haar", j0=3)
    assert_array_equal(denoise(X, estimator, axis=1, j0=3), expected)
    assert vars(estimator) == vars(LDBlockThresholder("haar"))


def test_a_foreign_estimator():
    smoother = make_pipeline(FunctionTransformer(lambda X: savgol_filter(X, 9, 2)))
    assert_allclose(denoise(X.T, smoother, axis=0), savgol_filter(X, 9, 2).T)


def test_memory_maps(tmp_path):
    np.save(tmp_path / "in.npy", X)
    out = np.lib.format.open_memmap(tmp_path / "out.npy", "w+", float, X.shape)
    assert denoise(np.load(tmp_path / "in.npy", mmap_mode="r"), axis=1, out=out) is out
    out.flush()
    assert_array_equal(np.load(tmp_path / "out.npy"), EXPECTED)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "best"}, "method must be one of 'robust'"),
        ({"axis": 2}, "axis must be an integer from -2 to 1"),
        ({"wavelet": "haar"}, r"'robust' has no parameter 'wavelet'.*'ldblock'"),
        ({"colour": "red"}, "no parameter 'colour'.*boundary, center"),
        ({"out": X}, "shares memory"),
        ({"out": np.empty((300, 6))}, "input's shape"),
        ({"out": np.empty(X.shape, int)}, "floats"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        denoise(X, **{"axis": 1} | arguments)


def test_first_mistakes_get_the_right_advice():
    with pytest.raises(ValueError, match=r"denoise\(y, times=t\)"):
        denoise(np.arange(300), X[0])
    with pytest.raises(ValueError, match="standard deviation as noise="):
        denoise(X[0], sigma=0.1)


def test_none_still_overrides_an_estimators_setting():
    assert_array_equal(denoise(X[0], RobustThresholder(hum=0.1), hum=None), EXPECTED[0])
