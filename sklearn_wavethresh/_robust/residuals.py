"""Test what the model removed. Put it back if it is signal, and warn if it may be."""

from dataclasses import replace

import numpy as np

from .._diagnostics.floors import prediction_floor, quiet_floor
from .._diagnostics.messages import Diagnostic
from .._diagnostics.patterns import repeating_lag
from .._diagnostics.spikes import sort_spikes
from .._diagnostics.verdict import check_residuals
from .._numerics.arrays import Bools, Floats, median
from .._numerics.despiking import running_median
from .._numerics.leftovers import weak_season
from .._numerics.noise import centred_mad, difference_sigma, mad
from .outputs import roughness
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
# A fit is rough if its random variation is over this many noise scales.
_ROUGH = 2
# Running medians of these widths remove a narrow peak, and any peak.
_AROUND_PEAKS = (7, 31)
# A burst has this many times the energy of the quietest stretches, even averaged over its row.
_BURST = 10
# Noise is taken to be white if the log of its power varies by under this across the bands.
_WHITE = 0.5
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
    found = FitState.unchanged(rows.values)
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


def _with_even_noise(rows: Rows, found: FitState) -> tuple[Floats, Floats]:
    """Return the signals and what they lost, with any large stated errors scaled down."""
    signals, fit = rows.chunk.with_noisy_gaps(), found.values
    removed = signals - fit
    if rows.errors is not None:
        removed = removed / _relative_errors(rows)
        signals = fit + removed
    return signals, removed


def _keep_texture(rows: Rows, found: FitState, is_open: Bools) -> None:
    """Put back the spikes of a rough signal that lost little else, and has like corners."""
    for row in np.flatnonzero(is_open & found.outliers.any(axis=1)):
        removed, spikes = rows.values[row] - found.values[row], found.outliers[row]
        tall = removed[spikes]
        if tall @ tall > _MOSTLY * (removed @ removed):
            bends = np.sort(np.abs(np.diff(found.values[row], 2)))
            is_rough = roughness(found.values[row, None]) > _ROUGH * found.sigma[row]
            if is_rough and bends[-3] > np.abs(tall).max() / 2:
                found.values[row, spikes], found.outliers[row] = rows.values[row, spikes], False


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


def are_bursts(removed: Floats) -> Bools:
    """Whether what each row lost comes and goes, whereas filtered noise is steady."""
    return np.mean(np.diff(removed) ** 2, axis=1) > _BURST * quiet_floor(removed) ** 2


def _refit(rows: Rows, found: FitState, chosen: Bools, floors: Floats, outliers: Bools) -> None:
    """Denoise the chosen rows again at their least noise, and remove only these outliers."""
    bulk = found.values + median(rows.values - found.values)[:, None]
    mended = rows.with_values(np.where(outliers, bulk, rows.values))
    found.put(chosen, keeping_spikes(mended.take(chosen), floors[chosen]))
    found.outliers |= outliers


def _judge(rows: Rows, found: FitState) -> tuple[Bools, Floats]:
    """Return which rows lost a pattern or a burst, and their floors. Note any other doubt."""
    settings, (signals, removed) = rows.settings, _with_even_noise(rows, found)
    diagnostics, found.removed_share, floors = check_residuals(
        signals, removed, rows.chunk.gaps
    )
    lost_spikes = diagnostics == Diagnostic.SPIKES_REMOVED
    lost_much = diagnostics == Diagnostic.TOO_MUCH_REMOVED
    is_signal = diagnostics == Diagnostic.SIGNAL_REMOVED
    if settings.max_spike_width == 0:
        is_signal |= lost_spikes | (lost_much & (settings.noise == "white"))
    elif settings.max_spike_width:
        diagnostics[lost_spikes] = Diagnostic.NONE
    if settings.noise == "coloured" or settings.known_noise or rows.errors is not None:
        diagnostics[lost_much] = Diagnostic.NONE
    elif lost_much.any():
        is_signal |= lost_much & are_bursts(removed)
    found.diagnostic = np.where(is_signal, Diagnostic.NONE, diagnostics)
    return is_signal, floors


def _keep_events(rows: Rows, found: FitState, is_open: Bools) -> tuple[Bools, Bools]:
    """Put back the events of each row that has few.

    Return the rows that have many instead, and the outliers among those events.
    """
    signals, removed = _with_even_noise(rows, found)
    has_many, outliers = np.zeros_like(is_open), np.zeros_like(found.outliers)
    for row in np.flatnonzero(is_open):
        kept, has_many[row] = sort_spikes(signals[row], removed[row], rows.settings.mean_zero)
        if has_many[row]:
            outliers[row] = found.outliers[row] & ~kept
        elif kept.any():
            found.values[row, kept], found.outliers[row, kept] = rows.values[row, kept], False
            if found.diagnostic[row]:
                # The doubt stands only if what is still removed gives cause for it.
                rest = check_residuals(signals[row, None], (removed[row] * ~kept)[None])
                found.diagnostic[row] *= bool(rest.diagnostics[0])
                found.removed_share[row] = rest.shares[0]
    return has_many, outliers


def keep_what_is_signal(rows: Rows, found: FitState) -> None:
    """Put back the pulses, lines and bursts that the model took for noise.

    A few events go back one by one. Where there are many, or they make a pattern, they have
    misled the model along the whole row, so it is refitted.
    """
    judges_spikes = rows.settings.max_spike_width is None
    if judges_spikes:
        _keep_small_peaks(rows, found)
    (is_misled, floors), outliers = _judge(rows, found), np.zeros_like(found.outliers)
    if judges_spikes:
        # Only the rows that lost much have a floor.
        is_suspect = (floors > 0) | found.outliers[:, [0, -1]].any(axis=1)
        has_many, outliers = _keep_events(rows, found, is_suspect & ~is_misled)
        is_misled |= has_many
        _keep_texture(rows, found, ~is_misled & (found.diagnostic == Diagnostic.NONE))
    if is_misled.any():
        _refit(rows, found, is_misled, floors, outliers)


def keep_seasons(rows: Rows, found: FitState) -> None:
    """Put back a season that was too weak for the wavelets, or for `use_structure`, to keep."""
    settings = rows.settings
    if (
        settings.structure != "auto"
        or settings.noise == "coloured"
        or rows.clock.positions is not None
    ):
        return
    # The test assumes independent noise.
    is_open = (found.log_powers.std(axis=1) < _WHITE) & found.scale.all(axis=1)
    if is_open.any():
        removed, scale = (
            (rows.chunk.with_noisy_gaps() - found.values)[is_open],
            found.scale[is_open],
        )
        found.values[is_open] += scale * weak_season(removed / scale)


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
