"""A result as the report's script reads it, in `rows.js`. The script finds the usual measures from the counts."""

import json
from typing import Any

import numpy as np

from lshfim._common.errors import LimitError
from lshfim._common.messages import encodable
from lshfim._common.types import Array, Ids
from lshfim._kernels.data import occurring_ids
from lshfim._results.added_columns import statistics_among
from lshfim._results.arrow import label_spelling
from lshfim._results.chance_check import ChanceCheck
from lshfim._results.columns import Columns, LabelColumn, SetColumn, TextColumn, n_rows_of
from lshfim._results.contents import Contents
from lshfim._results.headings import Heading, headings_of, kind_of
from lshfim._results.measures import HUGE, measure_of
from lshfim._results.ranges import RangeShortener
from lshfim._results.segments.wording import Subject, measured
from lshfim._results.text_formats import csv_cell, csv_label, csv_text

MOST_ROWS = 500_000
MOST_OFFERS = 1_000_000  # They are lighter, and a large shop has that many at ten for each item.
MOST_ITEMS = 10_000_000  # in all the rows together
_ADVICE = (
    "Write the best of them, as in result.sorted()[:100_000] or with --limit 100000, or write CSV or Parquet instead."
)
_LIST_ADVICE = "Lower n (-n in a shell), write a slice such as table[:100_000], or write CSV or Parquet instead."
_MEMBER_ADVICE = "Write the largest groups with --limit 100000, or write CSV or Parquet instead."


def _all_columns(contents: Contents) -> Columns:
    if contents.kind in ("recommendations", "partners"):
        most, advice = MOST_OFFERS, _LIST_ADVICE
    else:
        most, advice = MOST_ROWS, _MEMBER_ADVICE if contents.kind == "members" else _ADVICE
    contents.check_rows(most, "A report", advice)
    [columns] = contents.batches
    if sum(int(column.sizes().sum()) for column in columns.values() if isinstance(column, SetColumn)) > MOST_ITEMS:
        raise LimitError(f"The rows of a report hold at most {MOST_ITEMS:,} items in all. {advice}")
    return columns


def _shown(text: str) -> str:
    """Each item has its own element, so only a label that is blank, or has hidden characters, is quoted."""
    return text if text.isprintable() and text == text.strip() != "" else repr(text)


def _labelled(columns: Columns) -> dict[str, SetColumn | LabelColumn]:
    """Positions become labels, which all the columns of positions share."""
    arrays = [column for column in columns.values() if isinstance(column, np.ndarray)]
    positions = np.unique(np.concatenate([np.empty(0, np.int64), *arrays]))
    labels, labelled = tuple(positions.tolist()), dict[str, SetColumn | LabelColumn]()
    for name, column in columns.items():
        if isinstance(column, np.ndarray):
            labelled[name] = LabelColumn(np.searchsorted(positions, column).astype(np.int32), labels)
        else:
            labelled[name] = column.packed() if isinstance(column, SetColumn) else column
    return labelled


def _items(columns: dict[str, SetColumn | LabelColumn]) -> dict[str, Any]:
    """The columns of items, as positions in one list of labels. Columns with the same labels share their part of it."""
    sharing: dict[tuple[int, bool], dict[str, Ids]] = {}
    sides: dict[str, dict[str, Any]] = {}
    for name, column in columns.items():
        is_set = isinstance(column, SetColumn)
        sizes, ids = (column.sizes(), column.item_ids) if isinstance(column, SetColumn) else _as_sets(column)
        sides[name] = {"name": name, "isSet": is_set, "sizes": sizes.tolist()}
        sharing.setdefault((id(column.labels), is_set), {})[name] = ids
    shown, cells = list[str](), list[str]()
    for (_, is_set), ids_by_name in sharing.items():
        known = columns[next(iter(ids_by_name))].labels
        used = occurring_ids(np.concatenate([*ids_by_name.values()]), len(known))
        for name, ids in ids_by_name.items():
            sides[name]["ids"] = (len(shown) + np.searchsorted(used, ids)).tolist()
        labels, spell = [*map(known.__getitem__, used.tolist())], label_spelling(known)
        shown += map(_shown, map(spell, map(RangeShortener(known), labels)))
        cells += map(encodable, map(csv_label if is_set else csv_cell, labels, map(spell, labels)))
    return {"labels": shown, "csvLabels": cells, "sides": [*sides.values()]}


