"""The small jobs that users repeat most. They use only names that 0.4.0 has, so both can run.

Each value of JOBS makes its data, and returns the function to time.
"""

from functools import partial

import numpy as np
from sklearn.model_selection import GridSearchCV

import sklearn_wavethresh as wt
from sklearn_wavethresh.datasets import make_noisy_signals

GRID = {"wavelet": ["haar", "db2", "sym4", "sym8", "coif2"], "j0": [-2, -3, -4, -5]}


def noisy(n_signals, n_times, name="doppler"):
    return make_noisy_signals(name, n_times, n_signals=n_signals, noise="t", random_state=0)[0]


def search(kind):
    return partial(GridSearchCV(kind(), GRID).fit, noisy(200, 1024))


def batch(kind, n_signals, n_times, **settings):
    return partial(kind(**settings).fit_transform, noisy(n_signals, n_times))


def one_signal():
    x = noisy(1, 1024)[0]
    return lambda: [wt.denoise(x, "ldblock") for _ in range(100)]


def stream(n_channels, estimator=None):
    """Pushes of one sample, once the windows have their full length."""
    X = np.sin(np.arange(10**4) / 60) + 0.2 * np.random.default_rng(0).normal(
        size=(n_channels, 10**4)
    )
    live, columns = wt.CausalThresholder(estimator).stream(), iter(np.hsplit(X[:, 300:], 9700))
    live.push(X[:, :300])
    return lambda: [live.push(next(columns)) for _ in range(128)]


FOUR = (
    wt.LDBlockThresholder,
    wt.NasonThresholder,
    wt.VisuShrinkThresholder,
    wt.EBayesThresholder,
)
JOBS = {
    **{f"search, {kind.__name__[:-11]}": partial(search, kind) for kind in FOUR},
    **{
        f"as published, {kind.__name__[:-11]}": partial(
            batch, kind, 1000, 2048, safeguard=False
        )
        for kind in FOUR
    },
    "LD Block, 4000 rows of 32": partial(batch, wt.LDBlockThresholder, 4000, 32),
    "LD Block, 4000 rows of 64": partial(batch, wt.LDBlockThresholder, 4000, 64),
    "LD Block, one signal, 100 times": one_signal,
    "default, 200 rows of 1024": partial(batch, wt.RobustThresholder, 200, 1024),
    "stream, 128 pushes": partial(stream, 1),
    "stream around LD Block, 128 pushes": partial(stream, 1, wt.LDBlockThresholder()),
    "stream of 16 channels, 128 pushes": partial(stream, 16),
}
