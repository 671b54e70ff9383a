"""The rows to denoise, with what is known of them, and the place for the result."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._inputs.conversion import result_dtype
from .._inputs.labels import Places
from .._methods.protocol import Block, Result


@dataclass(frozen=True)
class Table:
    """Each table here needs only a 2-D `shape`, a `dtype` and slicing, and is never copied."""

    rows: Any
    places: Places
    times: Any = None  # One for each column, or a table.
    errors: Any = None  # A table.
    unit: Any = None  # Of the rows, if they have one.
    time_unit: Any = None

    @classmethod
    def of(cls, rows: Any) -> "Table":
        return cls(rows, Places(rows.shape, 1))

    def times_of(self, row: slice) -> Any:
        is_shared = self.times is None or len(self.times.shape) == 1
        return self.times if is_shared else self.times[row, :][0]

    def block(self, rows: slice, nan_policy: str, columns: slice = slice(None)) -> Block:
        times = self.times
        if times is not None:
            times = times[columns] if len(times.shape) == 1 else times[rows, columns]
        errors = None if self.errors is None else np.asarray(self.errors[rows, columns], float)
        return Block(self.rows[rows, columns], rows.start, nan_policy, times, errors)


class Output(NamedTuple):
    values: Any
    std: Any = None

    @classmethod
    def like(cls, array: Any, with_std: bool = False) -> "Output":
        dtype = result_dtype(array)
        std = np.empty(array.shape, np.empty(0, dtype).real.dtype) if with_std else None
        return cls(np.empty(array.shape, dtype), std)

    def write(self, rows: slice, columns: slice, result: Result) -> None:
        self.values[rows, columns] = result.values
        if self.std is not None:
            self.std[rows, columns] = result.std
