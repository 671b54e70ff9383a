"""Mathematical properties, on seeded random cases."""

from unittest.mock import patch

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sklearn_wavethresh._batch.protocol import Method
from sklearn_wavethresh._robust.method import Robust
from sklearn_wavethresh.datasets import NOISES, SIGNALS

from ..common import (
    ALL,
    POOLING,
    as_published,
    assert_same,
    changed,
    ignoring_doubts,
    noisy,
    over,
    run,
)

pytestmark = ignoring_doubts


@st.composite
def batches(draw):
    """Five noisy rows whose noise scale is about 1."""
    X, clean = noisy(
        draw(st.sampled_from(SIGNALS)),
        draw(st.integers(40, 300)),
        5,
        draw(st.sampled_from(NOISES)),
        seed=draw(st.integers(0, 999)),
    )
    return X * np.sqrt(5) / clean.std()


@over(ALL)
@given(batches(), st.floats(-6, 6), st.sampled_from([-1, 1]), st.floats(-1e4, 1e4))
def test_equivariance_to_scale_sign_and_offset(estimator, X, exponent, sign, offset):
    factor = sign * 10**exponent
    moved = run(estimator, factor * (X + offset))
    assert_same(moved / factor - offset, run(estimator, X), estimator)


@over(ALL)
@given(batches(), st.lists(st.integers(0, 4), min_size=1, max_size=6))
def test_transform_treats_rows_independently(estimator, X, rows):
    fitted = clone(estimator).fit(X)
    assert_allclose(fitted.transform(X[rows]), fitted.transform(X)[rows], rtol=0, atol=1e-10)


@over(POOLING)
@given(
    batches(), st.sampled_from(["reflect", "periodic"]), st.integers(1, 3), st.integers(0, 5)
)
def test_zero_thresholds_reconstruct_the_input(estimator, X, boundary, n_shifts, j0):
    wanted = {"boundary": boundary, "n_shifts": n_shifts, "j0": j0, "rule": "soft"}
    params = {name: wanted[name] for name in wanted.keys() & estimator.get_params().keys()}
    fitted = changed(as_published(estimator), **params).fit(X)
    fitted.thresholds_ = np.zeros_like(fitted.thresholds_)
    assert_allclose(fitted.transform(X), X, rtol=0, atol=1e-9 * np.abs(X).max())


@over(ALL)
@given(batches(), st.integers(1, 900), st.sampled_from([1, 2]))
def test_chunking_and_workers_change_nothing(estimator, X, samples, n_jobs):
    expected = run(estimator, X)
    with (
        patch.object(Method, "samples_per_chunk", samples),
        patch.object(Robust, "samples_per_chunk", samples),
    ):
        in_chunks = run(estimator, X)
        assert_array_equal(run(estimator, X, n_jobs=n_jobs), in_chunks)
    assert_allclose(in_chunks, expected, rtol=0, atol=1e-10)
