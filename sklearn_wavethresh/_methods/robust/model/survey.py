"""Decide what is noise: its spectrum, and its scale along the signal."""

import numpy as np

from .blocks import between_blocks, read_blocks
from .frame import BAND_SHARES
from .layers import Layers
from .states import Array, Clues, Hints, Standardised, Survey

LOWEST_LOG_POWER = -12


def _with_hints(layers: Layers, clues: Clues, hints: Hints) -> Clues:
    """The hinted level, as measured and as stated, joins the sizes that may be trusted."""
    join, stated = layers.xp.concatenate, hints.log_stated[:, None]
    return Clues(
        join([clues.local, hints.local], axis=1),
        join([clues.overall, hints.overall], axis=-1),
        join([clues.log_levels, 0 * stated, stated], axis=1),
    )


def _log_powers(layers: Layers, summary: Array) -> Array:
    xp = layers.xp
    log_powers = 2 * layers.read("spectrum_out", summary, len(BAND_SHARES))[..., 0]
    shares = xp.asarray(BAND_SHARES, dtype=log_powers.dtype)
    powers = xp.exp(log_powers.clip(-30, 30))
    powers = powers / (powers * shares).sum(axis=1, keepdims=True)
    return xp.log(powers + float(np.exp(LOWEST_LOG_POWER)))


def survey_noise(
    layers: Layers, data: Standardised, clues: Clues, hints: Hints | None = None
) -> Survey:
    """The scale is a blend of measured sizes with a correction, so it follows any unit."""
    xp, layers = layers.xp, layers.within("survey")
    protected = data.is_protected.mean(axis=1)[:, None, None]
    clues = clues._replace(overall=xp.concatenate([clues.overall, protected], axis=-1))
    if hints is not None:
        clues = _with_hints(layers, clues, hints)
    state, summary = read_blocks(layers, clues.local, clues.overall)

    trust = layers.softmax(layers.read("trust_out", summary, clues.log_levels.shape[1]))
    offset, variability = layers.read("scale_out", summary, 2).swapaxes(0, 1)
    typical = (trust[..., 0] * clues.log_levels).sum(axis=1, keepdims=True) + offset
    departure = layers.read("departure_out", state, 1)[:, 0] * (1 + xp.tanh(variability))
    scale = xp.exp(between_blocks(layers, (typical + departure).clip(-14, 14)))
    log_powers = _log_powers(layers, summary)
    if hints is not None:
        is_exact = hints.is_exact[:, None] > 0
        scale = xp.where(is_exact, hints.level, hints.level * scale)
        log_powers = xp.where(is_exact, hints.log_powers, log_powers)
    return Survey(scale, log_powers, xp.tanh(state / 2), xp.tanh(summary / 2))
