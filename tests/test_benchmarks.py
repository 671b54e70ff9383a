"""The benchmarks' file reader, and their bookkeeping against the paper's own counts."""

from argparse import ArgumentTypeError

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from benchmarks.helpers.common import recording
from benchmarks.paper.__main__ import is_among_best, outcomes
from benchmarks.paper.cells import PUBLISHED

VALUES = np.arange(40) / 4


@pytest.mark.parametrize("header", [[], ["volts"], ['"volts, raw"']], ids=str)
@pytest.mark.parametrize(
    ("newline", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r", "utf-16")]
)
def test_a_one_column_file(tmp_path, header, newline, encoding):
    path = tmp_path / "trace.csv"
    path.write_bytes(newline.join([*header, *map(str, VALUES), ""]).encode(encoding))
    name, values = recording(path)
    assert name == "trace"
    assert_array_equal(values, VALUES)


@pytest.mark.parametrize("line", ["1,5", "nan", "", "text"])
def test_a_bad_line_is_named(tmp_path, line):
    path = tmp_path / "trace.csv"
    path.write_text("\n".join(["1", "2", line, *map(str, VALUES)]))
    with pytest.raises(ArgumentTypeError, match="line 3"):
        recording(path)


def test_wins_ties_and_losses_are_counted_as_in_the_paper():
    counts = outcomes(PUBLISHED, "best")
    assert list(counts.loc["sym4", "t3", 3]) == [16, 4, 4]
    assert list(counts.loc["sym4", "lognormal", 3]) == [20, 3, 1]


def test_the_comparison_is_paired():
    shared, jitter = np.arange(100.0), (-1.0) ** np.arange(100)
    errors = {"best": shared, "same": shared, "near": shared + 0.1 + jitter}
    errors["worse"] = shared + 0.1 + jitter / 100
    assert [name for name, tied in is_among_best(errors).items() if not tied] == ["worse"]
