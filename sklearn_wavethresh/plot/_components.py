"""ComponentDisplay."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._estimators.lowrank import LowRankThresholder
from .._io.time_labels import Candidate, choose_axis
from ._common import horizontal_axis, innermost, label_axis, make_panels, positions_of

# More components than this would not be legible in one panel.
_MOST_SHOWN = 12


class ComponentDisplay:
    """The shapes that a `LowRankThresholder` learned, above the noise at each position.

    Parameters
    ----------
    components : array-like of shape (rank, n_times)
        The shapes, strongest first. Up to 12 are drawn, each at the same height.
    noise_scale : array-like of shape (n_times,)
        The noise at each position.
    times : array-like of shape (n_times,), default=None
        Positions on the horizontal axis. None numbers the samples.

    Attributes
    ----------
    figure_ : matplotlib Figure
    axes_ : ndarray of two matplotlib Axes

    See Also
    --------
    sklearn_wavethresh.LowRankThresholder : Learns the shapes.

    Examples
    --------
    >>> from sklearn_wavethresh import LowRankThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> from sklearn_wavethresh.plot import ComponentDisplay
    >>> X, _ = make_noisy_signals("bumps", n_signals=50, random_state=0)
    >>> ComponentDisplay.from_estimator(LowRankThresholder().fit(X)).components.shape
    (1, 1024)
    """

    def __init__(
        self, components: ArrayLike, noise_scale: ArrayLike, *, times: ArrayLike | None = None
    ) -> None:
        self.components = np.asarray(components)
        self.noise_scale = np.asarray(noise_scale)
        self.times = times

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, times: ArrayLike | None = None, ax: Any = None
    ) -> Self:
        """Draw what the estimator learned.

        Parameters
        ----------
        estimator : estimator
            A fitted `LowRankThresholder`, or a Pipeline or search that ends in one.
        times : array-like of shape (n_times,), default=None
            Positions on the horizontal axis. None takes the columns' labels in `fit`, if they
            are numbers.
        ax : Axes or two Axes, default=None
            Where to draw. One Axes is divided into two panels. None makes a figure.

        Returns
        -------
        display : ComponentDisplay
        """
        denoiser = innermost(estimator)
        if not isinstance(denoiser, LowRankThresholder):
            raise TypeError(f"{denoiser!r} learns no components. Use LowRankThresholder.")
        if times is None:
            known = vars(denoiser)
            labels = known.get("feature_names_in_", known.get("_numeric_columns"))
            times = positions_of(choose_axis([Candidate(known.get("_columns_name"), labels)]))
        return cls(denoiser.components_, denoiser.noise_scale_, times=times).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, which is as in `from_estimator`, and return the display."""
        self.axes_ = make_panels(ax, [4, 1])
        top, bottom = self.axes_
        self.figure_ = top.figure
        times, order, label = horizontal_axis(self.times, len(self.noise_scale))
        shown, rank = self.components[:_MOST_SHOWN, order], len(self.components)
        for number, shape in enumerate(shown):
            top.plot(times, (shape - np.median(shape)) / np.ptp(shape) - number, linewidth=0.8)
        top.set_yticks(-np.arange(len(shown)), 1 + np.arange(len(shown)))
        title = f"Rank {rank}" + f": the first {len(shown)}" * (len(shown) < rank)
        top.set(ylabel="component", title=title if rank else "The rows share too little")
        bottom.plot(times, self.noise_scale[order], color="C3")
        bottom.set_ylabel("noise scale")
        label_axis(bottom, times, label)
        bottom.set_ylim(bottom=0)
        return self
