"""Find the axis along which time runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._inputs.times import is_time


def time_axis(
    shape: tuple[int, ...], axis: Any, names: Sequence[Any] = (), labels: Sequence[Any] = ()
) -> int:
    """The `axis` given by number or name, or the only long one, or the one labelled by time."""
    if len(shape) == 0 or 0 in shape:
        raise ValueError("The input is empty or a single number. Pass a sequence of samples.")
    if axis is None:
        return _evident_axis(shape, names, labels)
    if isinstance(axis, str) and axis in names:
        return list(names).index(axis)
    if not isinstance(axis, int | np.integer) or not -len(shape) <= axis < len(shape):
        raise ValueError(
            f"axis must be an integer from {-len(shape)} to {len(shape) - 1} for shape {shape}"
            f"{f', or one of {list(names)}' if names else ''}; got {axis!r}."
        )
    return int(axis) % len(shape)


def _evident_axis(shape: tuple[int, ...], names: Sequence[Any], labels: Sequence[Any]) -> int:
    long_axes = [k for k, size in enumerate(shape) if size > 1]
    if len(long_axes) <= 1:
        return long_axes[0] if long_axes else len(shape) - 1
    timed = [k for k in long_axes if labels and is_time(labels[k])]
    if len(timed) == 1:
        return timed[0]
    raise ValueError(
        f"It is ambiguous which way the signals run in shape {shape}. Pass axis=0 if "
        f"each column is a signal of length {shape[0]}, or axis={len(shape) - 1} if "
        f"each row is a signal of length {shape[-1]}."
        + (f" You may name the axis: one of {list(names)}." if names else "")
    )
