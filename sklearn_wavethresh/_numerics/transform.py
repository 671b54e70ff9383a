"""The discrete wavelet transform of each row of an array, for signals of any length.

The transform is periodic and orthonormal. A signal that is not periodic, or whose length does
not divide evenly, is first extended. Levels are listed from the coarsest to the finest.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pywt
from numpy.typing import NDArray
from scipy import fft

from .arrays import Floats, Ints, ceil_div, ceil_log2

# It takes one level's details and its number, from 0 for the coarsest, and returns them shrunk.
# It is called on the finest level first.
Shrink: TypeAlias = Callable[[Any, int], Any]


@dataclass(frozen=True)
class FilterBank:
    """The periodic transform with one real, orthogonal wavelet."""

    wavelet: pywt.Wavelet

    @property
    def n_taps(self) -> int:
        return int(self.wavelet.dec_len)

    def decompose(self, signals: Floats, depth: int) -> list[Floats]:
        """Return the approximation, and then the details of each level."""
        # pywt.wavedec would warn at depths that are exact for periodic signals.
        coefficients = [signals]
        for _ in range(depth):
            coefficients[:1] = pywt.dwt(coefficients[0], self.wavelet, "periodization")
        return coefficients

    def reconstruct(self, coefficients: list[Floats]) -> Floats:
        signals = coefficients[0]
        for details in coefficients[1:]:
            signals = pywt.idwt(signals, details, self.wavelet, "periodization")
        return signals

    def responses(self, length: int) -> Iterator[NDArray[Any]]:
        """Yield the real FFT of each level's first wavelet, from the finest level on."""
        taps = np.zeros((2, length))
        places = (np.arange(self.n_taps) - self.n_taps // 2 + 1) % length
        np.add.at(taps.T, places, np.transpose([self.wavelet.rec_lo, self.wavelet.rec_hi]))
        (low, high), frequencies = fft.fft(taps), np.arange(length // 2 + 1)
        coarser = np.ones(len(frequencies))
        while True:
            yield coarser * high[frequencies]
            coarser, frequencies = coarser * low[frequencies], 2 * frequencies % length


@dataclass(frozen=True)
class Layout:
    """How signals of one length are extended, and how many levels are thresholded.

    An extended signal is periodic and starts with the data, so the first coefficients of every
    level are the ones that describe the data.
    """

    n_times: int
    depth: int
    periodic: bool
    n_taps: int
    # The number of coarse levels that j0="auto" added to the usual four.
    n_added: int = 0
    # The length of signals that come already extended.
    given_length: int | None = None

    def decimated(self, n_halvings: int, max_depth: int) -> "Layout":
        """Return the layout of the approximation that remains after so many levels."""
        depth = min(max_depth, self.depth - n_halvings)
        return replace(
            self,
            n_times=ceil_div(self.n_times, 2**n_halvings),
            depth=depth,
            n_added=max(self.n_added - (self.depth - depth), 0),
            given_length=self.length >> n_halvings,
        )

    @cached_property
    def counts(self) -> list[int]:
        """The number of coefficients that describe the data, at each level."""
        return [ceil_div(self.n_times, 2**k) for k in range(self.depth, 0, -1)]

    @cached_property
    def length(self) -> int:
        """The extended length. Its even and odd halves can be decomposed to the full depth."""
        if self.given_length is not None:
            return self.given_length
        n, unit = self.n_times, 2 ** (self.depth + 1)
        if self.periodic and (n % unit == 0 or n == 2 ** ceil_log2(n)):
            return n
        return unit * ceil_div(n + min((self.n_taps - 1) * unit, n), unit)

    def stride_in(self, details: NDArray[Any], level: int) -> int:
        """Return how far apart one shift's details are: 1, unless they are undecimated."""
        return 2 ** (self.depth - level) if details.shape[1] > self.length // 2 else 1

    @cached_property
    def _extension(self) -> tuple[Ints, Ints, Floats]:
        """The samples that follow the data, those that precede it, and the latter's weight."""
        extra, last = self.length - self.n_times, self.n_times - 1
        steps = np.arange(extra)
        ramp = (2 * (steps + 0.5) / extra - 0.5).clip(0, 1)
        fade = ramp - np.sin(2 * np.pi * ramp) / (2 * np.pi)
        positions = np.array([self.n_times + steps, steps - extra])
        if self.periodic:
            following, preceding = positions % self.n_times
        else:
            # Mirroring about the end sample keeps even and odd samples apart. Otherwise each
            # half of the cross-validation would contain the other's noise.
            following, preceding = last - np.abs(positions % (2 * last) - last)
        return following, preceding, fade

    def extend(self, signals: Floats) -> Floats:
        """Append what follows the data, fading smoothly into what precedes it."""
        if self.length == self.n_times:
            return signals
        following, preceding, fade = self._extension
        after, before = signals.take(following, axis=1), signals.take(preceding, axis=1)
        return np.concatenate([signals, after + fade * (before - after)], axis=1)


class Coefficients(NamedTuple):
    """Some extended signals and their transform. Every array has one row for each signal."""

    extended: Floats
    approximation: Floats
    details: list[Floats]


@dataclass(frozen=True)
class Transform:
    """A wavelet, a layout, and the number of shifts to average over."""

    bank: FilterBank
    layout: Layout
    n_shifts: int = 1
    # If so, `denoise` averages over every shift, through the undecimated transform.
    all_shifts: bool = False

    @property
    def has_one_shift(self) -> bool:
        return self.n_shifts == 1 and not self.all_shifts

    def analyse(self, signals: Floats) -> Coefficients:
        return self.decompose(self.layout.extend(signals))

    def decompose(self, extended: Floats) -> Coefficients:
        approximation, *details = self.bank.decompose(extended, self.layout.depth)
        return Coefficients(extended, approximation, details)

    def shifted(self, coefficients: Coefficients, shift: int) -> Coefficients:
        """Return the transform of the same signals, rolled to the right."""
        if shift == 0:
            return coefficients
        return self.decompose(np.roll(coefficients.extended, shift, axis=1))

    def observed(self, coefficients: Coefficients) -> list[Floats]:
        """Return each level's details, without those that describe only the extension."""
        pairs = zip(coefficients.details, self.layout.counts, strict=True)
        return [details[:, :count] for details, count in pairs]

    def details_of_halves(
        self, halves: Floats, depth: int, block_size: int = 1
    ) -> list[Floats]:
        """Decompose signals of half the extended length.

        Only the details that describe the data are returned, in whole blocks.
        """
        details, n_times = self.bank.decompose(halves, depth)[1:], self.layout.n_times
        n_blocks = [ceil_div(n_times, 2 * 2**k * block_size) for k in range(depth, 0, -1)]
        return [d[..., : n * block_size] for d, n in zip(details, n_blocks, strict=True)]

    def denoise(self, coefficients: Coefficients, shrink: Shrink) -> Floats:
        """Shrink the details at each shift, reconstruct, average, and drop the extension."""
        if self.all_shifts:
            return self._denoise_all_shifts(coefficients.extended, shrink)

        def estimate(shift: int) -> Floats:
            shifted = self.shifted(coefficients, shift)
            return self.bank.reconstruct(
                [shifted.approximation, *shrink_levels(shifted.details, shrink)]
            )

        return average_over_shifts(estimate, self.n_shifts)[:, : self.layout.n_times]

    def undecimated(self, extended: Floats) -> Iterator[tuple[int, Floats, NDArray[Any]]]:
        """Yield each level's number, details at every sample, and frequency response.

        The details at samples k, k + s, k + 2 s, ..., where s is the level's stride, are those
        of the ordinary transform at one shift. Levels come one at a time, finest first, so the
        memory does not grow with the depth.
        """
        layout = self.layout
        if layout.length > layout.n_times:
            # Any extension will do, so take one whose FFT is fast.
            length = fft.next_fast_len(layout.length, real=True)
            extended = replace(layout, given_length=length).extend(
                extended[:, : layout.n_times]
            )
        spectrum, length = fft.rfft(extended), extended.shape[1]
        for level, response in zip(
            reversed(range(layout.depth)), self.bank.responses(length), strict=False
        ):
            yield level, fft.irfft(spectrum * response.conj(), length), response

    def _denoise_all_shifts(self, extended: Floats, shrink: Shrink) -> Floats:
        """Translation-invariant denoising (Coifman and Donoho, 1995).

        Only what is removed is reconstructed, so the approximation is never needed.
        """
        removed: Any = 0
        for level, details, response in self.undecimated(extended):
            details -= shrink(details, level)
            spectrum = fft.rfft(details)
            spectrum *= response / 2 ** (self.layout.depth - level)
            removed += spectrum
        n_times = self.layout.n_times
        return extended[:, :n_times] - fft.irfft(removed, details.shape[1])[:, :n_times]


def shrink_levels(details: list[Any], shrink: Shrink) -> list[Any]:
    return [shrink(details[level], level) for level in reversed(range(len(details)))][::-1]


def average_over_shifts(estimate: Callable[[int], Floats], n_shifts: int) -> Floats:
    """Cycle spinning (Coifman and Donoho, 1995).

    `estimate(k)` must denoise the rows after they have been rolled to the right by k.
    """
    total = estimate(0)
    for shift in range(1, n_shifts):
        total += np.roll(estimate(shift), -shift, axis=1)
    return total / n_shifts if n_shifts > 1 else total
