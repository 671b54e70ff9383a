"""Run any estimator over a table of signals for `denoise`, keeping nothing."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.utils.validation import check_is_fitted

from ..._inputs.labels import Places
from ..._warnings import holding_warnings
from .base import BaseThresholder
from .scoring import reconstruct

_SAMPLES_PER_CALL = 2**20


@dataclass(frozen=True)
class Driver:
    """Our estimators stream the rows. Others, and subclasses, are called as a user would."""

    estimator: Any
    is_fitted: bool = False

    @classmethod
    def of(cls, estimator: Any) -> "Driver":
        if isinstance(estimator, FrozenEstimator):
            check_is_fitted(estimator.estimator)
            return cls(estimator.estimator, is_fitted=True)
        return cls(estimator)

    @property
    def _is_ours(self) -> bool:
        return isinstance(self.estimator, BaseThresholder)

    @property
    def _streams(self) -> bool:
        kind = type(self.estimator)
        return (
            self._is_ours
            and not self.estimator._is_customised()
            and kind.fit_transform is BaseThresholder.fit_transform
        )

    @property
    def pools(self) -> bool:
        """Whether it must see all the signals before it can denoise any."""
        if self.is_fitted or not (self._is_ours and self.estimator._pools()):
            return False
        # A subclass that hides `per_signal` has not been asked to pool.
        return "per_signal" in self.estimator.get_params() or self.always_pools

    @property
    def always_pools(self) -> bool:
        is_optional = hasattr(self.estimator, "per_signal")
        return (
            self._is_ours and not self.is_fitted and not is_optional and self.estimator._pools()
        )

    @property
    def workers(self) -> tuple[int | None, int]:
        """The estimator's `n_jobs` and `verbose`."""
        return (self.estimator.n_jobs, self.estimator.verbose) if self._is_ours else (None, 0)

    def for_one_worker(self) -> "Driver":
        estimator = copy.copy(self.estimator)
        if self._is_ours:
            estimator.n_jobs, estimator.verbose = 1, 0
        return Driver(estimator, self.is_fitted)

    def check(self, n_times: int) -> None:
        """Raise now what the settings would raise on any signals of this length."""
        expected = getattr(self.estimator, "n_features_in_", n_times)
        if self.is_fitted and expected != n_times:
            raise ValueError(
                f"The signals have length {n_times}, but the frozen estimator was fitted to "
                f"length {expected}. Check axis, or fit it to signals of this length."
            )
        if self._is_ours and not self.is_fitted:
            with holding_warnings():
                self.estimator._start(np.empty((0, n_times)))

    def fitted_to(self, rows: Any, places: Places, out: Any = None) -> "Driver":
        """Pool the rows, and denoise them into `out` unless it is None."""
        estimator, everything = copy.copy(self.estimator), slice(0, rows.shape[0])
        if self._streams:
            estimator._fit_rows(rows, places, out)
        else:
            table = np.array(rows[everything])
            estimator.fit(table)
            if out is not None:
                out[everything] = reconstruct(estimator, table)
        return Driver(estimator, is_fitted=True)

    def run(self, rows: Any, places: Places, out: Any) -> None:
        n_rows, n_times = rows.shape
        if self.is_fitted:
            self.check(n_times)
        if self.pools:
            self.fitted_to(rows, places, out)
        elif self._streams and self.is_fitted:
            self.estimator._transform_rows(rows, places, out)
        elif self._streams:
            self.estimator._start(rows, places).denoise(out)
        else:
            size = max(_SAMPLES_PER_CALL // n_times, 1) if self.is_fitted else 1
            for start in range(0, n_rows, size):
                part = slice(start, min(start + size, n_rows))
                table = np.array(rows[part])
                fitted = self.estimator if self.is_fitted else clone(self.estimator).fit(table)
                out[part] = reconstruct(fitted, table)
