"""`load`: a result again, from the columns of its file."""

import contextlib
import errno
import math
import os
import sys
from fractions import Fraction
from typing import Any

import numpy as np

from lshfim._common.cores import usable_cores
from lshfim._common.errors import Error, InputError, brief, warn
from lshfim._common.types import Array, Counts, File, Floats
from lshfim._data.batches import Batch, listed
from lshfim._data.coding import Vocabulary, checked_labels, label_order, stack_rows
from lshfim._kernels.data import sort_each_set
from lshfim._readers.compression import decompressed, only_member, open_zip, suffix_of, workbook_format
from lshfim._readers.source import is_file
from lshfim._readers.streams import Peekable
from lshfim._results.chance_check import ChanceCheck, LateCheck
from lshfim._results.columns import SetColumn
from lshfim._results.itemsets import Itemsets, Origin, itemsets_from
from lshfim._results.measures import BEYOND_SUPPORTS
from lshfim._results.metadata import Metadata
from lshfim._results.recommender import Recommender, recommender_from
from lshfim._results.recommender.model_files import read_model
from lshfim._results.result_files import (
    ITEMSET_COLUMNS,
    PAIR_COLUMNS,
    ResultFile,
    added_among,
    no_result_error,
    open_result,
)
from lshfim._results.rules import Rules, rules_from
from lshfim._results.segments import Segments, restored_segments
from lshfim._results.similar_pairs import SimilarPairs, restored_pairs
from lshfim._results.stats import LevelStats, Stats
from lshfim._results.table import traced, with_added

_ROUNDING = 1e-3  # A support times the number of transactions may be this far from a whole count.
_MOST_TRANSACTIONS = 2**63 - 1


def _require(is_true: Any, fault: str) -> None:
    if not np.all(is_true):
        raise ValueError(fault)


def _require_distinct(sets: SetColumn) -> None:
    _require(sets.sizes() > 0, "a set is empty")
    rises = np.diff(sets.item_ids) > 0
    rises[sets.offsets[1:-1] - 1] = True
    _require(rises, "a row has an item twice")


def _gathered(file: ResultFile) -> tuple[SetColumn, dict[str, Array]]:
    """The sets, one column of them after another; and the other columns."""
    vocabulary, known = Vocabulary(), file.metadata.stored if file.metadata else ()
    vocabulary.number(known)
    _require(len(vocabulary.ids) == len(known), "two of its labels have the same text")
    parts: dict[str, list[Any]] = {name: [] for name in file.types}
    for batch in file.batches:
        for name, column in batch.items():
            if isinstance(column, Batch):
                parts[name].append((column.indptr, vocabulary.number(listed(column.values))[column.codes]))
            else:
                parts[name].append(column)
    of_sets = [name for name, kind in file.types.items() if kind is object]
    offsets, item_ids = stack_rows([part for name in of_sets for part in parts.pop(name)])
    found = list(vocabulary.ids)
    if file.metadata:
        _require(len(found) == len(known), f"its metadata lacks the item {brief(found[len(known) :], 1)}")
        labels = checked_labels(file.metadata.labels)
    else:
        order = label_order(found)
        labels, item_ids = tuple(map(found.__getitem__, order)), np.argsort(order).astype(np.int32)[item_ids]
    sort_each_set(offsets, item_ids, len(labels))
    numbers = {name: np.concatenate(arrays or [np.empty(0, file.types[name])]) for name, arrays in parts.items()}
    _require_distinct(sets := SetColumn(offsets, item_ids, labels))
    return sets, numbers


def _as_written(support: float) -> Fraction:
    """The shortest decimal, and not the double. Where a support cannot tell a count, this finds the round ones."""
    return Fraction(repr(support))


def _n_transactions(numbers: dict[str, Array]) -> int:
    """The number of transactions, found from the highest count and its support."""
    counts, supports = numbers["count"], numbers["support"]
    if counts.any():
        count, support = int(counts.max()), float(supports[counts.argmax()])
        _require(0 < support <= 1 and count / support <= 2.0**63 * (1 + 1e-15), "a support does not fit its count")
        return min(round(count / _as_written(support)), _MOST_TRANSACTIONS)
    if not len(counts) or np.isnan(supports).all():
        return 0
    shares = np.unique(np.concatenate([column for name, column in numbers.items() if name.endswith("support")]))
    least = math.lcm(*(Fraction(share).limit_denominator(2**31).denominator for share in shares.tolist()))
    warn(
        f"All counts are 0, so this file does not tell the number of transactions. "
        f"{least:,} is assumed. Parquet keeps it."
    )
    return least


