"""Put the groups' results together, in the user's own order and form."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._batch.protocol import RawChunk, Result
from ..._numerics.arrays import Bools, Floats, NamedArrays, from_parts
from ..bad_samples import BadSampleMasks
from ..state import STRUCTURES, FitState, Settings
from .groups import Group


def reported(found: FitState) -> NamedArrays:
    """Return what becomes fitted attributes and warnings."""
    names = ("sigma", "wavelet_weights", "outliers", "diagnostic", "removed_share")
    learned = {name: getattr(found, name) for name in names}
    return learned | {"structure": np.array(STRUCTURES)[found.structure]}


def _by_signal(learned: NamedArrays) -> NamedArrays:
    """Merge what was found in the two parts of each complex signal."""
    real, imaginary = ({name: a[k::2] for name, a in learned.items()} for k in (0, 1))
    ways: dict[str, Any] = {
        "sigma": np.hypot,
        "wavelet_weights": lambda a, b: (a + b) / 2,
        "structure": lambda a, _: a,
    }
    return {name: ways.get(name, np.maximum)(real[name], imaginary[name]) for name in learned}


def _plain_derivative(signal: Any, wanted: Bools, times: Floats | None, order: int) -> Any:
    """Take finite differences of the `wanted` samples, without smoothing."""
    own = np.flatnonzero(wanted) if times is None else times[wanted]
    places, first, back = np.unique(own, return_index=True, return_inverse=True)
    values = signal[wanted][first]
    is_level = np.r_[False, values[1:] == values[:-1]]
    for _ in range(order if len(places) > 1 else 0):
        values = np.gradient(values, places)
    return np.where(is_level | np.roll(is_level, -1) | (len(places) == 1), 0, values)[back]


class Assembly:
    """Collects the result of one block, a group of rows at a time."""

    def __init__(self, given: RawChunk, settings: Settings) -> None:
        """`given` has the samples that are trusted."""
        self._given, self._settings, shape = given, settings, given.values.shape
        self._values = np.empty(shape, given.values.dtype)
        self._std = np.empty(shape) if settings.with_std else None
        self._learned = reported(FitState.unchanged(given.values))

    def add(
        self, group: Group, found: FitState, values: NDArray[Any], std: Floats | None
    ) -> None:
        members, rows, samples = group
        settings, learned = rows.settings, reported(found)
        if not settings.derivative:
            values = values + rows.chunk.offsets
        if samples is not None:
            std = None if std is None else samples.spread_std(values, std)
            values = samples.spread(values)
            learned["outliers"] = samples.spread(found.outliers, fill=False)
        if rows.is_complex:
            values, learned = from_parts(values), _by_signal(learned)
            std = None if std is None else np.hypot(std[0::2], std[1::2])
        if samples is not None and settings.strength < 1 and not settings.derivative:
            # What was lost in merging simultaneous samples comes back too.
            merged = samples.spread(rows.values + rows.chunk.offsets, fill=False)
            lost = self._given.values[members] - rows.as_signals(merged)
            values = values + (1 - settings.strength) * np.nan_to_num(lost)
        self._values[members] = values
        if self._std is not None:
            self._std[members] = std
        for name, array in learned.items():
            self._learned[name][members] = array

    def _put_back(self, given: NDArray[Any], bad: BadSampleMasks, times: Floats | None) -> None:
        values, settings = self._values, self._settings
        self._learned["outliers"] |= bad.removed
        if settings.derivative:
            # A code has no slope of its own. A still stretch has, and is sound to its edges.
            for row in np.flatnonzero(bad.still.any(axis=1)):
                own = None if times is None else np.broadcast_to(times, given.shape)[row]
                slopes = _plain_derivative(given[row], bad.still[row], own, settings.derivative)
                values[row, bad.still[row]] = slopes
        else:
            rest = np.where(bad.removed, max(1 - settings.strength, 0), 0)
            values += np.where(rest > 0, rest * (given - values), 0)
            np.copyto(values, given, where=bad.kept | bad.still)
        for name in ("diagnostic", "removed_share"):
            np.copyto(self._learned[name], getattr(bad, name), where=bad.diagnostic > 0)

    def result(
        self, block: RawChunk, given: RawChunk, bad: BadSampleMasks, phases: NDArray[Any] | None
    ) -> Result:
        """`given` has all of the user's samples, which were divided by any `phases`."""
        values, is_missing = self._values, np.isnan(given.values)
        if phases is not None:
            values *= phases
        if bad.all.any():
            self._put_back(given.values, bad, block.times)
        if not (self._settings.strength or self._settings.derivative):
            np.copyto(values, block.values, where=~is_missing)  # To the last bit.
            self._learned["diagnostic"][:] = 0
        is_empty = is_missing.all(axis=1)
        if is_missing.any():
            # A sample that only has an infinite error is no blank, and so is estimated.
            is_blank = np.isnan(block.values) & (block.nan_policy == "propagate")
            unknown = is_blank | is_empty[:, None]
            for array in (values,) if self._std is None else (values, self._std):
                array[unknown] = np.nan
        return Result(values, is_empty, self._learned, self._std)
