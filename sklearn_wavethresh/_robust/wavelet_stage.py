"""The wavelet stage: run the trained model on rows whose gaps are filled."""

from typing import Any

import numpy as np

from .._diagnostics.floors import difference_floor
from .._numerics.arrays import Bools, Floats
from .._numerics.noise import mad, quantised_sigma
from .._numerics.spacing import departures_from_neighbours
from .event_widths import event_widths
from .model.frame import BAND_SHARES
from .model.inference import run_model
from .model.prepare import RELATIVE_PRECISION
from .model.side_information import Known
from .state import FitState, Rows

# The model never takes an event wider than this for a spike.
_WIDEST_JUDGED_BY_SHAPE = 3
# White noise cannot exceed the floor from high differences by more than this factor,
_CLEARLY_MORE = 1.15
# plus this over the root of the length. If the model removed more, some of it was signal.
_CHANCE = 3


def white_noise_of(errors: Floats, positions: Floats | None) -> Known:
    """Tell the model that the noise is white, with these standard deviations."""
    return Known(positions, errors, np.zeros((len(errors), len(BAND_SHARES))))


def _what_is_known(rows: Rows, signals: Floats) -> Known | None:
    """Collect the times, errors and stated noise that the model can use, if there are any."""
    positions, errors, n_rows = rows.clock.positions, rows.errors, len(signals)
    if noise := rows.settings.known_noise:
        errors = np.full(signals.shape, noise.sigma) if errors is None else errors
        return Known(positions, errors, np.tile(noise.log_powers, (n_rows, 1)))
    if positions is None and errors is None:
        return None
    if rows.settings.noise != "white":
        return Known(positions, errors)
    errors = (
        np.ones(signals.shape)
        if errors is None
        else errors / errors.mean(axis=1, keepdims=True)
    )
    sizes = mad(np.divide(*departures_from_neighbours(signals, positions, errors)))
    return white_noise_of(errors * np.maximum(sizes, _least(signals))[:, None], positions)


def _least(signals: Floats) -> Floats:
    """The noise that rounding alone makes."""
    precision = RELATIVE_PRECISION * np.ptp(signals, axis=1)
    return np.maximum(quantised_sigma(signals), precision) + 1e-300


def _protected(signals: Floats, widest: int | None) -> Bools | None:
    """The samples that the model must not take for spikes."""
    if widest is None or widest >= _WIDEST_JUDGED_BY_SHAPE:
        return None
    if widest == 0:
        return np.ones(signals.shape, dtype=bool)
    widths = np.array([event_widths(signal, widest) for signal in signals])
    return (widths > widest) & (widths <= _WIDEST_JUDGED_BY_SHAPE)


def _model(rows: Rows, signals: Floats, known: Known | None, some: Any) -> FitState:
    settings, signals = rows.settings, signals[some]
    if known:
        known = Known(known.positions, *(None if a is None else a[some] for a in known[1:]))
    return run_model(
        signals,
        noise=settings.noise if isinstance(settings.noise, str) else "auto",
        known=known,
        periodic=settings.periodic,
        mean_zero=settings.mean_zero,
        protected=_protected(signals, settings.max_spike_width),
    )


def denoise_locally(rows: Rows, known: Known | None = None) -> FitState:
    """Denoise by wavelets alone. `known` replaces what the settings say of the noise."""
    chunk, signals = rows.chunk, rows.chunk.with_noisy_gaps()
    known, varies = known or _what_is_known(rows, signals), np.ptp(signals, axis=1) > 0
    if varies.all():
        found = _model(rows, signals, known, slice(None))
    else:
        found = FitState.unchanged(signals)
        if varies.any():
            found.put(varies, _model(rows, signals, known, varies))
    if known is None and rows.settings.noise == "white":
        floors = np.minimum(difference_floor(signals, 2), difference_floor(signals, 4))
        floors = np.maximum(floors, _least(signals))
        most = floors * (_CLEARLY_MORE + _CHANCE / np.sqrt(signals.shape[1]))
        if (is_over := found.sigma > most).any():
            errors = floors[is_over, None].repeat(signals.shape[1], axis=1)
            found.put(
                is_over, denoise_locally(rows.take(is_over), white_noise_of(errors, None))
            )
            varies &= ~is_over
    if chunk.gap_noise is not None and (some := varies & chunk.gap_noise.any(axis=1)).any():
        # Noise borrowed for the gaps cancels between the two signs.
        opposite = _model(rows, chunk.with_noisy_gaps(-1), known, some)
        found.values[some] = (found.values[some] + opposite.values) / 2
    if chunk.gaps is not None:
        found.outliers &= ~chunk.gaps
    return found
