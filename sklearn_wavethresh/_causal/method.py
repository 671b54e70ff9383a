"""Denoise a stream with any method, by running it on trailing windows.

Which windows there are depends only on how many samples have come, and never on how they were
cut into pushes. A window's `end` is the count of samples up to its last. One window is too
short to show correlated noise, so the noise's spectrum is estimated now and then from a longer
past.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._batch.protocol import Method, RawChunk, Result
from .._diagnostics.messages import Diagnostic
from .._numerics.arrays import Bools, Floats, Ints, NamedArrays, ceil_div
from .._numerics.chunk import SHORTEST_SIGNAL, check_rows
from .._numerics.glitches import runs
from .._numerics.noise import mad
from .._robust.known_noise import KnownNoise
from .._robust.method import Robust
from .._robust.state import Settings
from .newest import follow_ramps, hold_back_spikes, without_wild_readings

# A window has so many samples before the newest that it estimates.
WINDOW = 256
# Until there are so many it has one of these lengths, so that windows can be denoised together.
_SHORTER = np.unique(np.round(SHORTEST_SIGNAL * 2 ** np.arange(0, 20, 0.5)).astype(int))
# Looking further ahead than this gains little, so a longer delay lets one window serve many.
_AHEAD = 7
# The noise's spectrum is estimated from so many past samples.
_PAST = 1024
# That is first done at these counts of samples, so that a new stream soon benefits.
_FIRST_ESTIMATES = (48, 64, 96, 128, 192)
# After that, estimates are at least so many samples apart,
_SAMPLES_APART = 128
# and so many windows, which keeps their cost small beside that of the windows.
_WINDOWS_APART = 16
# A user who asks for more strength takes slow variation for noise, so the estimate does too.
_STRENGTH_OF_ESTIMATE = 3
# Noise is coloured if under this share of its samples are as good as independent.
_COLOURED = 0.7
# An estimate no longer holds if the steps of so many of the newest samples
_NEWEST = 64
# have changed in size by this factor.
_CHANGED = 1.7
# The search for oscillations and repeats is most of a window's cost. It is tried on one window
# in so many at each estimate, and a channel that shows none goes without until the next.
_SEARCHED_ONE_IN = 32
# A window of pure noise often seems to oscillate or repeat. So it takes this many such windows
# to resume the search in a channel, although one is enough to keep it going.
_WINDOWS_TO_RESUME = 2
# A diagnostic is reported once half of the windows have had it, counting at least so many.
_FEWEST_WINDOWS = 16

# After so many missed readings in a row, a sensor may be dead and its values are only guesses.
_LONGEST_SILENCE = 32


@dataclass(frozen=True)
class State:
    """All that a stream remembers, with a row for each channel. Pickles hold these names."""

    past: Floats  # The newest samples.
    waiting: Floats  # Values that are estimated, and not yet due.
    n_samples: int = 0
    n_estimated: int = 0
    # When the noise was last estimated. Then each channel's spectrum, or NaN, and its step
    # size.
    surveyed_at: int = 0
    powers: Floats | None = None
    steps: Floats | None = None
    has_structure: Bools | None = None  # As of then too. None means that it is not yet known.
    n_windows: int = 0
    doubts: Counter[tuple[int, int]] = field(default_factory=Counter)  # By channel and code.

    @classmethod
    def start(cls, n_channels: int) -> "State":
        return cls(np.empty((n_channels, 0)), np.empty((n_channels, 0)))

    @property
    def n_waiting(self) -> int:
        """The number of samples that have come and whose values have not yet been returned."""
        return self.n_samples - self.n_estimated + self.waiting.shape[1]

    def lasting_diagnostics(self) -> dict[int, int]:
        """Return the code of each channel that has one. The highest code wins."""
        least = max(self.n_windows, _FEWEST_WINDOWS) / 2
        return {
            channel: code
            for (channel, code), count in sorted(self.doubts.items())
            if count >= least or code == Diagnostic.NO_READINGS
        }


def _noting_silence(state: State, n_new: int) -> State:
    """Give a diagnostic to each channel whose readings stopped among its newest samples."""
    doubts = Counter(state.doubts)
    for channel, row in enumerate(np.isnan(state.past[:, -n_new - _LONGEST_SILENCE :])):
        starts, lengths = runs(row)
        if (row[starts] & (lengths >= _LONGEST_SILENCE) & (starts > 0)).any():
            doubts[channel, int(Diagnostic.NO_READINGS)] = 1
    return replace(state, doubts=doubts)


def _order_of(times: Floats | None, n_times: int) -> Ints:
    """Return the order of time. Ties keep their order, or reverse it if the newest is first."""
    if times is None:
        return np.arange(n_times)
    is_falling = (np.diff(times) <= 0).all(axis=-1, keepdims=True) & (
        times[..., :1] > times[..., -1:]
    )
    return np.where(is_falling, np.arange(n_times)[::-1], np.argsort(times, kind="stable"))


def _has_structure(settings: Settings, past: Floats, had_structure: Bools | None) -> Bools:
    """Return which channels show oscillations or repeats in a few recent windows."""
    recent = past[:, -WINDOW - _SAMPLES_APART + 1 :]
    windows = sliding_window_view(recent, WINDOW, axis=1)[:, ::-_SEARCHED_ONE_IN]
    method = Robust(replace(settings, strength=1, derivative=0))
    found = method.denoise(RawChunk(windows.reshape(-1, WINDOW))).learned["structure"]
    needed = 1 if had_structure is None else np.where(had_structure, 1, _WINDOWS_TO_RESUME)
    return (found != "local").reshape(len(past), -1).sum(axis=1) >= needed


def _step_sizes(rows: Floats) -> Floats:
    return mad(np.nan_to_num(np.diff(rows, 2)))


def _steadied(settings: Settings, windows: Floats, result: Result) -> Floats:
    values, noise = result.values, settings.known_noise
    is_white = noise.independent_share >= _COLOURED if noise else settings.noise != "coloured"
    if settings.strength >= 1 and settings.derivative == 0:
        hold_back_spikes(values, result.learned["outliers"])
    elif settings.strength == 1 and settings.derivative == 1 and is_white:
        follow_ramps(windows, values)
    return values


@dataclass(frozen=True)
class Causal(Method):
    """`method_for` builds the wrapped method for a length of window."""

    method_for: Callable[[int], Method]
    delay: int
    keeps_gaps: bool

    # Each sample is in many windows, so a chunk must be small.
    samples_per_chunk = 2**14

    @property
    def hop(self) -> int:
        return max(min(self.delay - _AHEAD, self.delay * 3 // 4), 1)

    def _length(self, end: int) -> int:
        longest = WINDOW + self.delay // 32 * 32
        if end >= longest or end < SHORTEST_SIGNAL:
            return min(end, longest)
        # It must reach back to the oldest sample that it estimates.
        length = int(_SHORTER[end >= _SHORTER][-1])
        return length if length > self.delay else end

    def _last_noise_update(self, end: int) -> int:
        apart = max(_SAMPLES_APART, _WINDOWS_APART * self.hop)
        return end // apart * apart or max((k for k in _FIRST_ESTIMATES if k <= end), default=0)

    def _update_noise(self, state: State, at: int) -> State:
        method = self.method_for(WINDOW)
        if not isinstance(method, Robust):
            return state
        settings, stop = method.settings, state.past.shape[1] - (state.n_samples - at)
        past = state.past[:, max(stop - _PAST, 0) : stop]
        if settings.structure == "auto" and at >= WINDOW:
            has_structure = _has_structure(settings, past, state.has_structure)
            state = replace(state, has_structure=has_structure)
        if settings.noise not in ("auto", "coloured"):
            return replace(state, surveyed_at=at)
        strength = settings.strength * _STRENGTH_OF_ESTIMATE if settings.strength > 1 else 1
        plain = Robust(replace(settings, strength=strength, derivative=0, structure="local"))
        result = plain.denoise(RawChunk(past))
        removed = np.where(result.learned["outliers"], np.nan, past - result.values)
        powers = np.full((len(past), len(KnownNoise.white(1).powers)), np.nan)
        for channel, row in enumerate(removed):
            if len(row := row[~np.isnan(row)]) > _FIRST_ESTIMATES[0] / 2 and mad(row) > 0:
                noise = KnownNoise.from_blank([row]).smoothed()
                if (
                    noise.sigma > _step_sizes(past[channel]) / 4
                    and noise.independent_share < _COLOURED
                ):
                    powers[channel] = noise.powers
        return replace(state, surveyed_at=at, powers=powers, steps=_step_sizes(past))

    def _methods(self, state: State, windows: Floats) -> Iterator[tuple[Method, Ints, bool]]:
        """Yield each method, its windows' numbers, and whether it has the user's own noise."""
        method = self.method_for(windows.shape[2])
        numbers = np.arange(windows[..., 0].size).reshape(windows.shape[:2])
        if not isinstance(method, Robust):
            yield method, numbers.ravel(), True
            return
        is_plain = np.ones(windows.shape[:2], bool)
        searched = (
            np.ones(len(windows), bool) if state.has_structure is None else state.has_structure
        )
        by_search = {True: method.settings, False: replace(method.settings, structure="local")}
        if state.powers is not None and state.steps is not None:
            for channel in np.flatnonzero(~np.isnan(state.powers[:, 0])):
                steps, usual = _step_sizes(windows[channel, :, -_NEWEST:]), state.steps[channel]
                is_plain[channel] = (steps > _CHANGED * usual) | (_CHANGED * steps < usual)
                noise = KnownNoise(state.powers[channel], min(state.surveyed_at, _PAST))
                settings = replace(by_search[searched[channel]], noise=noise)
                yield Robust(settings), numbers[channel, ~is_plain[channel]], False
        for is_searched, settings in by_search.items():
            yield Robust(settings), numbers[is_plain & (searched == is_searched)[:, None]], True

    def _denoised(self, state: State, ends: list[int], length: int) -> tuple[Floats, Ints]:
        """Return the denoised windows, as (channels, ends, length), and their diagnostics."""
        starts = np.subtract(ends, length + state.n_samples - state.past.shape[1])
        windows = sliding_window_view(state.past, length, axis=1)[:, starts]
        rows = windows.reshape(-1, length)
        first = self.method_for(length)
        if length < WINDOW and isinstance(first, Robust) and first.settings.removes_spikes:
            rows = without_wild_readings(rows)
        values, doubts = np.empty(rows.shape), np.zeros(len(rows), dtype=int)
        for method, numbers, has_own_noise in self._methods(state, windows):
            size = max(method.samples_per_chunk // length, 1)
            for part in (numbers[k : k + size] for k in range(0, len(numbers), size)):
                policy = "propagate" if self.keeps_gaps else "interpolate"
                result = method.denoise(RawChunk(rows[part], nan_policy=policy))
                # One sample has no slope, and live use needs a number.
                is_lone = length == 1 and ~np.isnan(rows[part])
                values[part] = np.where(is_lone, np.nan_to_num(result.values), result.values)
                if isinstance(method, Robust) and length >= SHORTEST_SIGNAL:
                    values[part] = _steadied(method.settings, rows[part], result)
                if has_own_noise and length >= WINDOW:
                    doubts[part] = result.learned.get("diagnostic", 0)
        return values.reshape(windows.shape), doubts.reshape(windows.shape[:2])

    def _estimate(self, state: State, ends: list[int], counts: list[int]) -> State:
        """Each window estimates its count of the next samples."""
        pieces, first, seen = [state.waiting], state.n_estimated, Counter(state.doubts)
        windows = zip(ends, counts, strict=True)
        for (at, length), group in groupby(
            windows, lambda w: (self._last_noise_update(w[0]), self._length(w[0]))
        ):
            state = self._update_noise(state, at) if at > state.surveyed_at else state
            own = list(group)
            values, doubts = self._denoised(state, [end for end, _ in own], length)
            for number, (end, count) in enumerate(own):
                start = first - (end - length)
                pieces.append(values[:, number, start : start + count])
                first += count
            seen.update((int(k), int(doubts[k, j])) for k, j in np.argwhere(doubts))
            state = replace(state, n_windows=state.n_windows + len(own) * (length >= WINDOW))
        return replace(state, waiting=np.hstack(pieces), n_estimated=first, doubts=seen)

    def push(self, state: State, samples: Floats) -> tuple[State, Floats]:
        """The next state, and the values that have become due. `state` is not changed."""
        n_due = max(state.n_samples + samples.shape[1] - self.delay, 0)
        n_given = state.n_estimated - state.waiting.shape[1]
        state = replace(
            state,
            past=np.hstack([state.past, samples]),
            n_samples=state.n_samples + samples.shape[1],
        )
        if not self.keeps_gaps and np.isnan(samples).any():
            state = _noting_silence(state, samples.shape[1])
        n_windows = max(ceil_div(n_due - state.n_estimated, self.hop), 0)
        ends = [state.n_estimated + self.delay + 1 + k * self.hop for k in range(n_windows)]
        state = self._estimate(state, ends, [self.hop] * n_windows)
        due, waiting = np.split(state.waiting, [max(n_due - n_given, 0)], axis=1)
        kept = _PAST + WINDOW + max(_SAMPLES_APART, _WINDOWS_APART * self.hop) + self.delay
        return replace(state, past=state.past[:, -kept:].copy(), waiting=waiting.copy()), due

    def flush(self, state: State) -> tuple[State, Floats]:
        if count := state.n_samples - state.n_estimated:
            state = self._estimate(state, [state.n_samples], [count])
        return replace(state, waiting=state.waiting[:, :0]), state.waiting

    def denoise(self, block: RawChunk, pooled: NamedArrays | None = None) -> Result:
        rows = np.asarray(block.values, float)
        check_rows(rows, block.first_row, allow_gaps=True)
        order = np.broadcast_to(_order_of(block.times, rows.shape[1]), rows.shape)
        rows, state, pieces = np.take_along_axis(rows, order, 1), State.start(len(rows)), []
        for start in range(0, rows.shape[1], _PAST):
            state, due = self.push(state, rows[:, start : start + _PAST])
            pieces.append(due)
        state, rest = self.flush(state)
        np.put_along_axis(values := np.empty(rows.shape), order, np.hstack([*pieces, rest]), 1)
        codes = np.array([state.lasting_diagnostics().get(k, 0) for k in range(len(rows))])
        learned = {"diagnostic": codes, "removed_share": np.full(len(rows), np.nan)}
        return Result(values, np.isnan(rows).all(axis=1), learned)

    @property
    def family(self) -> str | None:
        return self.method_for(WINDOW).family
