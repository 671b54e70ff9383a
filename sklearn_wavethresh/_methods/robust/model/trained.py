"""Load the shipped weights."""

from functools import cache
from importlib.resources import files

import numpy as np
import scipy.fft

from .frame import Backend
from .layers import FastLayers


@cache
def trained_layers(name: str, dtype: type[np.floating]) -> FastLayers:
    """Stored estimators depend on these files, so a released one must never change."""
    with files(__package__).joinpath(f"weights/{name}.npz").open("rb") as file:
        weights = {key: array.astype(dtype) for key, array in np.load(file).items()}
    return FastLayers(Backend(np, scipy.fft), lambda key, _: weights[key])
