"""Store this version's fitted estimators: ``python -m tests.store_pickles``.

Run it at the lowest supported dependency versions, whose pickles all later ones open.
"""

import copy
import pickle
import re
from pathlib import Path

import numpy as np
from sklearn.base import clone

from sklearn_wavethresh import (
    CausalThresholder,
    ChannelwiseThresholder,
    LDBlockThresholder,
    LowRankThresholder,
    NasonThresholder,
    RobustThresholder,
    __version__,
)

from .common import ALL, noisy, white

FOLDER = Path(__file__).with_name("pickles")


def manual_code():
    """The Python code of each page that has any, by the page's path."""
    root = FOLDER.parents[1]
    blocks = {
        path.relative_to(root).as_posix(): re.findall(
            r"^```python\n(.*?)^```", path.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
        )
        for path in (root / "README.md", *sorted(root.glob("docs/*.md")))
    }
    return {name: "\n".join(code) for name, code in blocks.items() if code}


def main():
    training, new = (noisy("doppler", 100, 2, "t", seed=seed)[0] for seed in (1, 2))
    folder = FOLDER / __version__
    folder.mkdir()  # Fails if it exists: a released version's pickles must never change.
    estimators = [clone(estimator).fit(training) for estimator in ALL]
    # Two rows are too few for it to learn shapes from.
    estimators.append(LowRankThresholder().fit(noisy("doppler", 100, 40, "t", seed=1)[0]))
    blank, times = 0.13 * white(300), np.arange(100) + np.arange(100) % 3 / 2.5
    estimators += [
        RobustThresholder(times=times, derivative=1).fit(training),
        RobustThresholder(noise=blank, strength=2, hum=0.3).fit(training),
        LowRankThresholder(noise=0.13, derivative=2).fit(
            noisy("doppler", 100, 40, "t", seed=1)[0]
        ),
        LDBlockThresholder(noise="coloured").fit(noisy("doppler", 100, 40, "t", seed=1)[0]),
        NasonThresholder(noise="coloured", per_signal=True).fit(training),
        RobustThresholder(noise="coloured").fit(training),
        CausalThresholder(delay=12).fit(training),
        LDBlockThresholder(n_shifts="all").fit(training),
        ChannelwiseThresholder().fit(training),
        LDBlockThresholder(safeguard=False).fit(training),
        NasonThresholder(thresholds=0.5).fit(training),
        # These rows share a narrow peak, and are so short that they share their noise scale.
        NasonThresholder().fit(noisy("doppler", 100, 40, "t")[0] + 5 * (np.arange(100) == 60)),
        ChannelwiseThresholder(LDBlockThresholder()).fit([training[0], training[1, :70]]),
    ]
    pages = "".join(f"# page: {name}\n{code}" for name, code in manual_code().items())
    (folder / "examples.txt").write_text(pages, encoding="utf-8")
    stream = CausalThresholder(delay=12).stream()
    stream.push(new[:, :70])
    record = {
        "stream": copy.deepcopy(stream),
        "X": new[:, 70:],
        "expected": stream.push(new[:, 70:]),
    }
    (folder / "stream.pickle").write_bytes(pickle.dumps(record, protocol=4))
    for number, fitted in enumerate(estimators):
        record = {
            "estimator": fitted,
            "params": fitted.get_params(),
            "attributes": {k: v for k, v in vars(fitted).items() if k.endswith("_")},
            "X": new,
            "expected": fitted.transform(new),
        }
        path = folder / f"{number:02}_{type(fitted).__name__}.pkl"
        path.write_bytes(pickle.dumps(record, protocol=4))


if __name__ == "__main__":
    main()
