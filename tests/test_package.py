"""The package as it is shipped."""

import os
import re
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parent.parent


@pytest.mark.slow
def test_the_tutorial_runs_from_a_wheel_in_an_empty_folder(tmp_path, cache):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    (folder := tmp_path / "empty").mkdir()

    def python(*arguments):
        environment = {
            **os.environ,
            "PYTHONPATH": str(tmp_path / "site"),
            "JAXFLEET_CACHE": str(cache),
        }
        return subprocess.check_output(
            [sys.executable, *arguments], cwd=folder, env=environment, text=True
        )

    assert python("-c", "import jaxfleet; print(jaxfleet.__file__)").startswith(str(tmp_path))
    tutorial = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    commands = re.findall(r"^jaxfleet .*", tutorial, re.M)
    printed = "".join(python("-m", *shlex.split(command)) for command in commands)
    headings = re.search(r"```text\n(Option.*)", tutorial)[1]
    assert " ".join(headings.split()) in " ".join(printed.split()) and "Stays failed" in printed
    for name in re.findall(r"`((?:fitted|plans|final)/\S+)`", tutorial):
        assert (folder / name).stat().st_size > 1000
