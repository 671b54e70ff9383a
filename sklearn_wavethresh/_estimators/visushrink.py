"""The scikit-learn interface to the method in `_published/visushrink.py`."""

import pywt
from numpy.typing import ArrayLike

from .._numerics.shrinkage import SHRINKAGE
from .._numerics.transform import Transform
from .._published.visushrink import universal_factor
from .._safeguard.thresholds import Search, universal_or_lower
from .._thresholding.method import Rule
from .._thresholding.noise_scaled import FixedMultiple
from .core.docs import with_shared_docs
from .core.guarded import GuardedThresholder
from .core.parameters import check_option


@with_shared_docs
class VisuShrinkThresholder(GuardedThresholder):
    """Thresholding at the universal threshold, sigma * sqrt(2 ln(n_times)).

    By default, even-odd cross-validation may lower it at each level. The published method,
    which assumes normal noise and lets outliers through, is safeguard=False.

    Parameters
    ----------
    <wavelet>
    <rule>
    sigma : {"auto", "mad", "level", "cv"} or float, default="auto"
    <sigma>
    <by_level>
    <cv>
        "auto" keeps the universal threshold at each level, unless cross-validation
        prefers a lower one by more than a standard error. With safeguard=False it is "mad".
    <thresholds>
    <safeguard>
    <guarded_j0>
    <boundary>
    <per_signal>
    <guarded_shifts>
    <running>

    Attributes
    ----------
    <levels_>
    <thresholds_>
    <cv_thresholds_>
    <sigma_>
    <noise_scale_>
    <doubtful_rows_>
    <features_>

    See Also
    --------
    NasonThresholder : Cross-validates a threshold on single coefficients.
    EBayesThresholder : Adapts to the sparsity of each level.
    MinimaxThresholder : Applies a fixed threshold below the universal one.

    Notes
    -----
    For n samples, the threshold of Donoho and Johnstone [1]_ is::

        sigma * sqrt(2 ln n)

    The largest of n independent normal values seldom exceeds it, but heavy-tailed noise does.
    With sigma="cv", each level's threshold comes from Nason's cross-validation instead.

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
    >>> bool(0.9 < denoiser.sigma_ / (X - clean).std() < 1.1)
    True
    """

    _fixed_by_fit = (*GuardedThresholder._fixed_by_fit, "sigma")

    def __init__(
        self,
        wavelet: str | pywt.Wavelet = "sym4",
        *,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        verbose: int = 0,
        per_signal: bool = False,
        n_shifts: int | str = "auto",
        j0: int | str | None = "auto",
        boundary: str = "reflect",
        safeguard: bool = True,
        rule: str = "hard",
        sigma: str | float = "auto",
        thresholds: ArrayLike | None = None,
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
        self.thresholds = thresholds

    def _rule(self, transform: Transform) -> tuple[Rule, Search]:
        sigma = self._sigma()
        shrinkage = SHRINKAGE[check_option("rule", self.rule, SHRINKAGE)]
        rule = FixedMultiple(
            transform, sigma, shrinkage, universal_factor(transform.layout.n_times)
        )
        return self._with_search(rule, universal_or_lower)
