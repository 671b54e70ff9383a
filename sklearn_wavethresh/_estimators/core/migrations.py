"""Bring what an earlier release pickled up to the present format.

A pickled estimator or stream holds the number of its format, and each later format has one step
here. A step edits the object's attributes in place. Settings keep their stored values, and one
that did not exist yet takes the value that gives the behaviour of that time.
"""

import inspect
from collections import Counter
from typing import Any

import numpy as np

from ..._diagnostics.messages import Diagnostic

FORMAT = 6
State = dict[str, Any]
_THE_FOUR = tuple(name + "Thresholder" for name in ("LDBlock", "Nason", "VisuShrink", "EBayes"))
_OF_THE_SAFEGUARD = (
    Diagnostic.CORRELATED_NOISE,
    Diagnostic.COLOUR_LEFT,
    Diagnostic.NO_READINGS,
)


def _former_defaults(kind: Any) -> State:
    """Return the defaults that format 6 changed, as they were before it."""
    scope = {"scope": "global"} if kind.__name__ == "NasonThresholder" else {}
    return {"n_shifts": 1, "sigma": "mad"} | scope


def _fill_settings(kind: Any, state: State, former_defaults: State) -> None:
    """Give each setting that is not stored its default, and record those that a fit bound."""
    for name, parameter in inspect.signature(kind).parameters.items():
        state.setdefault(name, former_defaults.get(name, parameter.default))
    if "n_features_in_" in state:
        state["_bound"] = kind._bound_settings(state) | state.get("_bound", {})


def _to_format_2(kind: Any, state: State) -> None:
    """It added the safeguard."""
    if kind.__name__ in _THE_FOUR:
        state["safeguard"] = False


def _to_format_3(kind: Any, state: State) -> None:
    """It added the search for oscillations and repeats."""
    if kind.__name__ == "RobustThresholder":
        state["structure"] = "local"
    if kind.__name__ == "LowRankThresholder":
        state["_structure"] = "local"


def _to_format_4(kind: Any, state: State) -> None:
    """It records all the settings that a pooled fit depends on."""
    _fill_settings(kind, state, _former_defaults(kind) | {"j0": None})


def _to_format_6(kind: Any, state: State) -> None:
    """It has one set of weights, and its safeguard works in units of each row's noise."""
    # A subclass that skipped our __init__ stored no settings, and took them from its class.
    _fill_settings(kind, state, _former_defaults(kind))
    state.pop("_model", None)
    private = state.pop("_private", None) or {}
    if "_n_coloured" in private:
        state["_n_halvings"] = int(private["_n_coloured"][0])
    if kind.__name__ not in _THE_FOUR:
        return
    if "levels_" not in state or state["_fitted_per_signal"]:
        return
    bound = state["_bound"]
    if bound["safeguard"]:
        # j0="auto" now goes deeper than the levels that have thresholds.
        bound["j0"] = -len(state["levels_"]) or None
        scale = state["noise_scale_"] = _typical_noise(state, private)
        peaks = private["_peaks"][0, : state["n_features_in_"]] if "_peaks" in private else None
        state["_shared"] = {
            "n_halvings": state.pop("_n_halvings", 0),
            "peaks": peaks,
            "apparent_scale": scale if "_has_floor" in private else 0.0,
        }


def _typical_noise(state: State, private: State) -> float:
    """Recover the noise scale of the training rows. Format 2 may lack it, which gives NaN."""
    sigma, noise_range = state["_bound"].get("sigma"), state.pop("_noise_range", None)
    if sigma not in (None, "cv"):
        return float(np.ravel(state["sigma_"])[-1])
    if "_least_sigma" in private:
        # It was this share of the median row's scale, and a smaller one for short rows.
        share = min(0.6, np.exp(-4.68 / np.sqrt(np.ceil(state["n_features_in_"] / 2))))
        return float(private["_least_sigma"][0] / share)
    return float(np.sqrt(np.prod(noise_range))) if noise_range else np.nan


# Format 5 changed only streams.
_STEPS = {2: _to_format_2, 3: _to_format_3, 4: _to_format_4, 6: _to_format_6}


def migrate_estimator(cls: type, stored: State) -> State:
    """Return the attributes for an estimator of this class, which may be a user's subclass."""
    package = __name__.partition(".")[0]
    kind = next(base for base in cls.__mro__ if base.__module__.partition(".")[0] == package)
    state = dict(stored)
    stored_format = state.pop("_format", 1)
    for number, step in _STEPS.items():
        if stored_format < number:
            step(kind, state)
    return state


def migrate_stream(stored: State) -> State:
    """Return the attributes for a stream. The first that could be pickled are of format 4."""
    state = dict(stored)
    stored_format = state.pop("_format", 4)
    if stored_format < 6:
        # Some diagnostics are gone, and format 4 gave the safeguard's 9 the number 4.
        is_guarded = hasattr(state["_estimator"], "safeguard")
        codes = {
            int(code): int(code) for code in (_OF_THE_SAFEGUARD if is_guarded else Diagnostic)
        }
        if is_guarded and stored_format == 4:
            codes[4] = int(Diagnostic.CORRELATED_NOISE)
        _renumber_diagnostics(state, codes)
    unset = {"_n_channels": None, "_table": None, "_newest": None, "_channels": None}
    return unset | {"_gives_arrays": False} | state


def _renumber_diagnostics(state: State, codes: dict[int, int]) -> None:
    state["_told"] = {codes.get(code, code) for code in state["_told"]}
    if state["_state"] is not None:
        old = state["_state"]["doubts"].items()
        doubts = Counter(
            {(channel, codes[code]): n for (channel, code), n in old if code in codes}
        )
        state["_state"] = state["_state"] | {"doubts": doubts}
