"""Robust principal components: the shapes that rows share, and the noise at each position.

A ray is a narrow spike in one row, such as a cosmic ray leaves in a spectrum. It must not be
learned as a shape.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.ndimage import uniform_filter1d
from scipy.sparse.linalg import svds

from .._numerics.arrays import Bools, Floats, median
from .._numerics.despiking import running_median
from .._numerics.noise import mad

# Rows that need more shapes than this do better when denoised alone.
MOST_COMPONENTS = 48
# The decomposition and the clipping of its residuals have settled after so many rounds.
_ROUNDS = 5
# Subspace iteration converges faster with a few more vectors than are wanted.
_SPARE_COMPONENTS = 6
# Residuals are clipped at this many sigmas between rounds.
_CLIP_SIGMAS = 2.5
# With no setting, an event that other rows lack is a ray if it is no wider than this.
WIDEST_RAY = 6
# A narrow feature that most rows have, at this many sigmas, is a strong peak.
_STRONG = 50
# The noise at a position is averaged with its neighbours until it rests on so many samples.
_SAMPLES_PER_SCALE = 2000
# A component must exceed the largest that noise makes by this factor.
_EDGE_MARGIN = 1.05
# This is Huber's limit, in sigmas.
_HUBER_SIGMAS = 1.5
# One over the share of normal noise within that limit makes each update a Newton step.
_HUBER_STEP = 1.15
# Gaps count as zeros in a MAD, which falls as about this power of the share that is present.
_MAD_WITH_GAPS = 1.5


class Factors(NamedTuple):
    """Rows over their noise are about `scores @ shapes`, plus a constant for each."""

    noise_scale: Floats  # (n_times,)
    row_scales: Floats  # (rows, 1): each row's noise over `noise_scale`
    cleaned: Floats  # (rows, n_times): over the noise, without outliers or constants
    scores: Floats  # (rows, rank)
    shapes: Floats  # (rank, n_times), orthonormal


def _without_rays(signals: Floats, sigma: float) -> Floats:
    """Limit narrow excursions to what other rows show there, or a ray becomes a component."""
    departures = signals - running_median(signals, 2 * WIDEST_RAY + 1)
    sizes = np.abs(departures[:: max(len(signals) // 200, 1)])
    usual = np.maximum(np.quantile(sizes, 0.75, axis=0, method="lower"), np.median(sizes))
    # Among strong peaks, any mark that limiting left on one would be learned as a shape.
    limit = 4 * (usual.max() if usual.max() > _STRONG * sigma else usual)
    return signals - departures + departures.clip(-limit, limit)


def _row_scales(noise: Floats, least: float) -> Floats:
    """Each row's noise over the typical row's, as a column."""
    scales = mad(noise)[:, None]
    scales = np.maximum(scales, max(0.1 * float(np.median(scales)), least))
    return scales / np.median(scales)


def _scale_by_position(noise: Floats, least: float) -> Floats:
    sizes = np.abs(noise, out=noise)
    typical = max(float(np.median(median(sizes))) / 0.6745, least)
    # Capped like this, the mean size resists outliers and still follows a rising level.
    means = np.minimum(sizes, 6 * typical, out=sizes).mean(axis=0) / typical
    profile = uniform_filter1d(means, max(_SAMPLES_PER_SCALE // len(noise), 9))
    profile = np.maximum(profile / max(float(np.median(profile)), 1e-3), 0.1)
    return profile * max(float(np.median(sizes[:50] / profile)) / 0.6745, least)


def _leading(matrix: Floats, guess: Floats) -> tuple[Floats, Floats, Floats]:
    """The singular vectors nearest the rows of `guess`, by two steps of subspace iteration."""
    for _ in range(2):
        left = linalg.qr(matrix @ guess.T, mode="economic", check_finite=False)[0]
        right, values, turn = linalg.svd(
            matrix.T @ left, full_matrices=False, check_finite=False
        )
        guess = right.T
    return left @ turn.T, values, guess


def _is_ray(left: Floats, shapes: Floats) -> Bools:
    """Which components lie mostly in a few samples of one or two rows."""
    in_rows = np.sort(left**2, axis=0)[-2:].sum(axis=0)
    in_samples = np.sort(shapes**2, axis=1)[:, -WIDEST_RAY:].sum(axis=1)
    return (np.minimum(in_rows, in_samples) > 0.7) & (len(left) >= 12)


def _noise_edge(residuals: Floats, rank: int, rng: np.random.Generator) -> float:
    """The largest singular value that noise would give, whatever its spectrum.

    Rolling each row by a random amount keeps the spectrum and breaks up what rows share.
    """
    n_rows, n_times = residuals.shape
    rolled = np.empty(residuals.shape, np.float32)
    for row, shift in enumerate((n_times * rng.random(n_rows)).astype(int)):
        rolled[row] = np.roll(residuals[row], shift)
    if not rolled.any():
        return 0.0
    start = np.ones(min(rolled.shape), np.float32)
    largest = svds(
        rolled,
        1,
        ncv=min(len(start) - 1, 10),
        tol=0.05,
        v0=start,
        return_singular_vectors=False,
    )[0]
    return float(largest / np.sqrt(max(1 - rank / n_rows, 0.1) * max(1 - rank / n_times, 0.1)))


def level_of(noise_scale: Floats) -> Floats:
    """What a constant becomes when it is divided by the noise, at unit length."""
    return 1 / noise_scale / np.linalg.norm(1 / noise_scale)


def most_components(n_rows: int, n_times: int) -> int:
    return min(n_rows // 2, n_times // 4, MOST_COMPONENTS)


def factorise(signals: Floats, rank: int | None, sigma: float | None = None) -> Factors:
    """Alternate between a decomposition and clipping what it leaves. Needs four rows.

    `sigma` is the size of the noise, if it is known and white.
    """
    rng, (n_rows, n_times) = np.random.default_rng(0), signals.shape
    most = most_components(n_rows, n_times)
    size = most if rank is None else min(rank, n_rows, n_times - 1)
    bends = np.pad(np.diff(signals, 2), ((0, 0), (1, 1)), "edge") / np.sqrt(6)
    bends -= np.median(bends[:200], axis=0)
    cleaned = _without_rays(signals, float(np.median(mad(bends[:50]))))
    least = 1e-9 * float(np.abs(cleaned).max()) or 1e-9 * float(np.abs(signals).max()) or 1.0
    # These stay fixed. From residuals, a row that a shape fits closely would gain weight,
    # and be fitted more closely still.
    row_scales = _row_scales(bends, least)
    noise_scale = _scale_by_position(bends / row_scales, least)
    del bends
    if sigma:
        noise_scale = np.full(n_times, sigma)
    shapes: Floats = rng.normal(size=(min(size + _SPARE_COMPONENTS, n_rows, n_times), n_times))
    edge = np.sqrt(n_rows) + np.sqrt(n_times)
    for number in range(_ROUNDS):
        level, unit = level_of(noise_scale), noise_scale * row_scales
        cleaned /= unit
        constants = np.outer(cleaned @ level, level)
        cleaned -= constants
        left, values, shapes = _leading(cleaned, shapes)
        values[_is_ray(left, shapes)] = 0
        order = np.argsort(-values, kind="stable")
        left, values, shapes = left[:, order], values[order], shapes[order]
        for _ in range(2 if number == 0 else 1):
            if rank is None:
                size = min(int((values > _EDGE_MARGIN * edge).sum()), most)
                residuals = cleaned - (left[:, :size] * values[:size]) @ shapes[:size]
                edge = max(_noise_edge(residuals, size, rng), 1e-3)
                size = min(int((values > _EDGE_MARGIN * edge).sum()), most)
        scores = left[:, :size] * values[:size]
        if number == _ROUNDS - 1:
            break
        fit = (scores @ shapes[:size] + constants) * unit
        residuals, shapes = signals - fit, shapes[: size + _SPARE_COMPONENTS]
        if number < 3 and not sigma:
            absorbed = np.sqrt(max(1 - size / n_rows, 0.1))
            revised = _scale_by_position(residuals / (absorbed * row_scales), least)
            edge, noise_scale = edge * float(np.median(noise_scale / revised)), revised
        limit = _CLIP_SIGMAS * noise_scale * row_scales
        cleaned = fit + np.maximum(np.minimum(residuals, limit), -limit)
    return Factors(noise_scale, row_scales, cleaned, scores, shapes[:size])


def orthonormal(shapes: Floats, noise_scale: Floats) -> Floats:
    """An orthonormal basis of the constant and then `shapes`, all over the noise."""
    return linalg.qr(np.vstack([level_of(noise_scale), shapes]).T, mode="economic")[0].T.copy()


def project(rows: Floats, basis: Floats, gaps: Bools | None = None) -> tuple[Floats, Floats]:
    """Each row's fit in the basis, unmoved by outliers or gaps, and its residuals' scale."""

    def fit_to(values: Floats) -> Floats:
        # One product for each row, so that a row's result does not depend on its batch.
        return (values[:, None] @ basis.T @ basis)[:, 0]

    weights = np.ones((len(rows), 1)) if gaps is None else 1.0 - gaps
    fit = fit_to(rows)
    for row in np.flatnonzero((weights == 0).any(axis=1)):
        # The ridge leaves the bridged values to decide a shape that lies wholly in a gap.
        weighted = basis * (weights[row] + 1e-4)
        fit[row] = np.linalg.solve(weighted @ basis.T, weighted @ rows[row]) @ basis
    residuals = (rows - fit) * weights
    # A huge outlier drags the fit with it. So drop only the largest residuals, and repeat.
    active, limit = np.arange(len(rows)), np.full((len(rows), 1), np.inf)
    for _ in range(30):
        sizes = np.abs(residuals[active])
        limit[active] = np.minimum(limit[active] / 2, sizes.max(axis=1, keepdims=True) / 3)
        is_gross = limit[active, 0] > 8 * mad(sizes[:, ::5])
        if not is_gross.any():
            break
        active, sizes = active[is_gross], sizes[is_gross]
        fit[active] += fit_to(residuals[active] * (sizes < limit[active]))
        residuals[active] = (rows[active] - fit[active]) * weights[active]
    scale = (
        mad(residuals)[:, None]
        / weights.mean(axis=1, keepdims=True).clip(0.5) ** _MAD_WITH_GAPS
    )
    for _ in range(3):
        reach = _HUBER_SIGMAS * scale
        fit += _HUBER_STEP * fit_to(np.maximum(np.minimum(residuals, reach), -reach))
        residuals = (rows - fit) * weights
    return fit, scale
