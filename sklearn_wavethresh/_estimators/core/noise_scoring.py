"""Estimate a denoiser's squared errors from a noise that the user has stated."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._batch.table import Table
from ..._diagnostics.messages import NOISE_TOO_STRONG, NOISE_TOO_WEAK
from ..._io.cases import Cases
from ..._io.containers import unit_of
from ..._numerics.arrays import Floats
from ..._numerics.error_estimates import estimated_errors
from ..._robust.known_noise import KnownNoise
from .scoring import some_rows, warn_of_score
from .settings import resolve_noise

# Under heavy tails, two samples of one noise may differ in energy by this factor.
_MOST_STATED = 2.5


@dataclass(frozen=True)
class StatedNoise:
    """The noise of each channel is its entry of `scales` times the `known` one."""

    known: KnownNoise
    scales: Floats

    @classmethod
    def read(cls, noise: Any, cases: Cases) -> Self:
        scales = np.ones(cases.n_channels)
        if cases.n_channels > 1 and np.iterable(noise) and np.ndim(next(iter(noise))) == 2:
            (blanks := Cases.read(noise)).check_channels(cases.n_channels, "X has")
            scales = np.nanstd(np.hstack(list(blanks.arrays)), axis=1)
            noise = [
                r / s for case in blanks.arrays for r, s in zip(case, scales, strict=True) if s
            ]
        table = replace(Table.of(cases.arrays[0]), unit=unit_of(cases.given))
        known = resolve_noise(noise, (), table)
        assert isinstance(known, KnownNoise)
        if cases.is_ragged and known.blank:
            # Each packed row is probed with one row of the blank, and holds all the cases.
            known = replace(known, blank=(np.concatenate(known.blank),))
        return cls(known, np.where(scales > 0, scales, scales.max()))

    @property
    def _variance(self) -> float:
        blank = self.known.blank
        return float(np.mean(np.concatenate(blank) ** 2 if blank else self.known.powers))

    @property
    def variances(self) -> Floats:
        return self._variance * self.scales**2

    def squared_errors(self, denoiser: Callable[..., Any], table: Any) -> Floats:
        scales = np.resize(self.scales, (len(table), 1))
        # A stated size is that of the complex noise, which its two parts share.
        n_parts = 1 + (table.dtype.kind == "c" and not self.known.blank)
        return scales**2 * estimated_errors(
            lambda scaled: denoiser(scaled * scales) / scales,
            table / scales,
            self._variance / n_parts,
            self.known.blank,
        )

    def warn_if_it_disagrees(self, cases: Cases) -> None:
        """Apply the default method's test, and one more for the blank's outliers."""
        table, noise = cases.pack(cases.arrays), self.known
        rows = some_rows(table / np.resize(self.scales, (len(table), 1)))
        if table.dtype.kind == "c" and not noise.is_blank:
            noise = KnownNoise(noise.powers / 2)
        is_weaker, is_stronger = noise.contradicted_by(rows)
        stated = 2 * noise.sigma**2
        if noise.blank:
            stated = float(np.mean(np.concatenate([np.diff(row) for row in noise.blank]) ** 2))
        # Signal can only add to the steps that the noise makes.
        most = _MOST_STATED * np.exp(5 / np.sqrt(rows.size)) * np.mean(np.diff(rows) ** 2)
        if is_weaker.mean() > 0.5 or stated > most:
            warn_of_score(NOISE_TOO_STRONG)
        elif is_stronger.mean() > 0.5:
            warn_of_score(NOISE_TOO_WEAK)
