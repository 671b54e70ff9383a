"""Fit each row with the shared shapes, and denoise whatever they leave that is not noise."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.ndimage import gaussian_filter1d

from ..._numerics.arrays import Bools, Floats, NamedArrays
from ..._numerics.blas import single_threaded_blas
from ..._numerics.chunk import Chunk, load_chunk
from ..._numerics.noise import mad
from ..protocol import Evidence, PoolingMethod
from ..robust.faults.screening import screen
from ..robust.method import Robust
from .basis import Factors, factorise, orthonormal, project
from .novelty import is_novel, noise_spectrum

FEWEST_ROWS = 4
# With no setting, an event that other rows lack is a ray if it is no wider than this.
_WIDEST_RAY = 6
# In typical steps. Only a fault this large is beyond what the robust fit can ignore.
_OVERWHELMING = 1e4
_WHITE_ENOUGH = 3
_ROWS_CHECKED = 12
_MOST_DETAIL_LEFT = 0.7


def _robust(signals: Floats, max_spike_width: int | None, noise: str = "auto") -> Floats:
    """Denoise rows, in which NaN is missing."""
    chunk = load_chunk(signals, 0, allow_gaps=True)
    method = Robust(noise=noise, max_spike_width=max_spike_width)
    return method.denoise_each(chunk)[0] + chunk.offsets


def _with_residuals(
    fit: Floats, residuals: Floats, noise_scale: Floats, spectrum: Floats, widest: int
) -> Floats:
    """Add to the fit what its residuals hold besides noise and rays."""
    if spectrum.max() < _WHITE_ENOUGH * spectrum.min():
        return fit + _robust(residuals, widest, "white")
    # On its own, correlated noise looks like a signal. Under the whole row it does not.
    screened = screen(load_chunk(residuals, 0, allow_gaps=True), widest)
    rows = fit + np.where(screened.removed, np.nan, residuals)
    # Left divided by the noise scale, a strong row would carry that estimate's jitter.
    return _robust(rows * noise_scale, None if widest else 0) / noise_scale


def _denoised_shapes(factors: Factors) -> Floats:
    """A shape's noise is known, so no more than that is removed: the rest is shared detail."""
    removed = factors.shapes - _robust(factors.shapes, 0)
    expected = 1.2 / np.maximum((factors.scores**2).sum(axis=0), 1e-300)
    shares = expected / np.maximum((removed**2).mean(axis=1), expected)
    return factors.shapes - shares[:, None] * removed


def _sharing_helps(factors: Factors, rows: Floats, held_out: Bools, spectrum: Floats) -> bool:
    """Whether the other rows' shapes explain the held-out `rows`, or most of their detail."""
    shapes = linalg.lstsq(factors.scores[~held_out], factors.cleaned[~held_out], cond=1e-9)[0]
    others = factors._replace(shapes=shapes, scores=factors.scores[~held_out])
    basis = orthonormal(_denoised_shapes(others), factors.noise_scale)
    fit, scale = project(rows, basis)
    if is_novel(rows - fit, scale, spectrum, 3).mean() <= 0.25:
        return True
    alone = _robust(rows, _WIDEST_RAY)
    left, whole = (
        np.abs(part - gaussian_filter1d(part, min(20, rows.shape[1] / 32))).mean(axis=1)
        for part in (alone - alone @ basis.T @ basis, alone)
    )
    return bool(np.median(left - _MOST_DETAIL_LEFT * whole) < 0)


def nothing_shared(noise_scale: Floats) -> NamedArrays:
    n_times = len(noise_scale)
    return {
        "components": np.zeros((1, 0, n_times)),
        "noise_scale": noise_scale[None],
        "noise_spectrum": np.ones((1, n_times // 2 + 1)),
    }


@dataclass(frozen=True)
class LowRank(PoolingMethod[Chunk]):
    n_times: int
    rank: int | None
    max_spike_width: int | None

    @property
    def evidence_budget(self) -> int:
        return max(20 * 2**20, 64 * 8 * self.n_times)

    def analyse(self, signals: Floats) -> Chunk:
        return load_chunk(signals, 0, allow_gaps=False)

    def examine(self, chunk: Chunk) -> Chunk:
        return chunk

    def evidence(self, analysis: Chunk) -> Evidence:
        values, _, noise, *_ = screen(analysis, None, _OVERWHELMING)
        return {"signals": [values if noise is None else values + noise]}

    def choose(self, evidence: Evidence) -> NamedArrays:
        (signals,) = evidence["signals"][0]
        if len(signals) < FEWEST_ROWS or not signals.any():
            sigma = np.median(mad(signals - _robust(signals, None)))
            return nothing_shared(np.full(self.n_times, sigma))
        factors = factorise(signals, self.rank)
        if not len(factors.shapes):
            return nothing_shared(factors.noise_scale)
        rows = signals / factors.noise_scale
        basis = orthonormal(_denoised_shapes(factors), factors.noise_scale)
        checked = np.linspace(0, len(rows) - 1, min(len(rows), _ROWS_CHECKED)).astype(int)
        residuals = rows[checked] - project(rows[checked], basis)[0]
        removed = rows[checked] - _robust(rows[checked], None)
        spectrum = noise_spectrum(residuals, removed)
        held_out = np.isin(np.arange(len(rows)), checked[:: 1 if len(rows) >= 60 else 3])
        scaled = rows[held_out] / factors.row_scales[held_out]
        if self.rank is None and not _sharing_helps(factors, scaled, held_out, spectrum):
            return nothing_shared(factors.noise_scale)
        components = basis[1:] * factors.noise_scale
        tallest = components[np.arange(len(components)), np.abs(components).argmax(axis=1)]
        return {
            "components": (components * np.sign(tallest)[:, None])[None],
            "noise_scale": factors.noise_scale[None],
            "noise_spectrum": spectrum[None],
        }

    def apply(self, analysis: Chunk, learned: NamedArrays) -> Floats:
        return self.denoise_with(analysis, learned) + analysis.offsets

    def denoise_with(self, chunk: Chunk, pooled: NamedArrays) -> Floats:
        components, noise_scale = pooled["components"][0], pooled["noise_scale"][0]
        if not len(components):
            return Robust(max_spike_width=self.max_spike_width).denoise_each(chunk)[0]
        widest = _WIDEST_RAY if self.max_spike_width is None else self.max_spike_width
        screened = screen(chunk, None if widest else 0, _OVERWHELMING)
        gaps = screened.removed | screened.kept
        if chunk.gaps is not None:
            gaps |= chunk.gaps & ~chunk.is_empty[:, None]
        rows = screened.values / noise_scale
        with single_threaded_blas():
            fit, scale = project(rows, orthonormal(components / noise_scale, noise_scale), gaps)
        residuals, spectrum = np.where(gaps, 0, rows - fit), pooled["noise_spectrum"][0]
        novel = is_novel(residuals, scale, spectrum, min(widest + 1, 3))
        if novel.any():
            residuals[gaps] = np.nan
            fit[novel] = _with_residuals(
                fit[novel], residuals[novel], noise_scale, spectrum, widest
            )
        return np.where(screened.kept, chunk.values, fit * noise_scale + screened.offsets)
