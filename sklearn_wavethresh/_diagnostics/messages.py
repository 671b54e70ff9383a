"""The reasons to doubt a denoised signal, and the text of the warnings about results.

Each text says what was seen, what was done, and what to try.
"""

from enum import IntEnum


class Diagnostic(IntEnum):
    """Why one signal's result may be wrong. Pickled streams hold these numbers."""

    NONE = 0
    SIGNAL_REMOVED = 1  # What was removed is periodic, or switches between a few values.
    SPIKES_REMOVED = 2  # Tall, narrow events were removed, which may have been signal.
    TOO_MUCH_REMOVED = 3  # Far more was removed than the quietest part shows as noise.
    WEAKER_THAN_STATED = 4  # The data are quieter than the noise that the user stated.
    STRONGER_THAN_STATED = 5  # The data are noisier than the noise that the user stated.
    NO_REPEATS = 6  # The user said that the signal repeats, and no repeats were found.
    MANY_ZEROS = 7  # Many exact zeros were kept, which may mean "no reading".
    NO_NOISE_FOUND = 8  # The signal is rough and random, and came back almost unchanged.
    CORRELATED_NOISE = 9  # The method assumes white noise, and the noise is not white.
    TOO_SHORT = 10  # The signal is too short for its noise to be estimated.
    LOUDER_THAN_FIT = 11  # A new signal is far noisier than those that `fit` saw.
    QUIETER_THAN_FIT = 12  # A new signal is far quieter than those that `fit` saw.
    COLOUR_LEFT = 16  # noise="coloured" found no sampling rate at which the noise is white.
    NO_READINGS = 18  # A stream's sensor has stopped, and its values are being guessed.


# These are about what a method removes, so they do not apply if that is next to nothing.
ABOUT_REMOVAL = (
    Diagnostic.SIGNAL_REMOVED,
    Diagnostic.SPIKES_REMOVED,
    Diagnostic.TOO_MUCH_REMOVED,
)
# Under this share of a signal's variance, which is 1% of its size, is next to nothing.
NEGLIGIBLE = 1e-4

# Signals under this length are too short for the tests on what was removed.
SHORTEST_CHECKED = 24

