"""Stores are read and written along their chunks, and the input is never overwritten."""

import copy
import os
import re
import threading
from collections import Counter
from traceback import format_exception_only

import dask
import dask.array as da
import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_array_equal
from sklearn.preprocessing import FunctionTransformer

from sklearn_wavethresh import NasonThresholder, denoise
from sklearn_wavethresh._io import stores

from ..common import white

X = white(6, 200)


def test_the_same_file_by_a_link_is_refused(tmp_path):
    np.save(tmp_path / "x.npy", X)
    os.link(tmp_path / "x.npy", tmp_path / "link.npy")
    with pytest.raises(ValueError, match="out"):
        denoise(
            np.load(tmp_path / "x.npy", "r"), axis=1, out=np.load(tmp_path / "link.npy", "r+")
        )


def test_the_same_zarr_by_another_path_is_refused_and_a_copy_is_not(tmp_path):
    zarr.save_array(str(tmp_path / "x"), X)
    x, again = (
        zarr.open(path, mode="r+")
        for path in (str(tmp_path / "x"), os.path.relpath(tmp_path / "x"))
    )
    with pytest.raises(ValueError, match="out"):
        denoise(x, axis=1, out=again)
    assert_array_equal(denoise(zarr.array(X), axis=1, out=zarr.array(X))[:], denoise(X, axis=1))


def test_the_store_under_a_dask_input_is_refused(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        stored = file.create_dataset("x", data=X)
        with pytest.raises(ValueError, match="out"):
            denoise(2 * da.from_array(stored, (3, -1)), axis=1, out=file["x"])


HOLDERS = {
    "list of rows": list,
    "masked": np.ma.masked_array,
    "pandas": lambda a: pd.DataFrame(a, copy=False),
    "xarray": xr.DataArray,
    "inlined in a graph": lambda a: da.from_array(zarr.array(X), inline_array=True).map_blocks(
        lambda block: block + a
    ),
    "delayed": lambda a: da.from_delayed(dask.delayed(lambda: a)(), a.shape, a.dtype),
}


@pytest.mark.parametrize("holder", HOLDERS)
def test_an_array_inside_the_input_is_refused_and_another_is_not(holder):
    own = X.copy()
    x = HOLDERS[holder](own)
    with pytest.raises(ValueError, match="separate array"):
        denoise(x, "visushrink", axis=1, out=own)
    assert_array_equal(own, X)
    out = denoise(x, "visushrink", axis=1, out=X.copy())
    assert_array_equal(out, denoise(np.asarray(x), "visushrink", axis=1))


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table])
def test_the_memory_under_a_tables_columns_is_refused(make):
    own = X.copy()
    with pytest.raises(ValueError, match="separate array"):
        denoise(make(dict(zip("abcdef", own, strict=True))), axis=0, out=own.T)


@pytest.mark.parametrize("name", ["times", "errors", "noise"])
def test_out_is_none_of_the_other_inputs(name):
    own = np.arange(1.0, 201)
    with pytest.raises(ValueError, match="separate array"):
        denoise(X[0], out=own, **{name: own})


def test_a_store_in_memory_is_refused_through_any_view():
    stored = zarr.array(X)
    view = zarr.open_array(stored.store, mode="r")
    lock = threading.Lock()
    for x in (view, da.from_zarr(view), da.from_array(view, lock=lock, inline_array=True)):
        with pytest.raises(ValueError, match="separate array"):
            denoise(x, axis=1, out=stored)


def test_an_input_that_cannot_be_looked_into_is_refused():
    rows = (row for row in X)
    x = da.from_delayed(dask.delayed(lambda: np.array([*rows]))(), X.shape, float)
    with pytest.raises(ValueError, match="cannot be checked"):
        denoise(x, axis=1, out=X.copy())


@pytest.fixture
def touched(monkeypatch):
    """How often each dataset's first chunk is read or written."""
    counts = Counter()

    def spy(original):
        def counting(self, box, *values):
            counts[self.name] += all(getattr(k, "start", k) in (0, None) for k in box)
            return original(self, box, *values)

        return counting

    for name in ("__getitem__", "__setitem__"):
        monkeypatch.setattr(h5py.Dataset, name, spy(getattr(h5py.Dataset, name)))
    return counts


@pytest.mark.parametrize("has_room", [True, False])
def test_each_chunk_moves_once_or_a_warning_says_how_to_chunk(
    tmp_path, touched, monkeypatch, has_room
):
    data = white(100_000, 8)
    monkeypatch.setattr(stores, "_LARGEST_BAND_IN_MEMORY", 1000)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        x = file.create_dataset("x", data=data, chunks=(10_000, 8))
        out = file.create_dataset("out", data.shape, float, chunks=(10_000, 8))
        if has_room:
            denoise(x, "visushrink", axis=0, out=out)
            assert touched == {"/x": 1, "/out": 1}
        else:
            usage = stores.shutil.disk_usage(tmp_path)._replace(free=0)
            monkeypatch.setattr(stores.shutil, "disk_usage", lambda _: usage)
            with pytest.warns(UserWarning, match=r"chunks=\(100000, 1\)"):
                denoise(x, "visushrink", axis=0, out=out)
        assert_array_equal(out[:, :], denoise(data, "visushrink", axis=0))


