"""How near to the best a comparison or a search picks, with no clean signal."""

import itertools
from functools import partial

import numpy as np
from scipy import signal
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.stats import gmean
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.preprocessing import FunctionTransformer

import sklearn_wavethresh as wt
from sklearn_wavethresh.datasets import NOISES, SIGNALS, make_noisy_signals
from sklearn_wavethresh.model_selection import (
    SelfSplit,
    compare_thresholders,
    make_noise_scorer,
)

from .helpers.common import make_parser, mse, parse, run_cases, seed_of, show, with_warning
from .helpers.instrument_set import CORRELATED, with_noise
from .helpers.measured_sets import add_measured_option, all_measured

MOST_ROWS = 8


def filtering(function, **settings):
    return FunctionTransformer(partial(function, **settings))


def grid(estimator, **values):
    return {str(p): clone(estimator).set_params(**p) for p in ParameterGrid(values)}


CANDIDATES = {
    "nothing": FunctionTransformer(),
    "LD Block": wt.LDBlockThresholder(),
    "Nason": wt.NasonThresholder(),
    "VisuShrink": wt.VisuShrinkThresholder(),
    "EBayes": wt.EBayesThresholder(),
    "Robust": wt.RobustThresholder(),
    "Robust, 10": wt.RobustThresholder(strength=10),
    "Savitzky-Golay": filtering(signal.savgol_filter, window_length=21, polyorder=2),
    "Gaussian": filtering(gaussian_filter1d, sigma=8),
    "median": filtering(median_filter, size=(1, 7)),
}
CHOICES = {
    "methods": CANDIDATES,
    "LD Block's grid": grid(
        wt.LDBlockThresholder(),
        wavelet=["db2", "sym8"],
        j0=[-2, -4, -6],
        noise=["white", "coloured"],
    ),
    "strength": grid(wt.RobustThresholder(), strength=[0, 1, 3, 10, 30, 100]),
}


def halves(X, truth):
    """Rows to score, their truth, and a blank from the others; or from one row's first half."""
    if len(X) == 1:
        X, truth = (a[:, : a.shape[1] // 2 * 2].reshape(2, -1) for a in (X, truth))
    return X[1::2][:MOST_ROWS], truth[1::2][:MOST_ROWS], (X - truth)[0::2]


def pick_case(name, X, truth, choice, with_masking):
    X, truth, blank = halves(X, truth)

    def scores(**given):
        compare = partial(compare_thresholders, CHOICES[choice], X, cv=SelfSplit(), **given)
        results, warned = with_warning(compare)
        return results["score"], warned

    errors = np.array(
        [
            mse(with_warning(clone(e).fit_transform, X)[0], truth).mean()
            for e in CHOICES[choice].values()
        ]
    )
    record = {"set": name, choice: errors[scores(noise=blank)[0].argmax()] / errors.min()}
    if with_masking:
        masked, record["masking warned"] = scores()
        record["methods, by masking"] = errors[masked.argmax()] / errors.min()
    return [record]


def calibration_case(name, noise, seed):
    X, clean = make_noisy_signals(
        name, n_signals=32, noise=noise, random_state=seed_of(name, seed)
    )
    other, same = make_noisy_signals(name, n_signals=32, noise=noise, random_state=seed)
    stated = {"number": (X - clean).std(), "blank": other - same}
    records = []
    for label, estimator in CANDIDATES.items():
        result = with_warning((fitted := clone(estimator)).fit_transform, X)[0]
        for kind, given in stated.items():
            ratio = -make_noise_scorer(given)(fitted, X) / mse(result, clean).mean()
            records.append(
                {"noise": noise, "given": kind, "method": label, "off": abs(ratio - 1)}
            )
    return records


def warning_case(name, noise, n_times, n_rows, snr, seed):
    rng = np.random.default_rng(seed_of(name, noise, n_times, n_rows, snr, seed))
    kind = noise if noise in NOISES else "normal"
    X, clean = make_noisy_signals(
        name,
        n_times,
        n_signals=n_rows,
        noise=kind,
        snr=snr,
        random_state=int(rng.integers(2**31)),
    )
    if noise in CORRELATED:
        X = np.array([with_noise(c / c.std(), noise, np.sqrt(snr), rng)[0] for c in clean])
    warned = with_warning(compare_thresholders, {"nothing": "passthrough"}, X)[1]
    return [{"correlated": noise in CORRELATED, "noise": noise, "warned": 100.0 * warned}]


def main():
    parts = ["picks", "calibration", "warnings"]
    parser = make_parser(__doc__)
    add_measured_option(parser)
    parser.add_argument("--parts", nargs="*", choices=parts, default=parts)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--masking", action="store_true", help="also pick by masking, slowly")
    args = parse(parser)
    sets = all_measured(args) or {
        "doppler": make_noisy_signals(n_times=256, n_signals=4, random_state=0)
    }
    if "picks" in args.parts:
        cases = [
            (name, *pair, choice, args.masking and choice == "methods")
            for name, pair in sets.items()
            for choice in CHOICES
        ]
        table = (
            run_cases(pick_case, cases, "picks", args.n_jobs)
            .groupby("set")
            .first()
            .astype(float)
        )
        ratios = table.drop(columns="masking warned", errors="ignore")
        show("The pick's true error over the best candidate's", table)
        show("All", ratios.agg([gmean, "mean", "max"]))
    if "calibration" in args.parts:
        cases = list(itertools.product(SIGNALS[1::3], ("normal", "t"), [args.seed]))
        table = run_cases(
            calibration_case, cases[:: 9 if args.quick else 1], "scores", args.n_jobs
        )
        show(
            "How far the score is from the true MSE, as a share of it",
            table.pivot_table("off", "method", ["noise", "given"], margins=True),
        )
    if "warnings" in args.parts:
        cases = list(
            itertools.product(
                SIGNALS, NOISES + CORRELATED, (256, 1024), (1, 8), (5, 100), [args.seed]
            )
        )
        table = run_cases(
            warning_case, cases[:: 50 if args.quick else 1], "warnings", args.n_jobs
        )
        show(
            "Comparisons by masking that warn, %",
            table.groupby(["correlated", "noise"]).mean(),
            1,
        )
        show("All", table.groupby("correlated").warned.mean(), 1)


if __name__ == "__main__":
    main()
