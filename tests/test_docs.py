"""The code in the README and the docs runs, their links resolve, and the API page is whole."""

import re
from pathlib import Path

import pytest

import sklearn_wavethresh as wt

from .common import DEFAULTS

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
}
CODE = {
    path: "\n".join(re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL))
    for path, text in PAGES.items()
}


@pytest.mark.parametrize("path", [p for p in PAGES if CODE[p]], ids=lambda path: path.name)
def test_the_code_runs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile(CODE[path], path, "exec"), {"__name__": "__main__"})


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_resolve(path):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", PAGES[path])
    assert [target for target in targets if not (path.parent / target).exists()] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_linked_headings_exist(path):
    for page, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", PAGES[path]):
        text = PAGES[(path.parent / page).resolve() if page else path]
        headings = re.findall(r"^#+ (.+)", text, re.MULTILINE)
        assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_names_everything_public():
    names = {*wt.__all__, *wt.datasets.__all__, *wt.model_selection.__all__, *wt.plot.__all__}
    names |= {name for estimator in DEFAULTS for name in estimator.get_params()}
    assert names - set(re.findall(r"`(\w+)", PAGES[ROOT / "docs" / "api.md"])) == set()