@pytest.mark.filterwarnings("ignore:Each chunk of the store")
@pytest.mark.parametrize("free", [0, 2**40], ids=["no room", "room"])
@pytest.mark.parametrize(
    ("shape", "axis"), [((50,), 0), ((50, 5), 0), ((3, 50, 4), 1), ((3, 4, 50), 2)]
)
def test_bands_that_do_not_fit_in_memory(tmp_path, monkeypatch, shape, axis, free):
    usage = stores.shutil.disk_usage(tmp_path)._replace(free=free)
    monkeypatch.setattr(stores.shutil, "disk_usage", lambda _: usage)
    monkeypatch.setattr(stores, "_LARGEST_BAND_IN_MEMORY", 0)
    monkeypatch.setattr(stores, "_SAMPLES_PER_TRANSFER", 30)
    data, chunks = white(*shape), tuple(n // 3 + 1 for n in shape)
    running_sum = FunctionTransformer(lambda rows: rows.cumsum(axis=1))
    for x in (zarr.array(data, chunks=chunks), da.from_array(data, chunks)):
        out = denoise(x, running_sum, axis=axis, out=zarr.zeros(shape, chunks=chunks))
        assert_array_equal(out[...], data.cumsum(axis))


def test_a_dask_block_is_computed_once_for_each_pass():
    calls = []
    block = dask.delayed(lambda: calls.append(1) or white(600, 2048))()
    lazy = da.from_delayed(block, (600, 2048), float)
    denoise(lazy, "visushrink", axis=1, out=np.empty(lazy.shape))
    assert len(calls) == 1
    NasonThresholder(safeguard=False).fit(lazy)
    assert len(calls) == 2


def stopping_at(row, stop):
    """Return a transformer that negates rows, and raises when it comes to that one."""

    def negate(rows):
        if (rows[:, 0] == row).any():
            raise stop
        return -rows

    return FunctionTransformer(negate)


@pytest.mark.parametrize(
    "stop", [KeyboardInterrupt, ValueError("No."), OSError(5, "No.")], ids=repr
)
@pytest.mark.parametrize(("shape", "axis"), [((24, 50), 1), ((24, 50), 0), ((6, 4, 50), 1)])
@pytest.mark.parametrize("kind", ["numpy", "h5py", "zarr"])
@pytest.mark.parametrize("row", [0, 19])
def test_a_run_that_stops_says_how_far_it_got(
    tmp_path, monkeypatch, row, kind, shape, axis, stop
):
    monkeypatch.setattr(stores, "_SAMPLES_PER_TRANSFER", 400)
    rows = np.arange(24.0)[:, None] + np.arange(50)
    x, stop = np.moveaxis(rows.reshape(shape), -1, axis), copy.copy(stop)
    with h5py.File(tmp_path / "out.h5", "w") as file:
        out = {
            "numpy": np.zeros(x.shape),
            "h5py": file.create_dataset("out", x.shape, float, chunks=(2,) * x.ndim),
            "zarr": zarr.zeros(x.shape, chunks=(2,) * x.ndim),
        }[kind]
        with pytest.raises((KeyboardInterrupt, ValueError, OSError), match="of 24") as caught:
            denoise(x, stopping_at(row, stop), axis=axis, out=out)
        written = np.moveaxis(out[...], axis, -1).reshape(24, 50)
    count = int(re.search(r"first (\d+)", "".join(format_exception_only(caught.value)))[1])
    assert row - 8 < count <= row
    assert_array_equal(written[:count], -rows[:count])
    assert np.isnan(written[count:]).all()


def test_a_bad_signal_keeps_the_results_before_it_and_a_bad_setting_changes_nothing():
    x, out = white(600, 1024), np.zeros((600, 1024))
    x[500, 7] = np.inf
    with pytest.raises(ValueError, match="wavelet"):
        denoise(x, "visushrink", axis=1, out=out, wavelet="none")
    assert not out.any()
    with pytest.raises(ValueError, match=r"Row 500.*of 600 signals") as caught:
        denoise(x, "visushrink", axis=1, out=out, n_jobs=2)
    count = int(re.search(r"first (\d+)", str(caught.value))[1])
    assert np.isnan(out[count:]).all()
    assert_array_equal(out[:count], denoise(x[:500], "visushrink", axis=1)[:count])
