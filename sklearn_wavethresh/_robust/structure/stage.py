"""Try oscillations, repeats and decays on the rows that may have them.

Quick tests pick the candidate rows. Each gets some alternative estimates, and `blend` moves the
wavelets' fit towards those that lower its estimated error.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..._diagnostics.messages import Diagnostic
from ..._numerics.arrays import Bools, Floats, as_parts, from_parts, median
from ..residuals import keeping_spikes
from ..state import STRUCTURES, FitState, Rows
from ..wavelet_stage import denoise_locally
from . import decays, oscillations, repeats
from .blend import odd_events, probe_for, toward
from .frames import Signal, Spectrum, limit_to_model, measure_noise, power, stated_noise
from .periods import ripple, rough_periods

# A shorter row has too few cycles to pool.
_SHORTEST = 128
# The noise's local level is read from so many residuals,
_PROFILE_WIDTH = 161
# and is taken to be at least this share of its mean variance.
_QUIETEST = 0.1
# Samples count as even if this share of the steps
_EVEN_SHARE = 0.9
# are within this share of the median step.
_EVEN_TOLERANCE = 0.2
# Noise is skewed if its mean is this many standard deviations from its median.
_MOST_SKEW = 0.13
# One spectrum cannot describe the noise if over this share of the samples tie,
_MOST_TIES = 0.4
# or if the stated errors differ by this factor.
_MOST_UNEQUAL_ERRORS = 3
# The probe shows only an estimate's variance, so its error is taken to be this much larger.
_ALLOWANCE_FOR_BIAS = 1.25
# Stated repeats have no probe, and are taken to leave this share of the wavelets' error.
_LEFT_BY_REPEATS = 0.6
# An estimated gain may be too high by this times the share of outliers,
_GAIN_FOR_OUTLIERS = 2.5
# and by this much if the noise is filtered.
_GAIN_FOR_COLOUR = 0.02


@dataclass
class Candidate:
    """One signal that may have structure."""

    parts: slice  # Of the rows.
    signal: Signal  # Without its spikes.
    sizes: list[int]  # Of the frames to try.
    period: int
    decays: bool
    noise: Spectrum


def _as_parts(signals: Signal) -> Floats:
    return as_parts(signals) if signals.dtype.kind == "c" else signals


def _is_even_enough(rows: Rows) -> bool:
    if rows.clock.positions is None:
        return True
    steps = np.diff(rows.clock.positions)
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < _EVEN_TOLERANCE) > _EVEN_SHARE)


def _is_plain(rows: Rows, found: FitState) -> Bools:
    """Whether each signal has noise throughout, of a kind that one spectrum describes."""
    is_plain = (rows.values[:, 1:] == rows.values[:, :-1]).mean(axis=1) < _MOST_TIES
    is_plain &= found.scale.all(axis=1)
    # Under skewed noise, the model's knowledge of the distribution is worth more.
    removed = np.where(found.outliers, 0, rows.values - found.values)
    is_plain &= np.abs(removed.mean(axis=1) - median(removed)) <= _MOST_SKEW * removed.std(
        axis=1
    )
    if rows.errors is not None:
        is_plain &= rows.errors.max(axis=1) < _MOST_UNEQUAL_ERRORS * rows.errors.min(axis=1)
    return is_plain[0::2] & is_plain[1::2] if rows.is_complex else is_plain


def _noise_of(rows: Rows, found: FitState, parts: slice, signal: Signal, size: int) -> Spectrum:
    if known := rows.settings.known_noise:
        return stated_noise(known, 1 + rows.is_complex)
    measured = measure_noise(signal, size)
    if rows.settings.noise == "white" or not np.isnan(found.floor[parts]).all():
        white = np.median(measured.powers)
        return Spectrum(
            np.array([0.25]), np.fmin(white, (found.floor[parts] ** 2).sum(keepdims=True) * 1.3)
        )
    # What the model took for noise but did not dare to remove may be signal.
    removed = rows.values[parts] - found.values[parts]
    variance = np.minimum(
        *((a**2).mean(axis=1) for a in (found.scale[parts], 1.5 * removed))
    ).sum()
    return limit_to_model(
        measured, variance, found.log_powers[parts].mean(axis=0), rows.is_complex
    )


def _candidates(
    rows: Rows, found: FitState, despiked: Floats, is_open: Bools
) -> list[Candidate]:
    signals = rows.as_signals(despiked)
    fits = rows.as_signals(found.values)
    n_parts = 1 + rows.is_complex
    may_oscillate = oscillations.may_oscillate(
        signals, power(signals - fits).mean(axis=1), found.outliers[::n_parts].mean(axis=1)
    )
    periods = rough_periods(fits.real, is_stated=False)
    may_decay = decays.may_decay(fits) & (may_oscillate | rows.is_complex)
    if may_decay.any() and not rows.is_complex:
        may_decay[may_decay] = decays.rings(fits[may_decay])
    candidates = []
    for k in np.flatnonzero(is_open & (may_oscillate | may_decay | (periods > 0))):
        parts = slice(n_parts * k, n_parts * (k + 1))
        sizes = oscillations.best_sizes(signals[k])
        size = min(max(sizes[0], 64), 2 ** (len(signals[k]).bit_length() - 2))
        spectrum = _noise_of(rows, found, parts, signals[k], size)
        sizes = [] if may_decay[k] and (rows.is_complex or not may_oscillate[k]) else sizes
        period = 0 if may_decay[k] else int(periods[k])
        candidates.append(Candidate(parts, signals[k], sizes, period, may_decay[k], spectrum))
    return candidates


def _disturbed_fits(rows: Rows, found: FitState, chosen: Any, probes: Floats) -> Floats:
    """What the wavelet stage makes of the chosen rows with the probes added."""
    rows, floors = rows.take(chosen), found.floor[chosen]
    rows = rows.with_values(rows.values + probes)
    fits = np.empty(probes.shape)
    if (is_plain := np.isnan(floors)).any():
        fits[is_plain] = denoise_locally(rows.take(is_plain)).values
    if not is_plain.all():
        fits[~is_plain] = keeping_spikes(rows.take(~is_plain), floors[~is_plain]).values
    return fits


def _alternatives(candidate: Candidate, signals: Signal, fits: Signal) -> dict[str, Signal]:
    alternatives = {}
    if candidate.sizes:
        alternatives["oscillations"] = oscillations.estimate(
            signals, candidate.noise, candidate.sizes
        )
    if candidate.decays:
        alternatives["spectrum"] = decays.estimate(signals)
    if candidate.period:
        is_complex = signals.dtype.kind == "c"
        each = Spectrum(candidate.noise.frequencies, candidate.noise.powers / (1 + is_complex))
        pairs = zip(_as_parts(signals), _as_parts(fits), strict=True)
        parts = np.array([repeats.estimate(*pair, each, candidate.period) for pair in pairs])
        alternatives["repeats"] = from_parts(parts) if is_complex else parts
    return alternatives


def _blend(
    rows: Rows, found: FitState, candidate: Candidate, probe: Signal, disturbed: Signal
) -> None:
    """Move one row's fit towards its alternatives, best first, for as long as that gains."""
    parts, variance = candidate.parts, candidate.noise.variance
    signals = np.array([candidate.signal, candidate.signal + probe])
    first = fits = np.array([rows.as_signals(found.values[parts])[0], disturbed])
    seen: Bools = ~np.asarray(found.outliers[parts].any(axis=0))
    if rows.chunk.gaps is not None:
        seen &= ~rows.chunk.gaps[parts].any(axis=0)
    alternatives = _alternatives(candidate, signals, fits)
    names: list[str] = []
    least = _GAIN_FOR_OUTLIERS * found.outliers[parts].mean()
    least += _GAIN_FOR_COLOUR * candidate.noise.colour
    while len(names) < len(alternatives):
        moves = {}
        for name in (name for name in alternatives if name not in names):
            is_expected = rows.is_complex and name == "spectrum"
            moves[name] = toward(
                signals,
                fits,
                alternatives[name],
                candidate.noise,
                seen,
                is_expected=is_expected,
            )
        best = max(moves, key=lambda name: moves[name].gain)
        if moves[best].gain <= least:
            break
        fits = fits + moves[best].step
        names.append(best)
    if names:
        followed, before = (power(pair[1] - pair[0])[seen].mean() for pair in (fits, first))
        given = rows.as_signals(rows.chunk.with_noisy_gaps()[parts])[0]
        events = odd_events(
            given, alternatives[names[0]][0], fits[0], variance * (1 + candidate.noise.colour)
        )
        found.outliers[parts] &= events < 0.5
        found.values[parts] = _as_parts((fits[0] + events * (given - fits[0]))[None])
        found.structure[parts] = STRUCTURES.index(names[0])
        found.sigma[parts] = sigma = np.sqrt(variance / (1 + rows.is_complex))
        left = uniform_filter1d(power(candidate.signal - fits[0]), _PROFILE_WIDTH) / variance
        found.scale[parts] = sigma * np.sqrt(left.clip(_QUIETEST))
        found.error_share[parts] = min(_ALLOWANCE_FOR_BIAS * np.sqrt(followed / before), 1)


