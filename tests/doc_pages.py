"""Running the examples of a page of the docs."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import jax

ROOT = Path(__file__).parent.parent


def _cached():
    """The environment in which a program shares the tests' compiled code."""
    return os.environ | {
        "JAX_COMPILATION_CACHE_DIR": jax.config.values["jax_compilation_cache_dir"],
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }


def run_examples(page, run):
    """In the current folder, in their order."""
    names = {}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        for line in code.splitlines() if language == "sh" else ():
            if line.startswith("jaxfleet "):
                done = run(*shlex.split(line, comments=True)[1:])
                assert done.returncode == 0, (line, done.stderr)
            elif line.startswith("python examples/"):
                program, *arguments = line.split()[1:]
                subprocess.run(
                    [sys.executable, ROOT / program, *arguments], check=True, env=_cached()
                )
