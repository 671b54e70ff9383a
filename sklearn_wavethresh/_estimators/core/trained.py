"""The base class of the estimators that run the trained model."""

import copy
from typing import Any, Self

from ..._io.times import plain
from ..._io.units import unit_of
from .base import BaseThresholder


class TrainedThresholder(BaseThresholder):
    """Its settings may carry physical units, and it notes the rows that it doubts."""

    _has_doubtful_rows = True
    _read_labels = staticmethod(plain)

    def _for_display(self) -> Self:
        """scikit-learn's diagram compares settings with their defaults, which units refuse."""
        shown = copy.copy(self)
        shown.__dict__.update(
            {k: str(v) for k, v in self.get_params().items() if unit_of(v) is not None}
        )
        return shown

    @property
    def _repr_html_(self) -> Any:
        return super(TrainedThresholder, self._for_display())._repr_html_

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return super(TrainedThresholder, self._for_display())._repr_mimebundle_(**options)
