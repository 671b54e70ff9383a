"""What the stages of the default method take (`Rows`) and what they update (`FitState`)."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._numerics.arrays import Bools, Floats, Ints, from_parts
from .._numerics.chunk import Chunk
from .._numerics.glitches import run_lengths
from .bridges import bridge
from .known_noise import KnownNoise
from .model.frame import BAND_SHARES
from .model.rounds import WAVELETS

# These are the values of `structure_`: what a row's estimate mostly rests on.
STRUCTURES = ("local", "oscillations", "repeats", "spectrum")
# Straight lines fill the gaps well enough if they are under this share of a row,
_FEW_GAPS = 0.02
# and none is longer than this.
_SHORT_GAP = 2


@dataclass(frozen=True)
class Settings:
    """The estimator's parameters, once they have been checked."""

    noise: str | KnownNoise = "auto"
    max_spike_width: int | None = None
    mean_zero: bool = True
    periodic: bool = False
    structure: str = "auto"
    hum: float | None = None
    derivative: int = 0
    strength: float = 1.0
    with_std: bool = False

    @property
    def known_noise(self) -> KnownNoise | None:
        return self.noise if isinstance(self.noise, KnownNoise) else None

    @property
    def removes_spikes(self) -> bool:
        return self.max_spike_width != 0 and self.strength >= 1


@dataclass(frozen=True)
class Clock:
    """When some rows' samples were taken, in order."""

    times: Floats  # Rising, in the user's unit.
    direction: int = 1  # -1 if these are minus the user's times.
    positions: Floats | None = None  # In usual steps, or None if the samples count as even.


@dataclass(frozen=True)
class Rows:
    """Real rows in order of time, and all that is known of them."""

    chunk: Chunk
    settings: Settings
    clock: Clock
    errors: Floats | None = None
    # If so, the rows come in pairs: a real part, then its imaginary part.
    is_complex: bool = False

    @property
    def values(self) -> Floats:
        return self.chunk.values

    def as_signals(self, parts: Floats) -> NDArray[Any]:
        """Join each pair of rows into one, if these rows are the parts of complex signals."""
        return from_parts(parts) if self.is_complex else parts

    def take(self, rows: Any) -> Self:
        errors = None if self.errors is None else self.errors[rows]
        return replace(self, chunk=self.chunk.take(rows), errors=errors)

    def bridged(self) -> Self:
        """Replace the straight lines across the gaps by better estimates."""
        values, gaps, noise = self.values, self.chunk.gaps, self.chunk.gap_noise
        if gaps is None or noise is None:
            return self
        values, noise = values.copy(), noise.copy()
        for row in np.flatnonzero(gaps.any(axis=1) & ~self.chunk.is_flat):
            is_few = gaps[row].mean() < _FEW_GAPS
            if not is_few or run_lengths(gaps[row])[gaps[row]].max() > _SHORT_GAP:
                bridge(values[row], noise[row], gaps[row])
            else:
                noise[row] = 0
        return replace(self, chunk=replace(self.chunk, values=values, gap_noise=noise))

    def with_values(self, values: Floats) -> Self:
        return replace(self, chunk=replace(self.chunk, values=values))


@dataclass
class FitState:
    """What the stages have made of some rows so far. Each stage may update it in place."""

    values: Floats
    scale: Floats  # The noise's standard deviation at each sample.
    log_powers: Floats  # The noise's spectrum, by band. The powers average 1.
    sigma: Floats  # One noise scale for each row, from its residuals.
    wavelet_weights: Floats
    outliers: Bools
    floor: Floats  # The noise floor, if the row was refitted with its spikes kept. Else NaN.
    structure: Ints  # An index into STRUCTURES.
    error_share: Floats  # The standard error, over that of the wavelets alone.
    diagnostic: Ints
    removed_share: Floats  # The share of the variance that the diagnostic is about.

    @classmethod
    def unchanged(cls, signals: Floats) -> Self:
        """Return the fit that takes nothing for noise."""
        n_rows = len(signals)
        return cls(
            values=signals.copy(),
            scale=np.zeros(signals.shape),
            log_powers=np.zeros((n_rows, len(BAND_SHARES))),
            sigma=np.zeros(n_rows),
            wavelet_weights=np.full((n_rows, len(WAVELETS)), 1 / len(WAVELETS)),
            outliers=np.zeros(signals.shape, dtype=bool),
            floor=np.full(n_rows, np.nan),
            structure=np.zeros(n_rows, dtype=int),
            error_share=np.ones(n_rows),
            diagnostic=np.zeros(n_rows, dtype=int),
            removed_share=np.zeros(n_rows),
        )

    def put(self, rows: Any, other: Self) -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)
