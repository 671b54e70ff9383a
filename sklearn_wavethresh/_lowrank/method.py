"""Denoise rows with the robust principal components, or shapes, that they share.

`gather` and `choose` learn the shapes, and the noise scale at each position. `denoise` then:

1. fills any gross faults, and whitens the noise if a blank gave its spectrum;
2. projects each row on the shapes, in a way that outliers do not move;
3. where the residual holds more than noise, denoises it with wavelets and adds it back;
4. elsewhere keeps a few per cent of the residual;
5. denoises alone, with `Robust`, any row that lost what may be signal.

If the rows have more shapes than the rank allows (`lacks_shapes`), each is denoised alone
first. Only the remainder is projected, which restores the narrow peaks that all the rows
share.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._batch.protocol import Gathered, PoolingMethod, RawChunk, Result, Statistics
from .._diagnostics.messages import Diagnostic
from .._diagnostics.spikes import sort_spikes
from .._diagnostics.verdict import check_residuals
from .._numerics.arrays import Bools, Floats, NamedArrays
from .._numerics.chunk import Chunk, fill_rows
from .._numerics.despiking import running_median
from .._numerics.events import TAIL
from .._numerics.glitches import fill_values
from .._robust.bad_samples import BadSampleMasks, add_spikes
from .._robust.method import Robust
from .._robust.outputs import finish
from .._robust.residuals import are_bursts
from .._robust.sampling.clocks import steady_clock
from .._robust.state import FitState, Rows, Settings
from .basis import WIDEST_RAY, orthonormal, project
from .learning import LINE_LEVERAGE, learn_shapes
from .novelty import is_novel
from .preparation import denoise_alone, recolour, screen

# So many of a row's tallest spikes are noted, in case the other rows have them too.
_FAULTS_NOTED = 8
# A spike that over this share of the rows have at one place is a real spectral peak.
_SHARED_BY = 0.5
# A noise spectrum that varies by under this factor is treated as white.
_WHITE_ENOUGH = 3
# A small share of the residual stays, because output of exactly low rank would make a later
# regression divide by rounding error.
_SHARES_LEFT_IN = (0.02, 0.1)
# That residual is clipped at this many sigmas, so that no spike comes back.
_LEFT_IN_SIGMAS = 2.5
# The share rises across these ranks. At a high rank some weak shapes are left out, and step
# 3 restores them in a few rows only. A regression would overfit to those rows, unless the
# others keep enough residual to mask the difference.
_RANKS_FOR_SHARES = (5.5, 9)
# The fit's error is about that of a row denoised alone with this share of the noise.
_EQUIVALENT_NOISE = 0.4


def _lost_events(chunk: Chunk, fit: Floats, scale: Floats, is_suspect: Bools) -> Bools:
    """Whether each row lost a spike that the default method would keep."""
    signals, found = chunk.with_noisy_gaps(), np.zeros(len(fit), dtype=bool)
    is_spike = np.abs(signals - fit) > TAIL * scale
    for row in np.flatnonzero(is_suspect | is_spike[:, [0, -1]].any(axis=1)):
        # One row's many events can become a shape, which then explains a part of each.
        base = np.where(is_spike[row], running_median(fit[row, None], 5)[0], fit[row])
        removed = signals[row] - base
        # The narrow peaks that the rows share say nothing for a spike that only this one has.
        rest = running_median(fit[row, None], 2 * WIDEST_RAY + 1)[0]
        found[row] = sort_spikes(rest + removed, removed).kept.any()
    return found


@dataclass(frozen=True)
class LowRank(PoolingMethod):
    n_times: int
    rank: int | None
    settings: Settings

    family = "lowrank"

    @property
    def max_pooled_bytes(self) -> int:
        # That is 20 MiB, or 64 rows of float64 if they take more.
        return max(20 * 2**20, 64 * 8 * self.n_times)

    def gather(self, chunk: Chunk) -> Gathered:
        values, offsets, noise, removed, *_ = screen(chunk, None)
        places, heights = np.zeros((2, len(values), _FAULTS_NOTED))
        for row in np.flatnonzero(removed.any(axis=1)):
            signal = chunk.values[row]
            lost = (signal - offsets[row] - values[row]) * (removed[row] & ~fill_values(signal))
            places[row] = tallest = np.argsort(-np.abs(lost))[:_FAULTS_NOTED]
            heights[row] = lost[tallest]
        signals = values if noise is None else values + noise
        statistics: dict[str, list[Any]] = {
            "signals": [signals],
            "places": [places],
            "heights": [heights],
        }
        return Gathered.of(statistics, ~chunk.is_flat)

    def choose(self, statistics: Statistics) -> NamedArrays:
        signals, places, heights = (
            statistics[name][0][0] for name in ("signals", "places", "heights")
        )
        columns = places.astype(int)
        counts = np.bincount(columns[heights != 0], minlength=self.n_times)
        if (
            is_line := (heights != 0) & (counts[columns] > max(_SHARED_BY * len(signals), 2))
        ).any():
            signals = signals.copy()
            signals[np.nonzero(is_line)[0], columns[is_line]] += heights[is_line]
        return learn_shapes(signals, self.rank, self.settings.known_noise)

    def _with_residuals(
        self, fit: Floats, residuals: Floats, pooled: NamedArrays, widest: int
    ) -> Floats:
        """Add back any signal in the residuals, except spikes up to `widest` samples wide.

        The arguments and the result are divided by the noise scale.
        """
        noise_scale, spectrum = pooled["noise_scale"][0], pooled["noise_spectrum"][0]
        if noise := self.settings.known_noise:
            kept = denoise_alone(residuals * noise_scale, widest, noise)
            return fit + kept / noise_scale
        if spectrum.max() < _WHITE_ENOUGH * spectrum.min():
            return fit + denoise_alone(residuals, widest, "white")
        # Correlated noise in a residual looks like signal, so it is denoised with the fit
        # added.
        rays = BadSampleMasks.nothing(residuals.shape)
        add_spikes(rays, residuals, None, widest)
        rows = fit + np.where(rays.removed, 0, residuals)
        # Left divided by the noise scale, a strong row would carry that estimate's jitter.
        return denoise_alone(rows * noise_scale, None if widest else 0) / noise_scale

    def _fit(self, chunk: Chunk, pooled: NamedArrays) -> tuple[Floats, Floats, Bools]:
        """The denoised rows, their noise's scale, and their faults."""
        noise = self.settings.known_noise
        noise_scale = pooled["noise_scale"][0]
        widest = self.settings.max_spike_width
        basis = orthonormal(
            recolour(pooled["components"][0], noise, -1) / noise_scale, noise_scale
        )
        widest = WIDEST_RAY if widest is None else widest
        is_line = (basis**2).sum(axis=0) > LINE_LEVERAGE
        screened = screen(chunk, None if widest else 0)
        values, removed = screened.values, screened.removed
        for row in np.flatnonzero((removed & is_line).any(axis=1)):
            is_real = removed[row] & is_line & ~fill_values(chunk.values[row])
            values[row, is_real] = chunk.values[row, is_real] - screened.offsets[row]
            removed[row] &= ~is_real
        gaps = removed | screened.kept
        if chunk.gaps is not None:
            gaps |= chunk.gaps & ~chunk.is_empty[:, None]

        start: Floats = np.zeros((1, 1))
        if lacks_shapes := pooled["lacks_shapes"][0]:
            start = denoise_alone(
                np.where(gaps, np.nan, values),
                self.settings.max_spike_width,
                self.settings.noise,
            )
        rows = recolour(values - start, noise, -1) / noise_scale
        fit, scale = project(rows, basis, gaps)
        residuals = np.where(gaps, 0, rows - fit)
        novel = (
            is_novel(residuals, scale, pooled["noise_spectrum"][0], min(widest + 1, 3))
            & ~lacks_shapes
        )
        limit = _LEFT_IN_SIGMAS * scale
        share = np.interp(len(basis) - 1, _RANKS_FOR_SHARES, _SHARES_LEFT_IN)
        left_in = share * np.maximum(np.minimum(residuals, limit), -limit)
        # What a novel row gets back is its own, so it needs no more.
        left_in[novel] = 0
        fit, residuals, left_in = (recolour(a, noise, 1) for a in (fit, residuals, left_in))
        if novel.any():
            residuals[gaps] = np.nan
            fit[novel] = self._with_residuals(fit[novel], residuals[novel], pooled, widest)
        fit = (fit + left_in) * noise_scale + (screened.offsets + start)
        return (
            np.where(screened.kept, chunk.values, fit),
            scale * noise_scale,
            removed | screened.kept,
        )

    def _diagnose(self, chunk: Chunk, fit: Floats, scale: Floats, faults: Bools) -> NamedArrays:
        signals, noise = chunk.with_noisy_gaps(), self.settings.known_noise
        if faults.any():
            signals = np.where(faults, fit, signals)
        diagnostics, shares, floors = check_residuals(
            signals, signals - fit, chunk.gaps, quick=True
        )
        if self.settings.max_spike_width is None:
            is_suspect = (floors > 0) | faults.any(axis=1)
            diagnostics[_lost_events(chunk, fit, scale, is_suspect)] = Diagnostic.SIGNAL_REMOVED
        elif self.settings.max_spike_width:
            diagnostics[diagnostics == Diagnostic.SPIKES_REMOVED] = Diagnostic.NONE
        lost_much = diagnostics == Diagnostic.TOO_MUCH_REMOVED
        if noise:
            diagnostics[lost_much] = Diagnostic.NONE
            is_weaker, is_stronger = noise.contradicted_by(signals)
            diagnostics[is_stronger] = Diagnostic.STRONGER_THAN_STATED
            diagnostics[is_weaker & ~chunk.is_flat] = Diagnostic.WEAKER_THAN_STATED
        elif lost_much.any():
            diagnostics[lost_much & are_bursts(signals - fit)] = Diagnostic.SIGNAL_REMOVED
        return {"diagnostic": diagnostics, "removed_share": shares}

    def _other_output(self, chunk: Chunk, fit: Floats, scale: Floats, faults: Bools) -> Floats:
        """Apply `strength` and `derivative`.

        `finish` expects the fit to one row alone. So it is shown a copy of the data with less
        noise, which matches the smaller error of this fit.
        """
        is_kept = faults & (fit == chunk.values)
        smooth = fill_rows(fit, is_kept)[0]
        found = FitState.unchanged(smooth)
        found.scale, found.outliers = _EQUIVALENT_NOISE * scale, faults & ~is_kept
        given = replace(chunk, values=np.where(is_kept, smooth, chunk.values))
        rows = Rows(given, self.settings, steady_clock(self.n_times))
        quieter = smooth + _EQUIVALENT_NOISE * (given.values - smooth) * ~faults
        values = finish(rows, rows.with_values(quieter), found)[0]
        return values if self.settings.derivative else np.where(is_kept, fit, values)

    def denoise(self, block: RawChunk, pooled: NamedArrays | None = None) -> Result:
        assert pooled is not None
        alone, settings = Robust(self.settings), self.settings
        if not pooled["components"].shape[1]:
            return alone.denoise(block)
        chunk = block.load()
        fit, scale, faults = self._fit(chunk, pooled)
        learned = self._diagnose(chunk, fit, scale, faults)
        if settings.derivative or settings.strength != 1:
            fit = self._other_output(chunk, fit, scale, faults)
        chunk = replace(chunk, offsets=chunk.offsets * (not settings.derivative))
        result = Result.of(block, chunk, fit, learned)
        if not (settings.strength or settings.derivative):
            np.copyto(result.values, block.values, where=~np.isnan(block.values))
            learned["diagnostic"][:] = 0
        is_signal = learned["diagnostic"] == Diagnostic.SIGNAL_REMOVED
        if settings.max_spike_width == 0:
            is_signal |= learned["diagnostic"] == Diagnostic.SPIKES_REMOVED
        if is_signal.any():
            again = alone.denoise(block._replace(values=np.asarray(block.values)[is_signal]))
            result.values[is_signal] = again.values
            for name in learned:
                learned[name][is_signal] = again.learned[name]
        return result
