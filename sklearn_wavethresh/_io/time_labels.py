"""Decide which of a container's labels are its times. `choose_axis` holds the rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from .containers import unit_of
from .names import mentions_an_axis, names_an_axis, names_an_id, names_the_time
from .spacing import JITTER, MOSTLY, elapsed, share_in_order, why_not_times
from .times import Times, plain
from .units import SECONDS


@dataclass(frozen=True)
class Candidate:
    """Labels along an axis that might be its times."""

    name: Any
    labels: Any
    is_index: bool = True  # Or else a column or a coordinate, which may well be data.
    key: Any = None  # How the container finds it again.

    @cached_property
    def values(self) -> Any:
        return plain(self.labels)

    @property
    def title(self) -> str:
        return "the index" if self.name is None else repr(self.name)


class Axis(NamedTuple):
    """The candidate that holds the times. Without `labels`, the samples count as even."""

    candidate: Candidate = Candidate(None, None)
    labels: Any = None  # As numbers, dates or durations. Some may be blank.
    keys: frozenset[Any] = frozenset()  # Of all that hold these times, and so are no signals.
    caution: str | None = None  # For the user, if an index was passed over.

    @property
    def rank(self) -> tuple[bool, bool, bool]:
        """How plainly it holds times: by its type, then by its name, then as an index."""
        if self.labels is None:
            return False, False, False
        is_named = mentions_an_axis(self.candidate.name)
        is_clock = self.labels.dtype.kind in "mM"
        return is_clock, is_named, self.candidate.is_index and (is_clock or is_named)

    @property
    def known(self) -> Any:
        """The labels that are not blank."""
        return self.labels[np.isfinite(self.labels)]

    @property
    def has_ties(self) -> bool:
        return self.labels is not None and not np.diff(np.sort(self.known)).all()

    @property
    def times(self) -> Times | None:
        """The labels as numbers. A blank one is placed evenly between its neighbours."""
        if self.labels is None:
            return None
        known = np.flatnonzero(np.isfinite(self.labels))
        is_whole = len(known) == len(self.labels)
        if not is_whole and (len(known) < 2 or share_in_order(self.labels) < 1):
            raise ValueError(
                f"Some times in {self.candidate.title} are missing, and the order of the rows "
                "does not place them. Drop those samples, or give them times."
            )
        values = elapsed(self.labels[known])
        if not is_whole:
            values = make_interp_spline(known, values, k=1)(np.arange(len(self.labels)))
        is_clock = self.labels.dtype.kind in "mM"
        return Times(values, SECONDS if is_clock else unit_of(self.candidate.labels))

    @property
    def order_in_time(self) -> Times | None:
        """The times by which a causal method must sort the samples, if there are any.

        Row numbers do not count. They run backwards in a table that was just sorted by time.
        """
        is_count = self.labels is not None and self.labels.dtype.kind in "iu"
        return None if is_count and self.keys == set() and not any(self.rank) else self.times


def _readable(candidates: Sequence[Candidate]) -> list[Axis]:
    """Keep the numbers and times that vary, unless most are blank where others are not."""
    axes = [Axis(c, c.values) for c in candidates]
    axes = [a for a in axes if a.labels.ndim == 1 and a.labels.dtype.kind in "iufmM"]
    least = max((len(a.known) for a in axes if not a.candidate.is_index), default=0) / 2
    return [a for a in axes if len(a.known) > least and (a.known != a.known[0]).any()]


def _holds_times(axis: Axis) -> bool:
    candidate, kind = axis.candidate, axis.labels.dtype.kind
    if candidate.is_index or kind == "M" or (kind == "m" and names_the_time(candidate.name)):
        return any(axis.rank) and not why_not_times(candidate.name, axis.known)
    return (kind == "m" or names_an_axis(candidate.name)) and share_in_order(axis.labels) == 1


def _agree(a: Axis, b: Axis, needs_unit: bool) -> bool:
    """Whether either would give the same result."""
    if not (both := np.isfinite(a.labels) & np.isfinite(b.labels)).any():
        return False
    first, second = elapsed(a.labels[both]), elapsed(b.labels[both])
    if not needs_unit and second.any():
        # Any unit and either direction will do.
        second *= first.max() / second.max()
        second = second if first.argmax() == second.argmax() else second.max() - second
    return bool(np.allclose(first, second, 0, JITTER * first.max() / len(first)))


def _starts_again(axis: Axis) -> bool:
    return names_an_axis(axis.candidate.name) and MOSTLY < share_in_order(axis.labels) < 1


def _is_in_doubt(column: Axis) -> bool:
    """Whether a column that does not plainly hold the times still might."""
    name = column.candidate.name
    if column.candidate.is_index or not mentions_an_axis(name):
        return False
    return names_the_time(name) or _starts_again(column) or share_in_order(column.labels) == 1


def _from_index(index: Axis) -> Axis:
    name, labels = index.candidate.name, index.known
    if not (problem := why_not_times(name, labels)):
        return index
    # Shuffled row numbers and the labels of groups are not worth a warning.
    is_shuffled = labels.dtype.kind != "f" and share_in_order(labels) < 1
    if not any(index.rank) and (is_shuffled or len(np.unique(labels)) <= len(labels) / 2):
        return Axis()
    return Axis(
        caution=f"The samples are denoised in their order, as if evenly spaced, since the "
        f"labels in {index.candidate.title} {problem}. If they are the times, pass them as "
        "times=. If not, pass the bare values."
    )


def choose_axis(candidates: Sequence[Candidate], *, needs_unit: bool = False) -> Axis:
    """Choose the times by these rules, in order.

    1. Dates are times, and so are durations that are called "time". So are other durations,
       and numbers with a name such as "time", if they are the index or are in order. If
       several are times, they must agree.
    2. A column that could be either the times or a reading is an error, unless it is an even
       ramp, which gives one result either way.
    3. Any other index of numbers is used, unless it is out of order or looks like IDs.
    """
    axes = _readable(candidates)
    if clocks := [axis for axis in axes if _holds_times(axis)]:
        best = max(clocks, key=lambda axis: axis.rank)
        # Where the dates are tied, a column such as "hour" may hold the rest of the time.
        parts = filter(_starts_again, axes) if best.has_ties else ()
        for other in (*clocks, *parts):
            if other is not best and not _agree(best, other, needs_unit):
                raise ValueError(
                    f"Both {best.candidate.title} and {other.candidate.title} could be the "
                    "times, and they disagree. Say which with times=, by name or as an array."
                )
        return best._replace(keys=frozenset(axis.candidate.key for axis in clocks))
    for column in filter(_is_in_doubt, axes):
        steps, title = np.diff(elapsed(column.known)), column.candidate.title
        if needs_unit or not np.allclose(steps, steps[0]):
            raise ValueError(
                f"{title} could be the times or a reading. If it is the times, pass "
                f"times={title}, and denoise any stacked series apart with x.groupby(...). If "
                "it is a reading, rename it or pass the true times."
            )
        return column._replace(keys=frozenset([column.candidate.key]))
    indexes = (a for a in axes if a.candidate.is_index and not names_an_id(a.candidate.name))
    return next(map(_from_index, indexes), Axis())
