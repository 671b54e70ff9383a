"""No method makes a strong signal worse, beyond the limits that the docs state."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sklearn_wavethresh as wt
from sklearn_wavethresh._numerics.despiking import find_spikes
from sklearn_wavethresh.datasets import make_signal

from ..common import DEFAULTS, left, mse, noisy, over, run, with_warnings

TIME = np.arange(1024)
SHAPES = {
    "step": 1.0 * (TIME > 400),
    "lines": sum(h / (1 + ((TIME - c) / w) ** 2) for h, c, w in [(6, 200, 2), (9, 700.5, 4)]),
    **{name: make_signal(name) for name in ("blocks", "heavisine", "doppler")},
}
GUARDED = [
    *(wt.LDBlockThresholder(scope=scope) for scope in ("level", "global", "block")),
    wt.LDBlockThresholder("haar", n_shifts=4, j0=3),
    *(
        wt.NasonThresholder(scope=s, rule=r)
        for s in ("level", "global")
        for r in ("hard", "soft")
    ),
    *(wt.VisuShrinkThresholder(sigma="cv", rule=rule) for rule in ("hard", "soft")),
    *(wt.EBayesThresholder(sigma="cv", rule=rule) for rule in ("median", "mean", "soft")),
]
over_cases = given(
    st.sampled_from(list(SHAPES)), st.floats(np.log(5), np.log(3000)), st.sampled_from([3, 1e9])
)


def strong(shape, log_strength, degrees):
    clean = SHAPES[shape] / SHAPES[shape].std() * np.exp(log_strength)
    noise = np.random.default_rng(0).standard_t(degrees, (4, 1024))
    return clean + noise * np.sqrt(1 - 2 / degrees), clean


@over(GUARDED)
@pytest.mark.parametrize("per_signal", [False, True])
@settings(max_examples=12)
@over_cases
def test_no_harm_at_any_strength(estimator, per_signal, shape, log_strength, degrees):
    X, clean = strong(shape, log_strength, degrees)
    # Haar can remove nothing from a strong smooth signal, and so may lose by a hair.
    most = 1.02 if estimator.wavelet == "haar" else 1
    assert left(run(estimator, X, per_signal=per_signal), X, clean) < most


@over(DEFAULTS)
@over_cases
def test_every_default_holds_as_far_as_the_docs_say(estimator, shape, log_strength, degrees):
    if isinstance(estimator, wt.UnbalancedHaarThresholder) and shape not in ("step", "blocks"):
        log_strength = np.log(5)
    X, clean = strong(shape, log_strength, degrees)
    assert left(run(estimator, X), X, clean) < 1


@over([e for e in DEFAULTS if e.get_params().get("sigma") == "mad"])
def test_a_known_sigma_saves_a_dense_chirp_from_the_published_rules(estimator):
    clean = 400 * np.sin(2 * np.pi * 0.15 * TIME**2 / 1024)
    X = clean + np.random.default_rng(0).normal(size=(4, 1024))
    harmed, warnings = with_warnings(run, estimator, X)
    assert left(harmed, X, clean) > 10
    assert bool(warnings) == hasattr(estimator, "safeguard")
    assert left(run(estimator, X, sigma=1.0), X, clean) < 2


@over(GUARDED[:1] + GUARDED[6:7])
def test_the_published_method_does_harm(estimator):
    X, clean = strong("blocks", np.log(300), 1e9)
    assert left(run(estimator, X, safeguard=False), X, clean) > 10


@over(GUARDED)
def test_thresholds_only_fall_and_spikes_still_go(estimator):
    X, clean = strong("heavisine", np.log(5), 1e9)
    X[:, [100, 501, 802]] += [40, -60, 25]
    guarded, plain = (wt.denoise(X, estimator, axis=1, safeguard=on) for on in (True, False))
    assert mse(guarded, clean) < 1.1 * mse(plain, clean)
    assert np.abs(guarded - clean).max() < 10


def test_new_rows_of_a_pooled_fit_are_safe_too():
    X, clean = strong("lines", np.log(300), 1e9)
    fitted = wt.LDBlockThresholder().fit(X[:2])
    assert left(fitted.transform(X[2:]), X[2:], clean) < 0.5


@pytest.mark.parametrize("noise", ["t", "lognormal", "normal"])
def test_weak_signals_lose_nothing(noise):
    ratios = []
    for name in ("blip", "blocks", "bumps", "doppler", "spikes", "wave"):
        X, clean = noisy(name, 1024, 20, noise)
        on, off = (wt.denoise(X, "ldblock", axis=1, safeguard=g) for g in (True, False))
        ratios.append(mse(on, clean) / mse(off, clean))
    assert np.mean(np.log(ratios)) < 0


def test_the_despiker_tells_outliers_from_peaks():
    x = 100 * 0.5 ** ((TIME - 300.0) ** 2) + 500 * (TIME > 600) * (TIME < 900)
    spikes = np.zeros(1024)
    spikes[[0, 50, 120, 121, 700]] = [9, -30, 25, 8, 1000]
    assert_allclose(find_spikes((x + spikes)[None], np.ones(1))[0], spikes, atol=1e-6)
