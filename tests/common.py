"""The estimators that the suites run over, and data for them."""

import warnings

import numpy as np
import pytest
from sklearn.base import clone

import sklearn_wavethresh as wt
from sklearn_wavethresh._batch.pool import Pool
from sklearn_wavethresh._batch.protocol import MAX_POOLED_BYTES
from sklearn_wavethresh._denoise import METHODS
from sklearn_wavethresh.datasets import make_noisy_signals

DEFAULTS = [cls() for cls in METHODS.values()]
VARIANTS = [
    wt.LDBlockThresholder(per_signal=True),
    wt.LDBlockThresholder("db2", scope="global", block_size=3, n_shifts=3),
    wt.LDBlockThresholder(n_shifts="all"),
    wt.LDBlockThresholder(scope="block", boundary="periodic"),
    wt.NasonThresholder(rule="soft", scope="level", per_signal=True),
    wt.VisuShrinkThresholder(sigma="cv"),
    wt.VisuShrinkThresholder(rule="soft", sigma="level", per_signal=True),
    wt.EBayesThresholder(prior="cauchy", sigma="level", per_signal=True),
    wt.EBayesThresholder(rule="mean", sigma="cv"),
    wt.SureShrinkThresholder(hybrid=False, per_signal=True),
    wt.CMWSThresholder("4.1", per_signal=True, n_shifts=2),
    wt.UnbalancedHaarThresholder(per_signal=True, n_shifts=2),
    wt.RobustThresholder(noise="coloured", center="bulk", boundary="periodic"),
    wt.RobustThresholder(max_spike_width=3),
    wt.FDRThresholder(q=0.2, rule="soft", sigma="level", per_signal=True),
]
FOUR = [METHODS[name]() for name in ("ldblock", "nason", "visushrink", "ebayes")]
ALL = DEFAULTS + VARIANTS
POOLING = [estimator for estimator in DEFAULTS if hasattr(estimator, "per_signal")]
WITH_LEVELS = [estimator for estimator in DEFAULTS if hasattr(estimator, "j0")]


def over(estimators):
    """Parametrize a test over estimators. They are shared, so tests fit clones."""
    return pytest.mark.parametrize(
        "estimator", estimators, ids=lambda estimator: "".join(repr(estimator).split())
    )


# For tests of something else, on input that is rightly doubted.
ignoring_doubts = pytest.mark.filterwarnings("ignore::sklearn_wavethresh.DenoisingWarning")


def with_warnings(function, *arguments, **settings):
    """The result, and the text of each warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return function(*arguments, **settings), [str(w.message) for w in caught]


def bump(time, centre, width):
    return np.exp(-0.5 * ((time - centre) / width) ** 2)


def white(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def changed(estimator, **params):
    return clone(estimator).set_params(**params)


def as_published(estimator):
    return changed(estimator, safeguard=False) if hasattr(estimator, "safeguard") else estimator


def run(estimator, X, **params):
    return changed(estimator, **params).fit_transform(X)


def noisy(name="heavisine", n_times=300, n_signals=4, noise="normal", snr=5, seed=0):
    return make_noisy_signals(
        name, n_times, n_signals=n_signals, noise=noise, snr=snr, random_state=seed
    )


def mse(estimate, clean):
    return np.mean(np.abs(estimate - clean) ** 2)


def left(estimate, x, clean):
    """The MSE after denoising over the MSE before."""
    return mse(estimate, clean) / mse(x, clean)


def assert_same(actual, desired, estimator):
    """Equal but for rounding error, on data whose noise scale is about 1."""
    works_in_float32 = isinstance(estimator, wt.RobustThresholder | wt.LowRankThresholder)
    np.testing.assert_allclose(actual, desired, rtol=0, atol=2e-3 if works_in_float32 else 1e-6)


def limit_pooled_bytes(monkeypatch, budget):
    """Scale every method's budget for pooled statistics, so that the usual one is `budget`."""

    def smaller_pool(summarise, max_bytes, n_rows):
        return Pool(summarise, max_bytes * budget // MAX_POOLED_BYTES, n_rows)

    monkeypatch.setattr("sklearn_wavethresh._batch.runner.Pool", smaller_pool)
