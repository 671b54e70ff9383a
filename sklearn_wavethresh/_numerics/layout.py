"""Extension of signals past their ends, and the levels of their transform."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Floats, Ints, ceil_div, ceil_log2


@dataclass(frozen=True)
class Layout:
    """How signals of one length are extended and how deep they are decomposed.

    An extended signal is periodic and starts with the data, so the first
    coefficients of every level are the ones that describe the data.
    """

    n_times: int
    depth: int
    periodic: bool
    n_taps: int
    # The coarsest levels that the user did not ask for, and that may be left alone.
    n_added: int = 0
    given_length: int | None = None  # If the signals come already extended.

    def halved(self, times: int, depth: int) -> "Layout":
        """That of the approximation after so many levels, at most `depth` levels deep."""
        depth = min(depth, self.depth - times)
        return replace(
            self,
            n_times=ceil_div(self.n_times, 2**times),
            depth=depth,
            n_added=max(self.n_added - (self.depth - depth), 0),
            given_length=self.length >> times,
        )

    @property
    def counts(self) -> list[int]:
        """Coefficients that describe the data at each level, coarsest first."""
        return [ceil_div(self.n_times, 2**k) for k in range(self.depth, 0, -1)]

    @property
    def length(self) -> int:
        """Length after extension; its halves can be decomposed as deep as itself."""
        if self.given_length is not None:
            return self.given_length
        n, unit = self.n_times, 2 ** (self.depth + 1)
        if self.periodic and (n % unit == 0 or n == 2 ** ceil_log2(n)):
            return n
        return unit * ceil_div(n + min((self.n_taps - 1) * unit, n), unit)

    def far_from_data(self, level: int, shift: int, block_size: int) -> slice:
        """The blocks of a level whose wavelets lie wholly in the extension."""
        stride, reach = 2 ** (self.depth - level), self.n_taps // 2
        first = ceil_div(ceil_div(self.n_times + shift, stride) + reach, block_size)
        return slice(first, max((self.length // stride - reach) // block_size, first))

    def _source(self, positions: Ints) -> Ints:
        if self.periodic:
            return positions % self.n_times
        # Mirroring about the end sample keeps even and odd samples apart, which
        # cross-validation needs: otherwise each half would contain the other's noise.
        last = self.n_times - 1
        return last - np.abs(positions % (2 * last) - last)

    @cached_property
    def _extension(self) -> tuple[Ints, Ints, Floats]:
        """Indices of the samples that follow and precede the data, and the latter's share."""
        extra = self.length - self.n_times
        steps = np.arange(extra)
        ramp = (2 * (steps + 0.5) / extra - 0.5).clip(0, 1)
        fade = ramp - np.sin(2 * np.pi * ramp) / (2 * np.pi)
        return self._source(self.n_times + steps), self._source(steps - extra), fade

    def extend(self, signals: Floats) -> Floats:
        """Append what follows the data, fading smoothly into what precedes it."""
        if self.length == self.n_times:
            return signals
        following, preceding, fade = self._extension
        after, before = signals.take(following, axis=1), signals.take(preceding, axis=1)
        return np.concatenate([signals, after + fade * (before - after)], axis=1)
