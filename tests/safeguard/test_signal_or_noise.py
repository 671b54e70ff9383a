"""The tests that tell real events, seasons and tones from independent noise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_wavethresh._numerics.despiking import find_spikes
from sklearn_wavethresh._numerics.events import may_be_signal, shared_peaks
from sklearn_wavethresh._numerics.leftovers import signal_in
from sklearn_wavethresh._numerics.noise import difference_sigma

TIME = np.arange(1000)
NOISES = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "t3": lambda rng, shape: rng.standard_t(3, shape),
    "lognormal": lambda rng, shape: rng.lognormal(size=shape) - np.exp(0.5),
    "cauchy": lambda rng, shape: rng.standard_cauchy(shape),
}
SCATTERED = np.random.default_rng(0).choice(np.arange(20, 980, 8), 30, replace=False)
BEATS = np.array([90, 200, 295, 400, 510, 610, 715, 820])
SWITCHING = 150.0 * (TIME % 230 < 90)


def noise(name, n_rows=20):
    values = NOISES[name](np.random.default_rng(0), (n_rows, len(TIME)))
    return values / difference_sigma(values, 2)[:, None]


def spikes_of(Z):
    return find_spikes(Z, np.ones(len(Z)))


def kept_share(background, places, heights, name):
    Z = background + noise(name)
    Z[:, places] += heights
    return may_be_signal(spikes_of(Z), Z - spikes_of(Z))[:, places].mean()


@pytest.mark.parametrize("name", ["normal", "t3"])
@pytest.mark.parametrize(
    ("background", "places", "heights"),
    [
        (0, SCATTERED, np.geomspace(15, 500, 30)),
        (SWITCHING, [120, 335, 640, 880], 170),
        (SWITCHING, [120], 170),
        (0, BEATS, 60),
        (0, np.r_[BEATS, BEATS[:5] + 20], [300] * 8 + [-80] * 5),
    ],
    ids=[
        "a line spectrum",
        "pulses among jumps",
        "one pulse among jumps",
        "beats",
        "two waves",
    ],
)
def test_events_may_be_signal(background, places, heights, name):
    assert kept_share(background, places, heights, name) > 0.9


@pytest.mark.parametrize("name", ["normal", "t3"])
@pytest.mark.parametrize(
    ("background", "places", "heights"),
    [
        (0, SCATTERED[:5], 80),
        (0, SCATTERED, np.resize([80, -80], 30)),
        (SWITCHING, [120, 335], 5000),
    ],
    ids=["cosmic rays", "salt and pepper", "far beyond the jumps"],
)
def test_glitches_are_not(background, places, heights, name):
    assert kept_share(background, places, heights, name) < 0.1


@pytest.mark.parametrize("name", NOISES)
def test_the_tail_of_the_noise_is_not(name):
    spikes = spikes_of(Z := noise(name, 100))
    assert np.sum(may_be_signal(spikes, Z - spikes)) < 0.02 * np.sum(np.abs(spikes) > 4) + 5
    assert not shared_peaks(spikes).any()


def test_an_end_stays_only_if_its_neighbours_move():
    spikes, rest = np.zeros((2, 2, 30))
    spikes[:, [0, -1]], rest[1] = 100, np.abs(np.arange(30) - 15) * 2
    assert_array_equal(may_be_signal(spikes, rest)[:, [0, -1]], [[0, 0], [1, 1]])


@pytest.mark.parametrize("drift", [0, 8])
def test_a_peak_that_a_third_of_the_rows_share_is_found(drift):
    Z, places = noise("t3", 60), 500 + np.resize(np.arange(drift + 1), 20)
    Z[np.arange(20), places] += 30
    found = shared_peaks(spikes_of(Z))
    assert found[places].all()
    assert not found[np.abs(TIME - 500) > (50 if drift else 5)].any()


@pytest.mark.parametrize("name", NOISES)
def test_noise_is_seldom_put_back(name):
    removed = noise(name, 100)
    assert np.mean(signal_in(removed).any(axis=1)) <= 0.15


@pytest.mark.parametrize(
    "signal",
    [np.sin(0.913 * TIME), np.resize([0, 0, 0, 0, 0, 0, 2.0], 1000)],
    ids=["tone", "week"],
)
def test_a_weak_tone_or_season_is_put_back(signal):
    found = signal_in(signal + noise("normal"))
    assert np.mean((found - signal) ** 2) < 0.2 * np.mean(signal**2)


def test_a_residual_that_mostly_repeats_is_put_back_whole():
    removed = (
        np.resize(np.random.default_rng(0).normal(size=12), (1, 36))
        + noise("normal")[:1, :36] / 20
    )
    assert_allclose(signal_in(removed), removed)
