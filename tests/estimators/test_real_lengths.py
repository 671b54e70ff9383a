"""What scikit-learn's checks ask, on rows long enough to be denoised."""

import pickle

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from ..common import ALL, noisy, over

X, NEW = (noisy("heavisine", 128, 12, "t", seed=seed)[0] for seed in (0, 1))


@over(ALL)
def test_fit_transform_refit_and_pickle_agree_and_change_nothing(estimator):
    given, fitted = X.copy(), clone(estimator)
    given.flags.writeable = False
    params = joblib.hash(fitted.get_params())
    result = fitted.fit_transform(given)
    assert np.std(result - X) > 0.3 * np.std(np.diff(X)) / np.sqrt(2)
    state = joblib.hash(vars(fitted))
    assert_allclose(fitted.transform(given), result, atol=1e-9)
    assert (joblib.hash(vars(fitted)), joblib.hash(fitted.get_params())) == (state, params)
    assert_array_equal(pickle.loads(pickle.dumps(fitted)).transform(NEW), fitted.transform(NEW))
    assert_array_equal(fitted.fit(NEW).fit_transform(X), result)


@over(ALL)
def test_any_form_of_the_same_numbers(estimator):
    fitted = clone(estimator).fit(X)
    expected = fitted.transform(NEW)
    for form in (NEW.tolist(), np.asfortranarray(NEW), NEW.astype(object)):
        assert_allclose(fitted.transform(form), expected, atol=1e-9)
    assert_allclose(fitted.transform(NEW[::-1])[::-1], expected, atol=1e-9)
    assert fitted.transform(NEW.astype(np.float32)).dtype == np.float32
    with pytest.raises(ValueError, match="127 features"):
        fitted.transform(NEW[:, 1:])
