"""CrossValidationDisplay."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._batch.protocol import Statistics
from .._batch.runner import Batches
from .._batch.table import Table
from .._estimators.core.guarded import GuardedThresholder, sample_size
from .._numerics.arrays import Floats, NamedArrays, by_group, ceil_log2
from .._numerics.search import hard_curve, soft_curve
from .._published import ldblock
from .._published.nason import halving_factor
from .._safeguard.method import Safeguarded
from .._safeguard.thresholds import criterion, decimated
from .._thresholding.coloured import Coloured, at_rate
from .._thresholding.cross_validation import CrossValidation, LDBlock, Nason
from .._thresholding.method import Thresholding
from .._thresholding.noise_scaled import SigmaByCV
from ._common import final_denoiser, make_panels, one_row

Curve = tuple[Floats, Floats]


class CrossValidationDisplay:
    """The even-odd criterion against the threshold at each level, with its minimum.

    The safeguard's ceiling may stop the choice short of the minimum. Where another threshold is
    applied, an arrow leads from the choice to that.

    Parameters
    ----------
    labels : list of str
        The level or levels that each curve decides.
    curves : list of (ndarray, ndarray)
        Thresholds, in the units of `thresholds_`, and the criterion above its minimum.
    chosen : array-like of shape (n_curves,)
        The threshold in use.
    minima : array-like of shape (n_curves,), default=None
        The threshold that cross-validation chose. None means that it is the one in use.

    Attributes
    ----------
    figure_ : matplotlib Figure
    axes_ : ndarray of matplotlib Axes
        One for each curve.

    See Also
    --------
    CoefficientDisplay : Shows which coefficients the thresholds keep.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_wavethresh import LDBlockThresholder
    >>> from sklearn_wavethresh.datasets import make_noisy_signals
    >>> from sklearn_wavethresh.plot import CrossValidationDisplay
    >>> X, _ = make_noisy_signals("bumps", noise="t", random_state=0)
    >>> denoiser = LDBlockThresholder().fit(X)
    >>> display = CrossValidationDisplay.from_estimator(denoiser, X)
    >>> np.allclose(display.chosen, denoiser.thresholds_)
    True
    """

    def __init__(
        self,
        labels: list[str],
        curves: list[tuple[Floats, Floats]],
        chosen: ArrayLike,
        minima: ArrayLike | None = None,
    ) -> None:
        self.labels = labels
        self.curves = curves
        self.chosen = np.asarray(chosen)
        self.minima = np.asarray(chosen if minima is None else minima)

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: ArrayLike, *, row: int = 0, ax: Any = None
    ) -> Self:
        """Repeat the estimator's search on X and draw it.

        Parameters
        ----------
        estimator : estimator
            A fitted thresholder that has `cv_thresholds_`, or a Pipeline or search that ends
            in one.
        X : array-like of shape (n_signals, n_times)
            Noisy signals. Those given to `fit` reproduce its choice.
        row : int, default=0
            The signal to show if the estimator has per_signal=True. Otherwise all are pooled.
        ax : Axes or one Axes for each curve, default=None
            Where to draw. One Axes is divided into panels. None makes a figure.

        Returns
        -------
        display : CrossValidationDisplay
        """
        denoiser, signals = final_denoiser(estimator, X)
        fitted = denoiser._as_fitted() if isinstance(denoiser, GuardedThresholder) else None
        if not (fitted and fitted._cross_validates() and vars(fitted).get("scope") != "block"):
            raise TypeError(
                f"{denoiser!r} has no cross-validation curve by level. Use LD Block, Nason, "
                "VisuShrink or EBayes, without `thresholds`, scope='block' or another sigma."
            )
        table = Table.of(one_row(signals, row) if denoiser.per_signal else signals)
        batches = fitted._start(table)
        search = _safeguarded if isinstance(batches.method, Safeguarded) else _published
        cv, curves, learned = search(batches)
        # Under coloured noise, only some of the levels are cross-validated.
        finest = ceil_log2(cv.transform.layout.n_times)
        shown = np.isin(denoiser.levels_, range(finest - cv.transform.layout.depth, finest))
        labels = [f"level {level}" for level in denoiser.levels_[shown]]
        chosen, minima = learned["thresholds"][0, shown], learned["cv_thresholds"][0, shown]
        if cv.scope == "global":
            k = cv.transform.layout.n_added
            labels = [*labels[:k], "the other levels" if k else "all levels"]
            curves, chosen, minima = curves[: k + 1], chosen[: k + 1], minima[: k + 1]
        return cls(labels, curves, chosen, minima).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, which is as in `from_estimator`, and return the display."""
        self.axes_ = make_panels(ax, [1] * len(self.curves))
        self.figure_ = self.axes_[0].figure
        for panel, label, (thresholds, excess), chosen, minimum in zip(
            self.axes_, self.labels, self.curves, self.chosen, self.minima, strict=True
        ):
            panel.plot(thresholds, excess, color="C0", linewidth=1)
            panel.plot(minimum, 0, "o", color="C3", label=f"cross-validation: {minimum:.3g}")
            if not np.isclose(chosen, minimum, rtol=1e-3, atol=0):
                panel.plot(chosen, 0, "s", color="C2", label=f"{chosen:.3g} is applied")
                arrow = {"arrowstyle": "->", "color": "C2"}
                panel.annotate("", (chosen, 0), (minimum, 0), arrowprops=arrow)
            panel.set_ylabel(label)
            panel.legend(ncols=2, fontsize="small")
        positive = np.concatenate([thresholds[thresholds > 0] for thresholds, _ in self.curves])
        if len(positive):
            left = min([np.quantile(positive, 0.02), *self.chosen[self.chosen > 0] / 2])
            # A log axis has no place for a threshold of 0, so it is linear below this.
            decade = 10 ** np.floor(np.log10(left))
            for panel in self.axes_:
                panel.set_xscale("symlog", linthresh=decade, linscale=0.3, subs=range(2, 10))
                panel.set_xlim(-decade / 5, 1.2 * max(positive.max(), *self.chosen))
        self.axes_[0].set_title(
            "How each threshold was chosen: the extra error in predicting the "
            "even\nsamples from the odd ones and back, with the choice as a dot",
            fontsize="medium",
        )
        self.axes_[-1].set_xlabel("threshold (further right removes more)")
        return self


