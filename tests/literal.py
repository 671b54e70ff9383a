"""Slow, literal versions of the cross-validation procedures, in the time domain.

They share no code with the package. Thresholds are listed coarsest level first.
"""

import numpy as np
import pywt


def decompose(x, depth):
    details = []
    for _ in range(depth):
        x, finest = pywt.dwt(x, "sym4", "periodization")
        details.insert(0, finest)
    return x, details


def block_energies(details, size):
    return np.array([np.sum(details[i : i + size] ** 2) for i in range(0, len(details), size)])


def shrunk(x, thresholds, shrink):
    approximation, details = decompose(x, len(thresholds))
    kept = [shrink(d, threshold) for d, threshold in zip(details, thresholds, strict=True)]
    return pywt.waverec([approximation, *kept], "sym4", "periodization")


def block_estimate(x, thresholds, size):
    def shrink(details, threshold):
        keep = block_energies(details, size) > threshold
        return details * np.repeat(keep, size)[: len(details)]

    return shrunk(x, thresholds, shrink)


def term_estimate(x, thresholds, rule):
    def shrink(details, threshold):
        loss = threshold if rule == "soft" else 0
        return np.where(abs(details) > threshold, details - np.sign(details) * loss, 0)

    return shrunk(x, thresholds, shrink)


def block_criterion(X, thresholds, size):
    total = 0
    for x in X:
        odd, even = x[0::2], x[1::2]
        odd_fit, even_fit = (block_estimate(half, thresholds, size) for half in (odd, even))
        errors = (odd_fit - even, even_fit - odd, odd_fit - even_fit)
        total += sum(np.sum(error**2) for error in errors) / 2
    return total


def nason_criterion(X, thresholds, rule):
    total = 0
    for x in X:
        between_neighbours = (np.roll(x, 1) + np.roll(x, -1)) / 2
        for start in (0, 1):
            fit = term_estimate(x[start::2], thresholds, rule)
            total += np.sum((fit - between_neighbours[start::2]) ** 2) / 2
    return total


def half_details(X, depth):
    """For each level, the details of every half of every row."""
    halves = [decompose(x[start::2], depth)[1] for x in X for start in (0, 1)]
    return list(zip(*halves, strict=True))


def candidates(sizes):
    """One threshold from every interval between sizes, so every outcome is tried."""
    edges = np.r_[0, np.unique(sizes), 2 * np.max(sizes)]
    return (edges[:-1] + edges[1:]) / 2


def block_candidates(X, depth, size):
    energies = [block_energies(d, size) for level in half_details(X, depth) for d in level]
    return candidates(np.concatenate(energies))


def paper_search(X, depth, size):
    """The paper's procedure: a global search, nested searches, then sweeps."""
    grid, thresholds = block_candidates(X, depth, size), np.zeros(depth)

    def improve(levels):
        trials = np.tile(thresholds, (len(grid), 1))
        trials[:, levels] = grid[:, None]
        scores = [block_criterion(X, trial, size) for trial in trials]
        thresholds[:] = trials[np.argmin(scores)]
        return min(scores)

    for n_levels in range(depth, 0, -1):
        score = improve(slice(n_levels))
    previous = np.inf
    while score < previous * (1 - 1e-12):
        previous = score
        for level in reversed(range(depth)):
            score = improve([level])
    return score
