"""Error codes, fill values and `max_spike_width`."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_wavethresh import RobustThresholder, denoise

from ..common import left, with_warnings

TIME = np.arange(1024)
SLOW = 5 * np.sin(TIME / 60)
WHITE = np.random.default_rng(1).normal(size=1024)
SPECTRUM = sum(h / (1 + ((TIME - c) / w) ** 2) for h, c, w in [(60, 200, 5), (90, 700, 4)])
PLACES = {
    "spaced": [30, 33, 36],
    "alternate": np.r_[40:70:2],
    "first two": [0, 1],
    "last three": [-3, -2, -1],
    "a run": np.r_[80:90],
    "dense": np.flatnonzero(np.random.default_rng(2).random(200) < 0.35),
    "every other": np.r_[0:200:2],
}


@pytest.mark.parametrize("places", PLACES)
@pytest.mark.parametrize("code", [-127, 85, 65535, 9.97e36])
@pytest.mark.parametrize("step", [1e-9, 0.0625])
def test_error_codes_go_wherever_they_fall(places, code, step):
    x = np.round((20 + 0.05 * WHITE[:200]) / step) * step
    x[PLACES[places]] = code
    denoiser = RobustThresholder()
    assert np.abs(denoiser.fit_transform([x]) - 20).max() < 0.15
    assert denoiser.outliers_[0, PLACES[places]].all()


def test_unequal_glitches_and_dropouts_within_the_signals_range():
    clean = 100 * SLOW
    x = clean + WHITE
    x[[90, 92, 95, 96]] += [900, -2000, 1500, 700]
    x[[280, 470, 471, 472]] = 0
    assert np.abs(denoise(x) - clean).max() < 6


@pytest.mark.parametrize("run", [slice(50, 56), slice(0, 100), slice(20, 700)], ids=str)
@pytest.mark.parametrize(
    "params",
    [{}, {"max_spike_width": 0}, {"max_spike_width": 3}, {"method": "visushrink"}],
    ids=str,
)
def test_a_fill_value_harms_only_itself(run, params):
    x, far = SLOW + WHITE, slice(820, 900)
    x[run] = 9.97e36
    assert left(denoise(x, **params)[far], x[far], SLOW[far]) < (
        1.01 if "method" in params else 0.3
    )


def test_a_long_run_of_fill_values_is_not_replaced_by_invented_data():
    x = SLOW + WHITE
    x[100:300] = -9999
    assert np.abs(denoise(x)[100:300] + 9999).max() < 1e-9


@pytest.mark.parametrize("height", [30, 50, 100, 5000])
@pytest.mark.parametrize("way", [1, -1])
def test_a_flare_stays(height, way):
    flare = np.where(TIME >= 500, height * np.exp(-np.abs(TIME - 500)), 0)[::way]
    assert denoise(flare + WHITE) @ flare / (flare @ flare) > 0.8


@pytest.mark.parametrize("width", [3, 8, 40])
def test_a_noisy_pulse_is_no_error_code(width):
    pulses = 500.0 * (width > TIME % 200) * (TIME > 100)
    assert np.abs(denoise(pulses + WHITE) - pulses).max() < 5


@pytest.mark.parametrize("noise", ["auto", "white"])
@pytest.mark.parametrize("ray", [[300, 800, 250], [15] * 4, [-40, -90]], ids=str)
@pytest.mark.parametrize("place", [550, 720])
def test_events_up_to_the_given_width_go(noise, ray, place):
    x = SPECTRUM + WHITE
    x[place : place + len(ray)] += ray
    assert np.abs(denoise(x, max_spike_width=4, noise=noise) - SPECTRUM).max() < 5


@pytest.mark.parametrize("widest", [0, 1, 2, 5])
@pytest.mark.parametrize("height", [30, 3000])
def test_wider_events_stay(widest, height):
    beats = height * (widest >= (TIME + 30) % 55)
    kept = denoise(SLOW + beats + WHITE, max_spike_width=widest) - SLOW
    assert kept @ beats / (beats @ beats) > 0.9


def test_codes_beside_gaps():
    x = 20 + 0.05 * WHITE[:200]
    x[50:60], x[[49, 60, 61]] = np.nan, -127
    assert np.abs(denoise(x, nan_policy="interpolate") - 20).max() < 0.15
    assert_array_equal(np.isnan(denoise(x, nan_policy="propagate")), np.isnan(x))


def test_a_small_peak_stays_among_taller_ones_that_are_as_narrow():
    clean = np.zeros(500)
    for place, height in ((60, 400), (171, 300), (340, 500)):
        clean[place - 2 : place + 3] = height * np.array([0.1, 0.45, 1, 0.4, 0.1])
    clean[255:257] = 24
    X = clean + np.random.default_rng(0).normal(size=(8, 500))
    assert with_warnings(denoise, X, axis=1)[0][:, 255:257].min() > 18
