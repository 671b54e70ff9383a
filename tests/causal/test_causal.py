"""CausalThresholder never looks ahead, and its stream gives what `transform` gives."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import check_estimator

import sklearn_wavethresh as wt
from sklearn_wavethresh import CausalThresholder, RobustThresholder, denoise
from sklearn_wavethresh.model_selection import SelfSplit

from ..common import ignoring_doubts, left, mse, white, with_warnings

N = 330
CLEAN = 8 * np.sin(np.arange(N) / 40)
FILTERED = signal.lfilter(*signal.butter(3, 0.3), white(N, seed=1)) / 0.55
X = CLEAN + np.array([white(N), FILTERED])
X[0, [50, 51, 200]] = np.nan
WRAPPED = st.sampled_from(
    [None, RobustThresholder(strength=3, derivative=1), wt.LDBlockThresholder(j0=3)]
)
DELAYS = st.sampled_from([0, 3, 12, 40, 400])


def through(stream, blocks):
    return np.concatenate([*map(stream.push, blocks), stream.flush()], axis=-1)


@settings(max_examples=5, phases=[Phase.generate])
@given(WRAPPED, DELAYS, st.integers(0, N - 1))
def test_no_value_depends_on_a_later_sample(estimator, delay, t):
    denoiser, changed = CausalThresholder(estimator, delay=delay), X.copy()
    changed[:, t + delay + 1 :] = 50 * white(2, N, seed=2)[:, t + delay + 1 :]
    before, after = (with_warnings(denoiser.fit_transform, rows)[0] for rows in (X, changed))
    assert_array_equal(before[:, : t + 1], after[:, : t + 1])


@ignoring_doubts
@settings(max_examples=5, phases=[Phase.generate])
@given(WRAPPED, DELAYS, st.lists(st.integers(0, N), max_size=8))
def test_any_cuts_and_a_pickle_give_what_transform_gives(estimator, delay, cuts):
    denoiser = CausalThresholder(estimator, delay=delay)
    stream, other, values, count = denoiser.stream(), denoiser.stream(), [], 0
    for block in np.split(X, sorted(cuts), axis=1):
        values.append(stream.push(block))
        count += block.shape[1]
        assert sum(part.shape[1] for part in values) == max(count - delay, 0)
        other.push(block[0, :5])
        stream = pickle.loads(pickle.dumps(stream))
    expected = with_warnings(denoiser.fit_transform, X)[0]
    assert_allclose(np.hstack([*values, stream.flush()]), expected, rtol=0, atol=1e-5)
    assert np.isfinite(expected).all()


def test_single_numbers_and_going_on_after_a_flush():
    denoiser, x = CausalThresholder(delay=2), X[1, :30]
    stream = denoiser.stream()
    assert_allclose(through(stream, x), denoiser.fit_transform([x])[0], atol=1e-9)
    assert len(through(stream, x[:5])) == 5
    assert len(stream.flush()) == 0


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (np.inf, "infinity"),
        ("7", "text"),
        (np.ones((2, 3)), "1 channel"),
        (np.ones((1, 1, 2)), "shape"),
        (1j, "Complex"),
    ],
)
def test_a_bad_push_leaves_the_stream_as_it_was(bad, cause):
    stream, twin = (CausalThresholder(delay=20).stream() for _ in range(2))
    assert_array_equal(stream.push(X[1, :40]), twin.push(X[1, :40]))
    with pytest.raises(ValueError, match=cause):
        stream.push(bad)
    assert_array_equal(through(stream, [X[1, 40:60]]), through(twin, [X[1, 40:60]]))


@pytest.mark.parametrize(
    ("estimator", "name"),
    [
        (RobustThresholder(times=np.arange(N)), "times"),
        (RobustThresholder(hum=0.1), "hum"),
        (RobustThresholder(structure="repeats"), "structure"),
        (wt.NasonThresholder(boundary="periodic"), "boundary"),
        (wt.LowRankThresholder(), "LowRank"),
        (FrozenEstimator(wt.VisuShrinkThresholder().fit(white(1, N))), "Frozen"),
        (RobustThresholder(strength=-1), "strength"),
    ],
)
def test_what_cannot_work_live_is_refused_by_name(estimator, name):
    with pytest.raises(ValueError, match=name):
        CausalThresholder(estimator).stream()


@pytest.mark.parametrize(("delay", "most"), [(0, 0.45), (8, 0.2), (32, 0.15)])
def test_most_noise_goes_as_its_level_changes(delay, most):
    clean = 8 * np.sin(np.arange(900) / 70)
    x = clean + white(900) * np.repeat([0.3, 2, 0.5], 300)
    result = denoise(x, CausalThresholder(delay=delay))
    assert left(result[:40], x[:40], clean[:40]) < 1
    for part in (slice(100, 300), slice(400, 600), slice(700, 900)):
        assert left(result[part], x[part], clean[part]) < most


@pytest.mark.parametrize("height", [10, 1000])
def test_a_step_is_followed_and_a_spike_is_not(height):
    time, noise = np.arange(60), white(6, 60)
    steps, spikes = (
        CausalThresholder().fit_transform(noise + height * e) for e in (time >= 50, time == 50)
    )
    assert np.abs(steps[:, 52:] - height).max() < 3.5
    assert np.abs(spikes[:, 51:]).max() < 3.5


def test_the_newest_slope_of_a_fall_that_has_just_begun():
    X = -2.3 * (np.arange(80) - 59).clip(0) + 2 * white(8, 80)
    slopes = CausalThresholder(RobustThresholder(derivative=1)).fit_transform(X)
    assert mse(slopes[:, 69:], -2.3) < 0.55**2


def test_a_spike_is_not_followed_at_all_where_spikes_are_known():
    x = white(90) + 12 * np.isin(np.arange(90), [52, 89])
    assert abs(denoise(x, CausalThresholder())[-1]) < 2


@pytest.mark.parametrize(
    "setting", [{"strength": 10}, {"noise": 1.0}, {"max_spike_width": 0}], ids=str
)
def test_the_wrapped_settings_matter(setting):
    x = X[1:, :80] + 20 * (np.arange(80) == 40)
    plain, other = (
        CausalThresholder(RobustThresholder(**s), delay=20).fit_transform(x)
        for s in ({}, setting)
    )
    assert mse(plain, other) > 1e-3


def test_the_default_estimators_settings_can_be_searched():
    grid = {"estimator__strength": [1, 1e4]}
    search = GridSearchCV(CausalThresholder(delay=40), grid, cv=SelfSplit()).fit(X[:1])
    assert search.best_params_ == {"estimator__strength": 1}


def test_any_transformer_can_be_wrapped_and_the_container_is_kept():
    mean = FunctionTransformer(lambda X: X * 0 + X[:, -8:].mean(axis=1, keepdims=True))
    series = pd.Series(X[1, :40], name="v")
    result = denoise(series, CausalThresholder(mean))
    pd.testing.assert_series_equal(result[7:], series.rolling(8).mean()[7:])


def test_gaps_can_stay():
    denoiser = CausalThresholder(RobustThresholder(nan_policy="propagate"), delay=40)
    assert_array_equal(np.isnan(denoiser.fit_transform(X)), np.isnan(X))


def test_a_stream_warns_once():
    x = signal.lfilter(*signal.butter(3, 0.3), white(1500))
    stream = CausalThresholder(wt.LDBlockThresholder(), delay=16).stream()
    _, messages = with_warnings(through, stream, x.reshape(-1, 50))
    assert len(messages) == 1
    assert "coloured" in messages[0]


def test_a_streams_memory_is_flat():
    stream, sizes = CausalThresholder(wt.VisuShrinkThresholder(), delay=32).stream(), []
    for block in white(5, 3000):
        stream.push(block)
        sizes.append(len(pickle.dumps(stream)))
    assert max(sizes) < 1.05 * sizes[0]


@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks():
    results = check_estimator(CausalThresholder(delay=9), on_fail=None)
    assert [r["check_name"] for r in results if r["status"] == "failed"] == []


def test_a_stored_stream_may_hold_the_code_of_a_warning_that_is_gone(monkeypatch):
    stream, twin = (CausalThresholder(delay=4).stream() for _ in range(2))
    assert_array_equal(stream.push(X[1, :40]), twin.push(X[1, :40]))
    stream._state.doubts[0, 17] = 100
    monkeypatch.setattr("sklearn_wavethresh._estimators.core.stream.FORMAT", 5)
    stream = pickle.loads(pickle.dumps(stream))
    assert_array_equal(stream.push(X[1, 40:60]), twin.push(X[1, 40:60]))
