"""Run one estimator on one channel's signals, which may differ in length.

An estimator that pools its rows needs them to have one length, so they are padded to the length
that it was fitted to. The padding is first a mirror image, which is how the estimator itself
would extend the signal, and then missing values. A signal that is longer, or far shorter, is
denoised alone. An estimator that does not pool takes each signal at its own length.

The safeguard pads with missing values alone, and only to fit. It then denoises each signal at
its own length.
"""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from ..._batch.table import Output, Places, result_dtype
from ..._diagnostics.warnings import without_diagnostics
from ..._numerics.arrays import Bools, Ints, ceil_log2
from ..._numerics.chunk import MISSING_VALUES
from .base import BaseThresholder
from .driver import Driver
from .guarded import GuardedThresholder
from .parameters import is_integer
from .scoring import has_memorised, reconstruct

# A signal of over this many times the median length is cut short for the pooled fit. Padding
# all the others to its length would waste time and memory.
_LONGEST_POOLED = 4
# For the same reason, `transform` pads a signal to at most this many times its length.
_MOST_PADDED = 16
# A signal is mirrored at most so many times. With more, its noise would pass for a periodic
# signal.
_MIRRORS = 3


def _pools(estimator: Any) -> bool:
    return isinstance(estimator, BaseThresholder) and estimator._pools()


def _is_guarded(estimator: Any) -> bool:
    """Whether it pools within the safeguard, and so can apply a fit to shorter signals."""
    if not (isinstance(estimator, GuardedThresholder) and estimator._pools()):
        return False
    return bool(getattr(estimator, "_bound", vars(estimator))["safeguard"])


def _fitted_length(fitted: Any) -> int | None:
    """The length that it was fitted to, or None if it takes any."""
    if isinstance(fitted, Pipeline):
        return next(filter(None, (_fitted_length(step) for _, step in fitted.steps)), None)
    return getattr(fitted, "n_features_in_", None)


def _refittable(fitted: Any, length: int) -> Any:
    """A clone for signals of that length, with any settings by level kept at their scales."""
    estimator, by_level = clone(fitted), np.ndim(getattr(fitted, "thresholds", 0)) > 0
    is_short = is_integer(getattr(fitted, "j0", None)) and length < fitted.n_features_in_
    if isinstance(fitted, BaseThresholder) and (by_level or (is_short and _pools(fitted))):
        depth = min(len(fitted.levels_), ceil_log2(length))
        estimator.j0 = -depth or None
        if by_level:
            estimator.thresholds = fitted.thresholds[-depth:] if depth else None
    return estimator


def channel_of(cases: Any, number: int) -> Any:
    if isinstance(cases, np.ndarray):
        return cases[:, number]
    return cases and [case[number] for case in cases]


def _rows(signals: Any, cases: Ints) -> NDArray[Any]:
    if isinstance(signals, np.ndarray) and len(cases) == len(signals):
        return signals
    return np.array([signals[k] for k in cases])


