"""Compare candidate weights with the shipped ones, and fail if any group is over 5% worse."""

import argparse
import contextlib
import sys
import warnings
import zipfile
import zlib
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from sklearn_wavethresh import denoise
from sklearn_wavethresh._robust.model import trained

from ..helpers import measured_sets, smooth_set, trades
from ..helpers.common import make_parser, mse, parse, recording, run_cases, seed_of, show
from . import ablation

# A candidate may lose this much in a group, since any retraining trades one kind for another.
WORST_RATIO = 1.05
# The rules were tuned on the ablation's seed 0, so this one draws other cases.
SEED = 1000
# The ablation seeds the paper's signals by their number, so these start beyond its own.
FIRST_NUMBER = 1000
# Each group has enough cases to meet all of its shapes.
COUNTS = {
    "zoo": 200,
    "trades": 104,
    "paper": 48,
    "instruments": 45,
    "structured": 20,
    "spoiled": 30,
    "known errors": 52,
    "uneven times": 30,
    "first derivative": 30,
    "second derivative": 30,
}
# A quick run takes so many cases from each group, which keeps it to seconds.
QUICK_COUNT = 2
# A recording's spread is so many times the added noise's, for a weak and a strong signal.
STRENGTHS = (3, 10)
# Longer recordings are cut into pieces of about this length, so that workers share them.
PIECE_LENGTH = 4096
# The reader of CSV files asks for as many values.
FEWEST_SAMPLES = 32
# A case loads both files of weights, so this many signals share that cost.
SIGNALS_PER_CASE = 16
# A message names only so many arrays, since a wrong file can lack hundreds.
MOST_NAMED = 3


