"""From parsed flags to the options of the library's functions."""

import inspect
from argparse import Namespace
from collections.abc import Callable
from typing import Any, get_args

from lshfim._cli.telling import tell_of_reading
from lshfim._common import checks
from lshfim._common.errors import InputError
from lshfim._common.progress import Tracker
from lshfim._common.types import Assessed
from lshfim._data.transactions import Transactions
from lshfim._readers.source import FileSource, read_whole, scan, with_listener

_SOURCES = {"value": "value", "extra_value": "value", "customers": "customer"}
_ITEM_OPTIONS = ("include", "exclude", "antecedent", "consequent", "in_antecedent", "in_consequent")


def options_for(function: Callable[..., Any], arguments: Namespace) -> dict[str, Any]:
    """The flags that are options of this function."""
    names = inspect.signature(function).parameters
    return {name: value for name, value in vars(arguments).items() if name in names}


def source_of(arguments: Namespace) -> FileSource:
    if getattr(arguments, "catalog", None) == arguments.file == "-":
        raise InputError("Only one of the two files can be standard input.")
    column = getattr(arguments, "sort", "")
    if (needed := _SOURCES.get(column)) and needed not in arguments and "result" not in arguments:
        raise InputError(f"--sort {column} needs --{needed}, which names the column that it comes from.")
    return with_listener(scan(arguments.file, **options_for(scan, arguments)), tell_of_reading)


def is_assessed(arguments: Namespace) -> bool:
    """Without its flag, a column such as "value" can only be a user's own."""
    column = getattr(arguments, "sort", None)
    is_sorted_so = column in get_args(Assessed) and column not in _SOURCES and "memory_limit" not in arguments
    return "value" in arguments or "customer" in arguments or is_sorted_so


def data_of(arguments: Namespace) -> FileSource | Transactions:
    """Data that the result is assessed on is read once, and now. Mining in passes refuses such data itself."""
    source = source_of(arguments)
    if not is_assessed(arguments) or "memory_limit" in arguments:
        return source
    return read_now(source, arguments)


def read_now(source: FileSource, arguments: Namespace) -> Transactions:
    with Tracker(getattr(arguments, "progress", None), checks.threads(getattr(arguments, "n_jobs", None))) as tracker:
        return read_whole(source, tracker)


def assessed(result: Any, data: FileSource | Transactions, arguments: Namespace) -> Any:
    return result.assess(data) if is_assessed(arguments) else result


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
