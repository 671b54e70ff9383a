"""Building blocks of the trained rules, written once for NumPy and for PyTorch.

Hidden states have shape (rows, positions, channels). Every matrix product works on
one row at a time, so a row's result does not depend on the rest of its batch.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from .frame import Backend


@dataclass(frozen=True)
class Layers:
    """Named layers over `lookup(name, shape)`, which supplies their weights."""

    backend: Backend
    lookup: Callable[[str, tuple[int, ...]], Any]
    prefix: str = ""

    @property
    def xp(self) -> Any:
        return self.backend.xp

    def within(self, name: str) -> "Layers":
        return replace(self, prefix=f"{self.prefix}{name}.")

    def weights(self, name: str, *shape: int) -> Any:
        return self.lookup(self.prefix + name, shape)

    def linear(self, name: str, state: Any, width: int) -> Any:
        return state @ self.weights(name, state.shape[-1], width)

    def embed(self, name: str, features: Any, width: int) -> Any:
        """Hidden state from features of shape (rows, features, positions)."""
        return self.linear(name, features.swapaxes(1, 2), width)

    def read(self, name: str, state: Any, n_outputs: int) -> Any:
        """Outputs of shape (rows, outputs, positions) from a hidden state."""
        matrix = self.weights(name, n_outputs, state.shape[-1])
        return matrix @ state.swapaxes(1, 2) + self.weights(name + "_bias", n_outputs, 1)

    def embed_pairs(self, name: str, features: Any, width: int) -> Any:
        """Like `embed`, for a state with one position for every two of the features'."""
        return self.embed(name, features[..., 0::2] + features[..., 1::2], width)

    def read_pairs(self, name: str, state: Any, n_outputs: int) -> Any:
        """Like `read`, with two positions for each of the state's."""
        both = self.read(name, state, 2 * n_outputs)
        pairs = self.xp.stack([both[:, :n_outputs], both[:, n_outputs:]], axis=-1)
        return pairs.reshape(len(state), n_outputs, -1)

    def convolve(self, name: str, state: Any) -> Any:
        """Periodic convolution over three positions."""
        width = state.shape[-1]
        taps = self.weights(name, 3 * width, width).reshape(3, width, width)
        wrapped = self.xp.concatenate([state[:, -1:], state, state[:, :1]], axis=1)
        result = wrapped[:, :-2] @ taps[0]
        result += state @ taps[1]
        result += wrapped[:, 2:] @ taps[2]
        return result

    def rectify(self, state: Any, bias: Any) -> Any:
        """Twice the positive part of `state + bias`, overwriting `state`."""
        state += bias
        state += abs(state)
        return state

    def average(self, state: Any) -> Any:
        """Mean over positions, as a product because that is several times faster."""
        n_positions = state.shape[1]
        return self.xp.full((1, n_positions), 1 / n_positions, dtype=state.dtype) @ state

    def summarise(self, name: str, state: Any, context: Any, width: int) -> Any:
        """Describe the whole row, given its `context` so far: (rows, 1, width)."""
        pooled = self.xp.concatenate([self.average(state), context], axis=-1)
        bias = self.weights(name + "_bias", 1, width)
        return self.xp.tanh(self.linear(name, pooled, width) + bias)

    def softmax(self, logits: Any) -> Any:
        weights = self.xp.exp(logits.clip(-30, 30))
        return weights / weights.sum(axis=1, keepdims=True)
