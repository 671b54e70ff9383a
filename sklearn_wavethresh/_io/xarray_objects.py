"""Denoise xarray's DataArray and Dataset."""

from dataclasses import replace
from typing import Any

from .containers import is_from, places_in
from .quantities import denoise_array
from .request import Request, Results, aligned
from .time_labels import Axis
from .times import read_times
from .units import per_time_as_text


def _time_dimension(x: Any, request: Request) -> tuple[Any, Request, str | None, Axis]:
    """Its name, the request with its times, their unit as text, and the labels' reading."""
    source, (request, chosen) = request.times, request.for_container(x, list(x.sizes))
    request = request.with_times_of(chosen)
    if chosen.labels is not None:
        source = chosen.candidate.labels
    unit: Any = "sample"
    if request.times is not None:
        unit = read_times(request.times).unit or getattr(source, "attrs", {}).get("units")
    return list(x.sizes)[request.axis], request, unit and str(unit), chosen


def _denoise_along(x: Any, request: Request, dimension: Any, time_unit: str | None) -> Results:
    axis, times, errors = x.get_axis_num(dimension), request.times, request.errors
    if is_from("xarray", errors, "Dataset"):
        errors = errors[x.name]
    request = replace(
        request, axis=axis, times=aligned(times, x, axis), errors=aligned(errors, x, axis)
    )
    arrays = denoise_array(x.data, request, places_in(x, x.shape, axis))
    if request.out is not None:
        return arrays
    results = [x.copy(data=values) for values in arrays]
    for result in results:
        # An encoding that packs into integers would round the result when it is saved.
        result.encoding = {}
        if request.derivative and (unit := result.attrs.pop("units", None)) and time_unit:
            result.attrs["units"] = per_time_as_text(unit, time_unit, request.derivative)
    return results


def denoise_data_array(x: Any, request: Request) -> Results:
    dimension, request, time_unit, _ = _time_dimension(x, request)
    return _denoise_along(x, request, dimension, time_unit)


def denoise_dataset(x: Any, request: Request) -> Results:
    """Variables that are not numbers, or that lack the dimension, pass through."""
    if request.out is not None:
        raise ValueError("out cannot hold a Dataset. Denoise its variables one at a time.")
    if len(x.sizes) > 1 and not isinstance(request.axis, str | None):
        raise ValueError(
            f"A Dataset's axis must be one of {list(x.sizes)}; got {request.axis!r}."
        )
    (dimension, request, time_unit, chosen), denoised = _time_dimension(x, request), {}
    for name, variable in x.data_vars.items():
        if (
            dimension in variable.dims
            and variable.dtype.kind in "iufc"
            and name not in chosen.keys
        ):
            try:
                denoised[name] = _denoise_along(variable, request, dimension, time_unit)
            except ValueError as error:
                raise ValueError(f"Variable {name!r}: {error}") from error
    if not denoised:
        raise ValueError(f"No variable holds numbers along {dimension!r}. Check axis.")
    return [
        x.assign(dict(zip(denoised, parts, strict=True)))
        for parts in zip(*denoised.values(), strict=True)
    ]
