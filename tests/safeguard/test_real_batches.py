"""The paper's four estimators on spoiled, long, short, filtered and unfamiliar rows."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.base import clone
from sklearn.linear_model import LinearRegression, RidgeCV
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline

import sklearn_wavethresh as wt
from sklearn_wavethresh._batch.protocol import Method
from sklearn_wavethresh.datasets import NOISES, SIGNALS
from sklearn_wavethresh.plot import CoefficientDisplay, CrossValidationDisplay

from ..common import (
    WITH_LEVELS,
    as_published,
    bump,
    ignoring_doubts,
    left,
    limit_pooled_bytes,
    mse,
    noisy,
    over,
    run,
    white,
    with_warnings,
)
from ..store_pickles import FOLDER

CROSS_VALIDATED = [wt.LDBlockThresholder(), wt.NasonThresholder()]
FOUR = [*CROSS_VALIDATED, wt.VisuShrinkThresholder(), wt.EBayesThresholder()]
VARIANTS = [
    *FOUR,
    *(wt.LDBlockThresholder(scope=scope) for scope in ("global", "block")),
    wt.NasonThresholder(rule="soft"),
    wt.NasonThresholder(scope="level"),
    wt.VisuShrinkThresholder(sigma="cv", rule="soft"),
    wt.EBayesThresholder(sigma="cv"),
]
TIME = np.arange(1024)
SPOILERS = {
    "a code": lambda rows: np.where(TIME == 300, -999, rows),
    "a burst": lambda rows: rows + 30 * (np.abs(TIME - 300) < 3),
    "another unit": lambda rows: 1000 * rows,
    "no gain": lambda rows: rows / 1000,
    "a tone": lambda rows: rows + np.sin(0.9 * TIME),
}


def low_pass(*shape, cutoff=0.5):
    noise = signal.lfilter(*signal.butter(4, cutoff), white(*shape))
    return noise / noise.std()


@over(VARIANTS)
@pytest.mark.parametrize("is_chunked", [False, True])
def test_spoiled_rows_leave_the_others_alone(estimator, is_chunked, monkeypatch):
    X, clean = noisy("bumps", 1024, 40)
    if is_chunked:
        monkeypatch.setattr(Method, "samples_per_chunk", 2048)
        limit_pooled_bytes(monkeypatch, 2**19)
    expected = mse(run(estimator, X)[2:], clean[2:])
    for name, spoil in SPOILERS.items():
        result = with_warnings(run, estimator, np.vstack([spoil(X[:2]), X[2:]]))[0]
        assert mse(result[2:], clean[2:]) < (1.2 if name == "a tone" else 1.1) * expected, name


@over(CROSS_VALIDATED)
@ignoring_doubts
def test_a_code_does_not_flatten_its_own_row(estimator):
    X, clean = noisy("bumps", 1024, 1, snr=100)
    result = run(estimator, SPOILERS["a code"](X))
    assert mse(result, clean) < 1.2 * mse(run(estimator, X), clean)


@over(CROSS_VALIDATED)
def test_narrow_peaks_that_every_row_has_are_no_outliers(estimator):
    X, clean = noisy("bumps", 256, 60, "t", 20)
    assert left(run(estimator, X), X, clean) < 1


@over(CROSS_VALIDATED)
def test_sharper_new_rows_get_their_own_thresholds(estimator):
    (seen, smooth), (X, clean) = (
        noisy(name, 1024, 30, "t", 50) for name in ("heavisine", "bumps")
    )
    X, clean = (a * smooth.std() / clean.std() for a in (X, clean))
    assert left(clone(estimator).fit(seen).transform(X), X, clean) < 1


@over(WITH_LEVELS)
def test_the_published_depth_is_the_papers_up_to_2048_samples_and_deeper_beyond(estimator):
    estimator = as_published(estimator)
    X = noisy("heavisine", 2048, 1)[0]
    assert_array_equal(run(estimator, X), run(estimator, X, j0=None))
    X, clean = noisy("heavisine", 2**15, 1)
    assert mse(run(estimator, X), clean) < 0.25 * mse(run(estimator, X, j0=None), clean)


@over(FOUR)
@pytest.mark.parametrize("strength", [0.5, 2, 10])
def test_added_levels_that_are_full_of_signal_cost_little(estimator, strength):
    time = np.arange(2**13)
    clean = strength * (np.sin(time / 40) + np.sin(time / 13))
    X = clean + white(1, len(time))
    assert mse(run(estimator, X), clean) < 1.2 * mse(run(estimator, X, j0=None), clean)


def test_an_old_pickle_keeps_the_papers_depth():
    record = pickle.loads((FOLDER / "0.3.0" / "02_LDBlockThresholder.pkl").read_bytes())
    fitted = record["estimator"].fit(noisy(n_times=2**13)[0])
    assert (fitted.j0, fitted.noise, len(fitted.levels_)) == (None, "white", 4)


@over(FOUR)
def test_filtered_noise_gets_a_warning_whose_remedy_works(estimator):
    clean = noisy("heavisine", 1024, 6)[1]
    X = clean + 0.3 * clean.std() * low_pass(6, 1024)
    with pytest.warns(wt.DenoisingWarning, match="noise='coloured'.*sigma='level'"):
        assert left(run(estimator, X), X, clean) > 0.6
    remedy = {"noise": "coloured"} if hasattr(estimator, "noise") else {"sigma": "level"}
    assert left(run(estimator, X, **remedy), X, clean) < 0.3


@over([*CROSS_VALIDATED, *VARIANTS[4:8]])
@pytest.mark.parametrize("per_signal", [False, True])
def test_coloured_costs_nothing_under_white_noise_and_pays_under_a_narrow_filter(
    estimator, per_signal
):
    X, clean = noisy("doppler", 1500, 6, "t")
    plain, told = (
        run(estimator, X, noise=n, per_signal=per_signal) for n in ("white", "coloured")
    )
    assert mse(told, clean) < 1.05 * mse(plain, clean)
    X = clean + 0.3 * clean.std() * low_pass(6, 1500, cutoff=0.25)
    assert left(run(estimator, X, noise="coloured", per_signal=per_signal), X, clean) < 0.6


def test_coloured_keeps_a_brief_event_and_can_be_plotted():
    clean = 40 * bump(TIME, 500, 2) * np.sin(1.2 * TIME)
    X = clean + low_pass(4, 1024)
    fitted = wt.LDBlockThresholder(noise="coloured").fit(X)
    assert left(fitted.transform(X), X, clean) < 0.4
    assert len(CrossValidationDisplay.from_estimator(fitted, X).axes_.ravel()) == 6
    assert len(CoefficientDisplay.from_estimator(fitted, X).axes_) == len(fitted.levels_)


def test_independent_noise_and_clean_signals_are_seldom_called_coloured():
    warned = [
        "coloured"
        in "".join(
            with_warnings(wt.denoise, noisy(name, n, 1, noise, snr, n)[0][0], "visushrink")[1]
        )
        for name in SIGNALS
        for noise in NOISES[:3]
        for n in (128, 500, 2048)
        for snr in (5, 400, 1e20)
    ]
    assert np.mean(warned) <= 0.03


@over(FOUR)
@pytest.mark.parametrize("n_times", [8, 13, 23, 40])
def test_short_rows_are_not_harmed(estimator, n_times):
    t = np.linspace(0, 1, n_times)
    for shape in (2 * np.sin(4 * t) + 5 * t, 5.0 * (t > 0.4), 5 * bump(t, 0.4, 0.05)):
        for sigma in (0.02, 0.3):
            X = shape + sigma * white(200, n_times)
            assert left(with_warnings(run, estimator, X)[0], X, shape) < 1.1
    X = white(200, n_times)
    assert left(with_warnings(run, estimator, X)[0], X, 0) < 0.6


@over(FOUR)
def test_one_short_row_is_returned_with_a_warning(estimator):
    X = white(1, 16)
    with pytest.warns(wt.DenoisingWarning, match="too short.*Pool more rows"):
        assert_allclose(run(estimator, X), X, atol=1e-9)


@over(FOUR)
def test_ridge_is_safe_after_thresholding_where_least_squares_is_not(estimator):
    rng = np.random.default_rng(0)
    amounts = rng.uniform(1, 9, (150, 6))
    X = amounts @ bump(TIME[:100], np.linspace(10, 90, 6)[:, None], 9) + 0.3 * white(150, 100)
    y = amounts[:, 2]

    def error(*steps):
        return mse(with_warnings(cross_val_predict, make_pipeline(*steps), X, y)[0], y)

    ridge = RidgeCV(np.geomspace(1e-3, 1e3, 13))
    assert error(estimator, ridge) < 1.25 * error(ridge)
    assert error(estimator, ridge) < error(estimator, LinearRegression())
