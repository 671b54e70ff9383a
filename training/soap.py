"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of each matrix's gradients."""

import numpy as np

_MOMENTUM, _MEMORY, _STEPS_PER_BASIS = 0.95, 0.99, 40


class Soap:
    """Optimiser state of one weight matrix."""

    def __init__(self, shape):
        self.mean, self.square = np.zeros((2, *shape), np.float32)
        self.covariances = [1e-12 * np.eye(size, dtype=np.float32) for size in shape]
        self.bases = [np.eye(size, dtype=np.float32) for size in shape]
        self.steps = 0

    def direction(self, gradient):
        """Take in a gradient and return the direction to move against."""
        self.steps += 1
        products = (gradient @ gradient.T, gradient.T @ gradient)
        for covariance, product in zip(self.covariances, products, strict=True):
            covariance += (1 - _MEMORY) * (product - covariance)
        if self.steps % _STEPS_PER_BASIS == 1:
            self._refresh_bases()
        left, right = self.bases
        self.mean += (1 - _MOMENTUM) * (gradient - self.mean)
        self.square += (1 - _MEMORY) * ((left.T @ gradient @ right) ** 2 - self.square)
        scale = np.sqrt(self.square / (1 - _MEMORY**self.steps)) + 1e-9
        return left @ (left.T @ self.mean @ right / scale) @ right.T

    def _refresh_bases(self):
        bases = [
            np.linalg.eigh(covariance.astype(float))[1].astype(np.float32)
            for covariance in self.covariances
        ]
        left, right = ((new.T @ old) ** 2 for new, old in zip(bases, self.bases, strict=True))
        self.square = left @ self.square @ right.T
        self.bases = bases
