"""Choose among denoisers and their settings, with or without clean signals."""

import copy
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.model_selection import BaseCrossValidator, GroupKFold, KFold, check_cv
from sklearn.preprocessing import FunctionTransformer

from ._batch.table import Table
from ._batch.workers import run_tasks, with_progress
from ._comparison import evaluate, summarise
from ._diagnostics.messages import NOISE_TOO_STRONG, NOISE_TOO_WEAK
from ._diagnostics.warnings import pass_on
from ._estimators.channelwise import ChannelwiseThresholder
from ._estimators.core.base import BaseThresholder
from ._estimators.core.parameters import check_workers, is_integer
from ._estimators.core.scoring import (
    as_clean_table,
    mean_error,
    some_rows,
    squared_errors,
    warn_if_masking_is_blind,
    warn_of_score,
)
from ._estimators.core.settings import resolve_noise
from ._io.containers import as_signal_table
from ._io.units import unit_of
from ._numerics.arrays import Floats, Ints
from ._numerics.error_estimates import estimated_errors
from ._robust.known_noise import KnownNoise

__all__ = [
    "SelfSplit",
    "compare_thresholders",
    "make_noise_scorer",
    "masking_scorer",
    "reconstruction_scorer",
]

# This is scikit-learn's default too.
_DEFAULT_FOLDS = 5
# Under heavy tails, two samples of one noise may differ in energy by this factor.
_MOST_STATED = 2.5


