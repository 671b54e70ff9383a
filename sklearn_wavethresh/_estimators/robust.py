"""The scikit-learn interface to the default method, whose stages are in `_robust/method.py`."""

import copy
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.metadata_routing import UNUSED

from .._batch.table import Table
from .._io.request import aligned
from .._io.times import read_times
from .._io.units import read_errors
from .._numerics.arrays import Bools, Floats
from .._robust.known_noise import KnownNoise
from .._robust.method import Robust, find_bad_samples
from .._robust.model.rounds import WAVELETS
from .._robust.sampling.groups import check_block
from .._robust.state import Settings
from .core.docs import with_shared_docs
from .core.parameters import check_flag, check_option, check_spike_width, is_periodic
from .core.scoring import clean_signals, errors_at_missing_samples, mean_error, squared_errors
from .core.settings import check_derivative, check_strength, resolve_hum, resolve_noise
from .core.trained import TrainedThresholder


@with_shared_docs
class RobustThresholder(TrainedThresholder):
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
    noise : {"auto", "white", "coloured"}, float or array-like, default="auto"
        "auto" judges from each signal, and keeps what could be either signal or noise.
        "white" takes the noise to be steady and independent, so it keeps all that is
        correlated. "coloured" (or "colored") takes steady correlated variation for noise,
        even where it is a rough signal.
    <known_noise>
    <max_spike_width>
    center : {"mean", "bulk"}, default="mean"
        What counts as zero in skewed noise. "mean" takes the noise to have mean zero,
        wherever skew is evident. "bulk" follows the main body of the samples, so
        one-sided spikes go, however many they are, and do not lift the result.
    structure : {"auto", "local", "repeats"}, default="auto"
        "auto" also uses oscillations and repeats, where they lower the error. "local" uses
        wavelets alone. "repeats" says that the signal repeats, so fast variation that does
        not is noise, unless it rivals the repeats in size.
    hum : float or None, default=None
        The mains frequency, in cycles per unit of `times`. It and its harmonics are noise.
    times : array-like of shape (n_times,), default=None
        The time or position of each column, in any order. Dates count in seconds. With
        None, a sample is one unit, whatever the columns' labels; uneven ones get a warning.
    <derivative>
        It is per unit of `times`.
    <strength>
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
    structure_ : ndarray of str of shape (n_signals,)
        What each result mostly rests on: "local", "oscillations", "repeats" or, for a
        complex decay, "spectrum".
    <doubtful_rows_>
    <features_>

    See Also
    --------
    denoise : Denoises any array, table or list of signals in one call.
    LDBlockThresholder : Cross-validates a threshold on blocks, for noise of any shape.
    LowRankThresholder : Uses the shapes that many aligned signals share.
    CausalThresholder : Never looks ahead, for live data and backtests.

    Notes
    -----
    Peaks one or two samples wide stay if they are periodic, if they are many and of one
    sign, or if the signal itself jumps as far. Others cannot be told from outliers, and
    go unless max_spike_width=0. Correlated noise cannot always be told from a signal that
    is itself random, such as a seismogram.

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

    _seconds_per_sample = 7e-6
    _is_informed = _fills_hidden_samples = True
    # Errors are data, so they are routed here without being asked for.
    __metadata_request__fit: ClassVar[dict[str, Any]] = {"errors": True}
    __metadata_request__transform: ClassVar[dict[str, Any]] = {
        "errors": True,
        "return_std": UNUSED,
    }
    __metadata_request__score: ClassVar[dict[str, Any]] = {"errors": True}

    def __init__(
        self,
        *,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        verbose: int = 0,
        noise: Any = "auto",
        max_spike_width: int | None = None,
        center: str = "mean",
        boundary: str = "reflect",
        structure: str = "auto",
        hum: Any = None,
        times: Any = None,
        derivative: int = 0,
        strength: float = 1.0,
    ) -> None:
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.noise = noise
        self.max_spike_width = max_spike_width
        self.center = center
        self.boundary = boundary
        self.structure = structure
        self.hum = hum
        self.times = times
        self.derivative = derivative
        self.strength = strength

    def _method(self, table: Table) -> Robust:
        noise = resolve_noise(self.noise, ("auto", "white", "coloured", "colored"), table)
        if table.errors is not None and noise not in ("auto", "white"):
            given = "as a number or a blank" if isinstance(noise, KnownNoise) else "'coloured'"
            raise ValueError(
                f"errors cannot be used with noise={given}, "
                "since each describes the noise. Pass "
                "only one of them."
            )
        return Robust(
            Settings(
                noise="coloured" if noise == "colored" else noise,
                max_spike_width=check_spike_width(self.max_spike_width),
                mean_zero=check_option("center", self.center, ("mean", "bulk")) == "mean",
                periodic=is_periodic(self.boundary),
                structure=check_option(
                    "structure", self.structure, ("auto", "local", "repeats")
                ),
                hum=resolve_hum(self.hum, table.time_unit),
                derivative=check_derivative(self.derivative),
                strength=check_strength(self.strength),
            )
        )

    def _describe(self, n_times: int) -> dict[str, Any]:
        return {"wavelets": np.array(WAVELETS)}

    def _table(self, X: ArrayLike, errors: Any = None) -> Table:
        table = super()._table(X)
        if errors is not None:
            table = replace(
                table,
                errors=read_errors(aligned(errors, X, 1), table.rows.shape, 1, table.unit),
            )
        if self.times is None:
            return table
        times, unit = read_times(aligned(self.times, X, 1))
        if times.shape != table.rows.shape[1:]:
            raise ValueError(
                "times must be one time for each of the "
                f"{table.rows.shape[1]} columns; got shape "
                f"{times.shape}. For rows that have their own times, use denoise."
            )
        return replace(table, times=times, time_unit=unit)

    def _bad_samples(self, X: ArrayLike, errors: Any) -> Bools:
        """For the plots: the samples that no stage trusts."""
        table = self._table(X, errors)
        block = table.block(slice(0, len(table.rows)), self.nan_policy)
        return find_bad_samples(check_block(block), self._method(table).settings).all

    def fit(self, X: ArrayLike, y: Any = None, errors: ArrayLike | None = None) -> Self:
        """Denoise the signals in X, and keep what was found in each.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times)
            One real or complex signal in each row.
        y : None
            Ignored.
        errors : array-like, default=None
            Each sample's standard deviation, broadcast against X. Infinity means missing.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        self._fit(X, self._table(X, errors), None)
        return self

    def fit_transform(
        self, X: ArrayLike, y: Any = None, errors: ArrayLike | None = None, **fit_params: Any
    ) -> Floats:
        """Like `fit` followed by `transform`, in one pass."""
        return self._fit_transform(X, y, fit_params, errors)

    def transform(
        self, X: ArrayLike, errors: ArrayLike | None = None, return_std: bool = False
    ) -> Any:
        """Denoise each row of X, independently of the others.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times)
            Signals of the length seen in `fit`.
        errors : array-like, default=None
            Each sample's standard deviation, broadcast against X. Infinity means missing.
        return_std : bool, default=False
            Whether to return each value's standard error too.

        Returns
        -------
        denoised : ndarray of shape (n_signals, n_times)
            In single precision if X is, and otherwise in double.
        std : ndarray of shape (n_signals, n_times)
            Only if `return_std` is True.
        """
        out = self._transform(X, errors, check_flag("return_std", return_std))
        return tuple(out) if return_std else out.values

    def score(
        self,
        X: ArrayLike,
        y: Any = None,
        sample_weight: ArrayLike | None = None,
        errors: ArrayLike | None = None,
    ) -> float:
        """Score the denoising of X, against clean signals or else by hiding samples.

        It scores the signal, whatever `derivative` is. Hiding assumes independent noise.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times)
            Noisy signals.
        y : array-like of shape (n_signals, n_times), default=None
            The clean signals. A `y` of any other shape, such as class labels, is ignored.
        sample_weight : array-like of shape (n_signals,), default=None
            Weight of each signal.
        errors : array-like, default=None
            Each sample's standard deviation. The error at a hidden sample is measured in it.

        Returns
        -------
        score : float
            Minus the mean squared error, so higher is better.
        """
        clean = clean_signals(X, y)
        if clean is not None or (errors is None and self.times is None):
            return -mean_error(squared_errors(self, X, clean, errors=errors), sample_weight)
        filling = copy.copy(self)
        filling.derivative, filling.nan_policy = 0, "interpolate"
        stated = self._table(X, errors).errors
        self.transform(X, errors=stated)  # Refuses bad input in the user's terms.
        return -mean_error(errors_at_missing_samples(filling, X, stated), sample_weight)
