"""Find the one signal that a Display shows, in a table of rows or in any container."""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.utils.validation import check_is_fitted

from .._diagnostics.warnings import holding_warnings
from .._estimators.robust import RobustThresholder
from .._io.containers import as_array
from .._io.frames import columns_of, is_table, names_of, numeric_columns
from .._io.labels import candidates_along, find_axis
from .._io.time_labels import Axis, choose_axis
from ._common import label_of, one_row, positions_for, positions_of, split_off_model


def _is_fitted(estimator: Any) -> bool:
    try:
        check_is_fitted(estimator)
    except NotFittedError:
        return False
    except TypeError:  # It has no `fit`.
        pass
    return True


def _runs_down(X: Any, times: Any) -> bool:
    """Whether X is a table with a column or an index of times, and signals beside it."""
    if not is_table(X):
        return False
    if isinstance(times, str) or X.shape[1] == 1:
        return True
    is_tall = X.shape[0] > X.shape[1] and choose_axis(candidates_along(X, 1)).labels is None
    return is_tall and any(choose_axis(candidates_along(X, 0)).rank)


def _column(X: Any, row: int, axis: Axis) -> tuple[Any, Any]:
    """Return that column of signal as a table of one row, and its name."""
    columns = columns_of(X)
    signals = [k for k in numeric_columns(X, columns)[1] if k not in axis.keys]
    if not signals:
        raise ValueError("The table has no column of numbers to show.")
    return one_row([as_array(columns[k]) for k in signals], row), names_of(X)[signals[row]]


def _fitted(estimator: Any, X: Any) -> Any:
    """An estimator that is not fitted is left so, and a copy is fitted."""
    with holding_warnings():
        return estimator if _is_fitted(estimator) else clone(estimator).fit(X)


def one_signal(estimator: Any, X: Any, row: int, times: Any) -> tuple[Any, Any, Any, str]:
    """Return a fitted estimator, a table of one row, its positions and its label."""
    runs_down = _runs_down(X, times)
    (*earlier, last), model = split_off_model(estimator)
    estimator = last if model else estimator
    if model and earlier:
        # The denoiser's result is in the units of what the earlier steps give it.
        times, front = positions_for(None, X, times), make_pipeline(*earlier)
        X = np.atleast_2d(X) if np.ndim(X) == 1 else X
        X = front.transform(X) if _is_fitted(last) else clone(front).fit_transform(X)
        times = times if np.size(times) == np.shape(X)[1] else None
    if not runs_down and np.ndim(X) != 1:
        fitted = _fitted(estimator, X)
        return fitted, one_row(X, row), positions_for(fitted, X, times), label_of(X, "value")
    axis = Axis()
    if isinstance(times, str | None) and (times or candidates_along(X, 0)):
        axis = find_axis(X, 0, times)[1]
    signal, name = _column(X, row, axis) if runs_down else (one_row([as_array(X)], row), None)
    own = axis.times if isinstance(times, str | None) else times
    # Robust learns nothing in `fit`, so a copy that knows the times does as `denoise` would.
    if isinstance(estimator, RobustThresholder) and own is not None:
        estimator = clone(estimator).set_params(times=own)
    fitted = _fitted(estimator, signal)
    places = positions_for(fitted, signal, times) if axis.times is None else positions_of(axis)
    return fitted, signal, places, label_of(X, "value", name)
