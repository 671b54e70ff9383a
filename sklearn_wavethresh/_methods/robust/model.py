"""Alternate between taming the noise and shrinking wavelet coefficients.

Small trained networks make the decisions in each step, but they only ever choose
weights: between versions of a sample, for a coefficient, and between wavelets.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .frame import analyse, synthesise
from .layers import Layers
from .noise_shape import fit_noise
from .prepare import Standardised

WAVELETS = ("haar", "db2", "sym6")
# The wavelets and the network width of each round.
_ROUNDS = ((("db2",), 8), (("haar", "sym4"), 8), (WAVELETS, 16))
_GATE_WIDTH = 8
_SUMMARY_WIDTH = 24
# Scales from this one up share their weights, so that any length works.
_FIRST_SHARED_SCALE = 2
# In noise units. These bound the harm a rule can do to a very strong signal.
_LARGEST_SHRINKAGE = 16
_LARGEST_REPLACEMENT = 1000


class PseudoData(NamedTuple):
    """Data whose noise is close to normal with scale `sigma`."""

    values: Any
    sigma: Any
    state: Any
    summary: Any


class Fit(NamedTuple):
    """One round's estimate, and the hidden states that the next round starts from."""

    values: Any
    wavelet_weights: Any
    states: list[Any]
    summary: Any
    pseudo: PseudoData


def _log_energy(xp: Any, values: Any) -> Any:
    energy = values * values
    energy += 1
    return xp.log(energy)


def _tame(layers: Layers, data: Standardised, fit: Fit | None) -> PseudoData:
    """Blend each sample with replacements for it, judging by its neighbourhood."""
    xp, signals = layers.xp, data.signals
    rises = [xp.roll(signals, shift, 1) - signals for shift in (2, 1, -1, -2)]
    to_cubic = (4 * (rises[1] + rises[2]) - rises[0] - rises[3]) / 6
    moves = [data.median3 - signals, data.median5 - signals, to_cubic]
    log_length = xp.full_like(signals[:, :1], min(np.log2(signals.shape[1]), 12) / 3 - 3)
    context = [data.is_coloured[:, None], log_length]
    if fit is None:
        sigma, features = 1.0, rises + moves
    else:
        noise = fit_noise(layers, signals - fit.values)
        to_fit = -noise.standardised * noise.scale
        moves = [*moves[1:], to_fit, to_fit + noise.step]
        features = [*rises[1:3], *moves[:3], noise.step]
        features = [feature / noise.scale for feature in features]
        sigma = noise.step_sigma
        context += [noise.shape, fit.summary[:, 0]]

    stacked = xp.stack(features, axis=1)
    sizes = xp.log(1 + abs(stacked).clip(None, 1e4))
    signed = xp.copysign(sizes, stacked)
    stacked = xp.concatenate([signed, sizes, data.is_padding[:, None]], axis=1)
    state = layers.embed("features", stacked, _GATE_WIDTH)
    if fit is not None:
        carried = layers.linear("carry", fit.states[0], 2 * _GATE_WIDTH)
        state += carried.reshape(state.shape)
    state = layers.rectify(state, layers.weights("features_bias", 1, _GATE_WIDTH))
    known = xp.concatenate(context, axis=1)[:, None]
    summary = layers.summarise("summary", state, known, _SUMMARY_WIDTH)
    bias = layers.linear("summary_in", summary, _GATE_WIDTH)
    state = state + layers.rectify(layers.convolve("near", state), bias)
    summary = layers.summarise("review", state, summary, _SUMMARY_WIDTH)

    logits = layers.read("blend_out", state, len(moves) + 1)
    logits += layers.read("preference_out", summary, len(moves) + 1)
    limited = xp.stack(moves, axis=1).clip(-_LARGEST_REPLACEMENT, _LARGEST_REPLACEMENT)
    values = signals + (layers.softmax(logits)[:, 1:] * limited).sum(axis=1)
    sigma = sigma * xp.exp(layers.read("sigma_out", summary, 1)[:, 0])
    return PseudoData(values, sigma, state, summary)


def _at_scale(layers: Layers, scale: int) -> Layers:
    return layers.within(f"scale{min(scale, _FIRST_SHARED_SCALE)}")


