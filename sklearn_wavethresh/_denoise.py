"""One call that denoises signals in whatever container they come."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone

from ._batches.workers import run_tasks, with_progress
from ._estimators.base import BaseThresholder
from ._estimators.cmws import CMWSThresholder
from ._estimators.ebayes import EBayesThresholder
from ._estimators.ldblock import LDBlockThresholder
from ._estimators.nason import NasonThresholder
from ._estimators.parameters import check_option
from ._estimators.robust import RobustThresholder
from ._estimators.scoring import reconstruct
from ._estimators.sureshrink import SureShrinkThresholder
from ._estimators.unbalanced_haar import UnbalancedHaarThresholder
from ._estimators.validation import as_real_array, is_from, like, result_dtype
from ._estimators.visushrink import VisuShrinkThresholder

METHODS: dict[str, type[BaseThresholder]] = {
    "robust": RobustThresholder,
    "ldblock": LDBlockThresholder,
    "nason": NasonThresholder,
    "visushrink": VisuShrinkThresholder,
    "ebayes": EBayesThresholder,
    "sureshrink": SureShrinkThresholder,
    "cmws": CMWSThresholder,
    "unbalanced_haar": UnbalancedHaarThresholder,
}


@dataclass(frozen=True)
class _Rows:
    """An n-D array's last axis as the rows of a table. Reshaping could copy it all."""

    array: NDArray[Any]

    @property
    def shape(self) -> tuple[int, int]:
        return math.prod(self.array.shape[:-1]), self.array.shape[-1]

    def _index(self, rows: slice) -> Any:
        return np.unravel_index(np.arange(rows.start, rows.stop), self.array.shape[:-1])

    def __getitem__(self, rows: slice) -> Any:
        return self.array[self._index(rows)]

    def __setitem__(self, rows: slice, values: NDArray[Any]) -> None:
        self.array[self._index(rows)] = values


def _as_rows(array: NDArray[Any], axis: int) -> Any:
    moved = np.atleast_2d(np.moveaxis(array, axis, -1))
    return moved if moved.ndim == 2 else _Rows(moved)


def _refuse_parameter(name: str, method: str, estimator: Any) -> None:
    owners = [key for key, cls in METHODS.items() if name in cls().get_params()]
    raise ValueError(
        f"method={method!r} has no parameter {name!r}; it has "
        f"{', '.join(estimator.get_params())}."
        + (f" To set {name}, choose a method from {owners}." if owners else "")
    )


def _make_estimator(method: Any, params: dict[str, Any]) -> Any:
    if hasattr(method, "get_params") and not isinstance(method, type):
        estimator = clone(method)
    else:
        estimator = METHODS[check_option("method", method, METHODS)]()
        for name in params.keys() - estimator.get_params().keys():
            _refuse_parameter(name, method, estimator)
    if hasattr(estimator, "per_signal"):
        params = {"per_signal": True} | params
    return estimator.set_params(**params)


def _time_axis(shape: tuple[int, ...], axis: Any) -> int:
    if axis is None:
        long_axes = [i for i, size in enumerate(shape) if size > 1]
        if len(long_axes) > 1:
            raise ValueError(
                f"It is ambiguous which way the signals run in shape {shape}. Pass axis=0 if "
                f"each column is a signal of length {shape[0]}, or axis={len(shape) - 1} if "
                f"each row is a signal of length {shape[-1]}."
            )
        return long_axes[0] if long_axes else -1
    if not isinstance(axis, int | np.integer) or not -len(shape) <= axis < len(shape):
        raise ValueError(
            f"axis must be an integer from {-len(shape)} to {len(shape) - 1} for shape "
            f"{shape}; got {axis!r}."
        )
    return int(axis)


def _check_out(out: Any, array: NDArray[Any]) -> None:
    if not (isinstance(out, np.ndarray) and out.dtype.kind == "f" and out.flags.writeable):
        raise ValueError("out must be a writeable NumPy array or memmap of floats.")
    if out.shape != array.shape:
        raise ValueError(f"out must have the input's shape, {array.shape}; got {out.shape}.")
    if np.shares_memory(out, array):
        raise ValueError("out shares memory with the input. Pass a separate array.")


