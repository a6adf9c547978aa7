"""The command `segments`."""

from argparse import Namespace
from typing import Any

from lshfim._cli.options import options_for, source_of
from lshfim._cli.output import emit, output_format, summary_for
from lshfim._cli.telling import tell
from lshfim._common import checks
from lshfim._mining.segments import mine_segments
from lshfim._readers.source import FileSource
from lshfim._readers.tables import holds_transactions
from lshfim._results.segments import Segments, subject_in
from lshfim._results.writing import TABLE_FORMATS


def _as_typed(options: dict[str, Any], source: FileSource) -> dict[str, Any]:
    """For transactions, the target and the columns are items."""
    if not holds_transactions(source):
        return options
    items = {"columns": [*map(checks.CommandLineItem, options["columns"])]} if "columns" in options else {}
    return options | items | {"target": checks.CommandLineItem(options["target"])}


def _emit(segments: Segments, format: str, arguments: Namespace) -> None:
    """A table for people has the notes in its caption."""
    if format != "table" and len(segments) == 0:
        tell("note", summary_for(segments))
    elif format != "table":
        for note in subject_in(segments).notes:
            tell("note", note)
    emit(segments, format, arguments, is_ranked=True)


def run_segments(arguments: Namespace) -> None:
    format, options = output_format(arguments, TABLE_FORMATS), options_for(mine_segments, arguments)
    source = source_of(Namespace(**{name: value for name, value in vars(arguments).items() if name != "bins"}))
    _emit(mine_segments(source, **_as_typed(options, source)), format, arguments)


def evaluate_segments(segments: Segments, arguments: Namespace) -> None:
    format, source = output_format(arguments, TABLE_FORMATS), source_of(arguments)
    _emit(segments.evaluate(source, **_as_typed(options_for(Segments.evaluate, arguments), source)), format, arguments)
