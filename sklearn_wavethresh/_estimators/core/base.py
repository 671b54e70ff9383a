"""The scikit-learn side of every estimator: validation, fitted state and scoring.

Estimators are dataclasses, so each inherits the common parameters and declares only its
own. A parameter added later also reaches older pickles, as a class attribute, unless
`_format_1_defaults` says otherwise.
"""

import copy
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ..._batches.runner import Batches
from ..._inputs.conversion import as_signal_table, result_dtype
from ..._inputs.labels import Places, places_in, warn_about_times
from ..._methods.protocol import Method, Unchanged
from ..._numerics.arrays import Floats, NamedArrays
from ..._numerics.chunk import SHORTEST_SIGNAL
from ..._warnings import warn
from .parameters import check_option, check_workers
from .scoring import mean_error, squared_errors

# Pickles without this mark are of format 1.
_PICKLE_FORMAT = 2


@dataclass(kw_only=True, repr=False, eq=False)
class BaseThresholder(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):
    """Runs a numerical `Method` over the rows of X."""

    nan_policy: str = "raise"
    n_jobs: int | None = None
    verbose: int = 0

    # Settings under which an estimator of format 1 gives what it gave then.
    _format_1_defaults: ClassVar[dict[str, Any]] = {}

    @abstractmethod
    def _method(self, n_times: int) -> Method:
        """Check the parameters and build the method for signals of this length."""

    def _describe(self, n_times: int) -> dict[str, Any]:
        """The fitted attributes that depend on the length alone."""
        return {}

    def _start(self, rows: Any, places: Places | None = None) -> Batches:
        check_option("nan_policy", self.nan_policy, ("raise", "interpolate", "propagate"))
        check_workers(self.n_jobs, self.verbose)
        method = self._method(rows.shape[1])
        if rows.shape[1] < SHORTEST_SIGNAL:
            method = Unchanged()
            warn(
                f"Signals of length {rows.shape[1]} are too short to denoise (the minimum is "
                f"{SHORTEST_SIGNAL}) and are returned unchanged. Rows are signals: if yours "
                "are in columns, X needs transposing (X.T)."
            )
        label = type(self).__name__ if self.verbose else None
        places = places or Places(rows.shape, 1)
        return Batches(rows, method, self.nan_policy, self.n_jobs, label, places.name)

    def _learn(self, batches: Batches, out: Any) -> NamedArrays:
        """Return the fitted attributes, and denoise into `out` unless it is None."""
        return batches.denoise(out, report=True)

    def _pools(self) -> bool:
        """Whether `transform` applies what `fit` learned, as opposed to each row's own."""
        return False

    def _pooled(self) -> NamedArrays | None:
        """The fitted attributes that `transform` applies, if it pools."""
        return None

    def _bound_parameters(self) -> list[str]:
        """The parameters that pooled attributes are meaningless without."""
        return []

    def _bind_parameters(self) -> None:
        self._bound = {
            name: getattr(self, name) for name in self._bound_parameters() if name in vars(self)
        }

    def _as_fitted(self) -> Self:
        """The estimator without any change since `fit` to its bound parameters."""
        if not self._pools():
            return self
        fitted = copy.copy(self)
        for name, value in self._bound.items():
            setattr(fitted, name, value)
        return fitted

    def _is_customised(self) -> bool:
        """Whether a subclass has replaced a method that the fast paths would bypass."""
        names = ("fit", "transform")
        return any(getattr(type(self), n) is not getattr(BaseThresholder, n) for n in names)

    def _fit_rows(self, rows: Any, places: Places, out: Any) -> None:
        learned = self._learn(self._start(rows, places), out)
        self.n_features_in_ = rows.shape[1]
        for name, value in (self._describe(rows.shape[1]) | learned).items():
            setattr(self, name + "_", value)
        self._bind_parameters()

    def _transform_rows(self, rows: Any, places: Places, out: Any) -> None:
        pooled = self._pooled()
        self._as_fitted()._start(rows, places).denoise(out, pooled=pooled)

    def _fit(self, X: ArrayLike, rows: NDArray[Any], out: Any) -> None:
        warn_about_times(X)
        self._fit_rows(rows, places_in(X, rows.shape), out)
        validate_data(self, X, skip_check_array=True)
        self.n_features_in_ = rows.shape[1]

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
        self._fit(X, as_signal_table(X), None)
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
        if fit_params or self._is_customised():
            targets = () if y is None else (y,)
            return self.fit(X, *targets, **fit_params).transform(X)
        rows = as_signal_table(X)
        out = np.empty(rows.shape, result_dtype(rows))
        self._fit(X, rows, out)
        return out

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
        check_is_fitted(self)
        rows = as_signal_table(X)
        validate_data(self, X, skip_check_array=True, reset=False)
        out = np.empty(rows.shape, result_dtype(rows))
        self._transform_rows(rows, places_in(X, rows.shape), out)
        return out

    def score(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Score the denoising of X, with no need for clean signals.

        Every seventh sample is replaced by the mean of its neighbours, the signal is
        denoised, and the result is compared with the hidden samples. Seven passes cover
        them all. This assumes that the noise is independent from sample to sample. To
        judge the steps before this one in a Pipeline, use `model_selection.masking_scorer`.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times)
            Noisy signals.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_signals,), default=None
            Weight of each signal.

        Returns
        -------
        score : float
            Minus the mean squared error, so higher is better. It includes the noise's
            own variance: compare scores only on the same data.
        """
        return -mean_error(squared_errors(self, X), sample_weight)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_format": _PICKLE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        is_format_1 = state.pop("_format", 1) == 1
        super().__setstate__(self._format_1_defaults | state if is_format_1 else state)
        if is_format_1 and "n_features_in_" in state:
            self._bind_parameters()
