"""The base class of LD Block, Nason, VisuShrink and EBayes, which have the safeguard."""

from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from ..._batch.protocol import Method
from ..._batch.runner import Batches
from ..._numerics.arrays import Floats, NamedArrays, ceil_div, ceil_log2
from ..._numerics.transform import Transform
from ..._safeguard.method import Safeguarded, Shared
from ..._safeguard.thresholds import Rows, Search, as_published, sigma_by_cv
from ..._thresholding.coloured import Coloured
from ..._thresholding.cross_validation import CrossValidation
from ..._thresholding.method import PAPER_DEPTH, Rule, Stated, Thresholding
from ..._thresholding.noise_scaled import EBayes, FixedMultiple, SigmaByCV
from .parameters import (
    check_flag,
    check_option,
    check_shifts,
    check_sigma,
    invalid,
    is_auto,
    resolve_depth,
)
from .pooling import PoolingThresholder

# j0="auto" leaves an approximation of eight coefficients, as R's wavethresh does,
_COARSEST = 3
# but thresholds at least so many levels of a short row.
_FEWEST_LEVELS = 3
# With sigma="level", a level needs about 32 coefficients to show its own noise.
_COARSEST_BY_LEVEL = 5
# Eight shifts leave under a tenth more error than all of them, in about half the time.
_N_SHIFTS = 8
# A pooled fit learns from at most so many samples. More would barely change its thresholds.
_MOST_SAMPLES = 2**18
# It takes so many long rows all the same, to find the peaks that they share,
_LONG_ROWS = 32
# unless they hold more samples than this.
_MOST_IN_LONG_ROWS = 2**22


