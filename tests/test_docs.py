"""Every example in the README, the docs and the docstrings runs, and every link leads somewhere."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import jaxfleet as jf

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (jf, jf.model, jf.pareto)
    for name in module.__all__
    if name not in ("model", "pareto")
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, run, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        for line in code.splitlines() if language == "sh" else ():
            if line.startswith("jaxfleet "):
                done = run(*shlex.split(line, comments=True)[1:])
                assert done.returncode == 0, (line, done.stderr)
            elif line.startswith("python examples/"):
                subprocess.run([sys.executable, *line.split()[1:]], check=True)
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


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
