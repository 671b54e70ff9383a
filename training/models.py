"""What can be trained: each model's starting weights, and its stages."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from .losses import denoising_losses
from .readout import readout_losses


class Stage(NamedTuple):
    name: str
    losses: Callable  # Of the layers and a random generator: {name: (loss, weight)}.
    steps: int


class Model(NamedTuple):
    start: str | None  # The shipped weights that it grows from.
    stages: tuple[Stage, ...]
    rate: float


def _denoiser(start, informed, survey_steps, steps):
    losses = partial(denoising_losses, informed=informed)
    survey = Stage("survey", partial(losses, whole=False), survey_steps)
    return Model(start, (survey, Stage("whole", partial(losses, whole=True), steps)), 2e-3)


MODELS = {
    "adaptive": _denoiser("stationary", False, 3000, 15_000),
    "informed": _denoiser("adaptive", True, 300, 6000),
    "readout": Model(None, (Stage("whole", readout_losses, 3600),), 3e-3),
}
