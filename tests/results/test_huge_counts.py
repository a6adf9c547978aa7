"""Measures and thresholds from billions of transactions up to 2**63, against exact arithmetic."""

import decimal
import io
import json
import math
import pickle
import random
import re
from fractions import Fraction

import numpy as np
import pytest

import lshfim
from lshfim._results import huge_tables
from lshfim._results.columns import SetColumn
from lshfim._results.itemsets import Origin, itemsets_from

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")]

SIZES = [2**31 + 11, 3 * 10**9, 10**10, 10**13 + 7, 2**50 - 1, 10**18, 2**63 - 1]
STATS = lshfim.mine([[1]], 1).stats


def itemsets_of(n, **counts):
    """As if mined from n transactions. Each keyword is an itemset of letters."""
    ids = np.array(["abc".index(letter) for letter in "".join(counts)], np.int32)
    sets = SetColumn(np.cumsum([0, *map(len, counts)], dtype=np.int64), ids, ("a", "b", "c"))
    origin = Origin(n, 1, "frequent", STATS, None, None)
    return itemsets_from(sets, np.array([*counts.values()], np.int64), origin, True, False)


def rule_of(n, a, c, both):
    return itemsets_of(n, a=a, b=c, ab=both).rules(0, antecedent="a")


def tables(n):
    """(a, c, both): strong, negative, certain, rare, all but independent, and at random."""
    yield from [(n * 6 // 10, n * 7 // 10, n * 55 // 100), (n // 2, n // 3, 1), (n // 7, n, n // 7), (3, 5, 2)]
    yield from [(n - 2, n - 3, n - 4), (n // 3, n // 5, (n // 3) * (n // 5) // n + 1), (n // 2, n // 2, n // 2 - 1)]
    generator = random.Random(n)
    for _ in range(10):
        a, c = generator.randint(1, n), generator.randint(1, n)
        yield a, c, generator.randint(max(a + c - n, 1), min(a, c))


def exact_measures(n, a, c, both):
    left, right, support = Fraction(a, n), Fraction(c, n), Fraction(both, n)
    confidence, leverage = support / left, support - left * right
    zhangs_bottom = max(support * (1 - left), left * (right - support))
    return {
        "antecedent support": left, "consequent support": right, "support": support, "confidence": confidence,
        "lift": confidence / right, "representativity": 1, "leverage": leverage,
        "conviction": (1 - right) / (1 - confidence) if confidence < 1 else math.inf,
        "zhangs_metric": leverage / zhangs_bottom if zhangs_bottom else 0,
        "jaccard": support / (left + right - support),
        "certainty": (confidence - right) / (1 - right) if right < 1 else 0,
        "kulczynski": (confidence + support / right) / 2,
    }  # fmt: skip


def exact_log_likelihood(n, a, c, both):
    if both * n <= a * c:
        return 0
    cells = [(both, a * c), (a - both, a * (n - c)), (c - both, (n - a) * c), (n - a - c + both, (n - a) * (n - c))]
    with decimal.localcontext(decimal.Context(prec=120)):
        return float(2 * sum(seen * (decimal.Decimal(seen * n) / margins).ln() for seen, margins in cells if seen))


def reloaded(result, format):
    result.write(file := io.BytesIO(), format)
    return lshfim.load(io.BytesIO(file.getvalue()))


@pytest.mark.parametrize("n", SIZES)
def test_every_measure_is_correctly_rounded(n):
    for table in tables(n):
        rules, expected = rule_of(n, *table), exact_measures(n, *table)
        for same in (rules, pickle.loads(pickle.dumps(rules))):
            assert {name: same.measure(name)[0] for name in expected} == {k: float(v) for k, v in expected.items()}
        assert rules[0][3:] == tuple(float(expected[name]) for name in ("support", "confidence", "lift"))
        assert rules.measure("log_likelihood")[0] == pytest.approx(exact_log_likelihood(n, *table), rel=1e-12, abs=0)
        itemsets = itemsets_of(n, a=table[0], b=table[1], ab=table[2])
        assert itemsets.supports[2] == table[2] / n
        assert itemsets.measure("all_confidence")[2] == table[2] / max(table[:2])


@pytest.mark.parametrize("format", ["csv", "json", "jsonl", "parquet"])
@pytest.mark.parametrize("n", SIZES)
def test_files_keep_the_measures(n, format):
    if format == "parquet":
        pytest.importorskip("pyarrow")
    for a, c, both in tables(n):
        rules = rule_of(n, a, c, both)
        for back in (
            reloaded(rules, format),
            reloaded(itemsets_of(n, a=a, b=c, ab=both), format).rules(0, antecedent="a"),
        ):
            if format == "parquet" or n < 2**50:
                assert (back.n_transactions, list(back)) == (n, list(rules))
                assert back.measure("leverage") == rules.measure("leverage")
            assert back[0][2:] == pytest.approx(rules[0][2:], rel=1e-14)
            assert 0 <= back.with_p_values().measure("p_value")[0] <= 1


@pytest.mark.parametrize("n", [10**10, 10**18])
def test_round_counts_from_csv(n):
    rows = [(0.6, "[1]", n * 6 // 10), (0.7, "[2]", n * 7 // 10), (0.42, "[1,2]", n * 42 // 100)]
    text = "support,itemsets,count\n" + "".join('{},"{}",{}\n'.format(*row) for row in rows)
    rules = lshfim.load(io.StringIO(text)).rules(0.6, min_lift=1)
    for same in (rules, reloaded(rules, "csv")):
        assert (same.n_transactions, same.measure("leverage").tolist()) == (n, [0, 0])


@pytest.mark.parametrize("unit", [10**8 + 7, 10**14 + 31, 2**63 // 100])
@pytest.mark.parametrize(("option", "least"), [("min_confidence", 0.55), ("min_lift", 1.1)])
def test_one_transaction_decides_a_threshold(unit, option, least):
    for short in (0, 1):
        itemsets = itemsets_of(100 * unit, a=60 * unit, b=50 * unit, ab=33 * unit - short)
        assert len(itemsets.rules(antecedent="a", **{"min_confidence": 0, option: least})) == 1 - short
        every = itemsets.rules(0, antecedent="a")
        assert len(every.filter(**{option: least})) == len(every.filter(min_count=33 * unit)) == 1 - short


@pytest.mark.parametrize("n", SIZES)
def test_redundancy_is_decided_exactly(n):
    unit = n // 20
    for step in (-unit, -1, 0, 1, unit):
        counts = {"a": 12, "b": 12, "c": 10, "ab": 6, "ac": 8, "bc": 6, "abc": 4}
        counts = {items: count * unit for items, count in counts.items()}
        counts["abc"] += step
        rules = itemsets_of(n, **counts).rules(0, consequent="c", non_redundant=True)
        assert (("a", "b") in [rule.antecedent for rule in rules]) == (step > 0)


@pytest.mark.parametrize("n", SIZES)
def test_p_values_of_a_rare_side(n):
    for a, c in [(40, n // 3), (60, n - n // 50), (30, 1000), (1, 1)]:
        for both in range(1, a + 1, 3):
            ways = sum(math.comb(c, k) * math.comb(n - c, a - k) for k in range(both, a + 1))
            found = rule_of(n, a, c, both).with_p_values().measure("p_value")[0]
            assert found == pytest.approx(ways / math.comb(n, a), rel=1e-11, abs=1e-300)


@pytest.mark.parametrize("z", [-6, -1, -1e-4, 0, 9e-4, 2e-3, 0.3, 2, 8, 30])
@pytest.mark.parametrize(
    ("n", "a", "c"), [(2**31, 2**30, 2**30), (10**10, 10**9, 11 * 10**7), (10**18, 10**13, 10**12 + 10**9)]
)
def test_the_saddlepoint_formula_agrees_with_the_sum(n, a, c, z, monkeypatch):
    rule = rule_of(n, a, c, a * c // n + round(z * math.sqrt(a * c * (n - a) * (n - c) / n**3)))
    found = rule.with_p_values().measure("p_value")[0]
    monkeypatch.setattr(huge_tables, "_WIDEST_SUMMED", math.inf)
    assert found == pytest.approx(rule.with_p_values().measure("p_value")[0], rel=1e-9, abs=0)


@pytest.mark.parametrize("z", [-2, 0, 1, 5])
def test_p_values_of_common_sides_tend_to_the_normal_tail(z):
    rule = rule_of(2**62, 2**61, 2**61, 2**60 + z * 2**29)
    assert rule.with_p_values().measure("p_value")[0] == pytest.approx(math.erfc(z / 2**0.5) / 2, rel=1e-7)


@pytest.mark.parametrize("n", SIZES)
def test_the_report_is_given_the_exact_counts_and_lift(n):
    rule_of(n, n // 7, n, n // 7).write(page := io.StringIO(), "html")
    payload = json.loads(re.search(r'\{"kind".*\}', page.getvalue())[0])
    assert (payload["sideCounts"], payload["extras"][2]["values"]) == ([[n // 7], [n]], [1])


def test_ctrl_c_while_a_threshold_is_decided_stops_the_call(monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    itemsets = itemsets_of(2**40, a=2**39, b=2**39, ab=2**38)
    assert len(itemsets.rules(0.5)) == 2
    monkeypatch.setattr("lshfim._kernels.results.ratio_to_judge", interrupted)
    with pytest.raises(KeyboardInterrupt):
        itemsets.rules(0.5)
