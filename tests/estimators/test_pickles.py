"""Estimators pickled by any released version open whole and give the same output."""

import pickle

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from ..common import DEFAULTS, assert_same, noisy
from ..store_pickles import FOLDER

PATHS = sorted(FOLDER.glob("*/*.pkl"))


def test_every_estimator_has_a_pickle():
    stored = {path.stem.split("_")[1] for path in PATHS}
    assert stored == {type(estimator).__name__ for estimator in DEFAULTS}


@pytest.mark.parametrize("path", PATHS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_estimator_still_works(path):
    record = pickle.loads(path.read_bytes())
    estimator = record["estimator"]
    assert estimator.get_params().items() >= record["params"].items()
    for name, value in record["attributes"].items():
        assert_array_equal(getattr(estimator, name), value)
    assert_same(estimator.transform(record["X"]), record["expected"], estimator)


@pytest.mark.parametrize("path", sorted(FOLDER.glob("0.1.0/*")), ids=lambda path: path.stem)
def test_format_1_keeps_its_old_defaults_through_a_refit_and_a_new_pickle(path):
    estimator = pickle.loads(pickle.dumps(pickle.loads(path.read_bytes())["estimator"]))
    params = clone(estimator).get_params()
    assert params.get("safeguard", False) is False
    assert params.get("noise") != "auto"
    if not params.get("per_signal", True):
        refitted = clone(estimator).fit(noisy("doppler", 100, 2, "t", seed=1)[0])
        assert_allclose(refitted.thresholds_, estimator.thresholds_, rtol=1e-6)
