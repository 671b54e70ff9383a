"""What the four estimators do by default, to each kind of signal that once harmed them."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.special import expit
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import sklearn_wavethresh as wt

from ..common import (
    FOUR,
    changed,
    ignoring_doubts,
    left,
    mse,
    noisy,
    over,
    run,
    white,
    with_warnings,
)

TIME = np.arange(1024)
WAVE = np.sin(TIME / 50)


def rng(seed=0):
    return np.random.default_rng(seed)


def lines():
    heights = np.zeros(400)
    heights[rng(1).choice(400, 30, replace=False)] = rng(2).lognormal(4, 1, 30)
    return heights


def kettle_and_heater():
    return 150.0 * (TIME % 230 < 90) + 170 * np.isin(TIME, [120, 335, 640, 880])


SIGNALS = {
    "a pulse train": 200.0 * (TIME % 4 == 0),
    "a fast sweep": 100 * np.sin(2.8 * np.arange(2048) ** 2 / 4096),
    "a sweep that fills two levels": 35 * np.sin(np.linspace(0.05, 2.4, 596).cumsum()),
    "a keyed carrier": 80 * np.sin((0.9 * (1 + rng().integers(0, 2, 100).repeat(11))).cumsum()),
    "a fast keyed carrier": 200 * np.sin((1.3 * (1 + (white(26) > 0).repeat(11))).cumsum()),
    "a line spectrum": lines(),
    "pulses in a switching signal": kettle_and_heater(),
    "serial bits": 50.0 * rng().integers(0, 2, 256).repeat(4),
    "a random walk": 10 * white(1024, seed=5).cumsum(),
    "an amplification curve": 300 * expit((np.arange(40) - 25) / 1.6),
    "a real first sample": 500 * (np.exp(-np.arange(40) / 9) - np.exp(-2.0 * np.arange(40))),
    "four years of months": np.resize(20 * white(12, seed=3), 48),
}


@over(FOUR)
@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("degrees", [3, 1000])
@pytest.mark.parametrize("n_rows", [1, 12])
def test_no_harm(estimator, name, degrees, n_rows):
    X = SIGNALS[name] + rng().standard_t(degrees, (n_rows, len(SIGNALS[name])))
    assert left(with_warnings(run, estimator, X)[0], X, SIGNALS[name]) < 1.25


@over(FOUR)
def test_each_level_is_cross_validated(estimator):
    fitted = clone(estimator).fit(noisy("bumps", 1024, 30, "t")[0])
    assert list(fitted.levels_) == list(range(3, 10))
    assert len(set(fitted.cv_thresholds_)) > 2


def test_visushrink_keeps_the_universal_threshold_unless_a_lower_one_is_clearly_better():
    smooth, rough = (
        wt.VisuShrinkThresholder().fit(X)
        for X in (white(30, 1024), noisy("bumps", 1024, 30)[0])
    )
    universal = np.sqrt(2 * np.log(1024))
    assert_allclose(smooth.thresholds_ / smooth.sigma_, universal)
    is_lower = rough.thresholds_ < 0.999 * universal * rough.sigma_
    assert is_lower.any()
    assert (rough.thresholds_ <= rough.cv_thresholds_)[is_lower].all()


def test_ebayes_takes_the_weights_whose_thresholds_were_cross_validated():
    X = noisy("doppler", 1024, 30, "t")[0]
    fitted = wt.EBayesThresholder().fit(X)
    assert fitted.sigma_ == fitted.noise_scale_
    assert_allclose(fitted.thresholds_, wt.NasonThresholder().fit(X).thresholds_)
    order = np.argsort(fitted.thresholds_)
    assert (np.diff(fitted.weights_[order]) <= 0).all()


@pytest.mark.parametrize("kind", [wt.VisuShrinkThresholder, wt.EBayesThresholder])
@pytest.mark.parametrize("sigma", ["mad", "level", 0.1])
def test_another_sigma_gives_the_published_thresholds(kind, sigma):
    X = noisy("doppler", 1024, 1, "t")[0]
    guarded, plain = (kind(sigma=sigma, j0=6, safeguard=on).fit(X) for on in (True, False))
    assert_allclose(guarded.thresholds_, plain.thresholds_, rtol=1e-6)
    assert not hasattr(guarded, "cv_thresholds_")


@over(FOUR)
@pytest.mark.parametrize("shape", [(200, 1024), (700, 512), (300, 40)])
def test_the_order_of_the_rows_changes_nothing(estimator, shape):
    X = WAVE[: shape[1]] + white(*shape) * rng().choice([0.1, 0.3], (shape[0], 1))
    X[: shape[0] // 4, 20] += 6
    order = rng().permutation(len(X))
    result = run(estimator, X)
    assert_allclose(run(estimator, X[order]), result[order], atol=1e-9)
    assert result[: shape[0] // 4, 20].mean() - result[shape[0] // 4 :, 20].mean() > 5


@over(FOUR)
def test_rows_of_any_gain_are_pooled_and_a_fit_follows_it(estimator):
    X, gains = WAVE + 0.1 * white(40, 1024), np.geomspace(1, 1000, 40)[:, None]
    assert_allclose(run(estimator, X * gains) / gains, run(estimator, X), atol=1e-6)
    louder = WAVE + 0.3 * white(5, 1024, seed=1)
    assert left(clone(estimator).fit(X).transform(louder), louder, WAVE) < 0.1


@over(FOUR)
def test_spikes_codes_and_fill_values_go(estimator):
    X = WAVE + 0.1 * white(4, 1024)
    X[0, [40, 120, 710]] += [5, -4, 3]
    X[1, ::37], X[2, 500], X[3, 0] = -9999, 9.97e36, -300
    fitted = clone(estimator).fit(X)
    assert np.abs(fitted.transform(X) - WAVE).max() < 0.3
    assert fitted.explain(X).outliers[np.abs(X - WAVE) > 1].all()


@over(FOUR)
def test_a_steep_trend_does_not_bend_at_the_ends(estimator):
    truth = 3.0 * np.arange(512)
    assert mse(run(estimator, truth + white(200, 512))[:, [0, -1]], truth[[0, -1]]) < 0.6


@over(FOUR)
def test_the_result_stays_within_the_range_of_its_row(estimator):
    counts = rng().poisson(0.2 + 30 * (TIME % 200 < 4), (6, 1024))
    assert run(estimator, counts).min() >= 0


@over(FOUR)
@pytest.mark.parametrize(
    "sigmas", [np.where(TIME < 150, 0.2, 1), np.sqrt(1.01 + WAVE)], ids=["a lull", "counts"]
)
def test_white_noise_whose_size_varies_is_removed(estimator, sigmas):
    X = 10 * WAVE + sigmas * white(8, 1024)
    assert left(run(estimator, X), X, 10 * WAVE) < 0.2


@over(FOUR)
def test_short_cases_do_not_stop_long_ones_from_being_denoised(estimator):
    cases = [WAVE[:n] + 0.1 * white(n, seed=k) for k, n in enumerate([400, 400, 30, 30])]
    result = wt.ChannelwiseThresholder(estimator).fit_transform(cases)
    assert left(result[0], cases[0], WAVE[:400]) < 0.2


@over(FOUR)
def test_a_few_photons_are_smoothed(estimator):
    rate = 0.3 * (1.1 + WAVE)
    X = rng().poisson(rate, (10, 1024))
    assert left(run(estimator, X), X, rate) < 0.1


@over(FOUR)
@pytest.mark.parametrize("seed", range(5))
def test_short_windows_of_prices_are_not_made_worse(estimator, seed):
    value = 100 + white(400, seed=seed).cumsum()
    X, truth = (sliding_window_view(v, 11) for v in (value + 0.3 * white(400, seed=9), value))
    assert left(with_warnings(run, estimator, X)[0], X, truth) < 1.1


@over(FOUR)
@pytest.mark.parametrize("n_times", [30, 48, 80])
def test_short_rows_with_seasons_of_their_own_are_not_harmed(estimator, n_times):
    truth = np.tile(white(60, 12, seed=1), 7)[:, :n_times]
    X = truth + 0.1 * white(60, n_times)
    assert left(run(estimator, X), X, truth) < 1.25


@over(FOUR)
def test_a_signal_with_no_noise_has_thresholds_of_zero_and_is_unchanged(estimator):
    X = np.array([0.3 + (TIME > 400), 7.7 + 0.1 * TIME, np.full(1024, 0.1)])
    fitted = clone(estimator).fit(X)
    assert_array_equal(fitted.thresholds_, 0)
    assert_array_equal(fitted.transform(X), X)


@over(FOUR[:2])
def test_masking_does_not_make_the_noise_look_smaller(estimator):
    X = noisy("bumps", 1024, 12, "t")[0]
    masked, fitted = X.copy(), clone(estimator).fit(X)
    masked[:, 3:-1:7] = (X[:, 2:-2:7] + X[:, 4::7]) / 2
    assert_allclose(
        fitted.explain(masked).noise_scale, fitted.explain(X).noise_scale, rtol=0.25
    )


@over(FOUR)
@pytest.mark.parametrize("per_signal", [False, True])
def test_fit_denoises_nothing(estimator, per_signal, monkeypatch):
    monkeypatch.delattr("sklearn_wavethresh._safeguard.method.CycleSpinning")
    fitted = changed(estimator, per_signal=per_signal).fit(X := noisy()[0])
    with pytest.raises(NameError):
        fitted.transform(X)


@over(FOUR)
def test_a_search_gives_each_warning_once(estimator):
    X = WAVE + lfilter(np.ones(3), 30, white(20, 1024))
    search = GridSearchCV(estimator, {"wavelet": ["haar", "db2", "sym4"]})
    for _ in range(2):
        texts = with_warnings(search.fit, X)[1]
        assert sorted("vary together" in text for text in texts) == [False, True]
    assert_array_equal(search.best_estimator_.doubtful_rows_, range(20))


@ignoring_doubts
@over(FOUR)
@pytest.mark.parametrize("per_signal", [False, True])
def test_fit_transform_is_fit_and_then_transform(estimator, per_signal):
    X = noisy("blocks", 300, 12, "t")[0]
    X[0, 50:60] = np.nan
    one, two = (
        changed(estimator, per_signal=per_signal, nan_policy="interpolate") for _ in "ab"
    )
    assert_array_equal(one.fit_transform(X), two.fit(X).transform(X))
    assert_array_equal(one.thresholds_, two.thresholds_)
