"""The items' names and groups: from columns of the table itself, or from a catalog."""

from collections.abc import Callable, Hashable, Mapping

import numpy as np

from lshfim._common.errors import InputError, brief
from lshfim._common.types import Ids
from lshfim._data.batches import Column, factorize_array, listed, recoded, whole_as_int
from lshfim._data.builder import Built
from lshfim._data.cells import CellPolicy, settled, trimmed
from lshfim._data.coding import Vocabulary, checked_labels, code_labelled
from lshfim._data.field_columns import Tables, joined_column
from lshfim._data.missing_words import field_value, warn_of_missing_words
from lshfim._data.sales import Sales
from lshfim._kernels.base import Run

# For "name" and for "group": the value of each item, by the item's key.
Descriptions = Mapping[str, Mapping[Hashable, Hashable]]
ItemKey = Callable[[Hashable], Hashable]


def by_text(policy: CellPolicy) -> ItemKey:
    """Items are matched by their text, since one table may store as a number what another spells."""

    def key(label: Hashable) -> str:
        text = trimmed(str(whole_as_int(label)))
        return text.casefold() if policy.casefold else text

    return key


def _numbered(parts: list[Column], meaning: Callable[[Hashable], Hashable]) -> tuple[Ids, list[Hashable]]:
    codes, values = joined_column(parts)
    vocabulary = Vocabulary()
    ids = vocabulary.number([*map(meaning, listed(values))])
    return recoded(codes, ids), list(vocabulary.ids)


def most_common(tables: Tables, policy: CellPolicy, key: ItemKey) -> Descriptions:
    """For tables with one item a row. A tie goes to the first value in the alphabet, whatever the order of the rows."""

    def item_of(value: Hashable) -> Hashable:
        return None if policy.value(value) is None else key(value)

    def text_of(value: Hashable) -> Hashable:
        return field_value(value, policy)

    items, keys = _numbered([Column(batch.codes[:, 0], batch.values) for batch, _ in tables], item_of)
    found = {}
    for place, field in enumerate(tables[0][1].fields):
        if field.option not in ("name", "group"):
            continue
        codes, values = _numbered([batch.fields[place] for batch, _ in tables], text_of)
        is_known = (items >= 0) & (codes >= 0)
        pair_codes, pairs = factorize_array(items[is_known].astype(np.int64) * len(values) + codes[is_known])
        of_item, of_value = np.divmod(pairs, max(len(values), 1))
        places = np.argsort(sorted(range(len(values)), key=lambda i: str(values[i])))
        worst_first = np.lexsort([-places[of_value], np.bincount(pair_codes)])
        best = dict(zip(of_item[worst_first].tolist(), of_value[worst_first].tolist(), strict=True))
        found[field.option] = {keys[item]: values[value] for item, value in best.items()}
        warn_of_missing_words(found[field.option].values(), policy, f"Some items have the {field.option} {{}}.")
    return found


def check_matches(built: Built, descriptions: Descriptions, key: ItemKey, remark: Callable[[str], None]) -> None:
    """Tell of the items that a catalog lacks."""
    labels = built.rows.labels
    known = set[Hashable]().union(*descriptions.values())
    lacking = [label for label in labels if key(label) not in known]
    if labels and len(lacking) == len(labels):
        raise InputError(
            f"The catalog describes none of the items. The data has {brief(labels, 3)}, and the catalog has "
            f"{brief(sorted(map(str, known)), 3) or 'nothing'}. Give both the same column of items."
        )
    if lacking:
        remark(f"the catalog does not describe {len(lacking):,} of the {len(labels):,} items: {brief(lacking, 3)}")


def described(built: Built, descriptions: Descriptions, key: ItemKey, policy: CellPolicy, run: Run) -> Built:
    """The transactions with named labels, which are sorted anew, and with groups."""
    rows, sales, keys = built.rows, built.sales or Sales(), [*map(key, built.rows.labels)]
    if "name" in descriptions:
        named = zip(map(descriptions["name"].get, keys), map(whole_as_int, rows.labels), strict=True)
        labels = checked_labels([str(label) if name is None else f"{name} ({label})" for name, label in named])
        own_label = dict(zip(labels, map(whole_as_int, rows.labels), strict=True))
        key_of = dict(zip(labels, keys, strict=True))
        rows = code_labelled(rows.database.indptr.copy(), rows.database.indices.copy(), labels, run)
        keys = [key_of[label] for label in rows.labels]
        sales = sales._replace(unnamed=tuple(own_label[label] for label in rows.labels))
    if "group" in descriptions:
        groups = [*map(descriptions["group"].get, keys)]
        sales = sales._replace(groups=tuple(settled(groups) if policy.is_file else groups))
    return built._replace(rows=rows, sales=sales)
