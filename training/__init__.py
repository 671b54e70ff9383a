"""Training of the rules inside RobustThresholder; see docs/robust.md."""