class GuardedThresholder(PoolingThresholder):
    """Runs its rule within the safeguard, or as published if `safeguard` is False."""

    safeguard: bool
    thresholds: ArrayLike | None
    thresholds_: Floats
    n_features_in_: int

    _has_doubtful_rows = True
    _fixed_by_fit: ClassVar[tuple[str, ...]] = (
        "wavelet",
        "j0",
        "boundary",
        "safeguard",
        "thresholds",
    )
    # What a pooled fit within the safeguard learned besides its attributes, by name.
    _shared: dict[str, Any] | None = None

    @abstractmethod
    def _rule(self, transform: Transform) -> tuple[Rule, Search]:
        """Check the parameters. Return the published rule, and the safeguard's search."""

    def _is_guarded(self) -> bool:
        return check_flag("safeguard", self.safeguard)

    def _sigma(self) -> str | float:
        """Check `sigma`, for VisuShrink and EBayes. As published, "auto" means "mad"."""
        sigma = check_sigma(self.sigma, ("auto", "mad", "level", "cv"))
        return "mad" if sigma == "auto" else sigma

    def _with_search(
        self, rule: FixedMultiple | EBayes, by_default: Callable[[Any, Rows], NamedArrays]
    ) -> tuple[Rule, Search]:
        """Return the rule and the search that `sigma` asks for."""
        if rule.sigma == "cv":
            by_cv = SigmaByCV.around(rule)
            return by_cv, partial(sigma_by_cv, by_cv)
        return rule, partial(by_default if is_auto(self.sigma) else as_published, rule)

    def _noise(self) -> str | float:
        """What the settings say of the noise, as `Safeguarded` takes it."""
        if "noise" in self._fixed_by_fit:
            noise = check_option("noise", self.noise, ("white", "coloured", "colored"))
            return "white" if noise == "white" else "coloured"
        sigma = self._sigma()
        return "white" if sigma in ("mad", "cv") else sigma

    def _depth(self, n_times: int) -> int:
        if is_auto(self.j0) and self._is_guarded():
            if self._noise() == "level":
                # The MAD of a deeper level would be that of the signal.
                return int(np.clip(ceil_log2(n_times) - _COARSEST_BY_LEVEL, 1, PAPER_DEPTH))
            finest = ceil_log2(n_times)
            return max(finest - _COARSEST, min(_FEWEST_LEVELS, finest))
        is_coloured = "noise" in self._fixed_by_fit and self._noise() == "coloured"
        return resolve_depth(self.j0, n_times, coloured=is_coloured)

    def _spares_busy_levels(self) -> bool:
        return is_auto(self.j0) and not self._is_guarded() and self.thresholds is None

    def _shifts(self, n_times: int) -> int | None:
        if is_auto(self.n_shifts):
            return _N_SHIFTS if self._is_guarded() else 1
        return check_shifts(self.n_shifts, n_times, "'auto', ")

    def _thresholding(self, n_times: int) -> Method:
        transform = self._wavelet_transform(n_times)
        rule, choose = self._rule(transform)
        noise, stated = self._noise(), self._stated(rule)
        if self._is_guarded():
            n_shifts = 2**transform.layout.depth if transform.all_shifts else transform.n_shifts
            return Safeguarded(rule, choose, n_shifts, noise, stated)
        if stated is not None:
            return Thresholding(Stated(rule.transform, rule, stated))
        if isinstance(rule, CrossValidation) and noise == "coloured":
            return Thresholding(Coloured.around(rule, resolve_depth(self.j0, n_times)))
        return Thresholding(rule)

    def _stated(self, rule: Rule) -> Floats | None:
        """Check `thresholds`, and give it the shape of `thresholds_` for a pooled fit."""
        if self.thresholds is None:
            return None
        layout, given = rule.transform.layout, np.array(None)
        with suppress(ValueError):  # A ragged list.
            given = np.asarray(self.thresholds)
        shapes: list[tuple[int, ...]] = [(), (layout.depth,)]
        if isinstance(rule, CrossValidation) and rule.scope == "block":
            shapes.append((layout.depth, ceil_div(layout.counts[-1], rule.block_size)))
        if given.dtype.kind not in "fiu" or given.shape not in shapes or not (given >= 0).all():
            allowed = (
                f"None, a number of at least 0, or one for each of the {layout.depth} levels "
                f"that j0={self.j0!r} gives at length {layout.n_times}, coarsest first"
            )
            raise invalid("thresholds", allowed, self.thresholds)
        return np.broadcast_to(given.T, shapes[-1][::-1]).T.astype(float)

    def _cross_validates(self) -> bool:
        sigma = getattr(self, "sigma", "cv")
        by_cv = ("cv", "auto") if self._is_guarded() else ("cv",)
        return self.thresholds is None and isinstance(sigma, str) and sigma in by_cv

    def _fitted_names(self) -> tuple[str, ...]:
        extra = {"cv_thresholds": self._cross_validates(), "noise_scale": self._is_guarded()}
        return self._learned + tuple(name for name, is_there in extra.items() if is_there)

    def _learn_pooled(self, batches: Batches, will_denoise: bool) -> dict[str, Any]:
        self._shared = None
        if not isinstance(batches.method, Safeguarded):
            return super()._learn_pooled(batches, will_denoise)
        attributes, shared = batches.method.learn(batches.sample(sample_size(batches)))
        self._fitted_per_signal, self._noise_range = False, None
        self._shared = shared._asdict()
        return {name: array[0] for name, array in attributes.items()}

    def _with_pooled(self, batches: Batches) -> Batches:
        if not isinstance(batches.method, Safeguarded) or self._shared is None:
            return batches
        return replace(batches, method=replace(batches.method, shared=Shared(**self._shared)))

    def _for_shorter_rows(self, n_times: int) -> Self:
        """Return a copy of a pooled fit for rows that end sooner, at its finer levels."""
        twin = self._as_fitted()
        if self._shared is None or n_times == self.n_features_in_:
            return twin
        depth = min(len(self.levels_), max(ceil_log2(n_times) - _COARSEST, 1))
        size = getattr(self, "block_size_", 1)
        for name in ("thresholds_", "weights_", "sigma_"):
            if np.ndim(getattr(self, name, 0)):
                setattr(twin, name, getattr(self, name)[-depth:])
        if twin.thresholds_.ndim == 2:
            twin.thresholds_ = twin.thresholds_[:, : ceil_div(n_times, 2 * size)]
        stated = None if twin.thresholds is None else twin.thresholds_
        twin._bound = self._bound | {
            "j0": -depth if n_times > 1 else None,
            "block_size": size,
            "thresholds": stated,
        }
        if (peaks := self._shared["peaks"]) is not None:
            twin._shared = self._shared | {"peaks": peaks[:n_times]}
        twin.n_features_in_ = n_times
        return twin

    def explain(self, X: ArrayLike) -> Bunch:
        """Report what `transform` does to each row of X.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times)
            Signals of the length seen in `fit`.

        Returns
        -------
        explanation : Bunch
            noise_scale : ndarray of shape (n_signals,)
                The scale of each row's noise, or 0 if none could be told from its signal.
                With safeguard=False it is the MAD of the finest level, for information.
            outliers : ndarray of bool of shape (n_signals, n_times)
                The samples that were removed as spikes before thresholding.
            thresholds : ndarray of shape (n_signals, n_levels)
                The thresholds that each row got, in the unit of `thresholds_`. With
                scope="block" there is a further axis of positions.
            kept_share : ndarray of shape (n_signals, n_levels)
                The share of each level's coefficients that pass its threshold, unshifted.
            removed_share : ndarray of shape (n_signals,)
                The mean square of what was removed, over the row's variance.

        Examples
        --------
        >>> from sklearn_wavethresh import LDBlockThresholder
        >>> from sklearn_wavethresh.datasets import make_noisy_signals
        >>> X, _ = make_noisy_signals("doppler", 1024, n_signals=5, random_state=0)
        >>> X[3, 700] += 10
        >>> explanation = LDBlockThresholder().fit(X).explain(X)
        >>> explanation.thresholds.shape
        (5, 7)
        >>> bool(explanation.outliers[3, 700])
        True
        """
        return self._explain(X)


def sample_size(batches: Batches) -> int:
    """Return the number of rows that a pooled fit learns from."""
    n_times = batches.table.rows.shape[1]
    return int(max(_MOST_SAMPLES // n_times, min(_LONG_ROWS, _MOST_IN_LONG_ROWS // n_times), 1))
