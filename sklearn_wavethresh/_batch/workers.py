"""Run tasks through joblib in order, report their progress, and keep BLAS on one thread."""

import atexit
import math
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from functools import cache, partial
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from joblib import parallel_config, wrap_non_picklable_objects
from joblib.parallel import ParallelBackendBase, get_active_backend
from sklearn.utils.parallel import Parallel, delayed
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
# In seconds. No task takes this long, so a longer wait would mean that one has hung.
_LONGEST_WAIT_AT_EXIT = 10
# In seconds. More frequent reports would only flicker.
_TIME_BETWEEN_REPORTS = 0.5

# Processes take about two seconds to start, which only so many seconds of work repay.
_WORTH_STARTING = 4.0
# Once they are running, so many are enough.
_WORTH_SENDING = 0.2
# joblib keeps idle processes for this many seconds.
_PROCESSES_STAY = 300

_processes_used_at = -math.inf
_unfinished: set[threading.Event] = set()
_blas_controller = cache(lambda: ThreadpoolController().select(user_api="blas"))
_blas_limit = ExitStack()
# The thread that has limited BLAS, once for each of its calls that is under way.
_blas_owner: list[int] = []
_blas_lock = threading.Lock()


def run_tasks(
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    n_jobs: int | None,
    wave: int | None = None,
    prefer: str = "threads",
) -> Iterator[T]:
    """Call `function(*task)` for each task.

    joblib starts a task whenever one ends, whether or not its result was taken. So tasks go
    out in waves of `wave`, or two for each worker if that is more, which bounds the results
    that wait for a slow consumer.
    """
    n_workers, tasks = count_workers(n_jobs), iter(tasks)
    size = 1 if n_workers == 1 else wave and max(wave, 2 * n_workers)
    waiting = list(islice(tasks, size))
    n_workers = min(n_workers, len(waiting))
    if n_workers <= 1:
        while waiting:
            yield function(*waiting.pop())
            waiting = list(islice(tasks, 1))
        return
    try:
        parallel = Parallel(n_workers, prefer=_preference(prefer), return_as="generator")
    except ValueError:  # Some backends cannot hand results back as they finish.
        parallel = Parallel(n_workers, prefer=_preference(prefer))
    while waiting:
        yield from parallel(
            [delayed(_run_tracked)(_by_value(partial(function, *task))) for task in waiting]
        )
        waiting.clear()
        waiting.extend(islice(tasks, size))


def count_workers(n_jobs: int | None) -> int:
    """What `n_jobs` means to the backend that will do the work."""
    if n_jobs is None:
        # Asked first, because preferring threads makes joblib drop a configured n_jobs.
        with parallel_config() as config:
            configured = config["n_jobs"]
        n_jobs = configured if isinstance(configured, int) else get_active_backend()[1]
    if n_jobs in (None, 1):
        return 1
    return int(get_active_backend(prefer=_preference())[0].effective_n_jobs(n_jobs))


def _preference(default: str = "threads") -> str:
    """Return the `default`, unless the user's `parallel_config` prefers otherwise."""
    with parallel_config() as config:
        if isinstance(config["prefer"], str):
            return config["prefer"]
        return "threads" if isinstance(config["require"], str) else default


class Workers(NamedTuple):
    """How many workers to use, and which kind unless the user's `parallel_config` says."""

    n_jobs: int | None
    prefer: str = "threads"

    def run(
        self,
        function: Callable[..., T],
        tasks: Iterable[tuple[Any, ...]],
        wave: int | None = None,
    ) -> Iterator[T]:
        return run_tasks(function, tasks, self.n_jobs, wave, self.prefer)


def choose_workers(n_jobs: int | None, seconds: float | None) -> Workers:
    """Choose for work that holds the interpreter lock and takes about so many `seconds`.

    Threads would gain little from such work, and may lose. None stands for work that releases
    the lock, for which sending the rows to processes would cost more than it saves.
    """
    global _processes_used_at
    if count_workers(n_jobs) == 1:
        return Workers(1)
    if seconds is None:
        return Workers(n_jobs)
    with parallel_config() as config:
        if isinstance(config["backend"], ParallelBackendBase) or isinstance(
            config["prefer"], str
        ):
            return Workers(n_jobs)
    are_running = time.monotonic() - _processes_used_at < _PROCESSES_STAY
    if seconds < (_WORTH_SENDING if are_running else _WORTH_STARTING):
        return Workers(1)
    _processes_used_at = time.monotonic()
    return Workers(n_jobs, "processes")


def _by_value(call: Callable[[], T]) -> Callable[[], T]:
    """Make a call's arrays travel to a worker process as their values. Threads copy nothing.

    Otherwise joblib reopens a view of a memory map by its file name, which gets the view's
    order and strides wrong and misses the edits to a copy-on-write map.
    """
    wrapped: Callable[[], T] = wrap_non_picklable_objects(call, keep_wrapper=False)
    return wrapped


def _run_tracked(call: Callable[[], T]) -> T:
    finished = threading.Event()
    _unfinished.add(finished)
    try:
        return call()
    finally:
        _unfinished.remove(finished)
        finished.set()


@atexit.register
def _wait_for_abandoned_tasks() -> None:
    """After Ctrl-C, joblib's threads run on. One left in SciPy's FFT at exit aborts Python."""
    for finished in _unfinished.copy():
        finished.wait(_LONGEST_WAIT_AT_EXIT)


def with_progress(
    results: Iterable[T], sizes: list[int], label: str | None, unit: str = "signals"
) -> Iterator[T]:
    """Pass results through. If there is a label, report the count, rate and time left."""
    if not label:
        yield from results
        return
    start = last_report = time.perf_counter()
    done, total = 0, sum(sizes)
    for result, size in zip(results, sizes, strict=True):
        done += size
        now = time.perf_counter()
        if now - last_report >= _TIME_BETWEEN_REPORTS or done == total:
            last_report, rate = now, done / max(now - start, 1e-9)
            left = timedelta(seconds=round((total - done) / rate))
            line = f"\r{label}: {done}/{total} {unit}, {rate:,.1f} {unit}/s, {left} left  "
            print(line, end="\n" if done == total else "", file=sys.stderr, flush=True)
        yield result


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep BLAS on one thread, since our matrix products are too small to gain from more.

    The limit is usually process-wide, and only the thread that set it can lift it. So one
    thread at a time owns it. Any other would take the limit for the user's setting, and
    restore that.
    """
    with _blas_lock:
        if not _blas_owner:
            _blas_limit.enter_context(_blas_controller().limit(limits=1))
        if is_owner := _blas_owner[:1] in ([], [threading.get_ident()]):
            _blas_owner.append(threading.get_ident())
    try:
        yield
    finally:
        with _blas_lock:
            if is_owner and _blas_owner.pop() and not _blas_owner:
                _blas_limit.close()
