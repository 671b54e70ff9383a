"""A meta-estimator for cases that have several channels, or unequal lengths."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, has_fit_parameter, validate_data

from .._diagnostics.warnings import holding_warnings, warn_once_by_channel
from .._io.cases import Cases
from .._io.spacing import warn_about_labels
from .causal import CausalThresholder
from .core.base import workers_for
from .core.case_scoring import case_errors, relative_error
from .core.parameters import check_workers, invalid, with_default_estimator
from .core.ragged import Channel
from .core.scoring import mean_error
from .robust import RobustThresholder


def _has_features(denoiser: Any) -> bool:
    """Only a table has features. Without their names, scikit-learn leaves the output alone."""
    return hasattr(denoiser, "n_features_in_") or not hasattr(denoiser, "estimators_")


def _filling_gaps(fitted: Any) -> Any:
    fitted = copy.deepcopy(fitted)
    if isinstance(fitted, CausalThresholder):
        fitted.estimator = fitted._wrapped
    names = [name for name in fitted.get_params() if name.endswith("nan_policy")]
    return fitted.set_params(**dict.fromkeys(names, "interpolate"))


class ChannelwiseThresholder(TransformerMixin, BaseEstimator):
    """Denoise each channel of epochs or cases with its own copy of an estimator.

    Pick it for data of shape (cases, channels, times), as MNE, aeon and sktime hold them, and
    for signals of unequal length. Each channel is fitted separately, since channels differ in
    their unit and their noise. The result is the same kind of object as the input.

    Parameters
    ----------
    estimator : transformer, default=None
        Any of this package's estimators, or a Pipeline. None is `RobustThresholder()`.
    n_jobs : int or None, default=None
        Number of joblib workers, which share the channels. Results do not depend on it.

    Attributes
    ----------
    estimators_ : list of estimators
        The fitted clone for each channel. If the cases differ in length and the estimator does
        not pool its rows, its attributes describe only the longest cases.
    n_features_in_ : int
        The length of the signals, if `fit` was given a 2-D array or table.
    feature_names_in_ : ndarray of str
        The names of that table's columns, if they are all text.

    See Also
    --------
    denoise : Denoises each signal of any array or list on its own, with no fit.

    Notes
    -----
    Cases of unequal length are aligned at their starts, and are pooled at the length of the
    longest, or at four times the median length if that is less. `j0` refers to that length. A
    shorter case is mirrored at its end, and one that is longer, or under a sixteenth as
    long, gets thresholds of its own. In `transform`, no case's result depends on the others.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_wavethresh import ChannelwiseThresholder, LDBlockThresholder
    >>> rng = np.random.default_rng(0)
    >>> cases = [np.sin(np.arange(n) / 20) + 0.2 * rng.normal(size=(3, n)) for n in (200, 150)]
    >>> denoiser = ChannelwiseThresholder(LDBlockThresholder())
    >>> [case.shape for case in denoiser.fit_transform(cases)]
    [(3, 200), (3, 150)]
    >>> len(denoiser.estimators_)
    3
    """

    __metadata_request__fit: ClassVar[dict[str, Any]] = {"errors": True}
    __metadata_request__transform: ClassVar[dict[str, Any]] = {"errors": True}
    __metadata_request__score: ClassVar[dict[str, Any]] = {"errors": True}

    def __init__(self, estimator: Any = None, *, n_jobs: int | None = None) -> None:
        self.estimator = estimator
        self.n_jobs = n_jobs

    @property
    def _wrapped(self) -> Any:
        return RobustThresholder() if self.estimator is None else self.estimator

    def set_params(self, **params: Any) -> Self:
        """Set parameters. With no `estimator`, those named `estimator__...` are Robust's."""
        return super().set_params(**with_default_estimator(self, params, RobustThresholder()))

    def _map(self, step: Callable[..., Any], cases: Cases, errors: Any, estimators: Any) -> Any:
        """Call `step` on each channel with its estimator, and give one warning for them all."""
        check_workers(self.n_jobs, 0)
        inner = estimators[0]
        if errors is not None:
            if not (isinstance(inner, Pipeline) or has_fit_parameter(inner, "errors")):
                name = type(inner).__name__
                raise ValueError(f"{name} takes no errors. RobustThresholder does.")
            errors = cases.read_alike("errors", errors)
        channels = (Channel.of(k, cases.arrays, errors) for k in range(cases.n_channels))
        tasks = zip(channels, estimators, strict=True)
        workers = workers_for(inner, self.n_jobs, sum(case.size for case in cases.arrays))
        results, held = zip(*workers.run(partial(_on_channel, step), tasks), strict=True)
        warn_once_by_channel(held)
        return results

    def _fit(self, X: Any, errors: Any, denoise: bool) -> Any:
        if isinstance(inner := self._wrapped, type) or not hasattr(inner, "transform"):
            raise invalid(
                "estimator", "None or a transformer, such as LDBlockThresholder()", inner
            )
        cases = Cases.read(X)
        if is_table := cases.is_table and cases.is_stacked:
            warn_about_labels(X, None, needs_unit=False, is_causal=False)
        fit, estimators = partial(Channel.fit, denoise=denoise), [inner] * cases.n_channels
        fitted, denoised = zip(*self._map(fit, cases, errors, estimators), strict=True)
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        if is_table:
            validate_data(self, X, skip_check_array=True)
        self.estimators_ = list(fitted)
        return cases.like_given(list(zip(*denoised, strict=True))) if denoise else self

    def _has_memorised(self, X: Any) -> bool:
        arrays = self._read_new(X).arrays
        return any(
            Channel.of(k, arrays).is_memorised(e) for k, e in enumerate(self.estimators_)
        )

    def _read_new(self, X: Any) -> Cases:
        check_is_fitted(self)
        cases = Cases.read(X)
        cases.check_channels(len(self.estimators_), "fit saw")
        if len(getattr(X, "columns", ())) == len(getattr(self, "feature_names_in_", ())) > 0:
            validate_data(self, X, skip_check_array=True, reset=False)
        return cases

    def fit(self, X: Any, y: Any = None, errors: Any = None) -> Self:
        """Fit a clone of the estimator to each channel.

        Parameters
        ----------
        X : array-like or list of arrays
            An array of shape (n_cases, n_channels, n_times), or (n_cases, n_times) for one
            channel. Or a list of cases of shape (n_channels, n_times) or (n_times,), whose
            lengths may differ. Labels may put time on another axis, as in an xarray object, or
            in a case that is a table with a row for each time.
        y : None
            Ignored.
        errors : array-like, default=None
            Each sample's standard deviation, for an estimator that takes it. It is broadcast
            against an array, and for a list it is one number or has an entry for each case.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        return self._fit(X, errors, denoise=False)

    def fit_transform(self, X: Any, y: Any = None, errors: Any = None) -> Any:
        """Do as `fit` and then `transform` do, in one pass."""
        return self._fit(X, errors, denoise=True)

    def transform(self, X: Any, errors: Any = None) -> Any:
        """Denoise each channel of each case.

        Parameters
        ----------
        X : array-like or list of arrays
            Cases as for `fit`, with the same channels and any lengths.
        errors : array-like, default=None
            Each sample's standard deviation, as for `fit`.

        Returns
        -------
        denoised : same type and shape as X
        """
        cases = self._read_new(X)
        denoised = self._map(Channel.transform, cases, errors, self.estimators_)
        return cases.like_given(list(zip(*denoised, strict=True)))

    def score(
        self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None, errors: Any = None
    ) -> float:
        """Score the denoising of X, against clean signals or else by hiding samples.

        Parameters
        ----------
        X : array-like or list of arrays
            Noisy cases, as for `transform`. Hiding samples assumes independent noise.
        y : array-like or list of arrays, default=None
            The clean cases. A `y` that lacks the shape of X, such as class labels, is ignored.
        sample_weight : array-like of shape (n_cases,), default=None
            Weight of each case.
        errors : array-like, default=None
            Each sample's standard deviation, as for `fit`. The error at a hidden sample is then
            measured in it, in place of the channel's variance.

        Returns
        -------
        score : float
            Minus the mean, over the channels, of each one's squared error over its variance.
            So a channel's unit does not matter. Constant channels are left out.
        """
        cases, inner, scored = self._read_new(X), self._wrapped, copy.copy(self)
        clean = cases.read_alike("y", y) if cases.has_shape_of(y) else None
        stated = None if errors is None else cases.read_alike("errors", errors)
        # The mean of a sample's neighbours would show the future, or ignore times and errors.
        is_uneven = stated is not None or getattr(inner, "times", None) is not None
        as_missing = clean is None and (is_uneven or isinstance(inner, CausalThresholder))
        if as_missing:
            self.transform(X, errors)  # Refuses bad input in the user's terms.
            scored.estimators_ = list(map(_filling_gaps, self.estimators_))
        squares = case_errors(scored, cases, clean, errors=stated, as_missing=as_missing)
        if as_missing and stated is not None:
            return -mean_error(squares, sample_weight)
        return -relative_error(cases, squares, sample_weight)

    @available_if(_has_features)  # type: ignore[untyped-decorator]
    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Return the names of the columns, which are those of the 2-D input to `fit`."""
        return OneToOneFeatureMixin.get_feature_names_out(self, input_features)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        if isinstance(self._wrapped, BaseEstimator):
            tags.input_tags.allow_nan = get_tags(self._wrapped).input_tags.allow_nan
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _on_channel(step: Callable[..., Any], channel: Channel, estimator: Any) -> Any:
    """Return the step's result and its warnings."""
    with holding_warnings() as held:
        try:
            return step(channel, estimator), held
        except ValueError as error:
            if f"channel {channel.number}" in str(error):
                raise
            raise ValueError(f"Channel {channel.number}: {error}") from error
