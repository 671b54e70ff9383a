"""Shrink each wavelet coefficient, judging by its neighbours in time and scale.

A network passes up through the scales and down again, as a U-Net does, and chooses the share of
each coefficient to remove. Lists here have an entry for each scale of `frame`, finest first.
"""

import math

from ..._numerics.arrays import rolled
from .frame import analyse, band_gains, synthesise
from .layers import Layers
from .states import SUMMARY_WIDTH, Array, Fit, NoiseEstimate, PseudoData

# Scales from this one up share their weights, so that any length works. Its state has one
# position for each block of samples.
_FIRST_SHARED_SCALE = 2
# A coefficient loses at most this many sigmas, which bounds the harm to a very strong signal.
_LARGEST_SHRINKAGE = 16


def _at_scale(layers: Layers, scale: int) -> Layers:
    return layers.within(f"scale{min(scale, _FIRST_SHARED_SCALE)}")


def _by_scale(by_level: Array) -> list[Array]:
    """Split (rows, wavelets, levels) into (rows, wavelets, the scale's levels, 1)."""
    coarser = range(3, by_level.shape[2])
    return [by_level[:, :, :3, None], *(by_level[:, :, k : k + 1, None] for k in coarser)]


def _coefficient_sigmas(
    layers: Layers, estimated_noise: NoiseEstimate, wavelets: tuple[str, ...]
) -> list[Array]:
    """The noise in each coefficient: (rows, wavelets, levels, positions)."""
    xp, (n_rows, length) = layers.xp, estimated_noise.scale.shape
    gains = xp.asarray(band_gains(wavelets, length), dtype=estimated_noise.scale.dtype)
    variances = (xp.exp(estimated_noise.log_powers)[:, None] @ gains).reshape(
        n_rows, len(wavelets), -1
    )
    sigmas, energy = [], estimated_noise.scale**2
    for scale, colour in enumerate(_by_scale(xp.sqrt(variances))):
        if scale:
            # A wider wavelet gathers the noise of a wider stretch.
            around = rolled(energy, 2, 1, xp) + energy + rolled(energy, -2, 1, xp)
            energy = (around[:, 0::2] + around[:, 1::2]) / 6
        sigmas.append(colour * xp.sqrt(energy)[:, None, None])
    return sigmas


def _pass_upwards(
    layers: Layers,
    features: list[Array],
    estimated_noise: NoiseEstimate,
    pseudo: PseudoData,
    fit: Fit | None,
    width: int,
) -> tuple[list[Array], list[Array]]:
    """States and summaries, each of which has seen its own scale and all finer ones."""
    states: list[Array] = []
    summaries = [pseudo.summary]
    for scale, scale_features in enumerate(features):
        here = _at_scale(layers, scale)
        state = here.embed_pairs("features", scale_features, width)
        finer = states[-1] if states else pseudo.state
        state += here.linear("finer", finer.reshape(*state.shape[:2], -1), width)
        if fit is not None:
            state += here.linear("carry", fit.states[scale], width)
        bias = here.linear("features_in", summaries[-1], width)
        bias = bias + here.linear("survey_out", estimated_noise.summary, width)
        if scale == _FIRST_SHARED_SCALE:
            state += here.linear("survey_state_out", estimated_noise.state, width)
        state = here.rectify(state, bias)
        summaries.append(here.summarise("up", state, summaries[-1], SUMMARY_WIDTH))
        bias = here.linear("up_in", summaries[-1], width)
        states.append(state + here.rectify(here.convolve("near", state), bias))
    return states, summaries


def _pass_downwards(
    layers: Layers, states: list[Array], summaries: list[Array], width: int
) -> tuple[list[Array], Array]:
    """States that have seen every scale, and the last summary."""
    states, summary = list(states), summaries[-1]
    for scale in reversed(range(len(states))):
        here, state = _at_scale(layers, scale), states[scale]
        if scale + 1 < len(states):
            coarser = here.linear("coarser", states[scale + 1], 2 * width)
            state = state + coarser.reshape(state.shape)
        context = layers.xp.concatenate([summary, summaries[scale + 1]], axis=-1)
        summary = here.summarise("down", state, context, SUMMARY_WIDTH)
        bias = here.linear("down_in", summary, width)
        states[scale] = state + here.rectify(here.convolve("far", state), bias)
    return states, summary


def _noise_in_details(
    layers: Layers, state: Array, features: Array, parts: list[Array]
) -> Array:
    """What to remove from one scale: (rows, wavelets, levels, positions).

    `parts` have that shape too: the details and, after the first round, how far they are
    from the last round's.
    """
    n_rows, *shape = parts[0].shape
    n_gains = len(parts) * math.prod(shape[:-1])
    logits = layers.read_pairs("share_out", state, n_gains)
    logits += features[:, :n_gains] * (layers.weights("own_bias", n_gains, 1) - 0.4)
    return layers.gated_blend(logits.reshape(n_rows, len(parts), *shape), parts)


def _describe_details(
    layers: Layers,
    pseudo: PseudoData,
    fit: Fit | None,
    wavelets: tuple[str, ...],
    sigmas: list[Array],
) -> tuple[list[Array], list[list[Array]]]:
    """Each scale's features, and the parts of its details that may be removed."""
    xp, (n_rows, length) = layers.xp, pseudo.values.shape
    sources = [pseudo.values] if fit is None else [pseudo.values, fit.values]
    both = xp.stack(sources, axis=1) / pseudo.sigma[..., None]
    scales = analyse(layers.backend, both.reshape(-1, length), wavelets)
    features, removable = [], []
    for scale in range(len(scales)):
        details = scales.pop(0)  # So that each scale is freed once it is used.
        details = details.reshape(n_rows, len(sources), *details.shape[1:])
        details = details / sigmas[scale][:, None]
        observed, *pilot = details.swapaxes(0, 1)
        parts = [observed, observed - pilot[0]] if pilot else [observed]
        features.append(layers.log_energy(parts + pilot).reshape(n_rows, -1, details.shape[-1]))
        removable.append([layers.bounded(part, _LARGEST_SHRINKAGE) for part in parts])
    return features, removable


def shrink(
    layers: Layers,
    estimated_noise: NoiseEstimate,
    pseudo: PseudoData,
    fit: Fit | None,
    wavelets: tuple[str, ...],
    width: int,
) -> Fit:
    """Shrink each coefficient towards zero and towards the previous round's."""
    sigmas = _coefficient_sigmas(layers, estimated_noise, wavelets)
    features, removable = _describe_details(layers, pseudo, fit, wavelets, sigmas)
    states, summaries = _pass_upwards(layers, features, estimated_noise, pseudo, fit, width)
    states, summary = _pass_downwards(layers, states, summaries, width)
    noise = [
        _noise_in_details(_at_scale(layers, scale), *arrays)
        for scale, arrays in enumerate(zip(states, features, removable, strict=True))
    ]
    del features, removable
    noise = [removed * sigma for removed, sigma in zip(noise, sigmas, strict=True)]
    weights = layers.softmax(layers.read_pairs("wavelet_out", states[0], len(wavelets)))
    blended = (weights * synthesise(layers.backend, noise, wavelets)).sum(axis=1)
    return Fit(pseudo.values - pseudo.sigma * blended, weights, states, summary, pseudo)
