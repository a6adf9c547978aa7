"""Feeding text to the tokenizer in blocks."""

import itertools
import sys

from lshfim._kernels.base import Run
from lshfim._kernels.ingest import Role, Texts, Tokenizer


def tokenize(text, sep, roles=(Role.ITEM,), n_keys=0, lines_a_block=sys.maxsize, n_threads=1, **options):
    """Each row as (keys, items), where a blank is "". A fault comes last."""
    texts = [Texts() for _ in range(n_keys + 1)]
    tokenizer, lines = Tokenizer(sep, roles, texts, **options), [f"{line}\n".encode() for line in text.split("\n")[:-1]]
    rows, pending = [], b""
    while lines:
        pending, lines = pending + b"".join(lines[:lines_a_block]), lines[lines_a_block:]
        tokens = tokenizer.feed(pending, not lines, Run(n_threads))
        items, *keys = ([*table.tolist(), ""] for table in texts)
        width = len(tokens.items) // max(tokens.n_rows, 1)
        indptr = [row * width for row in range(tokens.n_rows + 1)] if tokens.indptr is None else tokens.indptr
        for row, (start, end) in enumerate(itertools.pairwise(indptr)):
            key = [table[codes[row]] for table, codes in zip(keys, tokens.keys, strict=True)]
            rows.append((key, [items[code] for code in tokens.items[start:end]]))
        if tokens.fault:
            return [*rows, tokens.fault]
        pending = pending[tokens.n_bytes :]
    assert not pending
    return rows
