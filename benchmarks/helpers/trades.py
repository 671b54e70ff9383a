"""What real trades record, each from its own formula, at any length.

`TUNED` were looked at while the default was designed. `HELD_OUT` were run only once it was
finished, so only they measure what a new user can expect.
"""

import numpy as np
from scipy import signal, special, stats


def _time(n):
    return np.linspace(0, 1, n)


def _cycles(rng, n, shortest, longest):
    """The cycles done at each sample, with a period in that range and at least two in all."""
    period = rng.uniform(shortest, max(min(longest, n / 2), shortest))
    return np.arange(n) / period + rng.random()


def _lines(rng, n, count, profile):
    offsets = np.arange(n) - rng.uniform(0.05 * n, 0.95 * n, (count, 1))
    return rng.lognormal(0, 0.7, count) @ profile(offsets)


def _iterated(step, state, n):
    values = []
    for k in range(n):
        state = step(state, k)
        values.append(np.ravel(state)[0])
    return np.array(values, dtype=float)


def airline_passengers(rng, n):
    season = [0.91, 0.88, 1.01, 0.98, 0.98, 1.11, 1.23, 1.22, 1.06, 0.92, 0.8, 0.9]
    return np.resize(np.roll(season, rng.integers(12)), n) * (1 + 2 * _time(n))


def office_footfall(rng, n):
    week = [1, 1.1, 1.12, 1.05, 0.8, 0.1, 0.05]
    return np.resize(np.roll(week, rng.integers(7)), n) * (2 + np.sin(4 * _time(n)))


def quarterly_gas(rng, n):
    return np.resize(np.roll([1.7, 0.8, 0.45, 1.2], rng.integers(4)), n) * np.exp(_time(n))


def hourly_load(rng, n):
    hour = (np.arange(n) + rng.integers(24)) % 24
    return np.exp(-(((hour - 8) / 1.5) ** 2)) + 1.4 * np.exp(-(((hour - 19) / 2) ** 2))


def tides(rng, n):
    hours = np.arange(n)[:, None] * rng.uniform(0.5, 2)
    return np.cos(2 * np.pi * hours / [12.42, 12, 23.93] + rng.uniform(0, 7, 3)) @ [1, 0.4, 0.3]


def repeated_doses(rng, n):
    since = _cycles(rng, n, 8, 48) % 1
    return (np.exp(-1.5 * since) - np.exp(-25 * since)) + 1 - np.exp(-4 * _time(n))


def bolus_injection(rng, n):
    return 3 * np.exp(-np.arange(n) / rng.uniform(1, 3)) + np.exp(-3 * _time(n))


def qpcr(rng, n):
    return special.expit((_time(n) - rng.uniform(0.4, 0.8)) * 28)


def voltammogram(rng, n):
    sweep = (2 * _time(n) % 1 - 0.4) * 25
    wave = special.expit(sweep) / np.sqrt(1 + np.logaddexp(0, sweep) / 3) + 0.1
    return wave * np.where(_time(n) < 0.5, 1, -1)


def battery_discharge(rng, n):
    return 0.3 * np.exp(-60 * _time(n)) - 0.4 * _time(n) - np.exp(30 * (_time(n) - 1))


def tensile_test(rng, n):
    strain = _time(n) / rng.uniform(0.8, 0.95)
    stress = np.where(strain < 0.08, strain / 0.08, 0.9 + 0.5 * np.sin(2.2 * (strain - 0.08)))
    return stress * (strain < 1)


def force_curve(rng, n):
    stretch = _cycles(rng, n, 10, 120) % 1
    return 0.25 / (1.15 - stretch) ** 2 + stretch


