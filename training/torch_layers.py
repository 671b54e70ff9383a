"""The model's layers, in forms whose gradients PyTorch computes quickly."""

import torch

from .plain_layers import PlainLayers


class TorchLayers(PlainLayers):
    def adopt(self, arrays):
        """A named tuple of NumPy arrays as tensors. None stays None."""
        return arrays and type(arrays)(*map(torch.asarray, arrays))

    def constant(self, values):
        return values.detach()

    def running_product(self, shares):
        return torch.log(shares + 1e-12).cumsum(1).exp()

    def bounded(self, values, limit):
        return torch.nn.functional.hardtanh(values, -limit, limit)

    def rectify(self, state, bias):
        return 2 * torch.relu_(state + bias)

    def convolve(self, name, state):
        around = [state.roll(1, 1), state, state.roll(-1, 1)]
        return self.linear(name, torch.cat(around, dim=-1), state.shape[-1])

    def embed_pairs(self, name, features, width):
        even, odd = features.unflatten(-1, (-1, 2)).unbind(-1)
        return self.embed(name, even + odd, width)

    def read_pairs(self, name, state, n_outputs):
        both = self.read(name, state, 2 * n_outputs)
        return torch.stack(both.chunk(2, dim=1), dim=-1).flatten(2)
