"""The error and the time of each number of shifts."""

import time
import warnings

import numpy as np
import pandas as pd

import sklearn_wavethresh as wt
from sklearn_wavethresh.datasets import SIGNALS, make_noisy_signals

from .helpers.common import geometric_means, left, make_parser, parse, run_cases, show

METHODS = {
    "LD Block": wt.LDBlockThresholder,
    "Nason": wt.NasonThresholder,
    "VisuShrink": wt.VisuShrinkThresholder,
    "EBayes": wt.EBayesThresholder,
}
SHIFTS = (1, 4, "auto", "all")
# Each time is the median of so many paired ratios, since one run's can be off by half.
ROUNDS = 7


def case(method, signal, noise):
    X, clean = make_noisy_signals(signal, 1000, n_signals=12, noise=noise, random_state=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = {n: METHODS[method](n_shifts=n).fit_transform(X) for n in SHIFTS}
    return [
        {"method": method, "shifts": str(n), "ratio": left(result, X, clean)}
        for n, result in results.items()
    ]


def seconds(X, n_shifts):
    start = time.perf_counter()
    wt.LDBlockThresholder(n_shifts=n_shifts).fit_transform(X)
    return time.perf_counter() - start


def relative_times(n_signals, n_times):
    X, _ = make_noisy_signals(
        "doppler", n_times, n_signals=n_signals, noise="t", random_state=0
    )
    times = np.array([[seconds(X, n) for n in SHIFTS] for _ in range(ROUNDS)])
    return dict(zip(SHIFTS, np.median(times / times[:, :1], axis=0), strict=True))


def main():
    args = parse(make_parser(__doc__))
    cases = [
        (method, signal, noise)
        for method in METHODS
        for signal in (SIGNALS[:1] if args.quick else SIGNALS)
        for noise in ("normal", "t", "lognormal")
    ]
    table = run_cases(case, cases, "shifts", args.n_jobs)
    show("Error ratio, by shifts", geometric_means(table, "ratio", "method", "shifts"), 3)
    shapes = [(1, 1024)] if args.quick else [(1, 1024), (200, 1024), (2000, 2048), (1, 2**18)]
    times = {f"{rows} of {length}": relative_times(rows, length) for rows, length in shapes}
    show("LD Block's time over that with one shift", pd.DataFrame(times).T, 1)


if __name__ == "__main__":
    main()
