"""One call that denoises signals in whatever container they come."""

from typing import Any

from ._containers.dispatch import denoise_object
from ._estimators.core.driver import Driver
from ._names import make_estimator


def denoise(
    x: Any,
    method: Any = "robust",
    *,
    axis: int | str | None = None,
    out: Any = None,
    **params: Any,
) -> Any:
    """Denoise each signal in `x` on its own, and return the same kind of object.

    Parameters
    ----------
    x : array-like, table, quantity or list of signals
        Evenly sampled signals, from NumPy, pandas, polars, xarray, astropy, pint, Dask,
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
    **params
        Parameters of the method's estimator, such as `nan_policy` or `n_jobs`.

    Returns
    -------
    denoised : same type and shape as `x`
        The denoised signals, or `out` if it was given.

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
    """
    return denoise_object(x, Driver.of(make_estimator(method, params)), axis, out)
