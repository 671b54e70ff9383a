"""Wavelet denoising of 1-D signals with non-Gaussian noise, for scikit-learn."""

from . import datasets, model_selection, plot
from ._denoise import denoise
from ._diagnostics.warnings import DenoisingWarning
from ._estimators.bayesshrink import BayesShrinkThresholder
from ._estimators.blockjs import BlockJSThresholder
from ._estimators.causal import CausalThresholder
from ._estimators.channelwise import ChannelwiseThresholder
from ._estimators.cmws import CMWSThresholder
from ._estimators.ebayes import EBayesThresholder
from ._estimators.fdr import FDRThresholder
from ._estimators.ldblock import LDBlockThresholder
from ._estimators.lowrank import LowRankThresholder
from ._estimators.minimax import MinimaxThresholder
from ._estimators.nason import NasonThresholder
from ._estimators.robust import RobustThresholder
from ._estimators.sureshrink import SureShrinkThresholder
from ._estimators.unbalanced_haar import UnbalancedHaarThresholder
from ._estimators.visushrink import VisuShrinkThresholder

__version__ = "0.6.0"

__all__ = [
    "BayesShrinkThresholder",
    "BlockJSThresholder",
    "CMWSThresholder",
    "CausalThresholder",
    "ChannelwiseThresholder",
    "DenoisingWarning",
    "EBayesThresholder",
    "FDRThresholder",
    "LDBlockThresholder",
    "LowRankThresholder",
    "MinimaxThresholder",
    "NasonThresholder",
    "RobustThresholder",
    "SureShrinkThresholder",
    "UnbalancedHaarThresholder",
    "VisuShrinkThresholder",
    "datasets",
    "denoise",
    "model_selection",
    "plot",
]