# A text that starts in lower case follows "In 3 signals (...), ".
_TEXTS: dict[int, str] = {
    Diagnostic.SPIKES_REMOVED: (
        "tall narrow events were removed as spikes, with {share} of the variance. If they are "
        "signal, pass max_spike_width=0. If not, set it to the widest spike's width."
    ),
    Diagnostic.TOO_MUCH_REMOVED: (
        "{share} of the variance was removed, far more than the quietest part shows as noise. "
        "If it is signal, "
    ),
    Diagnostic.WEAKER_THAN_STATED: (
        "the data are far quieter than noise= says the noise alone is. The stated noise was "
        "used, so signal may be lost. Check its unit, gain and sampling rate, or pass "
        "noise='auto'."
    ),
    Diagnostic.STRONGER_THAN_STATED: (
        "the data are far noisier than noise= says at every frequency. The stated noise was "
        "used, so noise will remain. Check its unit, gain and sampling rate, or pass "
        "noise='auto'."
    ),
    Diagnostic.NO_REPEATS: (
        "no repeats were found, so structure='repeats' did no more than 'auto'. It needs five "
        "or more, each of 12 to 2000 samples."
    ),
    Diagnostic.MANY_ZEROS: (
        "many exact zeros lie among readings that are far from zero, and are returned as they "
        "were. If they mean that there was no reading, pass np.where(x == 0, np.nan, x) with "
        "nan_policy='interpolate'. If they are real, pass max_spike_width=0."
    ),
    Diagnostic.NO_READINGS: (
        "dozens of readings in a row are missing. Their values are guesses from the earlier "
        "samples, and turn to NaN once a window has none. Check the sensor. To get NaN at "
        "once, give the wrapped estimator nan_policy='propagate'."
    ),
    Diagnostic.NO_NOISE_FOUND: (
        "no noise could be told from the signal, which is rough and random itself, so almost "
        "nothing was removed. If its wandering is noise, pass noise='coloured' or a blank. To "
        "smooth it all the same, pass strength=3 or more."
    ),
    Diagnostic.CORRELATED_NOISE: (
        "neighbouring samples vary together, as filtered noise does, and as a rough signal "
        "does too. This method takes the noise to be independent, so it left most of that "
        "variation in. If you know it to be noise, pass noise='coloured' to LD Block or Nason, "
        "or sigma='level' to VisuShrink or EBayes. On a rough signal those settings do harm, "
        "so if in doubt use the default method, RobustThresholder."
    ),
    Diagnostic.COLOUR_LEFT: (
        "neighbouring samples vary together in a way that noise='coloured' cannot tell from a "
        "signal, so most of that variation was left in. If you know it to be noise, downsample "
        "first, or use RobustThresholder with noise='coloured'. On a rough signal either "
        "does harm."
    ),
    Diagnostic.TOO_SHORT: (
        f"Signals of length under {SHORTEST_CHECKED} are too short for this method to tell "
        "noise from signal, and are returned unchanged. Pool more rows, 32 or more, which "
        "helps unless the signals are rough. Or state the `thresholds`."
    ),
    Diagnostic.LOUDER_THAN_FIT: (
        "the noise is far stronger than in the rows that fit saw. Their thresholds were used, "
        "so much of it may stay. Fit to rows like these, or pass per_signal=True."
    ),
    Diagnostic.QUIETER_THAN_FIT: (
        "the noise is far weaker than in the rows that fit saw. Their thresholds were used, "
        "so signal may be lost. Fit to rows like these, or pass per_signal=True."
    ),
}
# The text for TOO_MUCH_REMOVED ends with advice that depends on the family of the method.
_ADVICE: dict[str | None, str] = {
    "robust": "pass max_spike_width=0 and noise='white'. If not, pass noise='coloured' or a "
    "blank.",
    "lowrank": "use RobustThresholder with max_spike_width=0 and noise='white'. If not, pass a "
    "blank as noise=.",
}

WHOLLY_MISSING = (
    "{count} signal(s) are wholly missing and stay NaN; the first is {first}. Drop or impute "
    "them."
)
TOO_SHORT_TO_DENOISE = (
    "Signals of length {n_times} are too short to denoise (the minimum is {shortest}) and are "
    "returned unchanged. Rows are signals: if yours are in columns, X needs transposing (X.T)."
)
SCALES_DIFFER = (
    "The rows' noise scales differ greatly. One set of thresholds was learned, which suits "
    "only the typical rows. Pass per_signal=True to learn a set for each row."
)
IN_A_FOLD = " In cross-validation, rows without labels are counted within the fold."
MASKING_IS_BLIND = (
    "Neighbouring samples share their noise, so a score that hides samples favours doing too "
    "little, and cannot be trusted. Pass a recording of the noise alone, as "
    "compare_thresholders(noise=blank) or scoring=make_noise_scorer(blank); or pass a second "
    "recording of the same signals as y, with scoring=reconstruction_scorer in a search."
)

NOISE_TOO_STRONG = (
    "The stated noise alone would vary more than the data do. It was used all the same, so the "
    "scores cannot be trusted. Check its unit and gain, and replace any error code in a blank "
    "with NaN."
)
NOISE_TOO_WEAK = (
    "The data are far noisier than the stated noise at every frequency. It was used all the "
    "same, so the scores cannot be trusted. Check its unit and gain. An array must be a "
    "recording of the noise alone, and not error bars."
)
BLANK_LOOKS_LIKE_ERRORS = (
    "noise= has a positive number for each sample, as error bars do, but it is read as a "
    "recording of the noise alone. Pass error bars as errors=."
)


def describe(diagnostic: int, family: str | None) -> str:
    """Return the text for a diagnostic. It may have a field for the `share` removed."""
    has_advice = diagnostic == Diagnostic.TOO_MUCH_REMOVED
    return _TEXTS[diagnostic] + (_ADVICE[family] if has_advice else "")
