"""Examples and losses for the network that gives derivatives and standard errors."""

from functools import cache

import numpy as np
import scipy.fft
import torch
from scipy.interpolate import make_interp_spline

from sklearn_wavethresh._numerics.spacing import finite_derivative
from sklearn_wavethresh._robust.model.frame import Backend
from sklearn_wavethresh._robust.model.inference import run_model
from sklearn_wavethresh._robust.model.layers import Layers
from sklearn_wavethresh._robust.model.readout import judge, readout_features
from sklearn_wavethresh._robust.model.side_information import Known

from . import instruments
from .examples import known_in, random_shape
from .scenes import choose, mostly_normal, random_scene
from .signals import component, log_uniform, oscillation, piecewise, slow, smooth
from .situations import random_errors, random_positions, random_situation

# In its own standard errors. Beyond this the noise's mean is real, and is part of the target.
_EVIDENT_SKEW = 3
_COVERAGE, _HALF_WIDTH = 0.95, 1.96


def _warped(rng, n):
    """A slow curve on a clock that runs unevenly, so that it has calm and busy stretches."""
    clock = np.exp(rng.uniform(0.5, 3) * slow(rng, n, 4)).cumsum()
    curve = make_interp_spline(np.linspace(0, 1, 200), slow(rng, 200, 5), 5)
    return curve(clock / clock[-1])


def _bent(rng, n):
    """A slow curve through a steep function."""
    curve = log_uniform(rng, 0.3, 4) * slow(rng, n, 8)
    return np.exp(curve) if rng.random() < 0.6 else np.arctan(2 * curve + rng.normal())


def _bumps(rng, n):
    count, width = rng.integers(1, 12), log_uniform(rng, 2.5, max(n / 12, 3))
    widths = (width * np.exp(0.5 * rng.normal(size=(count, 1)))).clip(2)
    distances = (np.arange(n) - rng.uniform(0, n, (count, 1))) / widths
    power = log_uniform(rng, 0.8, 30)
    return rng.lognormal(0, 0.7, count) @ (1 + distances**2 / power) ** -power


def _nearly_straight(rng, n):
    time = np.linspace(-1, 1, n)
    return time + rng.choice([0, 0.1, 0.5]) * slow(rng, n, 1.5)


def _gentle(rng, n):
    """A curve with a turn or two at most, which may steepen toward an end."""
    time = np.linspace(0, 1, n)[:: rng.choice([-1, 1])]
    steepening = (time + log_uniform(rng, 0.05, 1)) ** -rng.uniform(0.2, 4)
    arc = np.sin(rng.uniform(1, 9) * time + rng.uniform(0, 7))
    return (
        rng.choice([0, 1, 3]) * steepening / np.ptp(steepening)
        + log_uniform(rng, 0.02, 2) * arc
    )


def _waves(rng, n):
    pace = np.exp(rng.choice([0, 0.2]) * slow(rng, n, 3)) / log_uniform(rng, 10, max(n / 2, 11))
    return np.sin(2 * np.pi * (pace.cumsum() + rng.random())) * np.exp(
        rng.uniform(0, 1.5) * slow(rng, n, 2)
    )


def _late_turn(rng, n):
    """A steady course that has lately turned onto another, as a live trace may have."""
    since = (np.arange(n) - n + log_uniform(rng, 4, min(n / 2, 120))).clip(0)
    return since + rng.choice([0, 0, 0.1, 0.4]) * rng.normal() * np.arange(n)


_FAMILIES = {
    smooth: 0.12,
    _warped: 0.12,
    _bent: 0.13,
    _bumps: 0.17,
    _nearly_straight: 0.06,
    _gentle: 0.17,
    _waves: 0.11,
    oscillation: 0.03,
    piecewise: 0.09,
    _late_turn: 0.12,
}


def _curve(rng, n, positions):
    """A signal and its two derivatives, per unit of position."""
    family = choose(rng, _FAMILIES)
    values = component(rng, n, family)
    if family is not _late_turn and rng.random() < 0.3:
        values += log_uniform(rng, 0.1, 2) * component(
            rng, n, rng.choice([_bumps, _warped, slow])
        )
    values *= log_uniform(rng, 2, 400) / (values.std() + 1e-12)
    if family is _late_turn:
        values *= log_uniform(rng, 0.1, 10) / np.abs(np.diff(values)).max()
    places = np.arange(float(n)) if positions is None else positions
    grid = np.linspace(places[0], places[-1] + 1e-6, n)
    if family in (piecewise, _late_turn):
        clean = np.interp(places, grid, values)[None]
        return [clean[0], *(finite_derivative(clean, positions, k)[0] for k in (1, 2))]
    spline = make_interp_spline(grid, values, 5)
    return [spline(places, order) for order in range(3)]


def _glitches(rng, n):
    """Faults of a few samples, too weak for the model to be sure of."""
    glitches = np.zeros(n + 4)
    for start in rng.integers(0, n, rng.poisson(0.5 + n * log_uniform(rng, 0.001, 0.01))):
        width = rng.integers(2, 5)
        glitches[start : start + width] = rng.normal(0, 5) * rng.uniform(0.5, 1, width)
    return glitches[:n]


def _noise(rng, n):
    if rng.random() < 0.15:
        return mostly_normal(rng, n) + _glitches(rng, n)
    if rng.random() < 0.17:
        return instruments.filtered_noise(rng, n)
    return mostly_normal(rng, n) * (
        instruments.changing_level(rng, n) if rng.random() < 0.1 else 1
    )


def _loader(layers):
    """The denoiser as it stands in training, for `run_model`."""

    @cache
    def load(dtype):
        weights = cache(lambda *key: layers.lookup(*key).detach().numpy().astype(dtype))
        return Layers(Backend(np, scipy.fft), weights)

    return load


