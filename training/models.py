"""The stages of the model's training."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from .losses import denoising_losses
from .readout import readout_losses


class Stage(NamedTuple):
    name: str
    losses: Callable  # Of the layers and a random generator: {name: (loss, weight)}.
    steps: int
    rate: float


STAGES = (
    Stage("survey", partial(denoising_losses, whole=False), 800, 2e-3),
    Stage("whole", partial(denoising_losses, whole=True), 13_000, 1.5e-3),
    Stage("polish", partial(denoising_losses, whole=True, share_neglected=0.25), 2400, 6e-4),
    Stage("readout", readout_losses, 1200, 1.5e-3),
)
