"""Parameters are accepted in the usual spellings, and refused with a reason."""

import pickle

import pytest
import pywt
from numpy.testing import assert_array_equal
from sklearn.base import clone

from sklearn_wavethresh import LDBlockThresholder

from ..common import DEFAULTS, WITH_LEVELS, changed, noisy, over, run

X, _ = noisy()
REAL_WAVELET = [estimator for estimator in WITH_LEVELS if estimator.wavelet == "sym4"]


@over(DEFAULTS)
@pytest.mark.parametrize("value", ["nonsense", -99.5, [1]])
def test_every_bad_parameter_is_named(estimator, value):
    for name in estimator.get_params():
        with pytest.raises(ValueError, match=rf"^{name}( must be .+; got|=)"):
            changed(estimator, **{name: value}).fit(X)


def test_the_allowed_values_are_listed():
    with pytest.raises(ValueError, match="one of 'level', 'global', 'block'; got 'levels'"):
        LDBlockThresholder(scope="levels").fit(X)


@over(WITH_LEVELS)
@pytest.mark.parametrize("j0", [9, -10, 2.0, True])
def test_impossible_j0_gets_the_allowed_range(estimator, j0):
    with pytest.raises(ValueError, match=r"0 to 8.*-9 to -1.*length 300"):
        changed(estimator, j0=j0).fit(X)


@over(REAL_WAVELET)
@pytest.mark.parametrize("wavelet", ["Sym4", "la8", "LA-8", pywt.Wavelet("sym4")], ids=str)
def test_spellings_of_a_wavelet(estimator, wavelet):
    assert_array_equal(run(estimator, X, wavelet=wavelet), run(estimator, X))


def test_a_custom_wavelet_survives_clone_and_pickle():
    custom = pywt.Wavelet("mine", filter_bank=pywt.Wavelet("db3").filter_bank)
    fitted = pickle.loads(pickle.dumps(clone(LDBlockThresholder(custom)).fit(X)))
    assert_array_equal(fitted.transform(X), LDBlockThresholder("db3").fit_transform(X))


@over(REAL_WAVELET)
@pytest.mark.parametrize(
    ("wavelet", "message"),
    [
        ("symm4", "unknown.*try 'sym4'"),
        ("morl", "continuous.*try 'sym8'"),
        ("cmor1.5-1.0", "continuous"),
        (pywt.ContinuousWavelet("mexh"), "continuous"),
        ("bior4.4", "biorthogonal.*try 'sym4'"),
        (pywt.Wavelet("bior2.2"), "biorthogonal"),
        ("dmey", "does not reconstruct.*try 'sym20'"),
        (pywt.Wavelet("dmey"), "not orthogonal"),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_unsuitable_wavelets(estimator, wavelet, message):
    with pytest.raises(ValueError, match=message):
        changed(estimator, wavelet=wavelet).fit(X)
