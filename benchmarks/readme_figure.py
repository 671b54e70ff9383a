"""Draw the README's figure: three denoisers on an ECG with filtered noise and spikes."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pywt.data
from scipy.ndimage import median_filter
from scipy.signal import bessel, lfilter, savgol_filter
from skimage.restoration import denoise_wavelet

from sklearn_wavethresh import denoise

from .helpers.common import mse


def main():
    ecg, rng = pywt.data.ecg().astype(float), np.random.default_rng(0)
    noise = lfilter(*bessel(4, 0.4), rng.normal(size=len(ecg)))
    noisy = ecg + 10 * noise / noise.std()
    noisy[rng.choice(len(ecg), 8)] += rng.uniform(80, 160, 8) * rng.choice([-1, 1], 8)
    rivals = (
        savgol_filter(median_filter(noisy, width), window, degree)
        for width, window, degree in itertools.product((3, 5, 7), range(7, 60, 2), (2, 4))
    )
    signals = {
        "Input": noisy,
        "scikit-image's denoise_wavelet": denoise_wavelet(noisy, wavelet="sym4"),
        "Median, then Savitzky-Golay, tuned with the truth": min(
            rivals, key=lambda y: mse(y, ecg)
        ),
        "denoise(x)": denoise(noisy),
    }
    figure, axes = plt.subplots(2, 2, figsize=(11, 5), sharey=True, layout="constrained")
    for (name, signal), ax in zip(signals.items(), axes.flat, strict=True):
        ax.plot(ecg, color="C1", linewidth=1.5, label="The ECG")
        ax.plot(signal, color="C0", linewidth=0.8, label=name)
        ax.set(title=f"Mean squared error {mse(signal, ecg):.0f}", xticks=[], yticks=[])
        ax.margins(x=0, y=0.2)
        ax.legend(loc="upper left", ncols=2, fontsize="small")
    figure.suptitle("A real ECG with simulated low-pass noise and spikes")
    figure.savefig("docs/images/comparison.png", dpi=100)


if __name__ == "__main__":
    main()
