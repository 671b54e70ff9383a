"""Recognise arrays and tables from other libraries, and turn them into NumPy arrays.

No optional library is imported. If the user holds one of its objects, it is already loaded.
"""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse

from .._batch.table import Places, Table, result_dtype
from .frames import columns_of, has_index, is_series, is_table, names_of, with_values
from .text import first_text, not_numbers

_NOT_RECTANGULAR = (
    "The input is not a rectangular array. For signals of different lengths, wrap the "
    "estimator in ChannelwiseThresholder, or pass a list of them to sklearn_wavethresh.denoise."
)
# This is a day of audio at 11 kHz. Most methods need ten times a row's memory, or 80 GB for it.
LONGEST_ROW = 10**9
# The densest electrode arrays have a quarter as many. Each has a fit or a history of its own.
MOST_CHANNELS = 10**5


def check_length(n_times: int) -> None:
    if n_times > LONGEST_ROW:
        raise ValueError(
            f"A signal may have at most {LONGEST_ROW:,} samples; got {n_times:,}. Check which "
            "axis is time, or denoise it in pieces."
        )


def check_channels(n_channels: int) -> None:
    if n_channels > MOST_CHANNELS:
        raise ValueError(
            f"There may be at most {MOST_CHANNELS:,} channels; got {n_channels:,}. Check which "
            "axis is time, or divide the channels into groups."
        )


def is_from(library: str, value: Any, *class_names: str) -> bool:
    """Test for an optional library's classes without importing it."""
    module = sys.modules.get(library)
    classes = tuple(getattr(module, name) for name in class_names if hasattr(module, name))
    return isinstance(value, classes)


def is_lazy(array: Any) -> bool:
    return is_from("dask.array", array, "Array")


def is_file(array: Any) -> bool:
    """Whether it is an HDF5 or Zarr array, even one whose file is in memory."""
    return is_from("h5py", array, "Dataset") or is_from("zarr", array, "Array")


def is_stored(array: Any) -> bool:
    """Whether it is read by slices, and might not fit in memory."""
    return is_lazy(array) or is_file(array)


def unit_of(data: Any) -> Any:
    if is_from("xarray", data, "DataArray"):
        return unit_of(data.data)
    if is_from("pint", data, "Quantity"):
        return data.units
    is_astropy = any(kind.__module__.startswith("astropy") for kind in type(data).__mro__)
    return getattr(data, "unit", None) if is_astropy else None


def _from_objects(objects: NDArray[Any]) -> NDArray[np.float64]:
    kinds = set(map(type, objects.flat))
    if any(issubclass(kind, np.ndarray | list) for kind in kinds) and np.ndim(objects.flat[0]):
        raise ValueError(_NOT_RECTANGULAR)
    if any(issubclass(kind, complex | np.complexfloating) for kind in kinds):
        return objects.astype(complex)
    if "pandas" in sys.modules:
        objects = np.where(sys.modules["pandas"].isna(objects), np.nan, objects)
    try:
        return objects.astype(np.float64)
    except TypeError as error:
        raise TypeError(f"Signals must hold only real numbers: {error}") from error


def _as_numbers(array: NDArray[Any], title: str) -> NDArray[Any]:
    """`title` names the array in errors."""
    texts = (cell for cell in array.flat if isinstance(cell, str | bytes))
    if array.dtype.kind in "OUST" and (text := next(texts, None)) is not None:
        raise ValueError(not_numbers(title, first_text(array.flat) or str(text)))
    if array.dtype.kind not in "Obiufc":
        raise TypeError(
            f"{title} holds {array.dtype} values, but signals must hold real numbers. In a "
            "table, denoise with axis=0 passes such columns through."
        )
    return _from_objects(array) if array.dtype == object else array


