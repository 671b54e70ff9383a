"""ReconstructionDisplay."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from .._diagnostics.warnings import holding_warnings
from .._estimators.core.scoring import as_clean_table, reconstruct, returning_signals
from .._estimators.lowrank import LowRankThresholder
from .._estimators.robust import RobustThresholder
from .._io.containers import as_signal_table
from . import _common as common
from ._signal import one_signal

# A band of this half-width holds 95% of a normal distribution.
_BAND_IN_STANDARD_ERRORS = 1.96


class ReconstructionDisplay:
    """A signal with its reconstruction, above the residual and any derivative.

    Of a complex signal, the real part is drawn.

    Parameters
    ----------
    signal, reconstruction : array-like of shape (n_times,)
        The input and the output of a denoiser.
    clean : array-like of shape (n_times,), default=None
        The truth, if it is known.
    times : array-like of shape (n_times,), default=None
        Positions on the horizontal axis. None numbers the samples.
    std : array-like of shape (n_times,), default=None
        The reconstruction's standard errors, drawn as a pointwise 95% band.
    derivative, derivative_std : array-like of shape (n_times,), default=None
        A derivative for a third panel, and its standard errors.
    set_aside : array-like of bool of shape (n_times,), default=None
        Samples to mark. `from_estimator` gives the error codes, gross outliers and constant
        stretches that `RobustThresholder` set aside.
    title : str, default=None
        `from_estimator` names the structure that `RobustThresholder` used.

    Attributes
    ----------
    figure_ : matplotlib Figure
    axes_ : ndarray of two matplotlib Axes, or three with a derivative

    See Also
    --------
    NoiseDisplay : Shows the level and spectrum of what was removed.
    StrengthDisplay : Shows the result at several strengths.

    Examples
    --------
    >>> from sklearn_wavethresh import RobustThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> from sklearn_wavethresh.plot import ReconstructionDisplay
    >>> (x,), _ = make_noisy_signals("bumps", noise="t", random_state=0)
    >>> display = ReconstructionDisplay.from_estimator(RobustThresholder(), x)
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
        std: ArrayLike | None = None,
        derivative: ArrayLike | None = None,
        derivative_std: ArrayLike | None = None,
        set_aside: ArrayLike | None = None,
        title: str | None = None,
    ) -> None:
        self.signal, self._label = np.asarray(signal), common.label_of(signal, "value")
        self.reconstruction = np.asarray(reconstruction)
        self.clean = clean
        self.times = times
        self.std = std
        self.derivative = derivative
        self.derivative_std = derivative_std
        self.set_aside = set_aside
        self.title = title

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        y: ArrayLike | None = None,
        *,
        row: int = 0,
        times: Any = None,
        errors: ArrayLike | None = None,
        ax: Any = None,
    ) -> Self:
        """Denoise one signal and draw it.

        Parameters
        ----------
        estimator : transformer
            Any transformer, Pipeline or search that returns denoised signals. If it is not
            fitted, a copy is. If it is set to return a derivative, both are drawn.
        X : array-like
            One signal in any container, a table with times beside it, or signals as rows.
        y : array-like, default=None
            The clean signal or signals.
        row : int, default=0
            The signal to show.
        times : array-like of shape (n_times,) or str, default=None
            Positions on the horizontal axis, or their name. None takes the estimator's `times`,
            or the labels that `denoise` would take for times.
        errors : array-like, default=None
            Each sample's standard deviation, broadcast against X, for a `RobustThresholder`.
        ax : Axes or one Axes for each panel, default=None
            Where to draw. One Axes is divided into panels. None makes a figure.

        Returns
        -------
        display : ReconstructionDisplay
        """
        estimator, signal, positions, label = one_signal(estimator, X, row, times)
        is_rows = np.ndim(X) == 2 and np.shape(X)[1] == signal.shape[1]
        shape, row = (np.shape(X), row) if is_rows else (signal.shape, 0)
        clean = None if y is None else as_clean_table(y if is_rows else [y], shape)[row]
        if isinstance(last := common.innermost(estimator), RobustThresholder):
            given = common.given_to_denoiser(estimator, signal)
            stated = None if errors is None else np.broadcast_to(errors, shape)[[row]]
            denoised, extras = _by_robust(last, given, stated)
        elif errors is not None:
            raise ValueError(f"{last!r} takes no errors. Use RobustThresholder.")
        else:
            denoised, extras = reconstruct(returning_signals(estimator), signal)[0], {}
            if isinstance(last, LowRankThresholder) and last.derivative:
                extras["derivative"] = reconstruct(estimator, signal)[0]
        (noisy,) = as_signal_table(signal)
        display = cls(noisy, denoised, clean=clean, times=positions, **extras)
        display._label = label
        return display.plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, which is as in `from_estimator`, and return the display."""
        self.axes_ = common.make_panels(ax, [2, 1] if self.derivative is None else [2, 1, 2])
        top, middle = self.axes_[:2]
        self.figure_ = top.figure
        times, order, label = common.horizontal_axis(self.times, len(self.signal))

        def draw(panel: Any, values: Any, std: Any = None, **style: Any) -> None:
            y = np.real(values)[order]
            panel.plot(times, y, **style)
            if std is not None:
                half = _BAND_IN_STANDARD_ERRORS * np.asarray(std)[order]
                band = {"color": style["color"], "alpha": 0.3, "linewidth": 0, "zorder": 2.5}
                panel.fill_between(times, y - half, y + half, label="95% band", **band)

        signal, result = self.signal.real, self.reconstruction.real
        draw(top, signal, color="0.7", linewidth=0.6, label="input")
        if self.clean is not None:
            draw(top, self.clean, color="C1", linewidth=1.6, label="clean")
        draw(top, result, self.std, color="C0", linewidth=1, label="reconstruction")
        common.fit_limits(top, signal, result)
        if self.set_aside is not None and (marked := np.asarray(self.set_aside)[order]).any():
            heights = signal[order][marked].clip(*top.get_ylim())
            style = {"color": "C3", "marker": "x", "zorder": 3, "clip_on": False}
            top.scatter(times[marked], heights, 16, label="set aside", **style)
        common.legend_above(top, loc="lower left", bbox_to_anchor=(0, 1))
        name = self._label + ", real part" * np.iscomplexobj(self.signal)
        top.set_ylabel(name.removeprefix("value, "), parse_math=False)
        if self.title:
            top.set_title(self.title, fontsize="medium", pad=24, parse_math=False)
        residuals = signal - result
        draw(middle, residuals, color="0.4", linewidth=0.6)
        common.fit_limits(middle, residuals, 0 * residuals)
        middle.set_ylabel("residual")
        if self.derivative is not None:
            draw(self.axes_[2], self.derivative, self.derivative_std, color="C2", linewidth=1)
            self.axes_[2].set_ylabel("derivative")
        common.label_axis(self.axes_[-1], times, label)
        return self


def _by_robust(fitted: RobustThresholder, row: Any, errors: Any) -> tuple[Any, dict[str, Any]]:
    """Return the result for a table of one row, and what else this method can show."""
    (denoised,), (std,) = returning_signals(fitted).transform(row, errors, True)
    with holding_warnings():
        title = f"Structure used: {clone(fitted).fit(row, errors=errors).structure_[0]}"
        extras = {"std": std, "title": title, "set_aside": fitted._bad_samples(row, errors)[0]}
        if fitted.derivative:
            (slope,), (slope_std,) = fitted.transform(row, errors, True)
            extras |= {"derivative": slope, "derivative_std": slope_std}
            extras["title"] += ". The derivative is per sample" * (fitted.times is None)
    return denoised, extras
