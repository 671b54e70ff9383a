"""Denoise pandas and polars objects, passing through the columns that are not signals."""

import sys
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._inputs.labels import places_in
from .._inputs.libraries import is_from
from .._inputs.times import is_time
from .._warnings import warn
from .arrays import denoise_numbers
from .axes import time_axis
from .request import Request, Results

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


def _in_the_order_of(x: Any, errors: Any, axis: int) -> Any:
    """Errors that have the labels of x in another order follow their labels."""
    if not is_from("pandas", errors, "Series", "DataFrame"):
        return errors
    wanted = x.axes if errors.ndim == x.ndim else [x.axes[axis]]
    for number, (own, labels) in enumerate(zip(errors.axes, wanted, strict=False)):
        if not own.equals(labels) and own.is_unique and labels.isin(own).all():
            errors = errors.reindex(labels, axis=number)
    is_along_rows = errors.ndim < x.ndim and axis == 0 and len(errors) == len(x)
    return errors.to_frame() if is_along_rows else errors


def _pandas_like(x: Any, values: Any, signals: list[int] | None) -> Any:
    pandas = sys.modules["pandas"]
    if x.ndim == 1:
        result = pandas.Series(values, x.index, name=x.name, copy=False)
    elif signals is None:
        result = pandas.DataFrame(values, x.index, x.columns, copy=False)
    else:
        result = x.copy()
        for position, column in zip(signals, values.T, strict=True):
            result.isetitem(position, column)
    result.attrs = x.iloc[:0].copy().attrs
    return result


def denoise_pandas(x: Any, request: Request) -> Results:
    pandas, labels = sys.modules["pandas"], list(x.axes)
    signals = list(range(x.shape[-1])) if x.ndim == 2 else []
    if x.ndim == 2 and not all(dtype.kind in "biuf" for dtype in set(x.dtypes)):
        columns = [column for _, column in x.items()]
        signals = [k for k in signals if _is_pandas_signal(columns[k])]
        _check_some(signals)
        dates = _first_time(
            pandas.Index(c) for c in columns if c.dtype.kind == "M" or c.dtype == object
        )
        if dates is not None and not is_time(x.index):
            labels[0] = dates
    axis = time_axis(x.shape, request.axis, ("index", "columns")[: x.ndim], labels)
    is_whole = x.ndim == 1 or axis == 1 or len(signals) == x.shape[1]
    numbers = x if is_whole else x.iloc[:, signals]
    request = replace(
        request.along(axis, labels[axis]),
        errors=_in_the_order_of(numbers, request.errors, axis),
    )
    results = denoise_numbers(numbers, request, places_in(numbers, numbers.shape, axis))
    if request.out is not None:
        return results
    return [_pandas_like(x, values, None if is_whole else signals) for values in results]


def _polars_column(original: Any, values: Any) -> Any:
    """What is still missing is null where it was null, and NaN where it was NaN."""
    column = sys.modules["polars"].Series(original.name, values)
    still_null = np.flatnonzero(np.isnan(values) & original.is_null().to_numpy())
    return column.scatter(still_null, None) if len(still_null) else column


def denoise_polars(x: Any, request: Request) -> Results:
    polars = sys.modules["polars"]
    if isinstance(x, polars.Series):
        results = denoise_numbers(x, request)
        return (
            [_polars_column(x, values) for values in results]
            if request.out is None
            else results
        )
    columns = x.get_columns()
    labels = [_first_time(columns), x.columns]
    axis = time_axis(x.shape, request.axis, labels=labels)
    if axis == 0:
        columns = [c for c in columns if c.dtype.is_numeric() or c.dtype == polars.Boolean]
        _check_some(columns)
    numbers = polars.DataFrame(columns)
    places = replace(places_in(numbers, numbers.shape), time_axis=axis)
    results = denoise_numbers(numbers, request.along(axis, labels[axis]), places)
    if request.out is not None:
        return results
    return [
        x.with_columns(_polars_column(*pair) for pair in zip(columns, values.T, strict=True))
        for values in results
    ]
