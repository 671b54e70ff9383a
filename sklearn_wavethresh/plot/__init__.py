"""Pictures of what a denoiser did, in the style of scikit-learn's Displays.

Drawing needs matplotlib, which the ``plot`` extra installs.
"""

from ._coefficients import CoefficientDisplay
from ._comparison import ComparisonDisplay
from ._components import ComponentDisplay
from ._cross_validation import CrossValidationDisplay
from ._noise import NoiseDisplay
from ._reconstruction import ReconstructionDisplay
from ._strength import StrengthDisplay

__all__ = [
    "CoefficientDisplay",
    "ComparisonDisplay",
    "ComponentDisplay",
    "CrossValidationDisplay",
    "NoiseDisplay",
    "ReconstructionDisplay",
    "StrengthDisplay",
]