def read_arrays(path):
    try:
        with open(path, "rb") as file:
            if not zipfile.is_zipfile(file):
                raise argparse.ArgumentTypeError(f"{path} is not an .npz file")
        with np.load(path) as file:
            return {name: np.asarray(file[name]) for name in file}
    except (OSError, EOFError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise argparse.ArgumentTypeError(f"cannot read {path}: {error}") from error


def is_finite(array):
    return array.dtype.kind in "fiu" and np.isfinite(array).all()


def candidate_file(path):
    """An argparse type: the path of a file that has the shipped arrays' names and shapes."""
    arrays, shipped = read_arrays(path), read_arrays(trained.WEIGHTS)
    for weights in (arrays, shipped):
        weights.pop("provenance", None)
    shared = [name for name in shipped if name in arrays]
    faults = {
        "missing": [name for name in shipped if name not in arrays],
        "unknown to the model": [name for name in arrays if name not in shipped],
        "misshapen": [
            f"{name} is {arrays[name].shape} but must be {shipped[name].shape}"
            for name in shared
            if arrays[name].shape != shipped[name].shape
        ],
        "not finite real numbers": [name for name in shared if not is_finite(arrays[name])],
    }
    reports = [
        f"{len(names)} {fault} ({', '.join(names[:MOST_NAMED])}"
        f"{', ...' if len(names) > MOST_NAMED else ''})"
        for fault, names in faults.items()
        if names
    ]
    if reports:
        raise argparse.ArgumentTypeError(
            f"the arrays in {path} do not match the shipped ones: {'; '.join(reports)}"
        )
    return Path(path)


def with_added_noise(path, name, values):
    """Noisy pieces of a recording, each with the piece itself as its truth."""
    if values.ndim != 1 or len(values) < FEWEST_SAMPLES or not is_finite(values):
        raise argparse.ArgumentTypeError(
            f"in {path}, {name!r} must be one row of at least {FEWEST_SAMPLES} finite numbers; "
            f"got {values.dtype} of shape {values.shape}"
        )
    rng = np.random.default_rng(seed_of(path.name, name))
    pieces = np.array_split(values.astype(float), max(len(values) // PIECE_LENGTH, 1))
    pairs = [
        (piece + rng.normal(size=len(piece)) * piece.std() / strength, piece)
        for piece in pieces
        if np.ptp(piece) > 0
        for strength in STRENGTHS
    ]
    if not pairs:
        raise argparse.ArgumentTypeError(f"in {path}, {name!r} is constant")
    return pairs


def read_pairs(path):
    """A file's noisy signals, each with its truth."""
    if path.suffix.lower() == ".csv":
        return with_added_noise(path, *recording(path))
    arrays = read_arrays(path)
    if "noisy" not in arrays and "truth" not in arrays:
        return [pair for item in arrays.items() for pair in with_added_noise(path, *item)]
    arrays = measured_sets._read(path, "noisy", "truth")
    noisy, truth = arrays["noisy"], arrays["truth"]
    if truth.shape != noisy.shape or not is_finite(truth):
        raise argparse.ArgumentTypeError(
            f"in {path}, 'truth' must be finite and shaped as 'noisy'"
        )
    return list(zip(noisy, truth, strict=True))


def recordings(folder):
    """An argparse type: each file's noisy signals and their truth, by the file's name."""
    paths = [p for p in sorted(Path(folder).glob("*")) if p.suffix.lower() in (".csv", ".npz")]
    if not paths:
        raise argparse.ArgumentTypeError(f"{folder} is not a folder with .csv or .npz files")
    groups = {path.name: read_pairs(path) for path in paths}
    for name, pairs in groups.items():
        if not pairs or not len(pairs[0][0]):
            raise argparse.ArgumentTypeError(f"{name} in {folder} holds no signals")
    return groups


def simulate(group, number):
    """A noisy signal, its truth, and what `denoise` is told."""
    rng = np.random.default_rng(seed_of("weights", group, number))
    if group in ("trades", "known errors"):
        clean, noise = trades.draw(trades.HELD_OUT[number % len(trades.HELD_OUT)], rng)
        if group == "trades":
            return clean + noise, clean, {}
        errors = rng.lognormal(0, 0.5, len(clean))
        return clean + errors * noise, clean, {"errors": errors}
    if group in ablation.COUNTS:
        x, truth = ablation.draw(group, FIRST_NUMBER + number, SEED)
        return x, truth, {"nan_policy": "interpolate"}
    families = list(smooth_set.FAMILIES.values())
    curve, n = families[number % len(families)](rng), rng.integers(200, 2000)
    truths = smooth_set.sampled(curve, n, rng.uniform(5, 100))
    x = truths[0] + rng.normal(size=n)
    if group == "uneven times":
        times = np.flatnonzero(rng.random(n) < 0.5)
        return x[times], truths[0][times], {"times": times}
    order = {"first derivative": 1, "second derivative": 2}[group]
    return x, truths[order], {"derivative": order}


@contextlib.contextmanager
def weights_from(path):
    """Workers do not inherit a patch, so each case makes its own and empties the cache."""
    trained.trained_layers.cache_clear()
    try:
        with mock.patch.object(trained, "WEIGHTS", path):
            yield
    finally:
        trained.trained_layers.cache_clear()


def errors_with(path, signals):
    with weights_from(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [mse(denoise(x, **settings), truth) for x, truth, settings in signals]


def case(group, signals, path):
    shipped = errors_with(trained.WEIGHTS, signals)
    try:
        candidate = errors_with(path, signals)
    except (ValueError, ArithmeticError) as error:
        # Weights that overflow break the later stages, and that is a verdict on the weights.
        print(f"The candidate fails on {group}: {error}", file=sys.stderr)
        candidate = [np.inf] * len(signals)
    return [
        {"group": group, "shipped": before, "candidate": after}
        for before, after in zip(shipped, candidate, strict=True)
    ]


def summarise(table):
    """Each group's geometric mean of the ratios, so that no signal's unit matters."""
    ratios = (table["candidate"] / table["shipped"]).mask(
        table["candidate"] == table["shipped"], 1.0
    )
    # A mean in pandas would skip a result that is not a number.
    groups = ratios.fillna(np.inf).groupby(table["group"], sort=False)
    return pd.DataFrame(
        {
            "signals": groups.size(),
            "ratio": groups.agg(lambda r: np.exp(np.log(r.to_numpy()).mean())),
            "worst signal": groups.max(),
        }
    )


def main():
    parser = make_parser(__doc__)
    parser.add_argument("candidate", type=candidate_file, help="the .npz file of weights")
    parser.add_argument(
        "--recordings",
        type=recordings,
        default={},
        metavar="FOLDER",
        help="one-column .csv files and .npz files of named recordings, to which noise is "
        "added, and .npz files with 'noisy' and 'truth'; each file is a group",
    )
    parser.set_defaults(n_jobs=None)
    args = parse(parser)
    if args.n_jobs is None:
        # Starting workers would take longer than a quick run does.
        args.n_jobs = 1 if args.quick else -1
    groups = {
        group: [simulate(group, k) for k in range(QUICK_COUNT if args.quick else count)]
        for group, count in COUNTS.items()
    }
    for name, pairs in args.recordings.items():
        groups[name] = [(*pair, {}) for pair in pairs[: QUICK_COUNT if args.quick else None]]
    cases = [
        (group, signals[start : start + SIGNALS_PER_CASE], args.candidate)
        for group, signals in groups.items()
        for start in range(0, len(signals), SIGNALS_PER_CASE)
    ]
    table = run_cases(case, cases, "weights", args.n_jobs)
    table.to_csv(args.output / "weights.csv", index=False)
    summary = summarise(table)
    show("Error with the candidate, over that with the shipped weights", summary, digits=3)
    worse = summary.index[~(summary["ratio"] <= WORST_RATIO)]
    if len(worse):
        sys.exit(f"\nMore than {WORST_RATIO - 1:.0%} worse: {', '.join(worse)}.")
    print(f"\nNo group is more than {WORST_RATIO - 1:.0%} worse.")


if __name__ == "__main__":
    main()
