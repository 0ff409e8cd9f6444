"""The package as it is shipped, and the direction of its imports."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parent.parent


def test_a_wheel_runs_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site"), "JAXFLEET_CACHE": "off"}
        return subprocess.check_output(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, text=True
        )

    assert python("-c", "import jaxfleet; print(jaxfleet.__file__)").startswith(str(tmp_path))
    python("-m", "jaxfleet", "init", "case")
    assert "Optimal" in python("-m", "jaxfleet", "plan", "case", "--out", "plans")
    assert (tmp_path / "plans" / "report.html").stat().st_size > 10_000


@pytest.mark.parametrize(
    "package", ["model", "pareto", "scheduling", "fitting", "io", "planning", "report"]
)
def test_imports_go_one_way(package):
    source = "".join(
        path.read_text("utf-8") for path in (ROOT / "jaxfleet" / package).rglob("*.py")
    )
    imported = set(re.findall(r"(?:from|import) jaxfleet\.([a-z]+)", source)) - {package}
    assert "cli" not in imported
    if package in ("model", "pareto", "scheduling"):
        assert not imported
