"""The steps that the four estimators add around a published method. Start at `method.py`."""
