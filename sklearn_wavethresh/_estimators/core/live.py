"""Turn a wrapped estimator into a method for each length of window."""

import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator

from ..._batch.protocol import Method, RawChunk, Result
from ..._batch.table import Output, Table
from ..._causal.method import WINDOW, Causal
from ..._diagnostics.warnings import holding_warnings
from ..._numerics.arrays import NamedArrays, ceil_log2
from ..._numerics.chunk import SHORTEST_SIGNAL
from .base import BaseThresholder
from .driver import Driver
from .parameters import invalid, is_integer, resolve_depth

# For each setting that cannot work live: what it must be, and what to do instead.
_REFUSED = {
    "times": ((None,), "Resample to even steps, with NaN for a missed reading."),
    "hum": ((None,), "A window holds too few cycles. Use a notch filter first."),
    "boundary": (("reflect",), "The newest samples would be joined to the oldest."),
    "structure": (("auto", "local"), "A window holds too few repeats."),
}


@dataclass(frozen=True)
class _Foreign(Method):
    """Another library's transformer, a Pipeline or a subclass, called as a user would."""

    estimator: Any

    def denoise(self, block: RawChunk, pooled: NamedArrays | None = None) -> Result:
        chunk = block.load()
        out = Output(chunk.values.copy())
        if (length := chunk.values.shape[1]) >= SHORTEST_SIGNAL:
            rows = chunk.values + chunk.offsets
            with holding_warnings():
                try:
                    Driver(self.estimator).run(Table.of(rows), out)
                except Exception:
                    if length >= WINDOW:
                        raise
                    # A filter may need more samples than have come, so it gets a mirrored past.
                    rows = np.pad(rows, ((0, 0), (WINDOW - length, 0)), "reflect")
                    Driver(self.estimator).run(Table.of(rows), Output(padded := rows.copy()))
                    out.values[:] = padded[:, -length:]
            chunk = replace(chunk, offsets=0 * chunk.offsets)
        return Result.of(block, chunk, out.values, {})


@dataclass(frozen=True)
class _Methods:
    estimator: Any
    unit: Any
    _built: dict[int, Method] = field(default_factory=dict)

    def _build(self, length: int) -> Method:
        if not Driver(self.estimator).reads_in_chunks:
            return _Foreign(self.estimator)
        estimator = copy.copy(self.estimator)
        if is_integer(j0 := getattr(estimator, "j0", None)):
            estimator.j0 = -min(resolve_depth(j0, WINDOW), max(ceil_log2(length), 1))
        table = replace(Table.of(np.empty((0, max(length, 2)))), unit=self.unit)
        with holding_warnings():
            return estimator._start(table).method

    def __call__(self, length: int) -> Method:
        if length not in self._built:
            self._built[length] = self._build(length)
        return self._built[length]


def _refuse_what_cannot_be_live(estimator: Any) -> None:
    if isinstance(estimator, type) or not hasattr(estimator, "get_params"):
        raise invalid(
            "estimator", "None or a transformer, such as LDBlockThresholder()", estimator
        )
    always_pools = not hasattr(estimator, "per_signal") and Driver(estimator).must_pool
    is_live = isinstance(estimator, BaseThresholder) and hasattr(estimator, "stream")
    if always_pools or is_live or isinstance(estimator, FrozenEstimator):
        raise ValueError(
            f"{type(estimator).__name__} cannot work live, since it does not denoise one "
            "window on its own. Wrap RobustThresholder or LDBlockThresholder."
        )
    for key, value in estimator.get_params().items():
        allowed, remedy = _REFUSED.get(key.split("__")[-1], ((), ""))
        if remedy and not (isinstance(value, str | None) and value in allowed):
            raise ValueError(f"{key}={value!r:.40} cannot work live. {remedy}")


def live_method(estimator: Any, delay: Any, unit: Any) -> Causal:
    if not (is_integer(delay) and delay >= 0):
        raise invalid("delay", "a number of samples, as an integer of at least 0", delay)
    _refuse_what_cannot_be_live(estimator)
    methods = _Methods(estimator, unit)
    methods(WINDOW)  # Checks its settings.
    return Causal(methods, int(delay), getattr(estimator, "nan_policy", None) == "propagate")
