"""Keeping Ctrl-C alive during long work in NumPy, pandas or the interpreter itself, which never look for it."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Result = TypeVar("Result")

_LONG_ROWS = 500_000
_SLAB_ROWS = 1 << 18
_GATHERED_ROWS = 1 << 13  # malloc gives larger temporaries back to the system, and each then costs page faults
_FREED_AT_ONCE = 256


def slabs(n_rows: int, step: int | None = None) -> Iterator[slice]:
    """Slices that cover the rows. Ctrl-C is heard between them."""
    step = step or _SLAB_ROWS
    for first in range(0, n_rows, step):
        yield slice(first, first + step)


def gathered(table: NDArray[Any], positions: NDArray[Any]) -> NDArray[Any]:
    """`table[positions]`, a slab at a time."""
    if len(positions) <= _SLAB_ROWS:
        return table.take(positions)
    values = np.empty(positions.shape, table.dtype)
    for rows in slabs(len(positions), _GATHERED_ROWS):
        values[rows] = table.take(positions[rows])
    return values


def started(function: Callable[[], Result]) -> Callable[[], Result]:
    """Start a long function on a thread. Returns a call that waits for its result, and that Ctrl-C can end.

    The function must release the GIL and change nothing, because after Ctrl-C it still runs to its end.
    """
    results: list[Result] = []
    errors: list[BaseException] = []
    is_done = threading.Event()

    def call() -> None:
        try:
            results.append(function())
        except BaseException as error:
            errors.append(error)
        is_done.set()

    def wait() -> Result:
        while not is_done.wait(0.05):
            pass
        if errors:
            raise errors.pop()
        return results.pop()

    try:
        threading.Thread(target=call, daemon=True).start()
    except RuntimeError:  # the system has no thread to give
        return function
    return wait


def interruptibly(n_rows: int, function: Callable[[], Result]) -> Result:
    """Call a function that is fit for `started`, so that Ctrl-C can end the wait for it."""
    return function() if n_rows < _LONG_ROWS else started(function)()


def _empty(container: Any) -> None:
    if isinstance(container, dict):
        while container:
            container.popitem()
    else:
        for rows in slabs(len(container), _FREED_AT_ONCE):
            container[rows] = None


@contextlib.contextmanager
def emptied_after_ctrl_c(container: Any) -> Iterator[None]:
    """Wraps the filling of a dict or an object array. After Ctrl-C a thread frees it, as that can take seconds."""
    try:
        yield
    except KeyboardInterrupt:
        with contextlib.suppress(RuntimeError):  # the system has no thread to give
            threading.Thread(target=_empty, args=(container,), daemon=True).start()
        raise
