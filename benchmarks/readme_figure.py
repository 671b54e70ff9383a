"""Draw the README's figure: three denoisers on an ECG with filtered noise and spikes."""

import matplotlib.pyplot as plt
import numpy as np
import pywt.data
from scipy.signal import bessel, lfilter
from skimage.restoration import denoise_wavelet

from sklearn_wavethresh import denoise

from .helpers.common import mse
from .helpers.filters import tuned_filters


def main():
    ecg, rng = pywt.data.ecg().astype(float), np.random.default_rng(0)
    noise = lfilter(*bessel(4, 0.4), rng.normal(size=len(ecg)))
    noisy = ecg + 10 * noise / noise.std()
    noisy[rng.choice(len(ecg), 8)] += rng.uniform(80, 160, 8) * rng.choice([-1, 1], 8)
    smoothed = tuned_filters(noisy[None], ecg)["Savitzky-Golay"][0]
    signals = {
        "ECG with low-pass noise and spikes": noisy,
        "scikit-image denoise_wavelet, sym4": denoise_wavelet(noisy, wavelet="sym4"),
        "Savitzky-Golay, tuned with the truth": smoothed,
        "denoise(x)": denoise(noisy),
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
