"""Find the axis along which time runs in a labelled container, and the labels along it."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._diagnostics.warnings import warn
from .containers import is_from
from .frames import columns_of, has_index, is_table, names_of, shape_of
from .names import mentions_an_axis, names_a_source, names_an_axis, names_an_id
from .text import first_text, not_numbers, stray_text
from .time_labels import Axis, Candidate, choose_axis
from .times import plain

# A label with fewer rows than this, on average, names no series.
_FEWEST_READINGS = 8
# Series that take turns change the label at this share of the steps in time, or more.
_TAKING_TURNS = 0.3


def _of_xarray(x: Any, dimension: Any) -> list[Candidate]:
    return [
        Candidate(name, variable, name == dimension, name)
        for name, variable in (*x.coords.items(), *getattr(x, "data_vars", {}).items())
        if variable.dims == (dimension,) and not variable.chunks
    ]


def candidates_along(x: Any, axis: int) -> list[Candidate]:
    """List the index, columns and coordinates that run along an axis, and might be its times.

    A column's key is its position, and a coordinate's is its name.
    """
    if is_from("xarray", x, "DataArray", "Dataset"):
        return _of_xarray(x, list(x.sizes)[axis])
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


def unread_text(candidate: Candidate) -> str | None:
    """Return a cell of labels that were meant for numbers or dates, but are neither."""
    cells = plain(candidate.labels)
    if cells.dtype.kind not in "OUT" or names_an_id(candidate.name):
        return None
    if names_an_axis(candidate.name) and any(map(str.isdigit, first_text(cells) or "")):
        return first_text(cells)
    text = stray_text(cells)
    # An index such as "400 nm" is fine as it is.
    return None if candidate.is_index and text and text[-1].isalpha() else text


def _evident_axis(x: Any, long_axes: list[int]) -> int | None:
    """Return the axis whose labels are most plainly times, or else were not read."""
    along = [candidates_along(x, k) for k in long_axes]
    ranks: list[Any] = [choose_axis(candidates).rank for candidates in along]
    if not any(max(ranks)):
        ranks = [any(map(unread_text, candidates)) for candidates in along]
    return long_axes[ranks.index(max(ranks))] if ranks.count(max(ranks)) == 1 else None


def _named_axis(x: Any, name: str, numbers: Sequence[int]) -> tuple[int, Axis]:
    """Find the labels that the user has named, along any of these axes."""
    everything = [(k, c) for k in numbers for c in candidates_along(x, k) if c.name is not None]
    for number, candidate in everything:
        if candidate.name == name:
            labels = plain(candidate.labels)
            if labels.dtype.kind not in "iufmM":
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
        keys = (c.key for c in candidates if np.array_equal(plain(c.labels), stated))
        return Axis(keys=frozenset(keys))
    return Axis()


def find_axis(
    x: Any, axis: Any, names: Sequence[Any], times: Any, *, needs_unit: bool = False
) -> tuple[int, Axis]:
    """For a container that has labels: the axis's number, and what they say along it."""
    shape = tuple(x.sizes.values()) if hasattr(type(x), "sizes") else shape_of(x)
    long_axes = [k for k, size in enumerate(shape) if size > 1]
    if isinstance(times, str):
        numbers = range(len(shape)) if axis is None else [time_axis(shape, axis, names)]
        number, chosen = _named_axis(x, times, numbers)
        return time_axis(shape, number), chosen
    if axis is None and len(long_axes) > 1:
        axis = _evident_axis(x, long_axes)
    number = time_axis(shape, axis, names)
    if times is not None:
        return number, _axis_holding(candidates_along(x, number), times)
    return number, choose_axis(candidates_along(x, number), needs_unit=needs_unit)


def _takes_turns(candidate: Candidate, order: Any) -> bool:
    """Whether each of a column's values has its own series, over the same stretch of time."""
    cells, is_named = np.asarray(candidate.labels), names_a_source(candidate.name)
    is_text = cells.dtype.kind in "OUT" and isinstance(cells.flat[0], str)
    if candidate.is_index or not (is_text or (is_named and cells.dtype.kind in "iuf")):
        return False
    values, groups = np.unique(cells.astype(str) if is_text else cells, return_inverse=True)
    if not 2 <= len(values) <= len(cells) / _FEWEST_READINGS or (
        not is_text and (values % 1).any()
    ):
        return False
    # A flag changes at random, and more seldom than that would, whereas sources take turns.
    by_chance = 1 - np.sum((np.bincount(groups) / len(groups)) ** 2)
    changes = np.mean(np.diff(groups[order]) != 0)
    is_stacked = np.count_nonzero(np.diff(groups)) < len(values)
    return bool(
        changes > _TAKING_TURNS and (is_named or is_stacked or changes > (1 + by_chance) / 2)
    )


def check_labels(
    candidates: Sequence[Candidate], axis: Axis, *, is_stated: bool, is_causal: bool
) -> None:
    """Warn of labels that were passed over or could not be read, and of blended series."""
    has_clock = is_stated or any(axis.rank)
    if axis.caution:
        future = " Unless the oldest sample comes first, the result uses the future."
        warn(axis.caution + future * is_causal)
    for candidate in candidates:
        if (text := unread_text(candidate)) is None:
            continue
        title = f"Column {candidate.title}"
        if candidate.name is None:
            last = candidates[-1]
            title = "The index" + f" beside {last.title}" * (last.name is not None)
        problem, is_named = not_numbers(title, text), mentions_an_axis(candidate.name)
        is_time = is_named or candidate.is_index or "/" in text or ":" in text
        is_split_wrongly = ";" in text and candidate.key is None
        lacks_hours = is_named and not is_stated and axis.has_ties
        may_leak = is_causal and is_time and not has_clock
        if is_split_wrongly or lacks_hours or may_leak:
            raise ValueError(problem)
        if not is_time:
            warn(f"{problem} It is not denoised.")
        elif not has_clock:
            warn(f"{problem} The samples are taken in their order, as evenly spaced.")
    order = None if axis.labels is None else np.argsort(axis.labels, kind="stable")
    for source in candidates if order is not None else ():
        if source.key not in axis.keys - {None} and _takes_turns(source, order):
            warn(
                f"The rows seem to hold a series for each value of {source.title}, and those "
                "are blended into one. Denoise each on its own, with "
                f"x.groupby({source.name!r}, group_keys=False)[columns].apply(denoise). If "
                "they are one series, leave that column out."
            )
