"""Keeping Ctrl-C alive during one long call into NumPy or pandas, which never look for it."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

Result = TypeVar("Result")

_LONG_ROWS = 500_000


def interruptibly(n_rows: int, function: Callable[[], Result]) -> Result:
    """Call a function that releases the GIL and changes nothing. After Ctrl-C it runs to its end unheeded."""
    if n_rows < _LONG_ROWS:
        return function()
    future: Future[Result] = Future()

    def call() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=call, daemon=True).start()
    except RuntimeError:  # the system has no thread to give
        return function()
    while not wait([future], timeout=0.05).done:
        pass
    return future.result()
