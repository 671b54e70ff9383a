"""The safeguard: five steps that follow from the noise being independent.

1. Estimate each row's noise scale, and work in that unit (`noise_scale`).
2. Remove the lone spikes that independent noise explains (`outliers`).
3. Cross-validate each level's threshold, up to a ceiling, and spare any level that is
   mostly signal (`thresholds`).
4. Shrink, averaged over shifts (`shrinking`).
5. Put back what cannot be independent noise (`_numerics.leftovers`). This needs white
   noise, so it is skipped with noise="coloured" or sigma="level".

`learn` runs steps 1 to 3 on a batch, and `applied` runs all five on some rows. Padding and
other constant stretches count as gaps, since they would pass for samples that have no noise.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._batch.protocol import Method, RawChunk, Result
from .._diagnostics.messages import SHORTEST_CHECKED, Diagnostic
from .._diagnostics.variogram import shares_noise
from .._numerics.arrays import Bools, Floats, Ints, NamedArrays, median
from .._numerics.chunk import Chunk
from .._numerics.events import shared_peaks
from .._numerics.leftovers import signal_in
from .._numerics.noise import is_staircase, quantised_sigma
from .._thresholding.coloured import count_halvings, variogram_growths
from .._thresholding.method import Applied, Rule
from .noise_scale import (
    apparent_scale,
    batch_scale,
    borrowed_scale,
    can_borrow,
    finest_scale,
    noise_scale,
)
from .outliers import Outliers, lone_spikes, remove_outliers
from .shrinking import CycleSpinning, without_end_slopes
from .thresholds import Rows, Search

# A third of the rows must share their noise for a warning, so one in this many is tried first.
_TRIED_ONE_IN = 5


class Shared(NamedTuple):
    """What a pooled fit learns of its rows, besides their thresholds. Pickles hold these."""

    # How often they must be decimated for their noise to be white.
    n_halvings: int = 0
    # The samples at which they have a real peak, if there are any.
    peaks: Bools | None = None
    # If they are short: what a typical one shows as its noise scale, when it is taken alone.
    apparent_scale: float = 0.0


class Fit(NamedTuple):
    """What `learn` finds. The attributes have a leading axis of one group."""

    attributes: NamedArrays
    shared: Shared


class Despiked(NamedTuple):
    """Some rows after steps 1 and 2."""

    noise_scale: Floats  # It is 0 for a row whose noise is absent, or cannot be told.
    unit: Floats  # The same as a column, but never 0.
    halvings: Ints  # How often each group must be decimated for its noise to be white.
    rest: Floats  # The rows in that unit, without their outliers.
    outliers: Outliers
    shared: Shared


@dataclass(frozen=True)
class Safeguarded(Method):
    """Applies a published rule within the five steps."""

    rule: Rule
    # Step 3, as one of the functions in `thresholds`.
    choose: Search
    n_shifts: int
    # "white"; "coloured"; "level", for a scale at each level; or white noise's known scale.
    noise: str | float = "white"
    # Thresholds in the data's unit, which replace step 3.
    stated: Floats | None = None
    # What a pooled fit learned. Without it, each row learns for itself.
    shared: Shared | None = None

    samples_per_chunk = 2**17
    hides_padding = True
    family = "wavelet"

    def learn(self, chunk: Chunk) -> Fit:
        """Run steps 1 to 3 on the rows together."""
        despiked = self.despike(chunk, None, pooled=True)
        return Fit(self._attributes(despiked, pooled=True), despiked.shared)

    def applied(self, chunk: Chunk, fitted: NamedArrays | None) -> Applied:
        """Run the five steps, with a pooled fit's attributes or else with each row's own."""
        # Steps 1 and 2.
        despiked = self.despike(chunk, fitted)
        scale, unit, _, estimate, outliers, _ = despiked

        # Step 3.
        learned = self._attributes(despiked) if fitted is None else self._follow(fitted, scale)

        # Step 4. Gaps lose their borrowed noise first, so that none of it can stay.
        gap_noise = None if chunk.gap_noise is None else chunk.gap_noise / unit
        if gap_noise is not None:
            estimate -= gap_noise
        removed = self._shrink(estimate, self._rescaled(learned, 1 / unit))
        removed -= outliers.mean_of_tail(*removed.shape)
        estimate -= removed

        # Step 5.
        if self.noise not in ("coloured", "level"):
            removed.flat[outliers.places] += outliers.heights
            found = signal_in(removed if gap_noise is None else removed + gap_noise)
            found[scale == 0] = 0
            rows = np.flatnonzero(found.any(axis=1))
            for row in rows[quantised_sigma(chunk.values[rows]) > 0]:
                # The rounding error of a smooth signal has patterns too.
                found[row] *= not is_staircase(chunk.values[row])
            estimate += found
            # An outlier that went back as part of a season was none.
            is_back = found.flat[outliers.places] / outliers.heights > 1 / 2
            outliers = outliers._replace(places=outliers.places[~is_back])
        estimate *= unit
        # Ringing must not make a count negative.
        np.maximum(estimate, chunk.values.min(axis=1, keepdims=True), out=estimate)
        np.minimum(estimate, chunk.values.max(axis=1, keepdims=True), out=estimate)
        return Applied(estimate, learned, scale, np.r_[outliers.places, outliers.codes])

    def despike(
        self, chunk: Chunk, attributes: NamedArrays | None, *, pooled: bool = False
    ) -> Despiked:
        """Run steps 1 and 2. If `pooled`, first learn what the rows share."""
        signals, shared = chunk.with_noisy_gaps(), self.shared or Shared()
        (n_rows, n_times), scale_of_batch = signals.shape, 0.0
        halvings = np.full(1 if pooled else n_rows, shared.n_halvings)
        if attributes is not None:
            scale_of_batch = float(attributes["noise_scale"][0])
        elif self.noise == "coloured":
            growths = variogram_growths(signals, self.rule.transform.layout)
            halvings = count_halvings(growths[None] if pooled else growths[:, None], n_times)
            shared = Shared(int(halvings[0]) * pooled)
        is_white = self.noise in ("white", "coloured") and not shared.n_halvings
        if pooled and is_white and can_borrow(n_rows, n_times):
            scale_of_batch, apparent = batch_scale(signals)
            shared = Shared(apparent_scale=apparent)

        scale = self._noise_scale(
            signals, chunk.gaps, halvings, scale_of_batch, shared.apparent_scale
        )
        unit, has_none = scale[:, None].copy(), scale == 0
        unit[has_none, 0] = np.ptp(signals[has_none], axis=1) + chunk.is_flat[has_none]
        rest = signals / unit

        spikes = lone_spikes(rest)
        # In a shorter row, a peak one sample wide is a large part of the signal.
        spikes[has_none | (n_times < SHORTEST_CHECKED)] = 0
        if chunk.gaps is not None:
            spikes[chunk.gaps] = 0
        if pooled and (peaks := shared_peaks(spikes)).any():
            shared = shared._replace(peaks=peaks)
        outliers = remove_outliers(rest, spikes, shared.peaks)
        return Despiked(scale, unit, halvings, rest, outliers, shared)

    def _noise_scale(
        self,
        signals: Floats,
        gaps: Bools | None,
        halvings: Ints,
        scale_of_batch: float,
        apparent: float,
    ) -> Floats:
        if not isinstance(self.noise, str):
            # A smaller scale would make the squares overflow.
            return np.where(self.noise > 1e-100 * np.ptp(signals, axis=1), self.noise, 0.0)
        if apparent:
            return borrowed_scale(signals, scale_of_batch, apparent)
        if signals.shape[1] < SHORTEST_CHECKED:
            return np.zeros(len(signals))
        if self.noise == "white":
            return noise_scale(signals, gaps)
        if self.noise == "level" or halvings.all():
            return finest_scale(signals)
        return np.where(halvings, finest_scale(signals), apparent_scale(signals))

    def for_search(self, despiked: Despiked, *, pooled: bool) -> tuple[Rows, Floats]:
        """Return what step 3 works on, and the noise scale of each group of rows."""
        scale, _, halvings, rest, outliers, _ = despiked
        # Rows with no noise have nothing to teach the others.
        used = scale > 0 if pooled and scale.any() and not scale.all() else slice(None)

        def given() -> Floats:
            rows = rest.copy()
            rows.flat[outliers.places] += outliers.heights
            return rows[used]

        rows = Rows(self._detrended(rest[used]), given, halvings, pooled)
        return rows, median(scale[used][None]) if pooled else scale

    def _attributes(self, despiked: Despiked, *, pooled: bool = False) -> NamedArrays:
        """Run step 3, and return the fitted attributes in the data's unit."""
        rows, scale = self.for_search(despiked, pooled=pooled)
        if self.stated is not None:
            thresholds = np.repeat(self.stated[None], len(scale), axis=0)
            return self.rule.fitted_at(thresholds, scale) | {"noise_scale": scale}
        return self._rescaled(self.choose(rows), scale) | {"noise_scale": scale}

    def _follow(self, pooled: NamedArrays, scale: Floats) -> NamedArrays:
        """Adapt the thresholds of a typical row to rows with these noise scales."""
        typical = pooled["noise_scale"]
        # The scale is NaN in the oldest pickles, whose thresholds every row gets as they are.
        follows = self.stated is None and typical[0] > 0
        return self._rescaled(pooled, scale / typical if follows else np.ones(len(scale)))

    def _rescaled(self, attributes: NamedArrays, factors: Floats) -> NamedArrays:
        """Return the attributes for data that are multiplied by one factor for each group."""
        power = self.rule.power
        powers = {"thresholds": power, "cv_thresholds": power, "weights": 0}
        return {
            name: (array.T * factors.ravel() ** powers.get(name, 1)).T
            for name, array in attributes.items()
        }

    def _detrended(self, rest: Floats) -> Floats:
        return rest if self.rule.transform.layout.periodic else without_end_slopes(rest)

    def _shrink(self, rest: Floats, learned: NamedArrays) -> Floats:
        """Run step 4, and return what it removes."""
        bank, layout = self.rule.transform.bank, self.rule.transform.layout
        shrink = partial(self.rule.shrink_sliding, learned=learned)
        spinning = CycleSpinning(bank.wavelet, layout.periodic, shrink)
        return spinning.removed(self._detrended(rest), layout.depth - 1, self.n_shifts)

    def denoise(self, block: RawChunk, pooled: NamedArrays | None = None) -> Result:
        chunk = block.load(self.hides_padding)
        applied = self.applied(chunk, pooled)
        learned = ({} if pooled else applied.learned) | self._doubts(block, chunk)
        result = Result.of(block, chunk, applied.denoised, learned)
        if self.stated is None and not applied.noise_scale.all():
            # A row in which no noise was found comes back to the last bit.
            is_same = (applied.noise_scale == 0)[:, None] & ~np.isnan(block.values)
            np.copyto(result.values, block.values, where=is_same)
        return result

    def survey(self, block: RawChunk, pooled: NamedArrays | None = None) -> Result:
        chunk = block.load(self.hides_padding)
        learned = {} if pooled else self._attributes(self.despike(chunk, None))
        return Result(chunk.values, chunk.is_empty, learned | self._doubts(block, chunk))

    def _doubts(self, block: RawChunk, chunk: Chunk) -> NamedArrays:
        """Flag the rows that are too short, or whose noise looks correlated and is left in."""
        signals, shared = chunk.with_noisy_gaps(), self.shared or Shared()
        codes, n_times = np.zeros(len(signals), dtype=int), signals.shape[1]
        if block.with_diagnostics and self.stated is None and isinstance(self.noise, str):
            if n_times < SHORTEST_CHECKED and not shared.apparent_scale:
                codes[~chunk.is_flat] = Diagnostic.TOO_SHORT
            is_declared = self.noise == "coloured"
            is_untreated = self.noise != "level" and not shared.n_halvings
            if is_untreated and shares_noise(signals[::_TRIED_ONE_IN]).any():
                rows = shares_noise(signals)
                if is_declared and self.shared is None:
                    growths = variogram_growths(signals, self.rule.transform.layout)
                    rows &= count_halvings(growths[:, None], n_times) == 0
                codes[rows] = (
                    Diagnostic.COLOUR_LEFT if is_declared else Diagnostic.CORRELATED_NOISE
                )
        return {"diagnostic": codes, "removed_share": np.zeros(len(codes))}

    @property
    def chunk_multiplier(self) -> int:
        return 2  # Threads wait less for the interpreter, and the arrays still fit the cache.
