"""VisuShrinkThresholder."""

from dataclasses import dataclass

from .._methods.visushrink import VisuShrink
from .._numerics.rules import RULES
from .core.docs import with_shared_docs
from .core.parameters import check_option, check_sigma
from .core.pooling import SafeguardedThresholder


@with_shared_docs
@dataclass(kw_only=True, repr=False, eq=False)
class VisuShrinkThresholder(SafeguardedThresholder):
    """Thresholding at the universal threshold, sigma * sqrt(2 ln(n_times)).

    It assumes normal noise, and lets outliers through unless sigma="cv".

    Parameters
    ----------
    <wavelet>
    <rule>
    sigma : {"mad", "level", "cv"} or float, default="mad"
    <sigma>
    <cv>
    <safeguard>
        It matters only with sigma="cv".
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
    >>> from sklearn_wavethresh import VisuShrinkThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> X, clean = make_noisy_signals("doppler", 1024, noise="normal", random_state=0)
    >>> denoiser = VisuShrinkThresholder("db4")
    >>> denoised = denoiser.fit_transform(X)
    >>> bool(((denoised - clean) ** 2).mean() < ((X - clean) ** 2).mean() / 3)
    True
    >>> round(float(denoiser.sigma_ / (X - clean).std()), 1)
    1.0
    """

    rule: str = "hard"
    sigma: str | float = "mad"

    _learned = ("sigma", "thresholds")

    def _method(self, n_times: int) -> VisuShrink:
        return VisuShrink(
            *self._transform_settings(n_times),
            sigma=check_sigma(self.sigma, ("mad", "level", "cv")),
            rule=check_option("rule", self.rule, RULES),
            safeguard=self._is_safeguarded(),
        )
