"""Alternate between making the noise normal and shrinking wavelet coefficients.

Small trained networks make the decisions in each step, but they only ever choose weights:
between versions of a sample, for a coefficient, and between wavelets.
"""

from .gaussianize import gaussianize
from .layers import Layers, read_blocks
from .shrinkage import shrink
from .side_information import mix
from .states import Fit, NoiseEstimate, SideInformation, Standardised

# The last round blends these, which suit steps, corners and smooth curves.
WAVELETS = ("haar", "db2", "sym6")
# Each round has its wavelets and its network's width. The early ones only give a pilot fit.
_ROUNDS = ((("db2",), 8), (("haar", "sym4"), 8), (WAVELETS, 16))


def run_rounds(
    layers: Layers,
    data: Standardised,
    estimated_noise: NoiseEstimate,
    side: SideInformation | None = None,
) -> list[Fit]:
    """Return every round's fit. Each may be offset by a multiple of the noise's scale."""
    fits: list[Fit] = []
    if side is not None:
        context = read_blocks(layers.within("context"), side.local, side.overall)[0]
    for number, (wavelets, width) in enumerate(_ROUNDS):
        previous = fits[-1] if fits else None
        pseudo = gaussianize(
            layers.within(f"tame{number}"), data, estimated_noise, previous, side
        )
        shrinker = layers.within(f"shrink{number}")
        fit = shrink(shrinker, estimated_noise, pseudo, previous, wavelets, width)
        if side is not None:
            fit = mix(layers.within(f"mix{number}"), data, estimated_noise, side, context, fit)
        fits.append(fit)
    return fits
