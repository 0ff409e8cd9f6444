"""The package as it is shipped."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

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
