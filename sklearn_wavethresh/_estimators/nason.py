"""The scikit-learn interface to the method in `_published/nason.py`."""

from functools import partial

import pywt
from numpy.typing import ArrayLike

from .._numerics.shrinkage import SHRINKAGE
from .._numerics.transform import Transform
from .._safeguard.thresholds import (
    Search,
    cross_validated,
)
from .._thresholding.cross_validation import Nason
from .._thresholding.method import Rule
from .core.docs import with_shared_docs
from .core.guarded import GuardedThresholder
from .core.parameters import check_option


@with_shared_docs
class NasonThresholder(GuardedThresholder):
    """Term-by-term thresholding, chosen by even-odd cross-validation.

    The threshold exactly minimises the error in predicting the odd samples from the
    denoised even ones and the reverse. It assumes independent noise of any shape.

    Parameters
    ----------
    <wavelet>
    <rule>
    scope : {"auto", "level", "global"}, default="auto"
        One threshold for each level, or one for all. "auto" is "level", or "global"
        with safeguard=False.
    <coloured>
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
    <noise_scale_>
    <doubtful_rows_>
    <features_>

    See Also
    --------
    LDBlockThresholder : Cross-validates a threshold on blocks, for noise of any shape.
    VisuShrinkThresholder : Applies the universal threshold.
    sklearn_wavethresh.plot.CrossValidationDisplay : Draws the criterion at each level.

    Notes
    -----
    Let e and o be the even and the odd samples, and f(e) and f(o) their denoised versions.
    Let e' and o' be each half interpolated linearly to the other's positions. The method [1]_
    chooses the threshold that minimises::

        |f(e) - o'|^2 + |f(o) - e'|^2

    That threshold suits n / 2 samples, so it is divided by ``sqrt(1 - ln 2 / ln n)``. The
    search is exact for both rules. The safeguard's ceiling is the universal threshold. With
    safeguard=False the search also covers those above it, which heavy tails then need.
    McGinnity, Varbanov and Chicken call scope="level" the LD variant.

    <in_a_pipeline>

    References
    ----------
    .. [1] G. P. Nason (1996), "Wavelet shrinkage using cross-validation".

    Examples
    --------
    >>> from sklearn_wavethresh import NasonThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> X, clean = make_noisy_signals("heavisine", 1024, noise="t", random_state=0)
    >>> denoiser = NasonThresholder()
    >>> denoised = denoiser.fit_transform(X)
    >>> bool(((denoised - clean) ** 2).mean() < ((X - clean) ** 2).mean() / 3)
    True
    >>> denoiser.thresholds_.shape
    (7,)
    """

    _learned = ("thresholds",)
    _fixed_by_fit = (*GuardedThresholder._fixed_by_fit, "noise", "scope", "rule")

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
        scope: str = "auto",
        noise: str = "white",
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
        self.scope = scope
        self.noise = noise
        self.thresholds = thresholds

    def _rule(self, transform: Transform) -> tuple[Rule, Search]:
        scope = check_option("scope", self.scope, ("auto", "global", "level"))
        if scope == "auto":
            scope = "level" if self._is_guarded() else "global"
        rule = Nason(transform, scope, check_option("rule", self.rule, SHRINKAGE))
        return rule, partial(cross_validated, rule)
