"""MinimaxThresholder."""

from dataclasses import dataclass

from .._methods.minimax import Minimax
from .._numerics.rules import RULES
from .core.docs import with_shared_docs
from .core.parameters import check_option, check_sigma
from .core.pooling import WaveletThresholder


@with_shared_docs
@dataclass(kw_only=True, repr=False, eq=False)
class MinimaxThresholder(WaveletThresholder):
    """Thresholding whose worst error, relative to an oracle's, is least.

    The threshold is lower than VisuShrink's, and is computed for the signal's length and the
    rule. It assumes normal noise.

    Parameters
    ----------
    <wavelet>
    <rule>
    sigma : {"mad", "level"} or float, default="mad"
    <sigma>
    <j0>
    <boundary>
    <pooling>
    <running>

    Attributes
    ----------
    <levels_>
    <thresholds_>
    <sigma_>
    <features_>

    References
    ----------
    .. [1] D. L. Donoho and I. M. Johnstone (1994), "Ideal spatial adaptation by
       wavelet shrinkage".

    Examples
    --------
    >>> from sklearn_wavethresh import MinimaxThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> X, clean = make_noisy_signals("doppler", 1024, noise="normal", random_state=0)
    >>> denoised = MinimaxThresholder().fit_transform(X)
    >>> bool(((denoised - clean) ** 2).mean() < ((X - clean) ** 2).mean() / 3)
    True
    """

    rule: str = "hard"
    sigma: str | float = "mad"

    _learned = ("sigma", "thresholds")

    def _method(self, n_times: int) -> Minimax:
        return Minimax(
            *self._transform_settings(n_times),
            sigma=check_sigma(self.sigma, ("mad", "level")),
            rule=check_option("rule", self.rule, RULES),
        )

    def _thresholds_depend_on_rule(self) -> bool:
        return True
