"""The keys that name the transactions. They become Python objects only when `Transactions.ids` asks."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from lshfim._common.types import Array, Ids, Labels
from lshfim._data.batches import Column, Values, factorize_array, listed, recoded
from lshfim._data.cells import CellPolicy, settled
from lshfim._data.coding import Vocabulary


def common_numbering(arrays: Sequence[Array]) -> tuple[list[Ids], Array]:
    """The codes of each array's values, and the distinct values of all."""
    codes, merged = factorize_array(np.concatenate(arrays))
    return np.split(codes, np.cumsum([len(array) for array in arrays[:-1]], dtype=np.int64)), merged


def common_codes(parts: Sequence[Column], policy: CellPolicy) -> tuple[list[Ids], Values]:
    """The codes of one key column's batches, in one numbering by first appearance."""
    distinct = list({id(part.values): part.values for part in parts}.values())
    if len(distinct) == 1 and not (policy.is_file and isinstance(distinct[0], Sequence)):
        return [part.codes for part in parts], distinct[0]
    arrays = [values for values in distinct if isinstance(values, np.ndarray) and values.dtype.kind in "iuMm"]
    merged: Values
    if len(arrays) == len(distinct) and len({array.dtype for array in arrays}) == 1:
        new_codes, merged = common_numbering(arrays)
    else:
        vocabulary = Vocabulary()
        new_codes = [vocabulary.number([*map(policy.key, listed(values))]) for values in distinct]
        merged = list(vocabulary.ids)
    by_values = dict(zip(map(id, distinct), new_codes, strict=False))
    return [recoded(part.codes, by_values[id(part.values)]) for part in parts], merged


def number_rows(columns: Sequence[Sequence[Column]], policy: CellPolicy) -> tuple[list[Ids], list[Column]]:
    """Number the distinct keys by first appearance, where a key is a row of these columns, each given in batches.

    Returns the number of each row's key, in batches; and the columns again, with a row for each distinct key.
    """
    merged = [common_codes(parts, policy) for parts in columns]
    if len(merged) == 1:
        parts, values = merged[0]
        return parts, [Column(np.arange(len(values), dtype=np.int32), values)]
    ends = np.cumsum([len(part) for part in merged[0][0]])
    numbers, picks = np.concatenate(merged[0][0]), [np.arange(-1, len(merged[0][1]), dtype=np.int32)]
    numbers += 1
    for parts, values in merged[1:]:
        numbers, pairs = factorize_array(numbers.astype(np.int64) * (len(values) + 1) + np.concatenate(parts) + 1)
        earlier, own = np.divmod(pairs, len(values) + 1)
        picks = [*(codes[earlier] for codes in picks), (own - 1).astype(np.int32)]
    return np.split(numbers, ends[:-1]), [
        Column(codes, values) for codes, (_, values) in zip(picks, merged, strict=True)
    ]


class Keys(NamedTuple):
    """Each key column in batches, with a row for each transaction. With `picks`, only those rows count."""

    columns: Sequence[Sequence[Column]]
    policy: CellPolicy
    picks: Array | None = None

    def as_ids(self) -> tuple[Hashable, ...]:
        columns = [self._cells(parts) for parts in self.columns]
        return tuple(columns[0] if len(columns) == 1 else zip(*columns, strict=True))

    def _cells(self, parts: Sequence[Column]) -> list[Hashable]:
        batches, values = common_codes(parts, self.policy)
        used, codes = np.unique(np.concatenate(batches), return_inverse=True)
        everything = [*listed(values), None]
        distinct: Sequence[Hashable] = [everything[code] for code in used.tolist()]
        distinct = settled(distinct) if self.policy.is_file else distinct
        if self.picks is not None:
            codes = codes[self.picks]
        return [distinct[code] for code in codes.tolist()]

    def first_repeat(self) -> Hashable | None:
        """A key that two transactions have."""
        numbers = np.concatenate(number_rows(self.columns, self.policy)[0])
        repeats = np.flatnonzero((numbers >= 0) & (np.bincount(numbers + 1)[numbers + 1] > 1))
        return self.as_ids()[repeats[0]] if len(repeats) else None


def picked_keys(keys: Keys | Labels | None, rows: Array) -> Keys | Labels | None:
    if isinstance(keys, Keys):
        return keys._replace(picks=rows if keys.picks is None else keys.picks[rows])
    return None if keys is None else tuple(map(keys.__getitem__, rows.tolist()))
