"""Every example in the README, the docs and the docstrings runs, and every link leads somewhere."""

import doctest
import re
import sys

import pytest
from doc_pages import ROOT, run_examples

import jaxfleet as jf

RUN_ELSEWHERE = "tutorial", "campaigns"  # by test_package.py and test_campaigns.py
QUICK = "api", "input", "output", "scheduling"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (jf, jf.model, jf.pareto)
    for name in module.__all__
    if name not in ("model", "pareto")
}


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.stem not in QUICK))
        for page in PAGES
        if page.stem not in RUN_ELSEWHERE
    ],
)
def test_the_examples_of_a_page_run(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page, run)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_example_program_is_run_by_some_page():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    for program in (ROOT / "examples").glob("*.py"):
        assert f"\npython examples/{program.name}" in text


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented_and_its_docstring_runs(name):
    assert f"{name.rpartition('.')[2]}`" in re.sub(
        r"\(.*?\)`", "`", (ROOT / "docs" / "api.md").read_text("utf-8")
    )
    thing = PUBLIC[name]
    assert thing.__doc__
    test = doctest.DocTestParser().get_doctest(
        thing.__doc__, dict(vars(sys.modules[thing.__module__])), name, None, 0
    )
    assert doctest.DocTestRunner().run(test).failed == 0
