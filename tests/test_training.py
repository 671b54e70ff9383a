"""Training runs, resumes to the same weights, and writes a file that the package can use."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_wavethresh import denoise
from sklearn_wavethresh._methods.robust.model import trained

from .common import noisy

pytest.importorskip("torch")
from training.train import main

X = noisy("heavisine", 256, 1)[0][0]


@pytest.mark.parametrize(
    ("model", "steps", "settings"),
    [("informed", ["1", "2"], {"noise": 0.5}), ("readout", ["3"], {"derivative": 1})],
)
def test_a_few_steps(model, steps, settings, tmp_path, monkeypatch):
    def train(name, *options):
        (folder := tmp_path / name).mkdir(exist_ok=True)
        files = [str(folder / f"{model}.npz"), "--checkpoint", str(folder / "checkpoint")]
        main([model, *files, "--steps", *steps, *options])
        return folder / f"{model}.npz"

    assert not train("paused", "--pause-after", "2").exists()
    resumed, straight = np.load(train("paused")), np.load(train("straight"))
    shipped = np.load(trained.FOLDER / f"{model}.npz")
    assert {k: w.shape for k, w in resumed.items()} == {k: w.shape for k, w in shipped.items()}
    for name, weights in straight.items():
        assert_array_equal(resumed[name], weights)

    expected = denoise(X, **settings)
    (tmp_path / "paused" / "adaptive.npz").write_bytes(
        (trained.FOLDER / "adaptive.npz").read_bytes()
    )
    monkeypatch.setattr(trained, "FOLDER", tmp_path / "paused")
    trained.trained_layers.cache_clear()
    try:
        result = denoise(X, **settings)
    finally:
        trained.trained_layers.cache_clear()
    assert np.isfinite(result).all()
    assert not np.array_equal(result, expected)
