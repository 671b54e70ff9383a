"""The scikit-learn interface to the method in `_published/ebayes.py`."""

import pywt
from numpy.typing import ArrayLike

from .._numerics.shrinkage import SHRINKAGE, hard
from .._numerics.transform import Transform
from .._published.ebayes import PRIORS
from .._safeguard.thresholds import Search, weights_by_cv
from .._thresholding.method import Rule
from .._thresholding.noise_scaled import EBayes
from .core.docs import with_shared_docs
from .core.guarded import GuardedThresholder
from .core.parameters import check_option


@with_shared_docs
class EBayesThresholder(GuardedThresholder):
    """Empirical Bayes thresholding, which adapts to each level's sparsity.

    By default, even-odd cross-validation chooses each level's threshold, and so the share of
    nonzero coefficients. The published method, which takes that share by maximum likelihood and
    lets outliers through, is safeguard=False.

    Parameters
    ----------
    <wavelet>
    prior : {"laplace", "cauchy"}, default="laplace"
        Distribution of the nonzero coefficients: Laplace with rate 0.5, or quasi-Cauchy.
    rule : {"median", "mean", "hard", "soft"}, default="median"
        The posterior median or mean, or thresholding where the median leaves zero.
    sigma : {"auto", "mad", "level", "cv"} or float, default="auto"
    <sigma>
    <by_level>
    <cv>
        "auto" is the noise scale, with the weights that give the cross-validated
        thresholds. With safeguard=False it is "mad".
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
    weights_ : ndarray of shape (n_levels,)
        Estimated share of nonzero coefficients at each level.
    <sigma_>
    <noise_scale_>
    <doubtful_rows_>
    <features_>

    See Also
    --------
    VisuShrinkThresholder : Applies the universal threshold.
    LDBlockThresholder : Cross-validates a threshold on blocks, for noise of any shape.
    SureShrinkThresholder : Minimises Stein's estimate of the risk at each level.

    Notes
    -----
    Johnstone and Silverman [1]_ model a coefficient d as a true value plus normal noise::

        d = theta + sigma * z

    The true value theta is zero with probability 1 - w, and is otherwise drawn from the
    heavy-tailed `prior`. As published, each level's w maximises the marginal likelihood. The
    posterior median of theta is exactly zero for small d, and the size at which it leaves zero
    is the threshold. With sigma="cv", each level takes the sigma at which that threshold equals
    the one from Nason's cross-validation.

    <in_a_pipeline>

    References
    ----------
    .. [1] I. M. Johnstone and B. W. Silverman (2005), "Empirical Bayes selection of
       wavelet thresholds".

    Examples
    --------
    >>> from sklearn_wavethresh import EBayesThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> X, clean = make_noisy_signals("doppler", 1024, noise="normal", random_state=0)
    >>> denoiser = EBayesThresholder(j0=3)
    >>> denoised = denoiser.fit_transform(X)
    >>> bool(((denoised - clean) ** 2).mean() < ((X - clean) ** 2).mean() / 3)
    True
    >>> bool(denoiser.weights_[0] > denoiser.weights_[-1])
    True
    """

    _learned = ("sigma", "weights", "thresholds")
    _fixed_by_fit = (*GuardedThresholder._fixed_by_fit, "sigma", "prior")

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
        prior: str = "laplace",
        rule: str = "median",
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
        self.prior = prior
        self.rule = rule
        self.sigma = sigma
        self.thresholds = thresholds

    def _rule(self, transform: Transform) -> tuple[Rule, Search]:
        sigma = self._sigma()
        name = check_option("rule", self.rule, ("median", "mean", *SHRINKAGE))
        prior = PRIORS[check_option("prior", self.prior, PRIORS)]
        posterior = None if name in SHRINKAGE else name
        rule = EBayes(transform, sigma, SHRINKAGE.get(name, hard), prior, posterior)
        return self._with_search(rule, weights_by_cv)
