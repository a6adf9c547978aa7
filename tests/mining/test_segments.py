"""`mine_segments` against brute force, in each form of its search."""

import itertools
import json
import math
import os
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from helpers.costs import costs_of
from helpers.memory import no_leak
from helpers.segment_definition import all_segments, check_segments, conditions_of
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

import lshfim
from lshfim._mining.segments import spaces

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:The columns? .* the target away")]
OPTIONS = st.fixed_dictionaries(
    {
        "top_k": st.sampled_from([1, 3, 8]),
        "by": st.sampled_from(["evidence", "impact"]),
        "direction": st.sampled_from(["high", "low"]),
        "min_size": st.sampled_from([1, 1, 2, 4]),
        "distinct": st.booleans(),
    }
)
TARGETS = [[0, 1], [0, 0, 0, 1], [-3, 0, 1, 2, 50], [0.1, 0.2, 0.3, -7.25], [1e6, 1e6 + 1, 1e6 + 3]]


@st.composite
def tables(draw):
    """A dict of columns that all vary, the edges of its numbers, and a target."""
    n_rows, table, bins = draw(st.integers(4, 30)), {}, {}

    def cells_of(values):
        cells = draw(st.lists(st.sampled_from(values), min_size=n_rows - 2, max_size=n_rows - 2))
        return draw(st.permutations([values[0], values[-1], *cells]))

    for name in "abcd"[: draw(st.integers(1, 4))]:
        missing = [None] * draw(st.integers(0, 1))
        if draw(st.booleans()):
            table[name] = cells_of([*missing, *"uvwxy"[: draw(st.integers(2, 4))]])
        else:
            table[name] = cells_of([*missing, 0, 1, 2.5, 3, 4])
            bins[name] = sorted(draw(st.sets(st.sampled_from([-1, 1, 2, 2.5, 4]), min_size=1, max_size=3)))
    return table, bins, cells_of(draw(st.sampled_from(TARGETS)))


def as_items(is_forced):
    """Every column of categories becomes items, as a many-valued one does."""
    return mock.patch.object(spaces, "MOST_CODES", 0 if is_forced else spaces.MOST_CODES)


def segments_in(table, bins, max_conditions):
    return all_segments([conditions_of(name, cells, bins.get(name)) for name, cells in table.items()], max_conditions)


@given(tables(), OPTIONS, st.integers(1, 4), st.booleans(), st.booleans())
@pytest.mark.threads
def test_the_segments_are_those_of_brute_force(case, options, max_conditions, has_items, has_joint_cubes):
    table, bins, target = case
    with as_items(has_items), costs_of(thread=1e-3, joint_cube_rows=1e-9 if has_joint_cubes else 1e9):
        found = lshfim.mine_segments(
            table, target, bins=bins, max_conditions=max_conditions, alpha=None, n_jobs=3, **options
        )
    check_segments(found, segments_in(table, bins, max_conditions), target, **options)


@given(
    st.lists(st.tuples(st.frozensets(st.sampled_from("abcdef")), st.sampled_from([0, 1, 1, 7])), max_size=30),
    OPTIONS,
    st.integers(1, 5),
)
def test_the_segments_of_transactions_are_those_of_brute_force(rows, options, max_conditions):
    baskets, target = [basket for basket, _ in rows], [value for _, value in rows]
    assume(len(set(target)) > 1)
    columns = [{item: np.array([item in basket for basket in baskets])} for item in "abcdef"]
    found = lshfim.mine_segments(
        lshfim.Transactions(baskets), target, max_conditions=max_conditions, alpha=None, **options
    )
    check_segments(found, all_segments(columns, max_conditions), target, **options)


def assert_alike(found, expected):
    assert found["conditions"].tolist() == expected["conditions"].tolist()
    for name in ("size", "mean", "overall", "new_size", "new_mean", "score", "p_adjusted"):
        assert found[name] == pytest.approx(expected[name], rel=1e-6, abs=1e-12, nan_ok=True)


