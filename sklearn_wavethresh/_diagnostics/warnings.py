"""Warnings that point at the user's line, however deep the call."""

import inspect
import re
import sys
import traceback
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from types import FrameType
from typing import NamedTuple

import numpy as np

from .messages import IN_A_FOLD

_PACKAGE = __name__.partition(".")[0]
_LIBRARIES = {_PACKAGE, "sklearn", "joblib", "contextlib"}
_SEARCHES = "sklearn.model_selection"
_WORKERS = ("joblib", "multiprocessing.pool")
PLACES_SHOWN = 3


class DenoisingWarning(UserWarning):
    """A result may have lost signal, or kept noise, and a setting can change that.

    Examples
    --------
    >>> import warnings
    >>> from sklearn_wavethresh import DenoisingWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", DenoisingWarning)
    """


DenoisingWarning.__module__ = _PACKAGE


class DiagnosticSummary(NamedTuple):
    """One reason to doubt the results for some signals."""

    reason: str  # It may have a field for `share`.
    n_signals: int
    places: tuple[str, ...]  # The first few.
    share: float  # The most that was removed from any, as a share of its variance, or NaN.


_held: ContextVar[list[str | DiagnosticSummary] | None] = ContextVar("held", default=None)


_diagnoses: ContextVar[bool] = ContextVar("diagnoses", default=True)


def _library_frames(frame: FrameType | None) -> list[FrameType]:
    """Outwards from that one, up to the user's."""
    frames = []
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        frames.append(frame)
        frame = frame.f_back
    return frames


def _reasons_given() -> set[str]:
    """Return the reasons that a search which is under way has warned of, to be added to.

    They are kept in the outermost frame of the search, or of the worker that runs its folds, so
    they are forgotten when it ends.
    """
    stack = [(f.f_globals.get("__name__", ""), f) for f, _ in traceback.walk_stack(None)]
    if not any(name.startswith(_SEARCHES) for name, _ in stack):
        return set()
    outermost = [f for name, f in stack if name.startswith((_SEARCHES, *_WORKERS))][-1]
    given: set[str] = outermost.f_locals.setdefault("_reasons_given", set())
    return given


def _emit(message: str, category: type[Warning], reason: str) -> None:
    if reason in (given := _reasons_given()):
        return
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):  # Raised outside a worker.
            distributed.get_worker()
            distributed.warn(message, category)
            return
    frames = _library_frames(inspect.currentframe())
    is_search = any(f.f_globals["__name__"].startswith(_SEARCHES) for f in frames)
    message += IN_A_FOLD * (is_search and "given to this call" in message)
    warnings.warn(message, category, stacklevel=len(frames) + 1)
    # A warning that is raised never gets here, and so fails every candidate alike.
    given.add(reason)


def warn(message: str) -> None:
    if (held := _held.get()) is None:
        # Counts and places differ from fold to fold.
        _emit(message, UserWarning, re.sub(r"\d+", "", message))
    else:
        held.append(message)


def _worded(summaries: list[DiagnosticSummary], with_places: bool) -> str:
    """Word the summaries that have one reason."""
    count = sum(summary.n_signals for summary in summaries)
    share = np.max([summary.share for summary in summaries])
    digits = 3 if share > 0.99 else 2
    percent = np.format_float_positional(100 * share, digits, fractional=False, trim="-")
    amount = "much" if np.isnan(share) else "up to " * (count > 1) + f"{percent}%"
    reason = summaries[0].reason.format(share=amount)
    if reason[0].isupper():  # It is a whole sentence, about the batch.
        return reason
    if not with_places:
        return f"In some signals, {reason}"
    places = [place for summary in summaries for place in summary.places][:PLACES_SHOWN]
    # What the places are part of, such as " of the 60 given to this call", is said once.
    whole = "".join(places[-1].partition(" of the ")[1:]) if places else ""
    where = ", ".join(place.removesuffix(whole) for place in places)
    where += ", ..." * (count > len(places)) + whole
    return f"In {count} signal{'s' * (count > 1)} ({where}), {reason}"


def as_text(held: Sequence[str | DiagnosticSummary], *, with_places: bool = True) -> str:
    """Join warnings into one text that gives each reason once."""
    by_reason = defaultdict(list)
    for item in held:
        if isinstance(item, DiagnosticSummary):
            by_reason[item.reason].append(item)
    plain = dict.fromkeys(item for item in held if isinstance(item, str))
    return " ".join([*plain, *(_worded(group, with_places) for group in by_reason.values())])


def warn_of_diagnostics(summaries: list[DiagnosticSummary]) -> None:
    """Give one `DenoisingWarning` that covers all of these."""
    if (held := _held.get()) is not None:
        held.extend(summaries)
    elif summaries:
        reasons = "".join(sorted({summary.reason for summary in summaries}))
        _emit(as_text(summaries), DenoisingWarning, reasons)


def pass_on(held: Iterable[str | DiagnosticSummary]) -> None:
    """Give the warnings that `holding_warnings` collected."""
    summaries = []
    for item in held:
        if isinstance(item, DiagnosticSummary):
            summaries.append(item)
        else:
            warn(item)
    warn_of_diagnostics(summaries)


def warn_once_by_channel(held: Sequence[Sequence[str | DiagnosticSummary]]) -> None:
    """Give one warning for all the channels, and name the channel wherever it does not."""
    summaries, channels = [], defaultdict(list)
    for channel, items in enumerate(held):
        for item in dict.fromkeys(items):
            if (
                isinstance(item, DiagnosticSummary)
                and "channel" in "".join(item.places)
                and item.reason[0].islower()
            ):
                summaries.append(item)
            else:
                channels[as_text([item], with_places=False)].append(str(channel))
    texts = [f"Channel {', '.join(numbers)}: {text}" for text, numbers in channels.items()]
    if any(isinstance(item, DiagnosticSummary) for items in held for item in items):
        warn_of_diagnostics(summaries + [DiagnosticSummary(text, 0, (), 0) for text in texts])
    elif texts:
        warn(" ".join(texts))


@contextmanager
def holding_warnings() -> Iterator[list[str | DiagnosticSummary]]:
    """Collect our warnings in a list, to merge them or to send them to the user's thread."""
    held: list[str | DiagnosticSummary] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def wants_diagnostics() -> bool:
    return _diagnoses.get()


@contextmanager
def without_diagnostics() -> Iterator[None]:
    """Let the methods skip any test that could only lead to a warning."""
    token = _diagnoses.set(False)
    try:
        yield
    finally:
        _diagnoses.reset(token)
