"""Bundles by their definition, with every set tried. Expected counts are exact fractions."""

import itertools
import math
from collections import defaultdict
from fractions import Fraction


def _variance(values):
    return Fraction(sum(value * value for value in values), len(values)) - Fraction(sum(values), len(values)) ** 2


def _rates(rows, items):
    return {item: Fraction(sum(item in row for row in rows), len(rows)) for item in items}


def _strata(rows, items, adjust):
    """The rows, the items' rates and the kappa of each."""
    rates = _rates(rows, items)
    if not adjust or _variance([*map(len, rows)]) <= sum(p * (1 - p) for p in rates.values()):
        return [(rows, rates, 0)]
    by_key, strata = defaultdict(list), []
    for row in rows:
        by_key[len(row) if len(row) <= 8 else 8 + math.ceil(4 * math.log2(len(row) / 8))].append(row)
    for own in by_key.values():
        rates = _rates(own, items)
        spreads = [p * (1 - p) for p in rates.values()]
        divisor = sum(spreads) ** 2 - sum(v * v for v in spreads)
        strata.append((own, rates, (_variance([*map(len, own)]) - sum(spreads)) / divisor if divisor else 0))
    return strata


def _evidence(count, expected, most):
    if count <= expected:
        return 0.0
    rest = (most - count) * math.log((most - count) / (most - expected)) if count < most else 0
    return 2 * (count * math.log(count / max(expected, 1e-300)) + rest)


def _count(items, rows):
    return sum(items <= row for row in rows)


def _judged(items, rows, strata):
    """The highest expected count and the lowest evidence, of each item against the rest."""
    verdicts = []
    for item in items:
        rest, expected = items - {item}, 0
        for own, rates, kappa in strata:
            pull = kappa * (1 - rates[item]) * sum(1 - rates[other] for other in rest)
            expected += _count(rest, own) * rates[item] * max(1 + pull, 0)
        most = min(_count(rest, rows), _count({item}, rows))
        verdicts.append((expected, _evidence(_count(items, rows), expected, most)))
    return max(expected for expected, _ in verdicts), min(evidence for _, evidence in verdicts)


def all_bundles(
    baskets,
    customers=None,
    groups=None,
    *,
    min_len=2,
    max_len=4,
    min_count=3,
    min_lift=1.2,
    alpha=0.05,
    adjust=True,
    within_groups=False,
    include=(),
    exclude=(),
):
    """From each bundle to its count, expected count and evidence. A customer or a group of None is its own."""
    rows = [frozenset(basket) - set(exclude) for basket in baskets]
    items = sorted(set().union(*rows))
    strata, found = _strata(rows, items, adjust), {}
    frequent = [item for item in items if _count({item}, rows) >= min_count]
    for size in range(2, 1 + min(max_len or len(frequent), len(frequent))):
        bar = 2 * math.log(2 ** (size - 1) * math.comb(len(frequent), size) / alpha) if alpha else 0
        for bundle in map(frozenset, itertools.combinations(frequent, size)):
            count, parts = _count(bundle, rows), [bundle - {item} for item in bundle if size > 2]
            named = [groups[item] for item in bundle if groups and groups[item] is not None and not within_groups]
            if count < min_count or len(set(named)) < len(named) or not all(part in found for part in parts):
                continue
            expected, evidence = _judged(bundle, rows, strata)
            if customers:
                buyers = [customer for customer, row in zip(customers, rows, strict=True) if bundle <= row]
                evidence *= (len(set(buyers) - {None}) + buyers.count(None)) / count
            evidence = min([evidence, *(found[part][2] for part in parts)])
            if evidence >= bar and count >= Fraction(str(min_lift)) * expected:
                found[bundle] = count, float(expected), evidence
    return {bundle: facts for bundle, facts in found.items() if len(bundle) >= min_len and bundle >= set(include)}
