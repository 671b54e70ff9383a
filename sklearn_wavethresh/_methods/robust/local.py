"""The wavelet stage: set faults aside, and run the trained model on the rest."""

from typing import Any

import numpy as np

from ..._numerics.arrays import Bools, Floats
from ..._numerics.noise import mad, quantised_sigma
from ..._numerics.spacing import departures_from_neighbours
from .faults.screening import screen_rows
from .faults.stillness import still_stretches
from .model.frame import BAND_SHARES
from .model.hints import Known
from .model.inference import Modelled, run_model
from .model.prepare import RELATIVE_PRECISION
from .rows import Found, Rows

_ALL = slice(None)


def white(errors: Floats, positions: Floats | None) -> Known:
    return Known(positions, errors, np.zeros((len(errors), len(BAND_SHARES))))


def _what_is_known(rows: Rows, signals: Floats) -> Known | None:
    positions, errors, n_rows = rows.clock.positions, rows.errors, len(signals)
    if noise := rows.settings.known_noise:
        errors = np.full(signals.shape, noise.sigma) if errors is None else errors
        return Known(positions, errors, np.tile(noise.log_powers, (n_rows, 1)))
    if positions is None and errors is None:
        return None
    if rows.settings.noise == "auto":
        return Known(positions, errors)
    errors = (
        np.ones(signals.shape)
        if errors is None
        else errors / errors.mean(axis=1, keepdims=True)
    )
    sizes = mad(np.divide(*departures_from_neighbours(signals, positions, errors)))
    least = np.maximum(quantised_sigma(signals), RELATIVE_PRECISION * np.ptp(signals, axis=1))
    return white(errors * np.maximum(sizes, least + 1e-300)[:, None], positions)


def _part_of(known: Known | None, rows: Any, times: Any) -> Known | None:
    if known is None:
        return None
    positions, errors, log_powers = known
    return Known(
        None if positions is None else positions[times],
        None if errors is None else errors[rows][:, times],
        None if log_powers is None else log_powers[rows],
    )


def _model(rows: Rows, signals: Floats, known: Known | None, protected: Bools) -> Modelled:
    settings, model = rows.settings, Modelled.unchanged(signals)

    def fill(some: Any, times: Any, offset: float = 0.0) -> None:
        safe = protected[some][:, times]
        part = run_model(
            signals[some][:, times] - offset,
            model=settings.model,
            noise=settings.noise if isinstance(settings.noise, str) else "auto",
            known=_part_of(known, some, times),
            periodic=settings.periodic,
            mean_zero=settings.mean_zero,
            protected=safe if safe.any() else None,
        )
        for whole, array in zip(model, part._replace(values=part.values + offset), strict=True):
            is_by_sample = (
                whole is model.values or whole is model.scale or whole is model.outliers
            )
            whole[(some, times) if is_by_sample else some] = array

    still = np.zeros(signals.shape, dtype=bool)
    if settings.noise not in ("white", "coloured"):
        still = still_stretches(signals)
    if (plain := (np.ptp(signals, axis=1) > 0) & ~still.any(axis=1)).any():
        fill(_ALL if plain.all() else plain, _ALL)
    # Left in, still stretches would make the rest look like signal.
    for row in np.flatnonzero(still.any(axis=1) & ~still.all(axis=1)):
        fill(slice(row, row + 1), ~still[row], np.median(signals[row, ~still[row]]))
    return model


def denoise_locally(rows: Rows, known: Known | None = None) -> Found:
    """`known` replaces what the rows and their settings say of the noise."""
    values, offsets, noise, removed, kept, protected = screen_rows(rows)
    signals = values if noise is None else values + noise
    known = known or _what_is_known(rows, signals)
    found = Found.of(_model(rows, signals, known, protected))
    if noise is not None and (some := noise.any(axis=1)).any():
        # Noise borrowed for the gaps cancels between the two signs.
        opposite = _model(
            rows, (values - noise)[some], _part_of(known, some, _ALL), protected[some]
        )
        found.values[some] = (found.values[some] + opposite.values) / 2
    found.values += offsets
    np.copyto(found.values, rows.values, where=kept)
    if rows.chunk.gaps is not None:
        found.outliers &= ~rows.chunk.gaps
    found.outliers |= removed
    found.faults = removed | kept
    return found
