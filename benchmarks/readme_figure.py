"""Draw the README's figure: three denoisers on one noisy ECG."""

import matplotlib.pyplot as plt
import numpy as np
import pywt.data
from skimage.restoration import denoise_wavelet

from sklearn_wavethresh import denoise

from .common import mse


def main():
    ecg = pywt.data.ecg().astype(float)
    noisy = ecg + 8 * np.random.default_rng(0).standard_t(3, len(ecg))
    signals = {
        "ECG with t3 noise": noisy,
        "scikit-image denoise_wavelet, sym4": denoise_wavelet(noisy, wavelet="sym4"),
        "LDBlockThresholder": denoise(noisy, "ldblock"),
        "RobustThresholder": denoise(noisy),
    }
    figure, axes = plt.subplots(2, 2, figsize=(11, 4.6), sharey=True, layout="constrained")
    for (name, signal), ax in zip(signals.items(), axes.flat, strict=True):
        ax.plot(ecg, color="C1", linewidth=1.5, label="clean")
        ax.plot(signal, color="C0", linewidth=0.8)
        ax.set(title=f"{name}: MSE {mse(signal, ecg):.0f}", xticks=[], yticks=[])
        ax.margins(x=0)
    axes[0, 0].legend(loc="upper left")
    figure.savefig("docs/images/comparison.png", dpi=100)


if __name__ == "__main__":
    main()
