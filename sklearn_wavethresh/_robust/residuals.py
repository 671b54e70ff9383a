"""Test what the model removed. Put it back if it is signal, and warn if it may be."""

from dataclasses import replace

import numpy as np

from .._diagnostics.floors import prediction_floor
from .._diagnostics.messages import Diagnostic
from .._diagnostics.patterns import repeating_lag
from .._diagnostics.verdict import Verdicts, check_residuals
from .._numerics.arrays import Bools, Floats
from .._numerics.despiking import running_median
from .._numerics.noise import centred_mad, difference_sigma, mad
from .model.inference import Modelled
from .state import STRUCTURES, FitState, Rows
from .wavelet_stage import denoise_locally, white_noise_of

# What was removed may have this many times the noise's energy, besides an allowance for chance.
_ALLOWANCE = 1.1
# A residual of over this many noise scales may be a spike.
_SPIKE = 4
# One of over this many is a spike, however rough the signal.
_GROSS_SPIKE = 25
# A floor under this share of the range is rounding error, so the row has no noise.
_WIDEST_FLOOR_IN_RANGES = 1e-9
# Spikes are most of what was removed if they have this share of its energy.
_MOSTLY = 0.7
# A fit is rough if its median second difference is over this many noise scales.
_ROUGH = 2
# Running medians of these widths remove a narrow peak, and any peak.
_AROUND_PEAKS = (7, 31)
# A shorter row is too short to be called random.
_SHORTEST = 48
# A row is untouched if it lost under this share of its finest variation,
_NOTHING = 0.15
# and is random if over this share of that variation cannot be predicted.
_RANDOM = 0.5
# If that variation is under this share of its steps, it is smooth and has no noise to find.
_SMOOTH = 0.1
# If over this share of its samples tie, it holds exact levels and has none either.
_HELD = 0.25


def _share_to_remove(energies: Floats, n_independent: float) -> Floats:
    """Return the share of a residual that is noise, given its energy over the noise's."""
    limit = _ALLOWANCE + 2 * np.sqrt(2 / n_independent)
    return np.minimum(limit / np.maximum(energies, 1e-300), 1)


def keeping_spikes(rows: Rows, floors: Floats) -> FitState:
    """Denoise rows that have white noise of these scales, and no spikes."""
    found = FitState.of(Modelled.unchanged(rows.values))
    if (noisy := floors > _WIDEST_FLOOR_IN_RANGES * np.ptp(rows.values, axis=1)).any():
        some = replace(
            rows.take(noisy), settings=replace(rows.settings, max_spike_width=0, noise="white")
        )
        errors = floors[noisy, None] * _relative_errors(some) * np.ones(some.values.shape)
        part = denoise_locally(some, white_noise_of(errors, rows.clock.positions))
        removed = some.values - part.values
        shares = _share_to_remove(np.mean((removed / errors) ** 2, axis=1), np.inf)
        part.values = some.values - shares[:, None] * removed
        found.put(noisy, part)
    found.floor = floors
    found.outliers[:] = False
    return found


def _relative_errors(rows: Rows) -> Floats:
    if rows.errors is None:
        return np.ones((1, 1))
    return np.maximum(rows.errors / np.median(rows.errors, axis=1, keepdims=True), 1)


def _verdicts(rows: Rows, found: FitState) -> Verdicts:
    signals, fit = rows.chunk.with_noisy_gaps(), found.values
    removed = signals - fit
    if rows.errors is not None:
        removed = removed / _relative_errors(rows)
        signals = fit + removed
    return check_residuals(signals, removed, rows.chunk.gaps)


