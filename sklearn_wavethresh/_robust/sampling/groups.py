"""Check a block of rows, and split it into groups that share their times and their gaps."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._batch.protocol import RawChunk
from ..._numerics.arrays import Bools, Floats, Ints, as_parts
from ..._numerics.chunk import SHORTEST_SIGNAL, check_rows, load_chunk, refuse
from ..known_noise import KnownNoise
from ..state import Clock, Rows, Settings
from .clocks import are_replicates, clocks_for, find_bursts, steady_clock
from .samples import Samples, spread_coarse_stamps

# A sample whose error is this many times the row's median says nothing, and counts as missing.
_USELESS = 1e6


class Group(NamedTuple):
    members: Ints  # Rows of the block.
    rows: Rows
    samples: Samples | None  # None if they are the user's own, in order.


def _checked_errors(errors: Floats, is_missing: Bools, first_row: int) -> Floats:
    for is_bad, what in ((errors < 0, "a negative"), (np.isnan(errors), "NaN for an")):
        is_bad = is_bad & ~is_missing
        problem = (
            f"has {what} error. errors= takes standard deviations, "
            "and infinity for a missing sample."
        )
        refuse(is_bad.any(axis=1), first_row, problem, is_bad)
    is_usable = (errors > 0) & np.isfinite(errors) & ~is_missing
    refuse(
        ~is_usable.any(axis=1) & ((errors == 0) & ~is_missing).any(axis=1),
        first_row,
        "has errors of zero, which leave no noise to remove. Pass positive errors, or none.",
    )
    # An error of zero, as the root of no counts, is as good as the row's best.
    least = errors.min(axis=1, where=is_usable, initial=np.inf, keepdims=True)
    errors = np.where(is_missing, np.inf, np.maximum(errors, least))
    middle = np.sort(errors, axis=1)[
        np.arange(len(errors)), np.isfinite(errors).sum(axis=1) // 2
    ]
    return np.where(errors > _USELESS * middle[:, None], np.inf, errors)


def check_block(block: RawChunk) -> RawChunk:
    """Return the block checked, in double precision, and with NaN for each missing sample."""
    is_complex = block.values.dtype.kind == "c"
    values, errors = np.asarray(block.values, complex if is_complex else float), block.errors
    ignored = None if errors is None else errors == np.inf
    for part in (values.real, values.imag) if is_complex else (values,):
        if ignored is not None:
            # An ignored sample may hold anything, so another stands in for it in the check.
            first = (~ignored).argmax(axis=1)[:, None]
            stand_in = np.take_along_axis(np.where(ignored, 0, part), first, axis=1)
            part = np.where(ignored, stand_in, part)
        check_rows(part, block.first_row, allow_gaps=block.nan_policy != "raise")
    if errors is not None:
        errors = _checked_errors(errors, np.isnan(values), block.first_row)
        values = np.where(errors == np.inf, np.nan, values)
    return block._replace(values=values, errors=errors)


def _rows(
    values: NDArray[Any], errors: Floats | None, clock: Clock, settings: Settings
) -> Rows:
    is_complex = values.dtype.kind == "c"
    if is_complex:
        # A stated size is that of the complex noise, which its two parts share.
        values = as_parts(values)
        errors = None if errors is None else errors.repeat(2, 0) / np.sqrt(2)
        if (noise := settings.known_noise) and not noise.is_blank:
            settings = replace(settings, noise=KnownNoise(noise.powers / 2))
    return Rows(load_chunk(values, 0, allow_gaps=True), settings, clock, errors, is_complex)


def _sampled(
    given: RawChunk,
    members: Ints,
    times: Floats,
    direction: int,
    settings: Settings,
    centres: Floats | None = None,
) -> Iterator[Group]:
    """Group rows that share their times and their gaps. Samples are merged at any `centres`."""
    values = given.values[members]
    errors = None if given.errors is None else given.errors[members]
    samples = Samples.of(times, ~np.isnan(values[0]), centres)
    if not len(samples.times):
        yield Group(members, _rows(values, None, steady_clock(len(times)), settings), None)
        return
    noise = settings.known_noise
    values, errors = samples.gather(values, errors, noise.sigma if noise else None)
    clocks = [(np.ones(len(members), dtype=bool), Clock(samples.times, direction))]
    if len(samples.times) >= SHORTEST_SIGNAL:
        clocks = clocks_for(values.real, samples.times, direction)
    for some, clock in clocks:
        yield Group(
            members[some],
            _rows(values[some], None if errors is None else errors[some], clock, settings),
            samples,
        )


def _timed(
    given: RawChunk, members: Ints, times: Floats, settings: Settings
) -> Iterator[Group]:
    """Group rows that share their times."""
    # A smooth, falling axis must give the same result as no times. Ties must keep their order.
    steps = np.diff(times)
    is_smooth = (np.abs(np.diff(steps, 2)) <= 1e-3 * np.abs(steps[1:-1])).all()
    is_falling = (steps <= 0).all() and times[0] > times[-1]
    direction = -1 if is_falling and (is_smooth or not steps.all()) else 1
    times, gaps = direction * times, np.isnan(given.values[members])
    if len(times) > 1 and not np.diff(np.sort(times)).all():
        if not np.ptp(times):
            raise ValueError(
                "times are all the same. Give each sample's own time, or no times."
            )
        for k in range(len(members)):
            own = spread_coarse_stamps(given.values[members[k]], times)
            yield from _sampled(given, members[k : k + 1], own, direction, settings)
        return
    if (bursts := find_bursts(times)) is not None:
        centres = np.bincount(bursts, times)[bursts] / np.bincount(bursts)[bursts]
        for_slopes = settings.derivative > 0
        is_merged = np.array(
            [are_replicates(given.values[k], times, bursts, for_slopes) for k in members]
        )
        for k in members[is_merged]:
            yield from _sampled(given, np.array([k]), times, direction, settings, centres)
        members, gaps = members[~is_merged], gaps[~is_merged]
    if gaps.any() and given.errors is None and len(times) >= SHORTEST_SIGNAL:
        # Even times are treated as no times are, gaps and all.
        samples = Samples.of(times, np.ones(len(times), dtype=bool))
        values = given.values[members][:, samples.used]
        filled = load_chunk(values.real, 0, allow_gaps=True).with_noisy_gaps()
        is_even, clock = clocks_for(filled, samples.times, direction)[0]
        if clock.positions is None:
            yield Group(
                members[is_even], _rows(values[is_even], None, clock, settings), samples
            )
            members, gaps = members[~is_even], gaps[~is_even]
    patterns = [np.packbits(row).tobytes() for row in gaps]
    for pattern in dict.fromkeys(patterns):
        yield from _sampled(
            given, members[[p == pattern for p in patterns]], times, direction, settings
        )


def in_groups(given: RawChunk, settings: Settings) -> Iterator[Group]:
    """Yield groups that between them hold every row of a checked block once."""
    n_rows, n_times = given.values.shape
    members, times = np.arange(n_rows), given.times
    if times is None and given.errors is None:
        yield Group(members, _rows(given.values, None, steady_clock(n_times), settings), None)
        return
    times = np.atleast_2d(np.arange(float(n_times)) if times is None else times)
    spans = times - times[:, :1]
    if np.abs(spans - spans[0]).max() <= 1e-9 * np.abs(spans).max() / n_times:
        yield from _timed(given, members, spans[0], settings)
    else:
        for row in members:
            yield from _timed(given, members[row : row + 1], spans[row], settings)


def own_phases(values: NDArray[Any]) -> NDArray[Any]:
    """Return a phase for each complex row, which rotates when the row is rotated.

    Dividing by it makes the result independent of the receiver's phase. NaN is missing.
    """
    counts = np.maximum((~np.isnan(values)).sum(axis=1, keepdims=True), 1)
    centred = np.nan_to_num(values - np.nansum(values, axis=1, keepdims=True) / counts)
    centred /= np.abs(centred).max(axis=1, keepdims=True) + 1e-300
    # The tilt keeps the sum from vanishing for a pure tone.
    squares = (centred**2) @ np.linspace(1.5, 0.5, values.shape[1])
    return np.exp(0.5j * np.angle(squares))[:, None]
