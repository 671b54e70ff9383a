"""Random shapes that a lab, a factory, a hospital or a business records."""

import numpy as np
from scipy import signal
from scipy.ndimage import gaussian_filter1d

from .instrument_set import LOOK_LIKE_NOISE


def _between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(max(high, low)))))


def _phase(rng, n, shortest=3, longest=200):
    """The share of its cycle that each sample has reached, and the period."""
    period = _between(rng, shortest, min(longest, n / 5))
    period = round(period) if rng.random() < 0.5 else period
    return ((np.arange(n) + rng.integers(period)) / period + 1e-9) % 1, period


def _slow(rng, n):
    curve = gaussian_filter1d(rng.normal(size=n), n / rng.uniform(5, 30))
    return (curve - curve.mean()) / curve.std()


def _held(rng, n, values, width):
    return values[(np.arange(n) / width).astype(int)]


def _events(rng, n, low, high):
    count = max(round(n * _between(rng, low, high)), 3)
    return np.isin(np.arange(n), rng.choice(n, count, replace=False)).astype(float)


def _with_shape(events, shape):
    return signal.convolve(events, shape, method="direct")[: len(events)]


def pulse_train(rng, n):
    phase, period = _phase(rng, n)
    return 1.0 * (phase < rng.integers(1, min(period, 4)) / period)


def varying_pulses(rng, n):
    return pulse_train(rng, n) * rng.choice(
        [np.exp(0.4 * _slow(rng, n)), rng.lognormal(0, 0.3, n)]
    )


def jittered_pulses(rng, n):
    period = _between(rng, 10, n / 8)
    places = (period * rng.uniform(0.93, 1.07, n)).cumsum().astype(int)
    return 1.0 * np.isin(np.arange(n), places[rng.random(n) > 0.05])


def alternating_pulses(rng, n):
    pulses = pulse_train(rng, n)
    return pulses * (-1.0) ** np.cumsum(np.diff(pulses, prepend=0) > 0)


def square_wave(rng, n):
    return 1.0 * (_phase(rng, n)[0] < rng.uniform(0.3, 0.7))


def sawtooth(rng, n):
    return _phase(rng, n)[0]


def tone(rng, n):
    return np.sin(2 * np.pi * _phase(rng, n, 2.2)[0] + 1)


def rectified_mains(rng, n):
    return np.sin(2 * np.pi * _phase(rng, n, 5)[0] + 1).clip(0) ** rng.choice([1, 8])


def pulse_width_modulation(rng, n):
    return 1.0 * (_phase(rng, n, 5, 40)[0] < 0.5 + 0.4 * np.tanh(_slow(rng, n)))


def repeated_pattern(rng, n):
    return np.resize(rng.normal(size=int(_between(rng, 3, n / 6))), n)


def multiplexed_channels(rng, n):
    count = rng.integers(3, 9)
    channels = np.array([rng.normal() + 0.1 * _slow(rng, n) for _ in range(count)])
    return channels[np.arange(n) % count, np.arange(n)]


def seasonal_sales(rng, n):
    season = 1 + 0.1 * rng.normal(size=rng.choice([4, 7, 12]))
    season[-1] = rng.choice([0.1, 3])
    return np.resize(season, n) * np.exp(np.arange(n) / n + 0.05 * _slow(rng, n))


def month_ends(rng, n):
    days = np.datetime64("2020-01-01") + np.arange(n)
    return 5.0 * (days.astype("M8[M]") != (days + 1).astype("M8[M]")) + 0.2 * _slow(rng, n)


def serial_bits(rng, n):
    return (
        _held(rng, n, rng.integers(0, 2, n), rng.choice([2, 3, 4, 8, rng.uniform(2, 12)])) * 1.0
    )


def drifting_bits(rng, n):
    return serial_bits(rng, n) + 0.3 * _slow(rng, n)


def filtered_bits(rng, n):
    return signal.lfilter([1], [1, -rng.uniform(0.1, 0.5)], serial_bits(rng, n))


def one_sample_bits(rng, n):
    return 1.0 * (rng.random(n) < rng.uniform(0.1, 0.5))


def multilevel_symbols(rng, n):
    return _held(rng, n, rng.integers(0, rng.choice([3, 4, 8]), n), rng.integers(2, 9)) * 1.0


def serial_packets(rng, n):
    return np.where(_slow(rng, n) > 0.3, serial_bits(rng, n), 1)


def ion_channel(rng, n):
    return np.cumsum(rng.random(n) < _between(rng, 0.03, 0.4)) % 2 * 1.0


def set_points(rng, n):
    return rng.normal(size=n + 1)[np.cumsum(rng.random(n) < _between(rng, 0.03, 0.3))]


def stick_spectrum(rng, n):
    return _events(rng, n, 0.003, 0.2) * rng.lognormal(size=n)


