"""Denoise the numbers of an array: in memory, on disk or lazy."""

import sys
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._batch.table import Output, Places, Table, result_dtype
from .containers import as_array, check_length, is_lazy, is_stored
from .labels import time_axis
from .request import Request, Results
from .stores import MemoryRows, StoredRows, as_rows
from .times import read_times
from .units import read_errors


def _settled(request: Request, shape: tuple[int, ...]) -> Request:
    """With a number for the axis, and with any times and errors read and checked."""
    axis, times, errors = time_axis(shape, request.axis), request.times, request.errors
    check_length(shape[axis])
    if times is not None:
        times = read_times(times)
        if times.values.shape not in (shape, (shape[axis],)):
            raise ValueError(
                f"times has shape {times.values.shape}, but needs one time for each of the "
                f"{shape[axis]} samples along the axis, or the data's shape, {shape}."
            )
    if errors is not None:
        errors = read_errors(errors, shape, axis, request.unit)
    return replace(request, axis=axis, times=times, errors=errors)


def _table(array: Any, request: Request, places: Places) -> Table:
    times, time_unit = request.times or (None, None)
    if times is not None and times.ndim > 1:
        times = as_rows(times, request.axis)
    errors = None if request.errors is None else as_rows(request.errors, request.axis)
    return Table(as_rows(array, request.axis), places, times, errors, request.unit, time_unit)


def _denoise_block(
    request: Request, places: Places, block: Any, errors: Any, block_info: Any = None
) -> Any:
    """The stacked results for one of Dask's blocks, whose errors name places in the whole."""
    box = [slice(*ends) for ends in block_info[0]["array-location"]]
    if block.size == 0:
        return np.stack([block.astype(result_dtype(block))] * (1 + request.return_std))
    labels = [
        range(part.start, part.stop) if along is None else along[part]
        for part, along in zip(box, places.labels or [None] * block.ndim, strict=True)
    ]
    if (times := request.times) is not None and times.values.ndim > 1:
        times = times._replace(values=times.values[tuple(box)])
    places = replace(places, shape=block.shape, labels=labels)
    request = replace(request, times=times, errors=errors)
    results = np.stack(denoise_numbers(block, request, places))
    return np.ma.masked_invalid(results) if np.ma.isMaskedArray(block) else results


def _denoise_lazily(array: Any, request: Request, places: Places) -> Results:
    dask, axis, dtype = sys.modules["dask.array"], request.axis, result_dtype(array)
    driver, table = request.driver, _table(array, request, places)
    driver.check(table)
    if driver.must_pool:
        driver = driver.fitted_to(table)
    if len(array.chunks[axis]) > 1:
        array = array.rechunk({k: -1 if k == axis else "auto" for k in range(array.ndim)})
    if (errors := request.errors) is not None:
        errors = dask.asarray(errors, chunks=array.chunks).rechunk(array.chunks)
    for_block = replace(request, driver=driver.for_one_worker(), errors=None)
    stacked = dask.map_blocks(
        partial(_denoise_block, for_block, places),
        array,
        errors,
        dtype=dtype,
        new_axis=0,
        chunks=((1 + request.return_std,), *array.chunks),
        meta=dask.utils.meta_from_array(array, array.ndim + 1, dtype),
    )
    return [stacked[0], stacked[1].real] if request.return_std else [stacked[0]]


def _run_into_out(request: Request, table: Table, std: Any) -> None:
    """If the run stops, leave nothing in `out` that could pass for a result."""
    request.driver.check(table)  # A wrong setting leaves `out` as it was.
    rows = (StoredRows if is_stored(request.out) else MemoryRows)(request.out, request.axis)
    try:
        request.driver.run(table, Output(rows, std))
    except BaseException as error:
        rows.blank_the_rest()
        progress = (
            f"The run stopped with the first {rows.n_written} of {rows.shape[0]} signals "
            "written to out. The rest of out is NaN."
        )
        if [*map(type, error.args)] in ([], [str]):
            error.args = (" ".join([*error.args, progress]),)
        else:
            error.add_note(progress)
        raise


def denoise_numbers(x: Any, request: Request, places: Places | None = None) -> Results:
    """Bare arrays of the results. The first is `request.out`, if there is one."""
    array = x if is_stored(x) else as_array(x)
    if is_stored(x):
        as_array(np.zeros(1, x.dtype))  # Refuses text and the like before any reading.
    if np.isnan(array.shape).any():
        raise ValueError("The array's size is unknown. Call its compute_chunk_sizes() first.")
    request = _settled(request, array.shape)
    places = places or Places(array.shape, request.axis)
    out, dtype = request.out, result_dtype(array)
    if out is None and is_lazy(array):
        return _denoise_lazily(array, request, places)
    if out is not None and (out.shape, out.dtype.kind) != (array.shape, np.dtype(dtype).kind):
        numbers = "complex numbers" if array.dtype.kind == "c" else "floats"
        raise ValueError(
            f"out must hold {numbers} in the input's shape, {array.shape}; got {out.dtype} in "
            f"{out.shape}."
        )
    results = [np.empty(array.shape, dtype) if out is None else out]
    if request.return_std:
        results.append(np.empty(array.shape, np.empty(0, dtype).real.dtype))
    output = Output(*(as_rows(result, request.axis) for result in results))
    if out is None:
        request.driver.run(_table(array, request, places), output)
    else:
        _run_into_out(request, _table(array, request, places), output.std)
    return results
