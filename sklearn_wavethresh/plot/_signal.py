"""Find the one signal that a Display shows, in a table of rows or in any container."""

from typing import Any, NamedTuple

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
from ._common import (
    ends_in_a_model,
    label_of,
    one_row,
    positions_for,
    positions_of,
    steps_to_denoiser,
)


class Shown(NamedTuple):
    estimator: Any  # Fitted.
    signal: Any  # A table of one row.
    positions: Any
    label: str  # For the vertical axis.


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
    signals = [k for k in numeric_columns(X)[1] if k not in axis.keys]
    if not signals:
        raise ValueError("The table has no column of numbers to show.")
    return one_row([as_array(columns[k]) for k in signals], row), names_of(X)[signals[row]]


def one_signal(estimator: Any, X: Any, row: int, times: Any) -> Shown:
    """An estimator that is not fitted is left so, and a copy is fitted."""
    runs_down = _runs_down(X, times)
    if ends_in_a_model(estimator):
        *earlier, estimator = steps_to_denoiser(estimator)
        if earlier:
            # The denoiser's result is in the units of what the earlier steps give it.
            times, front = positions_for(None, X, times), make_pipeline(*earlier)
            given = np.atleast_2d(X) if np.ndim(X) == 1 else X
            X = (
                front.transform(given)
                if _is_fitted(estimator)
                else clone(front).fit_transform(given)
            )
            times = times if np.size(times) == np.shape(X)[1] else None
    if not runs_down and np.ndim(X) != 1:
        if not _is_fitted(estimator):
            with holding_warnings():
                estimator = clone(estimator).fit(X)
        return Shown(
            estimator, one_row(X, row), positions_for(estimator, X, times), label_of(X, "value")
        )
    axis = Axis()
    if isinstance(times, str | None) and (times or candidates_along(X, 0)):
        axis = find_axis(X, 0, times)[1]
    signal, name = (
        _column(X, row, axis) if runs_down else (one_row(as_array(X)[None], row), None)
    )
    own = axis.times if isinstance(times, str | None) else times
    # Robust learns nothing in `fit`, so a copy that knows the times does as `denoise` would.
    if is_timed := isinstance(estimator, RobustThresholder) and own is not None:
        estimator = clone(estimator).set_params(times=own)
    if is_timed or not _is_fitted(estimator):
        with holding_warnings():
            estimator = clone(estimator).fit(signal)
    positions = (
        positions_of(axis)
        if axis.times is not None
        else positions_for(estimator, signal, times)
    )
    return Shown(estimator, signal, positions, label_of(X, "value", name))
