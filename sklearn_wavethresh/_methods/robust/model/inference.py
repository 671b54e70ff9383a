"""Load the trained weights and run the model on standardised rows."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
import scipy.fft

from ...._numerics.arrays import Bools, Floats
from ...._numerics.blas import single_threaded_blas
from .clues import gather_clues
from .frame import Backend
from .layers import FastLayers
from .rounds import WAVELETS, run_rounds
from .states import Standardised
from .steps import correction_to_steps
from .survey import survey_noise

# Across this range of Haar's weight, a signal goes from untouched to refitted as steps.
_HAAR_WEIGHT_OF_STEPS = (0.92, 0.97)
# The refit assumes white, steady noise. It fades out over this range of departure from that.
_UNEVENNESS_OF_STEPS = (0.15, 0.3)


class Estimate(NamedTuple):
    values: Floats  # (rows, n_times), right only up to a multiple of `scale`
    scale: Floats  # (rows, n_times): of the noise
    wavelet_weights: Floats  # (rows, wavelets)


@cache
def trained_layers(name: str, dtype: type[np.floating]) -> FastLayers:
    """Stored estimators depend on these files, so a released one must never change."""
    with files(__package__).joinpath(f"weights/{name}.npz").open("rb") as file:
        weights = {key: array.astype(dtype) for key, array in np.load(file).items()}
    return FastLayers(Backend(np, scipy.fft), lambda key, _: weights[key])


def _estimate(data: Standardised, n_times: int, adaptive: bool) -> Estimate:
    layers = trained_layers("adaptive" if adaptive else "stationary", data.signals.dtype.type)
    with single_threaded_blas():
        survey = survey_noise(layers, data, gather_clues(data)) if adaptive else None
        fit = run_rounds(layers, data, survey)[-1]
    values = fit.values[:, :n_times].astype(float)
    weights = fit.wavelet_weights[..., :n_times].mean(axis=2, dtype=float)
    belief_in_steps = np.interp(
        weights[:, WAVELETS.index("haar")], _HAAR_WEIGHT_OF_STEPS, (0, 1)
    )
    belief_in_steps *= 1 - data.is_coloured
    scale = np.ones(values.shape)
    if survey is not None:
        scale = survey.scale[:, :n_times].astype(float)
        unevenness = np.maximum(survey.log_powers.std(axis=1) / 2, np.log(scale).std(axis=1))
        belief_in_steps *= np.interp(unevenness, _UNEVENNESS_OF_STEPS, (1, 0))
    for row in np.flatnonzero(belief_in_steps):
        sigma = float(fit.pseudo.sigma[row, 0]) * scale[row].mean()
        pseudo_data = fit.pseudo.values[row, :n_times].astype(float)
        correction = correction_to_steps(values[row] / sigma, pseudo_data / sigma)
        values[row] += belief_in_steps[row] * sigma * correction
    return Estimate(values, scale, weights)


def estimate(data: Standardised, is_strong: Bools, n_times: int, *, adaptive: bool) -> Estimate:
    """Run each row in the precision that its strength needs."""
    n_rows = len(is_strong)
    result = Estimate(*(np.empty((n_rows, size)) for size in (n_times, n_times, len(WAVELETS))))
    for dtype, rows in ((np.float32, ~is_strong), (np.float64, is_strong)):
        if rows.any():
            subset = Standardised(*(field[rows].astype(dtype) for field in data))
            for whole, part in zip(result, _estimate(subset, n_times, adaptive), strict=True):
                whole[rows] = part
    return result
