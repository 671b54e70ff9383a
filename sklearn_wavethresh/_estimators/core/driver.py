"""Run any estimator over a table of signals for `denoise`, without keeping what it learns."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.utils.validation import check_is_fitted

from ..._batch.table import Output, Table
from ..._batch.workers import Workers
from ..._diagnostics.warnings import holding_warnings
from .base import COMPLEX_REFUSED, BaseThresholder, workers_for
from .parameters import check_workers, is_integer
from .scoring import reconstruct

# Another library's estimator is given about so many samples at once, which bounds the memory.
_SAMPLES_PER_CALL = 2**20
_ALL = slice(None)


@dataclass(frozen=True)
class Driver:
    """An estimator to run. Ours read by chunks, and others get `fit` and `transform`."""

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

    @cached_property
    def reads_in_chunks(self) -> bool:
        """Whether it is ours and not overridden, so that it can read the table by chunks."""
        return self._is_ours and not self.estimator._is_customised(
            ("fit", "transform", "fit_transform")
        )

    @property
    def is_informed(self) -> bool:
        """Whether it takes a table's times and errors, and can give standard errors."""
        return self.reads_in_chunks and self.estimator._is_informed

    @property
    def is_causal(self) -> bool:
        """Whether it, or any estimator inside it, promises not to look ahead."""
        inner = () if self._is_ours else self.estimator.get_params().values()
        return any(getattr(e, "_is_causal", False) for e in (self.estimator, *inner))

    def _settings(self, name: str) -> list[Any]:
        """Return the parameter's values in this estimator and in any inside it."""
        if self._is_ours and not hasattr(self.estimator, "estimator"):
            return [self.setting(name)]
        params = self.estimator.get_params()
        return [value for key, value in params.items() if key.split("__")[-1] == name]

    @property
    def derivative(self) -> int:
        return sum(order for order in self._settings("derivative") if is_integer(order))

    @property
    def needs_unit(self) -> bool:
        """Whether a derivative or a frequency makes the result depend on the unit of time."""
        has_times = any(times is not None for times in self._settings("times"))
        has_rate = self.derivative or any(hum is not None for hum in self._settings("hum"))
        return bool(has_rate) and (self._is_ours or not has_times)

    @property
    def must_pool(self) -> bool:
        """Whether it has yet to see all the signals, before it can denoise any."""
        return self._is_ours and not self.is_fitted and self.estimator._pools()

    def setting(self, name: str, default: Any = None) -> Any:
        return getattr(self.estimator, name, default) if self._is_ours else default

    def workers(self, n_samples: int) -> tuple[Workers, int]:
        """Return the workers for so many samples, and the estimator's `verbose`."""
        n_jobs, verbose = self.setting("n_jobs"), self.setting("verbose", 0)
        check_workers(n_jobs, verbose)
        return workers_for(self.estimator, n_jobs, n_samples), verbose

    def for_one_worker(self) -> "Driver":
        estimator = copy.copy(self.estimator)
        if self._is_ours and not hasattr(estimator, "estimator"):
            estimator.n_jobs, estimator.verbose = 1, 0
        return Driver(estimator, self.is_fitted)

    def check_labels(self, labels: Any) -> None:
        """`labels` are those along the time axis, or None."""
        names = getattr(self.estimator, "feature_names_in_", None) if self.is_fitted else None
        if names is None or labels is None or len(labels) != len(names):
            return
        if all(isinstance(label, str) for label in labels) and list(labels) != list(names):
            raise ValueError(
                "The labels along the time axis must be those that the frozen estimator was "
                "fitted to, in the same order. Select them with its feature_names_in_."
            )

    def check(self, table: Table) -> None:
        """Raise now what the settings would raise on any signals like these."""
        n_times = table.rows.shape[1]
        expected = getattr(self.estimator, "n_features_in_", n_times)
        if self.is_fitted and expected != n_times:
            raise ValueError(
                f"The signals have length {n_times}, but the frozen estimator was fitted to "
                f"length {expected}. Check axis, or fit it to signals of this length."
            )
        if self._is_ours:
            with holding_warnings():
                (self.estimator._as_fitted() if self.is_fitted else self.estimator)._start(
                    table
                )
        elif table.rows.dtype.kind == "c":
            raise ValueError(COMPLEX_REFUSED.format(type(self.estimator).__name__))

    def fitted_to(self, table: Table, out: Output | None = None) -> "Driver":
        """Pool the rows, and denoise them into `out` unless it is None."""
        estimator, everything = copy.copy(self.estimator), (slice(0, table.rows.shape[0]), _ALL)
        if self.reads_in_chunks:
            estimator._fit_rows(table, out, diagnose=False)
        else:
            rows = np.array(table.rows[everything])
            estimator.fit(rows)
            if out is not None:
                out.values[everything] = reconstruct(estimator, rows)
        return Driver(estimator, is_fitted=True)

    def run(self, table: Table, out: Output) -> None:
        n_rows, n_times = table.rows.shape
        is_unsorted = (
            self.is_causal
            and table.times is not None
            and any((np.diff(table.times_of(slice(k, k + 1))) < 0).any() for k in range(n_rows))
        )
        if is_unsorted and not self.reads_in_chunks:
            raise ValueError(
                "The samples are not in order of time, and a CausalThresholder inside another "
                "estimator cannot see their times, so it would use the future. Sort them first."
            )
        if self.is_fitted or not self.reads_in_chunks:
            self.check(table)
        if self.must_pool:
            self.fitted_to(table, out)
        elif self.reads_in_chunks and self.is_fitted:
            self.estimator._transform_rows(table, out)
        elif self.reads_in_chunks:
            self.estimator._start(table).denoise(out)
        else:
            size = max(_SAMPLES_PER_CALL // n_times, 1) if self.is_fitted else 1
            for start in range(0, n_rows, size):
                part = slice(start, min(start + size, n_rows)), _ALL
                rows = np.array(table.rows[part])
                fitted = self.estimator if self.is_fitted else clone(self.estimator).fit(rows)
                out.values[part] = reconstruct(fitted, rows)
