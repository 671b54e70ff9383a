"""Decide what is noise: its spectrum, and its scale along the signal."""

import numpy as np

from .clues import BLOCK
from .frame import BAND_EDGES
from .layers import Layers
from .states import Array, Clues, Standardised, Survey

_WIDTH, _SUMMARY_WIDTH = 32, 96
# Gaps between the blocks that each convolution joins. A summary follows each group.
_DILATIONS = ((1, 2), (4, 8), (20, 1))
_LOWEST_LOG_POWER = -12
_BAND_SHARES = 2 * np.diff(BAND_EDGES)


def _dense(layers: Layers, name: str, summary: Array) -> Array:
    hidden = layers.linear(name, summary, _SUMMARY_WIDTH)
    return (hidden + layers.weights(name + "_bias", 1, _SUMMARY_WIDTH)).clip(0, None)


def _read_clues(layers: Layers, data: Standardised, clues: Clues) -> tuple[Array, Array]:
    """A state for each block, and a summary of the row."""
    xp = layers.xp
    protected = data.is_protected.mean(axis=1)[:, None, None]
    summary = _dense(layers, "overall", xp.concatenate([clues.overall, protected], axis=-1))
    summary = summary + _dense(layers, "overall_again", summary)
    state = layers.embed("local", clues.local, _WIDTH)
    for group, dilations in enumerate(_DILATIONS):
        here = layers.within(f"group{group}")
        for number, step in enumerate(dilations):
            around = [xp.roll(state, step, 1), state, xp.roll(state, -step, 1)]
            joined = here.linear(f"join{number}", xp.concatenate(around, axis=-1), _WIDTH)
            change = here.rectify(joined, here.linear(f"join{number}_in", summary, _WIDTH))
            state = state + here.linear(f"mix{number}", change, _WIDTH) / 2
        pooled = xp.concatenate([here.average(change), summary], axis=-1)
        summary = summary + here.linear("back", _dense(here, "pool", pooled), _SUMMARY_WIDTH)
    return state, summary


def _between_blocks(layers: Layers, values: Array) -> Array:
    """Interpolate (rows, blocks) linearly to (rows, length)."""
    xp = layers.xp
    offsets = (np.arange(BLOCK) + 0.5) / BLOCK - 0.5
    shares = (1 - np.abs(offsets - np.arange(-1, 2)[:, None])).clip(0)
    around = xp.stack([xp.roll(values, 1, 1), values, xp.roll(values, -1, 1)], axis=-1)
    return (around @ xp.asarray(shares, dtype=values.dtype)).reshape(len(values), -1)


def survey_noise(layers: Layers, data: Standardised, clues: Clues) -> Survey:
    """The scale is a blend of measured sizes with a correction, so it follows any unit."""
    xp, layers = layers.xp, layers.within("survey")
    state, summary = _read_clues(layers, data, clues)

    trust = layers.softmax(layers.read("trust_out", summary, clues.log_levels.shape[1]))
    offset, variability = layers.read("scale_out", summary, 2).swapaxes(0, 1)
    typical = (trust[..., 0] * clues.log_levels).sum(axis=1, keepdims=True) + offset
    departure = layers.read("departure_out", state, 1)[:, 0] * (1 + xp.tanh(variability))
    log_scale = (typical + departure).clip(-14, 14)

    log_powers = 2 * layers.read("spectrum_out", summary, len(_BAND_SHARES))[..., 0]
    shares = xp.asarray(_BAND_SHARES, dtype=log_powers.dtype)
    powers = xp.exp(log_powers.clip(-30, 30))
    powers = powers / (powers * shares).sum(axis=1, keepdims=True)
    return Survey(
        scale=xp.exp(_between_blocks(layers, log_scale)),
        log_powers=xp.log(powers + float(np.exp(_LOWEST_LOG_POWER))),
        state=xp.tanh(state / 2),
        summary=xp.tanh(summary / 2),
    )
