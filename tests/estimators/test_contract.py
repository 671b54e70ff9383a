"""What every estimator promises, on signals long enough to be denoised."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from sklearn_wavethresh import EBayesThresholder, UnbalancedHaarThresholder

from ..common import (
    ALL,
    DEFAULTS,
    POOLING,
    WITH_LEVELS,
    as_published,
    changed,
    mse,
    noisy,
    over,
    run,
)


@over(ALL)
@pytest.mark.parametrize("n_times", [512, 1001])
def test_most_of_the_noise_goes(estimator, n_times):
    X, clean = noisy(n_times=n_times)
    assert mse(run(estimator, X), clean) < 0.3 * mse(X, clean)


@over(ALL)
def test_fit_transform_refit_and_pickle_agree(estimator):
    X, _ = noisy(noise="t")
    expected = run(estimator, X)
    refitted = clone(estimator).fit(noisy("bumps", 100)[0]).fit(X)
    assert_array_equal(refitted.transform(X), expected)
    assert_array_equal(pickle.loads(pickle.dumps(refitted)).transform(X), expected)


@over(ALL)
def test_fitted_state_is_plain_and_transform_leaves_it_alone(estimator):
    fitted = clone(estimator).fit(noisy()[0])
    for name, value in vars(fitted).items():
        if name.endswith("_"):
            assert isinstance(value, np.ndarray | int | float), name
    before = pickle.dumps(fitted)
    fitted.transform(noisy(seed=1)[0])
    assert pickle.dumps(fitted) == before


@over(ALL)
def test_float32_stays_float32(estimator):
    X = noisy()[0].astype(np.float32)
    result = run(estimator, X)
    assert result.dtype == np.float32
    assert_allclose(result, run(estimator, X.astype(float)), atol=1e-5)


@over(DEFAULTS)
@pytest.mark.parametrize("n_times", [256, 777])
def test_a_trend_leaves_no_artefact_at_the_ends(estimator, n_times):
    trend = np.linspace(0, 20, n_times)
    X = trend + np.random.default_rng(0).normal(size=(20, n_times))
    errors = np.sqrt(((run(estimator, X) - trend) ** 2).mean(axis=0))
    # The ends are 20 sigma apart, so any wrapping round would show.
    assert errors[[0, 1, 2, -3, -2, -1]].max() < max(0.6, 2 * errors.mean())


@over(DEFAULTS)
def test_one_estimator_serves_several_threads(estimator):
    fitted = clone(estimator).fit(noisy()[0])
    batches = [noisy(seed=seed)[0] for seed in range(12)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(fitted.transform, batches))
    assert_array_equal(results, [fitted.transform(X) for X in batches])


@over(DEFAULTS)
def test_transform_needs_a_fit_of_the_same_length(estimator):
    X, _ = noisy()
    with pytest.raises(NotFittedError):
        clone(estimator).transform(X)
    with pytest.raises(ValueError, match=r"299 features.*expecting 300"):
        clone(estimator).fit(X).transform(X[:, 1:])


@over(POOLING)
def test_per_signal_is_a_separate_fit_to_each_row(estimator):
    X = noisy(noise="t")[0] * [[1], [10], [0.1], [3]]
    alone = [clone(estimator).fit(x[None]) for x in X]
    fitted = changed(estimator, per_signal=True).fit(X[:2])
    assert_allclose(fitted.thresholds_, [each.thresholds_ for each in alone[:2]])
    expected = [each.transform(x[None])[0] for each, x in zip(alone, X, strict=True)]
    assert_allclose(fitted.transform(X), expected, atol=1e-9)
    with pytest.raises(ValueError, match="Call fit again"):
        fitted.set_params(per_signal=False).transform(X)


@over(POOLING)
def test_pooling_uses_all_rows_in_any_order(estimator):
    X, _ = noisy("doppler", noise="t")
    thresholds = clone(estimator).fit(X).thresholds_
    assert_allclose(clone(estimator).fit(X[::-1]).thresholds_, thresholds)
    assert not np.allclose(clone(estimator).fit(X[:1]).thresholds_, thresholds)


@over(WITH_LEVELS)
@pytest.mark.parametrize(
    ("j0", "levels"), [(None, [5, 6, 7, 8]), (7, [7, 8]), (-1, [8]), (0, range(9))]
)
def test_levels(estimator, j0, levels):
    fitted = changed(estimator, j0=j0).fit(noisy()[0])
    assert_array_equal(fitted.levels_, levels)
    assert fitted.thresholds_.shape == fitted.levels_.shape
    assert np.isfinite(fitted.thresholds_).all()


@over(WITH_LEVELS)
def test_n_shifts_averages_shifted_estimates(estimator):
    X, _ = noisy("blocks", 256)
    fitted = changed(as_published(estimator), boundary="periodic", n_shifts=3).fit(X)
    spun = fitted.transform(X)
    fitted.set_params(n_shifts=1)
    estimates = [np.roll(fitted.transform(np.roll(X, k, 1)), -k, 1) for k in range(3)]
    assert_allclose(spun, np.mean(estimates, axis=0), atol=1e-9)


@pytest.mark.parametrize("prior", ["laplace", "cauchy"])
@pytest.mark.parametrize("rule", ["median", "mean", "hard", "soft"])
@pytest.mark.parametrize("height", [1e3, 1e9])
def test_ebayes_keeps_huge_coefficients(prior, rule, height):
    X = np.random.default_rng(0).normal(size=(1, 256))
    X[0, 100] = height
    denoised = EBayesThresholder(
        prior=prior, rule=rule, sigma=1, safeguard=False
    ).fit_transform(X)
    assert np.abs(denoised - X).max() < 10


@pytest.mark.parametrize(
    "signal",
    [np.arange(1e5), np.exp(np.linspace(0, 20, 100_000)), 2.0 ** np.arange(-200, 400, 0.25)],
    ids=["monotone", "exponential", "deep tree"],
)
def test_unbalanced_haar_finishes_on_lopsided_trees(signal):
    denoised = UnbalancedHaarThresholder(sigma=0).fit_transform(signal[None])[0]
    assert_allclose(denoised, signal, rtol=0, atol=1e-10 * signal.max())
