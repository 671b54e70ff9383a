"""Building blocks of the small neural networks.

Hidden states have shape (rows, positions, channels). Every matrix product works on one row at a
time, so a row's result does not depend on the rest of its batch.

Some take NumPy shortcuts that automatic differentiation cannot follow. Training overrides
those, in `training/plain_layers.py`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._numerics.arrays import ceil_div, rolled
from .frame import Backend
from .states import Array

# What changes slowly, such as the noise's scale, is computed once for a block of so many
# samples.
BLOCK = 8
# The shipped weights have this many channels for each block,
_BLOCK_WIDTH = 32
# and this many for the summary of a row.
_ROW_WIDTH = 96
# These dilations let a block see a few hundred samples each way. A summary follows each pair.
_DILATIONS = ((1, 2), (4, 8), (20, 1))


@dataclass(frozen=True)
class Layers:
    """Named layers over `lookup(name, shape)`, which supplies their weights."""

    backend: Backend
    lookup: Callable[[str, tuple[int, ...]], Array]
    prefix: str = ""

    @property
    def xp(self) -> Any:
        return self.backend.xp

    def within(self, name: str) -> "Layers":
        return type(self)(self.backend, self.lookup, f"{self.prefix}{name}.")

    def weights(self, name: str, *shape: int) -> Array:
        return self.lookup(self.prefix + name, shape)

    def linear(self, name: str, state: Array, width: int) -> Array:
        return state @ self.weights(name, state.shape[-1], width)

    def embed(self, name: str, features: Array, width: int) -> Array:
        """Hidden state from features of shape (rows, features, positions)."""
        return self.linear(name, features.swapaxes(1, 2), width)

    def read(self, name: str, state: Array, n_outputs: int) -> Array:
        """Outputs of shape (rows, outputs, positions) from a hidden state."""
        outputs = self.weights(name, n_outputs, state.shape[-1]) @ state.swapaxes(1, 2)
        outputs += self.weights(name + "_bias", n_outputs, 1)
        return outputs

    def embed_pairs(self, name: str, features: Array, width: int) -> Array:
        """Like `embed`, for a state with one position for every two of the features'."""
        return self.embed(name, features[..., 0::2] + features[..., 1::2], width)

    def read_pairs(self, name: str, state: Array, n_outputs: int) -> Array:
        """Like `read`, with two positions for each of the state's."""
        both = self.read(name, state, 2 * n_outputs)
        pairs = self.xp.stack([both[:, :n_outputs], both[:, n_outputs:]], axis=-1)
        return pairs.reshape(len(state), n_outputs, -1)

    def convolve(self, name: str, state: Array) -> Array:
        """Periodic convolution over three positions."""
        # Every third window of three positions is a row of one contiguous matrix.
        n_rows, n_positions, width = state.shape
        n_windows = ceil_div(n_positions, 3)
        wrapped = np.concatenate([state[:, -1:], state, state[:, :3]], axis=1)
        row, position, channel = wrapped.strides
        windows = np.ndarray(
            (n_rows, 3, n_windows, 3 * width),
            state.dtype,
            wrapped,
            strides=(row, position, 3 * position, channel),
        )
        result = np.empty((n_rows, n_windows, 3, width), state.dtype)
        np.matmul(windows, self.weights(name, 3 * width, width), out=result.swapaxes(1, 2))
        return result.reshape(n_rows, -1, width)[:, :n_positions]

    def rectify(self, state: Array, bias: Array) -> Array:
        """Twice the positive part of `state + bias`. It may overwrite `state`."""
        # NumPy is several times slower on a short last axis, and against a scalar zero.
        n_rows, n_positions, width = state.shape
        n_joined = math.gcd(n_positions, 64)
        wide = state.reshape(n_rows, -1, n_joined * width)
        wide += bias.repeat(n_joined, axis=-2).reshape(-1, 1, n_joined * width)
        np.maximum(wide, np.zeros(wide.shape[1:], wide.dtype), out=wide)
        wide *= 2
        return wide.reshape(state.shape)

    def bounded(self, values: Array, limit: float) -> Array:
        return values.clip(-limit, limit)

    def log_energy(self, parts: list[Array]) -> Array:
        """log(1 + x²) of the parts, joined along their second axis."""
        energy = np.concatenate(parts, axis=1)
        energy.clip(-1e4, 1e4, out=energy)
        np.square(energy, out=energy)
        energy += 1
        return np.log(energy, out=energy)

    def gated_blend(self, logits: Array, parts: list[Array]) -> Array:
        """From zero, move a share of the way to each part in turn. It may overwrite both."""
        shares = np.tanh(logits, out=logits)
        shares *= 0.5
        shares += 0.5
        blend = parts[0]
        blend *= shares[:, 0]
        for number, part in enumerate(parts[1:], start=1):
            part -= blend
            part *= shares[:, number]
            blend += part
        return blend

    def average(self, state: Array) -> Array:
        """Mean over positions, as a product because that is several times faster."""
        n_positions = state.shape[1]
        return self.xp.full((1, n_positions), 1 / n_positions, dtype=state.dtype) @ state

    def summarise(self, name: str, state: Array, context: Array, width: int) -> Array:
        """Describe the whole row, given its `context` so far: (rows, 1, width)."""
        pooled = self.xp.concatenate([self.average(state), context], axis=-1)
        bias = self.weights(name + "_bias", 1, width)
        return self.xp.tanh(self.linear(name, pooled, width) + bias)

    def running_product(self, shares: Array) -> Array:
        """Along the second axis. It may overwrite `shares`."""
        for number in range(1, shares.shape[1]):
            shares[:, number] *= shares[:, number - 1]
        return shares

    def constant(self, values: Array) -> Array:
        """Return the same values. Training stops the gradient here."""
        return values

    def softmax(self, logits: Array) -> Array:
        weights = self.xp.exp(self.bounded(logits, 30))
        return weights / weights.sum(axis=1, keepdims=True)