def sticks_on_a_baseline(rng, n):
    sticks = stick_spectrum(rng, n)
    return sticks + sticks.std() * _slow(rng, n)


def nerve_spikes(rng, n):
    shape = [[1, -0.6], [0.3, -1, 0.5, 0.2], [-0.2, 1, -0.7, -0.3, -0.1]][rng.integers(3)]
    return _with_shape(_events(rng, n, 0.003, 0.04) * rng.uniform(0.7, 1.3, n), shape)


def reflections(rng, n):
    return _events(rng, n, 0.01, 0.1) * rng.normal(size=n)


def detector_pulses(rng, n):
    return _with_shape(stick_spectrum(rng, n), np.exp(-np.arange(60) / _between(rng, 0.7, 10)))


def rainfall(rng, n):
    return (gaussian_filter1d(rng.normal(size=n), 1) - 0.4).clip(0) * rng.exponential(size=n)


def narrow_peaks(rng, n):
    return gaussian_filter1d(
        _events(rng, n, 0.005, 0.05) * rng.lognormal(size=n), rng.uniform(0.6, 3)
    )


def bearing_knocks(rng, n):
    phase, period = _phase(rng, n, 15)
    time = np.arange(30)
    return _with_shape(
        1.0 * (phase < 1 / period), np.exp(-time / 4) * np.sin(rng.uniform(1, 2.8) * time)
    )


def tone_bursts(rng, n):
    return np.sin(rng.uniform(0.3, 2.8) * np.arange(n)) * (_slow(rng, n) - 0.3).clip(0)


def keyed_carrier(rng, n):
    bits = _held(rng, n, rng.integers(0, 2, n), rng.integers(6, 30))
    steps = rng.uniform(0.5, 1.3) * (1 + bits)
    return np.sin(
        steps.cumsum() if rng.random() < 0.5 else steps[0] * np.arange(n) + np.pi * bits
    )


def sweep(rng, n):
    return np.sin(np.linspace(0.05, rng.uniform(0.5, 3), n).cumsum())


def coarse_heartbeats(rng, n):
    beats = jittered_pulses(rng, n)
    return _with_shape(beats, [0.1, 0, -0.1, 1, -0.25, 0, 0.1, 0.25, 0.25, 0.1])


def random_walk(rng, n):
    return rng.standard_t(rng.choice([3, 30]), n).cumsum()


def appliance_power(rng, n):
    on = ion_channel(rng, n)
    return on + 2 * np.diff(on, prepend=0).clip(0)


def smooth_trend(rng, n):
    return _slow(rng, n)


def photograph_row(rng, n):
    return LOOK_LIKE_NOISE["photograph row"](rng, 4096)[:n].astype(float)


KEEP_TIME = (
    pulse_train, varying_pulses, jittered_pulses, alternating_pulses, square_wave, sawtooth,
    tone, rectified_mains, pulse_width_modulation, repeated_pattern, multiplexed_channels,
    seasonal_sales, month_ends,
)  # fmt: skip
ON_LEVELS = (
    serial_bits,
    drifting_bits,
    multilevel_symbols,
    serial_packets,
    ion_channel,
    set_points,
)
LIKE_SPIKES = (
    one_sample_bits,
    stick_spectrum,
    sticks_on_a_baseline,
    nerve_spikes,
    reflections,
    rainfall,
)
OTHERS = (
    filtered_bits, detector_pulses, narrow_peaks, bearing_knocks, tone_bursts, keyed_carrier,
    sweep, coarse_heartbeats, random_walk, appliance_power, smooth_trend, photograph_row,
)  # fmt: skip
GROUPS = {
    "keep time": KEEP_TIME,
    "on levels": ON_LEVELS,
    "like spikes": LIKE_SPIKES,
    "others": OTHERS,
}
SHAPES = [(group, shape) for group, shapes in GROUPS.items() for shape in shapes]


def _standard(rng, n, shape):
    while not (values := shape(rng, n)).std() > 1e-9:
        pass
    return (values - np.median(values)) / values.std()


def draw(number, seed=0):
    """A case's group, name, and clean signal at 20 to 200 times unit noise; and that noise."""
    rng = np.random.default_rng([seed, number])
    n, strength = int(_between(rng, 100, 4096)), _between(rng, 20, 200)
    if number % 5 < 4:
        group, shape = SHAPES[(number - number // 5) % len(SHAPES)]
        name, clean = shape.__name__, _standard(rng, n, shape)
    else:
        shapes = [
            SHAPES[k][1] for k in rng.choice(len(SHAPES), rng.integers(2, 4), replace=False)
        ]
        group, name = "joined", " + ".join(shape.__name__ for shape in shapes)
        size = max(n // len(shapes), 100)
        clean = np.concatenate(
            [_between(rng, 0.3, 1) * _standard(rng, size, s) for s in shapes]
        )
    return group, name, strength * clean / clean.std(), rng.normal(size=len(clean))
