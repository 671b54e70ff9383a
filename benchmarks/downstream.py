"""Whether the model that follows a denoiser predicts better, by nested cross-validation."""

import itertools
import warnings

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter
from scipy.signal import savgol_filter
from sklearn.base import clone
from sklearn.linear_model import Ridge, RidgeClassifierCV
from sklearn.model_selection import KFold, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

import sklearn_wavethresh as wt

from .helpers.common import make_parser, parse, run_cases, seed_of, show
from .helpers.instrument_set import mixtures
from .helpers.measured_sets import labelled_sets

N_SPLITS = 5
# As shares of the rows' total energy. PLS would fit rounding error in thresholded rows.
PENALTIES = np.logspace(-8, 0, 17)
# The noise's scale, as a share of the spread between rows; and the spikes' share and height.
NOISE_SHARE, SPIKE_SHARE, SPIKE_SIGMAS = 0.2, 0.02, 25


def _filtered(X, median, window, order):
    X = median_filter(X, (1, median), mode="nearest")
    return savgol_filter(X, window, 2, order) if window else X


def _grid(estimator, **options):
    return [
        clone(estimator).set_params(**dict(zip(options, values, strict=True)))
        for values in itertools.product(*options.values())
    ]


def searches(n_times):
    """Each denoiser's settings, as a user would search them. The first is its default."""
    wavelets = {
        "wavelet": ["sym4", "db2", "sym8"],
        "j0": ["auto", -2, 3],
    }
    filters = [
        FunctionTransformer(_filtered, kw_args={"median": m, "window": w, "order": d})
        for m, w, d in itertools.product((1, 5), (7, 15, 31, 0), (0, 1, 2))
        if w < n_times and (w or not d)
    ]
    outputs = {"strength": [1, 0, 3], "derivative": [0, 1, 2]}
    return {
        "none": [FunctionTransformer()],
        "filters": filters,
        "Robust": _grid(wt.RobustThresholder(), **outputs),
        "LowRank": _grid(wt.LowRankThresholder(), derivative=[0, 1, 2]),
        "LD Block": _grid(wt.LDBlockThresholder(), **wavelets),
        "Nason": _grid(wt.NasonThresholder(), **wavelets),
        "VisuShrink": _grid(wt.VisuShrinkThresholder(), **wavelets),
        "EBayes": _grid(wt.EBayesThresholder(), **wavelets),
    }


def with_noise(X, noise, rng):
    if noise == "as recorded":
        return X
    values = rng.normal(size=X.shape)
    if noise == "spiky":
        values += SPIKE_SIGMAS * rng.normal(size=X.shape) * (rng.random(X.shape) < SPIKE_SHARE)
    return X + NOISE_SHARE * (X - X.mean(axis=1, keepdims=True)).std(axis=0).mean() * values


def _ridge_errors(X, y, train, test):
    """Squared errors for each penalty."""
    model = Ridge(PENALTIES * len(train) * X[train].var(axis=0).sum(), solver="svd")
    model.fit(X[train], np.tile(y[train, None], len(PENALTIES)))
    return ((model.predict(X[test]) - y[test, None]) ** 2).mean(axis=0)


def _classifier_errors(X, y, train, test):
    models = [RidgeClassifierCV(np.logspace(-2, 4, 7)), SVC(C=10)]
    return np.array(
        [
            1
            - make_pipeline(StandardScaler(), m).fit(X[train], y[train]).score(X[test], y[test])
            for m in models
        ]
    )


def _prepared(denoiser, X, train):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if isinstance(denoiser, wt.RobustThresholder):
            return denoiser.fit_transform(X), bool(caught)
        return clone(denoiser).fit(X[train]).transform(X), bool(caught)


def case(name, X, y, noise, method, quick):
    X, is_regression = (
        with_noise(X, noise, np.random.default_rng(seed_of(name, noise))),
        y.dtype.kind == "f",
    )
    y = y.reshape(len(y), -1)[:, 0]
    splitter, errors_of = (
        (KFold, _ridge_errors) if is_regression else (StratifiedKFold, _classifier_errors)
    )
    grid, prepared, records = searches(X.shape[1])[method][: 2 if quick else None], {}, []
    for split, (train, test) in enumerate(
        splitter(2 if quick else N_SPLITS, shuffle=True, random_state=0).split(X, y)
    ):
        inner, outer = (
            list(splitter(3, shuffle=True, random_state=0).split(train, y[train])),
            [],
        )
        for number, denoiser in enumerate(grid):
            # These learn nothing from other rows, so once serves every split.
            if number not in prepared or not isinstance(
                denoiser, wt.RobustThresholder | FunctionTransformer
            ):
                prepared[number] = _prepared(denoiser, X, train)
            rows = prepared[number][0]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                validation = np.mean(
                    [errors_of(rows, y, train[a], train[b]) for a, b in inner], axis=0
                )
                error = errors_of(rows, y, train, test)[validation.argmin()]
            outer.append((validation.min(), np.sqrt(error) if is_regression else error))
        facts = {
            "set": name,
            "noise": noise,
            "method": method,
            "split": split,
            "warned": prepared[0][1],
        }
        records.append(
            facts
            | {"default": outer[0][1], "searched": min(outer, key=lambda pair: pair[0])[1]}
        )
    return records


def _simulated():
    X = mixtures(np.random.default_rng(0), 40, 128)
    return {"mixtures": (X, X[:, 60] + X[:, 30])}


def main():
    parser = make_parser(__doc__)
    parser.add_argument(
        "folder",
        type=labelled_sets,
        nargs="?",
        help=".npz files with X and y; whole numbers in y are classes",
    )
    args = parse(parser)
    noises = ("spiky",) if args.quick else ("as recorded", "normal", "spiky")
    cases = [
        (name, X, y, noise, method, args.quick)
        for name, (X, y) in (args.folder or _simulated()).items()
        for noise, method in itertools.product(noises, searches(X.shape[1]))
    ]
    table = run_cases(case, cases, "searches", args.n_jobs)
    table.to_csv(args.output / "downstream.csv", index=False)
    by_case = table.groupby(["set", "noise", "method"], sort=False)
    for column in ("searched", "default"):
        text = by_case[column].agg(lambda errors: f"{errors.mean():.3g} ± {errors.std():.2g}")
        if column == "default":
            text += np.where(by_case.warned.any(), " !", "")
        show(
            f"RMSE or share wrong, ± between splits, {column} (! warned)",
            pd.DataFrame(text.unstack(sort=False)),
        )


if __name__ == "__main__":
    main()
