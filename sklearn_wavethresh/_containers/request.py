"""What the user asked of `denoise`, on its way down through the containers."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from .._estimators.core.driver import Driver
from .._inputs.times import Times, times_in_labels, warn_if_uneven
from .._warnings import warn

# The denoised object, then its standard errors if they were asked for.
Results: TypeAlias = list[Any]


@dataclass(frozen=True)
class Request:
    driver: Driver
    axis: Any = None
    out: Any = None
    times: Any = None
    errors: Any = None
    return_std: bool = False
    unit: Any = None  # Of the data.

    @property
    def derivative(self) -> int:
        return self.driver.setting("derivative", 0)

    def along(self, axis: int, labels: Any) -> "Request":
        """With time along that axis, whose `labels` give the times if the user has not."""
        self.driver.check_labels(labels)
        if self.times is not None:
            return replace(self, axis=axis)
        noise, needs_unit = (
            self.driver.setting("noise"),
            self.derivative or self.driver.setting("hum") is not None,
        )
        assumes_even = (
            isinstance(noise, str) and noise in ("coloured", "colored") and not needs_unit
        )
        if self.driver.is_informed and not assumes_even:
            return replace(self, axis=axis, times=times_in_labels(labels))
        warn_if_uneven(labels)
        if self.derivative and _has_own_unit(times_in_labels(labels)):
            warn(
                "This method takes no times, so its derivative "
                "is per sample, not per unit of the labels."
            )
        return replace(self, axis=axis)


def _has_own_unit(times: Times | None) -> bool:
    return times is not None and times.values[-1] - times.values[0] != len(times.values) - 1
