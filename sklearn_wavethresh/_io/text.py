"""Find text that was meant for numbers or dates, and say what to do about it."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import NDArray

# So many cells are enough to show what a column holds.
_CELLS_READ = 64
# A unit, a month or an exponent has at most this many letters, and most words have more.
_MOST_LETTERS = 3


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def first_text(cells: Iterable[Any]) -> str | None:
    """Return the first cell that is text and not a number."""
    texts = (str(cell) for cell in cells if isinstance(cell, str) and cell.strip())
    return next((text for text in texts if not _is_number(text)), None)


def stray_text(cells: NDArray[Any]) -> str | None:
    """Return `first_text` if most of the cells are figures, as opposed to names or notes."""
    if cells.dtype.kind not in "OUT" or cells.ndim != 1:
        return None
    sample = [str(cell) for cell in cells[:: len(cells) // _CELLS_READ + 1] if cell == cell]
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
        f"{title} contains text, such as {text[:60]!r}, which is not a number or an ISO date. "
        "If it is from a file, check the reader's options for separators, decimals and title "
        "rows, such as sep=, decimal=, thousands=, skiprows= and na_values= in "
        "pandas.read_csv. Or convert it with pandas.to_numeric, or with pandas.to_datetime and "
        "a format that tells day and month apart."
    )
