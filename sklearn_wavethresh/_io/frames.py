"""Take apart and rebuild the tables and series of pandas, polars and Arrow, through narwhals.

Columns go by position, since pandas lets their names repeat or be any object.
"""

import copy
from numbers import Number
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals import dependencies as libraries
from numpy.typing import NDArray

# NumPy holds these as numbers.
_NO_SIGNALS = nw.Categorical, nw.Enum, nw.Duration


def _is_batch(x: Any) -> bool:
    return isinstance(x, getattr(libraries.get_pyarrow(), "RecordBatch", ()))


def has_index(x: Any) -> bool:
    return libraries.is_pandas_dataframe(x) or libraries.is_pandas_series(x)


def is_table(x: Any) -> bool:
    kinds = libraries.is_pandas_dataframe, libraries.is_polars_dataframe, _is_batch
    return libraries.is_pyarrow_table(x) or any(is_kind(x) for is_kind in kinds)


def is_series(x: Any) -> bool:
    kinds = libraries.is_pandas_series, libraries.is_polars_series
    return libraries.is_pyarrow_chunked_array(x) or any(is_kind(x) for is_kind in kinds)


def names_of(x: Any) -> Any:
    """Return the names of a table's columns, or a list of the one name of a series."""
    if is_series(x):
        return [getattr(x, "name", None)]
    return x.columns if has_index(x) else _frame(x).columns


def _frame(x: Any) -> Any:
    """Return it as a narwhals table, whose columns have distinct names."""
    if is_series(x):
        return nw.from_native(x, series_only=True).alias("0").to_frame()
    if has_index(x):
        x = x.set_axis([str(k) for k in range(x.shape[1])], axis=1)
    return nw.from_native(libraries.get_pyarrow().table(x) if _is_batch(x) else x)


def _like(x: Any, frame: Any) -> Any:
    """Undo `_frame`."""
    if _is_batch(x):
        columns = [column.combine_chunks() for column in frame.to_native().columns]
        return x.from_arrays(columns, schema=frame.to_native().schema)
    if not has_index(x):
        return (frame["0"].alias(names_of(x)[0] or "") if is_series(x) else frame).to_native()
    if is_series(x):
        result = frame["0"].to_native().rename(x.name)
    else:
        result = frame.to_native().set_axis(x.columns, axis=1)
    result.attrs = copy.deepcopy(x.attrs)
    return result


def columns_of(x: Any) -> list[NDArray[Any]]:
    """Return each column's cells. A blank is NaN or NaT, and dates with a zone are in UTC."""
    columns = []
    for column in _frame(x).iter_columns():
        cells = column.to_numpy()
        if cells.dtype == object and cells.ndim == 1:
            cells = np.where(column.is_null().to_numpy(), np.nan, cells)
        columns.append(cells)
    return columns


def numeric_columns(table: Any, columns: list[NDArray[Any]]) -> tuple[list[int], list[int]]:
    """Return the positions of the columns of numbers, and of those that are not flags."""
    numeric, readings, dtypes = [], [], _frame(table).schema.dtypes()
    for k, cells in enumerate(columns):
        kinds = set(map(type, cells)) if cells.dtype == object else {cells.dtype.type}
        is_numbers = all(issubclass(kind, Number | np.bool_) for kind in kinds)
        if is_numbers and cells.ndim == 1 and dtypes[k] not in _NO_SIGNALS:
            numeric.append(k)
            readings += [] if kinds & {bool, np.bool_} else [k]
    return numeric, readings


def with_columns(x: Any, columns: dict[int, NDArray[Any]]) -> Any:
    """Return a copy with new values in the columns at these positions.

    A value that is still missing is null where it was null, and NaN where it was NaN.
    """
    frame, replacements = _frame(x), []
    names = frame.columns
    for position, values in columns.items():
        new: Any = nw.new_series(names[position], values, backend=frame.implementation)
        if not has_index(x) and np.isnan(values).any():
            is_null = nw.col(new.name).is_null() & new.is_nan()
            new = nw.when(~is_null).then(new).alias(new.name)
        replacements.append(new)
    return _like(x, frame.with_columns(replacements))


def with_values(table: Any, values: NDArray[Any]) -> Any:
    """Return `values`, which have the table's shape, under its labels."""
    frame = _frame(table)
    result = _like(table, nw.from_numpy(values, frame.columns, backend=frame.implementation))
    return result.set_axis(table.index) if has_index(table) else result


def columns_at(table: Any, positions: list[int]) -> Any:
    if has_index(table):
        return table.iloc[:, positions]
    return _like(table, _frame(table)[:, positions])


def rows_of(table: Any, rows: slice) -> Any:
    return table.iloc[rows] if has_index(table) else table[rows]


def with_rows(table: Any, more: Any) -> Any:
    """Append the rows of a table with the same columns."""
    return _like(more, nw.concat([_frame(table), _frame(more)]))
