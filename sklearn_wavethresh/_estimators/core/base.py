"""The scikit-learn side of every estimator: validation, fitted state and scoring."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ..._batch.protocol import Method, Unchanged
from ..._batch.runner import Batches
from ..._batch.table import Output, Table
from ..._batch.workers import Workers, choose_workers
from ..._diagnostics.messages import TOO_SHORT_TO_DENOISE
from ..._diagnostics.warnings import warn
from ..._io.containers import table_of
from ..._io.spacing import bare_labels, warn_about_labels
from ..._numerics.arrays import Floats, NamedArrays
from ..._numerics.chunk import SHORTEST_SIGNAL
from .migrations import FORMAT, migrate_estimator
from .parameters import check_option, check_workers
from .scoring import clean_signals, mean_error, squared_errors

COMPLEX_REFUSED = (
    "Complex data not supported by {}. RobustThresholder, the default method of denoise, takes "
    f"complex signals of {SHORTEST_SIGNAL} samples or more."
)


def _is_ours(kind: type) -> bool:
    return kind.__module__.split(".")[0] == __name__.split(".")[0]


def workers_for(estimator: Any, n_jobs: int | None, n_samples: int) -> Workers:
    rate = getattr(estimator, "_seconds_per_sample", None)
    return choose_workers(n_jobs, None if rate is None else rate * n_samples)


class BaseThresholder(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):
    """Runs a `Method` over the rows of X.

    A subclass checks its parameters and builds the method in `_method`. If it learns from all
    the rows together, it also defines `_pools`, `_learn_pooled` and `_pooled_attributes`.
    """

    nan_policy: str
    n_jobs: int | None
    verbose: int

    # Whether it takes times, errors and complex signals, and gives standard errors.
    _is_informed: ClassVar[bool] = False
    # Whether it never looks ahead, and so must sort the samples by any times that they have.
    _is_causal: ClassVar[bool] = False
    # Whether it tests what it removed, and so has `doubtful_rows_`.
    _has_doubtful_rows: ClassVar[bool] = False
    # The parameters that a pooled fit depends on. `transform` uses the values that `fit` saw.
    _fixed_by_fit: ClassVar[tuple[str, ...]] = ()
    # Whether its own `score` is the masking score, as it treats hidden samples as missing.
    _fills_hidden_samples: ClassVar[bool] = False
    # Roughly its time for each sample, if it holds the interpreter lock. See `choose_workers`.
    _seconds_per_sample: ClassVar[float | None] = None
    # If not, `fit` only checks the rows.
    _learns_from_rows: ClassVar[bool] = True
    # Converts the columns' labels, to check their spacing. This one parses no dates.
    _read_labels = staticmethod(bare_labels)

    @abstractmethod
    def _method(self, table: Table) -> Method:
        """Check the parameters, and build the method for signals like those in the table."""

    def _describe(self, n_times: int) -> dict[str, Any]:
        """The fitted attributes that depend on the length alone."""
        return {}

    def _table(self, X: ArrayLike, errors: Any = None) -> Table:
        return table_of(X)

    def _start(self, table: Table) -> Batches:
        check_option("nan_policy", self.nan_policy, ("raise", "interpolate", "propagate"))
        check_workers(self.n_jobs, self.verbose)
        method, n_times = self._method(table), table.rows.shape[1]
        if table.rows.dtype.kind == "c" and not (
            self._is_informed and n_times >= SHORTEST_SIGNAL
        ):
            raise ValueError(
                COMPLEX_REFUSED.format(f"{type(self).__name__} at length {n_times}")
            )
        if n_times < SHORTEST_SIGNAL:
            warn(TOO_SHORT_TO_DENOISE.format(n_times=n_times, shortest=SHORTEST_SIGNAL))
        label = type(self).__name__ if self.verbose else None
        return Batches(
            table,
            method,
            self.nan_policy,
            workers_for(self, self.n_jobs, math.prod(table.rows.shape)),
            label,
        )

    def _needs_unit(self) -> bool:
        """Whether the result depends on the unit of time."""
        inner = getattr(self, "estimator", self)
        return bool(getattr(inner, "derivative", 0)) or getattr(inner, "hum", None) is not None

    def _pools(self) -> bool:
        """Whether `transform` applies what `fit` learned, as opposed to each row's own."""
        return False

    def _learn_pooled(self, batches: Batches, will_denoise: bool) -> dict[str, Any]:
        """If it pools: the fitted attributes, from all the rows."""
        raise NotImplementedError

    def _learn_each(self, batches: Batches, learned: NamedArrays) -> NamedArrays:
        """If it does not: the fitted attributes, given what the method reported."""
        return learned

    def _pooled_attributes(self, *, for_new_rows: bool = False) -> NamedArrays:
        """If it pools: what the method applies, along a leading axis of one group."""
        raise NotImplementedError

    def _with_pooled(self, batches: Batches) -> Batches:
        """If it pools: give the method whatever else it learned."""
        return batches

    @classmethod
    def _bound_settings(cls, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Pick out the settings that a pooled fit depends on."""
        # Cross-validation chooses different thresholds for the hard and the soft rule.
        by_cv = ("cv", "auto") if settings.get("safeguard") else ("cv",)
        is_cv = isinstance(sigma := settings.get("sigma"), str) and sigma in by_cv
        names = cls._fixed_by_fit + ("rule",) * is_cv
        return {name: settings[name] for name in names if name in settings}

    def _as_fitted(self) -> Self:
        """The estimator without any change since `fit` to its bound parameters."""
        if not self._pools():
            return self
        fitted = copy.copy(self)
        fitted.__dict__.update(self._bound)
        return fitted

    def _is_customised(self, names: tuple[str, ...] = ("fit", "transform")) -> bool:
        """Whether a subclass has replaced a method that the fast paths would bypass."""
        owners = (next(kind for kind in type(self).__mro__ if n in vars(kind)) for n in names)
        return not all(map(_is_ours, owners))

    def _set_fitted(self, attributes: dict[str, Any]) -> None:
        self.__dict__.update({name + "_": value for name, value in attributes.items()})

    def _fit_rows(self, table: Table, out: Output | None, *, diagnose: bool = True) -> None:
        """Learn from the rows, and denoise them into `out` unless it is None."""
        batches, n_times = self._start(table), table.rows.shape[1]
        self._set_fitted({"n_features_in": n_times} | self._describe(n_times))
        self._bound = self._bound_settings(vars(self))
        doubtful_rows = np.zeros(0, dtype=int)
        if self._pools():
            # Even `fit` passes over the rows again, if that may lead to a warning.
            tests_results = batches.method.family is not None
            will_denoise = out is not None or (diagnose and tests_results)
            self._set_fitted(self._learn_pooled(batches, will_denoise))
            if will_denoise:
                report = self._with_pooled(batches).denoise(
                    out, pooled=self._pooled_attributes()
                )
                doubtful_rows = report.doubtful_rows
        else:
            if out is None and not self._learns_from_rows:
                batches = replace(batches, method=Unchanged())
            report = batches.denoise(out, keep=True)
            self._set_fitted(self._learn_each(batches, report.learned))
            doubtful_rows = report.doubtful_rows
        if self._has_doubtful_rows:
            self.doubtful_rows_ = doubtful_rows

    def _start_fitted(self, table: Table) -> tuple[Batches, NamedArrays | None]:
        """Return the work on some new rows, and what a pooled fit has learned for them."""
        if not self._pools():
            return self._start(table), None
        pooled = self._pooled_attributes(for_new_rows=True)
        return self._with_pooled(self._as_fitted()._start(table)), pooled

    def _transform_rows(self, table: Table, out: Output) -> None:
        batches, pooled = self._start_fitted(table)
        batches.denoise(out, pooled=pooled)

    def _fit(self, X: ArrayLike, table: Table, out: Output | None) -> None:
        """Fit a copy and adopt its state, so that a failure changes nothing."""
        warn_about_labels(
            X,
            self._read_labels if self._is_causal or table.times is None else None,
            needs_unit=self._needs_unit(),
            is_causal=self._is_causal,
        )
        trial = copy.copy(self)
        for name in ("cv_thresholds_", "noise_scale_"):
            trial.__dict__.pop(name, None)
        validate_data(trial, X, skip_check_array=True)
        trial._fit_rows(table, out)
        # An attribute of the last fit must not outlive one that lacks it.
        for name in vars(self).keys() - vars(trial).keys():
            delattr(self, name)
        self.__dict__.update(vars(trial))

    def _fit_transform(
        self, X: ArrayLike, y: Any, fit_params: dict[str, Any], errors: Any = None
    ) -> Floats:
        if fit_params or self._is_customised():
            targets = () if y is None else (y,)
            known = {} if errors is None else {"errors": errors}
            fit: Any = self.fit
            return fit(X, *targets, **fit_params, **known).transform(X, **known)
        table = self._table(X, errors)
        out = Output.like(table.rows)
        self._fit(X, table, out)
        return out.values

    def _transform(self, X: ArrayLike, errors: Any = None, with_std: bool = False) -> Output:
        check_is_fitted(self)
        table = self._table(X, errors)
        validate_data(self, X, skip_check_array=True, reset=False)
        out = Output.like(table.rows, with_std)
        self._transform_rows(table, out)
        return out

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Learn from the signals in X.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times)
            One evenly sampled signal in each row.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        self._fit(X, self._table(X), None)
        return self

    def fit_transform(self, X: ArrayLike, y: Any = None, **fit_params: Any) -> Floats:
        """Learn from the signals in X and denoise them.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times)
            One evenly sampled signal in each row.
        y : None
            Ignored.
        **fit_params
            Passed to the `fit` of a subclass that takes any.

        Returns
        -------
        denoised : ndarray of shape (n_signals, n_times)
            float32 if X is, and otherwise float64.
        """
        return self._fit_transform(X, y, fit_params)

    def transform(self, X: ArrayLike) -> Floats:
        """Denoise each row of X, independently of the others.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times)
            Signals of the length seen in `fit`.

        Returns
        -------
        denoised : ndarray of shape (n_signals, n_times)
            float32 if X is, and otherwise float64.
        """
        return self._transform(X).values

    def score(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Score the denoising of X, against clean signals or else by hiding samples.

        Without clean signals, every seventh sample is replaced by the mean of its neighbours,
        the signal is denoised, and the result is compared with the hidden samples. Seven passes
        cover them all. This assumes that the noise is independent from sample to sample. To
        judge the steps before this one in a Pipeline, use `model_selection.masking_scorer`.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times)
            Noisy signals.
        y : array-like of shape (n_signals, n_times), default=None
            The clean signals. A `y` of any other shape, such as class labels, is ignored.
        sample_weight : array-like of shape (n_signals,), default=None
            Weight of each signal.

        Returns
        -------
        score : float
            Minus the mean squared error, so higher is better. Without clean signals it includes
            the noise's own variance: compare scores only on the same data.
        """
        return -mean_error(squared_errors(self, X, clean_signals(X, y)), sample_weight)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrate_estimator(type(self), state))
