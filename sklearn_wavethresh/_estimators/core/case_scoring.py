"""Score any transformer on epochs or on unequal lengths, by packing them into one table."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from ..._io.cases import Cases
from ..._numerics.arrays import Floats
from .ragged import channel_of
from .scoring import (
    by_case,
    errors_at_missing_samples,
    has_memorised,
    mean_error,
    returning_signals,
    squared_errors,
)


@dataclass(frozen=True)
class _OnTable:
    """A transformer of cases, seen as a transformer of the table that they pack into."""

    transformer: Any
    cases: Cases

    def _unpacked(self, table: Any) -> Any:
        return self.cases.like_given(self.cases.unpack(table))

    def __sklearn_clone__(self) -> Self:
        return replace(self, transformer=clone(self.transformer))

    def _has_memorised(self, table: Any) -> bool:
        return has_memorised(self.transformer, self.cases.given)

    def fit(self, table: Any, y: None) -> Self:
        self.transformer.fit(self._unpacked(table), y)
        return self

    def transform(self, table: Any, **known: Any) -> Floats:
        known = {name: self._unpacked(values) for name, values in known.items()}
        result = self.transformer.transform(self._unpacked(table), **known)
        if not self.cases.has_shape_of(result):
            raise ValueError(
                f"{type(self.transformer).__name__} changed the shape of the cases. Only a "
                "transformer that returns denoised signals can be scored."
            )
        return self.cases.pack(self.cases.read_alike("The result", result))


def read_clean(cases: Cases, y: Any) -> Any:
    if not cases.has_shape_of(y):
        raise ValueError(
            "y must hold the clean signals, in the shape of X. If all rows share one clean "
            "signal, pass np.broadcast_to(clean, X.shape)."
        )
    return cases.read_alike("y", y)


def case_errors(
    transformer: Any,
    cases: Cases,
    clean: Any = None,
    from_noise: Any = None,
    *,
    errors: Any = None,
    refit: bool = False,
    as_missing: bool = False,
) -> Any:
    """Do as `squared_errors` does. `clean`, `errors` and the result are like `cases.arrays`.

    With `as_missing`, hidden samples are NaN, and have no stand-ins.
    """
    X, transformer = cases.given, returning_signals(transformer)
    if not cases.is_table:
        X, transformer = cases.pack(cases.arrays), _OnTable(transformer, cases)
    clean, errors = (None if a is None else cases.pack(a) for a in (clean, errors))
    if as_missing:
        return cases.unpack(errors_at_missing_samples(transformer, X, errors))
    squares = squared_errors(transformer, X, clean, from_noise, errors=errors, refit=refit)
    return cases.unpack(squares)


def relative_error(cases: Cases, squares: Any, sample_weight: Any = None) -> float:
    """Average each channel's error over its variance. Constant channels are left out."""
    variances = by_case(
        lambda x: np.ma.masked_invalid(x).var(axis=-1).filled(np.nan), cases.arrays
    )
    ratios = [
        mean_error(channel_of(squares, k), sample_weight) / np.nanmean(variances[:, k])
        for k in np.flatnonzero((variances > 0).any(axis=0)).tolist()
    ]
    return float(np.mean(ratios)) if ratios else 0.0
