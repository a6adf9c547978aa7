"""Runs one measurement in a process of its own, under caps on time and memory.

A case is a function that prepares its input and returns `(work, check)`. Only `work()` is timed. `check(result)`
then gives the facts to report.
"""

import contextlib
import ctypes
import gc
import importlib
import json
import os
import re
import resource
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Case = tuple[Callable[[], Any], Callable[[Any], dict[str, Any]]]

_MARK = "measured: "
_REPEAT_SECONDS = 3.0  # a case is repeated until it has had this long, and its best time counts


@dataclass
class Limits:
    seconds: float = 120
    gigabytes: float | None = 16
    repeats: int = 7


@dataclass
class Measurement:
    """`peak_mb` is the process's peak resident size during the first run, and `added_mb` its rise in that run."""

    seconds: float = float("nan")
    peak_mb: float = float("nan")
    added_mb: float = float("nan")
    facts: dict[str, Any] = field(default_factory=dict)
    failure: str | None = None


def measure(
    case: Callable[..., Case],
    *arguments: Any,
    limits: Limits,
    env: dict[str, str] | None = None,
    checkout: Path = Path(__file__).parent.parent,
) -> Measurement:
    """Run the case of this name that `checkout` has, on the lshfim that is built there."""
    request = json.dumps([case.__module__, case.__name__, arguments, limits.gigabytes, limits.repeats])
    with subprocess.Popen(
        [sys.executable, "-m", "bench.harness", request],
        cwd=checkout,
        env=os.environ | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as child:
        try:
            output, errors = child.communicate(timeout=limits.seconds)
        except subprocess.TimeoutExpired:
            return Measurement(failure=f"over {limits.seconds:g} s")
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)  # with any JVM that it started
    for line in output.splitlines():
        if line.startswith(_MARK):
            return Measurement(**json.loads(line[len(_MARK) :]))
    if re.search("MemoryError|memory allocation|bad_alloc", errors):
        return Measurement(failure="out of memory")
    return Measurement(failure=(errors.strip().splitlines() or [f"exit {child.returncode}"])[-1][:120])


def _megabytes(name: str) -> float:
    with contextlib.suppress(OSError):
        return int(re.findall(rf"{name}:\s+(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # macOS, which counts bytes


def _run(module: str, name: str, arguments: list[Any], gigabytes: float | None, repeats: int) -> Measurement:
    if gigabytes is not None and sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (int(gigabytes * 2**30),) * 2)
    work, check = getattr(importlib.import_module(module), name)(*arguments)
    gc.collect()
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)  # or the run would reuse, unseen, what the preparation freed
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # forget the peak of the preparation
    before = _megabytes("VmRSS")
    times: list[float] = []
    while len(times) < repeats and sum(times) < _REPEAT_SECONDS:
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
        if len(times) == 1:
            peak, facts = _megabytes("VmHWM"), check(result)
        del result
    return Measurement(min(times), peak, peak - before, facts)


if __name__ == "__main__":
    print(_MARK + json.dumps(vars(_run(*json.loads(sys.argv[1])))), flush=True)
