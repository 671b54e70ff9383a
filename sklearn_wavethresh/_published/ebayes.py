"""Empirical Bayes thresholding, which adapts to the sparsity of each level.

A coefficient is zero with probability 1 - w, and is otherwise drawn from a heavy-tailed prior.
It is observed with normal noise.

1. `fit_weight` estimates w by maximum marginal likelihood.
2. `threshold_for` finds the size below which the posterior median is zero.
3. `posterior` shrinks the coefficients.

Throughout, `z` is a coefficient's absolute value in standard deviations of the noise.

References
----------
I. M. Johnstone and B. W. Silverman (2005), "Empirical Bayes selection of wavelet thresholds",
The Annals of Statistics 33.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from .._numerics.arrays import Bools, Floats, bisect, by_group
from .visushrink import universal_factor

# The authors' default rate for the Laplace prior.
_LAPLACE_RATE = 0.5
# Past this z the density ratio exceeds 1e80, and more would only risk overflow.
CERTAIN = 20.0
# Newton's method needs under ten steps. This allows for its falling back on bisection.
_MAX_NEWTON_STEPS = 60
# So many values fit in the processor's cache.
_VALUES_PER_SLICE = 2**15


def _density(u: Floats) -> Floats:
    return np.exp(-0.5 * u**2) / np.sqrt(2 * np.pi)


def _mills(u: Floats) -> Floats:
    """The normal distribution function over the normal density."""
    ratio: Floats = special.erfcx(u * -np.sqrt(0.5))
    return ratio * np.sqrt(np.pi / 2)


class Prior(ABC):
    """The distribution of a coefficient that is not zero."""

    @abstractmethod
    def beta(self, z: Floats) -> Floats:
        """Marginal density of a nonzero coefficient over that of a zero one, less 1."""

    @abstractmethod
    def weight_for(self, threshold: Floats) -> Floats:
        """The w at which the posterior median leaves zero at `threshold`."""

    @abstractmethod
    def nonzero_mean(self, z: Floats) -> Floats:
        """Posterior mean of a coefficient known to be nonzero."""

    @abstractmethod
    def median(self, z: Floats, weight: Floats) -> Floats:
        """Posterior median, for z above the threshold."""

    def mean(self, z: Floats, weight: Floats) -> Floats:
        beta = self.beta(z)
        return weight * (1 + beta) / (1 + weight * beta) * self.nonzero_mean(z)


class Laplace(Prior):
    """The density (a / 2) exp(-a |u|), where a is the rate."""

    @staticmethod
    def _sides(z: Floats) -> tuple[Floats, Floats]:
        z = z.clip(0, CERTAIN)
        return _mills(z - _LAPLACE_RATE), _mills(-_LAPLACE_RATE - z)

    def beta(self, z: Floats) -> Floats:
        positive, negative = self._sides(z)
        return _LAPLACE_RATE / 2 * (positive + negative) - 1

    def weight_for(self, threshold: Floats) -> Floats:
        positive, negative = self._sides(threshold)
        return 1 / (1 + _LAPLACE_RATE / 2 * (positive - negative))

    def nonzero_mean(self, z: Floats) -> Floats:
        positive, negative = self._sides(z)
        return z - _LAPLACE_RATE * (positive - negative) / (positive + negative)

    def median(self, z: Floats, weight: Floats) -> Floats:
        capped = z.clip(0, CERTAIN)
        positive, negative = self._sides(capped)
        odds = (1 / weight - 1) / _LAPLACE_RATE + (positive + negative) / 2
        quantile: Floats = special.ndtri(_density(capped - _LAPLACE_RATE) * odds)
        return (z - _LAPLACE_RATE - quantile).clip(0)


class QuasiCauchy(Prior):
    """A scale mixture of normal densities, whose tails fall as those of a Cauchy density do."""

    def beta(self, z: Floats) -> Floats:
        ratio: Floats = special.exprel(z.clip(0, CERTAIN) ** 2 / 2)
        return ratio / 2 - 1

    def weight_for(self, threshold: Floats) -> Floats:
        half_square = threshold.clip(1e-30) ** 2 / 2
        tail: Floats = special.gammainc(1.5, half_square)
        return 1 / (1 + tail * np.exp(half_square) / (2 * half_square))

    def nonzero_mean(self, z: Floats) -> Floats:
        # The closed form cancels near zero, where the mean is z / 2.
        safe = z.clip(1e-3, 1e100)
        return np.where(z < 1e-3, z / 2, -z / np.expm1(-(safe**2) / 2) - 2 / safe)

    def median(self, z: Floats, weight: Floats) -> Floats:
        capped = z.clip(0, CERTAIN)
        target = (1 + np.exp(-(capped**2) / 2) * (capped**2 * (1 / weight - 1) - 1)) / 2

        def is_below_median(u: Floats) -> Bools:
            correction = _density(capped - u) * ((capped * u - 1) * _mills(-u) - capped)
            return np.greater(special.ndtr(capped - u) + correction, target)

        root = bisect(is_below_median, np.zeros_like(z), capped)
        return np.where(z < CERTAIN, root, z - 2 / z.clip(CERTAIN))


PRIORS = {"laplace": Laplace(), "cauchy": QuasiCauchy()}


def _in_sigmas(details: Floats, sigma: Floats) -> Floats:
    """Absolute details over their group's sigma; any scale serves when that is 0."""
    return np.abs(details) / np.where(sigma > 0, sigma, 1.0)[:, None]


