"""What the Displays share: their axes, and the signal that they show."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._estimators.validation import as_signal_table, is_from


def make_panels(ax: Any, heights: list[int], *, sharex: bool = True) -> NDArray[Any]:
    """Axes one above another: in a new figure, in the place of `ax`, or those given."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plotting needs matplotlib. Install it, or install sklearn-wavethresh with "
            "its 'plot' extra."
        ) from error
    if ax is None:
        ax = plt.figure(figsize=(8, 1.5 + sum(heights)), layout="constrained").add_subplot()
    given = np.ravel(ax)
    if len(given) == len(heights):
        return given
    if len(given) != 1:
        raise ValueError(f"ax must be one Axes or {len(heights)} of them; got {len(given)}.")
    grid = given[0].get_subplotspec().subgridspec(len(heights), 1, height_ratios=heights)
    panels = [given[0].figure.add_subplot(place) for place in grid]
    given[0].remove()
    for panel in panels[:-1] if sharex else ():
        panel.sharex(panels[-1])
        panel.tick_params(labelbottom=False)
    return np.array(panels)


def one_row(X: Any, row: int) -> Any:
    """A table of one row of X, with its column labels."""
    table = as_signal_table(X)
    if not (isinstance(row, int | np.integer) and -len(table) <= row < len(table)):
        raise ValueError(f"row must be an integer from 0 to {len(table) - 1}; got {row!r}.")
    rows = (
        X.iloc if is_from("pandas", X, "DataFrame") else X if hasattr(X, "columns") else table
    )
    return rows[row % len(table) : row % len(table) + 1]


def final_denoiser(estimator: Any, X: Any) -> tuple[Any, NDArray[Any]]:
    """The fitted estimator inside searches and Pipelines, and the signals it receives."""
    check_is_fitted(estimator)
    if hasattr(estimator, "best_estimator_"):
        return final_denoiser(estimator.best_estimator_, X)
    if isinstance(estimator, Pipeline):
        return final_denoiser(
            estimator[-1], estimator[:-1].transform(X) if len(estimator) > 1 else X
        )
    table = as_signal_table(X)
    if table.shape[1] != getattr(estimator, "n_features_in_", table.shape[1]):
        raise ValueError(
            f"X has signals of length {table.shape[1]}, but the estimator was fitted to "
            f"length {estimator.n_features_in_}."
        )
    return estimator, table
