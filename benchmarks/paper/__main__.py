"""Rerun the whole study of McGinnity, Varbanov and Chicken beside its published figures."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pywt
from scipy.stats import gmean, ttest_rel

from sklearn_wavethresh import VisuShrinkThresholder

from ..helpers.common import (
    geometric_means,
    make_parser,
    mse,
    parse,
    recording,
    run_cases,
    show,
)
from .cells import CELL, PUBLISHED, cell_data, cells, errors_of, paper_methods
from .recording import report_recording
from .variants import report_ranking, report_threshold_spread

TABLE = CELL[:3]
BASELINE, ORACLE = "zero 4 levels", "block oracle"
DEFAULTS = {"ldblock default": "ldblock", "nason default": "nason"}


def oracle_errors(X, clean, wavelet):
    """The least MSE that keeping or zeroing blocks of 8 can reach, given the truth."""
    errors, truths = (pywt.wavedec(a, wavelet, "periodization", 4) for a in (X - clean, clean))
    total = (errors[0] ** 2).sum(axis=1)
    for level in zip(errors[1:], truths[1:], strict=True):
        if_kept_or_zeroed = np.square(level).reshape(2, len(X), -1, 8).sum(axis=3)
        total += if_kept_or_zeroed.min(axis=0).sum(axis=1)
    return total / X.shape[1]


def is_among_best(errors):
    """For each method, whether a paired t-test at 5% fails to tell it from the leader."""
    leader = min(errors.values(), key=np.mean)
    return {
        name: np.allclose(values, leader, rtol=1e-9, atol=0)
        or ttest_rel(values, leader).pvalue >= 0.05
        for name, values in errors.items()
    }


def table_case(cell, repetitions):
    wavelet = cell[0]
    X, clean = cell_data(cell, repetitions)
    methods = paper_methods(wavelet)
    errors = errors_of(methods, X, clean)
    best = is_among_best(errors)
    guarded = {
        label: methods[name].set_params(safeguard=True, j0="auto")
        for label, name in DEFAULTS.items()
    }
    errors |= errors_of(guarded, X, clean)
    zero_everything = VisuShrinkThresholder(
        wavelet, sigma=1e9, boundary="periodic", safeguard=False
    )
    errors[BASELINE] = mse(zero_everything.fit_transform(X), clean)
    errors[ORACLE] = oracle_errors(X, clean, wavelet)
    return [
        dict(zip(CELL, cell, strict=True))
        | {
            "method": name,
            "mse_ratio": values.mean() / errors["visushrink"].mean(),
            "mse_sd_e3": 1e3 * values.std(ddof=1),
            "best": int(best.get(name, False)),
        }
        for name, values in errors.items()
    ]


def outcomes(table, column):
    """LD Block wins a cell if it alone is among the best, and ties if it is not alone."""
    marked = table.pivot_table(column, CELL, "method", sort=False)
    outcome = np.select([marked.ldblock == 0, marked.sum(axis=1) == 1], ["loss", "win"], "tie")
    by_table = [marked.index.get_level_values(name) for name in TABLE]
    counts = pd.crosstab(by_table, outcome).rename_axis(index=TABLE, columns=None)
    return counts.reindex(columns=["win", "tie", "loss"], fill_value=0)


def show_tables(table):
    def entries(suffix):
        ratios, stars = table["mse_ratio" + suffix], table["best" + suffix] == 1
        return ratios.map("{:.2f}".format) + stars.map({True: "*", False: " "})

    published = (" [" + entries("_published") + "]").where(table.over_published.notna(), "")
    table = table.assign(entry=entries("") + published)
    for (wavelet, noise, snr), part in table.groupby(TABLE, sort=False):
        show(
            f"{wavelet}, {noise} noise, SNR {snr}: MSE over VisuShrink's, ours [published]; "
            "* is best or not significantly worse",
            part.pivot_table("entry", ["signal", "n"], "method", aggfunc="first", sort=False),
        )


def draw(table, path):
    table = table[(table.wavelet == "sym4") & table.over_published.notna()]
    by_method = table.groupby("method", sort=False)
    figure, axes = plt.subplots(
        1, len(by_method), figsize=(12, 3), sharex=True, sharey=True, layout="constrained"
    )
    for ax, (method, part) in zip(axes, by_method, strict=True):
        ax.axline((1, 1), (2, 2), color="0.6", linewidth=0.8)
        for noise, points in part.groupby("noise", sort=False):
            ax.loglog(points.mse_ratio_published, points.mse_ratio, ".", label=noise)
        ax.set(title=method, xlabel="published")
        ax.label_outer()
    axes[0].set_ylabel("rerun")
    axes[0].legend(fontsize="small")
    figure.suptitle(
        "MSE over VisuShrink's in each LA-8 cell; below the line, the rerun is lower"
    )
    figure.savefig(path, dpi=90)


def report_tables(args, repetitions):
    cases = [(cell, repetitions) for cell in cells(args.quick)]
    table = run_cases(table_case, cases, "tables", args.n_jobs).merge(
        PUBLISHED, how="left", on=[*CELL, "method"], suffixes=("", "_published")
    )
    table["over_published"] = table.mse_ratio / table.mse_ratio_published
    table.to_csv(args.output / "paper_tables.csv", index=False)
    draw(table, args.output / "paper.png")

    show_tables(table[table.method != "visushrink"])
    for title, value in (
        ("Our ratio over the published ratio", "over_published"),
        ("MSE over VisuShrink's", "mse_ratio"),
    ):
        means = geometric_means(table.dropna(subset=value), value, TABLE[:2], "method")
        show(f"{title}, geometric mean over cells", means)
    both = table.dropna(subset="over_published")
    show(
        "Our ratio over the published ratio, both wavelets together",
        geometric_means(both, "over_published", "noise", "method"),
        3,
    )
    counts = {"ours": outcomes(table, "best"), "published": outcomes(table, "best_published")}
    show("LD Block's wins, ties and losses", pd.concat(counts, axis=1))
    ratios = table.pivot_table("mse_ratio", CELL, "method")
    beside = {}
    for label, name in DEFAULTS.items():
        target = PUBLISHED[PUBLISHED.method == name].set_index(CELL).mse_ratio
        beside[label] = (ratios[label] / target).dropna().groupby(TABLE[:2]).agg(gmean)
    show("With the safeguard: our ratio over the published ratio", pd.DataFrame(beside))
    published = PUBLISHED[PUBLISHED.method == "ldblock"].set_index(CELL).mse_ratio
    beyond_reach = published.loc[ratios.index] < 0.9 * ratios[ORACLE]
    show(
        "Cells where LD Block's published MSE is over 10% below the block oracle's",
        beyond_reach.groupby(TABLE[:2]).sum(),
    )
    ratios = ratios.loc["sym4"]
    against_baseline = (ratios.ldblock / ratios[BASELINE]).groupby(["noise", "signal"])
    show("LD Block's MSE over that of zeroing 4 levels", against_baseline.agg(gmean).unstack())


def main():
    parser = make_parser(__doc__)
    parser.add_argument(
        "--recording", type=recording, metavar="FILE", help="a one-column file of real data"
    )
    args = parse(parser)
    repetitions = 5 if args.quick else 100
    report_tables(args, repetitions)
    report_ranking(args, repetitions)
    report_threshold_spread(args, repetitions)
    if args.recording:
        report_recording(*args.recording, args.output)
    print(f"\nTables and figures are in {args.output}")


if __name__ == "__main__":
    main()
