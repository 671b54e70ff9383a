"""Choose among denoisers and their settings, with or without clean signals."""

import copy
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.model_selection import BaseCrossValidator, GroupKFold, KFold, check_cv
from sklearn.preprocessing import FunctionTransformer

from ._batch.table import Table
from ._batch.workers import run_tasks, with_progress
from ._comparison import evaluate, summarise
from ._diagnostics.warnings import pass_on
from ._estimators.channelwise import ChannelwiseThresholder
from ._estimators.core.base import BaseThresholder
from ._estimators.core.case_scoring import case_errors, read_clean, relative_error
from ._estimators.core.noise_scoring import StatedNoise
from ._estimators.core.parameters import check_workers, is_integer
from ._estimators.core.scoring import mean_error, warn_if_masking_is_blind
from ._estimators.core.settings import resolve_noise
from ._io.cases import Cases
from ._io.containers import as_signal_table
from ._numerics.arrays import Ints

__all__ = [
    "SelfSplit",
    "compare_thresholders",
    "make_noise_scorer",
    "masking_scorer",
    "reconstruction_scorer",
]

# This is scikit-learn's default too.
_DEFAULT_FOLDS = 5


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
        yield np.arange(len(X)), np.arange(len(X))

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return 1."""
        return 1


def _read_cases(X: Any, *estimators: Any) -> Cases:
    """Only `ChannelwiseThresholder` follows a 2-D array's labels. The rest denoise rows."""
    settings = (e.get_params().values() for e in estimators if hasattr(e, "get_params"))
    follows = any(isinstance(e, ChannelwiseThresholder) for e in chain(estimators, *settings))
    is_labelled = hasattr(X, "dims") and X.ndim == 2
    return Cases.read(as_signal_table(X) if is_labelled and not follows else X)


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
        Noisy signals. Or epochs or a list of cases, as `ChannelwiseThresholder` takes them.
    y : None
        Ignored.

    Returns
    -------
    score : float
        Higher is better. It includes the noise's own variance. With several channels, each
        one's error is divided by its variance, as in `ChannelwiseThresholder.score`.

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
    squares = case_errors(estimator, cases := _read_cases(X, estimator))
    return -(relative_error(cases, squares) if cases.n_channels > 1 else mean_error(squares))


def reconstruction_scorer(estimator: Any, X: ArrayLike, y: ArrayLike | None = None) -> float:
    """Minus the mean squared error of `estimator.transform(X)` against clean signals.

    Pass it as `scoring` to scikit-learn's searches and cross-validation.

    Parameters
    ----------
    estimator : transformer
        A fitted transformer or Pipeline that returns denoised signals.
    X : array-like of shape (n_signals, n_times)
        Noisy signals. Or epochs or a list of cases, as `ChannelwiseThresholder` takes them.
    y : array-like
        The clean signals, in the shape of X. A second recording of them is as fair: it adds its
        own noise's variance to every score.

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
    cases = _read_cases(X, estimator)
    return -mean_error(case_errors(estimator, cases, read_clean(cases, y)))


@dataclass(frozen=True, eq=False, repr=False)
class _NoiseScorer:
    noise: Any

    def __call__(self, estimator: Any, X: ArrayLike, y: Any = None) -> float:
        noise = StatedNoise.read(self.noise, cases := _read_cases(X, estimator))
        errors = case_errors(estimator, cases, None, noise.squared_errors)
        noise.warn_if_it_disagrees(cases)
        return -mean_error(errors)

    def __repr__(self) -> str:
        shown = "<blank>" if hasattr(self.noise, "__len__") else self.noise
        return f"make_noise_scorer({shown})"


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
        tails pass a blank, since a number favours denoisers that keep spikes. A blank of shape
        (n_cases, n_channels, n_times) gives each channel of epochs a size of its own.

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
    resolve_noise(noise, (), Table.of(np.empty((0, 0))))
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
    return {k: FunctionTransformer() if e == "passthrough" else e for k, e in named.items()}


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
        Noisy signals. Or epochs or a list of cases, as `ChannelwiseThresholder` takes them.
    y : array-like, default=None
        Clean signals in the shape of X, or a second recording of them.
    noise : float or array-like, default=None
        The noise's standard deviation or a blank, as for `make_noise_scorer`. With neither `y`
        nor `noise`, scoring is by `masking_scorer`, which needs independent noise.
    cv : int, splitter or iterable of splits, default=None
        How to split the rows. None is 5 folds, or `SelfSplit` for fewer than 5 rows. No
        estimator is shown the clean signals of rows that it is tested on.
    groups : array-like of shape (n_signals,), default=None
        A label for each row, such as its subject. Rows of one group are held out together,
        unless `cv` is a splitter of your own, and are averaged, so that each group counts once.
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
        - "standard_error": of that mean over the signals or the groups, or over 16 stretches of
          a lone signal;
        - "difference": the score minus the highest score;
        - "rank": 1 for the best, which has the lowest geometric mean of the signals' errors;
        - "ratio": the geometric mean of the error over the best one's;
        - "ratio_low" and "ratio_high": its simultaneous 95% interval;
        - "p_value": two-sided paired t-test of the log errors against the best one's, not
          corrected for multiple comparisons;
        - "adjusted_p_value": the p-value to report. It is under 0.05 exactly when the interval
          excludes 1;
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
    statistics of the log of each signal's error, which hold under heavy tails. The logs are
    averaged over the channels of a case, and then within any `groups`. The fitted denoisers are
    taken as given, and the cases or groups as independent. Five or fewer groups get half the
    usual degrees of freedom.

    Examples
    --------
    >>> from sklearn_wavethresh import LDBlockThresholder, VisuShrinkThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> from sklearn_wavethresh.model_selection import compare_thresholders
    >>> X, clean = make_noisy_signals("wave", n_signals=20, noise="t", random_state=0)
    >>> published = VisuShrinkThresholder(safeguard=False)
    >>> candidates = {"visu": published, "ld": LDBlockThresholder()}
    >>> compare_thresholders(candidates, X, clean)["rank"]
    array([2, 1])
    """
    named = _named(estimators)
    check_workers(n_jobs, verbose)
    cases = _read_cases(X, *named.values())
    clean = None if y is None else read_clean(cases, y)
    if y is not None and noise is not None:
        raise ValueError("y and noise each give a way to score. Pass only one of them.")
    stated = None if noise is None else StatedNoise.read(noise, cases)
    rows = cases.pack(cases.arrays) if cases.is_table else cases.arrays
    if cases.is_table and not hasattr(X, "columns"):
        cases = Cases.read(rows)
    splits = list(_splitter(cv, groups, len(rows)).split(rows, groups=groups))

    tasks = [(*pair, cases, clean, stated, split) for pair in named.items() for split in splits]
    results = run_tasks(evaluate, tasks, n_jobs)
    if verbose:
        results = with_progress(results, [1] * len(tasks), "compare_thresholders", "fits")
    outcomes = list(results)
    # Doubts about a candidate's result go in the table. Other warnings are about the input.
    pass_on(dict.fromkeys(w for o in outcomes for w in o.warnings if isinstance(w, str)))
    if stated:
        stated.warn_if_it_disagrees(cases)
    elif y is None:
        warn_if_masking_is_blind(cases.pack(cases.arrays))
    count = len(splits)
    by_name = {name: outcomes[k * count : (k + 1) * count] for k, name in enumerate(named)}
    comparison = summarise(by_name, cases, groups, stated)
    comparison.scoring = "reconstruction" if y is not None else "noise" if stated else "masking"
    return comparison