def _as_sets(column: LabelColumn) -> tuple[Array, Ids]:
    return (column.ids >= 0).astype(np.int64), column.ids[column.ids >= 0]


def _extra(name: str, column: Any) -> dict[str, Any]:
    """A column of text has the position of each row's text among the sorted texts."""
    keys = column.ids if isinstance(column, TextColumn) else column
    extra: dict[str, Any] = {"name": name, "values": keys.tolist()}
    for row in np.flatnonzero(~np.isfinite(keys)).tolist():  # JSON has no such numbers.
        extra["values"][row] = json.dumps(keys.item(row))
    if isinstance(column, TextColumn):
        texts = [*map(str, column.labels)]
        extra["texts"] = [text and _shown(text) for text in texts]
        extra["cells"] = [encodable(csv_text(text, text)) for text in texts]
    return extra


def _of_rules(facts: dict[str, Any], columns: Any) -> tuple[dict[str, Any], Columns]:
    """What the script needs to know, and the measures that it does not work out itself."""
    n, names = facts["n_transactions"], []
    if "side_counts" in facts:
        left, right = np.array(facts["side_counts"], np.int64)
    else:
        supports = np.nan_to_num([columns["antecedent support"], columns["consequent support"]])
        left, right = np.rint(supports * n).astype(np.int64)
    if n >= HUGE:  # The script has only doubles, which would round these counts or their products.
        names += ["support", "confidence", "lift"]
    if facts["ranked_by"] in ("log_likelihood", "leverage"):
        names.append(facts["ranked_by"])
    told = {"nTransactions": n, "counts": columns["count"].tolist(), "sideCounts": [left.tolist(), right.tolist()]}
    told["lead"] = ChanceCheck(*facts["chance_check"]).sentence() if "chance_check" in facts else ""
    return told, {name: measure_of(name, left, right, columns["count"], n) for name in names}


def _of_itemsets(facts: dict[str, Any], columns: Any) -> dict[str, Any]:
    told = {"nTransactions": facts["n_transactions"], "counts": columns["count"].tolist()}
    if facts["item_counts"] is not None:
        used = occurring_ids(columns["itemsets"].item_ids, len(columns["itemsets"].labels))
        told["itemCounts"] = facts["item_counts"][used].tolist()
    return told


def _of_kind(contents: Contents, columns: Any, headings: dict[str, Heading]) -> tuple[dict[str, Any], Columns]:
    """What this kind's part of the script reads, and the own columns of numbers that it is given."""
    facts = contents.facts
    if contents.kind == "rules":
        return _of_rules(facts, columns)
    if contents.kind == "itemsets":
        return _of_itemsets(facts, columns), {}
    told = {}
    if contents.kind == "pairs":
        told = {"of": facts["request"]["of"], "measure": facts["request"]["measure"]}
    elif contents.kind == "partners":
        told = {"nItems": len(occurring_ids(columns["item"].ids, len(columns["item"].labels)))}
    elif contents.kind == "segments":
        subject = Subject(**facts["subject"])
        told = {"measured": measured(subject), "isFlag": subject.is_flag, "ofItems": subject.of_items}
        told["nRows"] = subject.n_rows
    return told, {name: column for name, column in columns.items() if headings[name].style != "items"}


def payload_of(contents: Contents) -> dict[str, Any]:
    columns, facts = _all_columns(contents), contents.facts
    headings = headings_of(contents, columns)
    told, extras = _of_kind(contents, columns, headings)
    extras |= {name: columns[name] for name in contents.added}
    return {
        "kind": kind_of(contents),
        "length": n_rows_of(columns),
        "note": contents.caption.note,
        "source": [*contents.provenance.items(), ("Result", contents.caption.summary)],
        "whyEmpty": facts.get("why_empty") or facts.get("why_no_itemsets", ""),
        "isAssessed": "expected" in statistics_among(contents.added),
        "headings": [{"name": name, **heading._asdict()} for name, heading in headings.items()],
        **_items(_labelled({name: column for name, column in columns.items() if headings[name].style == "items"})),
        **told,
        "extras": [_extra(name, column) for name, column in extras.items()],
    }
