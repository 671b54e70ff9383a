"""Docstring sections that several estimators share."""

from textwrap import indent
from typing import TypeVar

Class = TypeVar("Class", bound=type)

_PER_SIGNAL = """\
per_signal : bool, default=False
    If False, `fit` learns one set of thresholds from all rows. If True,
    `transform` gives each row its own, and the fitted attributes gain a
    leading axis and describe the training rows only."""
_SHIFTS = """\
    Average the results for this many shifts of the signal (cycle spinning), which
    removes most of the ringing beside sharp features. "all" is translation-invariant
    denoising. A number may be at most 4096, or twice the length if that is
    more."""
_SECTIONS = {
    "wavelet": """\
wavelet : str or pywt.Wavelet, default="sym4"
    Any orthogonal wavelet. Case is ignored, and "la8" means "sym4".""",
    "j0": """\
j0 : "auto", int or None, default="auto"
    Coarsest level to threshold. The finest is J - 1, where
    J = ceil(log2(n_times)). A negative value counts back from J, so -5
    thresholds five levels. None is J - 4, or 0 for short signals. "auto" is the
    same up to 2048 samples, and deeper beyond. In each row it skips any added level
    that seems to hold mostly signal, although `thresholds_` lists that level. To
    have every listed threshold applied, pass a number.""",
    "coloured": """\
noise : {"white", "coloured"}, default="white"
    "coloured" (or "colored") says that neighbouring samples share their noise, as
    after a filter or resampling. Up to three of the finest levels are then
    thresholded by their own noise scales, which can erase a signal that fills them,
    and the safeguard puts nothing back.""",
    "boundary": """\
boundary : {"reflect", "periodic"}, default="reflect"
    How signals continue past their ends. Any length works with both.""",
    "sigma": """\
    The noise standard deviation. "mad" estimates it from the finest level,
    as median(abs(d)) / 0.6745. "level" does so for each level, which suits
    coloured noise, but can erase a signal that fills a level.""",
    "by_level": """\
    With "level", the safeguard puts nothing back, and j0="auto" is J - 4, or 5 if
    that is more.""",
    "cv": """\
    "cv" finds each level's threshold by even-odd cross-validation, which
    suits non-Gaussian noise, and takes the scale that implies it.""",
    "guarded_j0": """\
j0 : "auto", int or None, default="auto"
    Coarsest level to threshold. The finest is J - 1, where
    J = ceil(log2(n_times)). A negative value counts back from J, so -5
    thresholds five levels. None is J - 4, or 0 for short signals. "auto" is 3, or
    J - 3 if that is less. With safeguard=False it is J - 4 up to 2048 samples, and 6
    beyond, where each row skips any added level that holds mostly signal.""",
    "thresholds": """\
thresholds : float or array-like of shape (n_levels,), default=None
    Thresholds to apply, in the unit of `thresholds_`, coarsest level first. `fit` then
    searches for nothing, and every row gets exactly these. The safeguard's other
    steps still run, so outliers go, and signal that the thresholds remove may come back.""",
    "safeguard": """\
safeguard : bool, default=True
    True works in units of each row's noise scale, removes lone outliers, caps the
    cross-validated thresholds, and puts back what cannot be independent noise.
    False gives the method as published. Beyond 2048 samples, that needs j0=None too.""",
    "max_spike_width": """\
max_spike_width : int or None, default=None
    None tells spikes from peaks by their shape. 0 removes nothing as a spike.
    A number says that any event up to that many samples wide, at its foot,
    may be a spike, and that a wider one is not.""",
    "rule": """\
rule : {"hard", "soft"}, default="hard"
    Whether coefficients above the threshold are kept or are shrunk by it.""",
    "per_signal": _PER_SIGNAL,
    "pooling": f"""\
{_PER_SIGNAL}
n_shifts : int or "all", default=1
{_SHIFTS} CMWS and unbalanced Haar cannot offer "all".""",
    "guarded_shifts": f"""\
n_shifts : "auto", int or "all", default="auto"
{_SHIFTS} "auto" is 8, or 1 with safeguard=False.""",
    "running": """\
nan_policy : {"raise", "interpolate", "propagate"}, default="raise"
    Whether missing values are an error, are estimated, or stay NaN.
n_jobs : int or None, default=None
    Number of joblib workers. Results do not depend on it. The published methods use
    threads. Robust and LowRank use processes, if the work repays starting them.
verbose : int, default=0
    If positive, report progress on standard error.""",
    "levels_": """\
levels_ : ndarray of shape (n_levels,)
    The thresholded levels, j0 to J - 1.""",
    "thresholds_": """\
thresholds_ : ndarray of shape (n_levels,)
    Threshold of each level in `levels_`, in the data's units.""",
    "cv_thresholds_": """\
cv_thresholds_ : ndarray, shaped like `thresholds_`
    What cross-validation chose, which the safeguard keeps under a ceiling. A level
    that is mostly signal gets a threshold of 0, whatever was chosen. This attribute is
    there only if the estimator cross-validates.""",
    "noise_scale_": """\
noise_scale_ : float
    The noise scale of a typical training row, which `thresholds_` is for. Each row's
    thresholds follow its own scale, as `explain` reports. It is there only with the
    safeguard.""",
    "sigma_": """\
sigma_ : float or ndarray of shape (n_levels,)
    The noise scale, by level if `sigma` estimates one for each.""",
    "doubtful_rows_": """\
doubtful_rows_ : ndarray of int
    The rows that `fit` gave a `DenoisingWarning` about.""",
    "known_noise": """\
    A number is the standard deviation of white noise. An array holds recordings
    of the noise alone, as rows of any length, which give its size and spectrum.""",
    "derivative": """\
derivative : {0, 1, 2}, default=0
    Return that derivative of the denoised signal.""",
    "strength": """\
strength : float, default=1.0
    0 returns the input, 1 aims at the least error, and more is smoother.""",
    "in_a_pipeline": """\
Thresholded rows span few directions. Follow them with a penalised model, such
as ridge regression: least squares, or PLS with many components, can fail badly.""",
    "features_": """\
n_features_in_ : int
    Length of the signals seen in `fit`.
feature_names_in_ : ndarray of shape (n_times,)
    Column names seen in `fit`, if they were all strings.""",
}


def with_shared_docs(cls: Class) -> Class:
    """Replace each docstring line of the form ``<name>`` by that shared section."""
    lines = []
    for line in (cls.__doc__ or "").split("\n"):
        text = line.strip()
        is_marker = text.startswith("<") and text.endswith(">")
        lines.append(indent(_SECTIONS[text[1:-1]], line[: -len(text)]) if is_marker else line)
    cls.__doc__ = "\n".join(lines)
    return cls
