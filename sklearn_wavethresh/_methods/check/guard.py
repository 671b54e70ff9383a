"""The check, for methods that have no way to keep what they should not have removed."""

import numpy as np

from ..._numerics.arrays import Floats, NamedArrays
from ..._numerics.chunk import Chunk
from .verdict import ALL_REMOVED, SPIKES_REMOVED, Finding, check

REASONS: dict[int, str] = {
    Finding.SIGNAL: (
        "what the thresholds would remove keeps time "
        "or sits on a few levels, so it is not noise, "
        "and the signal is returned unchanged. "
        "The default method, RobustThresholder, can denoise it."
    ),
    Finding.SPIKES: SPIKES_REMOVED
    + "use the default method, RobustThresholder, with max_spike_width=0.",
    Finding.ALL: ALL_REMOVED
    + "use the default method, RobustThresholder, with max_spike_width=0 and noise='white'.",
}


def guard(chunk: Chunk, denoised: Floats) -> NamedArrays:
    """Put back, in `denoised`, the rows that would lose signal. Report each row's doubt."""
    signals = chunk.with_noisy_gaps()
    verdicts = check(signals, signals - denoised, chunk.gaps, quick=True)
    rows = np.flatnonzero(verdicts.findings == Finding.SIGNAL)
    denoised[rows] = np.where(verdicts.codes[rows], denoised[rows], chunk.values[rows])
    return {"doubt": verdicts.findings, "share": verdicts.shares}
