"""Tell the user of labels that could not be read, and of a table that holds several series."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._diagnostics.warnings import warn
from .names import mentions_an_axis, names_a_source, names_an_axis, names_an_id
from .text import first_text, not_numbers, stray_text
from .time_labels import Axis, Candidate

# A label with fewer rows than this, on average, names no series.
_FEWEST_READINGS = 8
# Series that take turns change the label at this share of the steps in time, or more.
_TAKING_TURNS = 0.3


def unread_text(candidate: Candidate) -> str | None:
    """Return a cell of labels that were meant for numbers or dates, but are neither."""
    cells = candidate.values
    if cells.dtype.kind not in "OUT" or names_an_id(candidate.name):
        return None
    if names_an_axis(candidate.name) and any(map(str.isdigit, first_text(cells) or "")):
        return first_text(cells)
    text = stray_text(cells)
    # An index such as "400 nm" is fine as it is.
    return None if candidate.is_index and text and text[-1].isalpha() else text


def report_unread(
    candidates: Sequence[Candidate], axis: Axis, *, is_stated: bool, is_causal: bool
) -> None:
    """Warn of unread text, or refuse it where no result could be trusted."""
    has_clock = is_stated or any(axis.rank)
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


def _takes_turns(candidate: Candidate, order: Any) -> bool:
    """Whether each of a column's values has its own series, over the same stretch of time."""
    cells, is_named = candidate.values, names_a_source(candidate.name)
    if cells.dtype.kind in "OUT" and first_text(cells):
        cells = cells.astype(str)
    elif not (is_named and cells.dtype.kind in "iuf") or (np.floor(cells) < cells).any():
        return False
    values, groups = np.unique(cells, return_inverse=True)
    if cells.ndim > 1 or not 2 <= len(values) <= len(cells) / _FEWEST_READINGS:
        return False
    # A flag changes at random, and more seldom than that would, whereas sources take turns.
    by_chance = 1 - np.sum((np.bincount(groups) / len(groups)) ** 2)
    changes = np.mean(np.diff(groups[order]) != 0)
    is_stacked = np.count_nonzero(np.diff(groups)) < len(values)
    is_source = is_named or is_stacked or changes > (1 + by_chance) / 2
    return bool(changes > _TAKING_TURNS and is_source)


def warn_of_blending(candidates: Sequence[Candidate], axis: Axis) -> None:
    order = np.argsort(axis.labels, kind="stable")
    for source in candidates:
        if not (source.is_index or source is axis.candidate) and _takes_turns(source, order):
            warn(
                f"The rows seem to hold a series for each value of {source.title}, and those "
                "are blended into one. Denoise each on its own, with "
                f"x.groupby({source.name!r}, group_keys=False)[columns].apply(denoise). If "
                "they are one series, leave that column out."
            )
