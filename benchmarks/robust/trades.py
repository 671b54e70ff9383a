"""The default on the shapes that real trades record, with noise and without."""

import numpy as np

from sklearn_wavethresh import denoise

from ..helpers.common import (
    left,
    make_parser,
    mse,
    parse,
    run_cases,
    seed_of,
    show,
    with_warning,
)
from ..helpers.filters import tuned_filter_errors
from ..helpers.trades import HELD_OUT, TUNED, draw

HARM, SHORT, BENT = 1.5, 100, 0.1


def trade_case(shape, repetition, seed):
    clean, noise = draw(shape, np.random.default_rng(seed_of(shape.__name__, repetition, seed)))
    x = clean + noise
    (result, warned), (moved, warned_if_clean) = (with_warning(denoise, a) for a in (x, clean))
    best = min(tuned_filter_errors(x[None], clean[None]).values())
    is_bent = np.abs(moved - clean).max() > BENT * np.ptp(clean)
    return [
        {
            "shape": shape.__name__,
            "repetition": repetition,
            "n": len(x),
            "strength": clean.std(),
            "left": left(result, x, clean),
            "over filter": mse(result, clean) / best,
            "warned": warned,
            "harmed": left(result, x, clean) > HARM,
            "clean, bent": is_bent,
            "clean, warned": warned_if_clean,
        }
    ]


def main():
    parser = make_parser(__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--repetitions", type=int, default=24)
    parser.add_argument("--tuned", action="store_true", help="not the held-out shapes")
    args = parse(parser)
    shapes = TUNED if args.tuned or args.quick else HELD_OUT
    repetitions = range(1 if args.quick else args.repetitions)
    cases = [(shape, k, args.seed) for shape in shapes for k in repetitions]
    table = run_cases(trade_case, cases, "trades", args.n_jobs)
    table.to_csv(args.output / "trades.csv", index=False)
    shares = ["harmed", "warned", "clean, bent", "clean, warned"]
    table[shares] *= 100.0
    summary = {"left": "median", "over filter": "median"} | dict.fromkeys(shares, "mean")
    show("Medians, and % of cases", table.groupby("shape", sort=False).agg(summary))
    show("All", table.agg(summary))
    show(f"Of {SHORT} samples or fewer", table[table.n <= SHORT].agg(summary))


if __name__ == "__main__":
    main()
