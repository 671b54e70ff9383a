"""Decide which shapes the rows share, and test on held-out rows whether sharing helps."""

from dataclasses import replace

import numpy as np
from scipy import linalg
from scipy.ndimage import gaussian_filter1d

from .._diagnostics.floors import scale_of_small
from .._numerics.arrays import Bools, Floats, NamedArrays
from .._numerics.noise import mad
from .._robust.known_noise import KnownNoise
from .basis import WIDEST_RAY, Factors, factorise, most_components, orthonormal, project
from .novelty import is_novel, noise_spectrum, spectrum_with_tones
from .preparation import denoise_alone, recolour

# Fewer rows cannot show a shape apart from their noise.
FEWEST_ROWS = 4
# So many rows are denoised alone for comparison, which is slow.
_ROWS_CHECKED = 12
# Sharing helps if the shapes explain all but this share of the held-out rows,
_MOST_NOVEL = 0.25
# or else if they leave under this share of a typical row's fine detail.
_MOST_DETAIL_LEFT = 0.7
# A shape's noise is estimated from a robust scale, which is this much too low for heavy tails.
_ALLOWANCE_FOR_TAILS = 1.2
# Shapes that miss this share of the noise's variance do worse than denoising rows alone.
_MOST_MISSED = 0.1
# Rows that differ by over this many times the stated variance have shapes of their own.
_MOST_OVER_STATED = 1.06
# A sample that has this share of a shape to itself is a narrow line.
LINE_LEVERAGE = 0.3
# A typical row that would lose more events than this is losing peaks, and not rays.
_MOST_RAYS = 2
# Those events count from this many sigmas.
_RAY_SIGMAS = 5
# Residuals are clipped at so many sigmas, and may then have so many times the noise's energy.
_FEW = (2.5, 1.3)
# Many shapes let much noise through, so the same test is stricter for them.
_MANY = (5, 1.28)
# It takes over this number of shapes to be many.
_MANY_SHAPES = 12
# Noise with this many times the energy of its floor has been filtered.
_FILTERED = 1.6


def _denoised_shapes(factors: Factors) -> Floats:
    """Denoise the shapes, but remove no more than their known noise."""
    removed = factors.shapes - denoise_alone(factors.shapes, 0)
    expected = _ALLOWANCE_FOR_TAILS / np.maximum((factors.scores**2).sum(axis=0), 1e-300)
    shares = expected / np.maximum((removed**2).mean(axis=1), expected)
    return factors.shapes - shares[:, None] * removed


def _sharing_helps(factors: Factors, rows: Floats, held_out: Bools, spectrum: Floats) -> bool:
    """Whether the other rows' shapes explain the held-out `rows`, or most of their detail."""
    shapes = linalg.lstsq(factors.scores[~held_out], factors.cleaned[~held_out], cond=1e-9)[0]
    others = factors._replace(shapes=shapes, scores=factors.scores[~held_out])
    basis = orthonormal(_denoised_shapes(others), factors.noise_scale)
    fit, scale = project(rows, basis)
    if _loses_signal(rows, basis, rows - fit, scale):
        return False
    if is_novel(rows - fit, scale, spectrum, 3).mean() <= _MOST_NOVEL:
        return True
    alone = denoise_alone(rows, WIDEST_RAY)
    left, whole = (
        np.abs(part - gaussian_filter1d(part, min(20, rows.shape[1] / 32))).mean(axis=1)
        for part in (alone - alone @ basis.T @ basis, alone)
    )
    return bool(np.median(left - _MOST_DETAIL_LEFT * whole) < 0)


def _lacks_shapes(
    signals: Floats, factors: Factors, rank: int | None, sigma: float | None
) -> bool:
    """Whether the rows have more shapes than the rank may reach."""
    free = factors if rank is None else factorise(signals, None, sigma)
    energies = (free.scores**2).sum(axis=0) / signals.size
    if rank is not None and rank < len(energies):
        return bool(energies[rank:].sum() > _MOST_MISSED)
    return len(energies) == most_components(*signals.shape) >= len(factors.shapes)