class SelfSplit(BaseCrossValidator):
    """A splitter that trains and tests on all rows, for searching on a single signal.

    It is sound with the estimators' own `score`, which holds out samples within each
    signal. With a supervised score, or with `masking_scorer` on another library's transformer
    that learns from the rows, it would test on the training data.

    See Also
    --------
    masking_scorer : Scores with neither a truth nor a known noise.
    compare_thresholders : Compares several denoisers, with intervals.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from sklearn_wavethresh import LDBlockThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> from sklearn_wavethresh.model_selection import SelfSplit
    >>> X, _ = make_noisy_signals("heavisine", noise="t", random_state=0)
    >>> search = GridSearchCV(LDBlockThresholder(), {"j0": [5, 9]}, cv=SelfSplit())
    >>> search.fit(X).best_params_
    {'j0': 5}
    """

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Ints, Ints]]:
        """Yield the indices of all rows, as both the training and the test set."""
        n_rows = np.shape(X)[0]
        yield np.arange(n_rows), np.arange(n_rows)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return 1."""
        return 1


def masking_scorer(estimator: Any, X: ArrayLike, y: Any = None) -> float:
    """Minus the error in predicting hidden samples of X, for any Pipeline of denoisers.

    Pass it as `scoring`. It hides samples before the first step, whereas `Pipeline.score`
    hides them only from the last, and so favours earlier steps that smooth the most. For one
    thresholder, it equals `score`. It assumes that the noise is independent, and warns if it is
    not.

    Parameters
    ----------
    estimator : transformer
        A fitted transformer or Pipeline that returns signals in the shape and units of X.
    X : array-like of shape (n_signals, n_times)
        Noisy signals.
    y : None
        Ignored.

    Returns
    -------
    score : float
        Higher is better. It includes the noise's own variance.

    See Also
    --------
    make_noise_scorer : Scores with a recording of the noise, or its size.
    reconstruction_scorer : Scores against clean signals.

    Examples
    --------
    >>> from scipy.ndimage import gaussian_filter1d
    >>> from sklearn.model_selection import GridSearchCV
    >>> from sklearn.pipeline import Pipeline
    >>> from sklearn.preprocessing import FunctionTransformer
    >>> from sklearn_wavethresh import NasonThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> from sklearn_wavethresh.model_selection import masking_scorer
    >>> X, _ = make_noisy_signals("bumps", n_signals=5, random_state=0)
    >>> last = NasonThresholder(noise="coloured")
    >>> steps = [("blur", FunctionTransformer(gaussian_filter1d)), ("last", last)]
    >>> grid = {"blur__kw_args": [{"sigma": 0.5}, {"sigma": 30}]}
    >>> GridSearchCV(Pipeline(steps), grid, scoring=masking_scorer).fit(X).best_params_
    {'blur__kw_args': {'sigma': 0.5}}
    """
    is_own = isinstance(estimator, BaseThresholder) and estimator._fills_hidden_samples
    if is_own or isinstance(estimator, ChannelwiseThresholder):
        return estimator.score(X)
    return -mean_error(squared_errors(estimator, X))


def reconstruction_scorer(estimator: Any, X: ArrayLike, y: ArrayLike | None = None) -> float:
    """Minus the mean squared error of `estimator.transform(X)` against clean signals.

    Pass it as `scoring` to scikit-learn's searches and cross-validation.

    Parameters
    ----------
    estimator : transformer
        A fitted transformer or Pipeline that returns denoised signals.
    X : array-like of shape (n_signals, n_times)
        Noisy signals.
    y : array-like of shape (n_signals, n_times)
        The clean signals. A second recording of them is as fair: it adds its own noise's
        variance to every score.

    Returns
    -------
    score : float
        Higher is better. Samples that are NaN in `y`, or in both X and the output, are
        left out.

    See Also
    --------
    make_noise_scorer : Scores with a recording of the noise, or its size.
    masking_scorer : Scores with neither a truth nor a known noise.

    Examples
    --------
    >>> from sklearn.model_selection import cross_val_score
    >>> from sklearn_wavethresh import NasonThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> from sklearn_wavethresh.model_selection import reconstruction_scorer
    >>> X, y = make_noisy_signals(n_signals=10, random_state=0)
    >>> cross_val_score(NasonThresholder(), X, y, scoring=reconstruction_scorer).shape
    (5,)
    """
    if y is None:
        raise ValueError(
            "reconstruction_scorer needs the clean signals as y. Without them, use "
            "make_noise_scorer or masking_scorer."
        )
    return -mean_error(squared_errors(estimator, X, y))


def _read_noise(noise: Any, X: Any) -> KnownNoise:
    table = (
        Table.of(np.empty((0, 0)))
        if X is None
        else replace(Table.of(as_signal_table(X)), unit=unit_of(X))
    )
    known = resolve_noise(noise, (), table)
    assert isinstance(known, KnownNoise)
    return known


def _warn_if_noise_disagrees(X: Any, noise: KnownNoise) -> None:
    """Apply the test that the default method does, and one more for the blank's outliers."""
    rows = some_rows(X)
    if as_signal_table(X).dtype.kind == "c" and not noise.is_blank:
        noise = KnownNoise(noise.powers / 2)
    is_weaker, is_stronger = noise.contradicted_by(rows)
    stated = 2 * noise.sigma**2
    if noise.blank:
        stated = float(np.mean(np.concatenate([np.diff(row) for row in noise.blank]) ** 2))
    # Signal can only add to the steps that the noise makes.
    most = _MOST_STATED * np.exp(5 / np.sqrt(rows.size)) * np.mean(np.diff(rows) ** 2)
    if is_weaker.mean() > 0.5 or stated > most:
        warn_of_score(NOISE_TOO_STRONG)
    elif is_stronger.mean() > 0.5:
        warn_of_score(NOISE_TOO_WEAK)


def _errors_given(noise: KnownNoise, denoiser: Callable[..., Any], signals: Any) -> Floats:
    if noise.blank:
        variance = float(np.mean(np.concatenate(noise.blank) ** 2))
        return estimated_errors(denoiser, signals, variance, noise.blank)
    # A stated size is that of the complex noise, which its two parts share.
    variance = float(noise.powers.mean()) / (1 + (signals.dtype.kind == "c"))
    return estimated_errors(denoiser, signals, variance)


@dataclass(frozen=True, eq=False, repr=False)
class _NoiseScorer:
    noise: Any

    def __call__(self, estimator: Any, X: ArrayLike, y: Any = None) -> float:
        noise = _read_noise(self.noise, X)
        errors = squared_errors(estimator, X, None, partial(_errors_given, noise))
        _warn_if_noise_disagrees(X, noise)
        return -mean_error(errors)

    def __repr__(self) -> str:
        return (
            f"make_noise_scorer({'<blank>' if hasattr(self.noise, '__len__') else self.noise})"
        )


