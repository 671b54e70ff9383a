"""Find text that was meant for numbers or dates, and say what to do about it."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from numpy.typing import NDArray

# So many cells are enough to show what a column holds.
_CELLS_READ = 64
# A unit, a month or an exponent has at most this many letters, and most words have more.
_MOST_LETTERS = 3


def first_text(cells: Iterable[Any]) -> str | None:
    """Return the first cell that is text, and neither a number nor an ISO date."""
    for text in (str(cell).strip() for cell in cells if isinstance(cell, str)):
        try:
            (datetime.fromisoformat if text[4:5] == text[7:8] == "-" else float)(text or "0")
        except ValueError:
            return text
    return None


def stray_text(cells: NDArray[Any]) -> str | None:
    """Return `first_text` if most of the cells are figures, as opposed to names or notes."""
    if cells.dtype.kind not in "OUT" or cells.ndim != 1:
        return None
    sample = [
        text for text in map(str, cells[:: len(cells) // _CELLS_READ + 1]) if text != "nan"
    ]
    figures = [
        text
        for text in sample
        if text.lstrip(" +-−.($€£")[:1].isdigit()
        and sum(map(str.isalpha, text)) <= _MOST_LETTERS
    ]
    return first_text(cells) if len(figures) > len(sample) / 2 else None


def not_numbers(title: str, text: str) -> str:
    """Word the problem for the labels with this title, such as "Column 'volts'"."""
    return (
        f"{title} contains text, such as {text[:60]!r}, which is not a number. Check the "
        "reader's options for separators, decimals and title rows: in pandas.read_csv, sep=, "
        "decimal=, thousands=, skiprows= and na_values=. Or use pandas.to_numeric, or for "
        "dates that are not ISO, pandas.to_datetime with the order of day and month."
    )
