"""Gaps, codes and wild readings, alone and with the settings that they could disturb."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_wavethresh import DenoisingWarning, RobustThresholder, denoise
from sklearn_wavethresh._robust.bad_samples import wild_readings

from ..common import bump, ignoring_doubts, left, mse, white

N, RATE, SIGMA = 1500, 500, 0.05
PLACES = np.arange(N)
SETTINGS = ("hum", "times", "errors", "noise", "structure", "derivative", "return_std")


def curve(t, order=0):
    return sum(a * w**order * np.sin(w * t + order * np.pi / 2) for a, w in ((1, 4), (0.4, 17)))


def spoiled(x, faults, rng):
    x, is_sound = x.copy(), np.ones(len(x), dtype=bool)
    starts = dict(zip(("gap", "codes", "still"), 100 + 450 * rng.permutation(3), strict=True))
    for fault in faults:
        if fault == "spikes":
            where = rng.choice(len(x), 12, replace=False)
            x[where] += rng.choice([-1, 1], 12) * rng.uniform(1, 5, 12)
        else:
            length = rng.integers(2, 6) if fault == "codes" else rng.integers(10, 80)
            where = starts[fault] + rng.integers(200) + np.arange(length)
            x[where] = {"gap": np.nan, "codes": -9999, "still": x[where[0]]}[fault]
        is_sound[where] = False
    return x, is_sound


def random_call(on, rng):
    """Sound data, their truth, and the settings that are `on`."""
    t = (np.sort(rng.uniform(0, N, N)) if on["times"] else PLACES) / RATE
    errors = SIGMA * rng.lognormal(0, 0.5 * on["errors"], N)
    x = curve(t) + errors * rng.normal(size=N) + 2 * on["hum"] * np.sin(2 * np.pi * 50 * t + 1)
    settings = {
        "times": t,
        "derivative": int(on["derivative"]),
        "return_std": bool(on["return_std"]),
    }
    settings |= {"hum": 50} if on["hum"] else {}
    settings |= {"structure": "local"} if on["structure"] else {}
    if on["errors"]:
        settings["errors"] = errors
    elif on["noise"]:
        settings["noise"] = ["white", "coloured", SIGMA, SIGMA * white(900)][rng.integers(4)]
    return x, curve(t, settings["derivative"]), settings


@ignoring_doubts
@pytest.mark.parametrize("seed", range(24))
def test_any_mix_of_faults_and_settings_costs_little_at_the_sound_samples(seed):
    rng, errors = np.random.default_rng(seed), np.zeros(2)
    faults = [f for f in ("spikes", "gap", "codes", "still") if rng.random() < 0.6] or ["codes"]
    on = dict(zip(SETTINGS, rng.random(7) < 0.4, strict=True))
    for _ in range(3):
        x, truth, settings = random_call(on, rng)
        bad, is_sound = spoiled(x, faults, rng)
        for k, given in enumerate((x, bad)):
            result = denoise(given, nan_policy="interpolate", **settings)
            assert np.isfinite(result).all()
            errors[k] += mse(np.atleast_2d(result)[0, is_sound], truth[is_sound])
    assert errors[1] < 1.5 * errors[0]


@pytest.mark.parametrize("size", [3, 1000])
@pytest.mark.parametrize(
    ("rate", "n_times", "mains"),
    [(100, 600, 50), (500, 1000, 50), (360, 2000, 50.13), (1000, 900, 49.9), (9000, 4000, 50)],
)
def test_hum_of_any_size_goes_at_any_rate(rate, n_times, mains, size):
    t, clean = np.arange(n_times) / rate, 20 * curve(np.linspace(0, 2, n_times))
    x = clean + white(n_times)
    result = denoise(x + size * np.sin(2 * np.pi * mains * t + 1), times=t, hum=50)
    assert mse(result, clean) < 1.5 * mse(denoise(x), clean)


def test_slow_hum_in_a_long_row():
    t = np.arange(40_000) / 192_000
    x = np.sin(3 * t) + SIGMA * white(len(t)) + np.sin(2 * np.pi * 50 * t)
    assert mse(denoise(x, times=t, hum=50), np.sin(3 * t)) < 0.01 * SIGMA**2


def test_hum_is_not_bridged_into_a_gap_and_does_not_hide_a_spike():
    t = PLACES / RATE
    x = curve(t) + SIGMA * white(N) + 30 * np.sin(2 * np.pi * 50 * t)
    x[1200:1203], x[400:404] = np.nan, x[400:404] + 2
    result = denoise(x, times=t, hum=50, nan_policy="interpolate", max_spike_width=5)
    assert np.abs(result - curve(t)).max() < 2 * SIGMA


def test_hum_that_is_left_in_is_in_the_band():
    t = PLACES / RATE
    x = curve(t) + SIGMA * white(N) + np.sin(2 * np.pi * 50 * t + 1)
    values, std = denoise(x, times=t, hum=50, strength=0.5, return_std=True)
    assert np.mean(np.abs(values - curve(t)) < 1.96 * std) > 0.9


@pytest.mark.parametrize("event", [[5, 13, 25, 37, 17], [-20] * 7, [40, 80, 40]], ids=str)
@pytest.mark.parametrize(
    "base", [0.6 * PLACES, 100 * np.sin(PLACES / 60)], ids=["slope", "curve"]
)
@pytest.mark.parametrize("gap", [0, 30])
def test_an_event_goes_at_every_larger_width(event, base, gap):
    x = base + white(N)
    x[700 : 700 + len(event)] += event
    x[700 - gap : 700] = np.nan
    for width in (8, 30, 100):
        result = denoise(x, max_spike_width=width, nan_policy="propagate")
        assert np.nanmax(np.abs(result - base)) < 4


@pytest.mark.parametrize("height", [30, 2000])
@pytest.mark.parametrize("width", [10, 40])
def test_a_feature_broader_than_the_width_stays(width, height):
    for shape in (bump(PLACES, 500, width / 2.3), 1 / (1 + (2 * (PLACES - 500) / width) ** 2)):
        result = denoise(height * shape + white(N), max_spike_width=width)
        assert result @ shape / (shape @ shape) > 0.95 * height


@ignoring_doubts
@pytest.mark.parametrize("share", [0.05, 0.25])
@pytest.mark.parametrize(("low", "high"), [(0, 400), (30, 60), (100, 1e4)])
def test_junk_from_one_side_does_not_shift_the_level(share, low, high):
    rng, clean = np.random.default_rng(0), 20 * np.sin(PLACES / 80)
    x = clean + white(N) + (rng.random(N) < share) * rng.uniform(low, high, N)
    assert abs(np.mean(denoise(x, center="bulk") - clean)) < 0.2
    # By default so much junk may be signal, and stays. The samples between are not lifted.
    assert abs(np.mean((denoise(x) - clean)[x - clean < 4])) < 0.2


def test_a_few_stray_zeros_go_and_many_get_advice_that_works():
    peak = 300 + 2e4 * bump(PLACES, 700, 40)
    x = peak + white(N) * np.hypot(40, 0.03 * peak)
    few = np.where(np.random.default_rng(0).random(N) < 0.05, 0, x)
    assert left(denoise(few), x, peak) < 0.3
    x[1::2] = 0
    with pytest.warns(DenoisingWarning, match=r"np.where\(x == 0, np.nan, x\)"):
        assert_array_equal(denoise(x)[1::2], 0)
    result = denoise(np.where(x == 0, np.nan, x), nan_policy="interpolate")
    assert result.sum() == pytest.approx(peak.sum(), rel=0.02)


@pytest.mark.parametrize("rate", [0.5, 4, 9])
def test_counts_keep_their_zeros(rate):
    X = np.random.default_rng(0).poisson(rate, (4, N))
    assert denoise(X, axis=1).mean() == pytest.approx(X.mean(), rel=0.01)


@ignoring_doubts
@pytest.mark.parametrize("averaged", [1, 8])
def test_a_power_spectrum_stays_positive_down_to_its_floor(averaged):
    power = 1e-6 + bump(PLACES, 400, 40) + 1e-3 * bump(PLACES, 1000, 30)
    result = denoise(power * np.random.default_rng(0).gamma(averaged, 1 / averaged, N))
    assert result.min() > 0
    assert result[power < 1.1e-6].mean() == pytest.approx(1e-6, rel=0.15)


@pytest.mark.parametrize("background", [0.1, 0.6])
@pytest.mark.parametrize(("height", "width"), [(25, 4), (80, 10), (1e5, 2.5)])
def test_a_background_of_under_one_count_between_peaks(background, height, width):
    rate = background + height * sum(bump(PLACES, 350 * k, width) / k for k in (1, 2, 3))
    X, is_quiet = np.random.default_rng(0).poisson(rate, (8, N)), rate < 1.01 * background
    assert denoise(X, axis=1)[:, is_quiet].mean() == pytest.approx(background, rel=0.15)


def test_a_stated_noise_that_cannot_be_right():
    x = curve(PLACES / RATE) + SIGMA * white(N)
    with pytest.warns(DenoisingWarning, match="far noisier than noise= says"):
        denoise(x, noise=SIGMA / 100)
    for size in (1e-170, 1e170):
        for noise in (size, size * white(100)):
            with pytest.raises(ValueError, match="cannot be squared"):
                denoise(x, noise=noise)


@ignoring_doubts
@pytest.mark.parametrize("stated", ["errors", "noise"])
@pytest.mark.parametrize("order", [0, 1])
def test_a_standard_error_is_no_less_than_a_regressions(stated, order):
    std = denoise(np.full(50, 3.0), return_std=True, derivative=order, **{stated: 2.0})[1]
    least = 2 / np.sqrt(50 * (np.var(np.arange(50)) if order else 1))
    assert std.min() >= 0.999 * least


def test_only_what_was_set_aside_can_be_replaced():
    x = curve(PLACES / RATE) + SIGMA * white(N)
    x[[200, 201, 202, 900]] = -9999
    denoiser = RobustThresholder()
    (denoised,) = denoiser.fit_transform([x])
    assert {200, 201, 202, 900} <= set(np.flatnonzero(denoiser.outliers_[0]))
    assert denoiser.outliers_.sum() < 7
    assert (
        np.abs(np.where(denoiser.outliers_[0], denoised, x) - curve(PLACES / RATE)).max() < 0.25
    )


@pytest.mark.parametrize("rest", [0, 7.5])
@pytest.mark.parametrize("life", [2, 6, 12])
def test_a_response_from_exact_rest_is_no_code(rest, life):
    t = np.maximum(np.arange(100) - 4, 0)
    x = rest + 1 - np.exp(-t / life) * np.cos(t / 2.5)
    assert np.abs(denoise(x) - x).max() < 0.02


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["pulses among spikes", "ringing", "one height"])
def test_related_samples_are_not_taken_for_wild_readings(kind, seed):
    rng, x = np.random.default_rng(seed), white(1000, seed=seed)
    starts = np.arange(20, 980, 12) + rng.integers(4, size=80)
    if kind == "one height":
        x[starts] += 150
    else:
        x[starts] += rng.uniform(100, 400, 80)
        tail = np.ones(7) if kind == "pulses among spikes" else (-0.7) ** np.arange(1, 8)
        for start in starts[::4]:
            x[start + 1 : start + 8] += x[start] * tail
    assert not wild_readings(x)[0].any()
