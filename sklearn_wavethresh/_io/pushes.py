"""Read the tables that are pushed to a stream.

Every push must be read alike, however short, so this goes by names and types alone.
"""

from typing import Any

import numpy as np

from .cautions import unread_text
from .frames import columns_of, has_index, is_table, names_of, numeric_columns
from .labels import candidates_along
from .names import mentions_an_axis, names_a_clock, names_an_axis
from .spacing import is_time
from .time_labels import Candidate
from .times import plain


def _are_names(labels: Any) -> bool:
    """Whether they name channels, as opposed to times or positions."""
    is_text = all(isinstance(cell, str) for cell in plain(labels))
    return is_text and not unread_text(Candidate(None, labels))


def as_table(values: Any, previous: Any) -> Any:
    """Return a push as a table with a row for each time, or None if it is not one.

    Its columns are put in the order of the `previous` table's, if there was one.
    """
    known = [] if previous is None else list(names_of(previous))
    if has_index(values) and values.ndim == 1 and len(values) and not is_time(values.index):
        # It may be one row of a table, as `iterrows` gives it.
        row = values.to_frame().T.infer_objects()
        values = row if is_time(row.index) or _are_names(row.columns) or known else values
    if not is_table(values) or is_time(names := names_of(values)):
        return None
    if not (is_time(getattr(values, "index", None)) or _are_names(names)):
        return None
    if known and list(names) != known:
        if set(names) != set(known) or len(names) != len(known):
            raise ValueError(f"This stream has the columns {known}; got {list(names)}.")
        return values[known] if has_index(values) else values.select(known)
    return values


def channels_of(table: Any) -> list[int]:
    """Return the positions of the signals."""
    names = names_of(table)
    readings = numeric_columns(table, columns_of(table))[1]
    return [k for k in readings if not names_an_axis(names[k])]


def goes_back(table: Any) -> bool:
    """Whether a row is older than one before it."""
    clocks = []
    for candidate in candidates_along(table, 0):
        name, times, kind = candidate.name, candidate.values, candidate.values.dtype.kind
        is_index = candidate.is_index and (kind in "mf" or mentions_an_axis(name))
        if kind == "M" or (kind in "iufm" and (is_index or names_a_clock(name))):
            clocks.append(times[np.isfinite(times)])
    times = max(clocks, key=lambda times: times.dtype.kind == "M", default=np.zeros(0))
    return bool((times[1:] < times[:-1]).any())
