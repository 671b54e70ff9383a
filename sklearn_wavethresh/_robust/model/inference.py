"""Run the trained model on rows that have no gaps or error codes."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._batch.workers import single_threaded_blas
from ..._numerics.arrays import Bools, Floats
from ..._numerics.noise import quantised_sigma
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


class Modelled(NamedTuple):
    """The model's fit, and what it took the noise to be."""

    values: Floats  # (rows, n_times)
    scale: Floats  # (rows, n_times): of the noise
    log_powers: Floats  # (rows, bands): its spectrum, which averages 1
    sigma: Floats  # (rows,): the residuals' scale
    wavelet_weights: Floats  # (rows, wavelets)
    outliers: Bools  # (rows, n_times)

    @classmethod
    def unchanged(cls, signals: Floats) -> "Modelled":
        n_rows = len(signals)
        return cls(
            signals.copy(),
            np.zeros(signals.shape),
            np.zeros((n_rows, len(BAND_SHARES))),
            np.zeros(n_rows),
            np.full((n_rows, len(WAVELETS)), 1 / len(WAVELETS)),
            np.zeros(signals.shape, dtype=bool),
        )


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


def _run_in_due_precision(
    data: Standardised,
    side: SideInformation | None,
    is_strong: Bools,
    load: Loader,
    n_times: int,
    has_ends: bool,
) -> list[Floats]:
    """Call `_run` in float32, except on the rows that are too strong for that."""
    sizes = (n_times, n_times, len(BAND_SHARES), len(WAVELETS))
    results: list[Floats] = [np.empty((len(is_strong), size)) for size in sizes]
    for dtype, rows in ((np.float32, ~is_strong), (np.float64, is_strong)):
        if rows.any():
            picked = slice(None) if rows.all() else rows
            some = Standardised(*(field[picked].astype(dtype) for field in data))
            its_side = side and SideInformation(
                *(field[picked].astype(dtype) for field in side)
            )
            for whole, part in zip(
                results,
                _run(some, its_side, load(dtype), n_times, has_ends),
                strict=True,
            ):
                whole[picked] = part
    return results


def run_model(
    signals: Floats,
    *,
    noise: str = "auto",
    known: Known | None = None,
    periodic: bool = False,
    mean_zero: bool = True,
    protected: Bools | None = None,
    load: Loader = trained_layers,
) -> Modelled:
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
    values, scale, log_powers, blend = _run_in_due_precision(
        data,
        side,
        is_strong,
        load,
        n_times,
        has_ends=not periodic and not (known and known.positions is not None),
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
    return Modelled(
        values=(values + shift) * unit,
        scale=scale * np.abs(unit),
        log_powers=log_powers,
        sigma=(spread * np.abs(unit))[:, 0],
        wavelet_weights=blend,
        outliers=np.abs(residuals - centre) > _OUTLIER_SIGMAS * errors,
    )
