"""Turning whatever a user passes into a source of transactions."""

from typing import TypeAlias

from lshfim._common.progress import Tracker
from lshfim._common.types import File, InMemory
from lshfim._data.transactions import Transactions, read_any, transactions_from
from lshfim._readers.source import FileSource, is_file, read_whole, scan

Data: TypeAlias = Transactions | FileSource | File | InMemory


def as_source(data: Data, tracker: Tracker) -> FileSource | Transactions:
    """Files are not read yet. Data in memory is."""
    if type(data) is not list:  # which needs none of these questions
        if isinstance(data, FileSource | Transactions):
            return data
        if is_file(data):
            return scan(data)
    tracker.begin("reading")
    return transactions_from(*read_any(data, tracker.run)[:2])


def in_memory(data: Data, tracker: Tracker | None = None) -> Transactions:
    if tracker is None:
        with Tracker(False, None) as quiet:
            return in_memory(data, quiet)
    source = as_source(data, tracker)
    return read_whole(source, tracker) if isinstance(source, FileSource) else source
