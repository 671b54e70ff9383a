"""Each row of the table for scikit-image in docs/migrating.md gives its result."""

import pytest
from numpy.testing import assert_allclose
from skimage.restoration import cycle_spin, denoise_wavelet

from sklearn_wavethresh import denoise

from ..common import noisy

# Each has scikit-image's settings, and then ours.
METHODS = {
    "BayesShrink": ({}, {"method": "bayesshrink"}),
    "VisuShrink": (
        {"method": "VisuShrink"},
        {"method": "visushrink", "safeguard": False, "rule": "soft"},
    ),
    "hard VisuShrink": (
        {"method": "VisuShrink", "mode": "hard"},
        {"method": "visushrink", "safeguard": False},
    ),
}
SETTINGS = {
    "defaults": ({}, {"j0": 3}),
    "levels": ({"wavelet_levels": 4}, {"j0": -4}),
    "sigma": ({"sigma": 0.3}, {"j0": 3, "sigma": 0.3}),
}


@pytest.mark.parametrize("n_times", [256, 4096])
@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("method", METHODS)
def test_the_settings_give_its_result(method, setting, n_times):
    x = noisy("bumps", n_times, 1)[0][0]
    theirs, ours = (a | b for a, b in zip(METHODS[method], SETTINGS[setting], strict=True))
    # We round the MAD's factor to 0.6745, and it does not.
    tolerance = 1e-3 * x.std()
    expected = denoise_wavelet(x, **theirs)
    assert_allclose(denoise(x, wavelet="haar", **ours), expected, atol=tolerance)


@pytest.mark.parametrize("method", ["VisuShrink", "hard VisuShrink"])
def test_shifts_give_the_result_of_cycle_spin(method):
    x = noisy("bumps", 1024, 1)[0][0]
    theirs, ours = METHODS[method]
    expected = cycle_spin(x, denoise_wavelet, max_shifts=7, func_kw=theirs | {"sigma": 0.3})
    ours = ours | {"n_shifts": 8, "boundary": "periodic", "sigma": 0.3}
    assert_allclose(denoise(x, wavelet="haar", j0=3, **ours), expected, atol=1e-10)
