"""The command `info`."""

import dataclasses
import math
from argparse import Namespace
from collections.abc import Iterator

import numpy as np

from lshfim._cli.options import source_of
from lshfim._data.transactions import Transactions, database_of
from lshfim._kernels.eclat import least_count
from lshfim._results import display
from lshfim._results.ranges import RangeShortener
from lshfim._results.stats import aligned


def _facts(data: Transactions) -> Iterator[tuple[str, str]]:
    assert data.read_info is not None
    for name, value in dataclasses.asdict(data.read_info).items():
        if name == "notes":
            yield from (("note", note) for note in value)
        elif value is None:
            continue
        elif name == "columns":
            yield name, display.set_text(value, 200)
        elif name == "sep":
            yield name, repr(value)
        else:
            yield name, display.label_text(value)
    sizes = np.diff(database_of(data).indptr)
    yield "transactions", f"{len(data):,}"
    yield "items", f"{len(data.labels):,}"
    if data.customers is not None:
        yield "customers", f"{len(set(data.customers) - {None}):,}"
    if data.groups is not None:
        yield "groups", f"{len(set(data.groups) - {None}):,}"
    if data.item_values is not None:
        yield "value", f"{math.fsum(data.item_values):,.2f}"
    if len(data):
        yield "items a transaction", f"{sizes.mean():.3g} on average, {sizes.min():,} to {sizes.max():,}"
        yield "first transaction", display.set_text(map(RangeShortener(data.labels), data[0]), 200)


def run_info(arguments: Namespace) -> None:
    data = source_of(arguments).read()
    print("\n".join(aligned([list(fact) for fact in _facts(data)], left=(0, 1))))
    counts, n = data.item_counts, len(data)
    if not counts.any():
        return
    shortened = RangeShortener(data.labels)
    best = np.argsort(-counts, kind="stable")[:10]
    rows = [[f"{counts[i]:,}", f"{counts[i] / n:.2%}", display.set_text([shortened(data.labels[i])], 60)] for i in best]
    print("\n" + "\n".join(aligned([["count", "support", "most frequent items"], *rows], left=(2,))))
    shares = {
        least_count(share, n): share for share in (0.0001, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.8)
    }
    rows = [
        [f"{share * 100:g}%", f"{count:,}", f"{(counts >= count).sum():,}"] for count, share in reversed(shares.items())
    ]
    print("\n" + "\n".join(aligned([["--min-support", "--min-count", "frequent items"], *rows], left=())))