def _from_table(x: Any) -> NDArray[Any]:
    """Convert a table or a series."""
    dtypes = {None} if not has_index(x) else {x.dtype} if x.ndim == 1 else set(x.dtypes)
    # A table of spectra has thousands of columns, so spare it the work on each.
    if all(isinstance(dtype, np.dtype) and dtype.kind in "iufc" for dtype in dtypes):
        return np.asarray(x)
    columns = [
        _as_numbers(cells, "The input" if name in (None, "") else f"Column {name!r}")
        for name, cells in zip(names_of(x), columns_of(x), strict=True)
    ]
    array = columns[0] if is_series(x) else np.array(columns).T
    return array.astype(np.result_type(array, float), copy=False) if has_index(x) else array


def _bare(data: Any) -> Any:
    """The numbers inside labels, units and laziness. A mask is kept, as NumPy's."""
    if is_from("xarray", data, "DataArray"):
        return _bare(data.data)
    if is_from("astropy.nddata", data, "NDData"):
        return data.data if data.mask is None else np.ma.masked_array(data.data, data.mask)
    if is_from("pint", data, "Quantity"):
        return _bare(data.magnitude)
    if is_lazy(data):
        return _bare(data.compute())
    if is_from("astropy.utils.masked", data, "Masked"):
        return np.ma.masked_array(np.asarray(data.unmasked), data.mask)
    if isinstance(data, list | tuple) and data and hasattr(data[0], "__len__"):
        rows = [_bare(row) for row in data]
        is_masked = any(isinstance(row, np.ma.MaskedArray) for row in rows)
        return np.ma.stack(rows) if is_masked else rows
    return data


def as_array(data: Any) -> NDArray[Any]:
    """An array of any numeric dtype and shape, with NaN for missing entries."""
    if issparse(data):
        raise TypeError(
            "The input is sparse, but signals must be dense. Convert it with X.toarray()."
        )
    if is_from("astropy.table", data, "Table"):
        raise TypeError(
            "The input is an astropy table. Pass one column of it, such as table['flux'], with "
            "its times as times=."
        )
    data = _bare(data)
    if is_table(data) or is_series(data):
        return _from_table(data)
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(_NOT_RECTANGULAR) from error
    array = _as_numbers(array, "The input")
    if np.ma.isMaskedArray(data) and np.ma.is_masked(data):
        return np.where(data.mask, np.nan, array.astype(result_dtype(array)))
    return array


def as_real_array(data: Any) -> NDArray[Any]:
    array = as_array(data)
    if array.dtype.kind == "c":
        raise ValueError("Complex data not supported here. Pass real numbers.")
    return array


def as_signal_table(X: Any) -> NDArray[Any]:
    """An array of shape (n_signals, n_times)."""
    array = as_array(X)
    if array.ndim != 2:
        raise ValueError(
            f"Expected a 2-D array with one signal in each row, but got shape {array.shape}. "
            "Reshape your data with x[None, :] if it is one signal, or use "
            "sklearn_wavethresh.denoise, which takes any shape. For (cases, channels, times), "
            "wrap the estimator in ChannelwiseThresholder."
        )
    if array.size == 0:
        missing = "sample(s)" if len(array) == 0 else "feature(s)"
        raise ValueError(
            f"The input is empty: found 0 {missing} (shape={array.shape}) while a minimum "
            "of 1 is required. Pass at least one signal with values in it."
        )
    check_length(array.shape[1])
    return array


def with_columns_of(table: Any, values: NDArray[Any]) -> Any:
    """`values` under the labels of `table`, which a fitted estimator may insist on."""
    return with_values(table, values) if is_table(table) else values


def places_in(X: Any, shape: tuple[int, ...], time_axis: int = 1) -> Places:
    """Return what error messages need to name a sample by the labels of `X`."""
    if is_from("xarray", X, "DataArray"):
        return Places(shape, time_axis, [*map(str, X.dims)], [*map(X.indexes.get, X.dims)])
    labels = X.axes if has_index(X) else [None, names_of(X)] if is_table(X) else None
    return Places(shape, time_axis, labels=labels)


def table_of(X: Any) -> Table:
    """Read an estimator's input, whose rows are signals."""
    rows = as_signal_table(X)
    return Table(rows, places_in(X, rows.shape), unit=unit_of(X))
