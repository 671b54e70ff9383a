"""Denoise a real ECG with heavy-tailed noise added, and save quickstart.png."""

import matplotlib.pyplot as plt
import numpy as np
import pywt.data

import sklearn_wavethresh as wt
from sklearn_wavethresh.model_selection import compare_thresholders

ecg = pywt.data.ecg().astype(float)
X = ecg + 8 * np.random.default_rng(0).standard_t(3, (20, len(ecg)))  # A signal in each row.

candidates = {
    "no denoising": "passthrough",
    "VisuShrink": wt.VisuShrinkThresholder(),
    "EBayes": wt.EBayesThresholder(),
    "Nason": wt.NasonThresholder(),
    "LD Block": wt.LDBlockThresholder(),
    "Robust": wt.RobustThresholder(),
}
results = compare_thresholders(candidates, X, np.broadcast_to(ecg, X.shape))
print("Mean squared error on 20 noisy copies of an ECG:")
for name, score in zip(results["name"], results["score"], strict=True):
    print(f"  {name:13}{-score:6.1f}")

denoised = wt.denoise(X[0])
print(f"denoise(x) on the first: {np.mean((denoised - ecg) ** 2):.1f}")

figure, (left, right) = plt.subplots(
    1, 2, figsize=(12, 4), width_ratios=[3, 2], layout="constrained"
)
wt.plot.ReconstructionDisplay(X[0], denoised, clean=ecg).plot(left)
wt.plot.ComparisonDisplay(results).plot(right)
figure.savefig("quickstart.png")
print("Saved quickstart.png")
