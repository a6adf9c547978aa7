"""Progress of a run, as a bar or through the caller's function."""

import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from lshfim._kernels.base import Run

_QUIET_SECONDS = 1.0


class Progress(NamedTuple):
    """What a `progress` function is given: `done` of `total` steps of this phase. A total of 0 is not known."""

    phase: str
    done: int
    total: int


_NOT_BEGUN = Progress("", 0, 0)


def _has_audience() -> bool:
    if "ipykernel" in sys.modules:
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):
        return False


class Tracker:
    """A context that owns one call's `run`, and passes on what its kernels report."""

    def __init__(self, progress: bool | Callable[[Progress], object] | None, n_threads: int | None) -> None:
        self._listener = progress if callable(progress) else None
        self._bar_from = time.monotonic() + (0 if progress else _QUIET_SECONDS)
        self._bar: Any = None
        self._latest = _NOT_BEGUN
        self._follows_kernels = True
        self._watcher: Callable[[], None] | None = None
        if progress is True or (progress is None and _has_audience()):
            self._listener = self._draw
        self.run = Run(n_threads, None if self._listener is None else self._on_poll)

    def __enter__(self) -> "Tracker":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
        self.run.end_threads()
        del self.run  # its callback refers to this tracker, and the cycle would delay freeing both

    def watch(self, watcher: Callable[[], None]) -> None:
        """Call this whenever a later kernel reports, whether or not anyone follows the progress."""
        self._watcher = watcher
        self.run = Run(self.run.n_threads, self._on_poll)

    def begin(self, phase: str) -> None:
        """Start a phase that one kernel measures."""
        self._follows_kernels = True
        self._tell(phase, 0, 0)

    def step(self, phase: str, done: int, total: int) -> None:
        """Report a phase that spans many kernel calls."""
        self._follows_kernels = False
        self._tell(phase, done, total)

    def _on_poll(self, done: int, total: int) -> None:
        if self._watcher is not None:
            self._watcher()
        self._tell(*((self._latest.phase, done, total) if self._follows_kernels else self._latest))

    def _tell(self, phase: str, done: int, total: int) -> None:
        if self._listener is not None:
            self._latest = Progress(phase, done, total)
            self._listener(self._latest)

    def _draw(self, progress: Progress) -> None:
        if time.monotonic() < self._bar_from:
            return
        if self._bar is None:
            from tqdm.auto import tqdm

            self._bar = tqdm(leave=False, unit="", unit_scale=True, file=sys.stderr)
        if self._bar.disable:  # by TQDM_DISABLE
            return
        is_new = self._bar.desc != progress.phase
        self._bar.desc, self._bar.total = progress.phase, progress.total or None
        if is_new:
            self._bar.reset()
        self._bar.miniters = 0
        self._bar.update(progress.done - self._bar.n)
