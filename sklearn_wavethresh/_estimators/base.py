"""The scikit-learn side of every estimator: validation, fitted state and scoring.

Estimators are dataclasses, so each inherits the common parameters and declares only its
own. A parameter added later also reaches older pickles, as a class attribute.
"""

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._batches.runner import Batches
from .._methods.protocol import Method, Unchanged
from .._numerics.arrays import Floats, NamedArrays
from .._numerics.chunk import SHORTEST_SIGNAL
from .parameters import check_option, check_workers
from .scoring import mean_error, squared_errors
from .validation import as_signal_table, result_dtype


@dataclass(kw_only=True, repr=False, eq=False)
class BaseThresholder(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):
    """Runs a numerical `Method` over the rows of X."""

    nan_policy: str = "raise"
    n_jobs: int | None = None
    verbose: int = 0

    @abstractmethod
    def _method(self, n_times: int) -> Method:
        """Check the parameters and build the method for signals of this length."""

    def _describe(self, n_times: int) -> dict[str, Any]:
        """The fitted attributes that depend on the length alone."""
        return {}

    def _start(self, rows: Any) -> tuple[Method, Batches]:
        check_option("nan_policy", self.nan_policy, ("raise", "interpolate", "propagate"))
        check_workers(self.n_jobs, self.verbose)
        method = self._method(rows.shape[1])
        if rows.shape[1] < SHORTEST_SIGNAL:
            method = Unchanged()
            warnings.warn(
                f"Signals of length {rows.shape[1]} are too short to denoise (the minimum is "
                f"{SHORTEST_SIGNAL}) and are returned unchanged. Rows are signals: if yours "
                "are in columns, X needs transposing (X.T).",
                stacklevel=4,
            )
        label = type(self).__name__ if self.verbose else None
        return method, Batches(rows, self.nan_policy, self.n_jobs, label)

    def _learn(self, method: Method, batches: Batches, out: Any) -> NamedArrays:
        """Return the fitted attributes, and denoise into `out` unless it is None."""
        return batches.denoise(method, out, report=True)

    def _pooled(self) -> NamedArrays | None:
        """The fitted attributes that `transform` applies, if rows do not learn their own."""
        return None

    def _denoise_into(self, rows: Any, out: Any) -> None:
        """Fit and transform without keeping anything."""
        method, batches = self._start(rows)
        batches.denoise(method, out)

    def _fit(self, X: ArrayLike, rows: NDArray[Any], out: Any) -> None:
        learned = self._learn(*self._start(rows), out)
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        validate_data(self, X, skip_check_array=True)
        self.n_features_in_ = rows.shape[1]
        for name, value in (self._describe(rows.shape[1]) | learned).items():
            setattr(self, name + "_", value)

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

    def fit_transform(self, X: ArrayLike, y: Any = None) -> Floats:
        """Learn from the signals in X and denoise them.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times)
            One evenly sampled signal in each row.
        y : None
            Ignored.

        Returns
        -------
        denoised : ndarray of shape (n_signals, n_times)
            float32 if X is, and otherwise float64.
        """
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
        method, batches = self._start(rows)
        out = np.empty(rows.shape, result_dtype(rows))
        batches.denoise(method, out, pooled=self._pooled())
        return out

    def score(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Score the denoising of X, with no need for clean signals.

        Every seventh sample is replaced by the mean of its neighbours, the signal is
        denoised, and the result is compared with the hidden samples. Seven passes cover
        them all. This assumes that the noise is independent from sample to sample.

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