@given(tables(), OPTIONS, st.booleans(), st.booleans(), st.data())
def test_weights_give_what_repeated_rows_give(case, options, has_edges, has_items, data):
    table, bins, target = case
    weights = data.draw(st.lists(st.integers(0, 4), min_size=len(target), max_size=len(target)))
    rows = np.repeat(np.arange(len(target)), weights).tolist()
    assume(len({target[row] for row in rows}) > 1 and all(value % 1 == 0 for value in target))
    repeated = {name: [cells[row] for row in rows] for name, cells in table.items()}
    options |= {"bins": bins if has_edges else 3, "alpha": None}
    with as_items(has_items):
        expected = lshfim.mine_segments(repeated, [target[row] for row in rows], **options)
        assert_alike(lshfim.mine_segments(table | {"n": weights}, target, weight="n", **options), expected)


@given(tables(), OPTIONS, st.data())
def test_rows_with_no_target_are_as_if_they_were_not_there(case, options, data):
    table, bins, target = case
    is_kept = data.draw(st.lists(st.booleans(), min_size=len(target), max_size=len(target)))
    kept_target = list(itertools.compress(target, is_kept))
    assume(len(set(kept_target)) > 1)
    kept = {name: list(itertools.compress(cells, is_kept)) for name, cells in table.items()}
    with_gaps = [value if keeps else None for value, keeps in zip(target, is_kept, strict=True)]
    found = lshfim.mine_segments(table, with_gaps, bins=bins, alpha=None, **options)
    expected = lshfim.mine_segments(kept, kept_target, bins=bins, alpha=None, **options)
    assert found["score"][:1] == pytest.approx(expected["score"][:1])
    if all(value % 1 == 0 for value in target):
        assert_alike(found, expected)


def large_table(n_rows=20_000, seed=0):
    random = np.random.default_rng(seed)
    table = {
        "city": np.char.add("c", np.minimum(random.zipf(1.3, n_rows), 300).astype(str)).tolist(),
        "shop": np.char.add("s", random.integers(0, 12, n_rows).astype(str)).tolist(),
        "app": random.choice(["web", "ios", None], n_rows).tolist(),
        "hour": random.integers(0, 24, n_rows).tolist(),
    }
    hours = np.array(table["hour"])
    return table, random.normal(size=n_rows) + 0.3 * ((np.array(table["city"]) == "c1") & (hours >= 12))


@pytest.mark.parametrize(("by", "distinct"), [("evidence", True), ("impact", False)])
@pytest.mark.parametrize("has_items", [False, True])
def test_nodes_and_cubes_of_many_blocks_of_rows(by, distinct, has_items, eager_threads):
    (table, target), bins = large_table(40_000), {"hour": [6, 12]}
    options = {"top_k": 3, "by": by, "direction": "high", "min_size": 800, "distinct": distinct}
    columns = [conditions_of(name, cells, bins.get(name)) for name, cells in table.items()]
    columns = [{text: mask for text, mask in column.items() if mask.sum() >= 800} for column in columns]
    with as_items(has_items):
        found = lshfim.mine_segments(table, target, bins=bins, alpha=None, n_jobs=2, **options)
    check_segments(found, all_segments(columns, 3), target, **options)


def test_a_cube_may_have_more_cells_than_16_bits_can_number():
    cells = np.random.default_rng(0).integers(0, 42, (3, 20_000))
    is_in = (cells[0] >= 31) & (cells[1] >= 33) & (cells[2] >= 35)
    bins = dict.fromkeys("abc", range(1, 42))
    [best] = lshfim.mine_segments(dict(zip("abc", cells, strict=True)), is_in, bins=bins, top_k=1)
    assert best[:3] == (("a >= 31", "b >= 33", "c >= 35"), is_in.sum(), 1)


