"""What the name of a column, an index or a coordinate says about its values."""

import re
from typing import Any

_CLOCKS = (
    "(unix|gps|local|date)?time|timestamp|date|stamp|epoch|elapsed|second|sec|millis|[mhb]?jd"
)
_POSITIONS = (
    f"{_CLOCKS}|minute|hour|day|week|month|year|"
    "wavelength|wavenumber|lambda|raman.?shift|frequency|freq"
)
# A plural, and then any unit, as in "time (ms)".
_UNIT = r"s?([\W_]+\S{0,7})?"


def _has(pattern: str, name: Any) -> bool:
    return name is not None and bool(re.search(pattern, str(name), re.IGNORECASE))


def names_an_id(name: Any) -> bool:
    return _has(r"(?<![a-z])(id|key|code|serial)s?(?![a-z])|(?-i:[a-z](Id|ID)$)", name)


def names_a_label(name: Any) -> bool:
    """Whether whole numbers under this name stand for categories, and are not amounts."""
    return names_an_id(name) or _has(r"(?<![a-z])(status|flags?|label|class)(?![a-z])", name)


def names_a_source(name: Any) -> bool:
    """Whether it says which instrument or subject each row is from."""
    sources = "sensor|channel|device|station|site|subject|probe|node|run"
    return names_an_id(name) or _has(sources, name)


def names_an_axis(name: Any) -> bool:
    """Whether it is just a word such as "time" or "wavelength", with or without a unit."""
    return _has(rf"^\W*({_POSITIONS}|t|ts|[mun]?s|nm){_UNIT}$", name) and not names_an_id(name)


def names_a_clock(name: Any) -> bool:
    """Whether it names an axis that never goes back, unlike "hour", or "T" for temperature."""
    return names_an_axis(name) and _has(rf"^\W*({_CLOCKS}|ts|[mun]s){_UNIT}$|^(?-i:t)$", name)


def names_the_time(name: Any) -> bool:
    """Whether it is "t", "time" or the like, as opposed to "elapsed" or "ms"."""
    return names_a_clock(name) and _has("^t", name)


def mentions_an_axis(name: Any) -> bool:
    """Whether it might name one. "response_time" and "depth" may as well be readings."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", str(name))
    has_word = _has(rf"(?<![a-z])({_POSITIONS}|depth)s?(?![a-z])|^wave$", words)
    return names_an_axis(name) or (has_word and not names_an_id(name))
