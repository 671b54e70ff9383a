"""Estimators pickled by any released version open whole and run on today's code."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import sklearn_wavethresh as wt

from ..common import assert_same, mse, noisy, white, with_warnings
from ..store_pickles import FOLDER

PATHS = sorted(FOLDER.glob("*/*.pkl"))
CLEAN = noisy("doppler", 100, 2)[1]
TRAINED = wt.RobustThresholder | wt.LowRankThresholder
WITH_EARLIER_WEIGHTS = ("0.1.0", "0.2.0", "0.3.0")
WITH_AN_EARLIER_SAFEGUARD = ("0.2.0", "0.3.0", "0.4.0", "0.5.0")


def test_every_estimator_has_a_pickle():
    stored = {path.stem.split("_")[1] for path in PATHS}
    assert stored == {name for name in wt.__all__ if name.endswith("Thresholder")}


@pytest.mark.parametrize("path", PATHS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_estimator_still_works(path):
    record = pickle.loads(path.read_bytes())
    estimator, X, expected = (record[name] for name in ("estimator", "X", "expected"))
    params = estimator.get_params()
    for name, value in record["params"].items():
        assert_array_equal(params[name], value)
    for name, value in record["attributes"].items():
        assert_array_equal(getattr(estimator, name), value)
    # A wrapper is as precise as the estimator that it holds.
    (held, *_) = getattr(estimator, "estimators_", [estimator])
    if isinstance(held, TRAINED) and path.parent.name in WITH_EARLIER_WEIGHTS:
        truth = CLEAN
        for _ in range(getattr(held, "derivative", 0)):
            truth = np.gradient(truth, axis=1)
        assert mse(estimator.transform(X), truth) < 1.3 * mse(expected, truth)
        assert mse(estimator.transform(X), expected) < 0.1 * mse(X, CLEAN)
    elif getattr(held, "safeguard", False) and path.parent.name in WITH_AN_EARLIER_SAFEGUARD:
        # Its thresholds now run within other steps.
        assert mse(estimator.transform(X), CLEAN) < 1.3 * mse(expected, CLEAN)
    else:
        assert_same(estimator.transform(X), expected, held)


@pytest.mark.parametrize(
    "path",
    sorted(FOLDER.glob("0.[345].0/0[2-5]_*.pkl")),
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_stored_thresholds_are_applied_at_their_levels_and_follow_the_gain(path):
    record = pickle.loads(path.read_bytes())
    estimator, X = record["estimator"], record["X"]
    seen = estimator.explain(X)
    assert seen.noise_scale == pytest.approx(estimator.noise_scale_, rel=0.5)
    power = 2 if isinstance(estimator, wt.LDBlockThresholder) else 1
    factors = (seen.noise_scale / estimator.noise_scale_) ** power
    assert_allclose(seen.thresholds, np.outer(factors, record["attributes"]["thresholds_"]))
    assert_allclose(estimator.transform(50 * X), 50 * estimator.transform(X), atol=1e-6)


@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*/stream.pickle")), ids=lambda p: p.parent.name
)
def test_a_stored_stream_goes_on(path):
    record = pickle.loads(path.read_bytes())
    assert_allclose(record["stream"].push(record["X"]), record["expected"], atol=1e-4)


@pytest.mark.parametrize("path", sorted(FOLDER.glob("0.1.0/*.pkl")), ids=lambda path: path.stem)
def test_format_1_keeps_its_old_defaults_through_a_refit_and_a_new_pickle(path):
    estimator = pickle.loads(pickle.dumps(pickle.loads(path.read_bytes())["estimator"]))
    params = clone(estimator).get_params()
    assert params.get("safeguard", False) is False
    assert params.get("noise") != "auto"
    if not params.get("per_signal", True):
        refitted = clone(estimator).fit(noisy("doppler", 100, 2, "t", seed=1)[0])
        assert_allclose(refitted.thresholds_, estimator.thresholds_, rtol=1e-6)


# For a page and its releases: what it computes, the truth, and the most error that may be left.
VALUES = {
    ("README.md", "0.1.0", "0.2.0"): [("batch", "clean", 0.001), ("denoised", "clean", 0.003)],
    ("README.md", "0.3.0"): [("denoise(x)", "clean", 0.002)],
    ("README.md", "0.4.0", "0.5.0", "0.6.0"): [("smooth", "np.sin(t / 20)", 0.005)],
    ("docs/guide.md", "0.5.0", "0.6.0"): [
        ("at_my_times", "np.sin(6 * t[kept])", 0.001),
        ("np.array([smooth, weighted, from_a_blank, without_hum])", "np.sin(6 * t)", 0.001),
        ("slope", "6 * np.cos(6 * t)", 0.5),
    ],
    ("docs/tutorial.md", "0.5.0"): [("denoised", "clean", 100)],
    ("docs/tutorial.md", "0.6.0"): [
        ("denoised", "clean", 100),
        ("search.transform(X)", "clean", 45),
    ],
}
UPGRADES = {
    '"difference_': '"ratio_',
    # This recipe asserts that it beats the published VisuShrink.
    '"visushrink")[-8:]': '"visushrink", safeguard=False)[-8:]',
}


@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*/examples.txt")), ids=lambda path: path.parent.name
)
def test_the_code_in_a_releases_docs_still_gives_good_values(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    n_checked = 0
    for page in path.read_text(encoding="utf-8").split("# page: ")[1:]:
        name, code = page.split("\n", 1)
        for old, new in UPGRADES.items():
            code = code.replace(old, new)
        names = {"__name__": "an_old_example"}
        with_warnings(exec, compile(code, name, "exec"), names)
        for (of_page, *releases), checks in VALUES.items():
            if of_page == name and path.parent.name in releases:
                for found, truth, most in checks:
                    assert mse(eval(found, names), eval(truth, names)) < most, (name, found)
                    n_checked += 1
    assert n_checked


@pytest.mark.parametrize(
    "path",
    sorted([*FOLDER.glob("0.[12].0/00_Robust*.pkl"), *FOLDER.glob("0.2.0/01_LowRank*.pkl")]),
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_formats_1_and_2_use_wavelets_alone(path):
    estimator = pickle.loads(path.read_bytes())["estimator"]
    x = 3 * np.sin(0.7 * np.arange(1024)) + white(1, 1024)
    fresh = type(estimator)().fit_transform(x)
    assert mse(estimator.fit_transform(x), fresh) > 0.05


def test_a_stored_subclass_that_set_none_of_our_settings_gets_the_defaults_of_its_time():
    record = pickle.loads((FOLDER / "0.5.0" / "03_NasonThresholder.pkl").read_bytes())
    stored = record["estimator"]
    state = record["attributes"] | {"_format": 5, "_bound": {}, "_fitted_per_signal": False}
    state["_noise_range"] = (stored.noise_scale_,) * 2
    bare = wt.NasonThresholder.__new__(wt.NasonThresholder)
    bare.__setstate__(state)
    assert bare.get_params() == stored.get_params()
    assert_allclose(bare.transform(record["X"]), stored.transform(record["X"]))