@dataclass(frozen=True)
class Channel:
    """One channel's signals and any stated errors, as 2-D arrays or as lists of 1-D arrays."""

    number: int
    signals: Any
    errors: Any = None

    @classmethod
    def of(cls, number: int, cases: Any, errors: Any = None) -> "Channel":
        """Take it from the arrays of the cases, and from those of their errors."""
        return cls(number, channel_of(cases, number), channel_of(errors, number))

    @cached_property
    def lengths(self) -> Ints:
        return np.array([len(signal) for signal in self.signals])

    def _padded(self, estimator: Any, cases: Ints, length: int) -> NDArray[Any]:
        signals = [self.signals[k] for k in cases]
        dtype = np.result_type(*set(map(result_dtype, signals)))
        rows = np.full((len(cases), length), np.nan, dtype)
        mode: Any = "wrap" if getattr(estimator, "boundary", None) == "periodic" else "reflect"
        # A mirror image is none of the shapes that LowRank learns, and the safeguard would take
        # the images of the noise for signal.
        n_mirrors = _MIRRORS * (hasattr(estimator, "per_signal") and not _is_guarded(estimator))
        for case, row, signal in zip(cases, rows, signals, strict=True):
            if estimator.nan_policy == "raise" and (is_missing := np.isnan(signal)).any():
                place = f"case {case}, channel {self.number}, at sample {is_missing.argmax()}"
                raise ValueError(f"The signal at {place}, {MISSING_VALUES}")
            mirrored = np.pad(signal, (0, n_mirrors * (len(signal) - 1)), mode)[:length]
            row[: len(mirrored)] = mirrored
        return rows

    def _run(
        self, estimator: Any, cases: Ints, rows: Any = None, *, fit: bool, denoise: bool = True
    ) -> Any:
        """Fit to those cases, denoise them, or both. Messages name the case and the channel."""
        rows = _rows(self.signals, cases) if rows is None else rows
        known = {} if self.errors is None else {"errors": _rows(self.errors, cases)}
        if not Driver(estimator).reads_in_chunks:
            fitted = estimator.fit(rows, None, **known) if fit else estimator
            return reconstruct(fitted, rows, **known) if denoise else None
        names, labels = ("case", "channel", "sample"), [cases, [self.number], None]
        places = Places((len(rows), 1, rows.shape[1]), 2, names, labels)
        table, out = replace(estimator._table(rows, **known), places=places), Output.like(rows)
        if fit:
            estimator._fit(rows, table, out if denoise else None)
        else:
            estimator._transform_rows(table, out)
        return out.values

    def _run_padded(self, estimator: Any, cases: Ints, length: int, **steps: bool) -> Any:
        # The copy allows the padding, and the estimator itself goes on refusing NaN.
        policy, lenient = estimator.nan_policy, copy.copy(estimator)
        lenient.nan_policy = "interpolate" if policy == "raise" else policy
        result = self._run(lenient, cases, self._padded(estimator, cases, length), **steps)
        if steps["fit"]:
            vars(estimator).update(vars(lenient), nan_policy=policy)
        return result

    def _suits(self, fitted: Any) -> Bools:
        """Which signals the fitted estimator denoises, as opposed to a clone for each."""
        lengths, length = self.lengths, _fitted_length(fitted)
        if length and _pools(fitted) and getattr(fitted, "is_shared_", True):
            return (lengths <= length) & (length <= _MOST_PADDED * lengths)
        return lengths == length

    def fit(self, estimator: Any, denoise: bool) -> tuple[Any, Any]:
        """Return a fitted clone, and the denoised signals if they are wanted."""
        fitted, lengths, cases = clone(estimator), self.lengths, np.arange(len(self.lengths))
        if np.ptp(lengths) == 0:
            return fitted, self._run(fitted, cases, fit=True, denoise=denoise)
        if _pools(fitted):
            length = int(min(lengths.max(), _LONGEST_POOLED * np.median(lengths)))
            if denoise and _is_guarded(fitted):
                with without_diagnostics():
                    self._run_padded(fitted, cases, length, fit=True, denoise=False)
                return fitted, self.transform(fitted)
            rows = self._run_padded(fitted, cases, length, fit=True, denoise=denoise)
        else:
            cases = cases[lengths == lengths.max()]
            rows = self._run(fitted, cases, fit=True, denoise=denoise)
        if not denoise:
            return fitted, None
        suits = self._suits(fitted)
        done = {k: row for k, row in zip(cases, rows, strict=True) if suits[k]}
        return fitted, self.transform(fitted, done)

    def transform(self, fitted: Any, done: dict[Any, Any] | None = None) -> Any:
        """Return the denoised signals. `done` has any that are known already, by case."""
        length, lengths, done = _fitted_length(fitted), self.lengths, dict(done or {})
        if not done and (lengths == length).all():
            return self._run(fitted, np.arange(len(lengths)), fit=False)
        is_left, suits = ~np.isin(np.arange(len(lengths)), list(done)), self._suits(fitted)
        cases = np.flatnonzero(is_left & suits)
        if length and not _is_guarded(fitted) and (lengths[cases] != length).any():
            done |= zip(cases, self._run_padded(fitted, cases, length, fit=False), strict=True)
            is_left[cases] = False
        # Only of our own estimators is it known that a fit to several rows keeps them apart.
        keeps_apart = isinstance(fitted, BaseThresholder) and not _pools(fitted)
        for own in np.unique(lengths[is_left]).tolist():
            cases = np.flatnonzero(is_left & (lengths == own))
            if _is_guarded(fitted) and suits[cases[0]]:
                # Each signal's end is then its own, and not that of its padding.
                rows = self._run(fitted._for_shorter_rows(own), cases, fit=False)
            elif length in (own, None):
                rows = self._run(fitted, cases, fit=False)
            else:
                parts = np.split(cases, 1 if keeps_apart else len(cases))
                fits = (self._run(_refittable(fitted, own), part, fit=True) for part in parts)
                rows = [row for fit in fits for row in fit]
            done |= zip(cases, rows, strict=True)
        return [done[k][:n].copy() for k, n in enumerate(lengths)]

    def is_memorised(self, fitted: Any) -> bool:
        """Whether the estimator holds shapes that it learned from these very signals."""
        cases, length = np.arange(len(self.lengths)), _fitted_length(fitted)
        if length and _pools(fitted) and np.ptp(self.lengths):
            is_near = length <= _LONGEST_POOLED * np.median(self.lengths)
            return bool(is_near) and has_memorised(fitted, self._padded(fitted, cases, length))
        cases = cases[self.lengths == length]
        return len(cases) > 0 and has_memorised(fitted, _rows(self.signals, cases))