def _dense(layers: Layers, name: str, summary: Array) -> Array:
    hidden = layers.linear(name, summary, _ROW_WIDTH)
    return (hidden + layers.weights(name + "_bias", 1, _ROW_WIDTH)).clip(0, None)


def read_blocks(layers: Layers, local: Array, overall: Array) -> tuple[Array, Array]:
    """Run a dilated convolutional network. Return a state for each block, and one for the row.

    `local` has shape (rows, features, blocks), and `overall` has shape (rows, 1, features).
    """
    xp = layers.xp
    summary = _dense(layers, "overall", overall)
    summary = summary + _dense(layers, "overall_again", summary)
    state = layers.embed("local", local, _BLOCK_WIDTH)
    for group, dilations in enumerate(_DILATIONS):
        here = layers.within(f"group{group}")
        for number, step in enumerate(dilations):
            around = [rolled(state, step, 1, xp), state, rolled(state, -step, 1, xp)]
            joined = here.linear(f"join{number}", xp.concatenate(around, axis=-1), _BLOCK_WIDTH)
            change = here.rectify(
                joined, here.linear(f"join{number}_in", summary, _BLOCK_WIDTH)
            )
            state = state + here.linear(f"mix{number}", change, _BLOCK_WIDTH) / 2
        pooled = xp.concatenate([here.average(change), summary], axis=-1)
        summary = summary + here.linear("back", _dense(here, "pool", pooled), _ROW_WIDTH)
    return state, summary


def between_blocks(layers: Layers, values: Array) -> Array:
    """Interpolate linearly from blocks to samples, along the last axis."""
    xp = layers.xp
    offsets = (np.arange(BLOCK) + 0.5) / BLOCK - 0.5
    shares = (1 - np.abs(offsets - np.arange(-1, 2)[:, None])).clip(0)
    around = xp.stack([rolled(values, 1, -1, xp), values, rolled(values, -1, -1, xp)], axis=-1)
    return (around @ xp.asarray(shares, dtype=values.dtype)).reshape(*values.shape[:-1], -1)
