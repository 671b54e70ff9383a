"""VisuShrinkThresholder."""

import pywt

from .._methods.visushrink import VisuShrink
from .._numerics.rules import RULES
from .core.docs import with_shared_docs
from .core.parameters import check_option, check_sigma
from .core.pooling import SafeguardedThresholder


@with_shared_docs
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
    <j0>
    <boundary>
    <pooling>
    <running>

    Attributes
    ----------
    <levels_>
    <thresholds_>
    <sigma_>
    <doubtful_rows_>
    <features_>

    <in_a_pipeline>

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

    _learned = ("sigma", "thresholds")

    _own_bound_parameters = ("sigma",)

    def __init__(
        self,
        wavelet: str | pywt.Wavelet = "sym4",
        *,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        verbose: int = 0,
        per_signal: bool = False,
        n_shifts: int = 1,
        j0: int | str | None = "auto",
        boundary: str = "reflect",
        safeguard: bool = True,
        rule: str = "hard",
        sigma: str | float = "mad",
    ) -> None:
        self.wavelet = wavelet
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.per_signal = per_signal
        self.n_shifts = n_shifts
        self.j0 = j0
        self.boundary = boundary
        self.safeguard = safeguard
        self.rule = rule
        self.sigma = sigma

    def _method(self, n_times: int) -> VisuShrink:
        return VisuShrink(
            *self._transform_settings(n_times),
            sigma=check_sigma(self.sigma, ("mad", "level", "cv")),
            rule=check_option("rule", self.rule, RULES),
            safeguard=self._is_safeguarded(),
        )

    def _bound_parameters(self) -> list[str]:
        # Only cross-validation looks at the rule when it chooses thresholds.
        return super()._bound_parameters() + ["rule"] * (self.sigma == "cv")

    def _estimates_noise(self) -> bool:
        return isinstance(self.sigma, str)
