"""Read a folder of measured signals that have a truth."""

import argparse
import zipfile
from pathlib import Path

import numpy as np


def _read(path):
    try:
        with np.load(path) as file:
            noisy, truth = (file[name].astype(float) for name in ("noisy", "truth"))
    except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
        raise argparse.ArgumentTypeError(
            f"{path} must hold the arrays 'noisy' and 'truth': {error}"
        ) from error
    if noisy.ndim != 2 or noisy.shape != truth.shape or not np.isfinite([noisy, truth]).all():
        raise argparse.ArgumentTypeError(
            f"in {path}, 'noisy' and 'truth' must be finite and share a shape (signals, "
            f"samples); got {noisy.shape} and {truth.shape}"
        )
    return noisy, truth


def measured_sets(folder):
    """An argparse type: each .npz file's noisy signals and their truth, by name."""
    paths = sorted(Path(folder).glob("*.npz"))
    if not paths:
        raise argparse.ArgumentTypeError(f"{folder} holds no .npz files")
    return {path.stem: _read(path) for path in paths}
