"""Importing a module on its first use, so that a program pays only for the parts of lshfim that it runs.

A module imports such a dependency under `if TYPE_CHECKING:`, where type checkers see it, and binds the same name to a
`LazyModule` under `else:`.
"""

import importlib
import os
import threading
from types import ModuleType
from typing import Any

# Threads import one at a time, because Python's own locks can deadlock where a package imports its submodules.
# A fork waits too, or the child would inherit a half-made module whose lock no thread is left to release.
_IMPORTING = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_IMPORTING.acquire, after_in_parent=_IMPORTING.release, after_in_child=_IMPORTING.release
    )


def imported(name: str) -> ModuleType:
    with _IMPORTING:
        return importlib.import_module(name)


class LazyModule:
    """Stands for a module, which is imported when one of its attributes is first read."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._module: ModuleType | None = None

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):  # tools such as doctest probe every global for these
            raise AttributeError(attribute)
        if self._module is None:
            self._module = imported(self._name)
        return getattr(self._module, attribute)
