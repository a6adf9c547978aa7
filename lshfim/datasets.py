"""Seeded synthetic transactions. Items are the integers from 0."""

from collections.abc import Iterator

import numpy as np

from lshfim._common import checks
from lshfim._common.types import Ids, Offsets
from lshfim._data.coding import code_as_given, stack_rows
from lshfim._data.transactions import Transactions, transactions_from
from lshfim._kernels.base import Run
from lshfim._kernels.data import group_entries, take_sets

__all__ = ["planted", "quest", "survey"]

_BATCH_ROWS = 200_000


def _random(seed: int) -> np.random.RandomState:
    """The legacy generator, whose streams NumPy keeps the same from version to version."""
    return np.random.RandomState(checks.whole("seed", seed, 0, 2**32 - 1))


def _batches(n_transactions: int) -> Iterator[int]:
    n = checks.whole("n_transactions", n_transactions, 0, 2**31 - 1)
    return (min(_BATCH_ROWS, n - first) for first in range(0, n, _BATCH_ROWS))


def _transactions(rows: tuple[Offsets, Ids], n_items: int) -> Transactions:
    return transactions_from(code_as_given(*rows, range(n_items), Run()))


def quest(
    n_transactions: int = 100_000,
    *,
    n_items: int = 1000,
    mean_length: float = 10,
    mean_pattern_length: float = 4,
    n_patterns: int = 2000,
    seed: int = 0,
) -> Transactions:
    """Sparse baskets after Agrawal and Srikant's Quest generator. The defaults are those of T10I4D100K.

    Each basket is filled with patterns, some more popular than others, from which items drop out at random.

    Returns:
        `Transactions`, the same for the same arguments.

    Example:
        >>> baskets = lshfim.datasets.quest(1000, n_items=50)
        >>> len(baskets), len(baskets.labels)
        (1000, 50)
    """
    n_items = checks.whole("n_items", n_items, 1, 2**31 - 2)
    mean_length = checks.number("mean_length", mean_length, "[1, 10000]")
    mean_pattern_length = checks.number("mean_pattern_length", mean_pattern_length, "[1, 10000]")
    n_patterns = checks.whole("n_patterns", n_patterns, 1)
    random = _random(seed)
    popularity = np.cumsum(random.exponential(size=n_items))
    patterns = [np.empty(0, np.int32)]
    for size in 1 + random.poisson(mean_pattern_length - 1, n_patterns):
        inherited = random.permutation(patterns[-1])[: int(size * min(random.exponential(0.25), 1))]
        fresh = np.searchsorted(popularity, random.uniform(0, popularity[-1], size - len(inherited)))
        patterns.append(np.union1d(inherited, fresh).astype(np.int32))
    offsets, items = np.cumsum([len(pattern) for pattern in patterns], dtype=np.int64), np.concatenate(patterns)
    pick_chances = random.exponential(size=n_patterns)
    pick_chances /= pick_chances.sum()
    keep_chances = random.normal(0.75, 0.1, n_patterns).clip(0.3, 1)
    items_a_pattern = float(pick_chances @ (np.diff(offsets) * keep_chances))

    parts = []
    for n in _batches(n_transactions):
        n_picks = 1 + random.poisson(max(mean_length / items_a_pattern - 1, 0), n)
        picks = random.choice(n_patterns, n_picks.sum(), p=pick_chances)
        starts, drawn = take_sets(offsets, items, picks)
        is_kept = random.random_sample(len(drawn)) < np.repeat(keep_chances[picks], np.diff(starts))
        ends = np.concatenate([[0], np.cumsum(is_kept)])[starts[np.concatenate([[0], np.cumsum(n_picks)])]]
        parts.append((ends.astype(np.int64), drawn[is_kept]))
    return _transactions(stack_rows(parts), n_items)


def survey(
    n_transactions: int = 10_000, *, n_questions: int = 30, n_answers: int = 4, n_groups: int = 8, seed: int = 0
) -> Transactions:
    """Dense rows, like a categorical table's: one answer to each question, as is usual in the row's hidden group.

    Answer a to question q is the item q * n_answers + a.

    Returns:
        `Transactions`, each with `n_questions` items.

    Example:
        >>> {len(row) for row in lshfim.datasets.survey(100, n_questions=5)}
        {5}
    """
    n_questions, n_answers = checks.whole("n_questions", n_questions, 1), checks.whole("n_answers", n_answers, 1)
    n_groups, random = checks.whole("n_groups", n_groups, 1), _random(seed)
    common = random.dirichlet([0.5] * n_answers, n_questions)
    own = random.dirichlet([0.3] * n_answers, (n_groups, n_questions))
    thresholds = np.cumsum(0.8 * common + 0.2 * own, axis=2)[:, :, :-1]
    parts = []
    for n in _batches(n_transactions):
        of_rows = thresholds[random.randint(n_groups, size=n, dtype=np.int64)]
        answers = (random.random_sample((n, n_questions, 1)) > of_rows).sum(axis=2)
        items = answers + np.arange(n_questions) * n_answers
        parts.append((np.arange(n + 1, dtype=np.int64) * n_questions, items.astype(np.int32).reshape(-1)))
    return _transactions(stack_rows(parts), n_questions * n_answers)


def planted(
    n_transactions: int = 20_000, *, n_pairs: int = 200, item_count: int = 2100, pair_count: int = 2000, seed: int = 0
) -> Transactions:
    """The case that the LSH filters are made for: equal supports, and pairs that are either close or far apart.

    Each item is in `item_count` random rows. Items 2i and 2i + 1 share exactly `pair_count` of them.

    Returns:
        `Transactions` over 2 * `n_pairs` items.

    Example:
        >>> lshfim.datasets.planted(n_pairs=3).count([4, 5])
        2000
    """
    item_count = checks.whole("item_count", item_count, 1)
    pair_count = checks.whole("pair_count", pair_count, 0, item_count)
    n = checks.whole("n_transactions", n_transactions, 2 * item_count - pair_count, 2**31 - 1)
    random = _random(seed)
    rows = []
    for _ in range(checks.whole("n_pairs", n_pairs, 1)):
        chosen = random.permutation(n)[: 2 * item_count - pair_count].astype(np.int32)
        rows += [chosen[:item_count], chosen[-item_count:]]
    items = np.repeat(np.arange(len(rows), dtype=np.int32), item_count)
    return _transactions(group_entries([(np.concatenate(rows), items)], n, Run())[:2], len(rows))
