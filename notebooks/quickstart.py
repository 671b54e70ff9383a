"""Denoise a real ECG with heavy-tailed noise added, and save quickstart.png."""

import matplotlib.pyplot as plt
import numpy as np
import pywt.data
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from sklearn_wavethresh import LDBlockThresholder, RobustThresholder

ecg = pywt.data.ecg().astype(float)
noisy = ecg + 8 * np.random.default_rng(0).standard_t(3, len(ecg))
X = noisy[None, :]  # One signal in each row.


def remove_offset(X):
    return X - X.mean(axis=1, keepdims=True)


pipeline = Pipeline(
    [("centre", FunctionTransformer(remove_offset)), ("denoise", LDBlockThresholder())]
)
signals = {"noisy": remove_offset(X)[0], "LD Block": pipeline.fit_transform(X)[0]}

ld_block = pipeline["denoise"]
print(f"LD Block keeps a block of {ld_block.block_size_} if its energy exceeds:")
for level, threshold in zip(ld_block.levels_, ld_block.thresholds_, strict=True):
    print(f"  level {level}: lambda = {threshold:,.0f}")

signals["Robust"] = pipeline.set_params(denoise=RobustThresholder()).fit_transform(X)[0]

truth = ecg - ecg.mean()
figure, axes = plt.subplots(3, figsize=(9, 6), sharex=True, sharey=True, layout="constrained")
print("Mean squared error:")
for (name, signal), ax in zip(signals.items(), axes, strict=True):
    error = np.mean((signal - truth) ** 2)
    print(f"  {name}: {error:.1f}")
    ax.plot(truth, color="C1", linewidth=1.5, label="ECG")
    ax.plot(signal, color="C0", linewidth=0.8, label=f"{name}, MSE {error:.1f}")
    ax.legend(loc="upper left", bbox_to_anchor=(0.22, 1))
axes[-1].set_xlabel("sample")
figure.savefig("quickstart.png")
print("Saved quickstart.png")
