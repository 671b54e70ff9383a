"""Whether a comparison's intervals cover, and how often it calls an equal candidate worse.

For false alarms, the candidates are equally good by symmetry: each is the published LD Block at
another shift of a signal whose own shift is random. On a lone signal one shift really is
better, so that design has no false alarms to count. For coverage, candidates that really differ
are compared with their long-run ratios. Two candidates are the hardest case, since Bonferroni's
correction leaves them no slack. The rows of a group share their signal's shift and size.
"""

import itertools

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter
from sklearn.model_selection import ShuffleSplit
from sklearn.preprocessing import FunctionTransformer

import sklearn_wavethresh as wt
from sklearn_wavethresh.datasets import make_signal
from sklearn_wavethresh.model_selection import SelfSplit, compare_thresholders

from .helpers.common import make_parser, mse, parse, run_cases, seed_of, show, with_warning

N_TIMES = 256
SIGNAL = 5 * (lambda s: s / s.std())(make_signal("doppler", N_TIMES))
NOISES = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "t3": lambda rng, shape: rng.standard_t(3, shape) / np.sqrt(3),
    "lognormal": lambda rng, shape: (
        (rng.lognormal(size=shape) - np.e**0.5) / np.sqrt(np.e**2 - np.e)
    ),
}
# Each has the sizes of its groups, and a splitter.
DESIGNS = {
    "10 signals": ([1] * 10, SelfSplit()),
    "30 signals": ([1] * 30, SelfSplit()),
    "100 signals": ([1] * 100, SelfSplit()),
    "5 unequal groups": ([50, 5, 5, 5, 5], SelfSplit()),
    "10 unequal groups": ([30, 12, 6, 4, 2, 2, 1, 1, 1, 1], SelfSplit()),
    "30, twice or never": ([1] * 30, ShuffleSplit(3, test_size=0.4, random_state=0)),
    "lone signal": ([1], SelfSplit()),
}
EQUAL = [f"shift {k}" for k in range(4)]
UNEQUAL = ["shift 0", "nothing", "Gaussian", "median"]


def draw(rng, noise, sizes):
    """Return noisy and clean rows."""
    shapes = [np.roll(SIGNAL, rng.integers(N_TIMES)) * rng.lognormal(0, 0.5) for _ in sizes]
    clean = np.repeat(shapes, sizes, axis=0)
    return clean + NOISES[noise](rng, clean.shape), clean


def denoised(X, ldblock):
    results = {
        name: np.roll(with_warning(ldblock.transform, np.roll(X, k, 1))[0], -k, 1)
        for k, name in enumerate(EQUAL)
    }
    return results | {
        "nothing": X,
        "Gaussian": gaussian_filter1d(X, 1),
        "median": median_filter(X, (1, 5)),
    }


def compare(names, results, clean, **options):
    """Denoising is done once, so each candidate looks up its result by the row's number."""
    numbers = np.arange(len(clean))[:, None] * np.ones(N_TIMES)
    candidates = {
        name: FunctionTransformer(lambda X, own=results[name]: own[X[:, 0].astype(int)])
        for name in names
    }
    return compare_thresholders(candidates, numbers, clean, **options)


def case(design, noise, repetitions):
    rng, (sizes, cv) = np.random.default_rng(seed_of(design, noise)), DESIGNS[design]
    training = draw(rng, noise, [1] * 100)[0]
    ldblock = with_warning(wt.LDBlockThresholder(safeguard=False).fit, training)[0]
    X, clean = draw(rng, noise, [1] * 20 * repetitions)
    logs = {name: np.log(mse(Y, clean)).mean() for name, Y in denoised(X, ldblock).items()}
    groups = np.repeat(range(len(sizes)), sizes) if max(sizes) > 1 else None
    records = []
    for _ in range(repetitions):
        X, clean = draw(rng, noise, sizes)
        results, record = denoised(X, ldblock), {"design": design, "noise": noise}
        if len(X) == 1:  # The interval is then for that very signal, under other noise.
            again = denoised(clean + NOISES[noise](rng, (50, N_TIMES)), ldblock)
            logs = {name: np.log(mse(Y, clean)).mean() for name, Y in again.items()}
        for count in (2, 4):
            null, found = (
                compare(names[:count], results, clean, cv=cv, groups=groups)
                for names in (EQUAL, UNEQUAL)
            )
            truth = np.array([logs[name] for name in found["name"]])
            ratios = np.exp(truth - truth[found["rank"].argmin()])
            covers = (found["ratio_low"] <= ratios) & (ratios <= found["ratio_high"])
            record[f"covered, {count}"] = covers.all()
            if len(X) > 1:
                record[f"false alarm, {count}"] = (null["adjusted_p_value"] < 0.05).any()
                record[f"unadjusted, {count}"] = (null["p_value"] < 0.05).any()
        records.append(record)
    return records


def main():
    args = parse(make_parser(__doc__))
    cases = list(itertools.product(DESIGNS, NOISES, [1 if args.quick else 500]))
    table = run_cases(case, cases, "cases", args.n_jobs)
    shares = (
        table.set_index(["design", "noise"])
        .astype(float)
        .groupby(level=[0, 1], sort=False)
        .mean()
    )
    show("Shares of the comparisons, with 2 and with 4 candidates", shares, 3)


if __name__ == "__main__":
    main()