def _published(batches: Batches) -> tuple[CrossValidation, list[Curve], NamedArrays]:
    """Repeat a published search. Return its rule, its curves, and what it chooses."""
    assert isinstance(batches.method, Thresholding)
    rule, statistics = batches.method.rule, batches.pool().statistics
    cv: Any = rule.cv if isinstance(rule, SigmaByCV) else rule
    learned = rule.choose(statistics)
    if isinstance(rule, Coloured):
        (k,) = learned["n_halvings"]
        cv, statistics = rule.cv_by_decimation[k], at_rate(statistics, k)
    return cv, _curves(cv, statistics, statistics["largest"][0].max()), learned


def _safeguarded(batches: Batches) -> tuple[CrossValidation, list[Curve], NamedArrays]:
    """Do the same for the safeguard, whose curves end at its ceiling."""
    method, sample = batches.method, batches.sample(sample_size(batches))
    assert isinstance(method, Safeguarded)
    rule = method.rule.rule if isinstance(method.rule, SigmaByCV) else method.rule
    cv = rule if isinstance(rule, CrossValidation) else Nason.serving(rule)
    rows, scale = method.for_search(method.despike(sample, None, pooled=True), pooled=True)
    cv, rest, scales = decimated(cv, rows.rest, int(rows.halvings[0]), pooled=True)
    curves = _curves(cv, criterion(cv, rest, pooled=True), cv.ceilings().max())
    unit = scale[0] * scales[0, 0]
    curves = [(places * unit**cv.power, values * unit**2) for places, values in curves]
    return cv, curves, method.learn(sample).attributes


def _curves(cv: CrossValidation, statistics: Statistics, largest: float) -> list[Curve]:
    """Return each level's corrected thresholds, and the criterion above its minimum."""
    layout, halves = cv.transform.layout, []
    for sizes, costs in zip(statistics["sizes"], statistics["costs"], strict=True):
        if cv.shrinkage == "soft":
            places, values = (a[0] for a in soft_curve(by_group(sizes), by_group(costs)))
            places, values = np.append(places, largest), np.append(values, values[-1])
        else:
            bounds, values = (a[0] for a in hard_curve(by_group(sizes), by_group(costs)))
            places, values = bounds.clip(0, largest).repeat(2)[1:-1], values.repeat(2)
        # Beyond the largest size, a curve is flat or is not searched.
        end = np.searchsorted(places, largest) + 1
        halves.append((places[:end].clip(0, largest), (values[:end] - values[:end].min()) / 2))
    if isinstance(cv, LDBlock) and cv.scope == "level":
        pairs = zip(
            ldblock.matching_levels(len(halves), layout),
            ldblock.corrections(layout),
            strict=True,
        )
        return [(halves[k][0] * factor, halves[k][1]) for k, factor in pairs]
    factor = halving_factor(layout.n_times) ** (1 if isinstance(cv, LDBlock) else 0.5)
    halves += halves[-1:] * (layout.depth - len(halves))
    return [(places * factor, values) for places, values in halves]
