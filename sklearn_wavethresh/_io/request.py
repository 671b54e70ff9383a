"""What the user asked of `denoise`, as it is passed down through the containers."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

from .containers import is_from
from .labels import candidates_along, find_axis
from .spacing import warn_if_uneven
from .time_labels import Axis

if TYPE_CHECKING:
    from .._estimators.core.driver import Driver

# The denoised object, then its standard errors if they were asked for.
Results: TypeAlias = list[Any]


@dataclass(frozen=True)
class Request:
    driver: "Driver"
    axis: Any = None
    out: Any = None
    times: Any = None
    errors: Any = None
    return_std: bool = False
    unit: Any = None  # Of the data.

    def for_container(self, x: Any) -> tuple["Request", Axis]:
        """Return it with a number for the axis, and what the labels along that say."""
        driver = self.driver
        number, axis = find_axis(
            x, self.axis, self.times, needs_unit=driver.needs_unit, is_causal=driver.is_causal
        )
        if driver.is_fitted:
            indexes = (c.labels for c in candidates_along(x, number) if c.is_index)
            driver.check_labels(next(indexes, None))
        return replace(self, axis=number), axis

    def with_times_of(self, axis: Axis) -> "Request":
        """Return it with the labels' times, if the method can use them, and warn if not."""
        driver = self.driver
        if (times := axis.times) is None:
            return self
        if driver.is_informed:
            return replace(self, times=times)
        warn_if_uneven(
            axis.candidate.labels,
            axis.labels,
            times.values,
            needs_unit=driver.needs_unit,
            is_causal=driver.is_causal,
        )
        return replace(self, times=axis.order_in_time if driver.is_causal else None)

    def aligned_to(self, x: Any) -> "Request":
        times, errors = (aligned(known, x, self.axis) for known in (self.times, self.errors))
        return replace(self, times=times, errors=errors)


def aligned(known: Any, x: Any, axis: int) -> Any:
    """Put labelled times or errors in the order of `x`, along that axis or in its shape."""
    if all(is_from("pandas", a, "Series", "DataFrame") for a in (known, x)):
        wanted = x.axes if known.ndim == x.ndim else [x.axes[axis]]
        for number, (own, labels) in enumerate(zip(known.axes, wanted, strict=False)):
            if not own.equals(labels) and own.is_unique and labels.isin(own).all():
                known = known.reindex(labels, axis=number)
    if all(is_from("xarray", a, "DataArray") for a in (known, x)):
        if not set(known.dims) <= set(x.dims):
            raise ValueError(
                f"times and errors may have only the data's dimensions, {x.dims}; got "
                f"{known.dims}."
            )
        known = known.reindex_like(x)
        if known.dims != (x.dims[axis],):
            known = known.broadcast_like(x).transpose(*x.dims)
    return known
