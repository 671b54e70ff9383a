"""ComparisonDisplay."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..model_selection import compare_thresholders
from ._common import make_panels

_MEASURES = {
    "reconstruction": "mean squared error against y",
    "noise": "mean squared error, estimated from the noise",
    "masking": "masking loss, which includes the noise",
    None: "minus the score",
}


class ComparisonDisplay:
    """Denoisers' scores, best first, with standard errors and tests against the best.

    Parameters
    ----------
    results : dict or DataFrame
        The output of `model_selection.compare_thresholders`.

    Attributes
    ----------
    figure_ : matplotlib Figure
    ax_ : matplotlib Axes

    Examples
    --------
    >>> from sklearn_wavethresh import LDBlockThresholder, VisuShrinkThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> from sklearn_wavethresh.plot import ComparisonDisplay
    >>> X, clean = make_noisy_signals("wave", n_signals=20, noise="t", random_state=0)
    >>> candidates = {"visu": VisuShrinkThresholder(), "ld": LDBlockThresholder()}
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
            Noisy signals.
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
        worst_first = np.argsort(np.asarray(self.results["score"]), kind="stable")
        names, scores, errors, p_values = (
            np.asarray(self.results[column])[worst_first]
            for column in ("name", "score", "standard_error", "p_value")
        )
        (self.ax_,) = make_panels(ax, [len(names) // 4 + 1])
        self.figure_ = self.ax_.figure
        places = np.arange(len(names))
        for members, color, label in (
            (~(p_values < 0.05), "C0", "best, or not clearly worse"),
            (p_values < 0.05, "0.5", "worse (paired test, p < 0.05)"),
        ):
            if members.any():
                style = {"fmt": "o", "color": color, "capsize": 3, "label": label}
                self.ax_.errorbar(
                    -scores[members], places[members], xerr=errors[members], **style
                )
        self.ax_.set_yticks(places, names)
        measure = _MEASURES[getattr(self.results, "scoring", None)]
        self.ax_.set(xlabel=f"{measure} ± standard error", ylim=(-0.5, len(names) - 0.5))
        self.ax_.legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=2, fontsize="small", frameon=False
        )
        return self
