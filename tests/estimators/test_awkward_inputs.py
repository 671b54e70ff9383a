"""Real data gives the right answer or a clear message. Any stray warning fails a test."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sklearn_wavethresh import (
    CausalThresholder,
    ChannelwiseThresholder,
    DenoisingWarning,
    LDBlockThresholder,
    RobustThresholder,
    UnbalancedHaarThresholder,
    denoise,
)

from ..common import (
    ALL,
    DEFAULTS,
    POOLING,
    WITH_LEVELS,
    as_published,
    assert_same,
    changed,
    mse,
    noisy,
    over,
    run,
)

LENGTHS = [*range(2, 40), 151, 1001]


@over(ALL)
@pytest.mark.filterwarnings("ignore:Signals of length")
def test_any_length(estimator):
    for n_times in LENGTHS:
        X = np.random.default_rng(n_times).normal(size=(2, n_times))
        result = run(estimator, X)
        assert result.shape == X.shape
        assert np.abs(result).max() < 2 * np.abs(X).max()


@over(WITH_LEVELS)
@pytest.mark.parametrize("boundary", ["reflect", "periodic"])
@pytest.mark.filterwarnings("ignore:Signals of length")
def test_any_j0_the_length_allows(estimator, boundary):
    for n_times in LENGTHS:
        X = np.random.default_rng(n_times).normal(size=(1, n_times))
        for j0 in range(int(np.ceil(np.log2(n_times)))):
            fitted = changed(estimator, j0=j0, boundary=boundary).fit(X)
            assert np.isfinite(fitted.thresholds_).all()
            assert np.abs(fitted.transform(X)).max() < 2 * np.abs(X).max()


@over(DEFAULTS)
@pytest.mark.parametrize("shape", [(500, 1), (5000, 3)])
def test_too_short_is_returned_unchanged(estimator, shape):
    X = np.random.default_rng(0).normal(size=shape)
    with pytest.warns(UserWarning, match="Rows are signals.*transposing"):
        assert_array_equal(run(estimator, X), X)


@over(DEFAULTS)
def test_one_dimensional_input(estimator):
    with pytest.raises(ValueError, match=r"x\[None, :\].*denoise") as caught:
        clone(estimator).fit(np.arange(100.0))
    assert "reshape(-1, 1)" not in str(caught.value)


@over(ALL)
@pytest.mark.parametrize("value", [0, 0.1, -3e7])
def test_constants_are_unchanged(estimator, value):
    X = np.full((2, 100), value)
    assert_array_equal(run(estimator, X), X)


@over(ALL)
def test_a_clean_step_gives_no_nan(estimator):
    X = np.repeat([[0.0, 1.0]], [101, 155], axis=1)
    assert np.abs(run(estimator, X) - X).max() < 0.7


@over(DEFAULTS)
def test_a_clean_step_is_kept(estimator):
    X = np.repeat([[0.0, 1.0]], [101, 155], axis=1)
    assert mse(run(estimator, X), X) < 0.01 * X.var()


@over(ALL)
def test_a_flat_row_does_not_disturb_the_others(estimator):
    X, _ = noisy()
    result = run(estimator, np.insert(X, 1, 7.3, axis=0))
    assert_array_equal(result[1], 7.3)
    assert_allclose(np.delete(result, 1, axis=0), run(estimator, X), atol=1e-9)


@over(DEFAULTS)
@pytest.mark.parametrize(
    ("clean", "sigma"),
    [
        (np.repeat([[0.0, 4, 1, 3]], 256, axis=1), 0.3),
        (3 * np.sin(np.arange(1024)[None] / 99), 0.2),
        (10 * np.sin(np.arange(1024)[None] / 50), 0),
    ],
    ids=["flicker", "both", "rounding"],
)
def test_coarsely_quantised_data(estimator, clean, sigma):
    if sigma == 0 and isinstance(estimator, UnbalancedHaarThresholder):
        pytest.skip("a piecewise constant fit cannot improve on a staircase")
    X = np.round(clean + sigma * np.random.default_rng(0).normal(size=clean.shape))
    fitted = clone(estimator).fit(X)
    assert mse(fitted.transform(X), clean) < 0.9 * mse(X, clean)
    if hasattr(fitted, "sigma_"):
        assert_allclose(fitted.sigma_, (X - clean).std(), rtol=0.4)


@over(ALL)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("factor", [1e-20, 1e20])
def test_extreme_units(estimator, dtype, factor):
    X, _ = noisy(noise="t")
    scaled = run(estimator, (X * factor).astype(dtype))
    assert_allclose(scaled.astype(float) / factor, run(estimator, X), atol=2e-3)


@over(ALL)
def test_a_large_offset(estimator):
    X = (noisy(noise="t")[0] + 1e12) - 1e12
    assert_allclose(run(estimator, X + 1e12) - 1e12, run(estimator, X), atol=2e-3)


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


CONTAINERS = {
    **{
        code: lambda X, code=code: X.astype(code)
        for code in ("u1", "i1", ">i2", "<u4", ">i8", "f2", ">f8", "O")
    },
    "Int64": lambda X: pd.DataFrame(X).astype("Int64"),
    "Float32": lambda X: pd.DataFrame(X).astype("Float32"),
    "read-only": read_only,
    "strided": lambda X: X.repeat(2, axis=1)[:, ::2],
    "fortran": np.asfortranarray,
    "nothing masked": np.ma.masked_invalid,
    "lists": np.ndarray.tolist,
}


@over(DEFAULTS)
@pytest.mark.parametrize("container", CONTAINERS)
def test_types_and_layouts(estimator, container):
    X = np.round(noisy()[0] * 6 + 64)
    given = CONTAINERS[container](X)
    assert_array_equal(run(estimator, given), run(estimator, X))
    assert_array_equal(denoise(given, estimator, axis=1), denoise(X, estimator, axis=1))
    assert_array_equal(np.asarray(given, dtype=float), X)


@over(ALL)
def test_the_input_is_untouched(estimator):
    X, _ = noisy()
    X[0, 5] = np.nan
    original = X.copy()
    changed(estimator, nan_policy="interpolate").fit(X).score(X)
    assert_array_equal(X, original)


REFUSED = {
    "Row 1 .* infinity": np.array([np.ones(20), np.r_[np.ones(19), -np.inf]]),
    "too large": np.full((2, 20), 1e200),
    "too little": np.eye(20) * 1e-200,
    "Complex": np.ones((2, 20), complex),
    "sparse": scipy.sparse.csr_matrix(np.eye(20)),
    "text": np.full((2, 20), "1.5"),
    "contains text": pd.DataFrame(np.ones((2, 20))).assign(site="north"),
    "datetime": np.zeros((2, 20), "datetime64[s]"),
    "empty": np.empty((0, 20)),
    "is empty": np.empty((2, 0)),
}


@over(DEFAULTS)
@pytest.mark.parametrize("cause", REFUSED)
def test_refused_input_names_the_cause(estimator, cause):
    if cause == "Complex" and isinstance(estimator, RobustThresholder):
        pytest.skip("it takes complex signals")
    with pytest.raises((ValueError, TypeError), match=cause):
        run(estimator, REFUSED[cause], nan_policy="interpolate")
    with pytest.raises((ValueError, TypeError), match=cause):
        denoise(REFUSED[cause], estimator, axis=1)


@over(POOLING)
def test_pooling_unlike_noise_scales_warns_unless_safeguarded(estimator):
    estimator = as_published(estimator)
    X = noisy()[0] * [[1], [1], [1], [20]]
    with pytest.warns(UserWarning, match="per_signal=True"):
        clone(estimator).fit(X)
    assert_same(run(estimator, X, per_signal=True)[3], run(estimator, X[3:])[0], estimator)


@pytest.mark.parametrize("noise", ["t", "lognormal", "contaminated", "cauchy"])
@pytest.mark.parametrize("n_times", [16, 100, 256, 1024])
def test_ordinary_heavy_tails_seldom_warn(noise, n_times, recwarn):
    fitted = clone(POOLING[0]).fit(noisy("doppler", n_times, 2000, noise)[0])
    assert all(warning.category is DenoisingWarning for warning in recwarn)
    assert len(fitted.doubtful_rows_) <= 0.03 * 2000


def test_sizes_past_the_limits_are_refused_before_any_work():
    long, wide = np.broadcast_to(1.0, (1, 10**9 + 1)), np.broadcast_to(1.0, (1, 10**5 + 1, 64))
    channelwise = ChannelwiseThresholder().fit
    for call in (denoise, LDBlockThresholder().fit_transform, channelwise):
        with pytest.raises(ValueError, match="at most 1,000,000,000 samples"):
            call(long[0] if call is denoise else long)
    for call, given in ((channelwise, wide), (CausalThresholder().stream().push, wide[0])):
        with pytest.raises(ValueError, match="at most 100,000 channels"):
            call(given)
