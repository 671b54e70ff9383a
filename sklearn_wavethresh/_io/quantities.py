"""Denoise arrays that may have a mask, a unit or an uncertainty, and give them back so."""

import copy
import sys
from dataclasses import replace
from typing import Any

import numpy as np

from .._batch.table import Places
from .._diagnostics.warnings import warn
from .arrays import denoise_numbers
from .containers import is_from, is_lazy, unit_of
from .request import Request, Results
from .times import read_times
from .units import per_time


def _quantity_like(original: Any, values: Any, unit: Any) -> Any:
    if unit is not None:
        return sys.modules["astropy.units"].Quantity(values, unit)
    # This keeps what a subclass knows, such as where a longitude wraps.
    result = np.empty_like(original, dtype=values.dtype)
    result.view(np.ndarray)[...] = values
    return type(original)(result) if hasattr(original, "wrap_angle") else result


def like(original: Any, values: Any, unit: Any = None) -> Any:
    """`values` in the container of `original`. Any mask covers those that are missing.

    A `unit` is given if they are another kind of quantity, such as a slope or an error.
    """
    if is_from("pint", original, "Quantity"):
        unit = original.units if unit is None else unit
        return type(original)(like(original.magnitude, values), unit)
    if is_lazy(values):
        return values
    if isinstance(original, list | tuple):
        return tuple(values.tolist()) if isinstance(original, tuple) else values.tolist()
    if is_from("astropy.nddata", original, "NDData"):
        mask = None if original.mask is None else np.isnan(values)
        unit, meta = original.unit if unit is None else unit, copy.deepcopy(original.meta)
        return type(original)(values, unit=unit, mask=mask, wcs=original.wcs, meta=meta)
    if is_from("astropy.utils.masked", original, "Masked"):
        masked = sys.modules["astropy.utils.masked"].Masked
        return masked(like(original.unmasked, values, unit), mask=np.isnan(values))
    if is_from("astropy.units", original, "Quantity"):
        return _quantity_like(original, values, unit)
    if np.ma.isMaskedArray(original):
        values = np.ma.masked_invalid(values, copy=False)
    if is_from("astropy.table", original, "Column", "MaskedColumn"):
        values = original.copy(data=values)
        values.unit = original.unit if unit is None else unit
    return values


def _with_uncertainty(uncertainty: Any, request: Request) -> Request:
    if uncertainty is None or request.errors is not None:
        return request
    noise = request.driver.setting("noise")
    is_usable = request.driver.is_informed and uncertainty.uncertainty_type != "unknown"
    if is_usable and isinstance(noise, str) and noise in ("auto", "white"):
        return replace(request, errors=uncertainty)
    warn(
        "The data's uncertainty is not used. Only the default method uses it, if it is of a "
        "known kind and noise is 'auto' or 'white'."
    )
    return request


def denoise_array(x: Any, request: Request, places: Places | None = None) -> Results:
    unit, times = unit_of(x), None if request.times is None else read_times(request.times)
    if is_from("astropy.nddata", x, "NDData"):
        request = _with_uncertainty(x.uncertainty, request)
    data = x.magnitude if is_from("pint", x, "Quantity") else x
    results = denoise_numbers(data, replace(request, unit=unit, times=times), places)
    if request.out is not None:
        return results
    order = request.driver.derivative
    changed = None if unit is None else per_time(unit, times and times.unit, order)
    return [like(x, a, changed if k or order else None) for k, a in enumerate(results)]
