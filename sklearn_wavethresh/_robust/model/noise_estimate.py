"""Estimate the noise's spectrum, and its scale along the signal, with a trained network."""

import numpy as np

from .frame import BAND_SHARES
from .layers import Layers, between_blocks, read_blocks
from .states import Array, NoiseEstimate, NoiseFeatures, SideInformation, Standardised

# No band's log power, relative to the mean, is taken to be under this.
LOWEST_LOG_POWER = -12
# This counts the features in `SideInformation.local`, which are zeros if there is none.
_N_LOCAL_SIDE = 18
# This counts those in `SideInformation.overall`.
_N_OVERALL_SIDE = 2 * _N_LOCAL_SIDE + len(BAND_SHARES) + 4


def _joined(
    layers: Layers, data: Standardised, features: NoiseFeatures, side: SideInformation | None
) -> tuple[Array, Array, Array]:
    """Return all the features by block and by row, and the log sizes that may be trusted."""
    xp, (n_rows, _, n_blocks) = layers.xp, features.local.shape
    protected = data.is_protected.mean(axis=1)[:, None, None]
    if side is None:
        shapes = (_N_LOCAL_SIDE, n_blocks), (1, _N_OVERALL_SIDE), (2,)
        local, overall, stated = (xp.zeros((n_rows, *s), dtype=protected.dtype) for s in shapes)
    else:
        local, overall = side.local, side.overall
        # The noise's level, as measured and as stated, joins the sizes that may be trusted.
        stated = xp.stack([0 * side.log_stated, side.log_stated], axis=1)
    return (
        xp.concatenate([features.local, local, features.local_shapes], 1),
        xp.concatenate([features.overall, protected, overall, features.overall_shapes], 2),
        xp.concatenate([features.log_levels, stated], 1),
    )


def _log_powers(layers: Layers, summary: Array) -> Array:
    xp = layers.xp
    log_powers = 2 * layers.read("spectrum_out", summary, len(BAND_SHARES))[..., 0]
    shares = xp.asarray(BAND_SHARES, dtype=log_powers.dtype)
    powers = xp.exp(log_powers.clip(-30, 30))
    powers = powers / (powers * shares).sum(axis=1, keepdims=True)
    return xp.log(powers + float(np.exp(LOWEST_LOG_POWER)))


def estimate_noise(
    layers: Layers,
    data: Standardised,
    features: NoiseFeatures,
    side: SideInformation | None = None,
) -> NoiseEstimate:
    """Estimate the scale as a blend of measured sizes, so that it follows the data's unit."""
    xp, layers = layers.xp, layers.within("survey")
    local, overall, log_levels = _joined(layers, data, features, side)
    state, summary = read_blocks(layers, local, overall)

    trust = layers.softmax(layers.read("trust_out", summary, log_levels.shape[1]))
    offset, variability = layers.read("scale_out", summary, 2).swapaxes(0, 1)
    typical = (trust[..., 0] * log_levels).sum(axis=1, keepdims=True) + offset
    departure = layers.read("departure_out", state, 1)[:, 0] * (1 + xp.tanh(variability))
    may_vary = 1 - data.is_white[:, None]
    scale = xp.exp(between_blocks(layers, (typical + may_vary * departure).clip(-14, 14)))
    log_powers = may_vary * _log_powers(layers, summary)
    if side is not None:
        is_exact = side.is_exact[:, None] > 0
        scale = xp.where(is_exact, side.level, side.level * scale)
        log_powers = xp.where(is_exact, side.log_powers, log_powers)
    return NoiseEstimate(scale, log_powers, xp.tanh(state / 2), xp.tanh(summary / 2))
