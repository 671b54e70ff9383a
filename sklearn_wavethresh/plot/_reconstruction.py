"""ReconstructionDisplay."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._estimators.core.scoring import as_clean_table, reconstruct
from .._inputs.conversion import as_signal_table
from ._common import make_panels, one_row


class ReconstructionDisplay:
    """A signal with its reconstruction, above the residual.

    Parameters
    ----------
    signal, reconstruction : array-like of shape (n_times,)
        The input and the output of a denoiser.
    clean : array-like of shape (n_times,), default=None
        The truth, if it is known.
    times : array-like of shape (n_times,), default=None
        Positions on the horizontal axis. None numbers the samples.

    Attributes
    ----------
    figure_ : matplotlib Figure
    axes_ : ndarray of two matplotlib Axes

    Examples
    --------
    >>> from sklearn_wavethresh import RobustThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> from sklearn_wavethresh.plot import ReconstructionDisplay
    >>> X, clean = make_noisy_signals("bumps", noise="t", random_state=0)
    >>> display = ReconstructionDisplay.from_estimator(RobustThresholder().fit(X), X, clean)
    >>> display.reconstruction.shape
    (1024,)
    """

    def __init__(
        self,
        signal: ArrayLike,
        reconstruction: ArrayLike,
        *,
        clean: ArrayLike | None = None,
        times: ArrayLike | None = None,
    ) -> None:
        self.signal = np.asarray(signal)
        self.reconstruction = np.asarray(reconstruction)
        self.clean = clean
        self.times = times

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        y: ArrayLike | None = None,
        *,
        row: int = 0,
        times: ArrayLike | None = None,
        ax: Any = None,
    ) -> Self:
        """Denoise one row of X and draw it.

        Parameters
        ----------
        estimator : transformer
            Any fitted transformer, Pipeline or search that returns denoised signals.
        X : array-like of shape (n_signals, n_times)
            Noisy signals.
        y : array-like of shape (n_signals, n_times), default=None
            Clean signals.
        row : int, default=0
            The signal to show.
        times : array-like of shape (n_times,), default=None
            Positions on the horizontal axis.
        ax : Axes or two Axes, default=None
            Where to draw. One Axes is divided into two panels. None makes a figure.

        Returns
        -------
        display : ReconstructionDisplay
        """
        signal = one_row(X, row)
        clean = None if y is None else as_clean_table(y, np.shape(X))[row]
        denoised = reconstruct(estimator, signal)[0]
        return cls(as_signal_table(signal)[0], denoised, clean=clean, times=times).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, which is as in `from_estimator`, and return the display."""
        self.axes_ = make_panels(ax, [2, 1])
        top, bottom = self.axes_
        self.figure_ = top.figure
        times = np.arange(len(self.signal)) if self.times is None else self.times
        top.plot(times, self.signal, color="0.7", linewidth=0.6, label="signal")
        if self.clean is not None:
            top.plot(times, self.clean, color="C1", linewidth=1.6, label="clean")
        top.plot(times, self.reconstruction, color="C0", linewidth=1, label="reconstruction")
        top.legend(ncols=3, fontsize="small")
        top.set_ylabel("value")
        bottom.plot(times, self.signal - self.reconstruction, color="0.4", linewidth=0.6)
        bottom.set(ylabel="residual", xlabel="sample" if self.times is None else None)
        return self
