"""The test functions and the noises."""

import numpy as np
import pytest
import pywt.data
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklearn_wavethresh.datasets import NOISES, make_noisy_signals, make_signal


@pytest.mark.parametrize("name", ["blocks", "bumps", "doppler", "heavisine"])
def test_against_pywavelets(name):
    assert_allclose(make_signal(name, 512), pywt.data.demo_signal(name, 512), atol=1e-9)


@pytest.mark.parametrize(
    ("name", "t", "value"),
    [
        ("blip", 0.3, 0.8),
        ("blip", 0.9, 0.26),
        ("corner", 0.25, 0.1171875),
        ("corner", 0.6, -0.0353808),
        ("corner", 0.9, -0.0594432),
        ("spikes", 0.47, 62.6704),
        ("wave", 0.25, 0.4),
    ],
)
def test_values_worked_out_from_the_formulas(name, t, value):
    assert make_signal(name, 100)[round(100 * t) - 1] == pytest.approx(value, abs=1e-6)


DISTRIBUTIONS = {
    "normal": stats.norm(),
    "t": stats.t(3),
    "lognormal": stats.lognorm(1),
    "laplace": stats.laplace(),
}


def unit_noise(noise):
    X, clean = make_noisy_signals(n_signals=100, noise=noise, snr=3, random_state=0)
    return (X - clean).ravel() / np.sqrt(clean.var() / 3)


@pytest.mark.parametrize("noise", DISTRIBUTIONS)
def test_noise_is_standardised_by_its_theoretical_moments(noise):
    law = DISTRIBUTIONS[noise]
    assert stats.kstest(unit_noise(noise) * law.std() + law.mean(), law.cdf).pvalue > 0.01


def test_contaminated_noise():
    assert unit_noise("contaminated").var() == pytest.approx(1, rel=0.05)
    assert stats.kurtosis(unit_noise("contaminated")) > 30


def test_cauchy_noise_has_normal_quartiles():
    quartiles = np.quantile(unit_noise("cauchy"), [0.25, 0.75])
    assert_allclose(quartiles, stats.norm.ppf([0.25, 0.75]), rtol=0.03)


@pytest.mark.parametrize("noise", NOISES)
def test_seeding(noise):
    first, again, other = (
        make_noisy_signals(noise=noise, random_state=s)[0] for s in (1, 1, 2)
    )
    assert_array_equal(first, again)
    assert (first != other).all()


@pytest.mark.parametrize(
    "bad", [{"name": "sine"}, {"n_times": 0}, {"n_signals": 1.5}, {"noise": "pink"}, {"snr": 0}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} must be"):
        make_noisy_signals(**bad)
