"""Numerical tools that know no method."""
