"""Turn what users pass into real NumPy arrays, without copying where possible."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse

_TEXT_REMEDY = (
    "The input contains text, but signals must be numbers. Drop the text columns or "
    "convert them, for example with pandas.to_numeric."
)


def is_from(library: str, value: Any, *class_names: str) -> bool:
    """Test for an optional library's classes without importing it."""
    module = sys.modules.get(library)
    classes = tuple(getattr(module, name) for name in class_names) if module else ()
    return isinstance(value, classes)


def _from_objects(objects: NDArray[Any]) -> NDArray[np.float64]:
    kinds = set(map(type, objects.flat))
    if any(issubclass(kind, str | bytes) for kind in kinds):
        raise ValueError(_TEXT_REMEDY)
    if any(issubclass(kind, complex | np.complexfloating) for kind in kinds):
        return objects.astype(complex)
    if "pandas" in sys.modules:
        objects = np.where(sys.modules["pandas"].isna(objects), np.nan, objects)
    try:
        return objects.astype(np.float64)
    except TypeError as error:
        raise TypeError(f"Signals must hold only real numbers: {error}") from error


def _from_pandas(table: Any) -> NDArray[Any]:
    dtypes = set(table.dtypes) if table.ndim == 2 else {table.dtype}
    is_nullable = not all(isinstance(dtype, np.dtype) for dtype in dtypes)
    if is_nullable and all(dtype.kind in "biuf" for dtype in dtypes):
        return np.asarray(table.to_numpy(dtype=np.float64, na_value=np.nan))
    return np.asarray(table)


def as_real_array(data: Any) -> NDArray[Any]:
    """An array of any real dtype and shape, with NaN for missing entries."""
    if issparse(data):
        raise TypeError(
            "The input is sparse, but signals must be dense. Convert it with X.toarray()."
        )
    if isinstance(data, list | tuple) and any(
        isinstance(row, np.ma.MaskedArray) for row in data
    ):
        data = np.ma.stack(data)
    if is_from("pandas", data, "DataFrame", "Series"):
        array = _from_pandas(data)
    else:
        try:
            array = np.asarray(data)
        except ValueError as error:
            raise ValueError(
                "The input is not a rectangular array. For signals of different lengths, "
                "pass a list of them to sklearn_wavethresh.denoise."
            ) from error
    if array.dtype.kind == "O":
        array = _from_objects(array)
    if array.dtype.kind == "c":
        raise ValueError(
            "Complex data not supported. Denoise the real and imaginary parts separately."
        )
    if array.dtype.kind in "UST":
        raise ValueError(_TEXT_REMEDY)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"Signals must hold real numbers; convert the {array.dtype} values.")
    if np.ma.isMaskedArray(data) and np.ma.is_masked(data):
        return np.where(data.mask, np.nan, array.astype(result_dtype(array)))
    return array


def as_signal_table(X: Any) -> NDArray[Any]:
    """A real array of shape (n_signals, n_times)."""
    array = as_real_array(X)
    if array.ndim != 2:
        raise ValueError(
            f"Expected a 2-D array with one signal in each row, but got shape {array.shape}. "
            "Reshape your data with x[None, :] if it is one signal, or use "
            "sklearn_wavethresh.denoise, which takes any shape."
        )
    if array.size == 0:
        missing = "sample(s)" if len(array) == 0 else "feature(s)"
        raise ValueError(
            f"The input is empty: found 0 {missing} (shape={array.shape}) while a minimum "
            "of 1 is required. Pass at least one signal with values in it."
        )
    return array


def result_dtype(array: Any) -> type[np.floating[Any]]:
    return np.float32 if array.dtype.type is np.float32 else np.float64


def like(original: Any, values: NDArray[Any]) -> Any:
    """`values` with the container type and the labels of `original`."""
    if is_from("pandas", original, "DataFrame"):
        table = sys.modules["pandas"].DataFrame
        return table(values, index=original.index, columns=original.columns, copy=False)
    if is_from("pandas", original, "Series"):
        series = sys.modules["pandas"].Series
        return series(values, index=original.index, name=original.name, copy=False)
    if is_from("polars", original, "DataFrame"):
        return sys.modules["polars"].DataFrame(values, schema=original.columns, orient="row")
    if is_from("polars", original, "Series"):
        return sys.modules["polars"].Series(original.name, values)
    if np.ma.isMaskedArray(original):
        return np.ma.masked_invalid(values, copy=False)
    return values
