"""The command `recommender`."""

import os
import sys
import warnings
from argparse import Namespace
from typing import Any

from lshfim._cli.options import options_for, read_now, source_of, with_items
from lshfim._cli.output import check_output_path, emit, output_format, output_of
from lshfim._common import checks
from lshfim._common.errors import InputError, require
from lshfim._common.messages import counted
from lshfim._data.transactions import Transactions
from lshfim._readers.places import Place
from lshfim._results.recommender import Recommender
from lshfim._results.recommender.model_files import check_model_path
from lshfim._results.writing import TABLE_FORMATS

_OFFERED = 10


def _check_model_output(arguments: Namespace) -> None:
    path = arguments.output
    check_model_path(path, "use --table")
    require("pyarrow.parquet", "parquet")
    if "table" in arguments and os.path.realpath(path) == os.path.realpath(arguments.table):
        raise InputError("The model and the table need a file each. Give -o and --table different names.")
    if path != "-":
        check_output_path(path, arguments, "-o")
    elif sys.stdout.isatty():
        raise InputError("A model is binary. Give -o the name of a file.")


def _trial(data: Transactions, options: dict[str, Any], arguments: Namespace) -> str:
    n_seen = len(data) * 3 // 4
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # The model of all the data gives the same warnings.
        model = Recommender(data[:n_seen], **options)
    rate = model.hit_rate(data[n_seen:], **options_for(Recommender.hit_rate, arguments))
    if rate.n_transactions == 0:
        return "There is no hit rate, since no transaction in the last quarter has two items."
    return (
        f"Hit rate at {arguments.n:,}: {rate.model:.1%}, against {rate.popularity:.1%} for best sellers.\n"
        f"The test's model saw only the first {counted(n_seen, 'transaction')}. "
        f"One item was hidden in each of {counted(rate.n_transactions, 'later one')}."
    )


def run_recommender(arguments: Namespace) -> None:
    arguments.n = checks.whole("n", getattr(arguments, "n", _OFFERED), 1)
    if "output" in arguments:
        _check_model_output(arguments)
    if "table" in arguments:
        of_table = Namespace(**vars(arguments) | {"output": arguments.table})  # as other commands name their output
        format = output_format(of_table, TABLE_FORMATS, "--table")
    elif flags := [f"--{name}" for name in ("format", "title", "note") if name in arguments]:
        flag = flags[0]
        raise InputError(f"{flag} is that of --table, and the model is always Parquet. Add --table, or drop {flag}.")
    data = read_now(source_of(arguments), arguments)
    if not data.item_counts.any():  # A failed export must not replace a good model.
        raise InputError(f"{Place(arguments.file).name} has no items, so nothing was written. Check the export.")
    options = with_items(options_for(Recommender, arguments), arguments)
    verdict, model = _trial(data, options, arguments), Recommender(data, **options)
    if "output" in arguments:
        model.write(output_of(arguments))
    if "table" in arguments:
        table = model.table(**options_for(Recommender.table, arguments))
        emit(table, format, of_table, is_ranked=True)
    # This comes last, since a pipe that closes early would end the command before it had written its files.
    is_output_taken = "-" in (getattr(arguments, "output", ""), getattr(arguments, "table", ""))
    print(verdict, file=sys.stderr if is_output_taken else sys.stdout)
