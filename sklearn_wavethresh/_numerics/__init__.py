"""Array-in, array-out mathematics. Nothing here imports scikit-learn."""
