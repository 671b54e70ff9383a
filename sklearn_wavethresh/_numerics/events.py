"""Measure the widths of a signal's narrow events, for `max_spike_width`."""

import numpy as np
from scipy.ndimage import find_objects, label, maximum_filter1d

from .arrays import Floats, Ints
from .despiking import running_median
from .glitches import yardstick
from .noise import mad

_SPIKE_SIGMAS, _FOOT_SIGMAS, _FOOT_SHARE = 6, 2.5, 0.05
_SLOPE_WIDTH = 11
# Shares of a jump's height: how well it must return, and how calm the steps outside must be.
_RETURN, _CALM = 0.3, 0.15


def _stands_alone(
    signal: Floats, event: slice, sign: int, height: float, sigma: float, reach: int
) -> bool:
    """Whether an event is neither the top of a wider peak nor one swing of an oscillation."""
    before, after = signal[: event.start][::-1][: 2 * reach], signal[event.stop :][: 2 * reach]
    sides = [sign * side for side in (before, after) if len(side) > reach]
    if not sides:
        return False
    near = [side[:reach] - np.median(side[reach:]) for side in sides]
    shoulders = np.mean([side[:2].mean() for side in near])
    undershoot = -min(side.min() for side in near)
    return bool(
        shoulders < max(1.75 * sigma, height / 5) and undershoot < max(5 * sigma, height / 4)
    )


def _widths_over_a_median(signal: Floats, widest: int) -> Ints:
    reach = max(min(widest, len(signal) // 4), 4)
    departures = signal - running_median(signal[None], 4 * reach + 1)[0]
    local = running_median(np.abs(departures)[None], 8 * reach + 41)[0]
    least = yardstick(signal)
    sigma = np.maximum(1.4826 * local, least if np.isfinite(least) else 0)
    widths = np.zeros(len(signal), dtype=int)
    for sign in (1, -1):
        heights = sign * departures
        if not (is_clear := heights > _SPIKE_SIGMAS * sigma).any():
            continue
        tallest = maximum_filter1d(heights, 2 * reach + 1)
        events = label(heights > np.maximum(_FOOT_SIGMAS * sigma, _FOOT_SHARE * tallest))[0]
        spans = find_objects(events)
        for number in np.unique(events[is_clear & (events > 0)]):
            (event,) = spans[number - 1]
            if _stands_alone(
                signal, event, sign, heights[event].max(), sigma[event.start], reach
            ):
                widths[event] = event.stop - event.start
    return widths


def _widths_between_jumps(signal: Floats, widest: int) -> Ints:
    """On a steep or curved track a median is no baseline, but the slope changes slowly."""
    widths, steps = np.zeros(len(signal), dtype=int), np.diff(signal)
    jumps = steps - running_median(steps[None], _SLOPE_WIDTH)[0]
    sigma = max(float(mad(np.diff(steps))) / np.sqrt(3), 1e-3 * float(np.abs(jumps).max()))
    places, sizes = (
        np.flatnonzero(np.abs(jumps) > _SPIKE_SIGMAS * sigma),
        np.abs(np.pad(jumps, 1)),
    )
    ended = -1
    for number, start in enumerate(places):
        # Wider events are measured too, or the end of one would seem to start another.
        for stop in places[number + 1 : number + 1 + 2 * widest] if start > ended else ():
            if stop - start > 2 * widest:
                break
            heights = jumps[start : stop + 1].cumsum()
            height = np.abs(heights[:-1]).max()
            is_abrupt = min(sizes[start + 1], sizes[stop + 1]) > _RETURN * height
            is_calm = max(sizes[start], sizes[stop + 2]) < max(_CALM * height, 3 * sigma)
            if is_abrupt and is_calm and abs(heights[-1]) < _RETURN * height:
                widths[start + 1 : stop + 1], ended = stop - start, stop
                break
    return widths


def event_widths(signal: Floats, widest: int) -> Ints:
    """For each sample of a narrow event that stands clear of the noise, its width; else 0.

    Widths are measured at the foot. They are right up to about twice `widest`.
    """
    widths, by_jumps = (
        _widths_over_a_median(signal, widest),
        _widths_between_jumps(signal, widest),
    )
    return np.where(by_jumps > 0, by_jumps, widths)
