"""Turn off each stage and rule of the default in turn, and print what is lost."""

import contextlib
from unittest import mock

import numpy as np
from scipy.stats import gmean

from sklearn_wavethresh import denoise
from sklearn_wavethresh._diagnostics import patterns, spikes, verdict
from sklearn_wavethresh._diagnostics.messages import Diagnostic
from sklearn_wavethresh._numerics import glitches
from sklearn_wavethresh._robust import bad_samples, method, residuals, state
from sklearn_wavethresh._robust.model import inference
from sklearn_wavethresh.datasets import SIGNALS, make_noisy_signals

from ..helpers import structured_set, trades, zoo
from ..helpers.common import left, make_parser, parse, run_cases, seed_of, show, with_warning
from ..helpers.instrument_set import NOISES, clean_signals, with_noise

HARM = 1.5


def no_samples(signal, *_):
    return np.zeros(len(signal), dtype=bool)


def without_stage(stage):
    return (
        method,
        "_AFTER_THE_MODEL",
        tuple(s for s in method._AFTER_THE_MODEL if s is not stage),
    )


# Each is a place, a name in it, and what to put there.
OFF = {
    **{stage.__name__: without_stage(stage) for stage in method._AFTER_THE_MODEL},
    "error_codes": (glitches, "error_codes", no_samples),
    "stray_zeros": (glitches, "stray_zeros", no_samples),
    "still_stretches": (glitches, "still_stretches", no_samples),
    "wild_readings": (
        bad_samples,
        "wild_readings",
        lambda signal, _: (no_samples(signal), 0.0),
    ),
    "bridge": (state, "bridge", lambda *_: None),
    "correction_to_steps": (inference, "correction_to_steps", lambda fits, _: 0 * fits),
    "correction_to_ends": (inference, "correction_to_ends", lambda data, *_: 0 * data),
    "repeating_lag": (patterns, "repeating_lag", lambda _: 0),
    "are_regular": (patterns, "are_regular", lambda *_: False),
    "stand_apart": (patterns, "stand_apart", lambda *_: False),
    "is_repeated_noise": (patterns, "is_repeated_noise", lambda *_: False),
    "switches_between_levels": (patterns, "switches_between_levels", lambda *_: False),
    "has_like_jumps": (patterns, "has_like_jumps", lambda *_: False),
    "loudest_stretch": (patterns, "loudest_stretch", lambda removed, _: slice(0, len(removed))),
    "_judge_noiseless": (verdict, "_judge_noiseless", lambda *_: Diagnostic.NONE),
    "_keep_small_peaks": (residuals, "_keep_small_peaks", lambda *_: None),
    "_keep_texture": (residuals, "_keep_texture", lambda *_: None),
    "_are_many": (spikes, "_are_many", lambda *_: False),
    "_like_the_jumps": (spikes, "_like_the_jumps", no_samples),
    "wild_ends": (bad_samples, "wild_ends", no_samples),
}


def spoiled(rng):
    clean = 20 * np.sin(np.arange(1000) / rng.uniform(30, 200)) + 60
    x, start = clean + rng.normal(size=1000), rng.integers(100, 800)
    fault = rng.integers(5)
    if fault < 3:
        x[start : start + (4, 3, 60)[fault]] = (-999, 0, np.nan)[fault]
    elif fault == 3:
        x += (rng.random(1000) < 0.15) * rng.uniform(100, 1e4, 1000)
    else:
        return np.round(clean / 3 + 0.1 * rng.normal(size=1000)) * 3, clean
    return x, clean


def draw(group, number, seed):
    """A noisy signal and its truth."""
    rng = np.random.default_rng(seed_of(group, number, seed))
    if group == "zoo":
        clean, noise = zoo.draw(number, seed + 100)[2:]
    elif group == "trades":
        clean, noise = trades.draw(trades.TUNED[number % len(trades.TUNED)], rng)
    elif group == "paper":
        noise = ("normal", "t", "lognormal")[number % 3]
        return (
            a[0]
            for a in make_noisy_signals(SIGNALS[number % 8], noise=noise, random_state=number)
        )
    elif group == "instruments":
        shapes = list(clean_signals().values())
        return with_noise(shapes[number % len(shapes)], NOISES[number % len(NOISES)], 5, rng)
    elif group == "structured":
        shapes = list(structured_set.STRUCTURED.values())
        clean, noise = shapes[number % len(shapes)](rng, 2048), rng.normal(size=2048)
        clean *= 5 / clean.std()
    else:
        return spoiled(rng)
    return clean + noise, clean


COUNTS = {
    "zoo": 400,
    "trades": 156,
    "paper": 48,
    "instruments": 45,
    "structured": 10,
    "spoiled": 30,
}


def outcome(x, truth):
    result, warned = with_warning(denoise, x, nan_policy="interpolate")
    is_sound = np.abs(x - truth) < 50 if np.any(np.abs(x - truth) > 50) else ~np.isnan(x)
    return left(result, np.where(is_sound, x, truth), truth), warned


def case(group, number, seed, names):
    """A rule is turned off only where it was used, since most cases meet few."""
    x, truth = draw(group, number, seed)
    with contextlib.ExitStack() as stack:
        spies = {
            name: stack.enter_context(mock.patch.object(place, key, wraps=getattr(place, key)))
            for name, (place, key, _) in OFF.items()
            if place is not method
        }
        before = outcome(x, truth)
    records = []
    for name in ("nothing", *names):
        after = before
        if name != "nothing" and (name not in spies or spies[name].called):
            with mock.patch.object(*OFF[name]):
                after = outcome(x, truth)
        is_silent = after[0] > HARM and not after[1]
        records.append(
            {
                "off": name,
                "group": group,
                "ratio": after[0] / before[0],
                "harmed in silence": is_silent,
                "warned": after[1],
            }
        )
    return records


def main():
    parser = make_parser(__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=OFF, default=list(OFF))
    args = parse(parser)
    cases = [
        (group, number, args.seed, args.only)
        for group, count in COUNTS.items()
        for number in range(1 if args.quick else count)
    ]
    table = run_cases(case, cases, "cases", args.n_jobs)
    summary = table.pivot_table("ratio", "off", "group", gmean, sort=False)
    counts = table.groupby("off", sort=False)[["harmed in silence", "warned"]].sum()
    show(
        f"Error with each off, over that with all; and counts among {len(cases)} cases",
        summary.join(counts),
    )


if __name__ == "__main__":
    main()
