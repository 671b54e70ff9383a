"""Send each kind of object to the code that knows it, and take lists of signals one by one."""

import copy
import sys
from dataclasses import replace
from typing import Any

import numpy as np

from .._batch.table import Places, Table
from .._batch.workers import with_progress
from .._diagnostics.warnings import holding_warnings, pass_on
from .containers import as_array, is_from, unit_of
from .frames import has_index, is_series, is_table
from .quantities import denoise_array
from .request import Request, Results
from .tables import denoise_table
from .xarray_objects import denoise_xarray


def denoise_object(x: Any, request: Request) -> Results:
    if request.out is None and (_is_signal_list(x, request.axis) or holds_signals(x)):
        return _denoise_each(x, request)
    if is_table(x) or is_series(x):
        return denoise_table(x, request)
    if is_from("xarray", x, "DataArray", "Dataset"):
        return denoise_xarray(x, request)
    return denoise_array(x, request)


def _are_signals(items: Any) -> bool:
    return len(items) > 0 and all(hasattr(s, "__len__") and np.ndim(s) == 1 for s in items)


def _is_signal_list(x: Any, axis: Any) -> bool:
    """Whether x is separate signals, as opposed to one signal or a nested-list table."""
    if not (isinstance(x, list | tuple) and _are_signals(x)):
        return False
    if len({len(signal) for signal in x}) > 1:
        return True
    return axis not in (0, -2) and not any(isinstance(signal, list | tuple) for signal in x)


def holds_signals(x: Any) -> bool:
    """Whether x is a Series or a 1-D array whose cells are signals."""
    if is_from("polars", x, "Series"):
        return is_from("polars", x.dtype, "List", "Array") and _are_signals(x)
    is_column = is_from("pandas", x, "Series") or (isinstance(x, np.ndarray) and x.ndim == 1)
    return is_column and x.dtype.kind == "O" and _are_signals(x)


def _denoise_item(label: Any, signal: Any, request: Request) -> tuple[Results, list[Any]]:
    place = f"{label!r} of the list"
    try:
        with holding_warnings() as held:
            results = denoise_object(signal, request)
    except ValueError as error:
        raise ValueError(f"Signal {place}: {error}") from error
    return results, [
        f"Signal {place}: {item}"
        if isinstance(item, str)
        else item._replace(places=(f"signal {place}",))
        for item in held
    ]


def _for_each(name: str, known: Any, count: int) -> list[Any]:
    """Each signal's times or errors, whether they were given for each or for all."""
    is_sequence = hasattr(known, "__len__") and getattr(known, "ndim", None) != 0
    if not (is_sequence and _are_signals(known)):
        return [known] * count
    if len(known) != count:
        raise ValueError(f"{name} is given for {len(known)} signals, but there are {count}.")
    return list(known)


def _denoise_each(x: Any, request: Request) -> Results:
    if request.axis not in (None, 1, -1):
        raise ValueError(f"Separate signals need no axis; got axis={request.axis!r}.")
    signals, driver, count = list(x), request.driver, len(x)
    labels = x.index.tolist() if has_index(x) else range(count)
    workers, verbose = driver.workers(sum(map(len, signals)))
    if driver.must_pool:
        if len(set(map(len, signals))) > 1:
            raise ValueError(
                "Only signals of one length can be pooled. Put them on a common grid, or use "
                "the default method, which denoises each on its own."
            )
        rows = as_array(signals)
        places = Places(rows.shape, 1, labels=[labels, None])
        driver = driver.fitted_to(Table(rows, places, unit=unit_of(signals[0])))
    single = replace(request, driver=driver.for_one_worker(), axis=None)
    times = _for_each("times", request.times, count)
    errors = _for_each("errors", request.errors, count)
    requests = (replace(single, times=t, errors=e) for t, e in zip(times, errors, strict=True))
    outcomes = workers.run(_denoise_item, zip(labels, signals, requests, strict=True))
    if verbose:
        outcomes = with_progress(outcomes, [1] * count, "denoise", "signals")
    results, held = zip(*outcomes, strict=True)
    pass_on(item for items in held for item in items)
    return [collected_like(x, list(parts)) for parts in zip(*results, strict=True)]


def collected_like(x: Any, signals: list[Any]) -> Any:
    """Put separate signals in the kind of list, array or Series that `x` is."""
    if isinstance(x, list | tuple):
        return tuple(signals) if isinstance(x, tuple) else signals
    if is_from("polars", x, "Series"):
        series = sys.modules["polars"].Series(x.name, signals)
        is_array = is_from("polars", x.dtype, "Array")
        return series.list.to_array(x.dtype.size) if is_array else series
    cells: Any = np.fromiter(signals, object, len(signals))
    if has_index(x):
        cells = sys.modules["pandas"].Series(cells, x.index, name=x.name)
        cells.attrs = copy.deepcopy(x.attrs)
    return cells