def _denoise_array(x: Any, estimator: Any, axis: Any, out: Any = None) -> Any:
    array = as_real_array(x)
    if array.ndim == 0 or array.size == 0:
        raise ValueError("The input is empty or a single number. Pass a sequence of samples.")
    axis = _time_axis(array.shape, axis)
    if out is not None:
        _check_out(out, array)
    result = np.empty(array.shape, result_dtype(array)) if out is None else out
    rows, denoised = _as_rows(array, axis), _as_rows(result, axis)
    if isinstance(estimator, BaseThresholder):
        estimator._denoise_into(rows, denoised)
    else:
        for row in (slice(i, i + 1) for i in range(rows.shape[0])):
            denoised[row] = reconstruct(clone(estimator).fit(rows[row]), np.array(rows[row]))
    if out is not None:
        return out
    return (
        _like_sequence(x, result.tolist()) if isinstance(x, list | tuple) else like(x, result)
    )


def _like_sequence(original: Any, items: list[Any]) -> Any:
    return tuple(items) if isinstance(original, tuple) else items


def _is_signal_list(x: Any, axis: Any) -> bool:
    """Whether x is separate signals, as opposed to one signal or a nested-list table."""
    if not (isinstance(x, list | tuple) and x and all(hasattr(s, "__len__") for s in x)):
        return False
    if any(np.ndim(signal) != 1 for signal in x):
        return False
    if len({len(signal) for signal in x}) > 1:
        return True
    return axis not in (0, -2) and not any(isinstance(signal, list | tuple) for signal in x)


def _denoise_item(position: int, signal: Any, estimator: Any) -> Any:
    try:
        return _denoise_array(signal, clone(estimator), None)
    except ValueError as error:
        raise ValueError(f"Signal {position} of the list: {error}") from error


def _denoise_list(signals: Any, estimator: Any, axis: Any) -> Any:
    if axis not in (None, 1, -1):
        raise ValueError(f"Signals of different lengths need no axis; got axis={axis!r}.")
    n_jobs, verbose = None, 0
    if isinstance(estimator, BaseThresholder):
        n_jobs, verbose = estimator.n_jobs, estimator.verbose
        estimator.set_params(n_jobs=1, verbose=0)
    tasks = ((position, signal, estimator) for position, signal in enumerate(signals))
    results = run_tasks(_denoise_item, tasks, n_jobs)
    if verbose:
        results = with_progress(results, [1] * len(signals), "denoise", "signals")
    return _like_sequence(signals, list(results))


def denoise(
    x: Any,
    method: Any = "robust",
    *,
    axis: int | str | None = None,
    out: NDArray[Any] | None = None,
    **params: Any,
) -> Any:
    """Denoise each signal in `x` on its own, and return the same kind of object.

    Parameters
    ----------
    x : array-like, Series, DataFrame or list of signals
        Evenly sampled signals. Labels are kept. A list of arrays or Series is taken as
        separate signals, and their lengths may differ.
    method : str or estimator, default="robust"
        "robust", "ldblock", "nason", "visushrink", "ebayes", "sureshrink", "cmws" or
        "unbalanced_haar". An estimator is cloned and fitted to each signal.
    axis : int or str, default=None
        The axis along which time runs: 0 if columns are signals, 1 if rows are. It is
        required when more than one axis is longer than 1. For pandas objects, "index"
        and "columns" mean 0 and 1.
    out : ndarray, default=None
        A float array of the shape of `x`, such as a memory map, to write the result into.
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
    estimator = _make_estimator(method, params)
    if isinstance(axis, str) and is_from("pandas", x, "DataFrame", "Series"):
        axis = {"index": 0, "columns": 1}.get(axis, axis)
    if out is None and _is_signal_list(x, axis):
        return _denoise_list(x, estimator, axis)
    return _denoise_array(x, estimator, axis, out)
