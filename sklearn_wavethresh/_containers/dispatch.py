"""Send each kind of object to the code that knows it, and a list's signals one by one."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._batches.progress import with_progress
from .._batches.workers import run_tasks
from .._estimators.core.driver import Driver
from .._inputs.conversion import as_real_array
from .._inputs.labels import Places
from .._inputs.libraries import is_from
from .._warnings import holding_warnings, warn
from .arrays import denoise_array
from .labelled import denoise_data_array, denoise_dataset
from .tables import denoise_pandas, denoise_polars


def _are_signals(items: Any) -> bool:
    return len(items) > 0 and all(hasattr(s, "__len__") and np.ndim(s) == 1 for s in items)


def _is_signal_list(x: Any, axis: Any) -> bool:
    """Whether x is separate signals, as opposed to one signal or a nested-list table."""
    if not (isinstance(x, list | tuple) and _are_signals(x)):
        return False
    if len({len(signal) for signal in x}) > 1:
        return True
    return axis not in (0, -2) and not any(isinstance(signal, list | tuple) for signal in x)


def _denoise_item(label: Any, signal: Any, driver: Driver) -> tuple[Any, list[str]]:
    prefix = f"Signal {label!r} of the list: "
    try:
        with holding_warnings() as messages:
            return denoise_object(signal, driver, None, None), [prefix + m for m in messages]
    except ValueError as error:
        raise ValueError(f"{prefix}{error}") from error


def _pooled_over(signals: Any, labels: Sequence[Any], driver: Driver) -> Driver:
    if len({len(signal) for signal in signals}) > 1:
        raise ValueError(
            "Only signals of one length can be pooled. Put them on a common grid, or use the "
            "default method, which denoises each on its own."
        )
    table = as_real_array(list(signals))
    return driver.fitted_to(table, Places(table.shape, 1, labels=[labels, None]))


def _denoise_list(signals: Any, labels: Sequence[Any], driver: Driver, axis: Any) -> list[Any]:
    if axis not in (None, 1, -1):
        raise ValueError(f"Separate signals need no axis; got axis={axis!r}.")
    n_jobs, verbose = driver.workers
    if driver.always_pools:
        driver = _pooled_over(signals, labels, driver)
    single = driver.for_one_worker()
    tasks = ((*pair, single) for pair in zip(labels, signals, strict=True))
    results = run_tasks(_denoise_item, tasks, n_jobs)
    if verbose:
        results = with_progress(results, [1] * len(signals), "denoise", "signals")
    denoised = []
    for result, messages in results:
        denoised.append(result)
        for message in messages:
            warn(message)
    return denoised


def _holds_signals(x: Any) -> bool:
    """Whether x is a Series or a 1-D array whose cells are signals."""
    if is_from("polars", x, "Series"):
        return isinstance(x.dtype, sys.modules["polars"].List) and _are_signals(x)
    is_column = is_from("pandas", x, "Series") or (isinstance(x, np.ndarray) and x.ndim == 1)
    return is_column and x.dtype.kind == "O" and _are_signals(x)


def _denoise_cells(x: Any, driver: Driver, axis: Any) -> Any:
    is_pandas = is_from("pandas", x, "Series")
    results = _denoise_list(x, x.index.tolist() if is_pandas else range(len(x)), driver, axis)
    if is_from("polars", x, "Series"):
        return sys.modules["polars"].Series(x.name, results)
    cells = np.fromiter(results, object, len(results))
    if not is_pandas:
        return cells
    series = sys.modules["pandas"].Series(cells, x.index, name=x.name)
    series.attrs = x.iloc[:0].copy().attrs
    return series


def denoise_object(x: Any, driver: Driver, axis: Any, out: Any) -> Any:
    if out is None and _is_signal_list(x, axis):
        results = _denoise_list(x, range(len(x)), driver, axis)
        return tuple(results) if isinstance(x, tuple) else results
    if out is None and _holds_signals(x):
        return _denoise_cells(x, driver, axis)
    if is_from("pandas", x, "DataFrame", "Series"):
        return denoise_pandas(x, driver, axis, out)
    if is_from("polars", x, "DataFrame", "Series"):
        return denoise_polars(x, driver, axis, out)
    if is_from("xarray", x, "DataArray"):
        return denoise_data_array(x, driver, axis, out)
    if is_from("xarray", x, "Dataset"):
        return denoise_dataset(x, driver, axis, out)
    return denoise_array(x, driver, axis, out)