def _slices(values: Floats) -> list[Floats]:
    """Column slices of a pooled level that are small enough to stay in cache."""
    starts = range(0, values.shape[1], _VALUES_PER_SLICE)
    return [values[:, start : start + _VALUES_PER_SLICE] for start in starts]


def _likelihood_slopes(betas: list[Floats], weight: Floats) -> tuple[Floats, Floats]:
    """First derivative of the marginal log-likelihood in w, and minus the second."""
    slope, curvature = np.zeros((2, len(weight)))
    for beta in betas:
        terms = beta / (1 + weight[:, None] * beta)
        slope += terms.sum(axis=1)
        curvature += np.einsum("ij,ij->i", terms, terms)
    return slope, curvature


def fit_weight(prior: Prior, details: Floats, sigma: Floats) -> Floats:
    """Maximum-likelihood w of each group, from details of shape (groups, rows, count).

    w is no less than the weight whose threshold is the universal one.
    """
    betas = [prior.beta(_in_sigmas(part, sigma)) for part in _slices(by_group(details))]
    low = prior.weight_for(np.full(len(details), universal_factor(details.shape[-1])))
    high = np.ones(len(details))
    is_dense = _likelihood_slopes(betas, high)[0] >= 0
    weight, is_done = np.where(is_dense, high, low), is_dense
    for _ in range(_MAX_NEWTON_STEPS):
        slope, curvature = _likelihood_slopes(betas, weight)
        low, high = np.where(slope > 0, weight, low), np.where(slope > 0, high, weight)
        proposal = weight + slope / curvature.clip(1e-300)
        proposal = np.where((proposal >= low) & (proposal <= high), proposal, (low + high) / 2)
        has_converged = np.abs(proposal - weight) <= 1e-8 * weight
        weight, is_done = np.where(is_done, weight, proposal), is_done | has_converged
        if is_done.all():
            break
    return weight


def threshold_for(prior: Prior, weight: Floats) -> Floats:
    """The z at which the posterior median leaves zero."""
    zeros = np.zeros_like(weight)
    roots = bisect(lambda threshold: prior.weight_for(threshold) > weight, zeros, zeros + 8)
    return np.where(weight < 1, roots, 0.0)


def sigma_for(prior: Prior, details: Floats, threshold: Floats) -> Floats:
    """Return the sigma at which the fitted threshold, in the data's units, is `threshold`.

    This is not part of the published method. It lets cross-validation set the threshold.
    """
    parts = _slices(by_group(details))

    def fits_a_higher_one(in_sigmas: Floats) -> Bools:
        betas = [prior.beta(_in_sigmas(part, threshold / in_sigmas)) for part in parts]
        return _likelihood_slopes(betas, prior.weight_for(in_sigmas))[0] < 0

    universal = np.full(len(details), universal_factor(details.shape[-1]))
    return threshold / bisect(fits_a_higher_one, universal / 1000, universal)


def posterior(
    prior: Prior, rule: str, details: Floats, sigma: Floats, weight: Floats, threshold: Floats
) -> Floats:
    """Replace each detail by its posterior "median" or "mean", as `rule` says.

    `sigma`, `weight` and `threshold` have one value, or one for each row of `details`.
    """
    z = _in_sigmas(details, sigma)
    if rule == "mean":
        shrunk = prior.mean(z, weight[:, None])
    else:
        shrunk, kept = np.zeros_like(z), np.abs(details) > threshold[:, None]
        shrunk[kept] = prior.median(z[kept], np.broadcast_to(weight[:, None], z.shape)[kept])
    shrunk = np.copysign(shrunk * sigma[:, None], details)
    return shrunk if sigma.all() else np.where(sigma[:, None] > 0, shrunk, details)
