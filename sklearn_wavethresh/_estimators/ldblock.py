"""The scikit-learn interface to the method in `_published/ldblock.py`."""

from functools import partial
from typing import Any

import pywt
from numpy.typing import ArrayLike

from .._numerics.transform import Transform
from .._published.ldblock import default_block_size
from .._safeguard.thresholds import (
    Search,
    cross_validated,
)
from .._thresholding.cross_validation import LDBlock
from .._thresholding.method import Rule
from .core.docs import with_shared_docs
from .core.guarded import GuardedThresholder
from .core.parameters import check_option, resolve_block_size


@with_shared_docs
class LDBlockThresholder(GuardedThresholder):
    """Level-dependent block thresholding, chosen by even-odd cross-validation.

    Keeps or zeroes blocks of neighbouring coefficients by their energy. Cross-validation finds
    the thresholds that exactly minimise the disagreement between the even and the odd samples,
    up to the safeguard's ceiling. Nothing is assumed about the noise except that it is
    independent with mean zero, and of about one size along each row.

    Parameters
    ----------
    <wavelet>
    block_size : int or None, default=None
        Coefficients in a block, or a whole level if that is fewer. None is the power
        of two nearest to ln(n_times).
    scope : {"level", "global", "block"}, default="level"
        One threshold for each level, for all levels, or for each block position.
        "block" suits many aligned signals, such as spectra.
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
    thresholds_ : ndarray of shape (n_levels,) or (n_levels, n_positions)
        A block is kept if its sum of squares exceeds this. With scope="block" there
        is a column for each block of the finest level, and a wider block's threshold
        repeats over the columns that it spans.
    <cv_thresholds_>
    block_size_ : int
        The block size in use.
    <noise_scale_>
    <doubtful_rows_>
    <features_>

    See Also
    --------
    NasonThresholder : Cross-validates a threshold on single coefficients.
    RobustThresholder : The default method, which works out the noise itself.
    sklearn_wavethresh.plot.CrossValidationDisplay : Draws the criterion at each level.

    Notes
    -----
    Let e and o be the even and the odd samples, and f(e) and f(o) their denoised versions.
    The method [1]_ chooses the threshold of each level to minimise::

        (|f(o) - e|^2 + |f(e) - o|^2
            + |f(o) - f(e)|^2) / 2

    An outlier is in one half only, so keeping it is penalised. The search is exact: sorting
    the blocks by energy gives the criterion at every threshold, in time n log n. Levels do not
    interact, so this is the optimum at which the paper's repeated sweeps end.

    - The minimum is an interval, and the threshold is its midpoint.
    - If it is best to keep nothing, the threshold is the ceiling, which is five times the
      noise's energy in a block. With safeguard=False it is the largest block energy at any
      level of the halves or of the whole signal, where an outlier can be larger still.
    - The k-th finest level of the halves sets the k-th finest level of the signal. If that has
      m coefficients, its threshold is divided by ``1 - ln 2 / ln m``. The factor diverges at
      2, so m counts as at least 4.

    The paper calls scope="global" its Block variant, and scope="block" its block-dependent one.

    <in_a_pipeline>

    References
    ----------
    .. [1] K. McGinnity, R. Varbanov and E. Chicken, "Cross-validated wavelet block
       thresholding for non-Gaussian errors".

    Examples
    --------
    >>> from sklearn_wavethresh import LDBlockThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> X, clean = make_noisy_signals("blip", 1024, noise="t", random_state=0)
    >>> denoiser = LDBlockThresholder()
    >>> denoised = denoiser.fit_transform(X)
    >>> bool(((denoised - clean) ** 2).mean() < ((X - clean) ** 2).mean() / 3)
    True
    >>> denoiser.levels_
    array([3, 4, 5, 6, 7, 8, 9])
    """

    _learned = ("thresholds",)
    _fixed_by_fit = (*GuardedThresholder._fixed_by_fit, "noise", "scope", "block_size")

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
        block_size: int | None = None,
        scope: str = "level",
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
        self.block_size = block_size
        self.scope = scope
        self.noise = noise
        self.thresholds = thresholds

    def _block_size(self, n_times: int) -> int:
        return resolve_block_size(self.block_size, default_block_size(n_times), n_times)

    def _rule(self, transform: Transform) -> tuple[Rule, Search]:
        scope = check_option("scope", self.scope, ("level", "global", "block"))
        rule = LDBlock(transform, scope, block_size=self._block_size(transform.layout.n_times))
        return rule, partial(cross_validated, rule)

    def _describe(self, n_times: int) -> dict[str, Any]:
        return super()._describe(n_times) | {"block_size": self._block_size(n_times)}
