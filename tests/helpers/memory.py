"""Finding leaks, and measuring the peak of memory."""

import contextlib
import gc
import sys
import textwrap

import pytest

from helpers.processes import IS_SANITIZED, run
from lshfim._kernels.base import live_blocks


@contextlib.contextmanager
def no_leak():
    gc.collect()
    before = live_blocks()
    yield
    gc.collect()
    assert live_blocks() == before


def peak_growth(setup, work):
    """The bytes by which `work` raises the peak resident size of a fresh process, after `setup`."""
    if IS_SANITIZED or sys.platform != "linux":
        pytest.skip("needs Linux's record of the peak, and an allocator with no sanitizer")
    measuring = """
        import gc, pathlib, re
        def size(name):
            return 1024 * int(re.search(name + r":\\s+(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
        gc.collect()
        pathlib.Path("/proc/self/clear_refs").write_text("5")
        before = size("VmRSS")
    """
    parts = ["import lshfim", setup, measuring, work, "print(size('VmHWM') - before)"]
    return int(run(sys.executable, "-c", "\n".join(map(textwrap.dedent, parts))))
