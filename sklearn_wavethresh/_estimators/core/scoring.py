"""The masking score of any transformer."""

from typing import Any

import numpy as np

from ..._inputs.conversion import as_real_array, as_signal_table, with_columns_of
from ..._numerics.arrays import Floats
from ..._numerics.masking import masked_errors


def reconstruct(transformer: Any, X: Any) -> Floats:
    """A fitted transformer's output, which must have the shape of its input."""
    estimate = as_real_array(transformer.transform(X))
    if estimate.shape != np.shape(X):
        raise ValueError(
            f"{type(transformer).__name__} turned shape {np.shape(X)} into {estimate.shape}. "
            "Only a transformer that returns denoised signals can be scored."
        )
    return estimate


def _check_no_new_gaps(transformer: Any, estimate: Floats, wanted: Floats) -> None:
    """Leaving out the samples that a rival declines would reward it for declining hard ones."""
    declined = ~np.isfinite(estimate) & np.isfinite(wanted)
    if declined.any():
        row, sample = np.argwhere(declined)[0]
        raise ValueError(
            f"{type(transformer).__name__} returned NaN or infinity for {declined.sum()} "
            f"sample(s) that were present, first in row {row} at column {sample}, so it cannot "
            "be scored fairly. Make it fill them, for example with the input's values."
        )


def squared_errors(transformer: Any, X: Any, clean: Any = None) -> Floats:
    """Squared error of each sample, against `clean` or by masking; NaN if undefined."""
    signals = as_signal_table(X)

    def estimate(given: Any) -> Floats:
        values = reconstruct(transformer, given)
        _check_no_new_gaps(transformer, values, signals if clean is None else signals + clean)
        return values

    if clean is None:
        return masked_errors(
            lambda m: estimate(with_columns_of(X, m)), signals.astype(np.float64)
        )
    clean = as_clean_table(clean, signals.shape)
    return (estimate(X) - clean) ** 2


def as_clean_table(clean: Any, shape: tuple[int, ...]) -> Floats:
    table = as_real_array(clean).astype(np.float64, copy=False)
    if table.shape != shape:
        raise ValueError(
            f"y must hold the clean signals, in the shape of X, {shape}; got {table.shape}. "
            "If all rows share one clean signal, pass np.broadcast_to(clean, X.shape)."
        )
    return table


def mean_error(errors: Floats, sample_weight: Any = None) -> float:
    """Mean of the defined errors, with an optional weight for each row."""
    weights = np.ones(len(errors))
    if sample_weight is not None:
        weights = as_real_array(sample_weight).astype(np.float64)
        if weights.shape != (len(errors),) or not (np.isfinite(weights) & (weights >= 0)).all():
            raise ValueError(
                f"sample_weight must be {len(errors)} finite, non-negative numbers, one for "
                "each signal."
            )
    count = weights @ (~np.isnan(errors)).sum(axis=1)
    if count == 0:
        raise ValueError(
            "There is nothing to score: pass a signal of nonzero weight that has at least "
            "two neighbouring values."
        )
    return float(weights @ np.nansum(errors, axis=1) / count)
