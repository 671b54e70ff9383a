"""What the Displays share: their axes, and the signal that they show."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._estimators.core.base import BaseThresholder
from .._io.containers import as_signal_table, is_from, unit_of
from .._io.frames import is_table, rows_of
from .._io.labels import candidates_along
from .._io.time_labels import Axis, choose_axis
from .._io.times import plain

# A sample is off the panel if it is so many times the shown range away.
_FAR = 3
# That range includes so many times the usual residual, in case the fit is flat.
_ROOM_IN_RESIDUALS = 10

_UNNAMED = "time or position"


class Positions(np.ndarray[Any, Any]):
    """Places on the horizontal axis, with a name for it."""

    name: Any = None

    def __new__(cls, places: NDArray[Any], name: Any) -> "Positions":
        positions = places.view(cls)
        positions.name = name
        return positions


def make_panels(
    ax: Any, heights: list[int], *, sharex: bool = True, size: Any = None
) -> NDArray[Any]:
    """Axes one above another: in a new figure, in the room of `ax`, or those given."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plotting needs matplotlib. Install it, or install sklearn-wavethresh with "
            "its 'plot' extra."
        ) from error
    if ax is None:
        figure = plt.figure(figsize=size or (8, 1.5 + sum(heights)), layout="constrained")
        ax = figure.add_subplot()
    given = np.ravel(ax)
    if len(given) == len(heights):
        return given
    if len(given) != 1:
        raise ValueError(f"ax must be one Axes or {len(heights)} of them; got {len(given)}.")
    panels = _divide(given[0], heights)
    # The given Axes may share its axis already, so the new ones follow it.
    for above, below in pairwise(panels) if sharex else ():
        above.tick_params(labelbottom=False)
        below.sharex(panels[0])
    return np.array(panels)


def _divide(ax: Any, heights: list[int]) -> list[Any]:
    """Shrink `ax` to be the top panel, and add the others in the room that it had."""
    if (place := ax.get_subplotspec()) is not None:
        first, *others = place.subgridspec(len(heights), 1, height_ratios=heights)
        ax.set_subplotspec(first)
        return [ax, *map(ax.figure.add_subplot, others)]
    shares = np.array(heights) / sum(heights)
    if ax.get_axes_locator() is not None:
        # An inset's place is recomputed at each drawing, so fix it first.
        ax.apply_aspect(ax.get_axes_locator()(ax, None))
        ax.set_axes_locator(None)
    left, bottom, width, height = ax.get_position().bounds
    first, *others = (
        (left, bottom + height * (1 - end), width, height * (share - 0.15 * shares.min()))
        for end, share in zip(shares.cumsum(), shares, strict=True)
    )
    ax.set_position(first)
    return [ax, *map(ax.figure.add_axes, others)]


def one_row(X: Any, row: int) -> Any:
    """A table of one row of X, with its column labels."""
    table = as_signal_table(X)
    if not (isinstance(row, int | np.integer) and -len(table) <= row < len(table)):
        raise ValueError(f"row must be an integer from 0 to {len(table) - 1}; got {row!r}.")
    row %= len(table)
    return rows_of(X if is_table(X) else table, slice(row, row + 1))


def _chain(estimator: Any) -> list[Any]:
    """Return the steps that the data pass through, inside any searches and Pipelines."""
    if isinstance(estimator, FrozenEstimator):
        return _chain(estimator.estimator)
    if hasattr(estimator, "best_estimator_"):
        return _chain(estimator.best_estimator_)
    if isinstance(estimator, Pipeline):
        steps = [step for _, step in estimator.steps if step not in (None, "passthrough")]
        return [inner for step in steps for inner in _chain(step)]
    return [estimator]


def _is_model(step: Any) -> bool:
    return hasattr(step, "predict") or hasattr(step, "n_components")


def split_off_model(estimator: Any) -> tuple[list[Any], list[Any]]:
    """Return the steps up to the denoiser, and any after it that lead to a model."""
    steps = _chain(estimator)
    ends = [k + 1 for k, step in enumerate(steps) if isinstance(step, BaseThresholder)]
    end = ends[-1] if ends and any(map(_is_model, steps[ends[-1] :])) else len(steps)
    return steps[:end], steps[end:]


