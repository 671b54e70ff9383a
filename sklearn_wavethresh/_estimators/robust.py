"""RobustThresholder."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._batches.runner import Batches
from .._methods.robust.method import Robust, nothing_found
from .._methods.robust.model.rounds import WAVELETS
from .._numerics.arrays import NamedArrays
from .core.base import BaseThresholder
from .core.docs import with_shared_docs
from .core.parameters import check_option, check_spike_width, is_periodic


@with_shared_docs
@dataclass(kw_only=True, repr=False, eq=False)
class RobustThresholder(BaseThresholder):
    """Wavelet denoising that works out what the noise is, and needs no tuning.

    It handles spikes, heavy tails and skew; noise that an instrument has filtered,
    resampled or repeated; noise whose level changes; and counts. It estimates the noise's
    spectrum, level and distribution from each signal, and shrinks three
    translation-invariant wavelet transforms, blended sample by sample. The rules that
    decide were trained on random synthetic signals and ship with the package.

    Every row is denoised on its own, so the fitted attributes only describe the
    training rows and play no part in `transform`.

    Parameters
    ----------
    noise : {"auto", "white", "coloured"}, default="auto"
        "auto" judges from each signal, and keeps what could be either signal or noise.
        "white" takes the noise to be steady and independent, so it keeps all that is
        correlated. "coloured" (or "colored") takes steady correlated variation for noise,
        even where it is a rough signal.
    <max_spike_width>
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
        Error codes and spikes that were removed, and any other sample left more than 4
        local noise scales from the main body of the residuals.
    wavelets_ : ndarray of str of shape (n_wavelets,)
        The wavelets that are blended.
    wavelet_weights_ : ndarray of shape (n_signals, n_wavelets)
        Their weights, averaged over each signal. Each row sums to 1.
    <features_>

    Notes
    -----
    A peak one or two samples wide with no shoulders cannot be told from an outlier, and
    may be removed unless max_spike_width=0. Correlated noise cannot always be told from a
    signal that is itself random, such as a seismogram.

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

    noise: str = "auto"
    max_spike_width: int | None = None
    center: str = "mean"
    boundary: str = "reflect"

    _format_1_defaults: ClassVar[dict[str, Any]] = {"noise": "white"}

    def _method(self, n_times: int) -> Robust:
        noise = check_option("noise", self.noise, ("auto", "white", "coloured", "colored"))
        return Robust(
            periodic=is_periodic(self.boundary),
            noise=noise.replace("colored", "coloured"),
            max_spike_width=check_spike_width(self.max_spike_width),
            mean_zero=check_option("center", self.center, ("mean", "bulk")) == "mean",
        )

    def _describe(self, n_times: int) -> dict[str, Any]:
        return {"wavelets": np.array(WAVELETS)}

    def _learn(self, batches: Batches, out: Any) -> NamedArrays:
        # Signals too short to denoise report nothing of their own.
        return super()._learn(batches, out) or nothing_found(*batches.rows.shape)
