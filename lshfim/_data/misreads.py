"""The signs that a source was misread, looked for once in the whole result. Each returns a warning, or None."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import cast

import numpy as np

from lshfim._common.errors import brief, warn
from lshfim._common.messages import passing, say
from lshfim._common.types import Counts, Ids
from lshfim._common.waiting import slabs
from lshfim._data.builder import Built
from lshfim._data.cells import FILLER_MARKS, MISSING_WORDS, CellPolicy, flag_of, is_number
from lshfim._data.layout import ID_NAME, TRANSACTION_NAME, Layout
from lshfim._data.missing_words import way_to_drop

_ENOUGH_ROWS = 10  # with fewer, a pattern in all of them is often chance
_FEW_ROWS = 5
_MANY_VALUES = 100
_JOINED_LABELS = 1024  # at a time, where there may be too many to copy
_CELLS_OF_LISTS = 1.2  # a long table of lists has about one row for each transaction
# A bare "<Paris>" or "List<String>" is as often an item, so only HTML's own count.
_TAG = re.compile(r"(?i)</[a-z][\w:.-]*>|<[a-z][\w:.-]*(?:\s[^<>]*=[^<>]*|/)>|<(?:html|body|table|t[dhr]|br|li)>")
_MARK = re.compile(r"""(?<=\w)[^\w\s.'"@/\\-]+(?=\w)""")  # that could be a separator
_WHOLE_DECIMAL = re.compile(r"(?s)(?:.*=)?\d+\.0")
_ONLY_TEXT = {str}
_SEPARATORS = ",;|\t，；、"
_MISSING_WORD = re.compile("(?i)\0(" + "|".join(map(re.escape, MISSING_WORDS)) + ")(?=\0)")


def _texts(labels: Sequence[Hashable]) -> Sequence[str]:
    if _ONLY_TEXT.issuperset(map(type, labels)):
        return cast("Sequence[str]", labels)
    return [label for label in labels if type(label) is str]


def _joined(texts: Sequence[str]) -> str:
    text = "\0".join(texts)
    return text if text.count("\0") < len(texts) else "\0".join(each.replace("\0", "\1") for each in texts)


@dataclass
class Result:
    """What was built, and how."""

    built: Built
    layout: Layout
    policy: CellPolicy
    sep: str | None = None  # of separated text
    has_named_keys: bool = False  # the user named the key columns
    is_doubted: bool = False  # a warning about its layout has been given
    is_whole: bool = True  # and not only the first rows, or one chunk

    def __post_init__(self) -> None:
        self.texts = () if self.built.rows.are_sorted_ints else _texts(self.built.rows.labels)
        # Between NUL characters, so that one search covers all the labels.
        self.all_text = "\0" + _joined(self.texts) + "\0" if self.texts else ""

    @cached_property
    def lengths(self) -> Counts:
        return np.diff(self.built.rows.database.indptr)

    def item_at(self, is_first: bool) -> Ids:
        """The first or the last item of each row that has one."""
        database = self.built.rows.database
        positions = database.indptr[:-1] if is_first else database.indptr[1:] - 1
        return database.indices[positions[self.lengths > 0]]


def _only_flags(result: Result) -> str | None:
    labels, database = result.built.rows.labels, result.built.rows.database
    if not result.policy.is_file or result.layout.kind != "baskets" or not 0 < len(labels) <= 2 or database.n_rows < 2:
        return None
    is_table = result.built.n_cells % database.n_rows == 0 and result.built.n_cells > len(database.indices)
    if is_table and {flag_of(str(label)) for label in labels} - {0} == {1}:
        return say("The only items are {}. If this is a one-hot table, pass {layout='onehot'}.", brief(labels))
    return None


def _fillers(result: Result) -> list[Hashable]:
    """The labels that could be padding. A dash, 0 or -1 must also be common, in rows of different lengths."""
    labels, database = result.built.rows.labels, result.built.rows.database
    words: list[Hashable] = _MISSING_WORD.findall(result.all_text)
    if not result.policy.is_file or database.n_rows < _ENOUGH_ROWS:
        return words
    common = (labels[i] for i in np.flatnonzero(database.item_counts >= database.n_rows / 5).tolist())
    return words + [label for label in common if str(label) in FILLER_MARKS and np.ptp(result.lengths)]


def _padding(result: Result) -> str | None:
    """A word for "missing" that only ever ends rows, and that all the shorter rows have."""
    if result.layout.kind != "baskets":
        return None
    labels, counts = result.built.rows.labels, result.built.rows.database.item_counts
    for word in _fillers(result):
        is_last, lengths = result.item_at(is_first=False) == labels.index(word), result.lengths[result.lengths > 0]
        is_filler = is_last.sum() == counts[labels.index(word)] and (lengths[~is_last] == lengths.max()).all()
        if is_filler and (lengths[is_last] > 1).any():
            return say(
                "The item {} only ever ends rows. If it is padding, {}.",
                brief([word]),
                way_to_drop(result.policy, word),
            )
    return None


def _empty_text(result: Result) -> str | None:
    if "\0\0" not in result.all_text:
        return None
    return say("One item is the empty text. If it means missing, {}.", way_to_drop(result.policy, ""))


def _in_every_row(result: Result) -> str | None:
    """Warn of an item in every row if it looks like a mark at the edge of baskets, or a total among quantities."""
    database, kind = result.built.rows.database, result.layout.kind
    if not result.policy.is_file or database.n_rows < _ENOUGH_ROWS or kind not in ("baskets", "quantities"):
        return None
    if kind == "quantities" and (result.is_doubted or result.layout.items):
        return None
    for item in np.flatnonzero(database.item_counts == database.n_rows).tolist():
        label = result.built.rows.labels[item]
        if kind == "quantities":
            skip = passing(transaction=[*map(result.layout.name_of, result.layout.keys), str(label)])
            return say("The item {} is in every transaction. If it is a total or an id, pass {}.", brief([label]), skip)
        is_at_an_edge = any((result.item_at(is_first) == item).all() for is_first in (True, False))
        if is_at_an_edge and result.lengths.min() > 1 and not (type(label) is int and label >= 0):
            return say(
                "The item {} is in every transaction. If it is only a mark, {}.",
                brief([label]),
                way_to_drop(result.policy, label),
            )
    return None


def _unique_in_every_row(result: Result) -> str | None:
    """Each row starts, or ends, with a label that no other row has, while the other labels recur."""
    database, labels = result.built.rows.database, result.built.rows.labels
    n_rows, n_others = database.n_rows, len(database.indices) - database.n_rows
    if result.layout.kind != "baskets" or result.is_doubted or not len(labels) > n_rows >= _ENOUGH_ROWS:
        return None
    if len(labels) - n_rows > n_others / 2 or np.count_nonzero(database.item_counts == 1) < n_rows:
        return None
    if not result.lengths.all():
        return None
    for is_first in (True, False):
        ends = result.item_at(is_first)
        if (database.item_counts[ends] == 1).all():
            way_out = "If those are ids, remove them."
            if is_first and result.policy.is_file and not result.layout.keys and " " not in str(labels[ends[0]]):
                way_out = say("If those are ids, pass {}.", passing(layout="baskets", transaction=0))
            shown = brief(map(labels.__getitem__, ends), 3)
            return say("Every row has an item that no other row has: {}. {}", shown, way_out)
    return None


def _repeated_keys(result: Result) -> str | None:
    layout, keys = result.layout, result.built.keys
    if keys is None or layout.kind in ("long", "categorical") or not result.has_named_keys:
        return None
    names = [str(layout.name_of(key)) for key in layout.keys]
    are_ids = layout.kind == "baskets" or any(map(ID_NAME.fullmatch, names))
    is_one_a_row = are_ids and result.lengths.max(initial=0) == 1
    is_a_transaction = layout.kind == "baskets" and any(map(TRANSACTION_NAME.fullmatch, names))
    if not (is_one_a_row or is_a_transaction) or (key := keys.first_repeat()) is None:
        return None
    way_out = "To join such rows, save the table with one item a row."
    if layout.kind == "baskets" and len(layout.item_columns) == 1:
        way_out = say("To join such rows, pass {}.", passing(layout="long", item=layout.item_columns[0]))
    return say("Several rows have the key {}, but each was taken as a transaction. {}", brief([key]), way_out)


def _tags(result: Result) -> str | None:
    if "<" not in result.all_text or not result.policy.is_file:
        return None
    tagged = [text for text in result.texts if _TAG.search(text)]
    if len(tagged) <= len(result.texts) / 4:
        return None
    return f"Items such as {brief(tagged, 3)} are markup. If this is XML or HTML, save its table as xlsx or CSV."


def _booleans(result: Result) -> str | None:
    labels = result.built.rows.labels
    if not 0 < len(labels) <= 2 or result.layout.kind == "onehot" or not (result.layout.items or result.policy.is_file):
        return None
    if not all(isinstance(label, bool | np.bool_) for label in labels):
        return None
    return f"The only items are {brief(labels)}. If these are flags, give each a column of its own, named for its item."


def _marks_within_all(texts: Sequence[str]) -> list[str]:
    marks = _MARK.findall(texts[0]) if texts else []
    return [mark for mark in marks if all(mark in text for text in texts)]


def _one_item_each(result: Result) -> str | None:
    """Baskets in memory are as their user made them. The first rows of a long table may each start another basket."""
    rows, kind = result.built.rows, result.layout.kind
    is_checked = result.is_whole if kind == "long" else result.policy.is_file
    if not is_checked or kind == "categorical" or result.is_doubted or len(rows.labels) < 2:
        return None
    if kind in ("onehot", "quantities") and len(rows.labels) == 2:  # two columns may well rule each other out
        return None
    if rows.database.n_rows != len(rows.database.indices) or result.lengths.max() > 1:
        return None
    marks = _marks_within_all(result.texts) if kind == "baskets" else []
    if rows.database.n_rows < _FEW_ROWS and not marks:
        return None
    way_out = "If each row is one line of an order, save the table with a column of orders and a column of items."
    if kind == "long":
        way_out = say("Check that {transaction} names what a basket's lines share, and {item} what differs among them.")
    elif marks and (len(marks[0]) == 1 or marks[0] == "::"):
        way_out = say("If a line holds several, pass {}.", passing(sep=marks[0]))
    elif kind == "baskets":
        way_out = say("If a line holds several, pass the {sep=} between them.")
    return say("Every transaction has one item, so no items occur together. {}", way_out)


def _unique_category(result: Result) -> str | None:
    """A column of a file's categorical table has another text in every row."""
    database, layout = result.built.rows.database, result.layout
    if (
        layout.kind != "categorical"
        or not result.policy.is_file
        or not len(result.texts) > database.n_rows >= _FEW_ROWS
    ):
        return None
    lone = (result.texts[i].partition("=") for i in np.flatnonzero(database.item_counts == 1).tolist())
    # Numbers mostly measure something. But whole ones that lead many rows with no header are ids.
    numbered = "0" if layout.names is None and database.n_rows >= _ENOUGH_ROWS else None
    names = Counter(
        name
        for name, _, value in lone
        if value[:1] != "[" and (not is_number(value) or (name == numbered and value.isdecimal()))
    )
    ids = [i for i in layout.item_columns if names[str(layout.name_of(i))] == database.n_rows]
    if not ids or layout.items:
        return None
    keys = [i if layout.names is None or not layout.name_of(i) else layout.name_of(i) for i in (*layout.keys, *ids)]
    problem = f"The column {brief([layout.name_of(ids[0])])} has another value in every row."
    return say("{} If it names the rows, pass {}.", problem, passing(transaction=keys))


def _markup(result: Result) -> str | None:
    text = result.all_text
    if result.layout.kind not in ("baskets", "long") or not any(map(text.__contains__, "[]{}'\"`")):
        return None
    if fences := re.findall("\0(```[^\0]*)", text):
        return f"The item {brief(fences, 1)} is a Markdown fence. Remove it, and any text outside the fences."
    cut = re.findall("\0([\\[{][^\0\\]})]*|[^\0\\[{(]*[\\]}])(?=\0)", text)
    lists = re.findall("\0([\\[{(]['\"][^\0]*|{[^\0]*,[^\0]*})(?=\0)", text)
    lists += re.findall("\0([\\[{(]?[ub]'[^\0]*')(?=\0)", text)
    quoted = re.findall("\0('[^\0]*'|\"[^\0]*\")(?=\0)", text)
    if result.layout.has_quoted_cells:  # a separator has cut a text in two
        cut += re.findall("\0('[^\0]*|[^\0]*')(?=\0)", text)
    if len(cut) > 1 or lists or len(quoted) > len(result.texts) / 2:
        shown = brief(cut or lists or quoted, 3)
        return f"Brackets or quotes are left in items such as {shown}. Remove them, or make real lists."
    return None


def _separators(result: Result) -> str | None:
    """Warn of labels that look like lists of other labels, as if a separator was missed."""
    if result.layout.kind not in ("baskets", "long") or not result.texts:
        return None
    is_one_a_row = len(result.built.rows.database.indices) == result.built.rows.database.n_rows > 1
    separators = _SEPARATORS
    if is_one_a_row:
        separators += ":/+&"
        if result.policy.is_file:
            separators += " "
    for sep in separators:
        if sep not in result.all_text or sep == result.policy.item_sep:
            continue
        known, listing = set(result.texts), [text for text in result.texts if sep in text]
        lists = [[part.strip() for part in text.split(sep)] for text in listing]
        of_known = [text for text, parts in zip(listing, lists, strict=True) if known.issuperset(filter(None, parts))]
        places = Counter(part for part, _ in {(part, i) for parts in lists for i, part in enumerate(parts)})
        do_parts_move = sum(part in known or n > 1 for part, n in places.items()) > len(places) / 4
        is_stray = of_known and result.sep not in (None, sep) and result.layout.kind == "baskets"
        is_plain = is_one_a_row and sep in _SEPARATORS and (sep != result.sep or result.layout.kind == "long")
        if result.layout.kind == "long" and result.lengths.mean() > _CELLS_OF_LISTS:  # titles share words too
            with_items = [parts for parts in lists if not known.isdisjoint(parts)]
            if sep + " " in result.all_text:  # as in "Milk, whole"
                with_items = [parts for parts in with_items if all(part in known or places[part] > 1 for part in parts)]
            do_parts_move = len(with_items) > len(lists) / 3
        if is_stray or (len(listing) > len(known) / 3 and (do_parts_move or is_plain)):
            way_out = (
                say("pass {}", passing(item_sep=sep)) if result.policy.is_file else f"use str.split({sep!r}) first"
            )
            return say(
                "The item {} looks like several. To split such cells, {}.", brief(of_known or listing, 1), way_out
            )
    return None


def _numeric_categories(result: Result) -> str | None:
    if result.layout.kind != "categorical" or len(result.texts) <= _MANY_VALUES:
        return None
    parts = [text.rpartition("=") for text in result.texts]
    numeric = Counter(name for name, _, value in parts if is_number(value))
    names = [name for name, n in numeric.items() if n > _MANY_VALUES]
    if not names:
        return None
    words = sorted({value for name, _, value in parts if name in names and value.casefold() in MISSING_WORDS})
    options: dict[str, object] = {"bins": dict.fromkeys(names, 5)}
    if words and result.policy.is_file:
        options["na_values"] = result.policy.na_values_with(*words)
    problem = f"The numeric column {brief(names, 1)} makes {numeric[names[0]]:,} items, one for each value."
    return say("{} To cut it into ranges, pass {}.", problem, passing(**options))


def _alike(texts: Sequence[str], key: Callable[[str], str]) -> list[str]:
    """The first texts that share a key. Only hashes are kept: a memory limit has no room for a copy of the labels."""
    hashes = np.fromiter(map(hash, map(key, texts)), np.int64, len(texts))
    ordered = np.sort(hashes)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated):
        return []
    for first in np.flatnonzero(np.isin(hashes, repeated)).tolist():
        candidates = [texts[i] for i in np.flatnonzero(hashes == hashes[first]).tolist()]
        group = [text for text in candidates if key(text) == key(texts[first])]
        if len(group) > 1:
            return group
    return []


