"""How many threads this process can keep busy."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator


def usable_cores() -> int:
    """The cores that it may run on, but no more than its container's CPU quota pays for."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, quota_cores() or cores)


@functools.cache
def quota_cores(root: str = "/") -> int | None:
    """The tightest quota of the process's control group and those above it, rounded up. It is read once."""
    quotas = []
    for folder in _cpu_groups(root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # versions 2 and 1
            with contextlib.suppress(OSError, ValueError):  # no quota is written "max" or -1
                quota, period = map(int, " ".join(_text_of(folder, name) for name in names).split())
                if quota > 0 and period > 0:
                    quotas.append(math.ceil(quota / period))
    return min(quotas, default=None)


def _text_of(folder: str, name: str) -> str:
    with open(os.path.join(folder, name), errors="surrogateescape") as file:
        return file.read()


def _cpu_groups(root: str) -> Iterator[str]:
    """The folders that may hold a CPU quota: those of the process's control group and of all its parents.

    A container is told the host's path to its group, but may see that group at the top of the mount.
    """
    try:
        lines = _text_of(root, "proc/self/cgroup").splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines if line.count(":") >= 2):
        if not controllers or "cpu" in controllers.split(","):
            names = [name for name in path.split("/") if name]
            mounts = {controllers, "cpu"} if controllers else {""}  # version 2 names no controllers
            for mount in mounts:
                for depth in range(len(names) + 1):
                    yield os.path.join(root, "sys/fs/cgroup", mount, *names[:depth])