def test_cubes_that_are_not_kept_are_counted_again():
    """The cubes of thirty columns are too many to keep. Only the last columns matter, and their cubes come last."""
    random = np.random.default_rng(0)
    table = {f"x{i}": random.integers(0, 10, 1500) for i in range(30)}
    target = sum(
        lift * ((table["x27"] >= 5) & (table["x28"] == at) & (table["x29"] < 5)) for at, lift in [(0, 9), (9, 5)]
    )
    found = lshfim.mine_segments(table, target + random.random(1500), top_k=2, min_size=10)
    assert found["conditions"].tolist() == [("x27 >= 5", f"x28 = {at}", "x29 < 5") for at in (0, 9)]


@pytest.mark.parametrize("distinct", [True, False])
def test_the_result_does_not_depend_on_the_threads(distinct, eager_threads):
    table, target = large_table(5000)
    results = [
        lshfim.mine_segments(table, target > 1, alpha=None, min_size=3, distinct=distinct, top_k=30, n_jobs=n_jobs)
        for n_jobs in (1, 2, 5)
    ]
    assert len({repr(list(result)) for result in results}) == 1 and len(results[0]) == 30


@pytest.mark.parametrize("n_values", [20, 10**6])
def test_long_columns_are_taken_in_slabs(n_values):
    random = np.random.default_rng(0)
    cells = np.where(random.random(3000) < 0.1, np.nan, random.integers(0, n_values, 3000))
    table, weights = large_table(3000)[0] | {"x": cells}, random.integers(0, 3, 3000)
    target = np.where(random.random(3000) < 0.1, np.nan, random.poisson(1 + (cells > n_values / 2)))
    for weight in (None, weights):
        expected = lshfim.mine_segments(table, target, weight=weight, alpha=None)
        with mock.patch("lshfim._common.waiting._SLAB_ROWS", 400):
            assert_alike(lshfim.mine_segments(table, target, weight=weight, alpha=None), expected)


def test_a_search_frees_its_memory():
    table, target = large_table(2000)
    with no_leak():
        assert len(lshfim.mine_segments(table, target, alpha=None, n_jobs=2)) == 10


def test_fractional_weights_scale_the_sizes_and_the_impact():
    table, target = large_table(3000)
    whole = np.random.default_rng(1).integers(1, 9, 3000)
    options = {"by": "impact", "alpha": None, "bins": {"hour": [6, 12]}}
    expected = lshfim.mine_segments(table, target, weight=whole, min_size=70, **options)
    found = lshfim.mine_segments(table, target, weight=whole / 7, min_size=10, **options)
    assert found["conditions"].tolist() == expected["conditions"].tolist()
    assert 7 * found["size"] == pytest.approx(expected["size"]) and 7 * found["score"] == pytest.approx(
        expected["score"]
    )


@pytest.mark.parametrize(("scale", "shift"), [(1e-200, 0), (1e140, 0), (1, 1e9)])
def test_the_target_may_have_any_scale(scale, shift):
    table, target = large_table(3000)
    expected = lshfim.mine_segments(table, target, alpha=None)
    found = lshfim.mine_segments(table, target * scale + shift, alpha=None)
    assert found["conditions"].tolist() == expected["conditions"].tolist()
    assert found["score"] == pytest.approx(expected["score"], rel=1e-5)


@pytest.mark.parametrize("direction", ["high", "low"])
@pytest.mark.parametrize("kind", ["rare flags", "counts", "long tail", "many values"])
def test_p_adjusted_is_chernoffs_bound_times_the_number_of_segments(kind, direction):
    random, sign = np.random.default_rng(0), 1 if direction == "high" else -1
    n_rows = 20_000 if kind == "many values" else 3000
    table = {"a": random.choice(list("uvw"), n_rows).tolist(), "b": random.integers(0, 9, n_rows).tolist()}
    strength = np.where(np.array(table["a"]) == "u", 1, 0) + (np.array(table["b"]) >= 6)
    target = {
        "rare flags": random.random(n_rows) < 0.01 * 4.0**strength,
        "counts": random.poisson(1 + strength / 2),
        "long tail": random.lognormal(strength, 1),
        "many values": random.normal(strength / 6),
    }[kind].astype(float)
    found = lshfim.mine_segments(table, target, bins={"b": [3, 6]}, direction=direction, alpha=None, top_k=2)
    assert found["p_adjusted"][0] < 1e-3
    for segment in found:
        gaps = sign * (target - segment.new_mean) / target.std()
        best = minimize_scalar(lambda t, gaps=gaps: logsumexp(t * gaps), bounds=(0, 500), options={"xatol": 1e-9})
        expected = min(math.log(3 + 5 + 3 * 5) + segment.new_size * (best.fun - math.log(n_rows)), 0)
        assert expected - 1e-6 <= math.log(segment.p_adjusted) <= expected + 1e-3


