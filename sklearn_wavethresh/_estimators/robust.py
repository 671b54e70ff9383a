"""RobustThresholder."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._batches.runner import Batches
from .._methods.protocol import Method
from .._methods.robust.method import Robust, nothing_found
from .._methods.robust.model import WAVELETS
from .._numerics.arrays import NamedArrays
from .base import BaseThresholder
from .docs import with_shared_docs
from .parameters import check_option, is_periodic


@with_shared_docs
@dataclass(kw_only=True, repr=False, eq=False)
class RobustThresholder(BaseThresholder):
    """Wavelet denoising that learns the noise's distribution and needs no tuning.

    Fits the noise's score function to each signal's residuals, uses it to turn the data
    into data with nearly normal noise, and shrinks that in three translation-invariant
    wavelet transforms, blended sample by sample. The rules that decide how much to
    shrink, and whether a sample is an outlier or a peak, were trained on random
    synthetic signals and ship with the package.

    Every row is denoised on its own, so the fitted attributes only describe the
    training rows and play no part in `transform`.

    Parameters
    ----------
    noise : {"white", "coloured"}, default="white"
        "coloured" (or "colored") allows for noise that is correlated between nearby
        samples, which "white" would keep as if it were signal.
    center : {"mean", "bulk"}, default="mean"
        What counts as zero in skewed noise. "mean" takes the noise to have mean zero,
        wherever skew is evident. "bulk" follows the main body of the samples, so
        one-sided spikes do not lift the result.
    <boundary>
    <running>

    Attributes
    ----------
    sigma_ : ndarray of shape (n_signals,)
        Scale of the noise: the residuals' MAD, scaled to equal a normal standard deviation.
        It is too low for a rough signal, where some noise stays in the fit.
    outliers_ : ndarray of bool of shape (n_signals, n_times)
        The samples left more than 4 `sigma_` from the main body of the residuals, and
        further than the signal's own roughness explains.
    wavelets_ : ndarray of str of shape (n_wavelets,)
        The wavelets that are blended.
    wavelet_weights_ : ndarray of shape (n_signals, n_wavelets)
        Their weights, averaged over each signal. Each row sums to 1.
    <features_>

    Notes
    -----
    A peak one or two samples wide with no shoulders cannot be told from an outlier, and
    may be removed.

    Examples
    --------
    >>> from sklearn_wavethresh import RobustThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> X, clean = make_noisy_signals("bumps", 1024, noise="t", random_state=0)
    >>> denoiser = RobustThresholder()
    >>> denoised = denoiser.fit_transform(X)
    >>> bool(((denoised - clean) ** 2).mean() < ((X - clean) ** 2).mean() / 3)
    True
    >>> X[0, 900] += 50
    >>> bool(denoiser.fit(X).outliers_[0, 900])
    True
    """

    noise: str = "white"
    center: str = "mean"
    boundary: str = "reflect"

    def _method(self, n_times: int) -> Robust:
        noise = check_option("noise", self.noise, ("white", "coloured", "colored"))
        return Robust(
            periodic=is_periodic(self.boundary),
            coloured=noise != "white",
            mean_zero=check_option("center", self.center, ("mean", "bulk")) == "mean",
        )

    def _describe(self, n_times: int) -> dict[str, Any]:
        return {"wavelets": np.array(WAVELETS)}

    def _learn(self, method: Method, batches: Batches, out: Any) -> NamedArrays:
        # Signals too short to denoise report nothing of their own.
        return super()._learn(method, batches, out) or nothing_found(*batches.rows.shape)
