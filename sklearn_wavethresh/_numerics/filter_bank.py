"""The periodic orthonormal wavelet transform of each row of an array."""

from dataclasses import dataclass

import pywt

from .arrays import Floats


@dataclass(frozen=True)
class FilterBank:
    """A real wavelet. Coefficients are the approximation, then details coarse to fine."""

    wavelet: pywt.Wavelet

    @property
    def n_taps(self) -> int:
        return int(self.wavelet.dec_len)

    def _split(self, signals: Floats) -> tuple[Floats, Floats]:
        approximation, details = pywt.dwt(signals, self.wavelet, "periodization")
        return approximation, details

    def _merge(self, approximation: Floats, details: Floats) -> Floats:
        merged: Floats = pywt.idwt(approximation, details, self.wavelet, "periodization")
        return merged

    def decompose(self, signals: Floats, depth: int) -> list[Floats]:
        # pywt.wavedec warns at depths that are exact under periodization.
        coefficients = [signals]
        for _ in range(depth):
            coefficients[:1] = self._split(coefficients[0])
        return coefficients

    def reconstruct(self, coefficients: list[Floats]) -> Floats:
        signals = coefficients[0]
        for details in coefficients[1:]:
            signals = self._merge(signals, details)
        return signals