def _without_point_zero(text: str) -> str:
    return text[:-2] if text.endswith(".0") and _WHOLE_DECIMAL.fullmatch(text) else text


def warn_of_outer_spaces(texts: Sequence[str]) -> None:
    """For data in memory, whose labels are not trimmed."""
    if tuple(map(str.strip, texts)) != tuple(texts) and (alike := _alike(texts, str.strip)):
        warn(f"Some items differ only by outer spaces, such as {brief(alike)}. To merge them, use str.strip first.")


def warn_of_lookalikes(labels: Sequence[Hashable]) -> None:
    """Warn of a file's labels that differ only by case, Unicode form or a trailing ".0"."""
    texts = _texts(labels)
    are_folded = are_upper = are_ascii = True
    has_point_zero = False
    for some in slabs(len(texts), _JOINED_LABELS):
        text = "\0".join(texts[some]) + "\0"
        are_folded = are_folded and text == text.casefold()
        are_upper = are_upper and text == text.upper()
        are_ascii = are_ascii and text.isascii()
        has_point_zero = has_point_zero or ".0\0" in text
    if not (are_folded or are_upper) and (alike := _alike(texts, str.casefold)):
        warn(say("Some items differ only by case, such as {}. To merge them, pass {casefold=True}.", brief(alike)))
    if not are_ascii and (alike := _alike(texts, partial(unicodedata.normalize, "NFKC"))):
        warn(f"Some items look alike but are spelled differently, such as {alike[:2]!a}. They are kept apart.")
    if has_point_zero and (alike := _alike(texts, _without_point_zero)):
        warn(f"{min(alike)!r} and {max(alike)!r} are different items. If they are one, save the numbers as integers.")


_SIGNS = (
    _tags,
    _booleans,
    _only_flags,
    _padding,
    _empty_text,
    _markup,
    _separators,
    _in_every_row,
    _unique_in_every_row,
    _repeated_keys,
    _unique_category,
    _numeric_categories,
    _one_item_each,
)
# The others need a file or a table. Small jobs would notice the time to ask them.
_SIGNS_OF_BASKETS_IN_MEMORY = _booleans, _padding, _empty_text, _markup, _separators, _unique_in_every_row


def warn_of_a_misread(result: Result) -> None:
    """Warn of the first sign of a misread. One cause often shows several signs, so the others are left out."""
    are_plain = result.layout.kind == "baskets" and not (result.policy.is_file or result.has_named_keys)
    for sign in _SIGNS_OF_BASKETS_IN_MEMORY if are_plain else _SIGNS:
        if message := sign(result):
            warn(message)
            return
