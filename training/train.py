"""Train the rules inside RobustThresholder: ``python -m training.train --help``."""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from sklearn_wavethresh._methods.robust.frame import Backend, next_length
from sklearn_wavethresh._methods.robust.layers import Layers
from sklearn_wavethresh._methods.robust.model import run_rounds
from sklearn_wavethresh._methods.robust.prepare import Standardised

from .examples import make_batch
from .soap import Soap

SAMPLES_PER_BATCH = 16384
LARGEST_BATCH = 40
EARLY_ROUND_WEIGHT = 0.1


def random_batch(rng):
    octave = rng.normal(10, 1) if rng.random() < 0.8 else rng.uniform(4.8, 13)
    length = next_length(int(2 ** np.clip(octave, 5, 13)))
    return make_batch(rng, min(max(SAMPLES_PER_BATCH // length, 3), LARGEST_BATCH), length)


def initial_weights(rng):
    """Run the model once, creating each weight as it is asked for."""
    weights = {}

    def create(name, shape):
        if name not in weights:
            spread = 0.35 / np.sqrt(shape[0])
            if name.endswith(("_bias", "_out")):
                spread = 0.01
            weights[name] = (spread * rng.normal(size=shape)).astype(np.float32)
        return weights[name]

    run_rounds(Layers(Backend(np, np.fft), create), make_batch(rng, 1, 1024)[0])
    return weights


def round_losses(weights, data, targets, risks):
    """Squared error for errors near the oracle's, its logarithm far beyond."""
    layers = Layers(Backend(torch, torch.fft), lambda name, _: weights[name])
    data = Standardised(*map(torch.asarray, data))
    observed = 1 - data.is_padding
    counts = observed.sum(axis=1)
    losses = []
    for fit in run_rounds(layers, data):
        errors = (fit.values - torch.asarray(targets)) * observed
        # The estimator sets the additive constant afterwards.
        errors = errors - (errors.sum(axis=1) / counts)[:, None] * observed
        ratios = (errors**2).sum(axis=1) / counts / torch.asarray(risks)
        losses.append(torch.log(ratios + 0.5).mean())
    return torch.stack(losses)


def differentiate(weights, batch):
    tensors = {name: torch.tensor(w, requires_grad=True) for name, w in weights.items()}
    losses = round_losses(tensors, *batch)
    (EARLY_ROUND_WEIGHT * losses[:-1].sum() + losses[-1]).backward()
    gradients = {
        name: tensor.grad.numpy().astype(float)
        for name, tensor in tensors.items()
        if tensor.grad is not None
    }
    return gradients, losses.detach().numpy()


def train(weights, rng, *, steps, rate, output):
    optimisers = {name: Soap(value.shape) for name, value in weights.items()}
    history, typical_norm, start = [], 1.0, time.monotonic()
    for step in range(1, steps + 1):
        gradients, losses = differentiate(weights, random_batch(rng))
        norm = np.sqrt(sum(np.sum(g**2) for g in gradients.values()))
        if not np.isfinite(norm):
            print(f"step {step}: skipped, the gradient is not finite")
            continue
        clipped = min(norm, 2 * typical_norm)
        typical_norm += 0.02 * (clipped - typical_norm)
        step_size = rate * min(step / 100, 1, 1.5 * (1 - step / steps) + 0.01)
        for name, gradient in gradients.items():
            direction = optimisers[name].direction(gradient * (clipped / norm))
            weights[name] -= step_size * (direction + 0.003 * weights[name])
        history.append(losses)
        if step % 250 == 0 or step == steps:
            minutes = (time.monotonic() - start) / 60
            recent = np.mean(history, axis=0).round(3)
            print(f"step {step}, {minutes:.1f} min, losses {recent}", flush=True)
            history.clear()
            np.savez_compressed(output, **weights)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the .npz file to write")
    parser.add_argument("--steps", type=int, default=18_000)
    parser.add_argument("--rate", type=float, default=3e-3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--resume", type=Path, help="weights to start from")
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    weights = dict(np.load(args.resume)) if args.resume else initial_weights(rng)
    torch.set_num_threads(1)
    with threadpool_limits(1):
        train(weights, rng, steps=args.steps, rate=args.rate, output=args.output)


if __name__ == "__main__":
    main()
