"""Survey the noise, then alternate between taming it and shrinking wavelet coefficients.

Small trained networks make the decisions in each step, but they only ever choose
weights: between versions of a sample, for a coefficient, and between wavelets.
docs/robust.md has a diagram.
"""

from .layers import Layers
from .shrinking import shrink
from .states import Fit, Standardised, Survey
from .taming import tame

WAVELETS = ("haar", "db2", "sym6")
# The wavelets and the network width of each round.
_ROUNDS = ((("db2",), 8), (("haar", "sym4"), 8), (WAVELETS, 16))


def run_rounds(layers: Layers, data: Standardised, survey: Survey | None = None) -> list[Fit]:
    """Every round's fit. Each is right only up to a multiple of the noise's scale.

    The stationary weights take no survey, and the adaptive ones need one.
    """
    fits: list[Fit] = []
    for number, (wavelets, width) in enumerate(_ROUNDS):
        previous = fits[-1] if fits else None
        pseudo = tame(layers.within(f"tame{number}"), data, survey, previous)
        shrinker = layers.within(f"shrink{number}")
        fits.append(shrink(shrinker, data, survey, pseudo, previous, wavelets, width))
    return fits
