"""Put signals in the standard form that the trained model expects.

In standard form the noise has about unit scale, and any skew points upwards. That makes the
whole method equivariant to units, offset and sign.
"""

import numpy as np

from ..._numerics.arrays import Bools, Floats, median
from ..._numerics.despiking import running_median3, running_median5
from ..._numerics.noise import difference_sigma, quantised_sigma, typical_steps
from .frame import next_length
from .states import Standardised

# Variation under this share of a signal's range is rounding error.
RELATIVE_PRECISION = 1e-12
# A spike is cut down to this many sigmas, since the networks never saw much taller ones.
_PLAIN_OUTLIER = 50
# The unit is at least this share of the typical step, in case a filter emptied the finest
# scale.
LEAST_UNIT_IN_STEPS = 0.05
# float32 is twice as fast, but would add noise of its own to a signal of more sigmas than this.
_STRONGEST_IN_FLOAT32 = 1e4
# Estimating the noise needs a whole number of blocks at every scale, so rows are padded to
# this.
_SHORTEST_PADDED = 64


def padded_length(n_times: int, periodic: bool) -> int:
    if periodic and next_length(n_times) == n_times >= _SHORTEST_PADDED:
        return n_times
    return next_length(max(n_times + max(n_times // 8, 16), _SHORTEST_PADDED))


def pad(signals: Floats, length: int, periodic: bool) -> Floats:
    """Append what follows the signal and then, wrapping round, what precedes it."""
    extra = length - signals.shape[-1]
    widths = [(0, 0)] * (signals.ndim - 1) + [(extra // 2, extra - extra // 2)]
    padded = np.pad(signals, widths, mode="wrap" if periodic else "reflect")
    return np.roll(padded, -(extra // 2), axis=-1)


def _noise_unit(signals: Floats, despiked: Floats) -> Floats:
    """A first noise scale. Signal can only inflate each estimate, so take the least."""
    fourth, first = difference_sigma(signals, 4), difference_sigma(signals, 1)
    # A fast clean tone fills the differences but leaves most of the spectrum empty.
    # The factor 3 keeps this estimate out of the way otherwise.
    window = np.hanning(signals.shape[1] + 2)[1:-1]
    spectrum = np.abs(np.fft.rfft(signals * window)) / np.linalg.norm(window)
    unit = np.minimum(np.minimum(fourth, first), 3 * median(spectrum))
    floor = RELATIVE_PRECISION * np.ptp(despiked, axis=1)
    unit = np.maximum(np.maximum(unit, quantised_sigma(signals)), floor)
    return np.where(unit > 0, unit, RELATIVE_PRECISION * np.ptp(signals, axis=1))


def _skew_sign(signals: Floats, despiked: Floats) -> Floats:
    """Return -1 for each row that must be turned over for its skew to point upwards, else 1."""
    excursions = signals - despiked
    skew = np.mean(excursions * np.abs(excursions) / (9 + excursions**2), axis=1)
    first_nonzero = np.argmax(np.abs(signals) > 1e-6, axis=1)
    tie_break = signals[np.arange(len(signals)), first_nonzero]
    return np.where(np.where(np.abs(skew) > 1e-9, skew, tie_break) < 0, -1.0, 1.0)


def _limit_spikes(signals: Floats, despiked: Floats) -> Floats:
    """Cut shoulderless spikes down to a height that is still plainly an outlier.

    Among nine neighbours, the third largest excursion is a peak's shoulder, or is
    plain noise if the tall ones are one or two outliers.
    """
    rows, times = np.nonzero(np.abs(signals - despiked) > _PLAIN_OUTLIER)
    nearby = signals[rows[:, None], (times[:, None] + np.arange(-4, 5)) % signals.shape[1]]
    base = despiked[rows, times]
    limit = _PLAIN_OUTLIER + 20 * np.sort(np.abs(nearby - base[:, None]), axis=1)[:, -3]
    limited = signals.copy()
    limited[rows, times] = signals[rows, times].clip(base - limit, base + limit)
    return limited


def standardise(
    signals: Floats,
    length: int,
    *,
    periodic: bool,
    noise: str,
    protected: Bools | None = None,
    unit: Floats | None = None,
) -> tuple[Standardised, Floats, Bools]:
    """Standardise centred rows that are not flat.

    Also return each one's signed unit, and whether it is too strong for float32.
    """
    n_rows, n_times = signals.shape
    padded = pad(signals, length, periodic)
    median5 = running_median5(np.pad(padded, ((0, 0), (2, 2)), "wrap"))
    is_given = unit is not None
    unit = _noise_unit(signals, median5) if unit is None else unit.copy()
    is_strong = np.abs(median5).max(axis=1) > _STRONGEST_IN_FLOAT32 * unit
    if not is_given:
        # A filter can empty the finest scale, and repeats can make most steps zero.
        unit = np.maximum(unit, LEAST_UNIT_IN_STEPS * typical_steps(signals))
    unit = unit[:, None]
    unit *= _skew_sign(signals / unit, median5[:, :n_times] / unit)[:, None]
    padded, median5 = padded / unit, median5 / unit
    is_protected: Floats = np.zeros(padded.shape)
    if protected is not None:
        is_protected = pad(protected.astype(float), length, periodic)
    limited = np.where(is_protected, padded, _limit_spikes(padded, median5))
    standardised = Standardised(
        signals=limited,
        median3=running_median3(limited),
        median5=median5,
        is_padding=np.tile(np.arange(length) >= n_times, (n_rows, 1)).astype(float),
        is_protected=is_protected,
        is_white=np.full(n_rows, float(noise == "white")),
        is_wandering=np.full(n_rows, float(noise == "coloured")),
        excess=padded - limited,
    )
    return standardised, unit, is_strong
