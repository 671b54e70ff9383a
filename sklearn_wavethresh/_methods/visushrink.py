"""The universal threshold (Donoho and Johnstone, 1994)."""

from dataclasses import dataclass

from .._numerics.arrays import NamedArrays
from .._numerics.rules import universal_factor
from .protocol import Decomposition, Evidence
from .scaled import ScaledMethod


@dataclass(frozen=True)
class VisuShrink(ScaledMethod):
    def evidence(self, analysis: Decomposition) -> Evidence:
        # A pooled fit holds every row's evidence at once, so keep only what is used.
        evidence = super().evidence(analysis)
        if self.sigma != "level":
            evidence["details"] = evidence["details"][-1:] if self.sigma == "mad" else []
        return evidence

    def choose(self, evidence: Evidence) -> NamedArrays:
        factor = universal_factor(self.layout.n_times)
        if self.sigma == "cv":
            sigma = self.cross_validator.thresholds(evidence) / factor
        else:
            sigma = self.noise_scale(evidence)
        return {"sigma": sigma, "thresholds": self.by_level(sigma) * factor}
