"""A result as the report's script reads it, in `rows.js`. The script finds the usual measures from the counts."""

import json
from typing import Any

import numpy as np

from lshfim._common.errors import LimitError
from lshfim._common.messages import say
from lshfim._common.types import Array
from lshfim._data.coding import stack_rows
from lshfim._kernels.data import occurring_ids
from lshfim._results.added_columns import STATISTICS, sort_key, text_column
from lshfim._results.arrow import label_spelling
from lshfim._results.chance_check import ChanceCheck
from lshfim._results.columns import LabelColumn, SetColumn, TextColumn
from lshfim._results.contents import Contents
from lshfim._results.measures import HUGE, measure_of
from lshfim._results.ranges import RangeShortener
from lshfim._results.text_formats import csv_cell, csv_label

MOST_ROWS = 500_000
MOST_ITEMS = 10_000_000  # in all the rows together
_ADVICE = (
    "Write the best of them, as in result.sorted()[:100_000] or with --limit 100000, or write CSV or Parquet instead."
)


def _gathered(contents: Contents) -> tuple[dict[str, SetColumn], dict[str, Array]]:
    sets: dict[str, list[Any]] = {}
    numbers: dict[str, list[Array]] = {}
    n_items = 0
    for columns in contents.batches_within(MOST_ROWS, "A report", _ADVICE):
        for name, column in columns.items():
            if isinstance(column, np.ndarray):
                numbers.setdefault(name, []).append(column)
            elif isinstance(column, LabelColumn):
                numbers.setdefault(name, []).append(column.to_numpy())
            else:
                if (n_items := n_items + int(column.sizes().sum())) > MOST_ITEMS:
                    raise LimitError(
                        say("The rows of a report hold at most {:,} items in all. {}", MOST_ITEMS, _ADVICE)
                    )
                packed = column.packed()
                sets.setdefault(name, []).append((packed.offsets, packed.item_ids))
    return (
        {name: SetColumn(*stack_rows(parts), contents.labels) for name, parts in sets.items()},
        {name: np.concatenate(parts) for name, parts in numbers.items()},
    )


def _shown(text: str) -> str:
    """Each item has its own element, so only a label that is blank, or has hidden characters, is quoted."""
    return text if text.isprintable() and text == text.strip() != "" else repr(text)


def _side_counts(numbers: dict[str, Array], facts: dict[str, Any]) -> Array:
    if "side_counts" in facts:
        return np.array(facts["side_counts"], np.int64)
    supports = np.nan_to_num([numbers["antecedent support"], numbers["consequent support"]])
    return np.rint(supports * facts["n_transactions"]).astype(np.int64)  # type: ignore[no-any-return]


def _rule_extras(numbers: dict[str, Array], left: Array, right: Array, facts: dict[str, Any]) -> dict[str, Array]:
    """The measures that the script does not work out itself."""
    n, names = facts["n_transactions"], []
    if n >= HUGE:  # The script has only doubles, which would round these counts or their products.
        names += ["support", "confidence", "lift"]
    if facts["ranked_by"] in ("log_likelihood", "leverage"):
        names.append(facts["ranked_by"])
    return {name: measure_of(name, left, right, numbers["count"], n) for name in names}


def _extra(name: str, values: Array, is_added: bool) -> dict[str, Any]:
    """A column of text has the position of each row's text among the sorted texts."""
    column = text_column(values.tolist()) if values.dtype == object else values
    keys, is_highest_first = sort_key(name, column)
    extra: dict[str, Any] = {
        "name": name,
        "values": keys.tolist(),
        "startsHigh": is_highest_first,
        "isWhole": keys.dtype.kind == "i",
        "isUsers": is_added and name not in STATISTICS,
    }
    for row in np.flatnonzero(~np.isfinite(keys)).tolist():  # JSON has no such numbers.
        extra["values"][row] = json.dumps(keys.item(row))
    if isinstance(column, TextColumn):
        texts = [*map(str, column.labels)]
        extra["texts"] = [text and _shown(text) for text in texts]
        extra["cells"] = [csv_cell(text, text).encode(errors="backslashreplace").decode() for text in texts]
    return extra


def payload_of(contents: Contents) -> dict[str, Any]:
    (sets, numbers), facts = _gathered(contents), contents.facts
    used = occurring_ids(np.concatenate([column.item_ids for column in sets.values()]), len(contents.labels))
    labels = [*map(contents.labels.__getitem__, used.tolist())]
    spell = label_spelling(contents.labels)
    texts = [*map(spell, labels)]
    payload = {
        "kind": contents.kind,
        "nTransactions": facts["n_transactions"],
        "isArranged": facts["is_arranged"],
        "whyEmpty": facts.get("why_empty") or facts.get("why_no_itemsets", ""),
        "chanceCheck": ChanceCheck(*facts["chance_check"]).sentence() if "chance_check" in facts else "",
        "labels": [*map(_shown, map(spell, map(RangeShortener(contents.labels), labels)))],
        "labelsAsJson": [
            csv_label(*pair).encode(errors="backslashreplace").decode() for pair in zip(labels, texts, strict=True)
        ],
        "sides": [
            {"sizes": column.sizes().tolist(), "ids": np.searchsorted(used, column.item_ids).tolist()}
            for column in sets.values()
        ],
        "counts": numbers["count"].tolist(),
    }
    extras = {name: numbers[name] for name in contents.added}
    if contents.kind == "rules":
        left, right = _side_counts(numbers, facts)
        payload["sideCounts"] = [left.tolist(), right.tolist()]
        extras = _rule_extras(numbers, left, right, facts) | extras
    else:
        payload["itemCounts"] = None if facts["item_counts"] is None else facts["item_counts"][used].tolist()
    return payload | {"extras": [_extra(name, values, name in contents.added) for name, values in extras.items()]}
