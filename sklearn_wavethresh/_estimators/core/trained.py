"""The base class of the estimators that run the trained model."""

from typing import Any, Self

from ..._methods.robust.model.trained import CURRENT, SEPARATE
from .base import BaseThresholder


class TrainedThresholder(BaseThresholder):
    """Keeps to the model that it was made with, through pickling and cloning."""

    _model = CURRENT
    _checks = True

    def __sklearn_clone__(self) -> Self:
        twin = super().__sklearn_clone__()
        if self._model != CURRENT:
            twin._model = self._model
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_model": self._model}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"_model": SEPARATE} | state)
