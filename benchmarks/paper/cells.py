"""The cells of the paper's tables, their data, and the methods as it ran them."""

from pathlib import Path

import pandas as pd

import sklearn_wavethresh as wt
from sklearn_wavethresh.datasets import make_noisy_signals

from ..helpers.common import mse, seed_of

CELL = ["wavelet", "noise", "snr", "signal", "n"]
PUBLISHED = pd.read_csv(Path(__file__).with_name("tables.csv"))


def cells(quick, wavelet=None):
    table = PUBLISHED[CELL].drop_duplicates()
    if wavelet:
        table = table[table.wavelet == wavelet]
    if quick:
        table = table[(table.n == 512) & table.signal.isin(["blip", "doppler"])]
    return list(table.itertuples(index=False, name=None))


def cell_data(cell, repetitions):
    _, noise, snr, signal, n = cell
    return make_noisy_signals(
        signal, n, n_signals=repetitions, noise=noise, snr=snr, random_state=seed_of(*cell)
    )


def paper_methods(wavelet="sym4", boundary="periodic"):
    settings = {"boundary": boundary, "per_signal": True, "j0": -4}
    methods = {
        "ldblock": wt.LDBlockThresholder(wavelet, safeguard=False, **settings),
        "nason": wt.NasonThresholder(wavelet, safeguard=False, **settings),
        "cmws": wt.CMWSThresholder(**settings),
        "uh": wt.UnbalancedHaarThresholder(per_signal=True),
        "ebayes": wt.EBayesThresholder(wavelet, rule="hard", safeguard=False, **settings),
        "visushrink": wt.VisuShrinkThresholder(wavelet, safeguard=False, **settings),
    }
    if wavelet == "haar":
        del methods["cmws"]
    return methods


def errors_of(methods, X, clean):
    """Each method's MSE in each repetition."""
    return {name: mse(method.fit_transform(X), clean) for name, method in methods.items()}
