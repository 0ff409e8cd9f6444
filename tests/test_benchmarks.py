"""The benchmark that patches JAX under the package's private code still fits that code."""

import json
import subprocess
import sys

import pytest
from doc_pages import ROOT


@pytest.mark.slow
def test_the_turns_and_dispatches_of_stage_one_can_be_counted(cases):
    command = [sys.executable, "-m", "benchmarks._steps", cases / "paper"]
    counts = json.loads(subprocess.check_output(command, cwd=ROOT))
    assert counts["turns"] > 0 and counts["dispatches"] > 0
