"""Any view of any kind of array gives the same result under every backend."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal

import sklearn_wavethresh as wt
from sklearn_wavethresh._batch.workers import run_tasks
from sklearn_wavethresh.model_selection import compare_thresholders

from ..common import noisy

KINDS = ["in memory", "read-only map", "edited copy-on-write map", "unnamed map"]
BACKENDS = ["threading", "loky", "multiprocessing"]
SLICES = st.builds(slice, st.none() | st.just(9), st.none(), st.sampled_from([1, 2, -1, -3]))


def stored_as(kind, values, folder):
    if kind == "in memory":
        return values
    if kind == "unnamed map":
        with tempfile.TemporaryFile() as file:
            order = "F" if np.isfortran(values) else "C"
            array = np.memmap(file, float, "w+", shape=values.shape, order=order)
    else:
        is_edited = kind == "edited copy-on-write map"
        np.save(path := Path(folder) / "x.npy", 0 * values if is_edited else values)
        array = np.load(path, mmap_mode="c" if is_edited else "r")
    if array.flags.writeable:
        array[:] = values
    return array


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=12)
@given(st.sampled_from("CF"), st.booleans(), st.booleans(), SLICES, SLICES)
def test_a_worker_sees_the_values_of_any_view(
    backend, kind, order, is_transposed, is_plain, rows, columns
):
    values = np.arange(600.0).reshape(20, 30).copy(order)
    with tempfile.TemporaryDirectory() as folder, parallel_config(backend):
        array = stored_as(kind, values, folder)
        view, expected = ((a.T if is_transposed else a)[rows, columns] for a in (array, values))
        view = np.asarray(view) if is_plain else view
        for seen in run_tasks(np.array, [(view,)] * 2, 2):
            assert_array_equal(seen, expected)


def compared(X):
    candidates = {"a": wt.LDBlockThresholder(), "b": wt.MinimaxThresholder()}
    return compare_thresholders(candidates, X[:10], cv=2)["score"]


JOBS = {
    "rows": lambda X: wt.denoise(X, "ldblock", axis=1),
    "a list": lambda X: wt.denoise(list(X[:4]), "ldblock"),
    "channels": lambda X: wt.ChannelwiseThresholder(wt.NasonThresholder()).fit_transform(
        X[:12].reshape(4, 3, -1)
    ),
    "a comparison": compared,
}


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("kind", KINDS[1:])
def test_every_job_takes_a_reversed_map_in_column_order(job, kind, tmp_path):
    values = np.asfortranarray(noisy("doppler", 1024, 600)[0])
    expected = JOBS[job](values[:, ::-1])
    with parallel_config("loky", n_jobs=2):
        assert_allclose(JOBS[job](stored_as(kind, values, tmp_path)[:, ::-1]), expected)