def make_noise_scorer(noise: Any) -> Callable[..., float]:
    """Make a scorer that estimates the error against the unseen truth, given the noise.

    Pass the result as `scoring`. Unlike a masking score it is sound under correlated noise. It
    adds fresh noise of the same kind to the result, and sees how much of that the denoiser
    follows [1]_. That probe is always the same, so scores repeat and compare fairly.

    Parameters
    ----------
    noise : float or array-like
        The standard deviation of white, normal noise. Or a blank: recordings of the noise
        alone, as rows of any length, which give its size, spectrum and spikes. Under heavy
        tails pass a blank, since a number favours denoisers that keep spikes.

    Returns
    -------
    scorer : callable
        `scorer(estimator, X, y=None)` is minus the estimated mean squared error, for any fitted
        transformer or Pipeline that returns signals. On few samples it can come out positive.

    See Also
    --------
    masking_scorer : Scores with neither a truth nor a known noise.
    reconstruction_scorer : Scores against clean signals.
    compare_thresholders : Compares several denoisers, with intervals.

    References
    ----------
    .. [1] B. Efron (2004), "The estimation of prediction error: covariance penalties and
       cross-validation".

    Examples
    --------
    >>> from sklearn_wavethresh import LDBlockThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> from sklearn_wavethresh.model_selection import make_noise_scorer
    >>> X, clean = make_noisy_signals("doppler", n_signals=50, random_state=0)
    >>> denoiser = LDBlockThresholder().fit(X)
    >>> estimated = -make_noise_scorer((X - clean).std())(denoiser, X)
    >>> round(float(estimated / ((denoiser.transform(X) - clean) ** 2).mean()))
    1
    """
    _read_noise(noise, None)
    return _NoiseScorer(copy.deepcopy(noise))


def _named(estimators: Any) -> dict[str, Any]:
    try:
        named = dict(estimators)
    except (TypeError, ValueError):
        named = {}
    if not named or len(named) != len(estimators):
        raise ValueError(
            "estimators must be a non-empty dict from names to transformers, or a list of "
            "(name, transformer) pairs with different names."
        )
    for name, estimator in named.items():
        if isinstance(estimator, str) and estimator == "passthrough":
            named[name] = FunctionTransformer()
    return named


def _splitter(cv: Any, groups: Any, n_rows: int) -> Any:
    if groups is not None and np.shape(groups) != (n_rows,):
        raise ValueError(
            f"groups must have one label for each of the {n_rows} signals; got shape "
            f"{np.shape(groups)}."
        )
    n_groups = 0 if groups is None else len(np.unique(groups))
    if n_groups > 1 and (cv is None or is_integer(cv)):
        return GroupKFold(min(_DEFAULT_FOLDS, n_groups) if cv is None else cv)
    if cv is None:
        return KFold(_DEFAULT_FOLDS) if n_rows >= _DEFAULT_FOLDS else SelfSplit()
    return check_cv(cv)