def _counts_from(supports: Floats, n_transactions: int) -> Counts:
    counts = supports * n_transactions if n_transactions else np.zeros(len(supports))
    _require((counts >= 0) & (counts <= float(n_transactions)), "a support is out of range")
    if n_transactions >= BEYOND_SUPPORTS:
        return np.array([round(_as_written(support) * n_transactions) for support in supports.tolist()], np.int64)
    _require(
        np.abs(counts - np.rint(counts)) < _ROUNDING + counts / BEYOND_SUPPORTS, "a support does not fit the counts"
    )
    return np.rint(counts).astype(np.int64)


def _slack(n_transactions: int) -> int:
    """How far a count that is found from its support can be from the true one."""
    return 2 * (n_transactions // BEYOND_SUPPORTS)


def _side_counts(numbers: dict[str, Array], n: int, saved: list[list[int]] | None) -> tuple[Counts, Counts]:
    counts, slack = numbers["count"], _slack(n)
    left, right = (_counts_from(numbers[f"{side} support"], n) for side in ("antecedent", "consequent"))
    # Another tool may have kept the metadata, and dropped or sorted rows.
    if saved and len(saved[0]) == len(counts) and (np.abs(np.array(saved, np.int64) - [left, right]) <= slack).all():
        left, right = np.array(saved, np.int64)
    elif slack:  # A side with the support of its rule most likely has its count too.
        left = np.where(numbers["antecedent support"] == numbers["support"], counts, left)
        right = np.where(numbers["consequent support"] == numbers["support"], counts, right)
    fits = (counts - slack <= np.minimum(left, right)) & (left - counts - slack <= n - right)
    _require(fits, "a count does not fit its rule's sides")
    return np.maximum(left, counts), np.maximum(right, counts)


def _itemsets(sets: SetColumn, counts: Counts, facts: dict[str, Any]) -> Itemsets:
    is_arranged, why_empty = facts.pop("is_arranged"), facts.pop("why_no_itemsets", "")
    if "stats" not in facts:
        stats = Stats("loaded", False, 0.0, "", usable_cores(), 0)
        origin = Origin(facts["n_transactions"], int(counts.min()) if len(counts) else 0, "", stats, None, None)
    else:
        levels = tuple(LevelStats(**level) for level in facts["stats"]["levels"])
        item_counts = None if facts["item_counts"] is None else np.array(facts["item_counts"], np.int64)
        facts |= {"stats": Stats(**facts["stats"] | {"levels": levels}), "item_counts": item_counts, "source": None}
        origin = Origin(**facts)
    return itemsets_from(sets, counts, origin, False, is_arranged, why_empty)


def _rules(sets: SetColumn, numbers: dict[str, Array], facts: dict[str, Any]) -> Rules:
    counts = numbers["count"]
    left, right = _side_counts(numbers, facts["n_transactions"], facts.pop("side_counts", None))
    _require_distinct(sets[: len(counts)].united(sets[len(counts) :]))
    rows = {"antecedents": np.arange(len(counts)), "consequents": np.arange(len(counts), len(sets)), "count": counts}
    if "chance_check" in facts:
        facts["chance_check"] = LateCheck(ChanceCheck(*facts["chance_check"]))
    return rules_from(sets, np.concatenate([left, right]), rows=rows, **facts)


def _pairs(file: ResultFile, metadata: Metadata) -> SimilarPairs:
    vocabulary, has_labels = Vocabulary(), metadata.facts["has_labels"]
    vocabulary.number(metadata.stored)
    parts: dict[str, list[Array]] = {name: [] for name in file.types}
    for batch in file.batches:
        for name, column in batch.items():
            if isinstance(column, Batch):
                values = listed(column.values)
                _require(has_labels or {int}.issuperset(map(type, values)), "a position is not a whole number")
                column = (vocabulary.number(values) if has_labels else np.array(values, np.int64))[column.codes]
            parts[name].append(column)
    unknown = list(vocabulary.ids)[len(metadata.stored) :]
    _require(not unknown, f"its metadata lacks the label {brief(unknown, 1)}")
    columns = {name: np.concatenate(arrays or [np.empty(0, file.types[name])]) for name, arrays in parts.items()}
    own = [columns.pop(name) for name in PAIR_COLUMNS]
    _require([(side >= 0) & (side < 2**31 - 1) for side in own[:2]], "a position is out of range")
    request = metadata.facts["request"]
    _require(own[2] >= request["min_count"], "a count is below the least")
    _require((own[3] >= request["min_similarity"]) & (own[3] <= 1), "a similarity is out of range")
    return with_added(restored_pairs(metadata.labels, own, metadata.facts), columns)


def _segments(sets: SetColumn, numbers: dict[str, Array], metadata: Metadata | None) -> Segments:
    sizes = {name: numbers[name] for name in ("size", "new_size")}
    _require([(column >= 0) & (column < 2**62) for column in sizes.values()], "a size is out of range")
    if np.all([column % 1 == 0 for column in sizes.values()]):
        numbers |= {name: column.astype(np.int64) for name, column in sizes.items()}
    return restored_segments(sets, numbers, metadata and metadata.facts)


def _result(file: ResultFile) -> Itemsets | Rules | SimilarPairs | Segments | Recommender:
    if file.metadata and file.metadata.kind == "recommender":
        return recommender_from(read_model(file.batches, file.metadata))
    table = _table(file)
    traced(table, file.metadata.provenance if file.metadata else {})
    return table


def _table(file: ResultFile) -> Itemsets | Rules | SimilarPairs | Segments:
    if file.metadata and file.metadata.kind == "pairs":
        return _pairs(file, file.metadata)
    if not file.types:
        warn(
            "This file has no rows, so it does not tell whether they were itemsets or rules. It is loaded as itemsets."
        )
        file = ResultFile(ITEMSET_COLUMNS, ())
    sets, numbers = _gathered(file)
    added = {name: numbers.pop(name) for name in added_among(file.types)}
    if file.types.get("conditions") is object:
        return with_added(_segments(sets, numbers, file.metadata), added)
    facts = file.metadata.facts if file.metadata else {"n_transactions": _n_transactions(numbers), "is_arranged": False}
    n, counts = facts["n_transactions"], numbers["count"]
    _require((counts >= 0) & (counts <= n), "a support does not fit its count")
    _require(np.abs(_counts_from(numbers["support"], n) - counts) <= _slack(n), "a support does not fit its count")
    if "itemsets" in file.types:
        return with_added(_itemsets(sets, counts, facts), added)
    return with_added(_rules(sets, numbers, facts), added)


def _unpacked(stream: Peekable) -> Peekable:
    if inside := decompressed(stream):
        return inside[0]
    if not stream.head.startswith(b"PK\x03\x04"):
        return stream
    archive = open_zip(stream.whole_file())
    if workbook_format(archive):
        raise no_result_error()
    return only_member(archive)[0]


def load(path: File) -> Itemsets | Rules | SimilarPairs | Segments | Recommender:
    """Load a result that `write` saved as Parquet, CSV, JSON or JSON Lines, plain or compressed.

    Parquet keeps the labels' types, the options and the stats. The other formats keep the rows, and labels that are
    text or numbers. None keeps the transactions. Similar pairs and recommenders load only from Parquet.

    Returns:
        `Itemsets`, `Rules`, `SimilarPairs`, `Segments` or a `Recommender`, as the file holds.

    Example:
        >>> lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"]], min_count=2).rules(0.9).write("rules.csv")
        >>> lshfim.load("rules.csv").recommend(["jam"])[0].item
        'tea'
    """
    if not is_file(path):
        raise InputError(f"path must be a path, '-' or an open file, not {type(path).__name__}.")
    with contextlib.ExitStack() as stack:
        file: Any = path
        name = os.path.expanduser(os.fsdecode(path)) if isinstance(path, str | bytes | os.PathLike) else ""
        if isinstance(path, str | bytes | os.PathLike):
            file = getattr(sys.stdin, "buffer", sys.stdin) if name == "-" else stack.enter_context(open(name, "rb"))
        stream = _unpacked(Peekable(file))
        try:
            return _result(open_result(stream, name in ("", "-") or suffix_of(name) in (".jsonl", ".ndjson")))
        except (Error, MemoryError, ImportError, Warning):
            raise
        except Exception as error:  # each parser has classes of its own
            if getattr(error, "errno", None) not in (None, errno.EINVAL):  # a damaged offset can make a seek fail
                raise
            cause = f"it lacks {error}" if isinstance(error, KeyError) else " ".join(str(error).split())[:200]
            raise InputError(
                f"This file of results is cut short, damaged or edited: {cause.rstrip('.')}. Copy or write it again."
            ) from error
