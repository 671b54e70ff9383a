"""Load the shipped weights."""

from functools import cache
from importlib.resources import files

import numpy as np
import scipy.fft

from .frame import Backend
from .layers import Layers

WEIGHTS = files(__package__) / "weights" / "general.npz"


@cache
def trained_layers(dtype: type[np.floating]) -> Layers:
    with WEIGHTS.open("rb") as file:
        arrays = np.load(file)
        weights = {key: arrays[key].astype(dtype) for key in arrays if key != "provenance"}
    return Layers(Backend(np, scipy.fft), lambda key, _: weights[key])
