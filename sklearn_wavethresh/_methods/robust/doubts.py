"""Why a result may be doubted, and what the user can do about it."""

from ..check.verdict import ALL_REMOVED, SPIKES_REMOVED, Finding

SPIKES, ALL = int(Finding.SPIKES), int(Finding.ALL)
WEAKER_THAN_STATED, STRONGER_THAN_STATED, NO_REPEATS, ZEROS, NO_NOISE = range(
    len(Finding), len(Finding) + 5
)

REASONS = {
    SPIKES: SPIKES_REMOVED
    + "pass max_spike_width=0. If not, set it to the widest spike's width.",
    ALL: ALL_REMOVED
    + "pass max_spike_width=0 and noise='white'. If not, pass noise='coloured' or a blank.",
    WEAKER_THAN_STATED: (
        "the data are far quieter than noise= says the noise alone is, so signal may be lost. "
        "Check its unit, gain and sampling rate, or pass noise='auto'."
    ),
    STRONGER_THAN_STATED: (
        "the data are far noisier than noise= says at every frequency, so noise will remain. "
        "Check its unit, gain and sampling rate, or pass noise='auto'."
    ),
    NO_NOISE: (
        "no noise could be told from the signal, which is rough and random itself, so almost "
        "nothing was removed. If its wandering is noise, pass noise='coloured' or a blank. To "
        "smooth it all the same, pass strength=3 or more."
    ),
    ZEROS: (
        "many exact zeros lie among readings that are far from zero, and are returned as they "
        "were. If they mean that there was no reading, pass np.where(x == 0, np.nan, x) with "
        "nan_policy='interpolate'. If they are real, pass max_spike_width=0."
    ),
    NO_REPEATS: (
        "no repeats were found, so structure='repeats' did no more than 'auto'. It needs five "
        "or more, each of 12 to 2000 samples."
    ),
}
