"""Score candidates on the same splits, and test their differences.

Every test is paired, and is on the log of each signal's error. Under heavy tails a squared
error may have no finite variance, but its log has one.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from ._diagnostics.messages import MASKING_IS_BLIND
from ._diagnostics.warnings import DiagnosticSummary, as_text, holding_warnings
from ._estimators.channelwise import ChannelwiseThresholder
from ._estimators.core.base import BaseThresholder
from ._estimators.core.case_scoring import case_errors
from ._estimators.core.noise_scoring import StatedNoise
from ._estimators.core.scoring import by_case, totals
from ._io.cases import Cases
from ._numerics.arrays import Floats, Ints, NamedArrays

# So many stretches of a lone signal are long enough to be nearly independent.
_STRETCHES_OF_ONE_SIGNAL = 16
# The intervals are 95% ones.
ALPHA = 0.05
# An error under this share of the signal's size is rounding, and counts as zero.
_ROUNDING = 1e-14
# Zero has no log, so it counts as this share of the next smallest error on its signal. That is
# a clear win, and yet one such signal cannot outweigh all the others.
_EXACT_SHARE = 0.01
# So few groups all favour one of two equal candidates in over 5% of runs, so the t-test leans
# wholly on their being normal. Where each group has its favourite, it gives up to 15% of false
# alarms. Half the degrees of freedom bring that down to about 5%.
_FEW_GROUPS = 5


class Comparison(dict[str, NDArray[Any]]):
    """The result of `compare_thresholders`."""

    # Which score these are, for the display's label.
    scoring: str | None = None
    signal_scores: Floats


class Outcome(NamedTuple):
    """One candidate on one split."""

    sums: Floats  # Of the squared errors, by case or by stretch of a lone one, and by channel.
    counts: Floats
    fit_time: float
    score_time: float
    warnings: list[str | DiagnosticSummary]


def _take(arrays: Any, cases: Ints) -> Any:
    return arrays[cases] if isinstance(arrays, np.ndarray) else [arrays[k] for k in cases]


def _fit(estimator: Any, X: Any, clean: Any, is_tested_on_X: bool) -> Any:
    if clean is None or not is_tested_on_X:
        return clone(estimator).fit(X, clean)
    try:
        return clone(estimator).fit(X, None)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "It could not be fitted without the clean signals, which it may not see for "
            f"rows that it is tested on. Pass a cv that holds rows out. The error was: {error}"
        ) from error


def evaluate(
    name: str,
    estimator: Any,
    cases: Cases,
    clean: Any,
    noise: StatedNoise | None,
    split: tuple[Ints, Ints],
) -> Outcome:
    train, test = (np.arange(len(cases.arrays))[rows] for rows in split)
    training, tested = cases.take(train), cases.take(test)
    target = None if clean is None else training.like_given(_take(clean, train))
    truth = None if clean is None else _take(clean, test)
    is_shown, start = bool(np.isin(test, train).any()), time.perf_counter()
    # Our own estimators know whether they could have memorised the noise.
    inner = estimator._wrapped if isinstance(estimator, ChannelwiseThresholder) else estimator
    refit = is_shown and not isinstance(inner, BaseThresholder | FrozenEstimator)
    from_noise = noise and noise.squared_errors
    with holding_warnings() as held:
        try:
            fitted = _fit(estimator, training.given, target, is_shown)
            middle = time.perf_counter()
            squares = case_errors(fitted, tested, truth, from_noise, refit=refit)
        except ValueError as error:
            raise ValueError(f"Candidate {name!r}: {error}") from error
        end = time.perf_counter()
        if clean is None:
            # Scoring saw only changed copies of the rows, whose warnings it dropped.
            fitted.transform(tested.given)
    # Only some candidates fill gaps, so gaps count for none.
    is_gap = np.isnan(tested.pack(tested.arrays))
    squares = tested.unpack(np.where(is_gap, np.nan, tested.pack(squares)))
    if (n_units := len(cases.arrays)) == 1:
        n_times = squares[0].shape[1]
        test = np.arange(n_units := min(_STRETCHES_OF_ONE_SIGNAL, n_times))
        squares = np.split(squares[0], test[1:] * n_times // n_units, axis=1)
    sums, counts = np.zeros((2, n_units, cases.n_channels))
    sums[test], counts[test] = totals(squares)
    if not counts.any():
        raise ValueError(f"{name!r} gave no finite estimates, so it cannot be compared.")
    own = [item for item in held if getattr(item, "reason", None) != MASKING_IS_BLIND]
    return Outcome(sums, counts, middle - start, end - middle, own)


def _mean_logs(errors: Floats, zero: Floats, resolution: Floats) -> Floats:
    """Average the logs of errors of shape (candidates, cases, channels) over the channels.

    An estimate from a stated noise can be negative. Its chance part is nearly the same for
    every candidate, so a signal's errors are raised alike, until the least is `resolution`.
    A signal is left out if every error on it is `zero` or less, as on a flat channel.
    """
    errors = errors + (resolution - errors.min(axis=0)).clip(0)
    next_smallest = errors.min(axis=0, where=errors > zero, initial=np.inf)
    errors = np.where(errors > zero, errors, _EXACT_SHARE * next_smallest)
    return np.ma.masked_invalid(np.log(errors)).mean(axis=2).filled(np.nan)


def _log_errors(
    sums: Floats, counts: Floats, cases: Cases, noise: StatedNoise | None
) -> Floats:
    """Return each candidate's log error on each case, or its pseudo-values on a lone case."""
    sizes = by_case(lambda x: np.fmax.reduce(np.abs(x), axis=-1, dtype=float), cases.arrays)
    zero, resolution = (_ROUNDING * sizes) ** 2, np.zeros_like(sizes)
    if noise:
        # This is the standard error of the energy of normal noise.
        resolution += noise.variances * np.sqrt([[2 / shape[-1]] for shape in cases.shapes])
        # A flat channel lacks the stated noise, so the estimates mean nothing there.
        zero[by_case(lambda x: (x == x[..., :1]).all(axis=-1), cases.arrays)] = np.inf
    if len(cases.arrays) > 1:
        return _mean_logs(sums / counts, zero, resolution)
    # A geometric mean over stretches would favour whatever suits the easy ones. So take the
    # whole signal's error, and its spread from the jackknife.
    is_used = counts.any(axis=(0, 2))
    total, count = sums.sum(axis=1, keepdims=True), counts.sum(axis=1, keepdims=True)
    others = _mean_logs(((total - sums) / (count - counts))[:, is_used], zero, resolution)
    spread = (is_used.sum() - 1) * (others.mean(axis=1, keepdims=True) - others)
    return _mean_logs(total / count, zero, resolution) + spread


