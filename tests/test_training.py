"""Training runs, resumes to the same weights, and writes a file that the package can use."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_wavethresh import denoise
from sklearn_wavethresh._robust.model import trained

from .common import noisy

pytest.importorskip("torch")
from training.train import main, random_weights, shipped_weights

X = noisy("heavisine", 256, 1)[0][0]


def test_a_few_steps(tmp_path, monkeypatch):
    def train(name, *options):
        (folder := tmp_path / name).mkdir(exist_ok=True)
        files = [str(folder / "general.npz"), "--checkpoint", str(folder / "checkpoint")]
        main([*files, "--steps", "1", "2", "1", "2", *options])
        return folder / "general.npz"

    assert not train("paused", "--pause-after", "2").exists()
    resumed, straight = np.load(train("paused")), np.load(train("straight"))
    shipped = np.load(trained.WEIGHTS)
    assert {k: w.shape for k, w in resumed.items()} == {k: w.shape for k, w in shipped.items()}
    for name, weights in straight.items():
        assert_array_equal(resumed[name], weights)

    expected = denoise(X, derivative=1)
    monkeypatch.setattr(trained, "WEIGHTS", tmp_path / "paused" / "general.npz")
    trained.trained_layers.cache_clear()
    try:
        result = denoise(X, derivative=1)
    finally:
        trained.trained_layers.cache_clear()
    assert np.isfinite(result).all()
    assert not np.array_equal(result, expected)


def test_a_few_steps_from_scratch(tmp_path, monkeypatch, capsys):
    output = tmp_path / "general.npz"
    arguments = [str(output), "--checkpoint", str(tmp_path / "checkpoint"), "--steps", *"1111"]
    main([*arguments, "--from-scratch"])
    assert "skipped" not in capsys.readouterr().out
    weights, shipped = dict(np.load(output)), np.load(trained.WEIGHTS)
    assert {k: w.shape for k, w in weights.items()} == {k: w.shape for k, w in shipped.items()}
    provenance = json.loads(weights.pop("provenance").item())
    assert provenance["parents"] == []
    assert provenance["command"].endswith("--from-scratch")
    assert all(np.isfinite(w).all() for w in weights.values())

    def joined(arrays):
        return np.concatenate([arrays[name].ravel() for name in weights])

    # So few steps move the weights, but leave them close to where they started.
    start = joined(random_weights(0))
    assert 0 < np.abs(joined(weights) - start).max() < 0.01
    assert abs(np.corrcoef(joined(weights), joined(shipped_weights()))[0, 1]) < 0.1

    with pytest.raises(SystemExit):
        main(arguments)
    assert "name another checkpoint" in capsys.readouterr().err

    monkeypatch.setattr(trained, "WEIGHTS", output)
    trained.trained_layers.cache_clear()
    try:
        assert np.isfinite(denoise(X, derivative=1)).all()
    finally:
        trained.trained_layers.cache_clear()
