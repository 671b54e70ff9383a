"""Load the shipped weights."""

from functools import cache
from importlib.resources import files

import numpy as np
import scipy.fft

from .frame import Backend
from .layers import FastLayers

FOLDER = files(__package__) / "weights"


@cache
def trained_layers(name: str, dtype: type[np.floating]) -> FastLayers:
    """Stored estimators depend on these files, so a released one must never change."""
    with (FOLDER / f"{name}.npz").open("rb") as file:
        weights = {key: array.astype(dtype) for key, array in np.load(file).items()}
    return FastLayers(Backend(np, scipy.fft), lambda key, _: weights[key])
