"""FDRThresholder."""

import pywt

from .._methods.fdr import FDR
from .._numerics.rules import RULES
from .core.docs import with_shared_docs
from .core.parameters import check_option, check_share, check_sigma
from .core.pooling import WaveletThresholder


@with_shared_docs
class FDRThresholder(WaveletThresholder):
    """Thresholding that limits the expected share of kept coefficients that are noise.

    One test covers all the thresholded levels. It assumes normal noise.

    Parameters
    ----------
    <wavelet>
    q : float, default=0.05
        The false discovery rate. A higher one keeps more.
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
    .. [1] F. Abramovich and Y. Benjamini (1996), "Adaptive thresholding of wavelet
       coefficients".

    Examples
    --------
    >>> from sklearn_wavethresh import FDRThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> X, clean = make_noisy_signals("doppler", 1024, noise="normal", random_state=0)
    >>> denoised = FDRThresholder().fit_transform(X)
    >>> bool(((denoised - clean) ** 2).mean() < ((X - clean) ** 2).mean() / 3)
    True
    """

    _learned = ("sigma", "thresholds")

    _own_bound_parameters = ("sigma", "q")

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
        q: float = 0.05,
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
        self.q = q
        self.rule = rule
        self.sigma = sigma

    def _method(self, n_times: int) -> FDR:
        return FDR(
            *self._transform_settings(n_times),
            sigma=check_sigma(self.sigma, ("mad", "level")),
            rule=check_option("rule", self.rule, RULES),
            q=check_share("q", self.q),
        )

    def _estimates_noise(self) -> bool:
        return isinstance(self.sigma, str)
