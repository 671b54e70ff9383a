"""Put the groups' results together, in the user's own order and form."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._numerics.arrays import Floats, NamedArrays
from ...protocol import Block, Result
from ..model.rounds import WAVELETS
from ..rows import STRUCTURES, Found
from .groups import Given, Group
from .parts import from_parts


def nothing_found(n_rows: int, n_times: int) -> NamedArrays:
    return {
        "sigma": np.zeros(n_rows),
        "wavelet_weights": np.full((n_rows, len(WAVELETS)), 1 / len(WAVELETS)),
        "outliers": np.zeros((n_rows, n_times), dtype=bool),
        "structure": np.full(n_rows, STRUCTURES[0], f"U{max(map(len, STRUCTURES))}"),
        "doubt": np.zeros(n_rows, dtype=int),
        "share": np.zeros(n_rows),
    }


def _by_signal(learned: NamedArrays) -> NamedArrays:
    """Merge what was found in the two parts of each complex signal."""
    merged = {
        name: np.maximum(a[0::2], a[1::2]) for name, a in learned.items() if name != "structure"
    }
    return merged | {
        "sigma": np.hypot(learned["sigma"][0::2], learned["sigma"][1::2]),
        "wavelet_weights": (learned["wavelet_weights"][0::2] + learned["wavelet_weights"][1::2])
        / 2,
        "structure": learned["structure"][0::2],
    }


class Report:
    def __init__(self, given: Given, with_std: bool) -> None:
        self._given, shape = given, given.values.shape
        self._values = np.empty(shape, given.values.dtype)
        self._std = np.empty(shape) if with_std else None
        self._learned = nothing_found(*shape)

    def add(self, group: Group, found: Found, values: NDArray[Any], std: Floats | None) -> None:
        members, rows, samples = group
        settings = rows.settings
        learned = {name: getattr(found, name) for name in self._learned}
        learned["structure"] = np.array(STRUCTURES)[found.structure]
        if not settings.derivative:
            values = values + rows.chunk.offsets
        if samples is not None:
            std = None if std is None else samples.spread_std(values, std)
            values, learned["outliers"] = (
                samples.spread(values),
                samples.spread(found.outliers, fill=False),
            )
        if rows.is_complex:
            values, learned = from_parts(values), _by_signal(learned)
            std = None if std is None else np.hypot(std[0::2], std[1::2])
        if samples is not None and settings.strength < 1 and not settings.derivative:
            # What was lost in merging simultaneous samples comes back too.
            merged = samples.spread(rows.values + rows.chunk.offsets, fill=False)
            lost = self._given.values[members] - (
                from_parts(merged) if rows.is_complex else merged
            )
            values = values + (1 - settings.strength) * np.nan_to_num(lost)
        self._values[members] = values
        if self._std is not None:
            self._std[members] = std
        for name, array in learned.items():
            self._learned[name][members] = array

    def result(self, block: Block, *, is_input: bool) -> Result:
        """If it `is_input`, the samples that are present come back to the last bit."""
        values, is_missing = self._values, np.isnan(self._given.values)
        if self._given.phases is not None:
            values *= self._given.phases
        if is_input:
            np.copyto(values, block.values, where=~is_missing)
            self._learned["doubt"][:] = 0
        is_empty = is_missing.all(axis=1)
        if is_missing.any():
            unknown = is_missing if block.nan_policy == "propagate" else is_empty
            for array in (values,) if self._std is None else (values, self._std):
                array[unknown] = np.nan
        return Result(values, is_empty, self._learned, self._std)