def _evidence(load, signals, known, order, noise="auto"):
    offsets = np.median(signals, axis=1, keepdims=True)
    fit = run_model(signals - offsets, noise=noise, known=known, load=load)
    unit = np.exp(np.log(fit.scale).mean(axis=1, keepdims=True))
    parts = [(signals - offsets) / unit, fit.values / unit, fit.scale / unit, fit.log_powers]
    results = [readout_features(*parts, known and known.positions, k) for k in order]
    return results, offsets, unit, fit.scale / unit


def _centred_truth(rng, signals, clean):
    """The truth plus the noise's mean, where that is evidently not zero."""
    noise = signals - clean
    limits = 100 * np.median(np.abs(noise), axis=1, keepdims=True) + 1e-12
    noise = np.where(np.abs(noise) < limits, noise, 0)
    means, errors = noise.mean(axis=1), noise.std(axis=1) / np.sqrt(noise.shape[1])
    centres = (means + errors * rng.normal(size=len(means))) * (
        abs(means) > _EVIDENT_SKEW * errors
    )
    return clean + centres[:, None]


def _is_noisy(scene):
    return not scene.keeps_spikes and np.any(scene.level) and np.ptp(scene.noisy) > 0


def _values(load, rng, n_rows, n):
    """ReadoutFeatures of order 0, errors and noise scales: with and without knowledge."""
    scenes = [random_scene(rng, n) for _ in range(n_rows - n_rows // 5)]
    scenes = [scene for scene in scenes if _is_noisy(scene)]
    groups = [
        ([s for s in scenes if s.stated == k], None) for k in ("auto", "white", "coloured")
    ]
    for _ in range(n_rows // 5):
        situation = random_situation(rng, n)
        if _is_noisy(situation.scene):
            groups.append(([situation.scene], known_in(rng, situation)))
    for members, known in filter(lambda group: group[0], groups):
        signals, clean = (
            np.array([getattr(s, name) for s in members]) for name in ("noisy", "clean")
        )
        is_anchored = np.array([[s.is_anchored or s.colour is not None] for s in members])
        truth = np.where(is_anchored, clean, _centred_truth(rng, signals, clean))
        [(evidence, fit, changes)], offsets, unit, scale = _evidence(
            load, signals, known, [0], members[0].stated
        )
        yield evidence, fit - (truth - offsets) / unit, changes, scale


def _curves(load, rng, n_rows, n):
    """The same for orders 0, 1 and 2, on rows that share their times."""
    positions = random_positions(rng, n) if rng.random() < 0.15 else None
    truths = np.array([_curve(rng, n, positions) for _ in range(n_rows)]).swapaxes(0, 1)
    errors = (
        random_errors(rng, n, truths[0, 0]) * np.ones((n_rows, 1))
        if rng.random() < 0.1
        else None
    )
    noise = [
        _noise(rng, n) if errors is None else e * mostly_normal(rng, n)
        for e in (truths[0] if errors is None else errors)
    ]
    signals = truths[0] + noise
    known = None if positions is None and errors is None else Known(positions, errors)
    results, offsets, unit, scale = _evidence(load, signals, known, range(3))
    truths[0] = _centred_truth(rng, signals, truths[0]) - offsets
    return [
        (evidence, first - truth / unit, changes, scale)
        for (evidence, first, changes), truth in zip(results, truths, strict=True)
    ]


def _joined(groups):
    evidences, *others = zip(*groups, strict=True)
    evidence = type(evidences[0])(*map(np.concatenate, zip(*evidences, strict=True)))
    return evidence, *(torch.asarray(np.concatenate(arrays)) for arrays in others)


def _band_loss(errors, log_errors):
    """The pinball loss of the band's edge, and a likelihood that steadies it."""
    gaps = torch.log(errors.abs() + 1e-30).float() - log_errors
    pinball = torch.maximum(
        *((gaps - np.log(_HALF_WIDTH)).clip(-8, 8) * k for k in (_COVERAGE, _COVERAGE - 1))
    )
    student = 4.5 * torch.nn.functional.softplus(2 * gaps - np.log(8 * 0.72)) - gaps
    return 4 * pinball.mean() + 0.3 * student.clip(max=30).mean()


def readout_losses(layers, rng):
    n_rows, length = random_shape(rng, 9.2)
    n_rows, n = max(n_rows // 2, 3), int(length * rng.uniform(0.8, 1))
    load = _loader(layers)
    curves, losses = _curves(load, rng, n_rows, n), {}
    batches = [[*_values(load, rng, n_rows + 2, n), curves[0]], [curves[1]], [curves[2]]]
    for order, (evidence, errors, changes, scale) in enumerate(map(_joined, batches)):
        shares, log_errors = judge(layers, layers.adopt(evidence), order)
        if order:
            errors = errors + (shares[..., :n].double() * changes).sum(axis=1)
            squares = errors**2
            means = squares.mean(axis=1, keepdims=True)
            # Calm stretches count for little in the mean, so they are also judged on their own.
            local = torch.nn.functional.avg_pool1d(squares[:, None], 16, ceil_mode=True)[:, 0]
            loss = (
                torch.log(means + 1e-30).mean()
                + 0.25 * torch.log(local + 0.01 * means + 1e-30).mean()
            )
            # Live use reads only the ends.
            ends = torch.log(squares[:, [0, -1]] + 0.5 * means + 1e-30).mean()
            losses[f"end {order}"] = ends.float(), 0.4
            losses[f"derivative {order}"] = loss.float(), 1
        losses[f"band {order}"] = _band_loss(errors.detach() / scale, log_errors[:, :n]), 1
    return losses
