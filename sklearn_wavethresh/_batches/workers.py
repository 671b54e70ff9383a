"""Run tasks through joblib, in order, with optional progress."""

import atexit
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from datetime import timedelta
from typing import Any, TypeVar

from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

Result = TypeVar("Result")
_SECONDS_BETWEEN_REPORTS = 0.5
_LONGEST_WAIT_AT_EXIT = 10
_unfinished: set[threading.Event] = set()


def _run_tracked(function: Callable[..., Result], task: tuple[Any, ...]) -> Result:
    finished = threading.Event()
    _unfinished.add(finished)
    try:
        return function(*task)
    finally:
        _unfinished.remove(finished)
        finished.set()


@atexit.register
def _wait_for_abandoned_tasks() -> None:
    """After Ctrl-C, joblib's threads run on. One left in SciPy's FFT at exit aborts Python."""
    for finished in _unfinished.copy():
        finished.wait(_LONGEST_WAIT_AT_EXIT)


def run_tasks(
    function: Callable[..., Result],
    tasks: Iterable[tuple[Any, ...]],
    n_jobs: int | None,
) -> Iterable[Result]:
    """Call `function(*task)` for each task, on threads unless joblib is told otherwise."""
    # Resolved first, because preferring threads makes joblib drop a configured n_jobs.
    n_workers = effective_n_jobs(n_jobs)
    if n_workers == 1:
        return (function(*task) for task in tasks)
    try:
        parallel = Parallel(n_workers, prefer="threads", return_as="generator")
    except ValueError:  # Some backends cannot hand results back as they finish.
        parallel = Parallel(n_workers, prefer="threads")
    results: Iterable[Result] = parallel(
        delayed(_run_tracked)(function, task) for task in tasks
    )
    return results


def with_progress(
    results: Iterable[Result], sizes: list[int], label: str, unit: str
) -> Iterator[Result]:
    """Pass results through, reporting the count, rate and time left on stderr."""
    start = last_report = time.perf_counter()
    done, total = 0, sum(sizes)
    for result, size in zip(results, sizes, strict=True):
        done += size
        now = time.perf_counter()
        if now - last_report >= _SECONDS_BETWEEN_REPORTS or done == total:
            last_report, rate = now, done / max(now - start, 1e-9)
            left = timedelta(seconds=round((total - done) / rate))
            line = f"\r{label}: {done}/{total} {unit}, {rate:,.1f} {unit}/s, {left} left  "
            print(line, end="\n" if done == total else "", file=sys.stderr, flush=True)
        yield result
