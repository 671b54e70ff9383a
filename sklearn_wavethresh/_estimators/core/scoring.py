"""The squared errors of any transformer: against a truth, by masking, or from the noise."""

import copy
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from ..._diagnostics.messages import MASKING_IS_BLIND
from ..._diagnostics.variogram import batch_shares_noise
from ..._diagnostics.warnings import (
    DiagnosticSummary,
    holding_warnings,
    pass_on,
    warn_of_diagnostics,
    without_diagnostics,
)
from ..._io.containers import as_array, as_real_array, as_signal_table, with_columns_of
from ..._numerics.arrays import Floats
from ..._numerics.chunk import fill_rows
from ..._numerics.error_estimates import masked_errors, missing_errors

# So many rows are enough to show whether a batch's noise is correlated.
_ROWS_TESTED = 32


def reconstruct(transformer: Any, X: Any, errors: Any = None) -> Floats:
    """A fitted transformer's output, which must have the shape of its input."""
    known = {} if errors is None else {"errors": errors}
    estimate = as_array(transformer.transform(X, **known))
    if estimate.shape != np.shape(X):
        raise ValueError(
            f"{type(transformer).__name__} turned shape {np.shape(X)} into {estimate.shape}. "
            "Only a transformer that returns denoised signals can be scored."
        )
    return estimate


def _check_no_new_gaps(estimate: Floats, wanted: Floats) -> None:
    """Leaving out the samples that a candidate declines would reward it for that."""
    declined = ~np.isfinite(estimate) & np.isfinite(wanted)
    if declined.any():
        row, sample = np.argwhere(declined)[0]
        raise ValueError(
            f"The transformer returned NaN or infinity for {declined.sum()} "
            f"sample(s) that were present, first in row {row} at column {sample}, so it cannot "
            "be scored fairly. Make it fill them, for example with the input's values."
        )


def _in_double(array: Any) -> Floats:
    return array.astype(np.result_type(array, np.float64), copy=False)


