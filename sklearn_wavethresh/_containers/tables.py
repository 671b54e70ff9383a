"""Denoise pandas and polars objects, passing through the columns that are not signals."""

import sys
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._estimators.core.driver import Driver
from .._inputs.labels import is_time, places_in, warn_if_uneven
from .._warnings import warn
from .arrays import denoise_array
from .axes import time_axis

_NUMBERS = {
    "integer",
    "floating",
    "mixed-integer-float",
    "decimal",
    "boolean",
    "complex",
    "empty",
}


def _is_pandas_signal(column: Any) -> bool:
    if column.dtype == object:
        kind = sys.modules["pandas"].api.types.infer_dtype(column)
        if kind.startswith("mixed") and kind not in _NUMBERS:
            warn(
                f"Column {column.name!r} holds more than numbers, and is not denoised. If "
                "it is a signal, convert it with pandas.to_numeric(column, errors='coerce')."
            )
        return kind in _NUMBERS
    return column.dtype.kind in "biufc" or str(column.dtype).startswith("decimal")


def _first_time(candidates: Iterable[Any]) -> Any:
    return next(filter(is_time, candidates), None)


def _check_some(signals: list[Any]) -> None:
    if not signals:
        raise ValueError(
            "The table has no column of numbers. Convert any that were read as text, for "
            "example with pandas.to_numeric."
        )


def denoise_pandas(x: Any, driver: Driver, axis: Any, out: Any) -> Any:
    pandas, labels = sys.modules["pandas"], list(x.axes)
    signals = list(range(x.shape[-1]))
    if x.ndim == 2 and not all(dtype.kind in "biuf" for dtype in set(x.dtypes)):
        columns = [column for _, column in x.items()]
        signals = [k for k in signals if _is_pandas_signal(columns[k])]
        _check_some(signals)
        dates = _first_time(pandas.Index(c) for c in columns if c.dtype.kind == "M")
        if dates is not None and not is_time(x.index):
            labels[0] = dates
    axis = time_axis(x.shape, axis, ("index", "columns")[: x.ndim], labels)
    is_whole = x.ndim == 1 or axis == 1 or len(signals) == x.shape[1]
    numbers = x if is_whole else x.iloc[:, signals]
    warn_if_uneven(labels[axis])
    values = denoise_array(numbers, driver, axis, out, places_in(numbers, numbers.shape, axis))
    if out is not None:
        return out
    if x.ndim == 1:
        result = pandas.Series(values, x.index, name=x.name, copy=False)
    elif is_whole:
        result = pandas.DataFrame(values, x.index, x.columns, copy=False)
    else:
        result = x.copy()
        for position, column in zip(signals, values.T, strict=True):
            result.isetitem(position, column)
    result.attrs = x.iloc[:0].copy().attrs
    return result


def _polars_column(original: Any, values: Any) -> Any:
    """What is still missing is null where it was null, and NaN where it was NaN."""
    column = sys.modules["polars"].Series(original.name, values)
    still_null = np.flatnonzero(np.isnan(values) & original.is_null().to_numpy())
    return column.scatter(still_null, None) if len(still_null) else column


def denoise_polars(x: Any, driver: Driver, axis: Any, out: Any) -> Any:
    polars = sys.modules["polars"]
    if isinstance(x, polars.Series):
        values = denoise_array(x, driver, axis, out)
        return _polars_column(x, values) if out is None else out
    columns = x.get_columns()
    dates = _first_time(
        c.to_numpy() for c in columns if c.dtype in (polars.Datetime, polars.Date)
    )
    axis = time_axis(x.shape, axis, labels=[dates, None])
    if axis == 0:
        columns = [c for c in columns if c.dtype.is_numeric() or c.dtype == polars.Boolean]
        _check_some(columns)
        warn_if_uneven(dates)
    numbers = polars.DataFrame(columns)
    places = replace(places_in(numbers, numbers.shape), time_axis=axis)
    values = denoise_array(numbers, driver, axis, out, places)
    if out is not None:
        return out
    return x.with_columns(_polars_column(*pair) for pair in zip(columns, values.T, strict=True))
