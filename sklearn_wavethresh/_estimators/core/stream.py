"""The object that `CausalThresholder.stream` returns."""

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._batch.workers import single_threaded_blas
from ..._causal.method import State
from ..._diagnostics.messages import Diagnostic, describe
from ..._diagnostics.warnings import DiagnosticSummary, warn_of_diagnostics
from ..._io.containers import as_real_array, check_channels
from ..._io.frames import columns_of, is_series, rows_of, with_columns, with_rows
from ..._io.pushes import as_table, channels_of, goes_back
from ..._numerics.arrays import Floats
from ..._numerics.chunk import BadSignalError, check_rows
from .live import live_method
from .migrations import FORMAT, migrate_stream

# A long block is worked through in pieces, which bounds the memory of its windows.
_PIECE = 1024


class Stream:
    """Denoises samples as they arrive. Make one with `CausalThresholder.stream`."""

    def __init__(self, estimator: Any, delay: int, n_channels: int | None = None) -> None:
        check_channels(n_channels or 1)
        self._estimator, self._delay, self._n_channels = estimator, delay, n_channels
        self._method = live_method(estimator, delay, None)
        self._state: State | None = None
        self._has_rows = False
        self._told: set[Any] = set()
        # If the last push was a table, these are its rows that are not yet due.
        self._table: Any = None
        # The newest row of any table that was pushed, which later rows must follow.
        self._newest: Any = None
        # The positions of its signals. A blank in a later row must not change them.
        self._channels: list[int] | None = None
        # Whether single rows come back as arrays, as they do once `n_channels` is stated.
        self._gives_arrays = False

    def _checked(self, values: ArrayLike) -> tuple[Floats, bool]:
        block = np.asarray(as_real_array(values), float)
        if block.ndim > 2 or (block.ndim == 2 and not len(block)):
            raise ValueError(
                "push takes one number, a 1-D block, or a block with a row for each channel; "
                f"got shape {block.shape}."
            )
        if block.shape == (self._n_channels,) and len(block) > 1:
            block = block[:, None]
        rows = np.atleast_2d(block)
        check_channels(len(rows))
        count = self._n_channels if self._state is None else len(self._state.past)
        if count not in (None, len(rows)):
            raise ValueError(
                f"This stream has {count} channel(s), so push needs {count} row(s); got shape "
                f"{block.shape}. Pass one sample of each channel as a column, values[:, None], "
                f"or start the stream with n_channels={count}."
            )
        try:
            if rows.size:
                check_rows(rows, 0, allow_gaps=True)
        except BadSignalError as error:
            channel, _, problem = error.args
            problem = problem.partition(" and pass")[0].rstrip(".")
            raise ValueError(f"Channel {channel} of this push {problem}.") from None
        return rows, block.ndim == 2

    @property
    def _previous(self) -> Any:
        """The rows that a table must follow. An older pickle has only those that wait."""
        return self._table if self._newest is None else self._newest

    def _with_table(self, table: Any) -> Any:
        """Return the rows that are waiting and then those of the table, which must follow."""
        is_waiting = self._state is not None and self._state.n_waiting > 0
        if self._table is None and is_waiting:
            raise ValueError(
                "This stream was given arrays, so it cannot go on with a table. Call flush "
                "first."
            )
        if goes_back(table if self._previous is None else with_rows(self._previous, table)):
            raise ValueError(
                "A stream takes its rows oldest first. Sort the table by time, and push no row "
                "that is older than the last."
            )
        return with_rows(self._table, table) if is_waiting else copy.deepcopy(table)

    def _adopt(self, state: State, values: Floats, has_rows: bool, table: Any) -> Any:
        """Warn first, so that a warning which is raised leaves the stream as it was."""
        found = state.lasting_diagnostics()
        for code in set(found.values()):
            channels = [k for k, own in found.items() if own == code]
            # Each channel's own failure is news. Anything else is said once.
            news = {(code, k) for k in channels} if code == Diagnostic.NO_READINGS else {code}
            if news - self._told:
                self._told |= news
                text = describe(code, self._method.family)
                places = tuple(f"channel {k}" for k in channels)
                warn_of_diagnostics([DiagnosticSummary(text, len(places), places, np.nan)])
        self._state, self._has_rows, self._table = state, has_rows, table
        if table is not None:
            self._table = rows_of(table, slice(values.shape[1], None))
        if table is None or self._gives_arrays:
            return np.array(values if has_rows else values[0])
        due = rows_of(table, slice(values.shape[1]))
        channels = self._channels or channels_of(table)
        return with_columns(due, dict(zip(channels, values, strict=True)))

    def push(self, values: Any) -> Any:
        """Take in the next samples.

        Parameters
        ----------
        values : float, array-like of shape (n_times,) or (n_channels, n_times), or DataFrame
            NaN is a missed reading. The first push sets the number of channels. A DataFrame
            that is indexed by time, or has named columns, has a row for each time, oldest
            first. One of its rows, as `iterrows` gives it, is a table of one row. Columns are
            matched by name.

        Returns
        -------
        denoised : ndarray of shape (n_due,) or (n_channels, n_due), or DataFrame
            The values that are now `delay` samples old, in order. At first there are none. A
            DataFrame comes back as those rows, with their own labels.
        """
        if hasattr(values, "_asdict") and self._n_channels is None:
            raise ValueError(
                "A named tuple could be one sample of each channel, or a block of one. Push a "
                "table's rows from iterrows, or start the stream with n_channels."
            )
        table, is_row = None, is_series(values)
        if (new := as_table(values, self._previous)) is not None:
            table, columns = self._with_table(new), columns_of(new)
            values = [as_real_array(columns[k]) for k in self._channels or channels_of(table)]
        rows, has_rows = self._checked(values)
        state, pieces = self._state or State.start(len(rows)), [rows[:, :0]]
        with single_threaded_blas():
            for start in range(0, rows.shape[1], _PIECE):
                state, due = self._method.push(state, rows[:, start : start + _PIECE])
                pieces.append(due)
        self._gives_arrays = is_row and self._n_channels is not None
        due = self._adopt(state, np.hstack(pieces), has_rows, table)
        if table is not None and len(table):
            self._newest = rows_of(table, slice(-1, None))
            self._channels = self._channels or channels_of(table)
        return due

    def flush(self) -> Any:
        """Return the values that are still waiting, without the samples that they waited for.

        Returns
        -------
        denoised : ndarray of shape (n_left,) or (n_channels, n_left)
            At most `delay` values. The stream may go on after them.
        """
        if self._state is None:
            return np.empty((self._n_channels or 1, 0) if (self._n_channels or 1) > 1 else 0)
        with single_threaded_blas():
            return self._adopt(*self._method.flush(self._state), self._has_rows, self._table)

    def __getstate__(self) -> dict[str, Any]:
        """Only the estimator and plain values, so that later releases can read it."""
        state = None if self._state is None else dict(vars(self._state))
        stored = {name: value for name, value in vars(self).items() if name != "_method"}
        return stored | {"_state": state, "_format": FORMAT}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        stored = migrate_stream(stored)
        vars(self).update(stored, _state=stored["_state"] and State(**stored["_state"]))
        self._told = set(self._told)
        self._method = live_method(self._estimator, self._delay, None)
