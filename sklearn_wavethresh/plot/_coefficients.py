"""CoefficientDisplay."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._batch.protocol import RawChunk
from .._batch.table import Table
from .._diagnostics.warnings import holding_warnings
from .._estimators.core.pooling import PoolingThresholder
from .._numerics.arrays import Bools, Floats
from .._numerics.shrinkage import block_counts, block_rms, spread_blocks
from .._safeguard.method import Safeguarded
from .._thresholding.cross_validation import block_thresholds
from .._thresholding.explaining import passing
from .._thresholding.method import Thresholding
from . import _common as common


class CoefficientDisplay:
    """One signal's wavelet coefficients by level, with thresholds and what was kept.

    A block rule keeps or zeroes whole blocks by their root mean square, so that
    is what is drawn against its threshold.

    Parameters
    ----------
    levels : array-like of shape (n_levels,)
        The levels' numbers, coarsest first.
    coefficients, thresholds, kept : list of ndarray
        For each level: its coefficients, the threshold at each, and whether each survives.
    block_sizes : list of ndarray, default=None
        For a block rule, the root mean square of each coefficient's block.
    times : array-like of shape (n_times,), default=None
        The samples' positions. `from_estimator` takes them from the columns' labels.

    Attributes
    ----------
    figure_ : matplotlib Figure
    axes_ : ndarray of matplotlib Axes
        One for each level.

    See Also
    --------
    CrossValidationDisplay : Shows how the thresholds were chosen.

    Examples
    --------
    >>> from sklearn_wavethresh import LDBlockThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> from sklearn_wavethresh.plot import CoefficientDisplay
    >>> X, _ = make_noisy_signals("bumps", noise="t", random_state=0)
    >>> display = CoefficientDisplay.from_estimator(LDBlockThresholder().fit(X), X)
    >>> [len(level) for level in display.coefficients]
    [8, 16, 32, 64, 128, 256, 512]
    """

    def __init__(
        self,
        levels: ArrayLike,
        coefficients: list[Floats],
        thresholds: list[Floats],
        kept: list[Bools],
        block_sizes: list[Floats] | None = None,
        times: ArrayLike | None = None,
    ) -> None:
        self.levels = np.asarray(levels)
        self.coefficients = coefficients
        self.thresholds = thresholds
        self.kept = kept
        self.block_sizes = block_sizes
        self.times = times

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: ArrayLike, *, row: int = 0, ax: Any = None
    ) -> Self:
        """Decompose one row of X, with no shift and without its outliers, and draw it.

        Parameters
        ----------
        estimator : estimator
            A fitted thresholder that has a real `wavelet`, or a Pipeline or search that
            ends in one.
        X : array-like of shape (n_signals, n_times)
            Noisy signals.
        row : int, default=0
            The signal to show.
        ax : Axes or one Axes for each level, default=None
            Where to draw. One Axes is divided into panels. None makes a figure.

        Returns
        -------
        display : CoefficientDisplay
        """
        denoiser, signal = common.final_denoiser(estimator, common.one_row(X, row))
        method = None
        if isinstance(denoiser, PoolingThresholder):
            method = denoiser._as_fitted()._start(Table.of(signal)).method
        if not isinstance(method, Thresholding | Safeguarded):
            raise TypeError(
                f"{denoiser!r} does not threshold the levels of one real wavelet transform. "
                "Use ReconstructionDisplay for it."
            )
        rule, seen = method.rule.applying, denoiser._explain(signal)
        chunk = RawChunk(signal, row, denoiser.nan_policy).load(method.hides_padding)
        with holding_warnings():
            denoised = denoiser._transform(signal).values - chunk.offsets
        levels = rule.transform.analyse(np.where(seen.outliers, denoised, chunk.values)).details
        coefficients, thresholds, kept, block_sizes = [], [], [], []
        for level, details in enumerate(levels):
            size, count = rule.block_size, rule.transform.layout.counts[level]
            coefficients.append(details[0, :count])
            kept.append(passing(rule, details, level, seen.thresholds)[0])
            counts = block_counts(details.shape[1], size)[None]
            limits = block_thresholds(seen.thresholds, level, counts.shape[1])
            # LD Block's thresholds are sums of squares.
            limits = np.sqrt(limits / counts) if rule.power == 2 else limits + 0 * counts
            thresholds.append(spread_blocks(limits, size, count)[0])
            if hasattr(denoiser, "block_size_"):
                block_sizes.append(spread_blocks(block_rms(details, size), size, count)[0])
        is_same_length = np.shape(X)[1] == signal.shape[1]
        times = common.positions_for(estimator, X, None) if is_same_length else None
        parts = coefficients, thresholds, kept, block_sizes or None
        return cls(denoiser.levels_, *parts, times).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, which is as in `from_estimator`, and return the display."""
        self.axes_ = common.make_panels(ax, [1] * len(self.levels))
        self.figure_ = self.axes_[0].figure
        for k, panel in enumerate(self.axes_):
            values, kept = (self.block_sizes or self.coefficients)[k], self.kept[k]
            places = (np.arange(len(values)) + 0.5) / len(values)
            if self.times is not None:
                times = np.asarray(self.times)
                places = times[(places * len(times)).astype(int)]
            panel.vlines(places[~kept], 0, values[~kept], "0.7", linewidth=0.8, label="zeroed")
            panel.vlines(places[kept], 0, values[kept], "C0", linewidth=1.2, label="kept")
            style = {"color": "C3", "linewidth": 0.8, "linestyle": "--", "where": "mid"}
            panel.step(places, self.thresholds[k], label="threshold", **style)
            if self.block_sizes is None:
                panel.step(places, -self.thresholds[k], **style)
            panel.set_ylabel(f"level {self.levels[k]}\n{kept.mean():.0%} kept")
        title = "Root mean square of each block of coefficients"
        common.legend_above(self.axes_[0], title=title if self.block_sizes else "Coefficients")
        label = "position, as a share of the signal's length"
        if self.times is not None:
            label = common.horizontal_axis(self.times, np.size(self.times))[2]
        common.label_axis(self.axes_[-1], places, label)
        return self
