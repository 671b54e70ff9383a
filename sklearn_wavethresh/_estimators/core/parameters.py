"""Checks of estimator parameters. Each error names the parameter and what it allows."""

import re
from collections.abc import Collection
from difflib import get_close_matches
from functools import cache
from numbers import Integral, Real
from typing import Any

import numpy as np
import pywt

from ..._numerics.arrays import ceil_log2
from ..._thresholding.coloured import MAX_HALVINGS
from ..._thresholding.method import PAPER_DEPTH

# The paper's longest signals have this length, so up to it j0="auto" is the paper's choice.
_LONGEST_IN_PAPER = 2048
# For longer signals it is this level, which leaves an approximation of 64 coefficients.
_COARSEST_AUTOMATIC = 6
# So many shifts are allowed at any length, so that one setting can serve signals of all
# lengths.
_SHIFTS_ALWAYS_ALLOWED = 4096
_ORTHOGONAL = [
    name for family in ("haar", "db", "sym", "coif") for name in pywt.wavelist(family)
]

_wavelet = cache(pywt.Wavelet)


def is_integer(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def invalid(name: str, allowed: str, value: Any) -> ValueError:
    return ValueError(f"{name} must be {allowed}; got {value!r}.")


def check_option(name: str, value: Any, options: Collection[str]) -> str:
    if not (isinstance(value, str) and value in options):
        raise invalid(name, "one of " + ", ".join(map(repr, options)), value)
    return str(value)


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise invalid(name, "True or False", value)
    return bool(value)


def check_count(name: str, value: Any, allowed: str = "an integer of at least 1") -> int:
    if not (is_integer(value) and value >= 1):
        raise invalid(name, allowed, value)
    return int(value)


def check_shifts(n_shifts: Any, n_times: int, others: str = "") -> int | None:
    """Return the number of shifts, or None for "all". An error also names the `others`."""
    if isinstance(n_shifts, str) and n_shifts == "all":
        return None
    most = max(2 * n_times, _SHIFTS_ALWAYS_ALLOWED)
    if check_count("n_shifts", n_shifts, others + "an integer of at least 1, or 'all'") > most:
        allowed = f"at most {most} for signals of length {n_times}, whose shifts only repeat"
        raise invalid("n_shifts", f"{allowed} beyond that, or 'all'", n_shifts)
    return int(n_shifts)


def check_spike_width(width: Any) -> int | None:
    if width is not None and not (is_integer(width) and width >= 0):
        raise invalid("max_spike_width", "None or an integer of at least 0", width)
    return None if width is None else int(width)


def check_amount(name: str, value: Any, allowed: str, *, may_be_zero: bool = False) -> float:
    number = value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
    is_number = isinstance(number, Real) and not isinstance(number, bool)
    if not (is_number and 0 <= float(number) < np.inf and (number or may_be_zero)):
        raise invalid(name, allowed, value)
    return float(number)


def check_share(name: str, value: Any) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise invalid(name, "a number between 0 and 1", value)
    return float(value)


def check_workers(n_jobs: Any, verbose: Any) -> None:
    if n_jobs is not None and not (is_integer(n_jobs) and n_jobs != 0):
        raise invalid("n_jobs", "None or a nonzero integer (-1 for all cores)", n_jobs)
    if not (isinstance(verbose, Integral) and int(verbose) >= 0):
        raise invalid("verbose", "an integer of at least 0", verbose)


def is_periodic(boundary: Any) -> bool:
    return check_option("boundary", boundary, ("reflect", "periodic")) == "periodic"


def check_sigma(sigma: Any, options: Collection[str]) -> str | float:
    if isinstance(sigma, str) and sigma in options:
        return str(sigma)
    allowed = ", ".join(map(repr, options)) + " or a finite number of at least 0"
    return check_amount("sigma", sigma, allowed, may_be_zero=True)


def resolve_block_size(block_size: Any, default: int, n_times: int) -> int:
    if block_size is not None:
        default = check_count("block_size", block_size, "None or an integer of at least 1")
    return min(default, (n_times + 1) // 2)


def resolve_depth(j0: Any, n_times: int, *, coloured: bool = False) -> int:
    """Return the number of levels that are thresholded."""
    finest = ceil_log2(n_times)
    if is_auto(j0):
        is_long = n_times > _LONGEST_IN_PAPER
        depth = finest - _COARSEST_AUTOMATIC if is_long else min(PAPER_DEPTH, finest)
        return max(depth, min(PAPER_DEPTH + MAX_HALVINGS, finest - 2)) if coloured else depth
    if j0 is None:
        return min(PAPER_DEPTH, finest)
    if not (is_integer(j0) and -finest <= j0 < finest):
        allowed = "'auto', None"
        if finest:
            allowed += f", an integer from 0 to {finest - 1}, or one from {-finest} to -1"
        raise invalid("j0", f"{allowed} for signals of length {n_times}", j0)
    return int(-j0 if j0 < 0 else finest - j0)


def _is_orthonormal(wavelet: pywt.Wavelet) -> bool:
    """Test the taps, since a custom wavelet's `orthogonal` flag is only a claim."""
    taps = np.array(wavelet.filter_bank)
    # Overlaps of each pair of analysis filters at every even lag.
    overlaps = np.array([np.correlate(a, b, "full")[1::2] for a in taps[:2] for b in taps[:2]])
    overlaps[[0, 3], overlaps.shape[1] // 2] -= 1
    return bool(np.allclose(overlaps, 0, atol=1e-7) and np.allclose(taps[:2], taps[2:, ::-1]))


def _unsuitable(name: str, reason: str, suggestion: str) -> ValueError:
    return ValueError(
        f"wavelet={name!r} {reason}. Thresholding needs an orthogonal discrete wavelet from "
        f"the families 'haar', 'db', 'sym' and 'coif'; try {suggestion!r}."
    )


def _from_name(given: str) -> pywt.Wavelet:
    name = given.strip().lower()
    # R's waveslim counts taps where PyWavelets counts vanishing moments.
    if (match := re.fullmatch(r"la[-_(]?(\d+)\)?", name)) and int(match[1]) % 2 == 0:
        name = f"sym{int(match[1]) // 2}"
    if name in _ORTHOGONAL:
        return _wavelet(name)
    if name == "dmey":
        reason = "only approximates an orthogonal wavelet and does not reconstruct its input"
        raise _unsuitable(given, reason, "sym20")
    if name in pywt.wavelist(kind="discrete"):
        reason = "is biorthogonal, so it would distort the noise from level to level"
        raise _unsuitable(given, reason, f"sym{name[4]}" if name[4] != "1" else "haar")
    if name.startswith(tuple(pywt.wavelist(kind="continuous"))):
        raise _unsuitable(given, "is continuous and has no discrete transform", "sym8")
    nearest = get_close_matches(name, _ORTHOGONAL, n=1, cutoff=0.4) or ["sym4"]
    raise _unsuitable(given, "is unknown", nearest[0])


def resolve_wavelet(wavelet: Any) -> pywt.Wavelet:
    if isinstance(wavelet, str):
        return _from_name(wavelet)
    if isinstance(wavelet, pywt.ContinuousWavelet):
        return _from_name(wavelet.name)
    if not isinstance(wavelet, pywt.Wavelet):
        raise invalid("wavelet", "a name such as 'sym4' or a pywt.Wavelet", wavelet)
    if not _is_orthonormal(wavelet):
        raise _unsuitable(wavelet.name, "is biorthogonal or otherwise not orthogonal", "sym4")
    return wavelet


def with_default_estimator(owner: Any, params: dict[str, Any], default: Any) -> dict[str, Any]:
    """Add the `default` estimator to some parameters, if they set its own and there is none."""
    is_nested = any(name.startswith("estimator__") for name in params)
    is_missing = params.get("estimator", owner.estimator) is None
    return params | {"estimator": default} if is_nested and is_missing else params
