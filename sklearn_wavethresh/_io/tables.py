"""Denoise a table or a series, passing through the columns that are not signals."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import frames
from .arrays import denoise_numbers
from .containers import as_array, places_in
from .names import names_a_label
from .request import Request, Results
from .text import first_text, not_numbers, stray_text
from .time_labels import Axis
from .units import read_errors

# Steps that agree to this share of the values differ only by rounding.
_ROUNDING = 1e-12


def _signal_columns(
    table: Any, columns: list[NDArray[Any]], axis: Axis, request: Request
) -> tuple[list[int], list[int]]:
    """Return the positions of the signals, and of all the columns of numbers."""
    numeric, readings = frames.numeric_columns(table, columns)
    names, is_causal = frames.names_of(table), request.driver.is_causal
    signals = [
        k
        for k in readings
        if k not in axis.keys and _is_reading(names[k], columns[k], is_causal)
    ]
    # A table's only numbers are denoised even if they look like flags, blanks or times.
    if not signals and not any(map(stray_text, columns)):
        signals = sorted(set(numeric) - axis.keys) or (numeric if request.times is None else [])
    if not signals:
        named = zip(names, columns, strict=True)
        for find, (name, cells) in product((stray_text, first_text), named):
            if text := find(cells):
                raise ValueError(not_numbers(f"Column {name!r}", text))
        raise ValueError("The table has no column of numbers to denoise.")
    # `out` has a place for every column of numbers, so then they are all denoised.
    return signals if request.out is None else numeric, numeric


def _is_reading(name: Any, cells: NDArray[Any], is_causal: bool) -> bool:
    """Whether a column of numbers holds measurements, and not blanks, codes or flags."""
    seen = cells[cells == cells].astype(complex)
    if not len(seen) or (names_a_label(name) and (seen == seen.round()).all()):
        return False
    # Only later rows could show that zeros and ones are not the start of some counts.
    return is_causal or not (((seen == 0) | (seen == 1)).all() and seen.std() > 0)


def _is_ramp(values: NDArray[Any]) -> bool:
    """Whether it is a counter or a constant, which must still work as a key in a join."""
    if len(values) < 3 or values.dtype.kind not in "iuf":
        return len(values) >= 3 and (values == values[0]).all()
    share = max(_ROUNDING, 4 * np.finfo(values.dtype).eps) if values.dtype.kind == "f" else 0
    return np.ptp(np.diff(values)) <= share * np.abs(values).max()


def _for_signals(known: Any, signals: list[int], numeric: list[int]) -> Any:
    """Times or errors that were given for every column of numbers, for the signals alone."""
    if signals == numeric or getattr(known, "shape", ())[1:] != (len(numeric),):
        return known
    return np.asarray(known)[:, np.isin(numeric, signals)]


def _denoise_values(x: Any, axis: Axis, request: Request) -> Results:
    """Return bare arrays. A row that has neither a time nor a reading is no sample."""
    values = as_array(x)
    places = places_in(x, values.shape, request.axis)
    kept = np.ones(len(values), bool)
    if request.axis == 0 and axis.labels is not None:
        kept = np.isfinite(axis.labels) | ~np.isnan(values).reshape(len(values), -1).all(axis=1)
    if kept.all() or request.out is not None or request.driver.setting("nan_policy") == "raise":
        return denoise_numbers(values, request.with_times_of(axis), places)
    if request.errors is not None:
        errors = read_errors(request.errors, values.shape, 0, None)
        request = replace(request, errors=errors[kept])
    rows, *others = places.labels or [None] * values.ndim
    rows = np.flatnonzero(kept) if rows is None else rows[kept]
    request = request.with_times_of(axis._replace(labels=axis.labels[kept]))
    parts = denoise_numbers(values[kept], request, replace(places, labels=[rows, *others]))
    results = [np.full(values.shape, np.nan, part.dtype) for part in parts]
    for result, part in zip(results, parts, strict=True):
        result[kept] = part
    return results


def _denoise_down(table: Any, axis: Axis, request: Request) -> Results:
    """Denoise each column of signal."""
    columns = frames.columns_of(table)
    signals, numeric = _signal_columns(table, columns, axis, request)
    part = frames.columns_at(table, signals)
    request = request.aligned_to(part)
    times, errors = (_for_signals(a, signals, numeric) for a in (request.times, request.errors))
    arrays = _denoise_values(part, axis, replace(request, times=times, errors=errors))
    if request.out is not None:
        return arrays
    results = [dict(zip(signals, array.T, strict=True)) for array in arrays]
    for k in () if request.driver.derivative else signals:
        if _is_ramp(columns[k][~np.isnan(results[0][k])]):
            del results[0][k]
    return [frames.with_columns(table, new) for new in results]


def denoise_table(x: Any, request: Request) -> Results:
    request, axis = request.for_container(x)
    if request.axis == 0 and frames.is_table(x):
        return _denoise_down(x, axis, request)
    arrays = _denoise_values(x, axis, request.aligned_to(x))
    if request.out is not None:
        return arrays
    if frames.is_series(x) or not frames.has_index(x):
        return [frames.with_columns(x, dict(enumerate(np.atleast_2d(a.T)))) for a in arrays]
    return [frames.with_values(x, array) for array in arrays]