def powder_diffraction(rng, n):
    width = rng.uniform(0.9, 3)
    peaks = _lines(rng, n, n // 60 + 2, lambda u: special.voigt_profile(u, width, width / 2))
    return peaks + 0.1 * np.exp(-3 * _time(n))


def spin_resonance(rng, n):
    width = rng.uniform(1.5, 6)
    return _lines(rng, n, n // 150 + 1, lambda u: -u / width / (1 + (u / width) ** 2) ** 2)


def tailing_chromatogram(rng, n):
    return _lines(rng, n, n // 100 + 2, lambda u: stats.exponnorm.pdf(u.clip(-30), 3, 0, 1.2))


def etalon_fringes(rng, n):
    return 1 / (1 + rng.uniform(3, 30) * np.sin(np.pi * _cycles(rng, n, 10, 80)) ** 2)


def interferogram(rng, n):
    path = np.arange(n) - n * rng.uniform(0.2, 0.5)
    return np.cos(1.3 * path) * (np.exp(-((path / 4) ** 2)) + 0.1 * np.exp(-np.abs(path) / 40))


def reflectivity(rng, n):
    angle = 0.02 + _time(n)
    return np.log((1.1 + np.cos(2 * np.pi * _cycles(rng, n, 6, 60))) / angle**4)


def ultrasound_echoes(rng, n):
    return _lines(rng, n, n // 120 + 2, lambda u: signal.gausspulse(u, 0.2, 0.7))


def radar_range_profile(rng, n):
    return np.abs(_lines(rng, n, n // 100 + 2, lambda u: np.sinc(u / 2.2)))


def fibre_reflectometry(rng, n):
    def splice(u):
        return 2.0 * (np.abs(u) < 1.6) - 0.5 * (u > 0)

    return _lines(rng, n, n // 300 + 2, splice) - 3 * _time(n)


def transit(rng, n):
    phase = _cycles(rng, n, 20, 400) % 1
    return -np.sqrt((1 - ((phase - 0.5) / 0.09) ** 2).clip(0))


def cepheid(rng, n):
    return signal.sawtooth(2 * np.pi * _cycles(rng, n, 8, 100), 0.2)


def arterial_pressure(rng, n):
    phase = _cycles(rng, n, 10, 90) % 1
    return stats.gamma.pdf(phase, 3, 0, 0.07) + np.exp(-(((phase - 0.5) / 0.07) ** 2))


def capnogram(rng, n):
    phase = _cycles(rng, n, 12, 150) % 1
    return (1 - np.exp(-30 * phase)) * (1 + 0.2 * phase) * (phase < 0.6)


def ventilator_flow(rng, n):
    phase = _cycles(rng, n, 12, 150) % 1
    return np.where(phase < 0.3, 1, -1.8 * np.exp(-7 * (phase - 0.3)))


def nystagmus(rng, n):
    return _iterated(lambda x, _: 0.0 if x > rng.uniform(1, 3) else x + 0.12, 0.0, n)


def calcium_imaging(rng, n):
    firing = rng.poisson(0.04, n) + (np.arange(n) == n // 3)
    return signal.lfilter([1], [1, -rng.uniform(0.7, 0.95)], firing)


def footstep_force(rng, n):
    phase = (_cycles(rng, n, 14, 120) % 1 / 0.6).clip(0, 1)
    return np.sin(np.pi * phase) + 0.35 * np.sin(3 * np.pi * phase)


def hypnogram(rng, n):
    return rng.integers(0, 5, n).repeat(rng.geometric(0.12, n) + 1)[:n]


def thermostat(rng, n):
    heating = _cycles(rng, n, 8, 70) % 1 < 0.35
    return signal.lfilter([0.1], [1, -0.9], heating)


def servo_steps(rng, n):
    targets = rng.normal(size=n).repeat(rng.integers(10, 80, n))[:n]
    return signal.lfilter([0.5], [1, -1.2, 0.7], targets)


def stock_on_hand(rng, n):
    return _iterated(lambda x, _: x - rng.uniform(0.8, 1.2) + 9 * (x < 2), 6.0, n)


def central_bank_rate(rng, n):
    moves = rng.choice([-1, 1, 2], n) * (rng.random(n) < 0.12) + (np.arange(n) == n // 2)
    return 0.25 * moves.cumsum()


def river_flow(rng, n):
    storms = rng.exponential(size=n) * (rng.random(n) < 0.07) + (np.arange(n) == n // 4)
    return signal.lfilter([0.4, 1, 0.5], [1, -0.75], storms)


def solar_panel(rng, n):
    daylight = np.sin(2 * np.pi * _cycles(rng, n, 12, 96)).clip(0)
    return daylight * (1 - 0.5 * (rng.random(n) < 0.3).repeat(9)[:n])


def epidemic(rng, n):
    waves = stats.gumbel_r.pdf(_time(n)[:, None], np.sort(rng.random(3)), 0.05)
    return waves @ rng.uniform(0.3, 1, 3)


def lynx_cycle(rng, n):
    def breed(state, _):
        return state[0] * np.exp(1.15 * (1 - state[1])), state[0]

    return _iterated(breed, (rng.uniform(0.2, 0.6), 0.4), n)


def page_views(rng, n):
    since = np.arange(n) - rng.integers(0, n - 4, (n // 150 + 1, 1))
    return rng.lognormal(size=len(since)) @ ((since >= 0) / (1 + np.abs(since)) ** 0.9)


def life_table(rng, n):
    age = 100 * _time(n)
    return np.log(
        0.01 / (1 + age) ** 2 + 5e-4 * np.exp(-(((age - 21) / 5) ** 2)) + 1.1**age / 3e4
    )


def wind_direction(rng, n):
    return (rng.uniform(5, 25) * _time(n) + np.sin(17 * _time(n))) % (2 * np.pi)


def well_log(rng, n):
    beds = rng.normal(size=n).repeat(rng.geometric(0.15, n))[:n]
    return np.convolve(beds, [0.2, 0.6, 0.2], "same")


def gear_mesh(rng, n):
    turns = 2 * np.pi * _cycles(rng, n, 40, 90)
    return np.sin(9 * turns) * (1 + 0.5 * np.cos(turns)) + 0.3 * np.sin(turns)


def bouncing_ball(rng, n):
    bounces = -np.log(1 - 0.93 * _time(n)) * rng.uniform(2, 4)
    return np.abs(np.sin(np.pi * bounces)) * 0.7**bounces


def water_hammer(rng, n):
    since = (np.arange(n) - n // 5).clip(0)
    return np.tanh(3 * np.sin(since / rng.uniform(1, 6))) * np.exp(-4 * since / n)


def rectifier_current(rng, n):
    mains = np.sin(2 * np.pi * _cycles(rng, n, 16, 100))
    return np.sign(mains) * (np.abs(mains) - 0.85).clip(0)


def frequency_response(rng, n):
    frequency, modes = _time(n)[:, None], rng.uniform(0.1, 0.9, 4)
    return np.log(np.abs((1 / (modes**2 - frequency**2 + 0.02j * modes)).sum(axis=1)))


def lift_acceleration(rng, n):
    trip = np.repeat([0, 1, 0, -1], [5, 3, 6, 3]).repeat(rng.integers(1, 6))
    return np.convolve(np.resize(trip, n), [0.3, 0.7], "same")


def barcode_scan(rng, n):
    bars = (np.arange(n) % 2).repeat(3 * rng.integers(1, 5, n))[:n]
    return np.convolve(bars, [0.25, 0.5, 0.25], "same") * (1 - (_time(n) - 0.5) ** 2)


def dna_trace(rng, n):
    bases = np.zeros(n)
    bases[3::7] = (rng.random(len(bases[3::7])) < 0.3) + 0.1
    return np.convolve(bases, np.hanning(9), "same") * np.exp(-_time(n))


def scree(rng, n):
    return np.arange(1, n + 1) ** -rng.uniform(0.6, 1.5)


def stick_slip(rng, n):
    return _iterated(lambda x, _: x * rng.uniform(0.3, 0.7) if x > 1 else x + 0.07, 0.5, n)


_SHAPES = (
    airline_passengers, office_footfall, quarterly_gas, hourly_load, tides, repeated_doses,
    bolus_injection, qpcr, voltammogram, battery_discharge, tensile_test, force_curve,
    powder_diffraction, spin_resonance, tailing_chromatogram, etalon_fringes, interferogram,
    reflectivity, ultrasound_echoes, radar_range_profile, fibre_reflectometry, transit, cepheid,
    arterial_pressure, capnogram, ventilator_flow, nystagmus, calcium_imaging, footstep_force,
    hypnogram, thermostat, servo_steps, stock_on_hand, central_bank_rate, river_flow,
    solar_panel, epidemic, lynx_cycle, page_views, life_table, wind_direction, well_log,
    gear_mesh, bouncing_ball, water_hammer, rectifier_current, frequency_response,
    lift_acceleration, barcode_scan, dna_trace, scree, stick_slip,
)  # fmt: skip
TUNED, HELD_OUT = _SHAPES[0::2], _SHAPES[1::2]


def draw(shape, rng):
    """The shape at 24 to 4096 samples and 2 to 100 times unit noise; and that noise."""
    n, strength = np.exp(rng.uniform(np.log([24, 2]), np.log([4096, 100])))
    while not (values := np.asarray(shape(rng, int(n)), dtype=float)).std() > 1e-9:
        pass
    return strength * values / values.std(), rng.normal(size=int(n))
