"""What the estimators share: base classes, parameter checks, docs and the driver."""
