"""The robust method's stages, in order."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import starmap as one_by_one
from typing import ClassVar

import numpy as np

from ..._numerics.arrays import Floats, NamedArrays
from ..._numerics.chunk import SHORTEST_SIGNAL
from ..protocol import Block, LongRow, Method, Result, Starmap
from .doubts import REASONS
from .faults.counts import mend_counts
from .faults.rescue import keep_what_is_signal, respect_known_noise
from .faults.stairs import smooth_stairs
from .local import denoise_locally
from .order.groups import check_block, in_groups
from .order.long_rows import in_memory
from .order.report import Report
from .order.windows import LONGEST_WHOLE, gathered, in_windows
from .outputs.finish import finish, finish_short
from .rows import Found, Rows, Settings
from .structure.hum import without_hum
from .structure.stage import use_structure

# Each looks at the rows and at what has been found, and improves that where it applies.
_AFTER_THE_MODEL = (
    keep_what_is_signal,
    use_structure,
    respect_known_noise,
    mend_counts,
    smooth_stairs,
)


def denoise_rows(rows: Rows) -> tuple[Found, Floats, Floats | None]:
    """What was found, the values asked for, and any standard errors."""
    if rows.values.shape[1] < SHORTEST_SIGNAL:
        return finish_short(rows)
    quiet = without_hum(rows)
    found = denoise_locally(quiet)
    for stage in _AFTER_THE_MODEL:
        stage(quiet, found)
    return found, *finish(rows, quiet, found)


@dataclass(frozen=True)
class Robust(Method):
    settings: Settings = field(default_factory=Settings)

    samples_per_chunk: ClassVar[int] = 2**16

    def run(self, block: Block, pooled: NamedArrays | None = None) -> Result:
        if self.streams(block.values.shape[1]):
            return self._run_long(block)
        settings, given = self.settings, check_block(block)
        report = Report(given, settings.with_std)
        for group in in_groups(given, block.times, settings):
            report.add(group, *denoise_rows(group.rows))
        return report.result(block, is_input=not (settings.strength or settings.derivative))

    def streams(self, n_times: int) -> bool:
        return n_times > LONGEST_WHOLE

    def stream(self, row: LongRow, starmap: Starmap) -> Iterator[tuple[slice, Result]]:
        window = Robust(replace(self.settings, periodic=False))
        return in_windows(window.run, row, starmap, periodic=self.settings.periodic)

    def _run_long(self, block: Block) -> Result:
        """For the methods that call this one, on rows with no times or errors."""
        rows = (in_memory(block._replace(values=row[None])) for row in block.values)
        results = [gathered(self.stream(row, one_by_one)) for row in rows]
        return Result(
            np.concatenate([r.values for r in results]),
            np.concatenate([r.is_empty for r in results]),
            {k: np.concatenate([r.learned[k] for r in results]) for k in results[0].learned},
        )

    @property
    def checks(self) -> bool:
        return True

    def giving_std(self) -> "Robust":
        return Robust(replace(self.settings, with_std=True))

    def reason(self, doubt: int) -> str:
        return REASONS[doubt]
