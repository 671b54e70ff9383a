"""Send each kind of object to the code that knows it, and take lists of signals one by one."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._batch.table import Places, Table
from .._batch.workers import with_progress
from .._diagnostics.warnings import DiagnosticSummary, holding_warnings, pass_on
from .containers import as_array, is_from, unit_of
from .frames import is_series, is_table
from .quantities import denoise_array
from .request import Request, Results
from .tables import denoise_table
from .xarray_objects import denoise_data_array, denoise_dataset

if TYPE_CHECKING:
    from .._estimators.core.driver import Driver


def denoise_object(x: Any, request: Request) -> Results:
    if request.out is None and is_signal_list(x, request.axis):
        results = denoise_list(x, range(len(x)), request)
        return [tuple(signals) if isinstance(x, tuple) else signals for signals in results]
    if request.out is None and holds_signals(x):
        return denoise_cells(x, request)
    if is_table(x) or is_series(x):
        return denoise_table(x, request)
    if is_from("xarray", x, "DataArray"):
        return denoise_data_array(x, request)
    if is_from("xarray", x, "Dataset"):
        return denoise_dataset(x, request)
    return denoise_array(x, request)


def _are_signals(items: Any) -> bool:
    return len(items) > 0 and all(hasattr(s, "__len__") and np.ndim(s) == 1 for s in items)


def is_signal_list(x: Any, axis: Any) -> bool:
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


def _denoise_item(
    label: Any, signal: Any, request: Request
) -> tuple[Results, list[str | DiagnosticSummary]]:
    place = f"{label!r} of the list"
    try:
        with holding_warnings() as held:
            results = denoise_object(signal, request)
    except ValueError as error:
        raise ValueError(f"Signal {place}: {error}") from error
    return results, [
        item._replace(places=(f"signal {place}",))
        if isinstance(item, DiagnosticSummary)
        else f"Signal {place}: {item}"
        for item in held
    ]


def _pooled_over(signals: Any, labels: Sequence[Any], driver: "Driver") -> "Driver":
    if len({len(signal) for signal in signals}) > 1:
        raise ValueError(
            "Only signals of one length can be pooled. Put them on a common grid, or use the "
            "default method, which denoises each on its own."
        )
    rows, unit = as_array(list(signals)), unit_of(next(iter(signals)))
    return driver.fitted_to(
        Table(rows, Places(rows.shape, 1, labels=[labels, None]), unit=unit)
    )


def _for_each(name: str, known: Any, count: int) -> list[Any]:
    """Each signal's times or errors, whether they were given for each or for all."""
    if not (
        hasattr(known, "__len__") and getattr(known, "ndim", None) != 0 and _are_signals(known)
    ):
        return [known] * count
    if len(known) != count:
        raise ValueError(f"{name} is given for {len(known)} signals, but there are {count}.")
    return list(known)


def denoise_list(signals: Any, labels: Sequence[Any], request: Request) -> list[list[Any]]:
    if request.axis not in (None, 1, -1):
        raise ValueError(f"Separate signals need no axis; got axis={request.axis!r}.")
    driver, count = request.driver, len(signals)
    workers, verbose = driver.workers(sum(map(len, signals)))
    if driver.must_pool:
        driver = _pooled_over(signals, labels, driver)
    single = replace(request, driver=driver.for_one_worker(), axis=None)
    known = zip(
        _for_each("times", request.times, count),
        _for_each("errors", request.errors, count),
        strict=True,
    )
    requests = (replace(single, times=times, errors=errors) for times, errors in known)
    tasks = zip(labels, signals, requests, strict=True)
    outcomes = workers.run(_denoise_item, tasks)
    if verbose:
        outcomes = with_progress(outcomes, [1] * count, "denoise", "signals")
    results, held = zip(*outcomes, strict=True)
    pass_on(item for items in held for item in items)
    return [list(parts) for parts in zip(*results, strict=True)]


def cells_like(x: Any, signals: list[Any]) -> Any:
    if is_from("polars", x, "Series"):
        series = sys.modules["polars"].Series(x.name, signals)
        return (
            series.list.to_array(x.dtype.size)
            if is_from("polars", x.dtype, "Array")
            else series
        )
    cells = np.fromiter(signals, object, len(signals))
    if isinstance(x, np.ndarray):
        return cells
    series = sys.modules["pandas"].Series(cells, x.index, name=x.name)
    series.attrs = x.iloc[:0].copy().attrs
    return series


def denoise_cells(x: Any, request: Request) -> Results:
    labels = x.index.tolist() if is_from("pandas", x, "Series") else range(len(x))
    return [cells_like(x, signals) for signals in denoise_list(x, labels, request)]