def fingerprint(rows: Any) -> int:
    """Tells one table of signals from another, by a few of its values."""
    n_rows, n_times = rows.shape
    picks = rows[:: n_rows // 16 + 1, :: n_times // 64 + 1]
    return zlib.crc32(np.ascontiguousarray(picks, np.float64).tobytes(), n_rows)


def has_memorised(transformer: Any, X: Any) -> bool:
    """Whether it holds shapes that it learned from these very rows, noise and all."""
    if isinstance(transformer, FrozenEstimator):
        return False
    if hasattr(transformer, "_has_memorised"):
        return transformer._has_memorised(X)
    if not isinstance(transformer, Pipeline):
        seen = getattr(transformer, "_training_fingerprint", None)
        return seen is not None and seen == fingerprint(as_signal_table(X))
    return any(
        has_memorised(step, transformer[:number].transform(X) if number else X)
        for number, (_, step) in enumerate(transformer.steps)
        if isinstance(step, Pipeline)
        or hasattr(step, "_training_fingerprint")
        or hasattr(step, "_has_memorised")
    )


def returning_signals(transformer: Any) -> Any:
    """A slope must not be compared with the signal, so score what it is the slope of."""
    if isinstance(transformer, Pipeline):
        transformer = copy.copy(transformer)
        transformer.steps = [
            (name, returning_signals(step)) for name, step in transformer.steps
        ]
    elif hasattr(transformer, "best_estimator_"):
        return returning_signals(transformer.best_estimator_)
    elif isinstance(transformer, FrozenEstimator):
        return FrozenEstimator(returning_signals(transformer.estimator))
    elif hasattr(transformer, "_wrapped"):
        transformer = copy.copy(transformer)
        transformer.estimator = returning_signals(transformer.estimator)
        if hasattr(transformer, "estimators_"):
            transformer.estimators_ = list(map(returning_signals, transformer.estimators_))
    elif hasattr(transformer, "_method") and getattr(transformer, "derivative", None):
        transformer = copy.copy(transformer)
        transformer.derivative = 0
    return transformer


def some_rows(X: Any) -> Floats:
    signals = as_signal_table(X)
    rows = signals[:: len(signals) // _ROWS_TESTED + 1].real.astype(float)
    return np.add(*fill_rows(rows, ~np.isfinite(rows)))


def warn_of_score(text: str) -> None:
    warn_of_diagnostics([DiagnosticSummary(text, 0, (), 0)])


def warn_if_masking_is_blind(X: Any) -> None:
    if batch_shares_noise(some_rows(X)):
        warn_of_score(MASKING_IS_BLIND)


def squared_errors(
    transformer: Any,
    X: Any,
    clean: Any = None,
    from_noise: Callable[..., Floats] | None = None,
    *,
    errors: Any = None,
    refit: bool = False,
) -> Floats:
    """Each sample's squared error, against `clean`, `from_noise` or by masking.

    It is NaN where undefined. `from_noise(denoiser, signals)` estimates it from a known noise.
    To `refit` to each changed table changes it for `fit` as well.
    """
    signals, transformer = as_signal_table(X), returning_signals(transformer)

    def estimate(fitted: Any, given: Any) -> Floats:
        values = reconstruct(fitted, given, errors)
        _check_no_new_gaps(values, signals if clean is None else signals + clean)
        return values

    if clean is not None:
        clean = as_clean_table(clean, signals.shape)
        return np.abs(estimate(transformer, X) - clean) ** 2

    def from_changed(changed: Floats) -> Floats:
        given = with_columns_of(X, changed)
        return estimate(clone(transformer).fit(given, None) if refit else transformer, given)

    with holding_warnings() as held, without_diagnostics():
        refit = refit or has_memorised(transformer, X)
        is_own = hasattr(transformer, "_is_customised") and not transformer._is_customised()
        # A stack has no labels, and an error about a bad value in it would name the wrong row.
        if not from_noise and is_own and not refit and X is signals and np.isfinite(X).all():
            squares = masked_errors(
                partial(reconstruct, transformer), _in_double(X), may_stack=True
            )
        else:
            squares = (from_noise or masked_errors)(from_changed, _in_double(signals))
    # Warnings about changed copies say nothing of the user's signals.
    pass_on(dict.fromkeys(item for item in held if isinstance(item, str)))
    if not from_noise:
        warn_if_masking_is_blind(X)
    return squares


def errors_at_missing_samples(transformer: Any, X: Any, stated: Any) -> Floats:
    """The same for one that fills gaps, and in units of any `stated` errors."""

    def fill(masked: Floats) -> Floats:
        return reconstruct(transformer, with_columns_of(X, masked), stated)

    with holding_warnings():
        errors = missing_errors(fill, _in_double(as_signal_table(X)))
    warn_if_masking_is_blind(X)
    if stated is None:
        return errors
    return errors / np.where(np.isfinite(stated) & (stated > 0), stated, np.nan) ** 2


def clean_signals(X: Any, y: Any) -> Any:
    """Return `y` if it has the shape of X. Otherwise it is a later step's target, or None."""
    return y if y is not None and np.shape(y) == np.shape(X) else None


def as_clean_table(clean: Any, shape: tuple[int, ...]) -> Floats:
    table = _in_double(as_array(clean))
    if table.shape != shape:
        raise ValueError(
            f"y must hold the clean signals, in the shape of X, {shape}; got {table.shape}. "
            "If all rows share one clean signal, pass np.broadcast_to(clean, X.shape)."
        )
    return table


def by_case(reduce: Callable[..., Any], cases: Any) -> Any:
    """Apply a function that reduces the last axis, to one array or to each in a list."""
    return reduce(cases) if isinstance(cases, np.ndarray) else np.array([*map(reduce, cases)])


def totals(errors: Any) -> tuple[Floats, Floats]:
    """Return the sum and the number of each signal's defined errors."""
    sums = by_case(lambda own: np.nansum(own, axis=-1), errors)
    return sums, by_case(lambda own: (~np.isnan(own)).sum(axis=-1), errors)


def mean_error(errors: Any, sample_weight: Any = None) -> float:
    """Mean of the defined errors, with an optional weight for each signal or case."""
    weights = np.ones(len(errors))
    if sample_weight is not None:
        weights = as_real_array(sample_weight).astype(np.float64)
        if weights.shape != (len(errors),) or not (np.isfinite(weights) & (weights >= 0)).all():
            raise ValueError(
                f"sample_weight must be {len(errors)} finite, non-negative numbers, one for "
                "each signal."
            )
    total, count = (np.sum(weights @ own) for own in totals(errors))
    if count == 0:
        raise ValueError(
            "There is nothing to score: pass a signal of nonzero weight that has at least "
            "two neighbouring values."
        )
    return float(total / count)