def test_a_target_far_from_zero_keeps_its_digits():
    table, target = large_table(3000)
    expected, found = (lshfim.mine_segments(table, shift + (target > 1), alpha=None) for shift in (0, 1e15))
    assert found["score"].tolist() == expected["score"].tolist() and found[0].overall == 1e15 + expected[0].overall


def test_a_segment_of_only_the_highest_value_has_that_values_chance():
    found = lshfim.mine_segments({"a": ["u"] * 40 + ["v", "w"] * 80}, [1] * 50 + [0] * 150)
    assert found["p_adjusted"].tolist() == pytest.approx([3 * 0.25**40])


@pytest.mark.parametrize("by", ["evidence", "impact"])
@pytest.mark.parametrize("seed", range(3))
def test_alpha_only_leaves_segments_out(by, seed):
    table, target = large_table(4000, seed)
    target = np.exp(target + (np.array(table["shop"]) == "s3"))
    everything = lshfim.mine_segments(table, target, by=by, alpha=None)
    expected = everything[everything["p_adjusted"] <= 0.05]
    assert 0 < len(expected) < 10 and list(lshfim.mine_segments(table, target, by=by)) == list(expected)


@given(
    st.integers(0, 99),
    st.sampled_from([0.002, 0.05, 0.5, 0.97, None]),
    st.sampled_from([1e-6, 0.05, 0.9]),
    OPTIONS,
    st.integers(1, 2),
)
def test_the_search_skips_no_segment_that_is_just_significant(seed, rate, alpha, options, max_conditions):
    random = np.random.default_rng(seed)
    table = {"a": random.normal(size=2000), "b": random.integers(0, 30, 2000).astype(str)}
    risk = random.normal(table["a"] * random.random() ** 2 + 3 * random.random() * (table["b"] == "7"))
    target = np.exp(risk) if rate is None else risk > np.quantile(risk, 1 - rate)
    options |= {"distinct": False, "top_k": 60, "max_conditions": max_conditions}
    everything = lshfim.mine_segments(table, target, alpha=None, **options)
    expected = everything["conditions"][everything["p_adjusted"] <= alpha]
    assert lshfim.mine_segments(table, target, alpha=alpha, **options)["conditions"].tolist() == expected.tolist()


def wide_data(name):
    path = Path(os.environ.get("LSHFIM_WIDE_DATA", "")) / name
    if "LSHFIM_WIDE_DATA" not in os.environ or not path.exists():
        pytest.skip(f"no {name} in the folder that LSHFIM_WIDE_DATA names")
    return path


def test_the_known_segments_of_flights(public_data):
    known = json.loads((public_data / "segments.json").read_text())
    for case, name in itertools.product(known["cases"], ["flights.csv", "flights.parquet"]):
        found = lshfim.mine_segments(
            wide_data(name), case["target"], by=case["by"], bins=known["bins"], alpha=None, top_k=5
        )
        rows = [(list(each.conditions), round(each.score, 4), each.size, each.new_size) for each in found]
        assert rows == [tuple(segment.values()) for segment in case["segments"]]


def test_the_known_segment_of_credit_g():
    path = wide_data("credit-g.arff")
    attributes = [line.split() for line in path.read_text().splitlines() if line.startswith("@attribute")]
    nominal = [words[1] for words in attributes if words[2].startswith("{")]
    [best] = lshfim.mine_segments(path, "credit_amount", columns=nominal, by="impact", top_k=1)
    assert best.conditions == ("own_telephone = yes",) and best.score == pytest.approx(383_476.768)
