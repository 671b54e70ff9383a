"""Physical units from astropy or pint, and the error bars that may carry them."""

import re
import sys
from typing import Any

import numpy as np

from .containers import as_array, as_real_array, is_from, is_lazy, is_stored
from .containers import unit_of as unit_of

# Dates count in these. Each library reads the name as its own second.
SECONDS = "s"


def _like(unit: Any, example: Any) -> Any:
    """`unit` as the library of the unit `example` has it."""
    if is_from("pint", example, "Unit"):
        return type(example)(str(unit))
    unit = f"{unit:~}" if is_from("pint", unit, "Unit") else unit
    return sys.modules["astropy.units"].Unit(unit)


def _factor(source: Any, target: Any) -> float:
    if not is_from("pint", source, "Unit"):
        return float(source.to(target))
    # A difference, so that an offset such as that of degrees Celsius cancels.
    quantity = type(1 * type(source)(""))
    one, zero = (quantity(value, source).to(target).magnitude for value in (1.0, 0.0))
    return float(one - zero)


def _of_differences(unit: Any) -> Any:
    """A difference of two magnitudes is in plain magnitudes."""
    return unit.function_unit if is_from("astropy.units", unit, "FunctionUnitBase") else unit


def in_unit(name: str, amount: Any, unit: Any, power: int = 1) -> Any:
    """The numbers of a spread or a rate, in that power of `unit` if both have a unit."""
    if (own := unit_of(amount)) is None:
        return amount
    if unit is None:
        return as_array(amount)
    try:
        target = _like(_of_differences(unit), own)
        return as_array(amount) * _factor(own, target if power == 1 else target**power)
    except (TypeError, ValueError) as error:
        wanted = unit if power == 1 else f"1/{unit}"
        raise ValueError(
            f"{name} is in {own}, which cannot be converted to {wanted}."
        ) from error


def per_time(unit: Any, time_unit: Any, order: int) -> Any:
    """The unit of a derivative of that order, or of an error in it."""
    if is_from("pint", unit, "Unit"):
        quantity = type(1 * type(unit)(""))
        unit = (quantity(1.0, unit) - quantity(0.0, unit)).units
    unit = _of_differences(unit)
    return unit if time_unit is None or not order else unit / _like(time_unit, unit) ** order


def per_time_as_text(unit: str, time_unit: str, order: int) -> str:
    inverse = time_unit.removeprefix("1/")
    factor = inverse if re.fullmatch(r"\w+", inverse) else f"({inverse})"
    factor += "^2" * (order == 2)
    if inverse == time_unit:
        return f"{unit}/{factor}"
    return factor + unit[1:] if unit.startswith("1/") else f"{factor} {unit}"


def read_errors(errors: Any, shape: tuple[int, ...], axis: int, unit: Any) -> Any:
    """An array or store of that shape. Its values are checked as they are used."""
    if is_from("astropy.nddata", errors, "NDUncertainty"):
        if errors.uncertainty_type == "unknown":
            raise ValueError(
                "The uncertainty is of an unknown kind. Pass standard deviations as errors=."
            )
        with np.errstate(divide="ignore"):
            errors = errors.represent_as(sys.modules["astropy.nddata"].StdDevUncertainty)
        errors = errors.array if errors.unit is None else errors.quantity
    errors = in_unit("errors", errors, unit)
    if is_from("xarray", errors, "DataArray"):
        errors = errors.data
    if is_stored(errors) and errors.shape == shape:
        return errors
    try:
        values = errors if is_lazy(errors) else as_real_array(errors)
    except (TypeError, ValueError) as error:
        raise ValueError(f"errors must be real standard deviations: {error}") from error
    if values.shape == (shape[axis],):
        values = values.reshape([-1 if k == axis else 1 for k in range(len(shape))])
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(
            f"errors has shape {values.shape}, which does not broadcast against the data's "
            f"shape, {shape}. Give one for each sample, for each time, or for all."
        ) from None
