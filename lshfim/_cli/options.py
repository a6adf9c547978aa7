"""From parsed flags to the options of the library's functions."""

import inspect
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from lshfim._common import checks
from lshfim._readers.source import FileSource, scan

_ITEM_OPTIONS = ("include", "exclude", "antecedent", "consequent", "in_antecedent", "in_consequent")


def options_for(function: Callable[..., Any], arguments: Namespace) -> dict[str, Any]:
    """The flags that are options of this function."""
    names = inspect.signature(function).parameters
    return {name: value for name, value in vars(arguments).items() if name in names}


def source_of(arguments: Namespace) -> FileSource:
    return scan(arguments.file, **options_for(scan, arguments))


def with_items(options: dict[str, Any], arguments: Namespace) -> dict[str, Any]:
    """Items on a command line are text, and stand for whatever the same text in the file does."""
    casefold = "casefold" in arguments
    return options | {
        name: [checks.CommandLineItem(text.strip().casefold() if casefold else text.strip()) for text in options[name]]
        for name in _ITEM_OPTIONS
        if name in options
    }


def with_p_values(rules: Any, arguments: Namespace) -> Any:
    if "p_values" not in arguments and "n_tests" not in arguments:
        return rules
    return rules.with_p_values(getattr(arguments, "p_values", "holm"), n_tests=getattr(arguments, "n_tests", None))
