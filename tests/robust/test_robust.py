"""What RobustThresholder promises beyond the common contract."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import pywt.data
from numpy.testing import assert_allclose
from scipy.fft import irfft, rfft
from scipy.signal import lfilter

from sklearn_wavethresh import RobustThresholder, denoise
from sklearn_wavethresh._batch.protocol import RawChunk, Result
from sklearn_wavethresh._numerics.chunk import load_chunk
from sklearn_wavethresh._robust.model import frame
from sklearn_wavethresh._robust.model.noise_estimate import estimate_noise
from sklearn_wavethresh._robust.model.noise_features import noise_features
from sklearn_wavethresh._robust.model.prepare import padded_length, standardise
from sklearn_wavethresh._robust.model.rounds import run_rounds
from sklearn_wavethresh._robust.model.trained import trained_layers
from sklearn_wavethresh._robust.sampling.assembly import reported
from sklearn_wavethresh._robust.sampling.clocks import steady_clock
from sklearn_wavethresh._robust.sampling.long_rows import in_memory
from sklearn_wavethresh._robust.sampling.windows import WINDOW, gathered, in_windows
from sklearn_wavethresh._robust.state import FitState, Rows, Settings
from sklearn_wavethresh._robust.wavelet_stage import denoise_locally
from sklearn_wavethresh.datasets import SIGNALS, make_signal
from training.plain_layers import PlainLayers

from ..common import POOLING, changed, ignoring_doubts, left, mse, noisy, run

WAVE = 5 * np.sin(np.arange(2000) / 60)
NOISE = np.random.default_rng(0).normal(size=2000)


MEASURED_RATIOS = {  # In the order of SIGNALS.
    "normal": [0.218, 0.771, 0.476, 0.313, 0.572, 0.542, 0.494, 0.543],
    "t": [0.065, 0.054, 0.136, 0.147, 0.198, 0.250, 0.183, 0.344],
    "lognormal": [0.019, 0.049, 0.144, 0.040, 0.155, 0.065, 0.053, 0.065],
}


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("noise", MEASURED_RATIOS)
def test_against_the_best_published_method(name, noise):
    ratio = 1.1 * MEASURED_RATIOS[noise][SIGNALS.index(name)]
    X, clean = noisy(name, 1024, 16, noise)
    rivals = [changed(e, safeguard=False) if hasattr(e, "safeguard") else e for e in POOLING]
    best = min(mse(run(estimator, X, per_signal=True), clean) for estimator in rivals)
    assert mse(denoise(X, axis=1), clean) < ratio * best


@pytest.mark.parametrize("width", [3, 5, 12])
def test_lines_stay_and_spikes_go(width):
    lines, spikes = np.arange(100, 2000, 200), np.arange(200, 2000, 200)
    clean = 20 * (0.5 ** ((np.arange(2000)[:, None] - lines) / (width / 2)) ** 2).sum(axis=1)
    x = clean + NOISE
    x[spikes] += 20
    denoiser = RobustThresholder()
    denoised = denoiser.fit_transform([x])[0]
    assert denoised[lines].mean() > 18
    assert np.abs(denoised[spikes]).max() < 2
    assert denoiser.outliers_[0, spikes].all()
    assert np.abs(x - clean)[denoiser.outliers_[0]].min() > 3.5


@pytest.mark.parametrize("noise", ["normal", "t", "cauchy"])
def test_the_report(noise):
    X, clean = noisy(n_times=2048, noise=noise)
    fitted = RobustThresholder().fit(X)
    assert_allclose(fitted.sigma_, 1.4826 * np.median(abs(X - clean), axis=1), rtol=0.1)
    assert_allclose(fitted.wavelet_weights_.sum(axis=1), 1, rtol=1e-5)
    assert fitted.wavelet_weights_.shape == (4, len(fitted.wavelets_))


def test_haar_weighs_more_on_steps_than_on_waves():
    fitted = RobustThresholder().fit([4 * np.sign(WAVE) + NOISE, WAVE + NOISE])
    on_steps, on_waves = fitted.wavelet_weights_[:, list(fitted.wavelets_).index("haar")]
    assert on_steps > on_waves


def test_steps_come_close_to_knowing_where_the_jumps_are():
    rng = np.random.default_rng(0)
    lengths = rng.integers(30, 300, 10)
    clean = rng.permutation(12.0 * np.arange(10)).repeat(lengths)
    X = clean + rng.normal(size=(20, len(clean)))
    means = np.add.reduceat(X, lengths.cumsum() - lengths, axis=1) / lengths
    assert mse(denoise(X, axis=1), clean) < 2 * mse(means.repeat(lengths, axis=1), clean)


@ignoring_doubts
def test_center_chooses_between_the_mean_and_the_bulk():
    spikes = 20 * (np.random.default_rng(1).random(2000) < 0.05)
    x = WAVE + NOISE + spikes
    assert np.mean(denoise(x) - WAVE) == pytest.approx(spikes.mean(), abs=0.1)
    assert np.mean(denoise(x, center="bulk") - WAVE) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("height", [1e2, -1e4, 1e30])
@pytest.mark.parametrize("places", [[0], [777], [1999], [300, 900, 1500]], ids=str)
def test_huge_outliers_do_no_harm(height, places):
    x = WAVE + NOISE
    x[places] += height
    assert mse(denoise(x), WAVE) < 1.5 * mse(denoise(WAVE + NOISE), WAVE)


def test_coloured_noise():
    x = WAVE + lfilter([0.8], [1, -0.6], NOISE)
    assert mse(denoise(x, noise="coloured"), WAVE) < 0.2 * mse(x, WAVE)


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("n_times", [500, 2048])
def test_a_noiseless_signal_is_essentially_unchanged(name, n_times):
    clean = make_signal(name, n_times)
    assert mse(denoise(clean), clean) < 1e-4 * clean.var()


def test_heartbeats_keep_their_height():
    ecg = pywt.data.ecg().astype(float)
    beats = np.flatnonzero((ecg > 150) & (ecg > np.roll(ecg, 1)) & (ecg >= np.roll(ecg, -1)))
    X = ecg + 5 * np.random.default_rng(0).standard_t(3, (10, len(ecg)))
    assert_allclose(denoise(X, axis=1)[:, beats].mean(axis=0), ecg[beats], rtol=0.05)


@pytest.mark.parametrize("boundary", ["reflect", "periodic"])
def test_windows_of_a_long_signal_leave_no_seams(boundary):
    clean = 5 * np.sin(np.linspace(0, 200 * np.pi, 40_000))
    x = clean + np.random.default_rng(0).standard_t(3, len(clean))
    x[23_456] += 100
    denoiser = RobustThresholder(boundary=boundary)
    errors = denoiser.fit_transform([x])[0] - clean
    assert (errors.reshape(40, -1) ** 2).mean(axis=1).max() < 0.12
    assert denoiser.outliers_[0, 23_456]


@pytest.mark.parametrize("length", [64, 1152])
def test_the_frame_loses_only_the_lowest_frequencies(length):
    spectrum = rfft(np.random.default_rng(0).normal(size=(1, length)))
    spectrum[:, :12] = 0
    signals, backend = irfft(spectrum), frame.Backend(np, np.fft)
    restored = frame.synthesise(backend, frame.analyse(backend, signals, ("sym6",)), ("sym6",))
    assert_allclose(restored[0], signals, atol=0.01)


@pytest.mark.parametrize("n_times", [8, 40, 333, 1024])
def test_the_shortcuts_compute_the_network_that_was_trained(n_times):
    X, _ = noisy(n_times=n_times, noise="t")
    data, *_ = standardise(X, padded_length(n_times, False), periodic=False, noise="auto")
    fast = trained_layers(np.float64)
    shortcut, plain = (
        run_rounds(layers, data, estimate_noise(layers, data, noise_features(data)))[-1].values
        for layers in (fast, PlainLayers(fast.backend, fast.lookup))
    )
    assert_allclose(shortcut, plain)


def test_noise_borrowed_for_gaps_cancels():
    """Whatever is borrowed, swapping its sign must change nothing."""
    x = np.where(np.arange(2000) % 100 < 20, np.nan, WAVE + NOISE)
    chunk = load_chunk(x[None], 0, allow_gaps=True)
    opposite = replace(chunk, gap_noise=-chunk.gap_noise)
    assert chunk.gap_noise.std() > 0.3
    one, other = (
        denoise_locally(Rows(c, Settings(), steady_clock(2000))) for c in (chunk, opposite)
    )
    assert_allclose(one.values, other.values, atol=1e-9)


@pytest.mark.parametrize("noise", ["auto", "white"])
def test_a_signal_too_strong_for_float32_is_still_denoised(noise):
    clean = 1e8 * (np.arange(2000) > 700)
    assert left(denoise(clean + NOISE, noise=noise), clean + NOISE, clean) < 0.3


def test_windows_fade_into_each_other():
    """Neighbouring windows that disagree by 1 must leave no visible step."""
    numbers = itertools.count()

    def by_number(stack):
        levels = np.array([[next(numbers)] for _ in stack.values])
        return Result(
            stack.values + levels, levels[:, 0] < 0, reported(FitState.unchanged(stack.values))
        )

    row = in_memory(RawChunk(np.zeros((1, 60_000))))
    blend = gathered(
        in_windows(by_number, row, itertools.starmap, WINDOW, periodic=False)
    ).values
    assert np.ptp(blend) == pytest.approx(4)
    assert np.abs(np.diff(blend)).max() < 0.002


def test_a_long_periodic_signal_wraps_round():
    """Its ends are as well known as its middle only if each can see the other."""
    clean = 20 * np.sin(2 * np.pi * np.arange(33_000) / 30)
    x = clean + np.random.default_rng(0).normal(size=len(clean))
    turned = np.roll(denoise(np.roll(x, 9000), boundary="periodic"), -9000)
    ends = np.r_[-3:3]
    assert np.abs(denoise(x, boundary="periodic") - turned)[ends].max() < 0.15
    assert np.abs(denoise(x) - turned)[ends].max() > 0.15
