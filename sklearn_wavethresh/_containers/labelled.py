"""Denoise xarray objects."""

from typing import Any

from .._estimators.core.driver import Driver
from .._inputs.labels import places_in, warn_if_uneven
from .arrays import denoise_array
from .axes import time_axis


def _time_dimension(x: Any, axis: Any) -> Any:
    names = list(x.sizes)
    labels = [x.indexes.get(name) for name in names]
    number = time_axis(tuple(x.sizes.values()), axis, names, labels)
    warn_if_uneven(labels[number])
    return names[number]


def _denoise_along(x: Any, driver: Driver, dimension: Any, out: Any) -> Any:
    axis = x.get_axis_num(dimension)
    values = denoise_array(x.data, driver, axis, out, places_in(x, x.shape, axis))
    if out is not None:
        return out
    result = x.copy(data=values)
    # An encoding that packs into integers would round the result when it is saved.
    result.encoding = {}
    return result


def denoise_data_array(x: Any, driver: Driver, axis: Any, out: Any) -> Any:
    return _denoise_along(x, driver, _time_dimension(x, axis), out)


def denoise_dataset(x: Any, driver: Driver, axis: Any, out: Any) -> Any:
    """Variables that are not numbers, or that lack the dimension, pass through."""
    if out is not None:
        raise ValueError("out cannot hold a Dataset. Denoise its variables one at a time.")
    if len(x.sizes) > 1 and not isinstance(axis, str | None):
        raise ValueError(f"A Dataset's axis must be one of {list(x.sizes)}; got {axis!r}.")
    dimension, denoised = _time_dimension(x, axis), {}
    for name, variable in x.data_vars.items():
        if dimension in variable.dims and variable.dtype.kind in "iufc":
            try:
                denoised[name] = _denoise_along(variable, driver, dimension, None)
            except ValueError as error:
                raise ValueError(f"Variable {name!r}: {error}") from error
    if not denoised:
        raise ValueError(f"No variable holds numbers along {dimension!r}. Check axis.")
    return x.assign(denoised)
