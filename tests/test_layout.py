"""Imports point one way, and the arithmetic knows nothing of scikit-learn."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import sklearn_wavethresh

PACKAGE = Path(sklearn_wavethresh.__file__).parent
# Each may import only itself and those after it.
LAYERS = [
    *(
        "__init__",
        "plot",
        "model_selection",
        "_comparison",
        "datasets",
        "_denoise",
        "_estimators",
    ),
    *("_causal", "_lowrank", "_robust", "_safeguard", "_thresholding"),
    *("_io", "_batch", "_diagnostics", "_published", "_numerics"),
]
OPTIONAL = {
    "astropy",
    "dask",
    "h5py",
    "pandas",
    "pint",
    "polars",
    "pyarrow",
    "torch",
    "xarray",
    "zarr",
}


def imports_of(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    tree = ast.parse(path.read_text(encoding="utf-8"))
    # An import that only annotations need does not run.
    tree.body = [n for n in tree.body if not ast.unparse(n).startswith("if TYPE_CHECKING")]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ([*module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize(
    "path", sorted(PACKAGE.rglob("*.py")), ids=lambda path: str(path.relative_to(PACKAGE))
)
def test_imports(path):
    layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
    for library, *inside in imports_of(path):
        assert library not in OPTIONAL
        if library == PACKAGE.name:
            assert LAYERS.index(inside[0]) >= LAYERS.index(layer)
        elif layer not in (
            "plot",
            "model_selection",
            "_comparison",
            "datasets",
            "_denoise",
            "_estimators",
            "_io",
            "_batch",
        ):
            assert library != "sklearn"


def reached_from(module):
    """Return the package's modules that this one imports, directly or through others."""
    found, waiting = set(), [module.split(".")]
    while waiting:
        parts = waiting.pop()
        path = PACKAGE.joinpath(*parts).with_suffix(".py")
        if path.exists() and ".".join(parts) not in found:
            found.add(".".join(parts))
            for library, *inside in imports_of(path):
                waiting += [inside, inside[:-1]] if library == PACKAGE.name else []
    return found


def test_the_base_class_reaches_neither_date_parsing_nor_units():
    heavy = {"_io.times", "_io.time_labels", "_io.units"}
    assert heavy <= reached_from("_denoise")
    assert not heavy & reached_from("_estimators.core.base")


@pytest.mark.parametrize("name", ["ldblock", "nason", "visushrink", "ebayes"])
def test_the_papers_estimators_reach_none_of_our_other_methods(name):
    others = ("_robust.", "_lowrank.", "_causal.", "_io.time", "_io.units")
    assert any(module.startswith(others) for module in reached_from("_estimators.robust"))
    assert not {m for m in reached_from(f"_estimators.{name}") if m.startswith(others)}
