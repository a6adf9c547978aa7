"""What `mine_segments` promises on noisy data: chance seldom gives a segment, and a real fault is found."""

import re

import numpy as np
import pytest

import lshfim

N_RUNS = 60


def requests(n_rows, seed):
    random = np.random.default_rng(seed)
    return {
        "app": random.choice(["web", "ios", "android"], n_rows),
        "region": random.choice(["eu", "us", "asia", "latam", "africa"], n_rows),
        "version": np.char.add("v", random.integers(1, 9, n_rows).astype(str)),
        "hour": random.integers(0, 24, n_rows),
        "bytes": random.lognormal(8, 2, n_rows),
        "retries": random.poisson(0.2, n_rows),
    }


SHUFFLED = {
    "flags": lambda random, n: random.random(n) < 0.3,
    "rare flags": lambda random, n: np.arange(n) < 12,
    "nearly all flags": lambda random, n: np.arange(n) >= 12,
    "normal": lambda random, n: random.normal(size=n),
    "lognormal": lambda random, n: random.lognormal(0, 2, n),
    "pareto": lambda random, n: random.pareto(1.1, n),
}


@pytest.mark.parametrize("kind", SHUFFLED)
@pytest.mark.parametrize(("max_conditions", "alpha"), [(3, 0.05), (1, 0.2)])
def test_a_shuffled_target_gives_a_segment_in_at_most_alpha_of_the_runs(kind, max_conditions, alpha):
    table, random = requests(2000, 0), np.random.default_rng(1)
    table, target = {name: table[name] for name in ("app", "hour", "bytes", "retries")}, SHUFFLED[kind](random, 2000)
    choices = [{"by": by, "direction": to} for by in ("evidence", "impact") for to in ("high", "low")]
    found = [
        lshfim.mine_segments(table, random.permutation(target), alpha=alpha, max_conditions=max_conditions, **options)
        for options in choices * (N_RUNS // len(choices))
    ]
    assert sum(len(segments) > 0 for segments in found) <= alpha * N_RUNS


def test_a_normal_test_would_fail_on_those_targets():
    """So the test above has something to catch: these scores would be beyond chance for a normal mean."""
    table, random = requests(2000, 0), np.random.default_rng(1)
    best = lshfim.mine_segments(table, SHUFFLED["pareto"](random, 2000), alpha=None)[0]
    assert best.score > 6 and best.p_adjusted == 1


@pytest.mark.parametrize("seed", range(5))
def test_a_planted_fault_is_among_the_first_three_beside_a_larger_and_milder_effect(seed):
    table = requests(30_000, seed)
    is_faulty = (table["app"] == "ios") & (table["region"] == "asia") & (table["version"] == "v7")
    rate = np.where(is_faulty, 0.35, np.where(table["hour"] >= 12, 0.10, 0.04))
    found = lshfim.mine_segments(table, np.random.default_rng(seed + 9).random(30_000) < rate)
    assert 200 < is_faulty.sum() < 400 and found[0].size > 5000
    assert ("app = ios", "region = asia", "version = v7") in found["conditions"][:3].tolist()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sign", [1, -1])
def test_the_default_cuts_find_the_top_3_percent_of_a_column_that_is_nine_tenths_zeros(seed, sign):
    table, random = requests(20_000, seed), np.random.default_rng(seed + 9)
    rain = np.where(random.random(20_000) < 0.9, 0, random.lognormal(size=20_000))
    is_top = rain > np.quantile(rain, 0.97)
    table["rain"] = sign * rain
    found = lshfim.mine_segments(table, random.random(20_000) < np.where(is_top, 0.3, 0.05))
    is_in = found[:1].matches(table).toarray()[:, 0]
    assert re.fullmatch(r"rain (>= |< -)\d(\.\d\d?)?", *found[0].conditions)
    assert (is_in & is_top).sum() / (is_in | is_top).sum() > 0.8


@pytest.mark.parametrize("sign", [1, -1])
def test_the_default_cuts_reach_both_tails(sign):
    table, random = requests(20_000, 0), np.random.default_rng(9)
    is_in_tail = sign * table["bytes"] > np.quantile(sign * table["bytes"], 0.97)
    [best, *_] = lshfim.mine_segments(table, random.normal(is_in_tail))
    assert 450 < best.size < 750 and len(best.conditions) == 1


def wide(n_columns, n_rows=3000):
    random = np.random.default_rng(0)
    return {f"x{i}": random.normal(size=n_rows) for i in range(n_columns)}, random.normal(size=n_rows)


class StartedError(Exception):
    pass


def stop_at_the_search(step):
    if step.phase == "searching":
        raise StartedError


@pytest.mark.parametrize("asked", [5, 9, 10**9])
@pytest.mark.parametrize("kind", ["numbers", "categories", "transactions"])
def test_a_search_of_many_minutes_is_refused_with_the_value_that_fits(kind, asked):
    table, target = wide(60 if kind == "numbers" else 300)
    if kind == "categories":
        table = {name: np.where(cells > 0, "u", "v") for name, cells in table.items()}
    elif kind == "transactions":
        table = lshfim.Transactions(np.stack(list(table.values()), axis=1) > 0)
    with pytest.raises(lshfim.LimitError, match=r"Pass max_conditions=\d, which fits") as refusal:
        lshfim.mine_segments(table, target, max_conditions=asked, progress=stop_at_the_search)
    fitting = int(re.search(r"max_conditions=(\d)", str(refusal.value))[1])
    with pytest.raises(StartedError):
        lshfim.mine_segments(table, target, max_conditions=fitting, progress=stop_at_the_search)
    with pytest.raises(lshfim.LimitError):
        lshfim.mine_segments(table, target, max_conditions=fitting + 1, progress=stop_at_the_search)


def test_long_transactions_of_rare_items_are_not_refused():
    """Their subsets are countless, but few have `min_size` rows."""
    random = np.random.default_rng(0)
    data = lshfim.Transactions([random.choice(2000, 60, replace=False).tolist() for _ in range(3000)])
    found = lshfim.mine_segments(data, random.normal(size=3000), max_conditions=10, alpha=None, top_k=2)
    assert [len(segment.conditions) for segment in found] == [1, 1]


def test_one_long_transaction_does_not_hide_the_work_in_the_others():
    random = np.random.default_rng(0)
    rows = [np.flatnonzero(row).tolist() for row in random.random((3000, 60)) < 0.85]
    rows += [list(range(first, first + 10)) for first in range(100, 2100, 10)] * 30 + [list(range(100, 2100))]
    with pytest.raises(lshfim.LimitError, match="which fits"):
        lshfim.mine_segments(
            lshfim.Transactions(rows), random.normal(size=len(rows)), max_conditions=10, progress=stop_at_the_search
        )


def test_many_bins_count_as_work():
    with pytest.raises(lshfim.LimitError, match=r"max_conditions=2, which fits\. Or pass fewer bins"):
        lshfim.mine_segments(*wide(24), bins=60, top_k=1, progress=stop_at_the_search)


def test_a_top_k_that_would_take_many_minutes_is_refused():
    with pytest.raises(lshfim.LimitError, match="a lower top_k"):
        lshfim.mine_segments(*wide(12), top_k=10**9, distinct=False)
