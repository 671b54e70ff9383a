"""Settings for the documentation site, which builds with no network."""

import sys
from pathlib import Path

import sklearn_wavethresh

sys.path.insert(0, str(Path(__file__).parent))

project = "sklearn-wavethresh"
author = "the sklearn-wavethresh developers"
copyright = f"2026, {author}"
release = sklearn_wavethresh.__version__

extensions = ["sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc", "myst_nb", "gallery"]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates"]

default_role = "py:obj"
# Readers copy quoted settings from the docstrings into their code.
smartquotes = False
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"
numpydoc_show_class_members = False
# scikit-learn documents the other methods that the estimators inherit from it.
autosummary_context = {
    "shown_methods": [
        "fit",
        "transform",
        "fit_transform",
        "explain",
        "score",
        "stream",
        "split",
        "from_estimator",
        "plot",
    ]
}

myst_heading_anchors = 3
# The notebooks are stored with their output, and CI runs them separately.
nb_execution_mode = "off"

html_theme = "pydata_sphinx_theme"
html_title = f"{project} {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_sourcelink = False
html_sidebars = {"index": [], "tutorial": [], "development": [], "changelog": []}
# With the version too, the header is wider than a phone.
html_theme_options = {"header_links_before_dropdown": 6, "logo": {"text": project}}
