"""What training minimises, and its gradient on one random batch."""

import numpy as np
import torch

from sklearn_wavethresh._methods.robust.model.frame import Backend
from sklearn_wavethresh._methods.robust.model.rounds import run_rounds
from sklearn_wavethresh._methods.robust.model.survey import survey_noise

from .examples import random_batch
from .torch_layers import TorchLayers

NAMES = ("scale", "spectrum", "early rounds", "last round", "harm")
# The weight of each, in the two stages of training.
STAGES = {"survey": (1, 0.4), "whole": (0.5, 0.2, 0.1, 1, 1.5)}


def _soft_absolute(errors, width):
    return torch.sqrt(errors**2 + width**2) - width


def _survey_losses(survey, targets, shares):
    """Taking signal for noise costs more than the reverse."""
    errors = torch.log(survey.scale / targets.scale)
    scale = (_soft_absolute(errors, 0.1) + 1.8 * (errors - 0.4).clip(0)) * shares
    spectrum = _soft_absolute(survey.log_powers - targets.log_powers, 0.2)
    return [scale.sum(axis=1).mean(), spectrum.mean()]


def _mean_squared_errors(fit, targets, shares):
    errors = fit.values - targets.clean
    # The estimator centres the noise afterwards, so a multiple of its scale is no error.
    along = (errors * targets.scale * shares).sum(axis=1)
    along = along / (targets.scale**2 * shares).sum(axis=1) * (1 - targets.is_anchored)
    return ((errors - along[:, None] * targets.scale) ** 2 * shares).sum(axis=1)


def batch_losses(weights, batch, stage):
    layers = TorchLayers(Backend(torch, torch.fft), lambda name, _: weights[name])
    data, clues, targets = (type(part)(*map(torch.asarray, part)) for part in batch)
    shares = (1 - data.is_padding) / (1 - data.is_padding).sum(axis=1, keepdims=True)
    survey = survey_noise(layers, data, clues)
    losses = _survey_losses(survey, targets, shares)
    if stage == "whole":
        errors = [
            _mean_squared_errors(f, targets, shares) for f in run_rounds(layers, data, survey)
        ]
        # Squared error for errors near the oracle's, and its logarithm far beyond.
        *early, last = (torch.log(e / targets.oracle_risk + 0.5).mean() for e in errors)
        harm = torch.log(errors[-1] / targets.noise_variance + 1e-9).clip(0).mean()
        losses += [sum(early), last, harm]
    return torch.stack(losses)


def differentiate(weights, stage, seed):
    """Gradients and losses on the batch that `seed` draws."""
    batch = random_batch(np.random.default_rng(seed), size=2 if stage == "survey" else 1)
    tensors = {name: torch.tensor(w, requires_grad=True) for name, w in weights.items()}
    losses = batch_losses(tensors, batch, stage)
    (losses @ torch.tensor(STAGES[stage])).backward()
    gradients = {name: t.grad.numpy() for name, t in tensors.items() if t.grad is not None}
    return gradients, losses.detach().numpy()
