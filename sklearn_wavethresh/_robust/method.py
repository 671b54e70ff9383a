"""The default method, as a list of stages.

1. Mark error codes and gross outliers as missing (`bad_samples`).
2. Sort the samples by time, and group the rows that share their times (`sampling`).
3. Remove any mains hum (`structure.hum`), and fill the gaps (`bridges`).
4. Denoise with the trained wavelet model (`wavelet_stage`).
5. Run the stages in `_AFTER_THE_MODEL`, in order. Each updates the fit in place.
6. Apply `strength`, and take derivatives and standard errors (`outputs`).
7. Put the results back in the user's order (`sampling.assembly`).
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import starmap as one_by_one

import numpy as np

from .._batch.protocol import LongRow, Method, RawChunk, Result, Starmap
from .._numerics.arrays import Floats, NamedArrays
from .._numerics.chunk import SHORTEST_SIGNAL
from .background import mend_background
from .bad_samples import BadSampleMasks, add_spikes, find_bad_readings
from .outputs import finish, finish_short
from .residuals import keep_seasons, keep_what_is_signal, note_if_untouched, respect_known_noise
from .sampling.assembly import Assembly
from .sampling.groups import check_block, in_groups, own_phases
from .sampling.long_rows import in_memory, in_order
from .sampling.windows import LONGEST_WHOLE, WINDOW, gathered, in_windows
from .stairs import smooth_stairs
from .state import FitState, Rows, Settings
from .structure.hum import samples_for_hum, without_hum
from .structure.stage import use_structure
from .wavelet_stage import denoise_locally

_AFTER_THE_MODEL = (
    keep_what_is_signal,  # Put back pulses and periodic signals that were taken for noise.
    use_structure,  # Do better than wavelets on tones, repeats and decays.
    keep_seasons,  # Put back a season that is weaker than the noise.
    respect_known_noise,  # Remove no more than the noise that the user stated.
    mend_background,  # Keep counts and other positive data unbiased near zero.
    smooth_stairs,  # Remove the rounding error of a slow signal.
    note_if_untouched,  # Warn if a rough signal comes back as it was.
)


def denoise_rows(rows: Rows) -> tuple[FitState, Floats, Floats | None]:
    """Return the fit, the values that were asked for, and any standard errors."""
    if rows.values.shape[1] < SHORTEST_SIGNAL:
        return finish_short(rows)
    dehummed = without_hum(rows).bridged()
    found = denoise_locally(dehummed)
    for stage in _AFTER_THE_MODEL:
        stage(dehummed, found)
    return found, *finish(rows, dehummed, found)


def find_bad_samples(given: RawChunk, settings: Settings) -> BadSampleMasks:
    """Find the samples not to trust, including events up to a stated `max_spike_width`."""
    widest = settings.max_spike_width
    bad = find_bad_readings(given.values, given.times, widest, settings.mean_zero)
    if widest:
        values = np.where(bad.all, np.nan, given.values)
        if settings.hum is not None:  # It would hide the spikes.
            for members, rows, samples in in_groups(given._replace(values=values), settings):
                hum = rows.values - without_hum(rows).values
                hum = hum if samples is None else samples.spread(hum, fill=False)
                values[members] -= rows.as_signals(hum)
        add_spikes(bad, values, given.times, widest)
    return bad


@dataclass(frozen=True)
class Robust(Method):
    """The default method."""

    settings: Settings = field(default_factory=Settings)

    # The model holds many arrays for each sample, so its chunks are half the usual size.
    samples_per_chunk = 2**16
    longest_whole_row = LONGEST_WHOLE
    family = "robust"

    def denoise(self, block: RawChunk, pooled: NamedArrays | None = None) -> Result:
        if block.values.shape[1] <= LONGEST_WHOLE:
            return self._denoise_whole(block)
        # Only other methods call this on long rows, and they pass no times or errors.
        rows = (in_memory(block._replace(values=row[None])) for row in block.values)
        results = [gathered(self.denoise_long_row(row, one_by_one)) for row in rows]
        return Result(
            np.concatenate([r.values for r in results]),
            np.concatenate([r.is_empty for r in results]),
            {k: np.concatenate([r.learned[k] for r in results]) for k in results[0].learned},
        )

    def _denoise_whole(self, block: RawChunk) -> Result:
        settings, given = replace(self.settings, with_std=block.with_std), check_block(block)
        bad = find_bad_samples(given, settings)
        valid = np.where(bad.all, np.nan, given.values) if bad.all.any() else given.values
        # Complex rows are rotated to a standard phase, so that the result rotates with them.
        phases = own_phases(valid) if valid.dtype.kind == "c" else None
        trusted = given._replace(values=valid if phases is None else valid / phases)
        assembly = Assembly(trusted, settings)
        for group in in_groups(trusted, settings):
            assembly.add(group, *denoise_rows(group.rows))
        return assembly.result(block, given, bad, phases)

    def denoise_long_row(
        self, row: LongRow, starmap: Starmap
    ) -> Iterator[tuple[slice, Result]]:
        row, order = in_order(row)
        size = max(WINDOW, samples_for_hum(self.settings.hum, row.times))
        window = Robust(replace(self.settings, periodic=False))._denoise_whole
        pieces = in_windows(window, row, starmap, size, periodic=self.settings.periodic)
        if order is None:
            yield from pieces
        else:
            yield slice(0, row.n_times), gathered(pieces, np.argsort(order))
