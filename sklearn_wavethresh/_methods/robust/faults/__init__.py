"""Codes, still stretches, counts, and spikes that are signal."""
