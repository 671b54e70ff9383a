"""Accuracy of RobustThresholder, with one set of defaults throughout."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import gmean

from sklearn_wavethresh import EBayesThresholder, RobustThresholder, denoise
from sklearn_wavethresh.datasets import SIGNALS, make_signal

from ..helpers import wider_set
from ..helpers.common import (
    geometric_means,
    make_parser,
    mse,
    parse,
    recording,
    run_cases,
    seed_of,
    show,
)
from ..paper.cells import CELL, PUBLISHED, cell_data, cells, errors_of, paper_methods

PARTS = ("paper", "tuning", "held-out", "lines", "coloured")


def paper_case(cell, repetitions):
    methods = paper_methods() | {"robust": RobustThresholder(boundary="periodic")}
    errors = errors_of(methods, *cell_data(cell, repetitions))
    means = {name: values.mean() for name, values in errors.items()}
    robust = means.pop("robust")
    published = PUBLISHED.mse_ratio[(PUBLISHED[CELL] == list(cell)).all(axis=1)]
    ratios = {
        "published": robust / means["visushrink"] / min(published.min(), 1),
        "rerun": robust / min(means.values()),
    }
    return [dict(zip(CELL, cell, strict=True)) | ratios]


def report_paper(args):
    cases = [(cell, 4 if args.quick else 100) for cell in cells(args.quick, "sym4")]
    table = run_cases(paper_case, cases, "paper's cells", args.n_jobs)
    by_noise = table.groupby("noise", sort=False)[["published", "rerun"]]
    summary = by_noise.agg(
        [("gmean", gmean), ("cells won", lambda ratios: (ratios < 1).sum()), "max"]
    )
    show(
        "MSE over the best of the paper's six methods, as published and as rerun",
        summary,
        3,
    )
    show("The five worst cells", table.nlargest(5, "rerun"))
    return table


def wider_case(name, clean, noise, snr, repetitions):
    clean = (clean - clean.mean()) / clean.std()
    draws = wider_set.unit_noise(noise, (repetitions, len(clean)), seed_of(name, noise, snr))
    X = clean + draws / np.sqrt(snr)
    rivals = {k: np.median(v) for k, v in wider_set.rival_errors(X, clean).items()}
    best = min(rivals, key=rivals.get)
    ratio = np.median(mse(denoise(X, axis=1), clean)) / rivals[best]
    return [{"signal": name, "noise": noise, "snr": snr, "rival": best, "ratio": ratio}]


def report_wider(label, signals, args):
    cases = [
        (name, clean.astype(float), noise, snr, 2 if args.quick else 15)
        for name, clean in signals.items()
        for noise in wider_set.NOISES
        for snr in (4, 25)
    ]
    table = run_cases(wider_case, cases[:: 25 if args.quick else 1], label, args.n_jobs)
    by_case = geometric_means(table, "ratio", "signal", "noise")
    by_case["all"] = table.groupby("signal").ratio.agg(gmean)
    by_case.loc["all"] = [*table.groupby("noise").ratio.agg(gmean)[by_case.columns[:-1]], 0]
    by_case.loc["all", "all"] = gmean(table.ratio)
    show(f"{label}: median MSE over that of the best tuned rival", by_case)
    show("The three worst cases", table.nlargest(3, "ratio"))
    return table


def lines_case(shape, width, repetitions):
    """Lines `width` samples wide at half height, and spikes between them, all 20 sigma."""
    rng = np.random.default_rng(seed_of(shape, width))
    centres, spikes = np.arange(100, 2000, 200), np.arange(200, 2000, 200)
    spikes += rng.integers(-70, 70, len(spikes))  # At equal intervals they would be pulses.
    distances = (np.arange(2000)[:, None] - centres) / (width / 2)
    profiles = {
        "gaussian": 0.5 ** (distances**2),
        "lorentzian": 1 / (1 + distances**2),
        # These two are `width` samples wide at the foot, which is much harder.
        "triangle": (1 - np.abs(distances) * width / (width + 1)).clip(0),
        "box": 1.0 * ((distances > -1) & (distances <= 1)),
    }
    clean = 20 * profiles[shape].sum(axis=1)
    X = clean + rng.normal(size=(repetitions, len(clean)))
    X[:, spikes] += 20
    denoised = denoise(X, axis=1)
    shares = {
        "line height kept": np.mean(denoised[:, centres] / clean[centres]),
        "spike height lost": 1 - np.abs(denoised - clean)[:, spikes].mean() / 20,
    }
    return [{"shape": shape, "width": width} | shares]


def report_lines(args):
    shapes = ("gaussian", "lorentzian", "triangle", "box")
    cases = [(s, w, 2 if args.quick else 30) for s in shapes for w in (3, 4, 6, 12)]
    table = run_cases(lines_case, cases, "lines", args.n_jobs)
    show("Lines and spikes", table.pivot(index="shape", columns="width"), 3)
    return table


def coloured_case(signal, correlation, tails, repetitions):
    clean = make_signal(signal, 2048)
    shocks = wider_set.unit_noise(tails, (repetitions, 2048), seed_of(signal, correlation))
    noise = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], shocks)
    X = clean + noise * clean.std() / np.sqrt(5)
    methods = {
        "default": RobustThresholder(),
        "noise='white'": RobustThresholder(noise="white"),
        "noise='coloured'": RobustThresholder(noise="coloured"),
        "EBayes, sigma='level'": EBayesThresholder(
            sigma="level", j0=-6, per_signal=True, safeguard=False
        ),
    }
    case = {"signal": signal, "correlation": correlation, "tails": tails}
    return [
        case | {"method": name, "ratio": errors.mean() / mse(X, clean).mean()}
        for name, errors in errors_of(methods, X, clean).items()
    ]


def report_coloured(args):
    cases = [
        (signal, correlation, tails, 2 if args.quick else 20)
        for tails in ("normal", "t")
        for correlation in (0, 0.3, 0.6, 0.9)
        for signal in SIGNALS[: 1 if args.quick else None]
    ]
    table = run_cases(coloured_case, cases, "AR(1) noise", args.n_jobs)
    summary = geometric_means(table, "ratio", ["tails", "method"], "correlation")
    show("AR(1) noise: MSE over that of the noisy input", summary, 3)
    return table


def report_recordings(args):
    """Plot each recording as it is denoised, and score it as the truth under added noise."""
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(
        len(args.recordings), 2, figsize=(16, 3 * len(args.recordings)), squeeze=False
    )
    records = []
    for (name, values), row in zip(args.recordings, axes, strict=True):
        for noise, ax in zip(("auto", "coloured"), row, strict=True):
            denoiser = RobustThresholder(noise=noise)
            denoised = denoiser.fit_transform(values[None])[0]
            ax.plot(values, color="0.7", linewidth=0.6)
            ax.plot(denoised, linewidth=0.8)
            ax.set_title(f"{name}, noise={noise!r}")
            removed = (values - denoised).var() / values.var()
            records.append((name, noise, denoiser.sigma_[0], removed, denoiser.outliers_.sum()))
    figure.tight_layout()
    figure.savefig(args.output / "robust_recordings.png")
    columns = ["recording", "noise", "sigma", "share of variance removed", "outliers"]
    show("Recordings as they are", pd.DataFrame(records, columns=columns), 4)
    return report_wider("Recordings", dict(args.recordings), args)


def main():
    parser = make_parser(__doc__)
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS)
    parser.add_argument(
        "--recordings", nargs="+", type=recording, metavar="FILE", help="one-column files"
    )
    args = parse(parser)
    reports = {
        "paper": report_paper,
        "tuning": lambda args: report_wider("Tuning set", wider_set.tuning_signals(), args),
        "held-out": lambda args: report_wider("Held out", wider_set.held_out_signals(), args),
        "lines": report_lines,
        "coloured": report_coloured,
        "recordings": report_recordings,
    }
    for part in [*args.parts, *["recordings"] * bool(args.recordings)]:
        reports[part](args).to_csv(args.output / f"robust_{part}.csv", index=False)


if __name__ == "__main__":
    main()
