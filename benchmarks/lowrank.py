"""LowRankThresholder on related rows, beside RobustThresholder and PCA tuned with the truth."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import signal
from threadpoolctl import threadpool_limits

from sklearn_wavethresh import LowRankThresholder, denoise

from .helpers.common import left, make_parser, mse, parse, run_cases, show
from .helpers.instrument_set import mixtures
from .helpers.measured_sets import add_measured_option, all_measured
from .speed import floor, least_seconds


def noise(rng, shape, filtered=False):
    if not filtered:
        return rng.standard_t(3, shape) / np.sqrt(3)
    values = signal.lfilter(*signal.butter(4, 0.25), rng.normal(size=shape))
    return values / values.std()


def tuned_pca_error(training, X, truth):
    mean = training.mean(axis=0)
    shapes = np.linalg.svd(training - mean, full_matrices=False)[2]
    scores = (X - mean) @ shapes.T
    ranks = range(min(len(shapes), 60))
    return min(mse(mean + scores[:, :k] @ shapes[:k], truth).mean() for k in ranks)


# Training rows, new rows, options of the signals, and whether the noise is filtered.
BATCHES = {
    "200 mixtures": (200, 0, {}, False),
    "new rows": (200, 50, {}, False),
    "20 mixtures": (20, 0, {}, False),
    "200 that drift": (200, 0, {"drift": 3}, False),
    "100, filtered noise": (100, 0, {}, True),
    "100 unrelated": (100, 0, {"related": False}, False),
    "12 unrelated": (12, 0, {"related": False}, False),
}


def batch_case(name, seed):
    (n_training, n_new, options, filtered), rng = BATCHES[name], np.random.default_rng(seed)
    clean = mixtures(rng, n_training + n_new, **options)
    X = clean + noise(rng, clean.shape, filtered)
    fitted, tested = LowRankThresholder().fit(X[:n_training]), slice(-n_new, None)
    robust = mse(denoise(X[tested], axis=1), clean[tested]).mean()
    return [
        {
            "batch": name,
            "rank": fitted.rank_,
            "LowRank": mse(fitted.transform(X[tested]), clean[tested]).mean() / robust,
            "PCA": tuned_pca_error(X[:n_training], X[tested], clean[tested]) / robust,
        }
    ]


def event_case(seed):
    """The share of its height that an event in one new row keeps. The noise's sigma is 1."""
    rng = np.random.default_rng(seed)
    clean = mixtures(rng, 220)
    X = clean + rng.normal(size=clean.shape)
    fitted, places = LowRankThresholder().fit(X[:200]), rng.integers(50, 974, (20, 1))
    offsets = np.arange(1024) - places
    events = {
        f"10σ peak, FWHM {w}": 10 * 0.5 ** (2 * offsets / w) ** 2 for w in (3, 4, 5, 6, 10, 40)
    }
    events |= {
        f"{h}σ ray, 4 wide": h * ((offsets >= 0) & (offsets < 4)) for h in (10, 50, 5000)
    }
    kept = {
        name: ((fitted.transform(X[200:] + event) - clean[200:]) / event.max())[offsets == 0]
        for name, event in events.items()
    }
    return [{"event": name, "kept": share} for name, shares in kept.items() for share in shares]


def report_speed(n_rows):
    rng = np.random.default_rng(0)
    X = mixtures(rng, n_rows, 2048) + noise(rng, (n_rows, 2048))
    jobs = {name: partial(denoise, X, name, axis=1) for name in ("lowrank", "robust")}
    with threadpool_limits(1):
        seconds = least_seconds({"floor": partial(floor, X)} | jobs, 3)
    show(f"Seconds for {X.shape} on one core", seconds, 3)
    print(f"LowRank is {seconds.robust / seconds.lowrank:.1f} times as fast as Robust")


def main():
    parser = make_parser(__doc__)
    add_measured_option(parser)
    args = parse(parser)
    seeds = range(1, 2 if args.quick else 6)
    names = ["20 mixtures"] if args.quick else BATCHES
    cases = [(name, seed) for name in names for seed in seeds]
    table = run_cases(batch_case, cases, "batches", args.n_jobs)
    show("MSE over Robust's", table.groupby("batch", sort=False).agg(["mean", "max"]), 3)
    table = run_cases(event_case, [(seed,) for seed in seeds], "events", args.n_jobs)
    show(
        "Share of height kept",
        table.groupby("event", sort=False).kept.agg(["mean", "min", "max"]),
    )
    records = {
        name: {
            "LowRank": left(denoise(X, "lowrank", axis=1), X, truth),
            "PCA": tuned_pca_error(X, X, truth) / mse(X, truth).mean(),
            "rank": LowRankThresholder().fit(X).rank_,
        }
        for name, (X, truth) in all_measured(args).items()
    }
    if records:
        show("Left on measured signals", pd.DataFrame(records).T, 3)
    report_speed(20 if args.quick else 1000)


if __name__ == "__main__":
    main()
