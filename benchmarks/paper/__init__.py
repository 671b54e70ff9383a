"""The study of McGinnity, Varbanov and Chicken: ``python -m benchmarks.paper``."""
