"""Train the adaptive weights of RobustThresholder. Run it again to resume.

The survey is first taught the true noise on its own. Then the whole model is trained, starting
from the stationary weights.
"""

import argparse
import multiprocessing
import pickle
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from sklearn_wavethresh._methods.robust import model
from sklearn_wavethresh._methods.robust.model.frame import Backend
from sklearn_wavethresh._methods.robust.model.layers import Layers
from sklearn_wavethresh._methods.robust.model.rounds import run_rounds
from sklearn_wavethresh._methods.robust.model.survey import survey_noise

from .examples import make_batch
from .losses import NAMES, STAGES, differentiate
from .soap import Soap

WEIGHTS = Path(model.__file__).with_name("weights")
# Each step averages this many batches, one for each worker process.
BATCHES_PER_STEP = 2
STEPS_PER_CHECKPOINT = 200


@dataclass
class Progress:
    """All that a checkpoint holds. A step's batches depend only on the seed and its number."""

    weights: dict
    seed: int
    steps: dict = field(default_factory=lambda: dict.fromkeys(STAGES, 0))
    optimisers: dict = field(default_factory=dict)
    typical_norm: float = 1.0
    seconds: float = 0.0


def initial_weights(seed):
    """Run the model once, creating each weight that the stationary model lacks."""
    rng, weights = np.random.default_rng(seed), dict(np.load(WEIGHTS / "stationary.npz"))

    def create(name, shape):
        if name not in weights:
            spread = 0.003 if name.endswith(("_bias", "_out")) else 0.6 / np.sqrt(shape[0])
            weights[name] = (spread * rng.normal(size=shape)).astype(np.float32)
        return weights[name]

    layers, (data, clues, _) = Layers(Backend(np, np.fft), create), make_batch(rng, 1, 1024)
    run_rounds(layers, data, survey_noise(layers, data, clues))
    return weights


def take_step(progress, results, step_size):
    gradients = {}
    for batch_gradients, _ in results:
        norm = np.sqrt(sum(np.sum(g.astype(float) ** 2) for g in batch_gradients.values()))
        if not np.isfinite(norm):
            print("A batch is skipped: its gradient is not finite.")
            continue
        clipped = min(norm, 2 * progress.typical_norm)
        progress.typical_norm += 0.02 * (clipped - progress.typical_norm)
        for name, gradient in batch_gradients.items():
            gradients[name] = gradients.get(name, 0) + gradient * np.float32(clipped / norm)
    for name, gradient in gradients.items():
        if name not in progress.optimisers:
            progress.optimisers[name] = Soap(gradient.shape)
        direction = progress.optimisers[name].direction(gradient)
        progress.weights[name] -= step_size * (direction + 0.003 * progress.weights[name])


def save(progress, path):
    """Write beside the file and rename, so that a crash leaves the last checkpoint whole."""
    partial = path.with_suffix(".partial")
    partial.write_bytes(pickle.dumps(vars(progress)))
    partial.replace(path)


def train_stage(progress, stage, n_steps, rate, pool, checkpoint):
    history, since = [], time.monotonic()
    for step in range(progress.steps[stage] + 1, n_steps + 1):
        seeds = [
            (progress.seed, list(STAGES).index(stage), step, k) for k in range(BATCHES_PER_STEP)
        ]
        jobs = [pool.submit(differentiate, progress.weights, stage, seed) for seed in seeds]
        results = [job.result() for job in jobs]
        take_step(
            progress, results, rate * min(step / 100, 1, 1.5 * (1 - step / n_steps) + 0.01)
        )
        history += [losses for _, losses in results]
        progress.steps[stage] = step
        if step % STEPS_PER_CHECKPOINT == 0 or step == n_steps:
            progress.seconds += time.monotonic() - since
            means = zip(NAMES, np.nanmean(history, axis=0), strict=False)
            report = ", ".join(f"{name} {mean:.3f}" for name, mean in means)
            print(f"{stage} step {step}, {progress.seconds / 60:.1f} min: {report}", flush=True)
            save(progress, checkpoint)
            history, since = [], time.monotonic()


def use_one_thread():
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    threadpool_limits(1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the .npz file to write")
    parser.add_argument("--checkpoint", type=Path, default=Path("training.checkpoint"))
    parser.add_argument("--survey-steps", type=int, default=3000)
    parser.add_argument("--steps", type=int, default=15_000)
    parser.add_argument("--rate", type=float, default=2e-3)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    use_one_thread()
    if args.checkpoint.exists():
        progress = Progress(**pickle.loads(args.checkpoint.read_bytes()))
        if progress.seed != args.seed:
            parser.error(f"{args.checkpoint} has seed {progress.seed}; name another checkpoint")
        print(f"Resuming {args.checkpoint} after steps {progress.steps}.")
    else:
        progress = Progress(initial_weights(args.seed), args.seed)
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(BATCHES_PER_STEP, context, use_one_thread) as pool:
        for stage, n_steps in zip(STAGES, (args.survey_steps, args.steps), strict=True):
            train_stage(progress, stage, n_steps, args.rate, pool, args.checkpoint)
    np.savez_compressed(args.output, **progress.weights)


if __name__ == "__main__":
    main()
