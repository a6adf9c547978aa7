"""What each command does."""

import contextlib
import dataclasses
import inspect
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from lshfim import _checks
from lshfim._batches import BATCH_SIZE, batches_of
from lshfim._best_rules import mine_rules
from lshfim._cli.arguments import as_flags
from lshfim._compare import compare
from lshfim._data.transactions import Transactions, database_of, ids_by_label
from lshfim._errors import InputError
from lshfim._kernels.best_rules.scores import RANKINGS
from lshfim._kernels.eclat.query import least_count
from lshfim._messages import message_of, option, respelled, say
from lshfim._mine import mine, options_of
from lshfim._progress import Tracker
from lshfim._readers.source import FileSource, scan
from lshfim._results import display, writing
from lshfim._results.itemsets import Itemsets
from lshfim._results.rules import Rules
from lshfim._results.stats import aligned
from lshfim._results.table import Table, label_ids_of, summary_of, table_lines, write_parts
from lshfim._sources import in_memory

_TERMINAL_ROWS = 50
_THRESHOLDS = ("min_support", "min_count", "min_all_confidence", "top_k")
_ITEM_OPTIONS = ("include", "exclude", "antecedent", "consequent")


def _for(function: Callable[..., Any], arguments: Namespace) -> dict[str, Any]:
    """The flags that are options of this function."""
    names = inspect.signature(function).parameters
    return {name: value for name, value in vars(arguments).items() if name in names}


def _source(arguments: Namespace) -> FileSource:
    return scan(arguments.file, **_for(scan, arguments))


def _with_items(options: dict[str, Any], arguments: Namespace) -> dict[str, Any]:
    """Items on a command line are text, and stand for whatever the same text in the file does."""
    casefold = "casefold" in arguments
    return options | {
        name: [_checks.CommandLineItem(text.strip().casefold() if casefold else text.strip()) for text in options[name]]
        for name in _ITEM_OPTIONS
        if name in options
    }


def _output_format(arguments: Namespace) -> str:
    """It is settled before the mining, so that a mistake costs no time."""
    path, format = getattr(arguments, "output", "-"), getattr(arguments, "format", None)
    _checks.limit("limit", getattr(arguments, "limit", None), 0)
    if path == "-":
        if format == "parquet" and sys.stdout.isatty():
            raise InputError("Parquet is binary. Write it to a file with -o.")
        return format or ("table" if sys.stdout.isatty() else "csv")
    if os.path.isfile(path) and os.path.exists(arguments.file) and os.path.samefile(path, arguments.file):
        raise InputError("The output would replace the input. Give -o another name.")
    return format or writing.format_of(path, None, default="csv")


def _report_lines(result: Table[Any], is_cut: bool) -> Iterator[str]:
    yield respelled(summary_of(result), as_flags)
    yield from table_lines(result[:_TERMINAL_ROWS] if is_cut else result)
    if is_cut and len(result) > _TERMINAL_ROWS:
        yield f"... and {len(result) - _TERMINAL_ROWS:,} more. For all of them, use --format table, -o FILE or a pipe."


def _output(arguments: Namespace) -> Any:
    path = getattr(arguments, "output", "-")
    return getattr(sys.stdout, "buffer", sys.stdout) if path == "-" else path


def _sorted(result: Any, column: str) -> Any:
    try:
        return result.sorted(column)
    except InputError as error:  # it names `by`, which is another flag here
        raise InputError(respelled(message_of(error), lambda _: "--sort")) from None


def _emit(result: Any, format: Any, arguments: Namespace, is_ranked: bool) -> None:
    if "sort" in arguments:
        result = _sorted(result, arguments.sort)
    elif (format == "table" or "limit" in arguments) and not is_ranked:
        result = result.sorted()
    result = result[: arguments.limit] if "limit" in arguments else result
    path = getattr(arguments, "output", "-")
    if format != "table":
        n_jobs = getattr(arguments, "n_jobs", -1)
        ids = label_ids_of(result)
        write_parts([result], result.labels, ids, _output(arguments), format, None if n_jobs == -1 else n_jobs)
    elif path == "-":
        sys.stdout.writelines(
            f"{line}\n" for line in _report_lines(result, not {"format", "limit"} & set(vars(arguments)))
        )
    else:
        with writing.replacing(path) as file:
            file.writelines(f"{line}\n".encode(errors="backslashreplace") for line in _report_lines(result, False))


def _mine(arguments: Namespace) -> Itemsets:
    result = mine(_source(arguments), **_with_items(_for(mine, arguments), arguments))
    if "stats" in arguments:
        print(result.stats, file=sys.stderr)
    return result


def _stream(format: Any, arguments: Namespace) -> None:
    given = _with_items(_for(mine, arguments), arguments)
    options = options_of("mine", given.pop("min_support", None), given)
    batches = batches_of(_source(arguments), options, BATCH_SIZE)

    with contextlib.closing(batches.parts):
        latest = next(batches.parts)  # any refusal comes before the output is opened

        def parts() -> Iterator[Itemsets]:
            nonlocal latest
            yield latest
            for part in batches.parts:
                yield (latest := part)

        try:
            write_parts(parts(), batches.labels, batches.ids, _output(arguments), format, options.n_threads)
        finally:  # also when a pipe closes early
            if "stats" in arguments:
                print(latest.stats, file=sys.stderr)
    if len(latest) == 0:
        print(f"lshfim: {summary_of(latest)}", file=sys.stderr)


