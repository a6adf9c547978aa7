"""The time to start: importing lshfim, a first small call, and the command line, each as a whole process."""

import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench.harness import Limits
from bench.report import Report
from bench.workloads import Workload

_ROUNDS = 21
_COMMANDS = {
    "import numpy": ["-c", "import numpy"],
    "import lshfim": ["-c", "import lshfim"],
    "import, and mine two lists": ["-c", "import lshfim; lshfim.mine([['tea', 'jam'], ['tea']], 0.5)"],
    "lshfim --help": ["-m", "lshfim", "--help"],
    "lshfim mine, on two lines": ["-m", "lshfim", "mine", "two.dat", "--min-support", "0.5"],
}


def _median_seconds(folder: Path, limits: Limits) -> dict[str, float]:
    """The commands take turns, so that a slow spell of the machine hits all of them."""
    env = os.environ | {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}
    times: dict[str, list[float]] = {name: [] for name in _COMMANDS}
    for _ in range(_ROUNDS):
        for name, arguments in _COMMANDS.items():
            started = time.perf_counter()
            command = [sys.executable, *arguments]
            subprocess.run(command, cwd=folder, env=env, capture_output=True, timeout=limits.seconds, check=True)
            times[name].append(time.perf_counter() - started)
    return {name: statistics.median(seconds) for name, seconds in times.items()}


def startup(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Importing lshfim against importing NumPy, with and without cached bytecode for lshfim."""
    import lshfim

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # In a copy of the package, the suite decides whether there is bytecode.
        shutil.copytree(Path(lshfim.__file__).parent, folder / "lshfim", ignore=shutil.ignore_patterns("__pycache__"))
        (folder / "two.dat").write_text("1 2\n2 3 4\n")
        uncached = _median_seconds(folder, limits)
        compileall.compile_dir(folder / "lshfim", quiet=1)
        runs = {"with bytecode": _median_seconds(folder, limits), "without": uncached}
    report.table("Whole processes (ms, and times NumPy's import)", ["command", *runs])
    for name in _COMMANDS:
        report.row(name, *(f"{run[name] * 1e3:.0f} ({run[name] / run['import numpy']:.2f})" for run in runs.values()))
    print()
    for kind, run in runs.items():
        report.goal(f"lshfim over NumPy, {kind}", run["import lshfim"] / run["import numpy"], at_most=1.35)
