"""Bring what an earlier release pickled up to the present format.

A pickled estimator or stream holds the number of its format, and each later format has one step
here. A step edits the object's attributes in place. Settings keep their stored values, and one
that did not exist yet takes the value that gives the behaviour of that time.
"""

import inspect
from collections import Counter
from typing import Any

from ..._diagnostics.messages import Diagnostic

FORMAT = 6
State = dict[str, Any]
_THE_FOUR = tuple(name + "Thresholder" for name in ("LDBlock", "Nason", "VisuShrink", "EBayes"))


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
    for name, parameter in inspect.signature(kind).parameters.items():
        state.setdefault(name, None if name == "j0" else parameter.default)
    if "n_features_in_" in state:
        state["_bound"] = kind._bound_settings(state) | state.get("_bound", {})


def _to_format_6(kind: Any, state: State) -> None:
    """It has one set of weights, which an estimator no longer names."""
    state.pop("_model", None)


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
    if state.pop("_format", 4) < 5 and hasattr(state["_estimator"], "safeguard"):
        _renumber_diagnostics(state, {4: int(Diagnostic.CORRELATED_NOISE)})
    unset = {"_n_channels": None, "_table": None, "_newest": None, "_channels": None}
    return unset | {"_gives_arrays": False} | state


def _renumber_diagnostics(state: State, codes: dict[int, int]) -> None:
    state["_told"] = {codes.get(code, code) for code in state["_told"]}
    if state["_state"] is not None:
        old = state["_state"]["doubts"].items()
        doubts = Counter({(channel, codes.get(code, code)): n for (channel, code), n in old})
        state["_state"] = state["_state"] | {"doubts": doubts}
