"""Denoise a table or a series, passing through the columns that are not signals."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from numbers import Number
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from .._batch.table import Places
from .arrays import denoise_numbers
from .containers import as_array, places_in
from .frames import (
    columns_at,
    columns_of,
    has_index,
    is_series,
    names_of,
    types_of,
    with_columns,
    with_values,
)
from .request import Request, Results, aligned
from .text import first_text, not_numbers, stray_text
from .time_labels import Axis
from .units import read_errors

# Steps that agree to this share of the values differ only by rounding.
_ROUNDING = 1e-12
# NumPy holds these as numbers.
_NO_SIGNALS = nw.Categorical, nw.Enum, nw.Duration


def numeric_columns(table: Any, columns: Sequence[NDArray[Any]]) -> tuple[list[int], list[int]]:
    """Return the positions of the columns of numbers, and of those that are flags."""
    numeric, flags = [], []
    for k, (cells, dtype) in enumerate(zip(columns, types_of(table), strict=True)):
        kinds = set(map(type, cells)) if cells.dtype == object else {cells.dtype.type}
        is_numbers = all(issubclass(kind, Number | np.bool_) for kind in kinds)
        if is_numbers and cells.ndim == 1 and dtype not in _NO_SIGNALS:
            numeric.append(k)
            flags += [k] if kinds & {bool, np.bool_} else []
    return numeric, flags


def _signal_columns(
    table: Any, columns: list[NDArray[Any]], axis: Axis, request: Request
) -> tuple[list[int], list[int]]:
    """Return the positions of the signals, and of all the columns of numbers."""
    numeric, flags = numeric_columns(table, columns)
    blank = [k for k in numeric if (columns[k] != columns[k]).all()]
    signals = sorted(set(numeric) - {*flags, *blank, *axis.keys})
    # A table's only numbers are denoised even if they look like flags, blanks or times.
    if not signals and not any(map(stray_text, columns)):
        signals = sorted(set(numeric) - axis.keys) or (numeric if request.times is None else [])
    if not signals:
        named = zip(names_of(table), columns, strict=True)
        for find, (name, cells) in product((stray_text, first_text), named):
            if text := find(cells):
                raise ValueError(not_numbers(f"Column {name!r}", text))
        raise ValueError("The table has no column of numbers to denoise.")
    # `out` has a place for every column of numbers, so then they are all denoised.
    return signals if request.out is None else numeric, numeric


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


def _denoise_rows(values: Any, axis: Axis, request: Request, places: Places) -> Results:
    """Denoise along the rows. One that has neither a time nor a reading is no sample."""
    kept = np.ones(len(values), bool) if axis.labels is None else np.isfinite(axis.labels)
    if not kept.all():
        kept |= ~np.isnan(values).reshape(len(values), -1).all(axis=1)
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
    columns = columns_of(table)
    signals, numeric = _signal_columns(table, columns, axis, request)
    part = columns_at(table, signals)
    times, errors = (
        _for_signals(aligned(known, part, 0), signals, numeric)
        for known in (request.times, request.errors)
    )
    values, request = as_array(part), replace(request, times=times, errors=errors)
    arrays = _denoise_rows(values, axis, request, places_in(part, values.shape, 0))
    if request.out is not None:
        return arrays
    results = [dict(zip(signals, array.T, strict=True)) for array in arrays]
    for k in () if request.derivative else signals:
        if _is_ramp(columns[k][~np.isnan(results[0][k])]):
            del results[0][k]
    return [with_columns(table, new) for new in results]


def denoise_table(x: Any, request: Request) -> Results:
    names = ("index", "columns")[: x.ndim] if has_index(x) else ()
    request, axis = request.for_container(x, names)
    if request.axis == 0 and not is_series(x):
        return _denoise_down(x, axis, request)
    times, errors = (aligned(a, x, request.axis) for a in (request.times, request.errors))
    values, request = as_array(x), replace(request, times=times, errors=errors)
    places = places_in(x, values.shape, request.axis)
    if is_series(x):
        arrays = _denoise_rows(values, axis, request, places)
    else:
        arrays = denoise_numbers(values, request.with_times_of(axis), places)
    if request.out is not None:
        return arrays
    if is_series(x) or not has_index(x):
        return [with_columns(x, dict(enumerate(np.atleast_2d(a.T)))) for a in arrays]
    return [with_values(x, array) for array in arrays]
