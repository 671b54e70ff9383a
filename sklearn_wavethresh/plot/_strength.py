"""StrengthDisplay."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._diagnostics.warnings import holding_warnings
from .._estimators.core.scoring import reconstruct, returning_signals
from .._io.containers import as_signal_table
from ._common import fit_limits, horizontal_axis, label_axis, label_of, make_panels
from ._signal import one_signal


class StrengthDisplay:
    """One signal at several strengths, one above another, for choosing by eye.

    Parameters
    ----------
    signal : array-like of shape (n_times,)
        The noisy input.
    results : array-like of shape (n_strengths, n_times)
        It, denoised at each strength.
    strengths : sequence of float
        Those strengths.
    times : array-like of shape (n_times,), default=None
        Positions on the horizontal axis. None numbers the samples.

    Attributes
    ----------
    figure_ : matplotlib Figure
    axes_ : ndarray of matplotlib Axes, one for each strength

    See Also
    --------
    ReconstructionDisplay : Shows the result beside the input.

    Examples
    --------
    >>> from sklearn_wavethresh import RobustThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> from sklearn_wavethresh.plot import StrengthDisplay
    >>> (x,), _ = make_noisy_signals("bumps", random_state=0)
    >>> StrengthDisplay.from_estimator(RobustThresholder(), x).results.shape
    (6, 1024)
    """

    def __init__(
        self,
        signal: ArrayLike,
        results: ArrayLike,
        strengths: Sequence[float],
        *,
        times: ArrayLike | None = None,
    ) -> None:
        self.signal, self._label = np.asarray(signal), label_of(signal, "")
        self.results = np.asarray(results)
        self.strengths = strengths
        self.times = times

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        *,
        strengths: Sequence[float] = (1, 3, 10, 30, 100, 300),
        row: int = 0,
        times: Any = None,
        ax: Any = None,
    ) -> Self:
        """Denoise one signal at each strength and draw the results.

        Parameters
        ----------
        estimator : transformer
            One that has a `strength`, or a Pipeline with one. It need not be fitted.
        X : array-like
            One signal in any container, or signals as rows.
        strengths : sequence of float, default=(1, 3, 10, 30, 100, 300)
            From the top panel down.
        row : int, default=0
            The signal to show, if there are several.
        times : array-like of shape (n_times,) or str, default=None
            Positions on the horizontal axis, found as for `ReconstructionDisplay` if None.
        ax : Axes or one Axes for each strength, default=None
            Where to draw. One Axes is divided into panels. None makes a figure.

        Returns
        -------
        display : StrengthDisplay
        """
        fitted, signal, positions, label = one_signal(estimator, X, row, times)
        fitted = copy.deepcopy(returning_signals(fitted))
        names = [name for name in fitted.get_params() if name.split("__")[-1] == "strength"]
        if not names or not len(strengths):
            raise ValueError(
                f"{fitted!r} has no strength to vary, or none was given. Use RobustThresholder "
                "or LowRankThresholder."
            )
        with holding_warnings():
            results = [
                reconstruct(fitted.set_params(**{names[-1]: strength}), signal)[0]
                for strength in strengths
            ]
        display = cls(as_signal_table(signal)[0], results, strengths, times=positions)
        display._label = label.removeprefix("value")
        return display.plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, which is as in `from_estimator`, and return the display."""
        self.axes_ = make_panels(ax, [1] * len(self.strengths))
        self.figure_ = self.axes_[0].figure
        times, order, label = horizontal_axis(self.times, len(self.signal))
        for panel, result, strength in zip(
            self.axes_, self.results, self.strengths, strict=True
        ):
            panel.plot(times, self.signal.real[order], color="0.75", linewidth=0.6)
            panel.plot(times, result.real[order], color="C0", linewidth=1.2)
            panel.set_ylabel(f"strength\n{strength:g}")
            fit_limits(panel, self.signal.real, self.results[0].real)
        self.axes_[0].set_title(
            self._label.strip(), fontsize="medium", loc="left", parse_math=False
        )
        label_axis(self.axes_[-1], times, label)
        return self
