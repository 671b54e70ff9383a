"""The benchmark that judges new weights accepts good ones and rejects bad ones."""

import numpy as np
import pytest

from benchmarks.robust import weights
from sklearn_wavethresh._robust.model.trained import WEIGHTS


@pytest.fixture
def judge(tmp_path, monkeypatch):
    """Run the benchmark on the shipped weights, after `change` has been applied to each."""

    def run(change):
        with np.load(WEIGHTS) as shipped:
            arrays = {name: change(shipped[name]) for name in shipped if name != "provenance"}
        np.savez(candidate := tmp_path / "candidate.npz", **arrays)
        options = [str(candidate), "--quick", "--output", str(tmp_path)]
        monkeypatch.setattr("sys.argv", ["weights", *options])
        weights.main()

    return run


def test_weights_that_differ_by_rounding_are_accepted(judge, capsys):
    judge(lambda array: array.astype(np.float16))
    assert "No group is more than 5% worse" in capsys.readouterr().out


def test_weights_that_denoise_badly_are_rejected(judge):
    with pytest.raises(SystemExit, match="More than 5% worse: zoo"):
        judge(lambda array: array / 2)


@pytest.mark.parametrize(
    ("change", "fault"), [(np.ravel, "misshapen"), (lambda array: array * np.nan, "not finite")]
)
def test_a_broken_file_is_refused(judge, capsys, change, fault):
    with pytest.raises(SystemExit):
        judge(change)
    assert fault in capsys.readouterr().err
