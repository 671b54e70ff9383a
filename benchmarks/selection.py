"""What a grid search on noisy data alone gains, and what pooling rows gains."""

import itertools

import numpy as np
from scipy.stats import gmean
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, ParameterGrid

from sklearn_wavethresh import LDBlockThresholder
from sklearn_wavethresh.datasets import SIGNALS, make_noisy_signals
from sklearn_wavethresh.model_selection import SelfSplit

from .helpers.common import make_parser, mse, parse, run_cases, seed_of, show

GRID = {"wavelet": ["haar", "db2", "sym4", "sym8"], "j0": [-2, -3, -4, -5, -6]}
SIGNALS_AND_NOISES = list(itertools.product(SIGNALS, ("t3", "lognormal", "normal")))


def selection_case(signal, noise, n_signals, repetition):
    seed = seed_of(signal, noise, n_signals, repetition)
    X, clean = make_noisy_signals(signal, n_signals=n_signals, noise=noise, random_state=seed)
    default = LDBlockThresholder()

    def true_error(params):
        return mse(clone(default).set_params(**params).fit_transform(X), clean).mean()

    search = GridSearchCV(default, GRID, cv=SelfSplit() if n_signals == 1 else None).fit(X)
    best = np.min([true_error(params) for params in ParameterGrid(GRID)])
    case = {"signal": signal, "noise": noise, "signals": n_signals}
    return [
        case
        | {"search": true_error(search.best_params_) / best, "default": true_error({}) / best}
    ]


def pooling_case(signal, noise):
    X, clean = make_noisy_signals(
        signal, n_signals=200, noise=noise, random_state=seed_of(signal)
    )
    own = mse(LDBlockThresholder(per_signal=True).fit_transform(X[100:]), clean[0]).mean()
    errors = {
        f"scope={scope}, {label}": mse(
            LDBlockThresholder(scope=scope).fit(training).transform(X[100:]), clean[0]
        ).mean()
        for scope in ("level", "block")
        for label, training in (("same rows", X[100:]), ("new rows", X[:100]))
    }
    return [{"noise": noise} | {name: error / own for name, error in errors.items()}]


def main():
    args = parse(make_parser(__doc__))
    cases = [
        (signal, noise, n_signals, repetition)
        for n_signals, repetitions in ((1, 20), (16, 5))
        for signal, noise in SIGNALS_AND_NOISES
        for repetition in range(repetitions)
    ]
    table = run_cases(
        selection_case, cases[:: 250 if args.quick else 1], "searches", args.n_jobs
    )
    table.to_csv(args.output / "selection.csv", index=False)
    for keys in (["signals", "noise"], ["signals"]):
        summary = table.groupby(keys)[["search", "default"]].agg([gmean, "max"])
        show("True MSE of the setting used over that of the best of 20", summary, 3)

    cases = SIGNALS_AND_NOISES[: 1 if args.quick else None]
    table = run_cases(pooling_case, cases, "pooling", args.n_jobs)
    summary = table.groupby("noise").agg([gmean, "max"])
    show("MSE pooled over 100 rows, over per_signal=True", summary)


if __name__ == "__main__":
    main()
