"""Look for signals that are harmed, and for warnings about mere noise."""

import itertools

import numpy as np

from sklearn_wavethresh import denoise
from sklearn_wavethresh.datasets import SIGNALS, make_noisy_signals

from ..helpers.common import left, make_parser, parse, run_cases, seed_of, show, with_warning
from ..helpers.zoo import draw

NOISES = ("normal", "t3", "lognormal", "contaminated", "cauchy")


def zoo_case(number, seed):
    group, name, clean, noise = draw(number, seed)
    result, warned = with_warning(denoise, clean + noise)
    error = left(result, clean + noise, clean)
    facts = {"case": number, "group": group, "signal": name, "n": len(clean)}
    return [facts | {"left": error, "warned": warned, "harmed": error > 1.5}]


def noise_case(name, noise, n_times, snr, seed):
    seed = seed_of(name, noise, n_times, snr, seed)
    x = make_noisy_signals(name, n_times, noise=noise, snr=snr, random_state=seed)[0][0]
    facts = {"noise": noise, "smooth": name not in ("blocks", "bumps", "spikes")}
    return [
        facts | {"method": m, "warned": with_warning(denoise, x, m)[1]}
        for m in ("robust", "ldblock")
    ]


def main():
    parser = make_parser(__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=1000)
    args = parse(parser)
    cases = [(number, args.seed) for number in range(46 if args.quick else args.cases)]
    table = run_cases(zoo_case, cases, "zoo", args.n_jobs)
    table.to_csv(args.output / "zoo.csv", index=False)
    shares = table.pivot_table(["harmed", "warned"], "group", margins=True, sort=False)
    show("% of cases", 100 * shares, 1)
    show("The cases that were harmed", table[table.harmed].sort_values("left"), 1)

    cases = list(
        itertools.product(
            SIGNALS,
            NOISES,
            np.geomspace(100, 4096, 5).astype(int),
            (3, 30, 400, 40_000),
            [args.seed],
        )
    )
    table = run_cases(noise_case, cases[:: 41 if args.quick else 1], "noises", args.n_jobs)
    show(
        "Warnings on test functions under noise, %",
        100 * table.pivot_table("warned", ["smooth", "noise"], "method", margins=True),
        1,
    )


if __name__ == "__main__":
    main()
