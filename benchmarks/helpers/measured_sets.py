"""Read a folder of measured signals that have a truth or a target."""

import argparse
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np


def _read(path, first, second):
    try:
        with np.load(path) as file:
            arrays = {name: file[name] for name in file}
        arrays |= {name: a.astype(float) for name, a in arrays.items() if a.dtype.kind == "f"}
        arrays[first], arrays[second] = arrays[first].astype(float), arrays[second]
    except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
        raise argparse.ArgumentTypeError(
            f"{path} must hold the arrays {first!r} and {second!r}: {error}"
        ) from error
    if second == "truth" and arrays[first].ndim in (2, 3):
        # Sensors come as (recordings, channels, samples), and may share one truth.
        with suppress(ValueError):
            pair = np.broadcast_arrays(arrays[first], arrays[second])
            arrays[first], arrays[second] = (a.reshape(-1, a.shape[-1]) for a in pair)
    rows, other = arrays[first], arrays[second]
    if rows.ndim != 2 or not np.isfinite(rows).all() or other.shape[:1] != rows.shape[:1]:
        raise argparse.ArgumentTypeError(
            f"in {path}, {first!r} must be finite, of shape (signals, samples), with one "
            f"{second!r} for each signal; got {rows.shape} and {other.shape}"
        )
    return arrays


def _read_folder(folder, *names):
    paths = sorted(Path(folder).glob("*.npz"))
    if not paths:
        raise argparse.ArgumentTypeError(f"{folder} holds no .npz files")
    return {path.stem: _read(path, *names) for path in paths}


def measured_arrays(folder):
    """An argparse type: each .npz file's arrays, which include `noisy` and `truth`, by name."""
    sets = _read_folder(folder, "noisy", "truth")
    for name, arrays in sets.items():
        if (
            arrays["truth"].shape != arrays["noisy"].shape
            or not np.isfinite(arrays["truth"]).all()
        ):
            raise argparse.ArgumentTypeError(
                f"in {name}, 'truth' must be finite and shaped as 'noisy'"
            )
    return sets


def measured_sets(folder):
    """An argparse type: each .npz file's noisy signals and their truth, by name."""
    return {name: (a["noisy"], a["truth"]) for name, a in measured_arrays(folder).items()}


def add_measured_option(parser):
    parser.add_argument(
        "--measured",
        type=measured_sets,
        nargs="+",
        default=[],
        metavar="FOLDER",
        help=".npz files",
    )


def all_measured(args):
    return {name: pair for folder in args.measured for name, pair in folder.items()}


def labelled_sets(folder):
    """An argparse type: each .npz file's signals `X` and targets `y`, by name."""
    return {name: (a["X"], a["y"]) for name, a in _read_folder(folder, "X", "y").items()}