def _standard_errors(values: Floats) -> Floats:
    if values.shape[1] < 2:
        return np.full(len(values), np.nan)
    # Squaring a squared error could overflow or underflow.
    unit = np.abs(values).max() or 1
    return unit * (values / unit).std(axis=1, ddof=1) / np.sqrt(values.shape[1])


def _group_means(values: Floats, groups: NDArray[Any]) -> Floats:
    """Average the defined columns within each group."""
    is_defined = ~np.isnan(values).any(axis=0)
    numbers = np.unique(groups[is_defined], return_inverse=True)[1]
    sums = [np.bincount(numbers, row[is_defined]) for row in values]
    return np.array(sums) / np.bincount(numbers)


def compare_logs(logs: Floats, *, are_groups: bool = False) -> NamedArrays:
    """Compare each candidate with the best, from log errors of shape (candidates, units).

    The best is picked after the fact, so any pair could have been the one compared.
    Bonferroni's correction is therefore for all the pairs.
    """
    logs = logs if logs.size else np.zeros((len(logs), 1))  # Every error was zero.
    differences = logs - logs[logs.mean(axis=1).argmin()]
    means, spreads = differences.mean(axis=1), _standard_errors(differences)
    n_pairs, degrees = max(math.comb(len(logs), 2), 1), logs.shape[1] - 1
    if are_groups and logs.shape[1] <= _FEW_GROUPS:
        degrees /= 2
    # Unlike scipy.stats.ttest_rel, this gives 1 and no warning for identical results.
    is_same = ~differences.any(axis=1)
    widths = np.where(is_same, 0, stats.t.isf(ALPHA / 2 / n_pairs, degrees) * spreads)
    with np.errstate(all="ignore"):
        p_values = np.where(is_same, 1.0, 2 * stats.t.sf(np.abs(means) / spreads, degrees))
        return {
            "rank": stats.rankdata(means, method="min").astype(int),
            "ratio": np.exp(means),
            "ratio_low": np.exp(means - widths),
            "ratio_high": np.exp(means + widths),
            "p_value": p_values,
            "adjusted_p_value": np.minimum(n_pairs * p_values, 1),
        }


def summarise(
    outcomes: dict[str, list[Outcome]], cases: Cases, groups: Any, noise: StatedNoise | None
) -> Comparison:
    """Put together each candidate's outcomes on all the splits."""
    sums, counts, fit_times, score_times = (
        np.mean([[getattr(split, name) for split in own] for own in outcomes.values()], axis=1)
        for name in ("sums", "counts", "fit_time", "score_time")
    )
    with np.errstate(invalid="ignore"):  # What was never tested has NaN.
        errors = sums.sum(axis=2) / counts.sum(axis=2)
        logs = _log_errors(sums, counts, cases, noise)
    is_lone = len(cases.arrays) == 1
    are_groups = groups is not None and not is_lone
    units = np.asarray(groups) if are_groups else np.arange(errors.shape[1])
    by_unit = _group_means(errors, units)
    scores = -by_unit.mean(axis=1)
    held = [[item for outcome in own for item in outcome.warnings] for own in outcomes.values()]
    result = Comparison(
        name=np.array(list(outcomes)),
        score=scores,
        standard_error=_standard_errors(by_unit),
        difference=scores - scores.max(),
        **compare_logs(_group_means(logs, units[: logs.shape[1]]), are_groups=are_groups),
        fit_time=fit_times,
        score_time=score_times,
        warning=np.array([as_text(own, with_places=False) for own in held], dtype=object),
    )
    result.signal_scores = scores[:, None].copy() if is_lone else -errors
    return result