def _may_be_texture(rows: Rows, found: FitState) -> Bools:
    """Whether a rough signal lost little but spikes, and kept corners as sharp as those."""
    may_be_texture = np.zeros(len(rows.values), dtype=bool)
    spikes = found.outliers
    for row in np.flatnonzero(spikes.any(axis=1)):
        removed = rows.values[row] - found.values[row]
        tall = removed[spikes[row]]
        if tall @ tall > _MOSTLY * (removed @ removed):
            bends = np.sort(np.abs(np.diff(found.values[row], 2)))
            is_rough = bends[len(bends) // 2] > _ROUGH * found.sigma[row]
            may_be_texture[row] = is_rough and bends[-3] > np.abs(tall).max() / 2
    return may_be_texture


def _keep_small_peaks(rows: Rows, found: FitState) -> None:
    """Put back a row's tallest spike if it is no lone sample, and a like peak stayed."""
    for row in np.flatnonzero((found.outliers[:, 1:] & found.outliers[:, :-1]).any(axis=1)):
        fit = found.values[row]
        places = np.argsort(np.abs(rows.values[row] - fit) * found.outliers[row])[-2:]
        removed = rows.values[row, places] - fit[places]
        if np.ptp(places) > 1 or np.ptp(np.sign(removed)):
            continue
        narrow, whole = (
            np.sign(removed[0]) * (fit - running_median(fit[None], width)[0])
            for width in _AROUND_PEAKS
        )
        if np.any((narrow > np.abs(removed).max()) & (narrow > _MOSTLY * whole)):
            fit[places], found.outliers[row, places] = rows.values[row, places], False


def keep_what_is_signal(rows: Rows, found: FitState) -> None:
    """Refit, with its spikes kept, any row that lost a periodic or switching signal.

    The model takes the pulses of a clock or a digital line for outliers, and would erase them.
    Losses that only may be signal get a diagnostic, unless a setting already covers them.
    """
    if rows.settings.max_spike_width is None:
        _keep_small_peaks(rows, found)
    settings, (diagnostics, shares, floors) = rows.settings, _verdicts(rows, found)
    if settings.max_spike_width is None:
        is_texture = (diagnostics == Diagnostic.NONE) & _may_be_texture(rows, found)
        diagnostics[is_texture] = Diagnostic.SPIKES_REMOVED
        lost = rows.values[is_texture] - found.values[is_texture]
        shares[is_texture] = lost.var(axis=1) / rows.values[is_texture].var(axis=1)
    elif settings.max_spike_width:
        diagnostics[diagnostics == Diagnostic.SPIKES_REMOVED] = Diagnostic.NONE
    is_signal = diagnostics == Diagnostic.SIGNAL_REMOVED
    if settings.max_spike_width == 0:
        is_signal |= (diagnostics == Diagnostic.SPIKES_REMOVED) | (
            (diagnostics == Diagnostic.TOO_MUCH_REMOVED) & (settings.noise == "white")
        )
    if settings.noise == "coloured" or settings.known_noise or rows.errors is not None:
        diagnostics[diagnostics == Diagnostic.TOO_MUCH_REMOVED] = Diagnostic.NONE
    found.diagnostic, found.removed_share = np.where(is_signal, 0, diagnostics), shares
    if is_signal.any():
        found.put(is_signal, keeping_spikes(rows.take(is_signal), floors[is_signal]))


def respect_known_noise(rows: Rows, found: FitState) -> None:
    """Never remove much more than the noise is known to hold."""
    if not (noise := rows.settings.known_noise):
        return
    removed = (rows.chunk.with_noisy_gaps() - found.values) / noise.sigma
    bulk = np.maximum(centred_mad(removed), 1)[:, None]
    n_independent = removed.shape[1] * noise.independent_share
    # Spikes go as ever, unless the rest shows that the signal itself is rough.
    roughness = 1 - _share_to_remove(
        np.minimum(removed**2, _SPIKE**2).mean(axis=1), n_independent
    )
    reach = np.interp(roughness, (0, 0.2), (_SPIKE, _GROSS_SPIKE))[:, None] * bulk
    ordinary = np.where(np.abs(removed) < reach, removed, 0)
    shares = _share_to_remove(np.mean(ordinary**2, axis=1), n_independent)
    if rows.settings.structure == "repeats":
        shares[found.structure == STRUCTURES.index("repeats")] = 1
    if rows.chunk.gaps is not None:
        ordinary[rows.chunk.gaps] = 0
    found.values += (1 - shares[:, None]) * ordinary * noise.sigma
    found.outliers &= ~((shares[:, None] < 0.5) & (ordinary != 0))

    is_weaker, is_stronger = noise.contradicted_by(
        np.where(found.outliers, found.values, rows.chunk.with_noisy_gaps())
    )
    found.diagnostic[is_stronger] = Diagnostic.STRONGER_THAN_STATED
    found.diagnostic[is_weaker & ~rows.chunk.is_flat] = Diagnostic.WEAKER_THAN_STATED


def note_if_untouched(rows: Rows, found: FitState) -> None:
    """Warn of a rough, random row that comes back as it was, lest it pass for a clean one."""
    values, settings = rows.chunk.with_noisy_gaps(), rows.settings
    is_told = settings.noise != "auto" or rows.errors is not None or settings.strength > 1
    if is_told or settings.max_spike_width == 0 or values.shape[1] < _SHORTEST:
        return
    removed = np.sqrt(np.mean((rows.values - found.values) ** 2, axis=1))
    steps = np.diff(values)
    # No row whose steps are mostly its noise gets past this.
    suspects = (removed < _NOTHING * np.abs(steps).mean(axis=1)) & (found.diagnostic == 0)
    for row in np.flatnonzero(suspects & np.isnan(found.floor)):
        finest = difference_sigma(values[row], 4)
        if (
            removed[row] < _NOTHING * finest
            and finest > _SMOOTH * mad(steps[row])
            and np.mean(steps[row] == 0) < _HELD
            and prediction_floor(values[row, None])[0] > _RANDOM * finest
            and not repeating_lag(np.diff(steps[row]))
        ):
            found.diagnostic[row] = Diagnostic.NO_NOISE_FOUND
