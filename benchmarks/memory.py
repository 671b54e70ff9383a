"""Peak memory of fits and of streaming, and how time and memory grow with size."""

import tempfile
import time
import tracemalloc
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

import h5py
import numpy as np
import pandas as pd
import zarr

from sklearn_wavethresh import denoise
from sklearn_wavethresh._batch import runner
from sklearn_wavethresh._batch.pool import Pool
from sklearn_wavethresh._denoise import METHODS
from sklearn_wavethresh._estimators.core import guarded
from sklearn_wavethresh.datasets import make_noisy_signals

from .helpers.common import make_parser, mse, parse, run_cases, show
from .helpers.structured_set import tones
from .speed import floor, noisy


def peak_megabytes(function):
    """The most that Python and NumPy hold at once during the call, less its result."""
    tracemalloc.start()
    result = function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    results = result if isinstance(result, tuple) else [result]
    return (peak - sum(a.nbytes for a in results if type(a) is np.ndarray)) / 1e6


@contextmanager
def mapped_signals(n_blocks, block_rows):
    """The path of a temporary file of noisy rows of 2048 samples."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "signals.npy"
        X = np.lib.format.open_memmap(path, "w+", float, (n_blocks * block_rows, 2048))
        for seed, block in enumerate(np.split(X, n_blocks)):
            block[:] = noisy(*block.shape, seed)
        X.flush()
        del X, block
        yield path


def fit_case(method, path):
    X, record = np.load(path, mmap_mode="r"), {"method": method}
    for rows in (X[: len(X) // 10], X):
        start = time.perf_counter()
        record[f"MB on {rows.nbytes / 1e6:.0f}"] = peak_megabytes(
            partial(METHODS[method]().fit, rows)
        )
        record[f"s on {rows.nbytes / 1e6:.0f}"] = time.perf_counter() - start
    return [record]


def report_fits(args):
    with mapped_signals(*((2, 20) if args.quick else (100, 2015))) as path:
        cases = [(method, path) for method in args.methods if method != "robust"]
        table = run_cases(fit_case, cases, "pooled fits", args.n_jobs).set_index("method")
    show("Peak of a pooled fit, on that many MB mapped read-only", table, 1)
    return table


def bounded_case(method, n_rows):
    X, clean = make_noisy_signals("bumps", 2048, n_signals=n_rows, noise="t", random_state=0)
    bounded = METHODS[method]().fit(X)
    with (
        patch.object(runner, "Pool", lambda summarise, _, n: Pool(summarise, 2**40, n)),
        patch.object(guarded, "_MOST_SAMPLES", 2**23),
    ):
        exact = METHODS[method]().fit(X)
    errors = [mse(fitted.transform(X[:500]), clean[0]).mean() for fitted in (bounded, exact)]
    change = np.abs(bounded.thresholds_ - exact.thresholds_).max() / exact.thresholds_.max()
    return [
        {
            "method": method,
            "thresholds, %": 100 * change,
            "MSE, %": 100 * (errors[0] / errors[1] - 1),
        }
    ]


def report_bounded(args):
    pooling = [method for method in args.methods if hasattr(METHODS[method](), "per_signal")]
    cases = [(method, 8 if args.quick else 20_150) for method in pooling]
    table = run_cases(bounded_case, cases, "bounded and exact", args.n_jobs).set_index("method")
    show("How a fit within the memory budget differs from the exact one", table, 3)
    return table


class SlowOutput(np.ndarray):
    def __setitem__(self, rows, values):
        time.sleep(0.02)
        super().__setitem__(rows, values)


def report_streams(args):
    with (
        mapped_signals(*((1, 20) if args.quick else (4, 2015))) as path,
        h5py.File(path.with_suffix(".h5"), "w") as file,
    ):
        X = np.load(path, mmap_mode="r")
        mapped = np.lib.format.open_memmap(path.with_stem("out"), "w+", float, X.shape)
        in_zarr = [
            zarr.open(
                str(path.with_name(name)),
                mode="w",
                shape=X.shape,
                chunks=(256, 2048),
                dtype=float,
            )
            for name in ("in", "out")
        ]
        in_zarr[0][:] = X
        pairs = {
            "memory maps": (X, mapped),
            "a slow out": (X, mapped.view(SlowOutput)),
            "h5py": (
                file.create_dataset("in", data=X),
                file.create_dataset("out", X.shape, float),
            ),
            "zarr": in_zarr,
        }
        peaks = {
            (method, n_jobs): {
                name: peak_megabytes(
                    partial(denoise, x, method, axis=1, out=out, n_jobs=n_jobs)
                )
                for name, (x, out) in pairs.items()
                if method != "robust" or name in ("a slow out", "zarr")
            }
            for method, n_jobs in (("ldblock", 1), ("ldblock", 2), ("robust", 2))
        }
    show(
        f"Peak MB of denoise(out=) on {X.nbytes / 1e6:.0f} MB, by n_jobs",
        table := pd.DataFrame(peaks),
        0,
    )
    return table


def cost(method, shape):
    """Seconds and peak megabytes of a default fit_transform."""
    function = floor if method == "floor" else METHODS[method]().fit_transform
    job, times = partial(function, noisy(*shape)), []
    while len(times) < 5 and sum(times) < 2:
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times), peak_megabytes(job) + 8 * np.prod(shape) / 1e6


def report_growth(args):
    series = {
        "rows": [(n, 2048) for n in ((2, 20) if args.quick else (100, 1000, 10_000))],
        "length": [(1, 10**k) for k in ((2, 3) if args.quick else (5, 6, 7))],
    }
    records = {}
    for method in ["floor", *args.methods]:
        for name, shapes in series.items():
            costs = np.array([cost(method, shape) for shape in shapes])
            sizes = np.prod(shapes, axis=1)
            tenfold = np.column_stack([costs, sizes * np.log(sizes)])
            records[method, name] = [*costs[-1], *(tenfold[1:] / tenfold[:-1]).T.ravel()]
    steps = range(1, len(shapes))
    growth = [f"{what} x{step}" for what in ("time", "memory", "n log n") for step in steps]
    table = pd.DataFrame(
        records.values(), pd.MultiIndex.from_tuples(records), ["s", "MB", *growth]
    )
    show(f"Cost at the largest size, and its growth at each tenfold step of {series}", table, 1)
    return table


def _path(name, n, rng):
    """A signal of that length, and the settings that send it down that path."""
    x = np.resize(noisy(1, 4096)[0], n) + rng.normal(0, 0.05, n)
    if name == "structure":
        return 10 * tones(rng, n) + rng.normal(size=n), {}
    if name == "complex":
        return x + 1j * x[::-1], {}
    steps = rng.exponential(size=n) + 1e9 * (np.arange(n) % 3000 == 0)
    return x, {
        "times with gaps": {"times": steps.cumsum()},
        "errors": {"errors": rng.lognormal(-2, 0.3, n)},
        "standard errors": {"return_std": True},
        "plain": {},
    }[name]


def path_case(name, usual):
    record = {"path": name}
    for n in (usual, 10 * usual):
        x, settings = _path(name, n, np.random.default_rng(0))
        record[f"MB, {n:,}"] = peak_megabytes(partial(denoise, x, **settings))
        start = time.perf_counter()
        denoise(x, **settings)
        record[f"s, {n:,}"] = time.perf_counter() - start
    return [record]


def report_paths(args):
    names = ("plain", "structure", "times with gaps", "errors", "complex", "standard errors")
    cases = [(name, 200 if args.quick else 100_000) for name in names]
    table = run_cases(path_case, cases, "paths", args.n_jobs).set_index("path")
    show("One signal by the default: cost beyond its input and output", table, 1)
    return table


def report_long(args):
    cases = [("plain", 200 if args.quick else 4_000_000)]
    table = run_cases(path_case, cases, "long", 1).set_index("path")
    show("The same for a very long one", table, 1)
    return table


def main():
    reports = {
        "fits": report_fits,
        "bounded": report_bounded,
        "streams": report_streams,
        "growth": report_growth,
        "paths": report_paths,
        "long": report_long,
    }
    parser = make_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=reports, default=list(reports))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    args = parse(parser)
    for part in args.parts:
        reports[part](args).to_csv(args.output / f"memory_{part}.csv")


if __name__ == "__main__":
    main()
