"""The paper's four estimators on long, spoiled, short and filtered rows."""

import itertools

import numpy as np
import pywt.data
from scipy import signal
from scipy.ndimage import gaussian_filter1d
from scipy.stats import gmean

import sklearn_wavethresh as wt
from sklearn_wavethresh.datasets import SIGNALS, make_noisy_signals, make_signal

from .helpers.common import left, make_parser, parse, run_cases, seed_of, show, with_warning
from .helpers.measured_sets import add_measured_option, all_measured

FOUR = {
    "LD Block": wt.LDBlockThresholder,
    "Nason": wt.NasonThresholder,
    "VisuShrink": wt.VisuShrinkThresholder,
    "EBayes": wt.EBayesThresholder,
}
BUSY = {
    "heartbeats": lambda rng, n: np.resize(pywt.data.ecg(), n),
    "swell": lambda rng, n: gaussian_filter1d(rng.normal(size=n), 15),
    "tones": lambda rng, n: np.sin(np.arange(n) / 40) + np.sin(np.arange(n) / 13),
    "walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "levels": lambda rng, n: rng.normal(size=n // 64).repeat(64),
}
SPOILERS = {
    "a code": lambda rows, sigma: np.where(np.arange(rows.shape[1]) == 300, -999, rows),
    "a spike": lambda rows, sigma: rows + 20 * sigma * (np.arange(rows.shape[1]) == 300),
    "another unit": lambda rows, sigma: 1000 * rows,
    "no gain": lambda rows, sigma: rows / 1000,
    "a tone": lambda rows, sigma: rows + sigma * np.sin(0.9 * np.arange(rows.shape[1])),
}
VARIANTS = [
    *(kind() for kind in FOUR.values()),
    *(wt.LDBlockThresholder(scope=scope) for scope in ("global", "block")),
    wt.NasonThresholder(rule="soft"),
    wt.NasonThresholder(scope="level"),
    *(FOUR[name](sigma="cv") for name in ("VisuShrink", "EBayes")),
]


def left_by(estimator, X, truth, rows=slice(None)):
    return left(with_warning(estimator.fit_transform, X)[0][rows], X[rows], truth[rows])


def depth_case(method, name, n_times, seed):
    kind, rng = FOUR[method], np.random.default_rng(seed_of(name, n_times, seed))
    if name in BUSY:
        clean = BUSY[name](rng, n_times)[None]
        clean = rng.choice([0.5, 2, 10]) * clean / clean.std()
        X, rivals = clean + rng.normal(size=n_times), [None]
    else:
        X, clean = make_noisy_signals(name, n_times, random_state=int(rng.integers(2**31)))
        rivals = range(3, 10)
    best = min(left_by(kind(j0=j0), X, clean) for j0 in rivals)
    ratio = left_by(kind(), X, clean) / best
    return [{"method": method, "busy": name in BUSY, "n": n_times, "ratio": ratio}]


def report_depth(args):
    lengths = (2**12,) if args.quick else (2**12, 2**15, 2**17, 2**20)
    cases = list(itertools.product(FOUR, (*SIGNALS, *BUSY), lengths, [args.seed]))
    table = run_cases(depth_case, cases[:: 9 if args.quick else 1], "depths", args.n_jobs)
    show(
        "j0='auto' over the best depth",
        table[~table.busy].pivot_table("ratio", "method", "n", gmean),
    )
    show(
        "Over J - 4 on busy signals, at worst", table[table.busy].groupby("method").ratio.max()
    )


def spoiled_case(estimator, name, noise, seed):
    X, clean = make_noisy_signals(name, n_signals=100, noise=noise, random_state=seed)
    others = slice(5, None)
    usual, ratios = left_by(estimator, X, clean, others), {}
    for label, spoil in SPOILERS.items():
        rows = np.vstack([spoil(X[:5], np.std(X - clean)), X[others]])
        ratios[label] = left_by(estimator, rows, clean, others) / usual
    return [{"method": repr(estimator)} | ratios]


def report_spoiled(args):
    pairs = [("bumps", "normal"), ("heavisine", "t"), ("doppler", "lognormal"), ("blocks", "t")]
    cases = [(e, *pair, args.seed) for e in VARIANTS for pair in pairs]
    table = run_cases(spoiled_case, cases[:: 99 if args.quick else 1], "spoiled", args.n_jobs)
    show(
        "The others' error with 5% of the rows spoiled, at worst", table.groupby("method").max()
    )


def short_case(name, n_times, snr, seed):
    rng, shape = np.random.default_rng(seed_of(name, n_times, seed)), make_signal(name, n_times)
    clean = rng.uniform(0.5, 1.5, (100, 1)) * shape / (shape.std() or 1)
    X = clean + rng.normal(size=clean.shape) / np.sqrt(snr)
    return [{method: left_by(kind(), X, clean) for method, kind in FOUR.items()}]


def report_short(args):
    cases = list(itertools.product(SIGNALS, (8, 11, 16, 23), (3, 100, 1e4), [args.seed]))
    table = run_cases(short_case, cases[:: 30 if args.quick else 1], "short", args.n_jobs)
    show("Left of 100 rows of 8 to 23 samples", table.agg([gmean, "max"]))


def coloured_case(name, X, truth):
    record = {"set": name, "warned": with_warning(wt.LDBlockThresholder().fit, X)[1]}
    for method, noise in itertools.product(("LD Block", "Nason"), ("white", "coloured")):
        record[f"{method}, {noise}"] = left_by(FOUR[method](noise=noise), X, truth)
    return [record]


def report_coloured(args):
    clean = np.array([make_signal(name, 2048) for name in SIGNALS])
    clean *= 3 / clean.std(axis=1, keepdims=True)
    white = np.random.default_rng(args.seed).normal(size=clean.shape)
    half = signal.lfilter(*signal.butter(4, 0.5), white)
    sets = {"white": (clean + white, clean), "low-pass": (clean + half / half.std(), clean)}
    cases = [(name, *pair) for name, pair in (sets | all_measured(args)).items()]
    show("Left", run_cases(coloured_case, cases, "coloured", args.n_jobs).set_index("set"))


def main():
    parts = {
        "depth": report_depth,
        "spoiled": report_spoiled,
        "short": report_short,
        "coloured": report_coloured,
    }
    parser = make_parser(__doc__)
    add_measured_option(parser)
    parser.add_argument("--parts", nargs="*", choices=parts, default=list(parts))
    parser.add_argument("--seed", type=int, default=0)
    args = parse(parser)
    for part in args.parts:
        parts[part](args)


if __name__ == "__main__":
    main()
