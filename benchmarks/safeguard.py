"""How often each method harms a signal, with or without a warning."""

import itertools

import numpy as np
from scipy.stats import gmean

import sklearn_wavethresh as wt
from sklearn_wavethresh._denoise import METHODS
from sklearn_wavethresh.datasets import make_signal

from .helpers import trades, zoo
from .helpers.common import left, make_parser, parse, run_cases, seed_of, show, with_warning

FOUR = ("ldblock", "nason", "visushrink", "ebayes")
ESTIMATORS = {
    "robust": wt.RobustThresholder(),
    **{name: METHODS[name]() for name in FOUR},
    **{f"{name}, as published": METHODS[name](safeguard=False) for name in FOUR},
}
NOISES = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "t3": lambda rng, shape: rng.standard_t(3, shape) / np.sqrt(3),
    "lognormal": lambda rng, shape: (rng.lognormal(size=shape) - np.e**0.5) / 2.161,
}
STRENGTHS = (5, 50, 3000)


def named_arrays(path):
    return {name: array.astype(float) for name, array in np.load(path).items()}


def truths(args):
    """Yield each case's group, its name, and its clean rows in units of the noise."""
    for shape, k in itertools.product((*trades.TUNED, *trades.HELD_OUT), range(6)):
        rng = np.random.default_rng(seed_of(shape.__name__, k, args.seed))
        yield "applications", shape.__name__, trades.draw(shape, rng)[0][None]
    for number in range(600):
        _, name, clean, _ = zoo.draw(number, args.seed)
        is_spiky = any(shape.__name__ in name for shape in zoo.LIKE_SPIKES)
        yield "one sample wide" if is_spiky else "hard shapes", name, clean[None]
    for group in ("recordings", "batches"):
        for (name, values), strength in itertools.product(vars(args)[group].items(), (3, 10)):
            rows = np.atleast_2d(values)
            yield from [(group, name, strength * rows / rows.std(axis=1).mean())] * len(NOISES)


def harm_case(number, group, name, clean, seed):
    noise = list(NOISES)[number % len(NOISES)]
    X = clean + NOISES[noise](np.random.default_rng([seed, number, 1]), clean.shape)
    facts = {"group": group, "signal": name, "noise": noise}
    return [
        facts | {"method": method, "ratio": left(with_warning(e.fit_transform, X)[0], X, clean)}
        for method, e in ESTIMATORS.items()
    ]


def report_harm(args):
    cases = [(number, *case, args.seed) for number, case in enumerate(truths(args))]
    table = run_cases(harm_case, cases[:: 61 if args.quick else 1], "harm", args.n_jobs)
    table.to_csv(args.output / "safeguard.csv", index=False)
    print(table[table.method == "robust"].groupby("group", sort=False).size().to_string())
    for title, summary in {
        "Mean error ratio": gmean,
        "Ratio over 1.5, % of cases": lambda ratios: 100 * np.mean(ratios > 1.5),
        "Ratio over 4, % of cases": lambda ratios: 100 * np.mean(ratios > 4),
    }.items():
        show(title, table.pivot_table("ratio", "method", "group", summary, sort=False))


def shapes(n):
    time, rng = np.arange(n), np.random.default_rng(0)
    distances = time[:, None] - rng.uniform(0, n, 12)
    named = {name: make_signal(name, n) for name in ("blocks", "bumps", "heavisine", "doppler")}
    return named | {
        "step": 1.0 * (time > 0.39 * n),
        "lines": 0.5 ** ((distances / rng.uniform(1.5, 3, 12)) ** 2) @ rng.uniform(0.2, 1, 12),
        "sine": np.sin(time / 60),
        "chirp": np.sin(2 * np.pi * 0.15 * time**2 / n),
    }


def draw(shape, n, strength, noise, repetitions):
    clean, rng = shapes(n)[shape], np.random.default_rng(seed_of(shape, n, strength, noise))
    clean = strength * clean / clean.std()
    size = (repetitions, n)
    errors = (
        rng.normal(size=size) if noise == "normal" else rng.standard_t(3, size) / np.sqrt(3)
    )
    return clean + errors, clean


def strength_case(*case):
    X, clean = draw(*case)
    published = {name: e for name, e in ESTIMATORS.items() if name not in METHODS}
    return [
        {
            "method": name,
            "strength": case[2],
            "ratio": left(with_warning(wt.denoise, X, method, axis=1)[0], X, clean),
        }
        for name, method in ({name: name for name in METHODS} | published).items()
    ]


def report_strengths(args):
    cases = list(itertools.product(shapes(64), (1024, 1500), STRENGTHS, ("normal", "t3"), [8]))
    table = run_cases(strength_case, cases[:: 50 if args.quick else 1], "strong", args.n_jobs)
    worst = table.pivot_table("ratio", "method", "strength", "max", sort=False)
    show("The worst error ratio, by the signal's size over the noise's", worst)


def main():
    parser = make_parser(__doc__)
    for name in ("recordings", "batches"):
        text = f"an .npz file of clean {name}, to add noise to"
        parser.add_argument(
            f"--{name}", type=named_arrays, default={}, metavar="FILE", help=text
        )
    parser.add_argument("--seed", type=int, default=0)
    args = parse(parser)
    report_harm(args)
    report_strengths(args)


if __name__ == "__main__":
    main()
