"""Denoise arrays: plain, masked, with units, on disk or lazy."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from .._batches.stores import as_rows
from .._estimators.core.driver import Driver
from .._inputs.conversion import as_real_array, result_dtype
from .._inputs.labels import Places
from .._inputs.libraries import is_from, is_stored
from .axes import time_axis


def _check_out(out: Any, array: Any) -> None:
    in_memory = isinstance(out, np.ndarray)
    on_disk = is_stored(out) and not is_from("dask.array", out, "Array")
    if not ((on_disk or (in_memory and out.flags.writeable)) and out.dtype.kind == "f"):
        raise ValueError("out must be a writeable NumPy, h5py or Zarr array of floats.")
    if out.shape != array.shape:
        raise ValueError(f"out must have the input's shape, {array.shape}; got {out.shape}.")
    if in_memory:
        overlaps = isinstance(array, np.ndarray) and np.shares_memory(out, array)
    else:
        overlaps = type(out) is type(array) and out == array
    if overlaps:
        raise ValueError("out shares memory with the input. Pass a separate array.")


def _denoise_block(block: Any, driver: Driver, places: Places, block_info: Any = None) -> Any:
    """One of Dask's blocks, whose errors name places in the whole array."""
    labels = [
        range(start, stop) if along is None else along[start:stop]
        for (start, stop), along in zip(
            block_info[0]["array-location"], places.labels or [None] * block.ndim, strict=True
        )
    ]
    if block.size == 0:
        return block.astype(result_dtype(block))
    places = replace(places, shape=block.shape, labels=labels)
    return denoise_array(block, driver, places.time_axis, places=places)


def _denoise_lazily(array: Any, driver: Driver, places: Places) -> Any:
    axis, dtype = places.time_axis, result_dtype(array)
    driver.check(array.shape[axis])
    if driver.pools:
        driver = driver.fitted_to(as_rows(array, axis), places)
    if len(array.chunks[axis]) > 1:
        array = array.rechunk({k: -1 if k == axis else "auto" for k in range(array.ndim)})
    example = sys.modules["dask.array"].utils.meta_from_array(array, dtype=dtype)
    return array.map_blocks(
        _denoise_block, driver=driver.for_one_worker(), places=places, dtype=dtype, meta=example
    )


def _like(original: Any, values: Any) -> Any:
    """`values` in the container of `original`. Any mask covers those that are missing."""
    if isinstance(original, list | tuple):
        return tuple(values.tolist()) if isinstance(original, tuple) else values.tolist()
    if is_from("astropy.utils.masked", original, "Masked"):
        masked = sys.modules["astropy.utils.masked"].Masked
        return masked(_like(original.unmasked, values), mask=np.isnan(values))
    if is_from("astropy.units", original, "Quantity"):
        return type(original)(values, original.unit)
    if np.ma.isMaskedArray(original):
        values = np.ma.masked_invalid(values, copy=False)
    if is_from("astropy.table", original, "Column", "MaskedColumn"):
        return original.copy(data=values)
    return values


def denoise_array(
    x: Any, driver: Driver, axis: Any, out: Any = None, places: Places | None = None
) -> Any:
    if is_from("pint", x, "Quantity"):
        values = denoise_array(x.magnitude, driver, axis, out, places)
        return type(x)(values, x.units) if out is None else out
    array = x if is_stored(x) else as_real_array(x)
    if is_stored(x):
        as_real_array(np.zeros(1, x.dtype))  # Refuses text and the like before any reading.
        if np.isnan(x.shape).any():
            raise ValueError(
                "The array's size is unknown. Call its compute_chunk_sizes() first."
            )
    axis = time_axis(array.shape, axis)
    places = places or Places(array.shape, axis)
    if out is not None:
        _check_out(out, array)
    elif is_from("dask.array", array, "Array"):
        return _denoise_lazily(array, driver, places)
    result = np.empty(array.shape, result_dtype(array)) if out is None else out
    driver.run(as_rows(array, axis), places, as_rows(result, axis))
    return _like(x, result) if out is None else out
