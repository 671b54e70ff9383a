"""Store this version's fitted estimators: ``python -m tests.store_pickles``.

Run it at the lowest supported dependency versions, whose pickles all later ones open.
"""

import pickle
from pathlib import Path

from sklearn.base import clone

from sklearn_wavethresh import __version__

from .common import ALL, noisy

FOLDER = Path(__file__).with_name("pickles")


def main():
    training, new = (noisy("doppler", 100, 2, "t", seed=seed)[0] for seed in (1, 2))
    folder = FOLDER / __version__
    folder.mkdir()  # Fails if it exists: a released version's pickles must never change.
    for number, estimator in enumerate(ALL):
        fitted = clone(estimator).fit(training)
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
