"""The errors and warnings that lshfim raises."""

import contextlib
import importlib
import os
import re
import sys
import warnings
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

# Tracebacks show this path, and programs' logs and doctests have it, so the errors keep it wherever this file is.
ERRORS_PATH = "lshfim._errors"


class Error(Exception):
    """The base of lshfim's own errors."""

    __module__ = ERRORS_PATH


class InputError(Error, ValueError):
    """The data or an option is wrong. The message names the cause and the way out."""

    __module__ = ERRORS_PATH


class LimitError(Error):
    """The job would pass a limit. The message names the limit and the ways out."""

    __module__ = ERRORS_PATH


def warn(message: str) -> None:
    """Issue a UserWarning that points at the caller's own line, however deep in lshfim we are."""
    ours = os.path.dirname(os.path.dirname(__file__)) + os.sep, contextlib.__file__  # which runs our context managers
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(ours):
        frame, level = frame.f_back, level + 1
    warnings.warn(UserWarning(message), stacklevel=level)


def _shown(value: object) -> str:
    if isinstance(value, np.generic) and value.dtype.kind not in "Mm":  # a fine time would become a bare int
        value = value.item()
    text = re.sub(r"\n\s*", " ", repr(value))
    return text if len(text) <= 60 else text[:57] + "..."


def brief(values: Iterable[object], most: int = 12) -> str:
    """Some values for a message, on one line and of bounded length."""
    shown = [*map(_shown, islice(values, most + 1))]
    if len(shown) > most:
        shown[most] = "..."
    return ", ".join(shown)


def require(module: str, extra: str) -> Any:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        name = module.partition(".")[0]
        raise ImportError(f"This needs {name}. Install it with: pip install 'lshfim[{extra}]'", name=name) from error
