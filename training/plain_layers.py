"""The model's layers without the NumPy shortcuts, so that gradients can follow them."""

from sklearn_wavethresh._robust.model.layers import Layers


class PlainLayers(Layers):
    def read(self, name, state, n_outputs):
        matrix = self.weights(name, n_outputs, state.shape[-1])
        return matrix @ state.swapaxes(1, 2) + self.weights(name + "_bias", n_outputs, 1)

    def convolve(self, name, state):
        width = state.shape[-1]
        taps = self.weights(name, 3 * width, width).reshape(3, width, width)
        wrapped = self.xp.concatenate([state[:, -1:], state, state[:, :1]], axis=1)
        return wrapped[:, :-2] @ taps[0] + state @ taps[1] + wrapped[:, 2:] @ taps[2]

    def rectify(self, state, bias):
        return 2 * (state + bias).clip(0, None)

    def log_energy(self, parts):
        return self.xp.log(self.bounded(self.xp.concatenate(parts, axis=1), 1e4) ** 2 + 1)

    def gated_blend(self, logits, parts):
        blend = 0
        for share, part in zip(
            self.xp.tanh(logits).swapaxes(0, 1) / 2 + 0.5, parts, strict=True
        ):
            blend = blend + share * (part - blend)
        return blend

    def running_product(self, shares):
        return shares.cumprod(1)
