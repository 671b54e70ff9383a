"""One call that denoises signals in whatever container they come."""

from typing import Any

from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from ._diagnostics.warnings import holding_warnings, pass_on
from ._estimators.bayesshrink import BayesShrinkThresholder
from ._estimators.blockjs import BlockJSThresholder
from ._estimators.causal import CausalThresholder
from ._estimators.cmws import CMWSThresholder
from ._estimators.core.base import BaseThresholder
from ._estimators.core.driver import Driver
from ._estimators.core.parameters import check_flag, check_option
from ._estimators.ebayes import EBayesThresholder
from ._estimators.fdr import FDRThresholder
from ._estimators.ldblock import LDBlockThresholder
from ._estimators.lowrank import LowRankThresholder
from ._estimators.minimax import MinimaxThresholder
from ._estimators.nason import NasonThresholder
from ._estimators.robust import RobustThresholder
from ._estimators.sureshrink import SureShrinkThresholder
from ._estimators.unbalanced_haar import UnbalancedHaarThresholder
from ._estimators.visushrink import VisuShrinkThresholder
from ._io.dispatch import denoise_object
from ._io.overlap import check_out
from ._io.request import Request

METHODS: dict[str, Any] = {
    "robust": RobustThresholder,
    "lowrank": LowRankThresholder,
    "ldblock": LDBlockThresholder,
    "nason": NasonThresholder,
    "visushrink": VisuShrinkThresholder,
    "ebayes": EBayesThresholder,
    "sureshrink": SureShrinkThresholder,
    "bayesshrink": BayesShrinkThresholder,
    "blockjs": BlockJSThresholder,
    "fdr": FDRThresholder,
    "minimax": MinimaxThresholder,
    "cmws": CMWSThresholder,
    "unbalanced_haar": UnbalancedHaarThresholder,
}


class _Default:
    """Stands for the method's own value, since None is a value of some settings."""

    def __repr__(self) -> str:
        return "default"


_DEFAULT: Any = _Default()


def denoise(
    x: Any,
    method: Any = "robust",
    *,
    axis: int | str | None = None,
    out: Any = None,
    times: Any = None,
    errors: Any = None,
    return_std: bool = False,
    strength: float = _DEFAULT,
    noise: Any = _DEFAULT,
    derivative: int = _DEFAULT,
    max_spike_width: int | None = _DEFAULT,
    nan_policy: str = _DEFAULT,
    hum: Any = _DEFAULT,
    **params: Any,
) -> Any:
    """Denoise each signal in `x` on its own, and return the same kind of object.

    Parameters
    ----------
    x : array-like, table, quantity or list of signals
        Real or complex signals, from NumPy, pandas, polars, Arrow, xarray, astropy, pint, Dask,
        h5py or Zarr. Labels, units and masks are kept, and a Dask array stays lazy. A list
        or Series of arrays is taken as separate signals, and their lengths may differ.
    method : str or estimator, default="robust"
        "robust", "lowrank", "ldblock", "nason", "visushrink", "ebayes", "sureshrink",
        "bayesshrink", "blockjs", "fdr", "minimax", "cmws" or "unbalanced_haar". "lowrank"
        pools the signals. An estimator is cloned and fitted to each signal, unless it is
        wrapped in `sklearn.frozen.FrozenEstimator`, which applies what it has learned.
    axis : int or str, default=None
        The axis along which time runs: 0 if columns are signals, 1 if rows are. It may be
        "index" or "columns" for pandas, and a dimension's name for xarray. It is required
        when more than one axis is longer than 1, unless just one is labelled by time.
    out : array, default=None
        A NumPy, h5py or Zarr array of floats, of the shape of `x`, to write the result into.
        If the run stops, the error says how many signals were written, and the rest are NaN.
    times : array-like or str, default=None
        The time or position of each sample along `axis`, or of every sample of `x`, in any
        order; or the name of the column or coordinate that holds them. Dates count in seconds.
        None takes whatever plainly holds the times in `x`, and asks if a column is in doubt.
    errors : array-like, default=None
        Each sample's standard deviation, broadcast against `x`. Infinity means missing.
    return_std : bool, default=False
        Whether to return each value's standard error too. Like `times` and `errors`, it needs
        the default method.
    strength : float, default=1.0
        0 returns the input, 1 aims at the least error, and more is smoother. Slow sensor error
        may need 10 to 100; `plot.StrengthDisplay` shows the choice.
    noise : {"auto", "white", "coloured"}, float or array-like, default="auto"
        What counts as noise: its kind, its standard deviation, or a recording of it alone.
    derivative : {0, 1, 2}, default=0
        Return that derivative, per unit of `times`.
    max_spike_width : int or None, default=None
        Events up to this many samples wide are spikes. 0 keeps all; None judges by shape.
    nan_policy : {"propagate", "interpolate", "raise"}, default="propagate"
        Whether missing values stay missing, are estimated, or are an error. An estimator that
        is passed as `method` keeps its own.
    hum : float or None, default=None
        A mains frequency to remove, in cycles per unit of `times`.
    **params
        Other parameters of the method's estimator, such as `wavelet` or `n_jobs`. The six above
        are the default method's; another may lack some, or have other defaults.

    Returns
    -------
    denoised : same type and shape as `x`
        The denoised signals, or `out` if it was given.
    std : same type and shape as `x`
        Only if `return_std` is True.

    See Also
    --------
    RobustThresholder : The default method, which works out the noise itself.
    LDBlockThresholder : Cross-validates a threshold on blocks, for noise of any shape.
    ChannelwiseThresholder : Takes epochs, and signals of unequal length.
    CausalThresholder : Never looks ahead, for live data and backtests.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_wavethresh import denoise
    >>> clean = np.sin(np.linspace(0, 10, 500))
    >>> x = clean + 0.1 * np.random.default_rng(0).standard_cauchy(500)
    >>> bool(np.abs(denoise(x) - clean).mean() < 0.05)
    True
    >>> denoise(np.column_stack([x, -x]), "ldblock", axis=0, wavelet="db4").shape
    (500, 2)
    >>> [len(signal) for signal in denoise([x, x[:300]])]
    [500, 300]
    >>> slope, std = denoise(x, times=np.linspace(0, 10, 500), derivative=1, return_std=True)
    >>> round(float(slope[157]))
    -1
    """
    named = {
        "strength": strength,
        "noise": noise,
        "derivative": derivative,
        "max_spike_width": max_spike_width,
        "nan_policy": nan_policy,
        "hum": hum,
    }
    params |= {name: value for name, value in named.items() if value is not _DEFAULT}
    driver = Driver.of(_make_estimator(method, params))
    return_std = check_flag("return_std", return_std)
    if driver.is_informed:
        times = driver.setting("times") if times is None else times
        request = Request(driver, axis, out, times, errors, return_std)
    else:
        # Any method can be told which column is no signal.
        # A causal one also takes the times themselves, to put the samples in order.
        takes_times = isinstance(times, str) or driver.is_causal
        request = Request(driver, axis, out, times if takes_times else None)
        _set_own(driver, method, "times", None if takes_times else times)
        _set_own(driver, method, "errors", errors)
        _set_own(driver, method, "return_std", return_std or None)
    if out is not None:
        check_out(out, (x, times, errors, driver.setting("noise")))
    with holding_warnings() as held:
        results = denoise_object(x, request)
    pass_on(held)
    return tuple(results) if request.return_std else results[0]


