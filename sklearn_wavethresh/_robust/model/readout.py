"""A small network that reads derivatives and standard errors from a finished fit.

A derivative is a blend of splines of the fit, from narrow to wide. How they differ, in units of
the noise, shows both which to trust and how large the error is likely to be.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..._batch.workers import single_threaded_blas
from ..._numerics.arrays import Floats, ceil_div
from ..._numerics.spacing import finite_derivative
from ..._numerics.splines import SplineSpec, smooth_rows
from .layers import BLOCK, Layers, between_blocks, read_blocks
from .noise_features import in_blocks
from .states import Array
from .trained import trained_layers

# The shipped weights have this many channels for each sample.
_WIDTH = 8
# These splines are the candidates for a derivative.
_DERIVATIVE_KINDS = tuple(
    sorted(
        [SplineSpec(0.5), SplineSpec(0.85), SplineSpec(1.4)]
        + [SplineSpec(1.15 * 1.6**k, 3, 2) for k in range(12)]
        + [SplineSpec(spacing, 2, 2) for spacing in (3.5, 14, 60, 400)],
        key=lambda kind: kind.width,
    )
)
# These are the splines for each order of derivative. For order 0 they only show the error.
_KINDS = (
    tuple(SplineSpec(1.0 * 2.7**k) for k in range(6)),
    _DERIVATIVE_KINDS,
    _DERIVATIVE_KINDS,
)
# A change from one spline to the next is clipped at this many sigmas, in case it is too wide.
_LARGEST_CHANGE = 60
# The changes of so many splines are read sample by sample, as well as by blocks.
_N_FINEST = 4
# Means of the residual over these widths show signal that the fit has missed.
_RUN_WIDTHS = (5, 13, 41)


class ReadoutFeatures(NamedTuple):
    """What the network reads. `length` is a whole number of blocks."""

    changes: Array  # (rows, splines, length): log size of the change from the last spline
    samples: Array  # (rows, features, length)
    local: Array  # (rows, features, blocks)
    overall: Array  # (rows, 1, features)
    log_noises: Array  # (rows, splines + 1, 1): each candidate's noise, over the samples'


def readout_features(
    signals: Floats,
    fit: Floats,
    scale: Floats,
    log_powers: Floats,
    positions: Floats | None,
    order: int,
) -> tuple[ReadoutFeatures, Floats, Floats]:
    """The features, the narrowest candidate, and the change from each candidate to the next.

    The noise's `scale` is positive, and about 1.
    """
    n_rows, n_times = fit.shape
    kinds = _KINDS[order]
    first = finite_derivative(fit, positions, order) if order else fit
    splines = smooth_rows(fit, positions, None, kinds, order)
    changes = np.empty(splines.shape, np.float32)
    changes[:, 0], changes[:, 1:] = splines[:, 0] - first, splines[:, 1:] - splines[:, :-1]
    widths = np.minimum([0.4, *(kind.width for kind in kinds)], n_times / 2)[:, None]
    # Each candidate's noise, over that of the samples.
    noises = (0.5 * widths ** -(order + 0.5)).astype(np.float32)

    units = noises[:-1] * scale[:, None].astype(np.float32)
    relative = (changes / units).clip(-_LARGEST_CHANGE, _LARGEST_CHANGE)
    sizes = np.log(relative * relative + np.float32(0.003)) / 4

    residuals = ((signals - fit) / scale).clip(-30, 30)
    calm = residuals.clip(-3, 3)
    steps = np.ones(n_times - 1) if positions is None else np.diff(positions)
    log_steps = np.log((np.r_[1, steps, 1] + 0.25) / 1.25).clip(max=5)
    from_end = np.minimum(np.arange(n_times), np.arange(n_times)[::-1])
    shared = [log_steps[1:], log_steps[:-1], *(np.exp(-from_end / k) for k in (2, 10, 60))]
    own = [np.log(residuals**2 + 0.3) / 2, calm**2 / 2, calm * np.roll(calm, 1, axis=1)]
    # Signal that the fit has missed leaves the residual on one side for a while.
    own += [np.log(w * uniform_filter1d(calm, w) ** 2 + 0.3) / 2 for w in _RUN_WIDTHS]
    own += [np.log(scale).clip(-6, 6) / 2]
    others = np.stack(np.broadcast_arrays(*own, *shared), axis=1, dtype=np.float32)

    n_blocks = ceil_div(n_times, BLOCK)
    if extra := n_blocks * BLOCK - n_times:
        sizes, others = (
            np.pad(a, ((0, 0), (0, 0), (0, extra)), "edge") for a in (sizes, others)
        )
    local = np.concatenate([in_blocks(sizes, n_blocks), in_blocks(others, n_blocks)], axis=1)
    log_length = np.full((n_rows, 1), min(np.log2(n_times), 12) / 3 - 3)
    overall = [local.mean(axis=2), local.std(axis=2), log_powers / 4, log_length]
    features = ReadoutFeatures(
        changes=sizes,
        samples=np.concatenate([sizes[:, :_N_FINEST], others], axis=1),
        local=local,
        overall=np.concatenate(overall, axis=1, dtype=np.float32)[:, None],
        log_noises=np.tile(np.log(noises), (n_rows, 1, 1)),
    )
    return features, first, relative * units


def judge(layers: Layers, features: ReadoutFeatures, order: int) -> tuple[Array, Array]:
    """The share of each change to make, and the log standard error over the noise's scale."""
    xp, layers = layers.xp, layers.within(f"order{order}")
    context, summary = read_blocks(layers, features.local, features.overall)
    state = layers.embed("samples", features.samples, _WIDTH)
    state = state + layers.linear("context", context, BLOCK * _WIDTH).reshape(state.shape) / 4
    state = layers.rectify(state, layers.linear("summary_in", summary, _WIDTH) / 4)
    state = state + layers.rectify(
        layers.convolve("near", state), layers.weights("near_bias", 1, _WIDTH)
    )
    by_block = layers.read("error_by_block_out", context, 1) + layers.read(
        "error_by_row_out", summary, 1
    )
    log_error = (layers.read("error_out", state, 1) + between_blocks(layers, by_block))[:, 0]
    if not order:
        return None, log_error - 1

    n_splines = features.changes.shape[1]
    logits = layers.read("go_by_block_out", context, n_splines) + layers.read(
        "go_by_row_out", summary, n_splines
    )
    logits = between_blocks(layers, logits) + layers.read("go_out", state, n_splines)
    logits += features.changes * (3 * layers.weights("own_bias", n_splines, 1) - 1) + 1
    # Each spline may hand on to the next, so a wide one counts only if all before it agree.
    shares = layers.running_product(xp.tanh(logits) / 2 + 0.5)
    drops = features.log_noises[:, 1:] - features.log_noises[:, :-1]
    log_noise = features.log_noises[:, 0] + (layers.constant(shares) * drops).sum(axis=1)
    return shares, log_error + log_noise


def read_out(
    signals: Floats,
    fit: Floats,
    scale: Floats,
    log_powers: Floats,
    positions: Floats | None,
    order: int,
) -> tuple[Floats, Floats]:
    """That derivative of the fit, per unit of position, and its standard error."""
    n_times, unit = fit.shape[1], np.exp(np.log(scale).mean(axis=1, keepdims=True))
    features, first, changes = readout_features(
        signals / unit, fit / unit, scale / unit, log_powers, positions, order
    )
    with single_threaded_blas():
        shares, log_error = judge(trained_layers(np.float32), features, order)
    if order:
        first = first + np.einsum("ijk,ijk->ik", shares[..., :n_times], changes, dtype=float)
    return first * unit, scale * np.exp(log_error[:, :n_times].clip(-40, 10))
