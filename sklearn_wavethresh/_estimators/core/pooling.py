"""Base classes of the estimators whose thresholds can be pooled over rows."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
import pywt

from ..._batches.runner import Batches
from ..._inputs.labels import Places
from ..._methods.protocol import PoolingMethod
from ..._numerics.arrays import NamedArrays, ceil_log2
from ..._numerics.filter_bank import FilterBank
from ..._numerics.layout import Layout
from ..._warnings import warn
from .base import BaseThresholder
from .parameters import (
    check_flag,
    check_shifts,
    is_periodic,
    resolve_depth,
    resolve_wavelet,
)


@dataclass(kw_only=True, repr=False, eq=False)
class PoolingThresholder(BaseThresholder):
    """Learns thresholds from all rows together, or from each if `per_signal`."""

    per_signal: bool = False
    n_shifts: int = 1

    # The fitted attributes that the method's `choose` returns and its `apply` reads.
    _learned: ClassVar[tuple[str, ...]] = ("thresholds",)

    def _start(self, rows: Any, places: Places | None = None) -> Batches:
        check_flag("per_signal", self.per_signal)
        check_shifts(self.n_shifts, rows.shape[1])
        return super()._start(rows, places)

    def _learn(self, batches: Batches, out: Any) -> NamedArrays:
        if not isinstance(batches.method, PoolingMethod):
            batches.denoise(out)
            learned = self._nothing_learned(*batches.rows.shape)
        elif self.per_signal:
            learned = super()._learn(batches, out)
        else:
            learned = self._learn_pooled(batches.method, batches, out is not None)
            if out is not None:
                batches.denoise(out, pooled=learned)
        self._fitted_per_signal = bool(self.per_signal)
        return learned if self.per_signal else {name: a[0] for name, a in learned.items()}

    def _learn_pooled(
        self, method: PoolingMethod[Any], batches: Batches, will_denoise: bool
    ) -> NamedArrays:
        evidence, scales_differ = batches.pooled_evidence(will_denoise=will_denoise)
        if scales_differ and isinstance(getattr(self, "sigma", ""), str):
            warn(
                "The rows' noise scales differ greatly, so one set of thresholds will "
                "oversmooth some rows and leave noise in others. Pass per_signal=True."
            )
        return method.choose(evidence)

    def _nothing_learned(self, n_rows: int, n_times: int) -> NamedArrays:
        """Zeros, for signals too short to denoise."""
        by_level = (n_rows, len(self._describe(n_times)["levels"]))
        return {
            name: np.zeros(n_rows if name == "sigma" else by_level) for name in self._learned
        }

    def _pooled(self) -> NamedArrays | None:
        if self.per_signal:
            return None
        if self._fitted_per_signal:
            raise ValueError("per_signal was True in fit and is now False. Call fit again.")
        return {name: np.asarray(getattr(self, name + "_"))[None] for name in self._learned}

    def _pools(self) -> bool:
        return not self.per_signal

    def _bound_parameters(self) -> list[str]:
        names = ["wavelet", "j0", "block_size", "scope", "sigma", "prior", "safeguard"]
        names += ["rule"] * self._thresholds_depend_on_rule()
        return [name for name in names if hasattr(self, name)]

    def _thresholds_depend_on_rule(self) -> bool:
        sigma = getattr(self, "sigma", "cv")
        return isinstance(sigma, str) and sigma == "cv"


@dataclass(repr=False, eq=False)
class WaveletThresholder(PoolingThresholder):
    """Thresholds the levels from j0 up of a wavelet transform."""

    wavelet: str | pywt.Wavelet = "sym4"
    _: KW_ONLY
    j0: int | None = None
    boundary: str = "reflect"

    def _layout(self, n_times: int, n_taps: int) -> Layout:
        return Layout(
            n_times, resolve_depth(self.j0, n_times), is_periodic(self.boundary), n_taps
        )

    def _transform_settings(self, n_times: int) -> tuple[FilterBank, Layout, int]:
        """The arguments that every `WaveletMethod` starts with."""
        bank = FilterBank(resolve_wavelet(self.wavelet))
        return bank, self._layout(n_times, bank.n_taps), self.n_shifts

    def _describe(self, n_times: int) -> dict[str, Any]:
        finest = ceil_log2(n_times)
        return {"levels": np.arange(finest - resolve_depth(self.j0, n_times), finest)}


@dataclass(kw_only=True, repr=False, eq=False)
class SafeguardedThresholder(WaveletThresholder):
    """Can choose its thresholds by cross-validation."""

    safeguard: bool = True

    _format_1_defaults: ClassVar[dict[str, Any]] = {"safeguard": False}

    def _is_safeguarded(self) -> bool:
        return check_flag("safeguard", self.safeguard)
