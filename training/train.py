"""Train the model inside RobustThresholder. Run it again to resume."""

import argparse
import json
import multiprocessing
import pickle
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from sklearn_wavethresh._robust.model.frame import Backend
from sklearn_wavethresh._robust.model.trained import WEIGHTS

from .models import STAGES
from .soap import Soap
from .torch_layers import TorchLayers

# Each step averages this many batches, one for each worker process.
BATCHES_PER_STEP = 2
STEPS_PER_CHECKPOINT = 200
# Biases and output layers start this small, so that the first outputs are near their defaults.
SMALL_SPREAD = 0.003
# Other layers start at this over the root of their inputs' count, so that states stay bounded.
GAIN = 0.6


@dataclass
class Progress:
    """All that a checkpoint holds. A step's batches depend only on the plan and its number."""

    weights: dict
    plan: dict
    steps: dict = field(default_factory=dict)
    optimisers: dict = field(default_factory=dict)
    typical_norm: float = 1.0
    seconds: float = 0.0


def random_weights(seed):
    """Run the model, and create each weight when a layer first asks for it."""
    weights, rng = {}, np.random.default_rng(seed)

    def create(key, shape):
        if key not in weights:
            is_small = key.endswith(("_bias", "_out"))
            spread = SMALL_SPREAD if is_small else GAIN / np.sqrt(shape[0])
            weights[key] = (spread * rng.normal(size=shape)).astype(np.float32)
        return torch.asarray(weights[key])

    # The last stage reaches every layer. Its batch is fixed, so that this holds for any seed.
    STAGES[-1].losses(TorchLayers(Backend(torch, torch.fft), create), np.random.default_rng(0))
    return weights


def shipped_weights():
    with np.load(WEIGHTS) as arrays:
        return {name: arrays[name] for name in arrays if name != "provenance"}


def differentiate(weights, losses_of, seed):
    """Gradients and losses on the batch that `seed` draws."""
    tensors = {name: torch.tensor(w, requires_grad=True) for name, w in weights.items()}
    layers = TorchLayers(Backend(torch, torch.fft), lambda name, _: tensors[name])
    losses = losses_of(layers, np.random.default_rng(seed))
    sum(loss * weight for loss, weight in losses.values()).backward()
    gradients = {name: t.grad.numpy() for name, t in tensors.items() if t.grad is not None}
    return gradients, {name: loss.item() for name, (loss, _) in losses.items()}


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


def train_stage(progress, number, pool, checkpoint, pause_after):
    """Return whether the stage is finished."""
    plan, history, since = progress.plan, [], time.monotonic()
    stage, n_steps = STAGES[number], plan["steps"][number]
    for step in range(progress.steps.get(stage.name, 0) + 1, n_steps + 1):
        seeds = [(plan["seed"], number, step, k) for k in range(BATCHES_PER_STEP)]
        jobs = [pool.submit(differentiate, progress.weights, stage.losses, s) for s in seeds]
        results = [job.result() for job in jobs]
        share = min(step / 100, 1, 1.5 * (1 - step / n_steps) + 0.01)
        take_step(progress, results, stage.rate * share)
        history += [losses for _, losses in results]
        progress.steps[stage.name] = step
        pauses = sum(progress.steps.values()) == pause_after
        if step % STEPS_PER_CHECKPOINT == 0 or step == n_steps or pauses:
            progress.seconds += time.monotonic() - since
            names = sorted({name for losses in history for name in losses})
            means = {name: np.nanmean([h.get(name, np.nan) for h in history]) for name in names}
            report = ", ".join(f"{name} {mean:.3f}" for name, mean in means.items())
            print(
                f"{stage.name} step {step}, {progress.seconds / 60:.1f} min: {report}",
                flush=True,
            )
            save(progress, checkpoint)
            history, since = [], time.monotonic()
        if pauses:
            return False
    return True


def provenance(plan):
    steps = " ".join(map(str, plan["steps"]))
    command = f"python -m training.train general.npz --seed {plan['seed']} --steps {steps}"
    parents = (WEIGHTS.name,)
    if plan["from_scratch"]:
        parents, command = (), f"{command} --from-scratch"
    return json.dumps({"parents": parents, "command": command, "seed": plan["seed"]})


def use_one_thread():
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    threadpool_limits(1)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the .npz file to write")
    parser.add_argument("--checkpoint", type=Path, default=Path("training.checkpoint"))
    parser.add_argument(
        "--steps", type=int, nargs="+", help="for each stage; default: as shipped"
    )
    parser.add_argument(
        "--pause-after", type=int, help="save and stop at this many steps in all"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--from-scratch",
        action="store_true",
        help="start from random weights, not from the shipped ones",
    )
    args = parser.parse_args(arguments)
    checkpoint = args.checkpoint
    steps = args.steps or [stage.steps for stage in STAGES]
    plan = {"seed": args.seed, "steps": steps, "from_scratch": args.from_scratch}
    if len(plan["steps"]) != len(STAGES):
        parser.error(f"--steps needs a number for each of {[stage.name for stage in STAGES]}")
    use_one_thread()
    if checkpoint.exists():
        progress = Progress(**pickle.loads(checkpoint.read_bytes()))
        if progress.plan != plan:
            parser.error(f"{checkpoint} is for {progress.plan}; name another checkpoint")
        print(f"Resuming {checkpoint} after steps {progress.steps}.")
    else:
        weights = random_weights(args.seed) if args.from_scratch else shipped_weights()
        progress = Progress(weights, plan)
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(BATCHES_PER_STEP, context, use_one_thread) as pool:
        if all(
            train_stage(progress, k, pool, checkpoint, args.pause_after)
            for k in range(len(STAGES))
        ):
            np.savez_compressed(args.output, provenance=provenance(plan), **progress.weights)


if __name__ == "__main__":
    main()
