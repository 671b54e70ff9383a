"""Denoise xarray's DataArray and Dataset."""

from dataclasses import replace
from typing import Any

from .containers import is_from, places_in
from .quantities import denoise_array
from .request import Request, Results
from .times import read_times
from .units import per_time_as_text


def _denoise_variable(x: Any, request: Request, dimension: Any, time_unit: Any) -> Results:
    errors = request.errors
    errors = errors[x.name] if is_from("xarray", errors, "Dataset") else errors
    request = replace(request, axis=x.get_axis_num(dimension), errors=errors).aligned_to(x)
    arrays = denoise_array(x.data, request, places_in(x, x.shape, request.axis))
    if request.out is not None:
        return arrays
    results, order = [x.copy(data=values) for values in arrays], request.driver.derivative
    for result in results:
        # An encoding that packs into integers would round the result when it is saved.
        result.encoding = {}
        if order and (unit := result.attrs.pop("units", None)) and time_unit:
            result.attrs["units"] = per_time_as_text(unit, str(time_unit), order)
    return results


def denoise_xarray(x: Any, request: Request) -> Results:
    """In a Dataset, variables that are not numbers or that lack the dimension pass through."""
    is_dataset, names = is_from("xarray", x, "Dataset"), list(x.sizes)
    if is_dataset and request.out is not None:
        raise ValueError("out cannot hold a Dataset. Denoise its variables one at a time.")
    if is_dataset and len(names) > 1 and not isinstance(request.axis, str | None):
        raise ValueError(f"A Dataset's axis must be one of {names}; got {request.axis!r}.")
    request, axis = request.for_container(x)
    source = request.times if axis.labels is None else axis.candidate.labels
    request, dimension = request.with_times_of(axis), names[request.axis]
    time_unit: Any = "sample"
    if request.times is not None:
        time_unit = read_times(request.times).unit or getattr(source, "attrs", {}).get("units")
    if not is_dataset:
        return _denoise_variable(x, request, dimension, time_unit)
    denoised = {}
    for name, variable in x.data_vars.items():
        is_signal = variable.dtype.kind in "iufc" and name not in axis.keys
        if is_signal and dimension in variable.dims:
            try:
                denoised[name] = _denoise_variable(variable, request, dimension, time_unit)
            except ValueError as error:
                raise ValueError(f"Variable {name!r}: {error}") from error
    if not denoised:
        raise ValueError(f"No variable holds numbers along {dimension!r}. Check axis.")
    return [
        x.assign({name: parts[k] for name, parts in denoised.items()})
        for k in range(1 + request.return_std)
    ]