def innermost(estimator: Any) -> Any:
    """Return the fitted denoiser in a search or Pipeline."""
    if hasattr(estimator, "fit"):
        check_is_fitted(estimator)
    return split_off_model(estimator)[0][-1]


def given_to_denoiser(estimator: Any, X: Any) -> Any:
    """Pass X through the steps before the denoiser."""
    for step in split_off_model(estimator)[0][:-1]:
        X = step.transform(X)
    return X


def label_of(data: Any, default: str, name: Any = None) -> str:
    """Return an axis label from the data's own name and unit, where they have any."""
    attrs = getattr(data, "attrs", {})
    name = attrs.get("long_name", getattr(data, "name", None) if name is None else name)
    unit = unit_of(data) or attrs.get("units")
    name = name if isinstance(name, str) and name else default
    return f"{name} ({unit})" if str(unit or "") else name


def final_denoiser(estimator: Any, X: Any) -> tuple[Any, NDArray[Any]]:
    """The innermost estimator, and the signals that it receives."""
    estimator, table = innermost(estimator), as_signal_table(given_to_denoiser(estimator, X))
    if table.shape[1] != getattr(estimator, "n_features_in_", table.shape[1]):
        raise ValueError(
            f"X has signals of length {table.shape[1]}, but the estimator was fitted to "
            f"length {estimator.n_features_in_}."
        )
    return estimator, table


def positions_of(axis: Axis) -> Any:
    """Return labels to draw along, or None if they are only names or the samples' numbers."""
    if axis.labels is None:
        return None
    name, source = axis.candidate.name, axis.candidate.labels
    # Dates with a zone are drawn as the local clock showed them.
    places = source.tz_localize(None) if getattr(source, "tz", None) else axis.labels
    return Positions(np.asarray(places), label_of(source, _UNNAMED, name))


def positions_for(estimator: Any, X: Any, times: Any) -> Any:
    """Those given, or else the estimator's own, or else those that the columns are named by."""
    if times is None:
        times = getattr(innermost(estimator), "times", None)
    return positions_of(choose_axis(candidates_along(X, 1))) if times is None else times


def horizontal_axis(times: Any, n_times: int) -> tuple[Any, Any, str]:
    """The places to draw at, the samples' order along them, and a label."""
    if times is None:
        return np.arange(n_times), slice(None), "sample"
    places = np.asarray(times.magnitude if is_from("pint", times, "Quantity") else times)
    if places.shape != (n_times,):
        raise ValueError(
            f"times must be one for each of the {n_times} samples; got shape {places.shape}."
        )
    places = plain(places) if isinstance(places[0], str) else places
    order = np.argsort(places, kind="stable")
    return places[order], order, label_of(times, _UNNAMED)


def label_axis(panel: Any, places: Any, label: str) -> None:
    """Dates get short ticks, which do not collide."""
    panel.set_xlabel(label, parse_math=False)
    if isinstance(places[0], str):
        for tick in panel.get_xticklabels():
            tick.set_parse_math(False)
    if places.dtype.kind == "M" or hasattr(places[0], "year"):
        from matplotlib.dates import ConciseDateFormatter

        panel.xaxis.set_major_formatter(ConciseDateFormatter(panel.xaxis.get_major_locator()))


def legend_above(panel: Any, **style: Any) -> None:
    """Put the legend in one row above the panel, where it hides nothing."""
    above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 5, "frameon": False}
    panel.legend(**above | {"fontsize": "small"} | style)


def fit_limits(panel: Any, given: Any, shown: Any) -> None:
    """Let an error code run off the panel, where it would flatten all that is `shown`."""
    if not np.isfinite(given - shown).any():
        return
    low, high = np.nanmin(shown), np.nanmax(shown)
    room = high - low + _ROOM_IN_RESIDUALS * np.nanquantile(np.abs(given - shown), 0.6)
    near = given[(given >= low - _FAR * room) & (given <= high + _FAR * room)]
    if room and len(near) < np.isfinite(given).sum():
        low, high = near.min(initial=low), near.max(initial=high)
        panel.set_ylim(low - room / 20, high + room / 20)