def _look_around(
    layers: Layers, features: list[Any], pseudo: PseudoData, fit: Fit | None, width: int
) -> tuple[list[Any], Any]:
    """Pass evidence from fine scales to coarse and back: a state for each scale."""
    states: list[Any] = []
    summaries = [pseudo.summary]
    for scale, scale_features in enumerate(features):
        here = _at_scale(layers, scale)
        state = here.embed_pairs("features", scale_features, width)
        finer = states[-1] if states else pseudo.state
        state += here.linear("finer", finer.reshape(*state.shape[:2], -1), width)
        if fit is not None:
            state += here.linear("carry", fit.states[scale], width)
        state = here.rectify(state, here.linear("features_in", summaries[-1], width))
        summaries.append(here.summarise("up", state, summaries[-1], _SUMMARY_WIDTH))
        bias = here.linear("up_in", summaries[-1], width)
        states.append(state + here.rectify(here.convolve("near", state), bias))

    summary = summaries[-1]
    for scale in reversed(range(len(states))):
        here, state = _at_scale(layers, scale), states[scale]
        if scale + 1 < len(states):
            coarser = here.linear("coarser", states[scale + 1], 2 * width)
            state = state + coarser.reshape(state.shape)
        context = layers.xp.concatenate([summary, summaries[scale + 1]], axis=-1)
        summary = here.summarise("down", state, context, _SUMMARY_WIDTH)
        bias = here.linear("down_in", summary, width)
        states[scale] = state + here.rectify(here.convolve("far", state), bias)
    return states, summary


def _shrink(
    layers: Layers,
    data: Standardised,
    pseudo: PseudoData,
    fit: Fit | None,
    wavelets: tuple[str, ...],
    width: int,
) -> Fit:
    """Shrink each coefficient towards zero and towards the previous round's."""
    xp, n_rows = layers.xp, len(pseudo.values)
    sources = [pseudo.values] if fit is None else [pseudo.values, fit.values]
    both = xp.stack(sources, axis=1) / pseudo.sigma[..., None]
    scales = analyse(layers.backend, both.reshape(-1, both.shape[-1]), wavelets)
    level_sigmas = data.level_sigmas[:, None, :, None]
    sigmas = [level_sigmas[:, :, :3]]
    sigmas += [level_sigmas[:, :, s + 2 : s + 3] for s in range(1, len(scales))]
    is_coloured = bool(data.is_coloured.any())

    features, removable = [], []
    for details, sigma in zip(scales, sigmas, strict=True):
        details = details.reshape(n_rows, len(sources), *details.shape[1:])
        if fit is not None:
            observed, pilot = details[:, :1], details[:, 1:]
            details = xp.concatenate([observed, observed - pilot, pilot], axis=1)
        details = (details / sigma[:, None] if is_coloured else details).clip(-1e4, 1e4)
        energies = _log_energy(xp, details)
        features.append(energies.reshape(n_rows, -1, details.shape[-1]))
        removable.append(details[:, :2].clip(-_LARGEST_SHRINKAGE, _LARGEST_SHRINKAGE))

    states, summary = _look_around(layers, features, pseudo, fit, width)
    noise = []
    for scale, (state, parts) in enumerate(zip(states, removable, strict=True)):
        n_gains = math.prod(parts.shape[1:-1])
        here = _at_scale(layers, scale)
        logits = here.read_pairs("share_out", state, n_gains)
        logits += features[scale][:, :n_gains] * (here.weights("own_bias", n_gains, 1) - 0.4)
        shares = xp.tanh(logits).reshape(parts.shape) * 0.5
        shares += 0.5
        removed = shares[:, 0] * parts[:, 0]
        if fit is not None:
            removed = removed + shares[:, 1] * (parts[:, 1] - removed)
        noise.append(removed * sigmas[scale] if is_coloured else removed)
    weights = layers.softmax(layers.read_pairs("wavelet_out", states[0], len(wavelets)))
    blended = (weights * synthesise(layers.backend, noise, wavelets)).sum(axis=1)
    return Fit(pseudo.values - pseudo.sigma * blended, weights, states, summary, pseudo)


def run_rounds(layers: Layers, data: Standardised) -> list[Fit]:
    """Every round's fit. Each is right only up to an additive constant."""
    fits: list[Fit] = []
    for number, (wavelets, width) in enumerate(_ROUNDS):
        previous = fits[-1] if fits else None
        pseudo = _tame(layers.within(f"tame{number}"), data, previous)
        shrinker = layers.within(f"shrink{number}")
        fits.append(_shrink(shrinker, data, pseudo, previous, wavelets, width))
    return fits
