"""Estimators pickled by any released version open whole and give the same output."""

import pickle

import pytest
from numpy.testing import assert_array_equal

from ..common import DEFAULTS, assert_same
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
