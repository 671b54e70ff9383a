"""What the blocks of the model hand to each other.

Shapes use these sizes: `length` samples after padding, `blocks` = length / 8, and `width`
channels of hidden state. Amounts are in the unit of `Standardised`.
"""

from typing import Any, NamedTuple, TypeAlias

# A NumPy array when denoising, and a PyTorch tensor when training.
Array: TypeAlias = Any
# The shipped weights have this many channels for the summary of a row.
SUMMARY_WIDTH = 24


class Standardised(NamedTuple):
    """Periodic signals whose noise is roughly of unit scale, with any skew upwards."""

    signals: Array  # (rows, length)
    median3: Array  # (rows, length): running medians
    median5: Array  # (rows, length)
    is_padding: Array  # (rows, length): 1 past the end of the data
    is_protected: Array  # (rows, length): 1 where a sample must not be taken for a spike
    is_white: Array  # (rows,): 1 if the noise is said to be steady and independent
    is_wandering: Array  # (rows,): 1 if steady random wandering is said to be noise
    excess: Array  # (rows, length): what was cut off the tallest spikes


class NoiseFeatures(NamedTuple):
    """What `estimate_noise` reads. Logarithms are of amplitudes."""

    local: Array  # (rows, features, blocks)
    overall: Array  # (rows, 1, features)
    log_levels: Array  # (rows, 5): typical size of the finest levels' details
    # The same as the first two, of narrow events.
    local_shapes: Array
    overall_shapes: Array


class SideInformation(NamedTuple):
    """What the model is told beyond the samples."""

    level: Array  # (rows, length): the noise's local scale, as stated or roughly measured
    root_gain: Array  # (rows, length): `level` over the sample's own error
    to_splines: Array  # (rows, splines, length): smoothers that know the times, less the data
    log_steps: Array  # (rows, length): of the time to the next sample
    log_powers: Array  # (rows, bands): the noise's spectrum, if it is exact
    is_exact: Array  # (rows,): 1 if `level` and `log_powers` are taken as exact
    log_stated: Array  # (rows,): the errors as stated, over `level`
    local: Array  # (rows, features, blocks)
    overall: Array  # (rows, 1, features)


class NoiseEstimate(NamedTuple):
    """What is taken for noise: a stationary process times a scale that varies."""

    scale: Array  # (rows, length)
    log_powers: Array  # (rows, bands): the spectrum, which averages 1 over frequency
    state: Array  # (rows, blocks, width)
    summary: Array  # (rows, 1, width)


class PseudoData(NamedTuple):
    """Data whose noise is close to normal."""

    values: Array  # (rows, length)
    sigma: Array  # (rows, 1): the noise's scale, relative to the `NoiseEstimate`
    state: Array  # (rows, length, width)
    summary: Array  # (rows, 1, SUMMARY_WIDTH)


class Fit(NamedTuple):
    """One round's estimate, and the hidden states that the next round starts from."""

    values: Array  # (rows, length)
    wavelet_weights: Array  # (rows, wavelets, length)
    states: list[Array]  # At scale s, (rows, length / 2 ** (s + 1), width)
    summary: Array  # (rows, 1, SUMMARY_WIDTH)
    pseudo: PseudoData
