"""LowRankThresholder."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._batches.runner import Batches
from .._methods.lowrank.method import LowRank, nothing_shared
from .._numerics.arrays import NamedArrays
from .core.base import BaseThresholder
from .core.docs import with_shared_docs
from .core.parameters import check_count, check_spike_width


@with_shared_docs
@dataclass(kw_only=True, repr=False, eq=False)
class LowRankThresholder(BaseThresholder):
    """Denoising by the shapes that many aligned signals have in common.

    Pick it for tens to thousands of spectra or sweeps from one instrument. `fit` learns
    their shared shapes and the noise at each position. `transform` fits any row with those
    shapes, and adds back the denoised residual wherever it holds more than noise, so that a
    feature of one row survives. If sharing would not help, or there are fewer than four
    rows, it works as `RobustThresholder` does.

    Parameters
    ----------
    rank : int or None, default=None
        The number of shapes, at most the number of rows. None keeps those that stand above
        the noise, up to 48, and checks on held-out rows that they help.
    <max_spike_width>
        With None, an event that other rows lack is a spike if it is up to 6 samples wide.
    <running>

    Attributes
    ----------
    rank_ : int
        The number of shapes in use.
    is_shared_ : bool
        False if the rows have too little in common, and each is denoised alone.
    components_ : ndarray of shape (rank_, n_times)
        The shapes, strongest first. A row is a mixture of them plus a constant. Divided by
        `noise_scale_`, they are orthonormal.
    noise_scale_ : ndarray of shape (n_times,)
        The noise at each position in a typical row, as a normal-consistent MAD.
    noise_spectrum_ : ndarray of shape (n_times // 2 + 1,)
        The noise's relative power at the frequencies of `numpy.fft.rfftfreq`. A residual is
        tested against it.
    <features_>

    Notes
    -----
    `fit` checks every row, and learns from a seeded sample of them if they take over 20 MB.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_wavethresh import LowRankThresholder
    >>> from sklearn_wavethresh.datasets import make_signal
    >>> rng = np.random.default_rng(0)
    >>> shapes = np.array([make_signal(name, 512) for name in ("bumps", "doppler")])
    >>> clean = rng.uniform(0, 10, (100, 2)) @ (shapes / shapes.std(axis=1)[:, None])
    >>> X = clean + rng.normal(size=clean.shape)
    >>> denoiser = LowRankThresholder().fit(X)
    >>> denoiser.rank_, denoiser.is_shared_
    (2, True)
    >>> bool(((denoiser.transform(X) - clean) ** 2).mean() < 0.05)
    True
    """

    rank: int | None = None
    max_spike_width: int | None = None

    def _method(self, n_times: int) -> LowRank:
        if self.rank is not None:
            check_count("rank", self.rank, "None or an integer of at least 1")
        return LowRank(n_times, self.rank, check_spike_width(self.max_spike_width))

    def _learn(self, batches: Batches, out: Any) -> NamedArrays:
        if isinstance(batches.method, LowRank):
            learned = batches.method.choose(batches.pooled_evidence()[0])
        else:
            learned = nothing_shared(np.zeros(batches.rows.shape[1]))
        if out is not None or not isinstance(batches.method, LowRank):
            batches.denoise(out, pooled=learned)
        self.rank_ = learned["components"].shape[1]
        self.is_shared_ = self.rank_ > 0
        return {name: array[0] for name, array in learned.items()}

    def _pools(self) -> bool:
        return True

    def _pooled(self) -> NamedArrays:
        names = ("components", "noise_scale", "noise_spectrum")
        return {name: getattr(self, name + "_")[None] for name in names}
