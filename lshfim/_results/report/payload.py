"""A result as the report's script reads it, in `rows.js`. The script finds the usual measures from the counts."""

from typing import Any

import numpy as np

from lshfim._common.errors import LimitError
from lshfim._common.messages import say
from lshfim._common.types import Array
from lshfim._data.coding import stack_rows
from lshfim._kernels.data import occurring_ids
from lshfim._results.arrow import label_spelling
from lshfim._results.columns import SetColumn
from lshfim._results.contents import Contents
from lshfim._results.measures import HUGE, measure_of
from lshfim._results.ranges import RangeShortener
from lshfim._results.text_formats import csv_label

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
            elif isinstance(column, SetColumn):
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


def _rule_numbers(numbers: dict[str, Array], facts: dict[str, Any]) -> dict[str, Any]:
    n, ranked_by = facts["n_transactions"], facts["ranked_by"]
    if "side_counts" in facts:
        left, right = np.array(facts["side_counts"], np.int64)
    else:
        supports = np.nan_to_num([numbers["antecedent support"], numbers["consequent support"]])
        left, right = np.rint(supports * n).astype(np.int64)
    extras = {name: column for name, column in numbers.items() if name.startswith("p_")}
    if ranked_by == "log_likelihood":
        extras = {ranked_by: measure_of(ranked_by, left, right, numbers["count"], n)} | extras
    elif ranked_by == "leverage":
        extras = {ranked_by: numbers[ranked_by]} | extras
    if n >= HUGE:  # The script has only doubles, which would round these counts or their products.
        extras = {name: numbers[name] for name in ("support", "confidence", "lift")} | extras
    return {
        "sideCounts": [left.tolist(), right.tolist()],
        "extras": {name: np.where(np.isnan(column), None, column).tolist() for name, column in extras.items()},  # type: ignore[call-overload]
    }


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
    if contents.kind == "rules":
        return payload | _rule_numbers(numbers, facts)
    return payload | {"itemCounts": None if facts["item_counts"] is None else facts["item_counts"][used].tolist()}
