"""The right itemsets, straight from the definitions."""

from collections import Counter
from fractions import Fraction
from itertools import combinations


def subsets(items, least=1):
    return [frozenset(chosen) for size in range(least, len(items) + 1) for chosen in combinations(items, size)]


def all_counts(baskets, exclude=()):
    counts = Counter()
    for basket, times in Counter(map(frozenset, baskets)).items():
        counts.update(dict.fromkeys(subsets(basket - set(exclude), 0), times))
    return counts


def all_confidence(items, counts):
    return min((counts[items] / counts[frozenset([item])] for item in items), default=1)


def brute_force(
    baskets, min_count=1, target="frequent", min_len=1, max_len=None, include=(), exclude=(), min_all_confidence=0
):
    counts = all_counts(baskets, exclude)
    frequent = {
        items: n
        for items, n in counts.items()
        if n >= min_count and not (min_all_confidence and all_confidence(items, counts) < min_all_confidence)
    }
    beaten = set()
    for items, n in frequent.items():
        for subset in (items - {item} for item in items):
            if target == "maximal" or (target == "closed" and frequent[subset] == n):
                beaten.add(subset)
            elif target == "generators" and frequent[subset] == n:
                beaten.add(items)
    return {
        items: n
        for items, n in frequent.items()
        if items not in beaten and min_len <= len(items) <= (max_len or len(items)) and items >= set(include)
    }


def assert_is_top(result, expected, k):
    ranks = [(-n, len(items)) for items, n in result]
    assert ranks == sorted((-n, len(items)) for items, n in expected.items())[:k]
    assert result.to_dict().items() <= expected.items()
    assert len(result.to_dict()) == len(result)


def count(items, baskets):
    return sum(set(items) <= set(basket) for basket in baskets)


def similar_pairs(sets, least, measure="jaccard", min_count=1):
    """{(i, j): overlap} for i < j, decided in exact fractions. `least` is a Fraction."""
    found = {}
    for (i, one), (j, other) in combinations(enumerate(map(set, sets)), 2):
        s, a, b = len(one & other), len(one), len(other)
        shares = {"jaccard": (s, a + b - s), "cosine": (s * s, a * b), "all_confidence": (s, max(a, b))}
        if s >= min_count and Fraction(*shares[measure]) >= (least * least if measure == "cosine" else least):
            found[i, j] = s
    return found
