"""Cross-validation under correlated noise, for noise="coloured".

Even-odd cross-validation fails if neighbouring samples share their noise, because the two
halves then agree on the noise too. Each halving of the sampling rate leaves less of it shared.
So the finest few levels are thresholded by their own noise scales, and the approximation that
remains is cross-validated. The variogram decides how many halvings that takes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._batch.protocol import Statistics
from .._diagnostics.variogram import LEVEL, WALK, clear_growth, variogram
from .._numerics.arrays import Floats, Ints, NamedArrays, by_group, ceil_div, median
from .._numerics.noise import mad
from .._numerics.transform import Coefficients, Layout, Transform
from .cross_validation import CrossValidation
from .method import Rule

# Three halvings undo a filter about eight samples wide. More would leave too little signal.
MAX_HALVINGS = 3
# Differences whose growth with the lag speeds up by more than this factor come from a signal.
_MAX_SPEED_UP = 1.35

# A moving average is the exception. Its growth speeds up by this factor at its own width,
_MAX_SPEED_UP_IF_AVERAGED = 2.2
# but stays under this, whereas that of a smooth signal goes on to 16.
_MAX_GROWTH_IF_AVERAGED = 2.7
# So many coefficients of each row and level are enough to estimate its noise scale.
_MAX_COEFFICIENTS = 4096


def variogram_growths(signals: Floats, layout: Layout) -> Floats:
    """Return the log of the growth of each row's differences, at each doubling of the lag."""
    lags = [2**k for k in range(min(MAX_HALVINGS, layout.depth - 1) + 3)]
    sizes = np.log(variogram(signals[:, : layout.n_times], lags) + 1e-300)
    with np.errstate(invalid="ignore"):  # Lags that are too long have an infinite size.
        return np.nan_to_num(np.diff(sizes), nan=np.inf).clip(-50, 50)


def count_halvings(log_growths: Floats, n_times: int) -> Ints:
    """Return the fewest halvings that leave each group's noise white, or 0 if none do.

    The growths have shape (groups, rows, lags).
    """
    growths, n_rows = np.exp(median(log_growths.swapaxes(1, 2))), log_growths.shape[1]
    clear = clear_growth(n_times, n_rows)
    is_white = (growths[:, :-1] < clear) & (growths[:, 1:] < WALK * clear / LEVEL)
    # Noise that levels off only at the next rate is mostly removed at the lowest one.
    is_white[:, -1] |= growths[:, -1] < np.sqrt(clear)
    first, fastest = growths[:, :1], np.maximum.accumulate(growths, axis=1)[:, :-1]
    if_averaged = np.minimum(_MAX_SPEED_UP_IF_AVERAGED * first, _MAX_GROWTH_IF_AVERAGED)
    is_white &= fastest < np.maximum(_MAX_SPEED_UP * first, if_averaged)
    is_correlated = (growths[:, 0] >= clear) | (growths[:, :2].prod(axis=1) >= clear**2)
    return is_white.argmax(axis=1) * is_correlated


@dataclass(frozen=True)
class Coloured(Rule):
    """Applies a cross-validated rule at the highest sampling rate whose noise is white."""

    transform: Transform
    # Item k cross-validates the approximation after k halvings.
    cv_by_decimation: Sequence[Rule]
    # The same rule for the signal itself, which says how a level is shrunk.
    cv: CrossValidation

    @classmethod
    def around(cls, cv: CrossValidation, white_depth: int) -> Self:
        """`white_depth` is the number of levels to cross-validate at each rate."""
        transform, layout = cv.transform, cv.transform.layout
        rules = [
            replace(cv, transform=replace(transform, layout=layout.decimated(k, white_depth)))
            for k in range(min(MAX_HALVINGS, layout.depth - 1) + 1)
        ]
        return cls(transform, rules, cv)

    def statistics(self, coefficients: Coefficients) -> Statistics:
        signals, n_rates = coefficients.extended, len(self.cv_by_decimation)
        finest = self.transform.observed(coefficients)[::-1][: n_rates - 1]
        statistics = {
            "growths": [variogram_growths(signals, self.transform.layout)],
            "finest": [d[:, :: d.shape[1] // _MAX_COEFFICIENTS + 1] for d in finest],
        }
        for k, cv in enumerate(self.cv_by_decimation):
            signals = self.transform.bank.decompose(signals, 1)[0] if k else signals
            statistics |= _prefixed(k, cv.statistics(cv.transform.decompose(signals)))
        return statistics

    def summarise(self, statistics: Statistics, so_far: Statistics) -> Statistics:
        summary: Statistics = {}
        for k, cv in enumerate(self.cv_by_decimation):
            summary |= _prefixed(k, cv.summarise(at_rate(statistics, k), at_rate(so_far, k)))
        return summary

    def choose(self, statistics: Statistics) -> NamedArrays:
        layout = self.transform.layout
        halvings = count_halvings(statistics["growths"][0], layout.n_times)
        is_by_position = self.cv.scope == "block"
        n_positions = ceil_div(layout.counts[-1], self.cv.block_size) if is_by_position else 1
        shape = len(halvings), layout.depth, n_positions
        learned = {"thresholds": np.zeros(shape), "cv_thresholds": np.zeros(shape)}
        for k in np.unique(halvings):
            groups = halvings == k
            own = {n: [a[groups] for a in v] for n, v in at_rate(statistics, k).items()}
            sigmas = [mad(by_group(details[groups])) for details in statistics["finest"][:k]]
            for name, chosen in self.cv_by_decimation[k].choose(own).items():
                levels = slice(layout.depth - k - chosen.shape[1], layout.depth - k)
                positions = np.arange(n_positions) >> k
                learned[name][groups, levels] = np.atleast_3d(chosen)[..., positions]
                for number, sigma in enumerate(sigmas):
                    learned[name][groups, -1 - number] = self.cv.normal_threshold(sigma)[
                        :, None
                    ]
        learned = {name: a if is_by_position else a[..., 0] for name, a in learned.items()}
        return learned | {"n_halvings": halvings}

    def shrink(self, details: Floats, level: int, learned: NamedArrays) -> Floats:
        return self.cv.shrink(details, level, learned)

    @property
    def applying(self) -> Rule:
        return self.cv


def _prefixed(k: int, statistics: Statistics) -> Statistics:
    return {f"{k} {name}": arrays for name, arrays in statistics.items()}


def at_rate(statistics: Statistics, k: int) -> Statistics:
    """Return the statistics of the cross-validation after k halvings."""
    prefix = f"{k} "
    return {n.removeprefix(prefix): v for n, v in statistics.items() if n.startswith(prefix)}