def compare_thresholders(
    estimators: Mapping[str, Any] | list[tuple[str, Any]],
    X: Any,
    y: ArrayLike | None = None,
    *,
    noise: Any = None,
    cv: Any = None,
    groups: ArrayLike | None = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> dict[str, NDArray[Any]]:
    """Cross-validate several denoisers on the same splits and test their differences.

    Parameters
    ----------
    estimators : dict or list of (str, transformer)
        Named transformers or Pipelines, from any library. Each must return signals of
        the shape and in the units that it was given, and no NaN for a value it was given.
        "passthrough" stands for doing nothing.
    X : array-like of shape (n_signals, n_times)
        Noisy signals.
    y : array-like of shape (n_signals, n_times), default=None
        Clean signals, or a second recording of them.
    noise : float or array-like, default=None
        The noise's standard deviation or a blank, as for `make_noise_scorer`. With neither `y`
        nor `noise`, scoring is by `masking_scorer`, which needs independent noise.
    cv : int, splitter or iterable of splits, default=None
        How to split the rows. None is 5 folds, or `SelfSplit` for fewer than 5 rows. No
        estimator is shown the clean signals of rows that it is tested on.
    groups : array-like of shape (n_signals,), default=None
        A label for each row, such as its subject. Rows of one group are held out together,
        unless `cv` is a splitter of your own, and the intervals allow for their being alike.
    n_jobs : int or None, default=None
        Number of joblib workers.
    verbose : int, default=0
        If positive, report progress on standard error.

    Returns
    -------
    results : dict of ndarray
        Ready for `pandas.DataFrame`, with an entry for each estimator in the order given:

        - "name";
        - "score": minus the mean squared error, so higher is better;
        - "standard_error": of that mean over signals, or over 16 stretches of a lone one;
        - "rank": 1 for the best score;
        - "p_value": two-sided paired t-test against the best, over the same units and not
          corrected for multiple comparisons;
        - "difference": the score minus the best score;
        - "difference_low" and "difference_high": its simultaneous 95% interval;
        - "adjusted_p_value": the p-value to report. It is under 0.05 exactly when the interval
          excludes zero;
        - "fit_time" and "score_time": mean seconds for one split;
        - "warning": the text of this package's warnings about the candidate, or "".

        Its attribute `signal_scores`, of shape (n_estimators, n_signals), has each row's own
        score. That is a mean if the row was tested twice, and NaN if it was never tested.

    See Also
    --------
    sklearn_wavethresh.plot.ComparisonDisplay : Draws the result.
    make_noise_scorer : Scores with a recording of the noise, or its size.
    masking_scorer : Scores with neither a truth nor a known noise.
    reconstruction_scorer : Scores against clean signals.

    Notes
    -----
    The best candidate is picked after the fact, so the intervals and the adjusted p-values have
    Bonferroni's correction for all k (k - 1) / 2 pairs of k candidates. They are paired t
    statistics over the signals, or over the `groups` if there are any. They take the fitted
    denoisers as given, and the signals or groups as independent.

    Examples
    --------
    >>> from sklearn_wavethresh import LDBlockThresholder, VisuShrinkThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> from sklearn_wavethresh.model_selection import compare_thresholders
    >>> X, clean = make_noisy_signals("wave", n_signals=20, noise="t", random_state=0)
    >>> candidates = {"visu": VisuShrinkThresholder(), "ld": LDBlockThresholder()}
    >>> compare_thresholders(candidates, X, clean)["rank"]
    array([2, 1])
    """
    named = _named(estimators)
    check_workers(n_jobs, verbose)
    table = as_signal_table(X)
    clean = None if y is None else as_clean_table(y, table.shape)
    if y is not None and noise is not None:
        raise ValueError("y and noise each give a way to score. Pass only one of them.")
    known = None if noise is None else _read_noise(noise, X)
    X = X if hasattr(X, "columns") else table
    splits = list(_splitter(cv, groups, len(table)).split(table, groups=groups))

    from_noise = known and partial(_errors_given, known)
    tasks = [(*pair, X, clean, from_noise, split) for pair in named.items() for split in splits]
    results = run_tasks(evaluate, tasks, n_jobs)
    if verbose:
        results = with_progress(results, [1] * len(tasks), "compare_thresholders", "fits")
    outcomes = list(results)
    # Doubts about a candidate's result go in the table. Other warnings are about the input.
    pass_on(dict.fromkeys(w for o in outcomes for w in o.warnings if isinstance(w, str)))
    if known:
        _warn_if_noise_disagrees(table, known)
    elif y is None:
        warn_if_masking_is_blind(table)
    count = len(splits)
    by_name = {name: outcomes[k * count : (k + 1) * count] for k, name in enumerate(named)}
    comparison = summarise(by_name, len(table), groups)
    comparison.scoring = "reconstruction" if y is not None else "noise" if known else "masking"
    return comparison
