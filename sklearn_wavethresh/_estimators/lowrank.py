"""The scikit-learn interface to the low-rank method in `_lowrank`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._batch.protocol import Method
from .._batch.runner import Batches
from .._batch.table import Output, Table
from .._batch.workers import single_threaded_blas
from .._lowrank.learning import nothing_shared
from .._lowrank.method import LowRank
from .._numerics.arrays import NamedArrays
from .._numerics.chunk import SHORTEST_SIGNAL
from .._robust.method import Robust
from .._robust.state import Settings
from .core.docs import with_shared_docs
from .core.parameters import check_count, check_spike_width
from .core.scoring import fingerprint
from .core.settings import check_derivative, check_strength, resolve_noise
from .core.trained import TrainedThresholder


@with_shared_docs
class LowRankThresholder(TrainedThresholder):
    """Denoising by the shapes that many aligned signals have in common.

    Pick it for tens to thousands of spectra or sweeps from one instrument. `fit` learns
    their shared shapes and the noise at each position. `transform` fits any row with those
    shapes, and adds back the denoised residual wherever it holds more than noise, so that a
    feature of one row survives. If sharing would not help, there are more shapes than the
    rank may reach, or there are fewer than four rows, it works as `RobustThresholder` does.

    Parameters
    ----------
    rank : int or None, default=None
        The number of shapes, at most the number of rows. None keeps those that stand above
        the noise, up to 48, and checks on held-out rows that they help.
    <max_spike_width>
        With None, an event that other rows lack is a spike if it is up to 6 samples wide,
        unless `RobustThresholder` would keep it as one of many or as a pulse.
    noise : "auto", float or array-like, default="auto"
        "auto" measures the noise at each position from the rows.
    <known_noise>
    <derivative>
        It is per sample.
    <strength>
    <running>

    Attributes
    ----------
    rank_ : int
        The number of shapes in use.
    is_shared_ : bool
        False if the rows have too little in common, and each is denoised alone.
    components_ : ndarray of shape (rank, n_times)
        The shapes, strongest first. A row is a mixture of them plus a constant. Divided by
        `noise_scale_`, they are orthonormal.
    noise_scale_ : ndarray of shape (n_times,)
        The noise at each position in a typical row, as a normal-consistent MAD.
    noise_spectrum_ : ndarray of shape (n_times // 2 + 1,)
        The noise's relative power at the frequencies of `numpy.fft.rfftfreq`. A residual is
        tested against it.
    <doubtful_rows_>
    <features_>

    See Also
    --------
    RobustThresholder : The default method, which works out the noise itself.

    Notes
    -----
    Each row x is fitted robustly as a mixture of the shapes::

        x = weights @ components_
            + constant + residual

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

    _seconds_per_sample = 4e-7
    _fixed_by_fit = ("noise",)
    # How rows are denoised when nothing is shared.
    _structure = "auto"
    # If so, each row is denoised alone, and the shapes only put back what that loses.
    _lacks_shapes = False

    def __init__(
        self,
        *,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        verbose: int = 0,
        rank: int | None = None,
        max_spike_width: int | None = None,
        noise: Any = "auto",
        derivative: int = 0,
        strength: float = 1.0,
    ) -> None:
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.rank = rank
        self.max_spike_width = max_spike_width
        self.noise = noise
        self.derivative = derivative
        self.strength = strength

    def _method(self, table: Table) -> Method:
        if self.rank is not None:
            check_count("rank", self.rank, "None or an integer of at least 1")
        settings = Settings(
            noise=resolve_noise(self.noise, ("auto",), table),
            max_spike_width=check_spike_width(self.max_spike_width),
            structure=self._structure,
            derivative=check_derivative(self.derivative),
            strength=check_strength(self.strength),
        )
        n_times = table.rows.shape[1]
        return (
            LowRank(n_times, self.rank, settings)
            if n_times >= SHORTEST_SIGNAL
            else Robust(settings)
        )

    def _pools(self) -> bool:
        return True

    def _learn_pooled(self, batches: Batches, will_denoise: bool) -> dict[str, Any]:
        if isinstance(batches.method, LowRank):
            statistics = batches.pool(will_denoise=will_denoise).statistics
            with single_threaded_blas():
                learned = batches.method.choose(statistics)
        else:
            learned = nothing_shared(np.zeros(batches.table.rows.shape[1]))
        rows, rank = batches.table.rows, learned["components"].shape[1]
        self._lacks_shapes = bool(learned.pop("lacks_shapes")[0])
        self._training_fingerprint = fingerprint(rows) if isinstance(rows, np.ndarray) else None
        return {name: a[0] for name, a in learned.items()} | {
            "rank": rank,
            "is_shared": rank > 0,
        }

    def _fit(self, X: ArrayLike, table: Table, out: Output | None) -> None:
        super()._fit(X, table, out)
        # For the plots. scikit-learn keeps only labels that are text.
        labels = np.asarray(getattr(X, "columns", None))
        self._columns_name = getattr(getattr(X, "columns", None), "name", None)
        self._numeric_columns = labels.copy() if labels.dtype.kind in "fiu" else None

    def _pooled_attributes(self, *, for_new_rows: bool = False) -> NamedArrays:
        names = ("components", "noise_scale", "noise_spectrum")
        learned = {name: getattr(self, name + "_")[None] for name in names}
        return learned | {"lacks_shapes": np.array([self._lacks_shapes])}
