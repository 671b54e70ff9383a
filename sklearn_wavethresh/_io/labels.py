"""Find the axis along which time runs in a labelled container, and the labels along it."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._diagnostics.warnings import warn
from .cautions import report_unread, unread_text, warn_of_blending
from .containers import is_from
from .frames import columns_of, has_index, is_table, names_of
from .text import first_text, not_numbers
from .time_labels import Axis, Candidate, choose_axis
from .times import plain


def candidates_along(x: Any, axis: int) -> list[Candidate]:
    """List the index, columns and coordinates that run along an axis, and might be its times.

    A column's key is its position, and a coordinate's is its name.
    """
    if is_from("xarray", x, "DataArray", "Dataset"):
        dimension = list(x.sizes)[axis]
        return [
            Candidate(name, variable, name == dimension, name)
            for name, variable in (*x.coords.items(), *getattr(x, "data_vars", {}).items())
            if variable.dims == (dimension,) and not variable.chunks
        ]
    found = [Candidate(None, names_of(x))] if is_table(x) and axis else []
    if has_index(x):
        index = x.axes[axis]
        is_count = is_from("pandas", index, "RangeIndex") and index.step == 1 and not index.name
        levels = map(index.get_level_values, range(0 if is_count else index.nlevels))
        # One level of several is no more likely to be the times than a column is.
        found = [Candidate(level.name, level, index.nlevels == 1) for level in levels]
    if is_table(x) and not axis:
        columns = enumerate(zip(names_of(x), columns_of(x), strict=True))
        found += [Candidate(name, cells, False, k) for k, (name, cells) in columns]
    return found


def time_axis(shape: tuple[int, ...], axis: Any, names: Sequence[Any] = ()) -> int:
    """The `axis` given by number or name, or the only long one."""
    if len(shape) == 0 or 0 in shape:
        raise ValueError("The input is empty or a single number. Pass a sequence of samples.")
    if axis is None:
        long_axes = [k for k, size in enumerate(shape) if size > 1]
        if len(long_axes) > 1:
            raise ValueError(
                f"It is ambiguous which way the signals run in shape {shape}. Pass axis=0 if "
                f"each column is a signal of length {shape[0]}, or axis={len(shape) - 1} if "
                f"each row is a signal of length {shape[-1]}."
                + (f" You may name the axis: one of {list(names)}." if names else "")
            )
        return long_axes[0] if long_axes else len(shape) - 1
    if isinstance(axis, str) and axis in names:
        return list(names).index(axis)
    if not isinstance(axis, int | np.integer) or not -len(shape) <= axis < len(shape):
        raise ValueError(
            f"axis must be an integer from {-len(shape)} to {len(shape) - 1} for shape {shape}"
            f"{f', or one of {list(names)}' if names else ''}; got {axis!r}."
        )
    return int(axis) % len(shape)


def _evident_axis(along: dict[int, list[Candidate]]) -> int | None:
    """Return the axis whose labels are most plainly times, or else were not read."""
    if len(along) == 1:
        return next(iter(along))
    ranks: list[Any] = [choose_axis(candidates).rank for candidates in along.values()]
    if not any(max(ranks)):
        ranks = [any(map(unread_text, candidates)) for candidates in along.values()]
    return list(along)[ranks.index(max(ranks))] if ranks.count(max(ranks)) == 1 else None


def _named_axis(along: dict[int, list[Candidate]], name: str) -> tuple[int, Axis]:
    """Find the labels that the user has named, along any of these axes."""
    everything = [(k, c) for k in along for c in along[k] if c.name is not None]
    for number, candidate in everything:
        if candidate.name == name:
            if (labels := candidate.values).dtype.kind not in "iufmM":
                text = first_text(labels) or str(labels[0])
                raise ValueError(not_numbers(f"Column {name!r}", text))
            return number, Axis(candidate, labels, frozenset([candidate.key]))
    raise ValueError(
        f"times={name!r} is not among the names of the input, which are "
        f"{[c.name for _, c in everything]}. Pass one of those, or the times themselves."
    )


def _axis_holding(candidates: Sequence[Candidate], times: Any) -> Axis:
    """Note any columns that hold the very times that the user passed."""
    with suppress(TypeError, ValueError):
        stated = plain(times)
        stated = stated[:, 0] if stated.ndim == 2 else stated
        keys = (c.key for c in candidates if np.array_equal(c.values, stated))
        return Axis(keys=frozenset(keys))
    return Axis()


def find_axis(
    x: Any, axis: Any, times: Any, *, needs_unit: bool = False, is_causal: bool = False
) -> tuple[int, Axis]:
    """For a container that has labels: the axis's number, and what they say along it."""
    if is_from("xarray", x, "DataArray", "Dataset"):
        shape, names = tuple(x.sizes.values()), list(x.sizes)
    else:
        shape, names = np.shape(x), ["index", "columns"][: x.ndim] if has_index(x) else []
    numbers = [k for k, size in enumerate(shape) if size > 1]
    if axis is not None or len(numbers) < 2 or 0 in shape:
        numbers = [time_axis(shape, axis, names)]
    along = {k: candidates_along(x, k) for k in numbers}
    if isinstance(times, str):
        number, chosen = _named_axis(along, times)
    else:
        number = time_axis(shape, _evident_axis(along), names)
        if times is None:
            chosen = choose_axis(along[number], needs_unit=needs_unit)
        else:
            chosen = _axis_holding(along[number], times)
    if chosen.caution:
        future = " Unless the oldest sample comes first, the result uses the future."
        warn(chosen.caution + future * is_causal)
    report_unread(along[number], chosen, is_stated=times is not None, is_causal=is_causal)
    if chosen.labels is not None:
        warn_of_blending(along[number], chosen)
    return number, chosen
