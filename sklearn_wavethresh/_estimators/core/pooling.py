"""The base class of the estimators that run a published method."""

from abc import abstractmethod
from dataclasses import replace
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch
from sklearn.utils.validation import check_is_fitted, validate_data

from ..._batch.protocol import Method, PoolingMethod, Unchanged
from ..._batch.runner import Batches
from ..._batch.table import Table
from ..._diagnostics.messages import SCALES_DIFFER
from ..._diagnostics.noise_range import scales_differ
from ..._diagnostics.warnings import holding_warnings, warn
from ..._numerics.arrays import NamedArrays, ceil_log2
from ..._numerics.chunk import SHORTEST_SIGNAL
from ..._numerics.transform import FilterBank, Layout, Transform
from ..._thresholding.explaining import Explaining
from ..._thresholding.method import PAPER_DEPTH
from .base import BaseThresholder
from .parameters import (
    check_flag,
    check_shifts,
    is_auto,
    is_periodic,
    resolve_depth,
    resolve_wavelet,
)

# A layout keeps what it has worked out, which saves time on repeated calls.
_cached_layout = lru_cache(maxsize=4)(Layout)

# A longer one would hold much memory, and save no time that matters.
_LONGEST_CACHED = 2**14


class PoolingThresholder(BaseThresholder):
    """Learns thresholds from all the rows together, or from each row if `per_signal`."""

    per_signal: bool
    n_shifts: int | str
    # Each subclass has those of these parameters that its `_fixed_by_fit` lists.
    wavelet: Any
    j0: int | str | None
    boundary: str
    noise: str
    sigma: str | float

    # The fitted attributes that the method chooses and applies, without their underscores.
    _learned: ClassVar[tuple[str, ...]] = ("sigma", "thresholds")
    # The least and the greatest noise scale of the pooled rows, if that matters and is known.
    _noise_range: tuple[float, float] | None = None
    # How often they had to be decimated for their noise to be white.
    _n_halvings = 0

    @abstractmethod
    def _thresholding(self, n_times: int) -> Method:
        """Check the estimator's own parameters, and build its method for this length."""

    def _method(self, table: Table) -> Method:
        n_times = table.rows.shape[1]
        check_flag("per_signal", self.per_signal)
        method = self._thresholding(n_times)
        return method if n_times >= SHORTEST_SIGNAL else Unchanged()

    def _depth(self, n_times: int) -> int:
        return resolve_depth(self.j0, n_times)

    def _spares_busy_levels(self) -> bool:
        """Whether a level beyond the paper's four is left alone if it is full of signal."""
        return is_auto(self.j0)

    def _shifts(self, n_times: int) -> int | None:
        return check_shifts(self.n_shifts, n_times)

    def _layout(self, n_times: int, n_taps: int) -> Layout:
        depth = self._depth(n_times)
        n_added = max(depth - PAPER_DEPTH, 0) if self._spares_busy_levels() else 0
        kind = _cached_layout if n_times <= _LONGEST_CACHED else Layout
        return kind(n_times, depth, is_periodic(self.boundary), n_taps, n_added)

    def _wavelet_transform(self, n_times: int) -> Transform:
        bank = FilterBank(resolve_wavelet(self.wavelet))
        layout, count = self._layout(n_times, bank.n_taps), self._shifts(n_times)
        return Transform(bank, layout, count or 1, all_shifts=count is None)

    def _counted_shifts(self, n_times: int) -> int:
        """Check `n_shifts` for a method that has no undecimated transform."""
        if (count := check_shifts(self.n_shifts, n_times)) is None:
            raise ValueError(
                f"{type(self).__name__} cannot offer n_shifts='all', since it has no "
                "undecimated transform. Pass a number of shifts, such as 16."
            )
        return count

    def _describe(self, n_times: int) -> dict[str, Any]:
        finest = ceil_log2(n_times)
        return {"levels": np.arange(finest - self._depth(n_times), finest)}

    def _pools(self) -> bool:
        return not self.per_signal

    def _learn_pooled(self, batches: Batches, will_denoise: bool) -> dict[str, Any]:
        self._fitted_per_signal, self._noise_range = False, None
        n_times = batches.table.rows.shape[1]
        if isinstance(batches.method, PoolingMethod):
            statistics, noise_range = batches.pool(will_denoise=will_denoise)
            # If the user has given sigma, the rows' own noise scales do not matter.
            if "sigma" not in self._fixed_by_fit or isinstance(self.sigma, str):
                self._noise_range = noise_range
                if scales_differ(*noise_range, n_times):
                    warn(SCALES_DIFFER)
            learned = batches.method.choose(statistics)
        else:
            batches.denoise(None)  # Rows that are too short to learn from must still be valid.
            learned = self._nothing_learned(1, n_times)
        self._n_halvings = int(learned.pop("n_halvings", [0])[0])
        return {name: array[0] for name, array in learned.items()}

    def _learn_each(self, batches: Batches, learned: NamedArrays) -> NamedArrays:
        self._fitted_per_signal = True
        learned.pop("n_halvings", None)
        return learned or self._nothing_learned(*batches.table.rows.shape)

    def _nothing_learned(self, n_rows: int, n_times: int) -> NamedArrays:
        """Return zeros, for signals that are too short to denoise."""
        by_level = (n_rows, len(self._describe(n_times)["levels"]))
        is_one = ("sigma", "noise_scale")
        return {n: np.zeros(n_rows if n in is_one else by_level) for n in self._fitted_names()}

    def _fitted_names(self) -> tuple[str, ...]:
        return self._learned

    def _pooled_attributes(self, *, for_new_rows: bool = False) -> NamedArrays:
        if self._fitted_per_signal:
            raise ValueError("per_signal was True in fit and is now False. Call fit again.")
        names = self._learned + ("noise_scale",) * hasattr(self, "noise_scale_")
        pooled = {name: np.asarray(getattr(self, name + "_"))[None] for name in names}
        if self._n_halvings:
            pooled["n_halvings"] = np.array([self._n_halvings])
        if for_new_rows and self._noise_range is not None:
            pooled["_noise_range"] = np.array(self._noise_range)
        return pooled

    def _explain(self, X: ArrayLike) -> Bunch:
        """Report what `transform` does to each row. See `GuardedThresholder.explain`."""
        check_is_fitted(self)
        table = self._table(X)
        validate_data(self, X, skip_check_array=True, reset=False)
        with holding_warnings():
            batches, pooled = self._start_fitted(table)
            explaining = Explaining(batches.method, len(self.levels_))
            report = replace(batches, method=explaining).denoise(None, pooled=pooled, keep=True)
        return Bunch(**report.learned)
