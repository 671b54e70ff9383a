"""Time every estimator and its rivals in one run, against the bare wavelet transform."""

import inspect
import platform
import shutil
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pywt
from skimage.restoration import cycle_spin, denoise_wavelet
from threadpoolctl import threadpool_limits

from sklearn_wavethresh import LDBlockThresholder, LowRankThresholder, denoise
from sklearn_wavethresh._denoise import METHODS
from sklearn_wavethresh.datasets import make_noisy_signals

from .helpers import jobs
from .helpers.common import make_parser, parse, show
from .helpers.instrument_set import mixtures
from .helpers.paired import against_commit

# scikit-image renamed this argument.
WORKERS = "workers" if "workers" in inspect.signature(cycle_spin).parameters else "num_workers"
R_ROWS = 40
R_SCRIPT = Path(__file__).with_name("wavethresh_speed.R")


def noisy(n_signals, n_times, seed=0):
    return make_noisy_signals(
        "doppler", n_times, n_signals=n_signals, noise="t", random_state=seed
    )[0]


def floor(X):
    coefficients = pywt.wavedec(X, "sym4", "periodization", level=4)
    return pywt.waverec(coefficients, "sym4", "periodization")


def scikit_image(X):
    return [denoise_wavelet(x, wavelet="sym4") for x in X]


def cycle_spinning(X):
    """scikit-image's own average over eight shifts, which is the like-for-like peer."""
    settings = {"func_kw": {"wavelet": "sym4"}, "max_shifts": 7}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [cycle_spin(x, denoise_wavelet, **settings, **{WORKERS: 1}) for x in X]


