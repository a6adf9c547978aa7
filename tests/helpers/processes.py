"""Running other programs, and skipping a test if one is missing."""

import os
import shutil
import subprocess
import sys

import pytest

IS_SANITIZED = "san" in os.environ.get("LD_PRELOAD", "")


def python(code, *arguments, **options):
    options = {"capture_output": True, "text": True, "timeout": 300} | options
    return subprocess.run([sys.executable, "-c", code, *map(str, arguments)], check=False, **options)


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def unless_ci(is_there, what):
    """CI installs everything, so there a missing tool is a failure and not a skip."""
    if not is_there:
        (pytest.fail if os.environ.get("LSHFIM_REQUIRE_TOOLS") else pytest.skip)(f"needs {what}")


def need(*programs):
    for program in programs:
        unless_ci(shutil.which(program), program)
