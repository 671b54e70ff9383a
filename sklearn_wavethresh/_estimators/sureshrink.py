"""SureShrinkThresholder."""

import pywt

from .._methods.sureshrink import SureShrink
from .core.docs import with_shared_docs
from .core.parameters import check_flag, check_sigma
from .core.pooling import WaveletThresholder


@with_shared_docs
class SureShrinkThresholder(WaveletThresholder):
    """Soft thresholding that minimises Stein's unbiased risk estimate at each level.

    It assumes normal noise.

    Parameters
    ----------
    <wavelet>
    hybrid : bool, default=True
        Use the universal threshold at levels too sparse for the risk estimate.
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
    .. [1] D. L. Donoho and I. M. Johnstone (1995), "Adapting to unknown smoothness via
       wavelet shrinkage".

    Examples
    --------
    >>> from sklearn_wavethresh import SureShrinkThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> X, clean = make_noisy_signals("doppler", 1024, noise="normal", random_state=0)
    >>> denoiser = SureShrinkThresholder()
    >>> denoised = denoiser.fit_transform(X)
    >>> bool(((denoised - clean) ** 2).mean() < ((X - clean) ** 2).mean() / 3)
    True
    """

    _learned = ("sigma", "thresholds")

    _own_bound_parameters = ("sigma", "hybrid")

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
        hybrid: bool = True,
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
        self.hybrid = hybrid
        self.sigma = sigma

    def _method(self, n_times: int) -> SureShrink:
        return SureShrink(
            *self._transform_settings(n_times),
            sigma=check_sigma(self.sigma, ("mad", "level")),
            rule="soft",
            hybrid=check_flag("hybrid", self.hybrid),
        )

    def _estimates_noise(self) -> bool:
        return isinstance(self.sigma, str)