def seconds_of(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def paired_ratio(job, rival, rounds):
    """The median of one's time over the other's, when they take turns after a first run."""
    return np.median([seconds_of(job) / seconds_of(rival) for _ in range(rounds + 1)][1:])


def peak_in_inputs(job, X):
    tracemalloc.start()
    job(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / X.nbytes


def time_the_defaults(quick):
    """The four estimators beside scikit-image, on two workers, and at ten times the size."""
    X, rounds = noisy(8 if quick else 1000, 2048), 1 if quick else 7
    records, few = {}, X[: len(X) // 10 + 1]
    wide, long = noisy(len(few), 20_480), noisy(1, 4000 if quick else 4 * 10**6)
    for name in ("ldblock", "nason", "visushrink", "ebayes"):
        estimator = METHODS[name]()
        run, ratio = estimator.fit_transform, partial(paired_ratio, rounds=rounds)
        job, small = partial(run, X), partial(run, few)
        records[name] = {
            "over scikit-image": ratio(job, partial(scikit_image, X)),
            "over cycle_spin, on a tenth": ratio(small, partial(cycle_spinning, few)),
            "fit alone": ratio(partial(estimator.fit, X), job),
            "n_jobs=2": ratio(partial(METHODS[name](n_jobs=2).fit_transform, X), job),
            "ten times the rows": ratio(job, small),
            "ten times the length": ratio(partial(run, wide), small),
            "memory over a tenth's": 10 * peak_in_inputs(run, X) / peak_in_inputs(run, few),
            "memory of a long row, in rows": peak_in_inputs(
                METHODS[name](n_shifts="all").fit_transform, long
            ),
        }
    default = partial(denoise, X[:300], axis=1)
    records["robust"] = {"n_jobs=2": ratio(partial(default, n_jobs=2), default, rounds=3)}
    return pd.DataFrame(records)


def least_seconds(runs, rounds, slow_rounds=3):
    """Each job's best time. They take turns, so that a busy spell hits them all alike."""
    times = {name: [] for name in runs}
    for _ in range(rounds):
        for name, job in runs.items():
            if len(times[name]) < slow_rounds or min(times[name]) < 1:
                start = time.perf_counter()
                job()
                times[name].append(time.perf_counter() - start)
    return pd.Series({name: min(values) for name, values in times.items()})


def wavethresh_seconds(X):
    """R's time for one signal, by method. It has no batch mode, so a few rows suffice."""
    if not shutil.which("Rscript"):
        print("wavethresh is not timed: there is no Rscript.")
        return {}
    text = "\n".join(" ".join(map(str, x)) for x in X[:R_ROWS])
    run = subprocess.run(["Rscript", R_SCRIPT], input=text, capture_output=True, text=True)
    if run.returncode:
        print(f"wavethresh is not timed. R said: {run.stderr.strip()}")
        return {}
    pairs = (line.split("=") for line in run.stdout.splitlines())
    return {f"wavethresh {name}": float(seconds) for name, seconds in pairs}


def time_one_core(X, rounds):
    functions = {"floor": floor}
    functions |= {name: cls().fit_transform for name, cls in METHODS.items()}
    functions["ldblock, per signal"] = LDBlockThresholder(per_signal=True).fit_transform
    functions["nason, per signal"] = METHODS["nason"](per_signal=True).fit_transform
    functions["ldblock, no safeguard"] = LDBlockThresholder(safeguard=False).fit_transform
    functions["scikit-image"] = scikit_image
    # Rows that share one shape would flatter LowRank.
    related = mixtures(np.random.default_rng(0), *X.shape)
    related += np.random.default_rng(1).standard_t(3, X.shape) / np.sqrt(3)
    functions["lowrank"] = lambda rows: LowRankThresholder().fit_transform(related[: len(rows)])
    with threadpool_limits(1):
        batch, single = (
            least_seconds({name: partial(f, rows) for name, f in functions.items()}, n_rounds)
            for rows, n_rounds in ((X, rounds), (X[:1], 10 * rounds))
        )
    for name, seconds in wavethresh_seconds(X).items():
        batch[name], single[name] = seconds * len(X), seconds
    return pd.DataFrame(
        {
            "batch, s": batch,
            "x floor": batch / batch["floor"],
            "signals/s": (len(X) / batch).round(),
            "one signal, ms": 1e3 * single,
        }
    )


def time_small_jobs(quick):
    """Beside each batch are scikit-image and the bare round trip, on the same rows."""
    records = {}
    for name, build in jobs.JOBS.items():
        if quick and name.startswith(("search", "stream of")):
            continue
        job = build()
        rivals = {}
        if name.startswith(("LD Block", "default")):
            X = job.args[0] if isinstance(job, partial) else noisy(100, 1024)
            rivals = {"scikit-image": partial(scikit_image, X), "round trip": partial(floor, X)}
        with threadpool_limits(1), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            records[name] = least_seconds({"ours": job} | rivals, 1 if quick else 3)
    return pd.DataFrame(records).T


def threaded_floor(X, n_jobs):
    """The bare transform in quarters, to show what threads can gain on this machine."""
    with ThreadPoolExecutor(n_jobs) as pool:
        return list(pool.map(floor, np.array_split(X, 4)))


def time_two_workers(X, long_signal, rounds):
    functions = {"floor": partial(threaded_floor, X)}
    functions["robust, one long signal"] = partial(denoise, long_signal)
    functions |= {method: partial(denoise, X, method, axis=1) for method in METHODS}
    records = {}
    for method, function in functions.items():
        runs = {n: partial(function, n_jobs=n) for n in (1, 2)}
        seconds = least_seconds(runs, rounds, slow_rounds=4)
        records[method] = {
            "n_jobs=1, s": seconds[1],
            "speed-up": seconds[1] / seconds[2],
            "identical": np.array_equal(runs[1](), runs[2]()),
        }
    return pd.DataFrame.from_dict(records, orient="index")


def rows_for(method, shape):
    if method != "lowrank":
        return noisy(*shape)
    rng = np.random.default_rng(0)
    return mixtures(rng, *shape) + rng.standard_t(3, shape) / np.sqrt(3)


def fit_own_rows(method, shape, repeats):
    """In a process of its own, which is sent no rows and returns none."""
    X, estimator = rows_for(method, shape), METHODS[method]()
    with threadpool_limits(1):
        return least_seconds({"own": partial(estimator.fit_transform, X)}, repeats)["own"]


def time_large_batch(n_signals, n_times, rounds):
    """Two workers, beside two processes that each have half of the rows."""
    records = {}
    with ProcessPoolExecutor(2) as pool:
        for method in ("ldblock", "nason", "visushrink", "ebayes", "robust", "lowrank"):
            shape = n_signals // (8 if method == "robust" else 1), n_times
            X = rows_for(method, shape)
            runs = {n: partial(METHODS[method](n_jobs=n).fit_transform, X) for n in (1, 2)}
            seconds = least_seconds(runs, rounds)
            half = method, (shape[0] // 2, shape[1]), rounds
            halves = [pool.submit(fit_own_rows, *half) for _ in range(2)]
            records[method] = {
                "n_jobs=1, s": seconds[1],
                "n_jobs=2": seconds[1] / seconds[2],
                "two processes": seconds[1] / max(job.result() for job in halves),
            }
    return pd.DataFrame.from_dict(records, orient="index")


def seconds_to_stop(x, n_jobs):
    """From Ctrl-C to the KeyboardInterrupt, in a batch that would take minutes."""
    delay, main_thread = 0.5, threading.main_thread().ident
    # A shell's background job starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(delay, signal.pthread_kill, [main_thread, signal.SIGINT]).start()
    start = time.perf_counter()
    try:
        denoise(np.broadcast_to(x, (50_000, len(x))), axis=1, n_jobs=n_jobs)
    except KeyboardInterrupt:
        return time.perf_counter() - start - delay
    raise RuntimeError("The work ended before it was interrupted.")


def main():
    parser = make_parser(__doc__, parallel=False)
    parser.add_argument(
        "--against",
        metavar="COMMIT",
        help="time the small jobs in turns with that commit, and stop",
    )
    parser.add_argument("--defaults", action="store_true", help="stop after the first table")
    args = parse(parser)
    if args.against:
        table = against_commit(args.against, jobs.__file__, jobs.JOBS, 1 if args.quick else 5)
        show(f"The working tree against {args.against}", table, 3)
        return
    n_signals, rounds = (4, 1) if args.quick else (2000, 9)
    X = noisy(n_signals, 2048)
    print(f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}")

    with threadpool_limits(1):
        show("The defaults, as ratios of times", time_the_defaults(args.quick))
    if args.defaults:
        return
    table = time_one_core(X, rounds)
    table.to_csv(args.output / "speed.csv")
    show(f"fit_transform of {X.shape} on one core", table, 3)
    show("The small jobs, in seconds", time_small_jobs(args.quick), 3)
    rates = table["signals/s"]
    for ours, rival in (("ldblock", "scikit-image"), ("nason", "wavethresh cv")):
        if rival in rates:
            print(f"{ours} has {rates[ours] / rates[rival]:.1f} times the rate of {rival}")
    long_signal = noisy(1, 1000 if args.quick else 10**6)[0]
    show(
        f"denoise of {X[:600].shape} on two workers",
        time_two_workers(X[:600], long_signal, rounds),
    )
    shape = 4 * n_signals, X.shape[1]
    show(f"Speed-up of fit_transform on {shape}", time_large_batch(*shape, min(rounds, 5)))
    if sys.platform != "win32":
        for n_jobs in (1, 2):
            print(f"Ctrl-C stops n_jobs={n_jobs} in {seconds_to_stop(X[0], n_jobs):.3f} s")


if __name__ == "__main__":
    main()