def _set_own(driver: Driver, method: Any, name: str, value: Any) -> None:
    """Any other estimator than the default takes this only as a parameter of its own."""
    if value is not None:
        if driver.is_fitted or name not in driver.estimator.get_params():
            _refuse_parameter(name, method, driver.estimator)
        driver.estimator.set_params(**{name: value})


def _make_estimator(method: Any, params: dict[str, Any]) -> Any:
    """Build the estimator that a name stands for, or clone the one that was given."""
    if isinstance(method, FrozenEstimator):
        if params:
            raise ValueError(
                f"A FrozenEstimator takes no parameters; got {', '.join(params)}. Set them on "
                "the estimator before freezing it."
            )
        return method
    if hasattr(method, "get_params") and not isinstance(method, type):
        estimator = clone(method)
    elif hasattr(method, "__len__") and not isinstance(method, str):
        raise ValueError(
            "The second argument is the method, but it is an array. If you meant denoise(t, "
            "y), pass denoise(y, times=t)."
        )
    else:
        estimator = METHODS[check_option("method", method, METHODS)](nan_policy="propagate")
    # Reading an estimator's parameters takes a tenth as long as denoising a short signal.
    if hasattr(estimator, "per_signal") and (
        isinstance(method, str) or "per_signal" in estimator.get_params()
    ):
        estimator.per_signal = True
    for name in params if isinstance(estimator, BaseThresholder) else ():
        if name.split("__")[0] not in estimator.get_params():
            _refuse_parameter(name, method, estimator)
    return estimator.set_params(**params) if params else estimator


def _refuse_parameter(name: str, method: Any, estimator: Any) -> None:
    if isinstance(estimator, CausalThresholder):
        # Naming the other methods would lead the user to one that looks ahead.
        raise ValueError(
            f"CausalThresholder has no parameter {name!r}; it has delay and estimator. Give "
            "other settings to the estimator that it wraps, as in "
            "CausalThresholder(RobustThresholder(derivative=1)). NaN needs no setting, since "
            "it is always estimated. Error bars and standard errors are not available live."
        )
    owners = [
        key
        for key, cls in METHODS.items()
        if name in cls().get_params() or (cls._is_informed and name in ("errors", "return_std"))
    ]
    if name == "sigma" and isinstance(estimator, RobustThresholder | LowRankThresholder):
        raise ValueError(
            f"method={method!r} has no parameter 'sigma'. It finds the noise itself, or takes "
            f"its standard deviation as noise=. To set sigma, choose a method from {owners}."
        )
    raise ValueError(
        f"method={method!r} has no parameter {name!r}; it has "
        f"{', '.join(estimator.get_params())}."
        + (f" To set {name}, choose a method from {owners}." if owners else "")
    )