def _keep_only_repeats(rows: Rows, found: FitState, despiked: Floats) -> Bools:
    """Apply structure="repeats", and return which signals have no repeats."""
    n_parts = 1 + rows.is_complex
    fits, sigmas = found.values[::n_parts], found.sigma[::n_parts]
    periods = rough_periods(fits, is_stated=True)
    ripples = np.array([ripple(*row) for row in zip(fits, periods, strict=True)])
    periods *= ripples > sigmas / np.sqrt(fits.shape[1])
    periods = periods.repeat(n_parts)
    for row in np.flatnonzero(periods):
        signal = despiked[row]
        result = repeats.only_what_repeats(signal, found.values[row], int(periods[row]))
        found.values[row] = result
        found.sigma[row] = np.std(signal - result)
        found.scale[row] = np.maximum(found.scale[row], found.sigma[row])
        found.structure[row] = STRUCTURES.index("repeats")
        found.error_share[row] = _LEFT_BY_REPEATS
    found.diagnostic[(periods == 0) & (found.diagnostic == 0) & ~rows.chunk.is_flat] = (
        Diagnostic.NO_REPEATS
    )
    return periods[::n_parts] == 0


def use_structure(rows: Rows, found: FitState) -> None:
    structure, is_even = rows.settings.structure, _is_even_enough(rows)
    if structure == "repeats" and not is_even:
        raise ValueError(
            "structure='repeats' needs evenly spaced times. Resample the signal, with NaN in "
            "its gaps and nan_policy='interpolate', or pass structure='auto'."
        )
    if structure == "local" or not is_even or rows.values.shape[1] < _SHORTEST:
        found.diagnostic[(found.diagnostic == 0) & (structure == "repeats")] = (
            Diagnostic.NO_REPEATS
        )
        return
    despiked = np.where(found.outliers, found.values, rows.chunk.with_noisy_gaps())
    # One-sided spikes may count toward the mean, and the alternatives must agree on that.
    despiked -= (despiked - found.values).mean(axis=1, keepdims=True)
    # That setting has declared steady oscillations to be noise.
    is_open = _is_plain(rows, found) & (rows.settings.noise != "coloured")
    if structure == "repeats":
        is_open &= _keep_only_repeats(rows, found, despiked)
    if not is_open.any() or not (candidates := _candidates(rows, found, despiked, is_open)):
        return
    probes = np.array([probe_for(c.signal, c.noise) for c in candidates])
    chosen = np.r_[tuple(c.parts for c in candidates)]
    disturbed = rows.as_signals(_disturbed_fits(rows, found, chosen, _as_parts(probes)))
    for candidate, probe, fit in zip(candidates, probes, disturbed, strict=True):
        _blend(rows, found, candidate, probe, fit)
