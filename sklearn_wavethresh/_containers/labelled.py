"""Denoise xarray objects."""

from dataclasses import replace
from typing import Any

from .._inputs.labels import places_in
from .._inputs.libraries import is_from
from .._inputs.times import read_times
from .axes import time_axis
from .quantities import denoise_array
from .request import Request, Results


def _labels(x: Any, name: Any) -> Any:
    """The dimension's index, or else a coordinate of dates along it."""
    dates = (
        c.to_index() for c in x.coords.values() if c.dims == (name,) and c.dtype.kind == "M"
    )
    return x.indexes[name] if name in x.indexes else next(dates, None)


def _time_dimension(x: Any, request: Request) -> tuple[Any, Request, str | None]:
    """Its name, the request with its times, and their unit as text."""
    names = list(x.sizes)
    labels = [_labels(x, name) for name in names]
    number = time_axis(tuple(x.sizes.values()), request.axis, names, labels)
    source = x.coords.get(names[number]) if request.times is None else request.times
    request = request.along(number, labels[number])
    unit: Any = "sample"
    if request.times is not None:
        unit = read_times(request.times).unit or getattr(source, "attrs", {}).get("units")
    return names[number], request, unit and str(unit)


def _aligned(known: Any, x: Any) -> Any:
    """Times or errors with dimensions of their own, in the order and the shape of x."""
    if not is_from("xarray", known, "DataArray") or not is_from("xarray", x, "DataArray"):
        return known
    if not set(known.dims) <= set(x.dims):
        raise ValueError(
            f"times and errors may have only the data's dimensions, {x.dims}; got {known.dims}."
        )
    return known.reindex_like(x).broadcast_like(x).transpose(*x.dims)


def _denoise_along(x: Any, request: Request, dimension: Any, time_unit: str | None) -> Results:
    axis, times, errors = x.get_axis_num(dimension), request.times, request.errors
    if getattr(times, "dims", None) != (dimension,):
        times = _aligned(times, x)
    if is_from("xarray", errors, "Dataset"):
        errors = errors[x.name]
    request = replace(request, axis=axis, times=times, errors=_aligned(errors, x))
    arrays = denoise_array(x.data, request, places_in(x, x.shape, axis))
    if request.out is not None:
        return arrays
    results = [x.copy(data=values) for values in arrays]
    for result in results:
        # An encoding that packs into integers would round the result when it is saved.
        result.encoding = {}
        if request.derivative and (unit := result.attrs.pop("units", None)) and time_unit:
            result.attrs["units"] = f"{unit}/{time_unit}" + "^2" * (request.derivative == 2)
    return results


def denoise_data_array(x: Any, request: Request) -> Results:
    dimension, request, time_unit = _time_dimension(x, request)
    return _denoise_along(x, request, dimension, time_unit)


def denoise_dataset(x: Any, request: Request) -> Results:
    """Variables that are not numbers, or that lack the dimension, pass through."""
    if request.out is not None:
        raise ValueError("out cannot hold a Dataset. Denoise its variables one at a time.")
    if len(x.sizes) > 1 and not isinstance(request.axis, str | None):
        raise ValueError(
            f"A Dataset's axis must be one of {list(x.sizes)}; got {request.axis!r}."
        )
    (dimension, request, time_unit), denoised = _time_dimension(x, request), {}
    for name, variable in x.data_vars.items():
        if dimension in variable.dims and variable.dtype.kind in "iufc":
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