def nothing_shared(noise_scale: Floats) -> NamedArrays:
    constant, flat = np.ones((1, len(noise_scale))), np.ones(len(noise_scale) // 2 + 1)
    return _learned(constant, noise_scale, None, flat)


def _differ_by_noise_alone(signals: Floats, noise: KnownNoise) -> bool:
    """Whether the rows are trials of one signal."""
    for rows in (signals, recolour(signals, noise, -1)):
        departures = rows - rows.mean(axis=0)
        if departures.var(axis=1).mean() > _MOST_OVER_STATED * noise.sigma**2:
            return False
    return True


def _learned(
    basis: Floats,
    scale: Floats,
    noise: KnownNoise | None,
    spectrum: Floats,
    lacks_shapes: bool = False,
) -> NamedArrays:
    components = recolour(basis[1:] * scale, noise, 1)
    tallest = components[np.arange(len(components)), np.abs(components).argmax(axis=1)]
    return {
        "components": (components * np.sign(tallest)[:, None])[None],
        "noise_scale": scale[None],
        "noise_spectrum": spectrum[None],
        "lacks_shapes": np.array([lacks_shapes]),
    }


def _common_shape(signals: Floats, noise: KnownNoise) -> NamedArrays:
    """Learn one shape, the denoised mean, from rows that are trials of one signal."""
    mean = signals.mean(axis=0, keepdims=True)
    shape = denoise_alone(mean, None, replace(noise, powers=noise.powers / len(signals)))
    scale = np.full(signals.shape[1], noise.sigma)
    basis = orthonormal(recolour(shape, noise, -1), scale)
    return _learned(
        basis, scale, noise, spectrum_with_tones(recolour(signals - mean, noise, -1))
    )


def learn_shapes(signals: Floats, rank: int | None, noise: KnownNoise | None) -> NamedArrays:
    """Return the fitted attributes. There are no components if the rows do better alone."""
    sigma = noise.sigma if noise else None
    if len(signals) < FEWEST_ROWS or not signals.any():
        sigma = sigma or float(np.median(mad(signals - denoise_alone(signals, None))))
        return nothing_shared(np.full(signals.shape[1], sigma))
    if noise and noise.is_blank and rank is None and _differ_by_noise_alone(signals, noise):
        return _common_shape(signals, noise)
    signals = recolour(signals, noise, -1)
    factors = factorise(signals, rank, sigma)
    if not len(factors.shapes):
        return nothing_shared(factors.noise_scale)
    rows = signals / factors.noise_scale
    basis = orthonormal(_denoised_shapes(factors), factors.noise_scale)
    checked = np.linspace(0, len(rows) - 1, min(len(rows), _ROWS_CHECKED)).astype(int)
    spectrum = np.ones(rows.shape[1] // 2 + 1)
    if noise is None:
        residuals = rows[checked] - project(rows[checked], basis)[0]
        spectrum = noise_spectrum(residuals, rows[checked] - denoise_alone(rows[checked], None))
    held_out = np.isin(np.arange(len(rows)), checked[:: 1 if len(rows) >= 60 else 3])
    scaled = rows[held_out] / factors.row_scales[held_out]
    lacks_shapes = _lacks_shapes(signals, factors, rank, sigma)
    if rank is None and (
        lacks_shapes or not _sharing_helps(factors, scaled, held_out, spectrum)
    ):
        # Alone, a row would lose a narrow line that all of them have.
        is_line = (basis[1:] ** 2).max(axis=1) > LINE_LEVERAGE
        if not is_line.any():
            return nothing_shared(factors.noise_scale)
        basis, lacks_shapes = basis[np.r_[True, is_line]], True
    return _learned(basis, factors.noise_scale, noise, spectrum, lacks_shapes)


def _loses_signal(rows: Floats, basis: Floats, residuals: Floats, scale: Floats) -> bool:
    """Whether peaks that the shapes miss would go as rays or noise, but stay alone."""
    lost = residuals - denoise_alone(residuals, WIDEST_RAY, "white")
    removed, limit = rows - denoise_alone(rows, None), _RAY_SIGMAS * scale
    is_lost = (np.abs(lost) > limit) & (np.abs(removed) < np.abs(lost) / 2)
    # One sample may be a spike that a dense signal hides when it is alone.
    is_lost = is_lost[:, 1:] & is_lost[:, :-1]
    if np.median(np.diff(is_lost, prepend=False, append=False).sum(axis=1) / 2) > _MOST_RAYS:
        return True
    floor = scale_of_small(np.diff(residuals)) ** 2
    sigmas, most = _MANY if len(basis) > _MANY_SHAPES else _FEW
    left, alone = (
        np.minimum(a**2, (sigmas * scale) ** 2).mean(axis=1) for a in (residuals, removed)
    )
    # Filtered noise leaves more than its floor too, and sharing is what removes it.
    is_white = np.median(alone - _FILTERED * floor) < 0
    return bool(is_white and np.median(left - most * np.maximum(floor, alone)) > 0)
