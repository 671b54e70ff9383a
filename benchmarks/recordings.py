"""Errors on signals with added noise, beside scikit-image and a tuned filter."""

import argparse
import warnings
from functools import partial

import numpy as np
from scipy.stats import gmean
from skimage.restoration import denoise_wavelet

from sklearn_wavethresh import denoise

from .helpers import trades
from .helpers.common import (
    geometric_means,
    left,
    make_parser,
    mse,
    parse,
    run_cases,
    seed_of,
    show,
)
from .helpers.filters import tuned_filter_errors

# A recording's standard deviation is so many times the added noise's.
STRENGTHS = (3, 10)
# Each recording gets so many draws of each noise at each strength.
DRAWS = 4
NOISES = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "t3": lambda rng, shape: rng.standard_t(3, shape) / np.sqrt(3),
}
METHODS = {
    "default": partial(denoise, axis=1),
    **{
        method + label: partial(denoise, method=method, axis=1, safeguard=safeguard)
        for label, safeguard in (("", True), (", as published", False))
        for method in ("ldblock", "nason", "visushrink", "ebayes")
    },
    "scikit-image": lambda X: np.array([denoise_wavelet(x) for x in X]),
}


def named_recordings(path):
    """An argparse type: each array of an .npz file, by name."""
    try:
        arrays = {name: a.astype(float) for name, a in np.load(path).items()}
    except (OSError, EOFError, ValueError, AttributeError) as error:
        raise argparse.ArgumentTypeError(f"cannot read {path} as .npz: {error}") from error
    for name, values in arrays.items():
        if values.ndim != 1 or len(values) < 32 or not 0 < values.std() < np.inf:
            raise argparse.ArgumentTypeError(
                f"in {path}, {name!r} must be one row of at least 32 finite numbers that vary"
            )
    return arrays


def case(name, values, noise, strength):
    rng, truth = (
        np.random.default_rng(seed_of(name, noise, strength)),
        np.tile(values, (DRAWS, 1)),
    )
    X = truth + NOISES[noise](rng, truth.shape) * values.std() / strength
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ratios = {method: left(run(X), X, truth) for method, run in METHODS.items()}
    ratios["tuned filter"] = min(tuned_filter_errors(X, truth).values()) / mse(X, truth).mean()
    return [
        {"recording": name, "noise": noise, "strength": strength, "method": method, "ratio": r}
        for method, r in ratios.items()
    ]


def main():
    parser = make_parser(__doc__)
    parser.add_argument(
        "recordings",
        type=named_recordings,
        nargs="?",
        help="an .npz file with one array for each recording (default: 26 simulated ones)",
    )
    args = parse(parser)
    recordings = args.recordings or {
        shape.__name__: np.asarray(shape(np.random.default_rng(0), 1024), float)
        for shape in trades.HELD_OUT[: 2 if args.quick else None]
    }
    cases = [
        (name, values, noise, strength)
        for name, values in recordings.items()
        for noise in NOISES
        for strength in (STRENGTHS[:1] if args.quick else STRENGTHS)
    ]
    table = run_cases(case, cases, "recordings", args.n_jobs)
    table.to_csv(args.output / "recordings.csv", index=False)
    for noise, rows in table.groupby("noise", sort=False):
        ratios = geometric_means(rows, "ratio", "recording", "method")
        show(f"Error ratio (MSE after over MSE before) under {noise} noise", ratios)
        summary = ratios.agg([gmean, "max"]).set_axis(["geometric mean", "worst"])
        summary.loc["made worse"] = (ratios > 1).sum()
        summary.loc["beats the filter"] = ratios.lt(ratios["tuned filter"], axis=0).sum()
        show("Over all the recordings", summary.T)


if __name__ == "__main__":
    main()
