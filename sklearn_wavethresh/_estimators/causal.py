"""The scikit-learn interface to the causal method in `_causal`."""

import copy
from dataclasses import replace
from typing import Any, Self

from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils import Tags

from .._batch.table import Table
from .._causal.method import Causal
from .._io.labels import candidates_along
from .._io.time_labels import choose_axis
from .._io.times import plain
from .core.base import BaseThresholder
from .core.live import live_method
from .core.parameters import check_count, with_default_estimator
from .core.scoring import clean_signals, errors_at_missing_samples, mean_error
from .core.stream import Stream
from .robust import RobustThresholder


class CausalThresholder(BaseThresholder):
    """Denoising that never looks ahead, for live data and for backtests.

    The value at sample t uses no sample after t + `delay`. It comes from running the wrapped
    estimator on the last 256 or so samples, so it is far slower for each sample than that
    estimator is on a whole recording. A delay of 16 or more is much cheaper than none.
    Samples that are labelled by time are taken in order of time, whatever their given order.

    Parameters
    ----------
    estimator : transformer, default=None
        The denoiser to run on each window. None is `RobustThresholder()`. Its `derivative` is
        per sample, and its `j0` is that for 256 samples. NaN is always a missed reading, which
        is estimated unless its `nan_policy` is "propagate". `times`, `hum`, a periodic
        `boundary`, stated repeats and anything that pools rows are refused.
    delay : int, default=0
        How many samples a value may wait for. Even a few lower the error greatly.

    Attributes
    ----------
    doubtful_rows_ : ndarray of int
        The rows that `fit_transform` gave a `DenoisingWarning` about.
    n_features_in_ : int
        Length of the signals seen in `fit`, which learns nothing else.
    feature_names_in_ : ndarray of shape (n_times,)
        Column names seen in `fit`, if they were all strings.

    See Also
    --------
    RobustThresholder : The default method, which works out the noise itself.
    denoise : Denoises any array, table or list of signals in one call.

    Notes
    -----
    With no delay, a step cannot be told from a spike when it arrives. The default method holds
    a jump back for one sample if it is over about 30 times the noise. It often follows a
    smaller one, so a moderate spike can show for one sample. A delay of a few samples mostly
    prevents that.

    Under correlated noise, the values depend on when the stream began, since the noise is
    estimated at fixed counts of samples. A backtest matches a live run if it starts from the
    same sample.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_wavethresh import CausalThresholder
    >>> x = np.sin(np.arange(100) / 15) + 0.1 * np.random.default_rng(0).normal(size=100)
    >>> denoiser = CausalThresholder(delay=4)
    >>> stream = denoiser.stream()
    >>> values = [stream.push(x[:60]), stream.push(x[60]), stream.push(x[61:]), stream.flush()]
    >>> [len(part) for part in values]
    [56, 1, 39, 4]
    >>> bool(np.allclose(np.concatenate(values), denoiser.fit_transform([x])[0]))
    True
    """

    nan_policy = "interpolate"
    _has_doubtful_rows = _fills_hidden_samples = _is_causal = True
    _seconds_per_sample = 1e-4
    _learns_from_rows = False
    _read_labels = staticmethod(plain)

    def __init__(self, estimator: Any = None, *, delay: int = 0) -> None:
        self.estimator = estimator
        self.delay = delay

    @property
    def _wrapped(self) -> Any:
        return RobustThresholder() if self.estimator is None else self.estimator

    @property
    def n_jobs(self) -> int | None:  # type: ignore[override]
        return getattr(self.estimator, "n_jobs", None)

    @property
    def verbose(self) -> int:  # type: ignore[override]
        return getattr(self.estimator, "verbose", 0)

    def set_params(self, **params: Any) -> Self:
        """Set parameters. With no `estimator`, those named `estimator__...` are Robust's."""
        return super().set_params(**with_default_estimator(self, params, RobustThresholder()))

    def _table(self, X: ArrayLike, errors: Any = None) -> Table:
        table = super()._table(X)
        times = choose_axis(candidates_along(X, 1)).order_in_time
        return replace(table, times=times and times.values)

    def _method(self, table: Table) -> Causal:
        return live_method(self._wrapped, self.delay, table.unit)

    def stream(self, n_channels: int | None = None) -> Stream:
        """Start denoising samples as they arrive. It needs no `fit`.

        Parameters
        ----------
        n_channels : int or None, default=None
            The number of channels. If it is given, a 1-D push of that length, such as
            `[x, y, z]`, is one sample of each. Otherwise a 1-D push is a block of one channel.

        Returns
        -------
        stream : object
            Its `push(values)` takes one number, a 1-D block, a block with a row for each
            channel, or a table with a row for each time. It returns the values that are now
            `delay` samples old, and its `flush()` returns the rest. It can be pickled, and
            shares nothing with any other stream.
        """
        if n_channels is not None:
            check_count("n_channels", n_channels, "None or an integer of at least 1")
        return Stream(copy.deepcopy(clone(self._wrapped)), self.delay, n_channels)

    def score(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Score against clean signals, or else by hiding samples as missed readings.

        Hiding samples assumes independent noise.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times)
            Noisy signals.
        y : array-like of shape (n_signals, n_times), default=None
            The clean signals. A `y` of any other shape, such as class labels, is ignored.
        sample_weight : array-like of shape (n_signals,), default=None
            Weight of each signal.

        Returns
        -------
        score : float
            Minus the mean squared error, so higher is better.
        """
        if clean_signals(X, y) is not None:
            return super().score(X, y, sample_weight)
        filling = copy.copy(self)
        filling.estimator = clone(self._wrapped)
        scored = {"derivative": 0, "nan_policy": "interpolate"}
        names = {name: name.split("__")[-1] for name in filling.estimator.get_params()}
        filling.estimator.set_params(
            **{k: scored[own] for k, own in names.items() if own in scored}
        )
        return -mean_error(errors_at_missing_samples(filling, X, None), sample_weight)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
