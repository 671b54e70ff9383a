"""Run the trained model on rows that have no gaps or error codes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ..._batch.workers import single_threaded_blas
from ..._numerics.arrays import Bools, Floats
from ..._numerics.noise import quantised_sigma
from ..state import FitState
from .centre import bulk, centre_of_varying_noise
from .ends import correction_to_ends
from .frame import BAND_SHARES
from .layers import Layers
from .noise_estimate import estimate_noise
from .noise_features import noise_features
from .prepare import padded_length, standardise
from .rounds import WAVELETS, run_rounds
from .side_information import Known, standardise_with_side_information
from .states import SideInformation, Standardised
from .steps import correction_to_steps, has_few_jumps
from .trained import trained_layers

# It takes a precision. Training passes its own.
Loader: TypeAlias = Callable[[Any], Layers]

# Across this range of Haar's weight, a signal goes from untouched to refitted as steps.
_HAAR_WEIGHT_OF_STEPS = (0.92, 0.97)
# The refit assumes white, steady noise. It fades out over this range of departure from that.
_UNEVENNESS_OF_STEPS = (0.15, 0.3)
# A residual of over this many noise scales is reported in `outliers_`.
_OUTLIER_SIGMAS = 4


def _run(
    data: Standardised,
    side: SideInformation | None,
    layers: Layers,
    n_times: int,
    has_ends: bool,
) -> list[Floats]:
    """Return the fit, the noise's scale and spectrum, and the wavelets' weights.

    The fit still lacks its centre, which is some multiple of the noise's scale.
    """
    with single_threaded_blas():
        estimated_noise = estimate_noise(layers, data, noise_features(data), side)
        fit = run_rounds(layers, data, estimated_noise, side)[-1]
    values = fit.values[:, :n_times].astype(float)
    blend = fit.wavelet_weights[..., :n_times].mean(axis=2, dtype=float)
    belief_in_steps = np.interp(blend[:, WAVELETS.index("haar")], _HAAR_WEIGHT_OF_STEPS, (0, 1))
    scale = estimated_noise.scale[:, :n_times].astype(float)
    log_powers = estimated_noise.log_powers
    unevenness = np.maximum(log_powers.std(axis=1) / 2, np.log(scale).std(axis=1))
    belief_in_steps *= np.interp(unevenness, _UNEVENNESS_OF_STEPS, (1, 0)) * (side is None)
    sigmas = fit.pseudo.sigma * scale.mean(axis=1, keepdims=True)
    if (
        belief_in_steps.any()
        and (rows := (belief_in_steps > 0) & has_few_jumps(values / sigmas)).any()
    ):
        sigma = sigmas[rows]
        correction = correction_to_steps(
            values[rows] / sigma, fit.pseudo.values[rows, :n_times] / sigma
        )
        values[rows] += belief_in_steps[rows, None] * sigma * correction
    if has_ends:
        pseudo_data = fit.pseudo.values[:, :n_times].astype(float)
        sigmas = scale * np.sqrt(
            np.mean(((pseudo_data - values) / scale) ** 2, axis=1, keepdims=True) + 1e-12
        )
        trust = 1 - belief_in_steps
        values += trust[:, None] * correction_to_ends(pseudo_data, values, sigmas, log_powers)
    # A spike that was cut down to size, and then kept, is a peak.
    heights, excess = ((a[:, :n_times]) for a in (data.signals - data.median5, data.excess))
    if excess.any():
        lost = data.signals[:, :n_times] - values
        values += (lost + excess) * ((excess != 0) & (np.abs(lost) < np.abs(heights) / 2))
    return [values, scale, log_powers, blend]


def _in_precision(arrays: Any, rows: Any, dtype: Any) -> Any:
    """Take some rows of each array in a named tuple. None stays None."""
    return arrays and arrays._make(array[rows].astype(dtype) for array in arrays)


def run_model(
    signals: Floats,
    *,
    noise: str = "auto",
    known: Known | None = None,
    periodic: bool = False,
    mean_zero: bool = True,
    protected: Bools | None = None,
    load: Loader = trained_layers,
) -> FitState:
    """Denoise centred rows that are not flat."""
    n_times, side = signals.shape[1], None
    if known and known.log_powers is not None:
        noise = "auto"
    length = padded_length(n_times, periodic)
    told: dict[str, Any] = {"periodic": periodic, "protected": protected}
    if known:
        data, side, unit, is_strong = standardise_with_side_information(
            signals, length, known, noise=noise, **told
        )
    else:
        data, unit, is_strong = standardise(signals, length, noise=noise, **told)
    has_ends = not periodic and not (known and known.positions is not None)
    sizes = (n_times, n_times, len(BAND_SHARES), len(WAVELETS))
    values, scale, log_powers, blend = (np.empty((len(signals), size)) for size in sizes)
    for dtype, rows in ((np.float32, ~is_strong), (np.float64, is_strong)):
        if rows.any():
            picked = slice(None) if rows.all() else rows
            some, its_side = (_in_precision(arrays, picked, dtype) for arrays in (data, side))
            values[picked], scale[picked], log_powers[picked], blend[picked] = _run(
                some, its_side, load(dtype), n_times, has_ends
            )
    residuals = signals / unit - values
    least_scale = np.maximum(quantised_sigma(signals)[:, None] / np.abs(unit), 1e-3)
    centre, spread = bulk(residuals, least_scale)
    errors = scale
    if side is None:
        shift = centre_of_varying_noise(residuals, scale, mean_zero)
    else:
        errors = scale / side.root_gain[:, :n_times]
        shift = centre_of_varying_noise(residuals * (scale / errors), scale, mean_zero)
        if known and known.errors is not None:
            errors = errors * np.maximum(known.errors / (errors * np.abs(unit)), 1)
    return replace(
        FitState.unchanged(signals),
        values=(values + shift) * unit,
        scale=scale * np.abs(unit),
        log_powers=log_powers,
        sigma=(spread * np.abs(unit))[:, 0],
        wavelet_weights=blend,
        outliers=np.abs(residuals - centre) > _OUTLIER_SIGMAS * errors,
    )
