"""ComparisonDisplay."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._comparison import ALPHA
from ..model_selection import compare_thresholders
from ._common import legend_above, make_panels

_MEASURES = {
    "reconstruction": "MSE against y",
    "noise": "estimated MSE",
    "masking": "masking loss",
    None: "error",
}
# In inches. Most journals' columns are about this wide.
_WIDTH = 3.5


class ComparisonDisplay:
    """Each denoiser's error over the best one's, with simultaneous 95% intervals.

    A denoiser is clearly worse, and has a filled marker, exactly when its interval misses 1.
    The mean errors are listed on the right, with a dagger if the denoiser gave a warning.
    The figure is black and white, and as wide as a journal's column.

    Parameters
    ----------
    results : dict or DataFrame
        The output of `model_selection.compare_thresholders`.

    Attributes
    ----------
    figure_ : matplotlib Figure
    ax_ : matplotlib Axes

    See Also
    --------
    sklearn_wavethresh.model_selection.compare_thresholders : Makes the results.

    Examples
    --------
    >>> from sklearn_wavethresh import LDBlockThresholder, VisuShrinkThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> from sklearn_wavethresh.plot import ComparisonDisplay
    >>> X, clean = make_noisy_signals("wave", n_signals=20, noise="t", random_state=0)
    >>> published = VisuShrinkThresholder(safeguard=False)
    >>> candidates = {"visu": published, "ld": LDBlockThresholder()}
    >>> ComparisonDisplay.from_estimator(candidates, X, clean).results["rank"]
    array([2, 1])
    """

    def __init__(self, results: Any) -> None:
        self.results = results

    @classmethod
    def from_estimator(
        cls,
        estimators: Any,
        X: ArrayLike,
        y: ArrayLike | None = None,
        *,
        ax: Any = None,
        **options: Any,
    ) -> Self:
        """Compare denoisers and draw the result.

        Parameters
        ----------
        estimators : dict or list of (str, transformer)
            Named denoisers, which need not be fitted.
        X : array-like of shape (n_signals, n_times)
            Noisy signals, or epochs.
        y : array-like of shape (n_signals, n_times), default=None
            Clean signals. Without them, the score is by `noise` or by masking.
        ax : Axes, default=None
            Where to draw. None makes a figure.
        **options
            Passed to `model_selection.compare_thresholders`, such as `noise` and `n_jobs`.

        Returns
        -------
        display : ComparisonDisplay
        """
        return cls(compare_thresholders(estimators, X, y, **options)).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        worst_first = np.argsort(-np.asarray(self.results["ratio"]), kind="stable")

        def column(name: str) -> Any:
            return np.asarray(self.results[name])[worst_first]

        errors, ratios, places = -column("score"), column("ratio"), np.arange(len(worst_first))
        widths = np.abs([column("ratio_low"), column("ratio_high")] - ratios)
        is_worse = column("adjusted_p_value") < ALPHA
        (self.ax_,) = make_panels(ax, [1], size=(_WIDTH, 1.05 + 0.21 * len(places)))
        from matplotlib import ticker  # It is optional, and `make_panels` has checked for it.

        panel, self.figure_ = self.ax_, self.ax_.figure
        panel.axvline(1, color="0.6", linewidth=0.8)
        style = {"fmt": "o", "color": "k", "markersize": 4.5, "elinewidth": 0.9, "capsize": 2}
        verdicts = (~is_worse, "w", "not clearly worse"), (is_worse, "k", "worse")
        for rows, fill, label in verdicts:
            if rows.any():
                points = ratios[rows], places[rows]
                panel.errorbar(*points, xerr=widths[:, rows], mfc=fill, label=label, **style)
        measure = _MEASURES[getattr(self.results, "scoring", None)]
        marks = ["†" * (isinstance(text, str) and bool(text)) for text in column("warning")]
        values = panel.secondary_yaxis("right")
        texts = [f"{e:#.3g}".rstrip(".") + mark for e, mark in zip(errors, marks, strict=True)]
        values.set_yticks(places, texts)
        key = ", † with a warning" if any(marks) and len(places) > 5 else ""
        values.set_ylabel(measure + key, fontsize=8)
        values.tick_params(labelsize=8, length=0)
        panel.set_yticks(places, column("name"), parse_math=False)
        panel.set_ylim(-0.5, len(places) - 0.5)
        panel.set_xlabel(
            f"{measure} over the best one's\n(simultaneous 95% intervals)", fontsize=8
        )
        panel.tick_params(labelsize=8)
        panel.set_xscale("log")
        # Plain numbers read better than powers of ten, and a narrow range has no such power.
        span = np.ptp(np.log10(panel.get_xlim()))
        if span < 0.7:
            panel.xaxis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5]))
        else:
            subs, count = ((1, 2, 5), 6) if span < 2 else ((1,), 4)
            panel.xaxis.set_major_locator(ticker.LogLocator(subs=subs, numticks=count))
        panel.xaxis.set_major_formatter("{x:g}")
        panel.minorticks_off()
        legend_above(panel, fontsize=8, columnspacing=1, handletextpad=0.3, borderaxespad=0.1)
        return self
