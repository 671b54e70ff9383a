"""Score candidates on the same splits, and test their differences.

The errors are averaged by unit. A unit is a signal, or a stretch of a lone signal. Every test
is paired, since all the candidates are scored on the same units.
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
from ._estimators.core.base import BaseThresholder
from ._estimators.core.scoring import squared_errors
from ._io.containers import as_signal_table, is_from
from ._numerics.arrays import Floats, Ints, NamedArrays

# So many stretches of a lone signal are long enough to be nearly independent.
_STRETCHES_OF_ONE_SIGNAL = 16
# The intervals are 95% ones.
ALPHA = 0.05


class Comparison(dict[str, NDArray[Any]]):
    """The result of `compare_thresholders`."""

    # Which score these are, for the display's label.
    scoring: str | None = None
    signal_scores: Floats


class Outcome(NamedTuple):
    """One candidate on one split."""

    sums: Floats  # Of the squared errors in each unit.
    counts: Floats
    fit_time: float
    score_time: float
    warnings: list[str | DiagnosticSummary]


def _take(X: Any, rows: Ints) -> Any:
    return X.iloc[rows] if is_from("pandas", X, "DataFrame") else X[rows]


def _fit(name: str, estimator: Any, X: Any, clean: Floats | None, is_tested_on_X: bool) -> Any:
    if clean is None or not is_tested_on_X:
        return clone(estimator).fit(X, clean)
    try:
        return clone(estimator).fit(X, None)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name!r} could not be fitted without the clean signals, which it may not see for "
            f"rows that it is tested on. Pass a cv that holds rows out. The error was: {error}"
        ) from error


def evaluate(
    name: str,
    estimator: Any,
    X: Any,
    clean: Floats | None,
    noise: Any,
    split: tuple[Ints, Ints],
) -> Outcome:
    (train, test), start = split, time.perf_counter()
    is_shown, tested = bool(np.isin(test, train).any()), _take(X, test)
    with holding_warnings() as held:
        fitted = _fit(
            name, estimator, _take(X, train), None if clean is None else clean[train], is_shown
        )
        middle = time.perf_counter()
        try:
            # Our own estimators know whether they could have memorised the noise.
            refit = is_shown and not isinstance(estimator, BaseThresholder | FrozenEstimator)
            errors = squared_errors(
                fitted, tested, None if clean is None else clean[test], noise, refit=refit
            )
        except ValueError as error:
            raise ValueError(f"Scoring {name!r}: {error}") from error
        end = time.perf_counter()
        if clean is None:
            # Scoring saw only changed copies of the rows, whose warnings it dropped.
            fitted.transform(tested)
    # Only some candidates fill gaps, so gaps count for none.
    is_scored = ~np.isnan(errors) & ~np.isnan(as_signal_table(tested))
    if not is_scored.any():
        raise ValueError(f"{name!r} gave no finite estimates, so it cannot be compared.")
    n_signals, n_times = X.shape
    n_stretches = 1 if n_signals > 1 else min(_STRETCHES_OF_ONE_SIGNAL, n_times)
    starts = np.arange(n_stretches) * n_times // n_stretches
    sums, counts = np.zeros((2, n_signals, n_stretches))
    sums[test] = np.add.reduceat(np.where(is_scored, errors, 0), starts, axis=1)
    counts[test] = np.add.reduceat(is_scored.astype(int), starts, axis=1)
    own = [item for item in held if getattr(item, "reason", None) != MASKING_IS_BLIND]
    return Outcome(sums.ravel(), counts.ravel(), middle - start, end - middle, own)


def _standard_errors(values: Floats, clusters: Ints) -> Floats:
    """Return that of each row's mean, allowing for any correlation within a cluster."""
    if (count := clusters.max() + 1) < 2:
        return np.full(len(values), np.nan)
    totals = np.array([np.bincount(clusters, row - row.mean()) for row in values])
    return np.sqrt((totals**2).sum(axis=1) * count / (count - 1)) / values.shape[1]


def _paired_p_values(differences: Floats, clusters: Ints) -> Floats:
    # Unlike scipy.stats.ttest_rel, this gives 1 and no warning for identical results.
    means = np.abs(differences.mean(axis=1))
    with np.errstate(divide="ignore", invalid="ignore"):
        t = means / _standard_errors(differences, clusters)
    return np.where(means == 0, 1.0, 2 * stats.t.sf(t, clusters.max()))


def compare_errors(errors: Floats, groups: NDArray[Any] | None) -> NamedArrays:
    """Compare each candidate with the best, from errors of shape (candidates, units).

    The best is picked after the fact, so any pair could have been the one compared.
    Bonferroni's correction is therefore for all the pairs.
    """
    (n_candidates, n_units), means = errors.shape, errors.mean(axis=1)
    units, differences = np.arange(n_units), errors[means.argmin()] - errors
    clusters = units if groups is None else np.unique(groups, return_inverse=True)[1]
    n_pairs, difference = max(math.comb(n_candidates, 2), 1), means.min() - means
    width = stats.t.isf(ALPHA / 2 / n_pairs, clusters.max()) * _standard_errors(
        differences, clusters
    )
    width[~differences.any(axis=1)] = 0
    return {
        "score": -means,
        "standard_error": _standard_errors(errors, units),
        "rank": stats.rankdata(means, method="min").astype(int),
        "p_value": _paired_p_values(differences, units),
        "difference": difference,
        "difference_low": difference - width,
        "difference_high": difference + width,
        "adjusted_p_value": np.minimum(n_pairs * _paired_p_values(differences, clusters), 1),
    }


def summarise(outcomes: dict[str, list[Outcome]], n_signals: int, groups: Any) -> Comparison:
    """Put together each candidate's outcomes on all the splits."""
    sums, counts, fit_times, score_times = (
        np.mean(
            [[getattr(outcome, name) for outcome in own] for own in outcomes.values()], axis=1
        )
        for name in ("sums", "counts", "fit_time", "score_time")
    )
    tested = (counts > 0).all(axis=0)
    errors = sums[:, tested] / counts[:, tested]
    groups = None if groups is None or n_signals == 1 else np.asarray(groups)[tested]
    held = [[item for outcome in own for item in outcome.warnings] for own in outcomes.values()]
    result = Comparison(name=np.array(list(outcomes)), **compare_errors(errors, groups))
    result.update(fit_time=fit_times, score_time=score_times)
    result["warning"] = np.array(
        [as_text(own, with_places=False) for own in held], dtype=object
    )
    result.signal_scores = np.full((len(errors), n_signals), np.nan)
    if n_signals == 1:
        result.signal_scores[:, 0] = result["score"]
    else:
        result.signal_scores[:, tested] = -errors
    return result
