"""Test whether what a method removed could be noise, and word the warnings.

`verdict.check_residuals` is the test. It compares what was removed with the noise `floors`, and
looks in it for `patterns`. `spikes` decides which spikes must go back. `variogram` detects
correlated noise. `messages` holds the texts.
"""
