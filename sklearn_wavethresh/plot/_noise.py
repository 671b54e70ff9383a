"""NoiseDisplay."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d
from scipy.signal import welch

from .._estimators.core.scoring import reconstruct, returning_signals
from .._io.containers import as_signal_table
from .._numerics.arrays import Floats
from .._numerics.despiking import running_median
from ._common import horizontal_axis, label_axis, label_of, make_panels
from ._signal import one_signal

# In cycles per sample. They are about evenly spaced on a log axis.
_FREQUENCY_TICKS = (0.003, 0.01, 0.03, 0.1, 0.3)


def _without_spikes(removed: Floats, width: int) -> Floats:
    typical = running_median(np.abs(removed)[None], width // 2 * 2 + 1)[0] / 0.6745
    limit = 5 * np.maximum(typical, np.median(np.abs(removed)))
    return removed.clip(-limit, limit)


class NoiseDisplay:
    """What a denoiser took for noise: its level along the signal, and its spectrum.

    A level that follows the signal's events, or a peak that the two spectra share, suggests
    that signal was removed. Spikes are drawn, but are limited before either is measured.

    Parameters
    ----------
    signal, reconstruction : array-like of shape (n_times,)
        The input and the output of a denoiser. Of a complex signal, the real part is used.
    times : array-like of shape (n_times,), default=None
        Positions on the horizontal axis. None numbers the samples.

    Attributes
    ----------
    level : ndarray of shape (n_times,)
        The local root mean square of what was removed.
    frequencies : ndarray of shape (n_frequencies,)
        In cycles per sample.
    removed_power, kept_power : ndarray of shape (n_frequencies,)
        Power spectra, scaled so that white noise has its variance at every frequency.
    figure_ : matplotlib Figure
    axes_ : ndarray of two matplotlib Axes

    See Also
    --------
    ReconstructionDisplay : Shows the result beside the input.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_wavethresh import denoise
    >>> from sklearn_wavethresh.plot import NoiseDisplay
    >>> noise = np.random.default_rng(0).normal(size=2000) * np.repeat([0.1, 1], 1000)
    >>> x = 5 * np.sin(np.arange(2000) / 60) + noise
    >>> display = NoiseDisplay(x, denoise(x)).plot()
    >>> round(float(display.level[:900].mean()), 1), round(float(display.level[1100:].mean()))
    (0.1, 1)
    """

    def __init__(
        self, signal: ArrayLike, reconstruction: ArrayLike, *, times: ArrayLike | None = None
    ) -> None:
        self.times, self._label = times, label_of(signal, "value")
        self.signal = np.asarray(np.real(signal), dtype=float)
        self.reconstruction = np.asarray(np.real(reconstruction), dtype=float)
        if self.signal.ndim != 1 or self.signal.shape != self.reconstruction.shape:
            raise ValueError(
                "signal and reconstruction must be one signal each, of one length; got shapes "
                f"{self.signal.shape} and {self.reconstruction.shape}."
            )
        seen = np.flatnonzero(np.isfinite(self.signal - self.reconstruction))
        if len(seen) < 8:
            raise ValueError("The signal needs at least 8 samples that are not missing.")
        width = int(np.clip(len(seen) / 16, 8, 256))
        removed = _without_spikes((self.signal - self.reconstruction)[seen], width)
        self.level = np.full(len(self.signal), np.nan)
        self.level[seen] = np.sqrt(gaussian_filter1d(removed**2, width / 4))
        both = np.array([removed, self.reconstruction[seen]])
        frequencies, powers = welch(both, nperseg=min(2 * width, len(seen)))
        self.frequencies = frequencies[1:-1]
        self.removed_power, self.kept_power = powers[:, 1:-1] / 2

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        *,
        row: int = 0,
        times: ArrayLike | None = None,
        ax: Any = None,
    ) -> Self:
        """Denoise one row of X and draw what was removed.

        Parameters
        ----------
        estimator : transformer
            Any transformer, Pipeline or search that returns denoised signals, fitted or not.
        X : array-like
            One signal in any container, or signals as rows.
        row : int, default=0
            The signal to show.
        times : array-like of shape (n_times,), default=None
            Positions on the horizontal axis, found as for `ReconstructionDisplay` if None.
        ax : Axes or two Axes, default=None
            Where to draw. One Axes is divided into two panels. None makes a figure.

        Returns
        -------
        display : NoiseDisplay
        """
        estimator, signal, times, label = one_signal(estimator, X, row, times)
        denoised = reconstruct(returning_signals(estimator), signal)[0]
        display = cls(as_signal_table(signal)[0], denoised, times=times)
        display._label = label
        return display.plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, which is as in `from_estimator`, and return the display."""
        self.axes_ = make_panels(ax, [2, 2], sharex=False)
        top, bottom = self.axes_
        self.figure_ = top.figure
        times, order, label = horizontal_axis(self.times, len(self.signal))
        removed = self.signal - self.reconstruction
        top.plot(times, removed[order], color="0.7", linewidth=0.6, label="removed")
        top.plot(times, self.level[order], color="C3", label="its level")
        top.plot(times, -self.level[order], color="C3")
        top.set_ylabel(self._label, parse_math=False)
        label_axis(top, times, label)
        bottom.plot(self.frequencies, self.kept_power, color="C0", label="kept")
        bottom.plot(self.frequencies, self.removed_power, color="C3", label="removed")
        bottom.set(xlabel="cycles per sample", ylabel="power", xscale="log")
        # Over a narrow range, a log axis would label every minor tick, and the labels collide.
        ticks = [f for f in _FREQUENCY_TICKS if f >= self.frequencies[0]]
        bottom.set_xticks(ticks, [f"{f:g}" for f in ticks])
        bottom.tick_params(axis="x", which="minor", labelbottom=False)
        if self.removed_power.any():
            bottom.set(yscale="log")
            bottom.set_ylim(bottom=self.removed_power.max() * 1e-5)
        for panel in self.axes_:
            panel.legend(fontsize="small")
        return self