def run_mine(arguments: Namespace) -> None:
    format = _output_format(arguments)
    if format != "table" and "sort" not in arguments and "limit" not in arguments:
        _stream(format, arguments)
        return
    result = _mine(arguments)
    if len(result) == 0 and format != "table":
        print(f"lshfim: {summary_of(result)}", file=sys.stderr)
    _emit(result, format, arguments, is_ranked="top_k" in arguments and "by" in arguments)


def _best_rules(arguments: Namespace) -> Rules:
    options = _with_items(_for(mine_rules, arguments), arguments)
    for name in sorted({*_for(mine, arguments), *vars(arguments).keys() & {"stats"}} - {*options, "exclude"}):
        raise InputError(
            say(
                "{} is for mining itemsets, and the best rules are found without them. To make rules from itemsets, "
                "give {min_support} or {min_count}, and no {by}.",
                option(name),
            )
        )
    if getattr(arguments, "max_consequent_len", 1) != 1:
        raise InputError(say("The best rules have one item on the right, so {max_consequent_len} can only be 1."))
    if "limit" in arguments and "sort" not in arguments:
        options.setdefault("top_k", max(arguments.limit, (mine_rules.__kwdefaults__ or {})["top_k"]))
    if "exclude" not in arguments:
        return mine_rules(_source(arguments), **options)
    with Tracker(options.get("progress"), None) as tracker:
        data = in_memory(_source(arguments), tracker)
    ids = ids_by_label(data)
    excluded = _checks.known_ids("exclude", _with_items(vars(arguments), arguments)["exclude"], ids)
    for side in ("antecedent", "consequent"):
        allowed = _checks.known_ids(side, options[side], ids) if side in options else np.arange(len(ids))
        options[side] = [data.labels[i] for i in np.setdiff1d(allowed, excluded)]
    return mine_rules(data, **options)


def run_rules(arguments: Namespace) -> None:
    format = _output_format(arguments)
    are_best = (
        arguments.by in RANKINGS
        if "by" in arguments
        else all(vars(arguments).get(name) is None for name in _THRESHOLDS)
    )
    if are_best:
        rules, advice = _best_rules(arguments), []
    else:
        itemsets = _mine(arguments)
        rules = itemsets.rules(**_with_items(_for(Itemsets.rules, arguments), arguments))
        advice = [f"The rules come from {summary_of(itemsets)} For the best rules instead, add --by log_likelihood."]
    if "p_values" in arguments or "n_tests" in arguments:
        rules = rules.with_p_values(getattr(arguments, "p_values", "holm"), n_tests=getattr(arguments, "n_tests", None))
    is_summed_up = format == "table" and "output" not in arguments
    if len(rules) == 0 and (notes := [respelled(summary_of(rules), as_flags)] * (not is_summed_up) + advice):
        print("lshfim:", *notes, file=sys.stderr)
    _emit(rules, format, arguments, is_ranked=are_best)


def run_compare(arguments: Namespace) -> None:
    options = _with_items(_for(mine, arguments), arguments)
    print(compare(_source(arguments), methods=getattr(arguments, "methods", None), **options))


def _facts(data: Transactions) -> Iterator[tuple[str, str]]:
    assert data.read_info is not None
    for name, value in dataclasses.asdict(data.read_info).items():
        if name == "notes":
            yield from (("note", note) for note in value)
        elif value is not None:
            yield (
                name,
                display.set_text(value, 200)
                if name == "columns"
                else repr(value)
                if name == "sep"
                else display.label_text(value),
            )
    sizes = np.diff(database_of(data).indptr)
    yield "transactions", f"{len(data):,}"
    yield "items", f"{len(data.labels):,}"
    if len(data):
        yield "items a transaction", f"{sizes.mean():.3g} on average, {sizes.min():,} to {sizes.max():,}"
        yield "first transaction", display.set_text(next(iter(data)), 200)


def run_info(arguments: Namespace) -> None:
    data = _source(arguments).read()
    print("\n".join(aligned([list(fact) for fact in _facts(data)], left=(0, 1))))
    counts, n = data.item_counts, len(data)
    if not counts.any():
        return
    best = np.argsort(-counts, kind="stable")[:10]
    rows = [[f"{counts[i]:,}", f"{counts[i] / n:.2%}", display.set_text([data.labels[i]], 60)] for i in best]
    print("\n" + "\n".join(aligned([["count", "support", "most frequent items"], *rows], left=(2,))))
    shares = {
        least_count(share, n): share for share in (0.0001, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.8)
    }
    rows = [
        [f"{share * 100:g}%", f"{count:,}", f"{(counts >= count).sum():,}"] for count, share in reversed(shares.items())
    ]
    print("\n" + "\n".join(aligned([["--min-support", "--min-count", "frequent items"], *rows], left=())))


COMMANDS = {"mine": run_mine, "rules": run_rules, "info": run_info, "compare": run_compare}
