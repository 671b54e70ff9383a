"""Peak memory on 2 GB of signals, and how time and memory grow with size."""

import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from sklearn_wavethresh import denoise
from sklearn_wavethresh._estimators.names import METHODS

from .common import make_parser, parse, run_cases, show
from .speed import floor, noisy

PARTS = ("batch", "growth")


def peak_megabytes(function):
    """The most that Python and NumPy hold at once during the call, less its result."""
    tracemalloc.start()
    result = function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - (result.nbytes if type(result) is np.ndarray else 0)) / 1e6


def batch_case(method, path):
    X, denoiser = np.load(path, mmap_mode="r"), METHODS[method]()
    record = {"method": method}
    if method == "robust":  # It learns nothing in fit, so one slow pass is enough.
        denoiser.fit(X[:1])
    else:
        record["fit"] = peak_megabytes(partial(denoiser.fit, X))
    record["transform"] = peak_megabytes(partial(denoiser.transform, X))
    out = np.lib.format.open_memmap(path.with_stem(method), "w+", X.dtype, X.shape)
    record["denoise(out=)"] = peak_megabytes(partial(denoise, X, method, axis=1, out=out))
    del out
    path.with_stem(method).unlink()
    return [record]


def report_batch(args):
    n_blocks, block_rows = (2, 8) if args.quick else (61, 2000)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "signals.npy"
        X = np.lib.format.open_memmap(path, "w+", float, (n_blocks * block_rows, 2048))
        for seed, block in enumerate(np.split(X, n_blocks)):
            block[:] = noisy(*block.shape, seed)
        X.flush()
        cases = [(method, path) for method in args.methods]
        table = run_cases(batch_case, cases, "large batch", args.n_jobs).set_index("method")
    show(f"Peak MB beyond the output, on {X.nbytes / 1e6:.0f} MB mapped read-only", table, 0)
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


def main():
    parser = make_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    args = parse(parser)
    for part in args.parts:
        report = report_batch if part == "batch" else report_growth
        report(args).to_csv(args.output / f"memory_{part}.csv")


if __name__ == "__main__":
    main()
