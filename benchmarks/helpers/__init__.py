"""Signals, rivals and bookkeeping that the benchmarks share."""
