"""Turn noise of any distribution into nearly normal noise, and tell spikes from peaks.

Each sample has some candidate replacements: running medians, a cubic through its neighbours,
the last round's fit, and that fit plus a Fisher scoring step. A network looks at the sample's
neighbourhood and chooses a blend. Wavelet shrinkage then works on the blended values.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._numerics.arrays import rolled
from .layers import Layers
from .states import (
    SUMMARY_WIDTH,
    Array,
    Fit,
    NoiseEstimate,
    PseudoData,
    SideInformation,
    Standardised,
)

# The shipped weights have this many channels for each sample.
_WIDTH = 8
# A sample moves by at most this many sigmas, which bounds the harm to a very strong signal.
_LARGEST_REPLACEMENT = 1000
# The noise's score function is a sum of tanh steps. Training adjusts these places,
_KNOTS = np.array([[0, 0, 0, -0.8, 0.8, -1.5, 1.5, -3, 3]], np.float32).T
# these widths,
_WIDTHS = np.array([[0.5, 1.5, 5, 0.5, 0.5, 0.5, 0.5, 1.2, 1.2]], np.float32).T
# and these prior heights, towards which the fit to a short row is drawn.
_PRIOR = np.array([[0, 0.8, 1.5, 0, 0, 0, 0, 0, 0]], np.float32).T


def _side_features(
    layers: Layers, estimated_noise: NoiseEstimate, side: SideInformation
) -> Array:
    xp = layers.xp
    moves = layers.bounded(side.to_splines[:, :3] / estimated_noise.scale[:, None], 1e4)
    sizes = xp.log(1 + abs(moves))
    known = [xp.log(side.root_gain), side.log_steps, rolled(side.log_steps, 1, 1, xp)]
    return xp.concatenate([xp.copysign(sizes, moves), sizes, xp.stack(known, axis=1)], axis=1)


def _read_neighbourhoods(
    layers: Layers,
    features: Array,
    context: Array,
    data: Standardised,
    estimated_noise: NoiseEstimate,
    fit: Fit | None,
    side: SideInformation | None,
) -> tuple[Array, Array]:
    """A state for each sample and a summary of each row.

    `features` is (rows, features, length) and `context` is (rows, 1, facts).
    """
    xp = layers.xp
    sizes = xp.log(1 + abs(layers.bounded(features, 1e4)))
    inputs = [xp.copysign(sizes, features), sizes, data.is_padding[:, None]]
    state = layers.embed("features", xp.concatenate(inputs, axis=1), _WIDTH)
    if side is not None:
        state += layers.embed(
            "hints_out", _side_features(layers, estimated_noise, side), _WIDTH
        )
    if fit is not None:
        state += layers.linear("carry", fit.states[0], 2 * _WIDTH).reshape(state.shape)
    state = layers.rectify(state, layers.weights("features_bias", 1, _WIDTH))
    summary = layers.summarise("summary", state, context, SUMMARY_WIDTH)
    summary = summary + layers.linear("survey_out", estimated_noise.summary, SUMMARY_WIDTH)
    bias = layers.linear("summary_in", summary, _WIDTH)
    state = state + layers.rectify(layers.convolve("near", state), bias)
    return state, layers.summarise("review", state, summary, SUMMARY_WIDTH)


def gaussianize(
    layers: Layers,
    data: Standardised,
    estimated_noise: NoiseEstimate,
    fit: Fit | None,
    side: SideInformation | None = None,
) -> PseudoData:
    """Blend each sample with replacements for it, judging by its neighbourhood."""

    def in_noise_units(amounts: Array) -> Array:
        return amounts / estimated_noise.scale

    # Each rise, move and feature is (rows, length). A move leads to one replacement.
    xp, signals = layers.xp, data.signals
    rises = [
        in_noise_units(rolled(signals, shift, 1, xp) - signals) for shift in (2, 1, -1, -2)
    ]
    to_cubic = (4 * (rises[1] + rises[2]) - rises[0] - rises[3]) / 6
    moves = [in_noise_units(m - signals) for m in (data.median3, data.median5)] + [to_cubic]
    log_length = xp.full_like(signals[:, :1], min(np.log2(signals.shape[1]), 12) / 3 - 3)
    # The weights have a place for one more fact, which was always 0 in training.
    context = [xp.zeros_like(log_length), log_length]
    if fit is None:
        sigma, features = 1.0, rises + moves
    else:
        residuals = in_noise_units(signals - fit.values)
        noise = _fit_score(layers, residuals if side is None else residuals * side.root_gain)
        to_fit = -noise.standardised * noise.scale
        if side is not None:
            # The scoring step of a weighted fit: a precise sample pulls harder.
            to_fit = to_fit / side.root_gain
            noise = noise._replace(step=noise.step * side.root_gain)
        moves = [*moves[1:], to_fit, to_fit + noise.step]
        features = [feature / noise.scale for feature in (*rises[1:3], *moves[:3], noise.step)]
        sigma = noise.step_sigma
        context += [noise.shape, fit.summary[:, 0]]

    known = xp.concatenate(context, axis=1)[:, None]
    state, summary = _read_neighbourhoods(
        layers, xp.stack(features, axis=1), known, data, estimated_noise, fit, side
    )
    logits = layers.read("blend_out", state, len(moves) + 1)
    logits += layers.read("preference_out", summary, len(moves) + 1)
    limited = layers.bounded(xp.stack(moves, axis=1), _LARGEST_REPLACEMENT)
    move = (layers.softmax(logits)[:, 1:] * limited).sum(axis=1) * (1 - data.is_protected)
    values = signals + move * estimated_noise.scale
    sigma = sigma * xp.exp(layers.read("sigma_out", summary, 1)[:, 0])
    return PseudoData(values, sigma, state, summary)


class _ScoreFit(NamedTuple):
    """Residuals and what was learned from them."""

    standardised: Any
    scale: Any
    step: Any
    step_sigma: Any
    shape: Any


def _standardise(xp: Any, residuals: Any) -> tuple[Any, Any]:
    """Centre and scale residuals by smooth estimates that survive Cauchy tails."""
    scale = 1.0
    for _ in range(2):
        weights = 1 / (1 + (residuals / (2 * scale)) ** 2)
        total = (weights * residuals).sum(axis=1, keepdims=True)
        residuals = residuals - total / weights.sum(axis=1, keepdims=True)
        logs = xp.log(abs(residuals) + 0.1 * scale)
        scale = 1.4 * xp.exp(logs.mean(axis=1, keepdims=True))
    return residuals / scale, scale


def _fit_score(layers: Layers, residuals: Any) -> _ScoreFit:
    """Fit the score psi = -(log density)' by score matching with a ridge prior.

    Least squares for psi needs no density, because E[psi g] = E[g'] for any g. The
    `step` psi / E[psi'] is the scoring step: added to the current fit, it gives data
    whose noise is bounded and has the least variance any transformation can reach.
    """
    xp, n_knots, length = layers.xp, len(_KNOTS), residuals.shape[1]
    standardised, scale = _standardise(xp, residuals)
    knots = xp.asarray(_KNOTS) + layers.weights("knot_bias", n_knots, 1)
    widths = xp.asarray(_WIDTHS) * xp.exp(layers.weights("width_bias", n_knots, 1))
    prior = xp.asarray(_PRIOR) + layers.weights("prior_bias", n_knots, 1)
    ridge = xp.exp(3 * layers.weights("ridge_bias", n_knots, 1)) * (3 / length)
    ridge = ridge + 1e-3 * xp.exp(3 * layers.weights("floor_bias", n_knots, 1)) + 1e-5

    basis = xp.tanh((standardised[:, None] - knots) / widths)
    means = basis.mean(axis=2, keepdims=True)
    basis = basis - means
    covariance = basis @ basis.swapaxes(1, 2) / length
    variances = covariance.diagonal(0, 1, 2)[..., None]
    slopes = (1 - means**2 - variances) / widths
    penalised = covariance + ridge * xp.eye(n_knots, dtype=residuals.dtype)
    coefficients = xp.linalg.solve(penalised, slopes + ridge * prior)

    information = (coefficients * slopes).sum(axis=1).clip(0.1, None)
    step = (coefficients.swapaxes(1, 2) @ basis)[:, 0] * (scale / information)
    step_sigma = xp.sqrt((step * step).mean(axis=1, keepdims=True) + 1e-4)
    shape = [3 * means[..., 0], slopes[..., 0], xp.log(scale), xp.log(step_sigma)]
    return _ScoreFit(standardised, scale, step, step_sigma, xp.concatenate(shape, axis=1))
