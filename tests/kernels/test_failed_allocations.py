"""Whichever allocation fails, the call raises `MemoryError` or gives the right answer, and nothing leaks."""

import io

import c_table
import numpy as np
import pytest
from helpers.choices import LEVEL_METHODS, TARGETS
from helpers.costs import EAGER_HASHING, PAIRED, SET_FORMS, SUMMED_ROWS, costs_of
from helpers.memory import no_leak

import lshfim
from lshfim import datasets
from lshfim._kernels.base import fail_allocation

pytestmark = pytest.mark.core

SPARSE = datasets.quest(1500, n_items=300, mean_length=5)
DENSE = datasets.survey(3000, n_questions=11)
SMALL = datasets.quest(60, n_items=20, mean_length=4)


def through_c():
    status, db = c_table.from_csr([[0, 1, 2], [0, 1], [2]], 3)
    statuses = [status or c_table.mine(db, min_count=1, include=[0])[0]]
    options = {"max_count": 3, "k": 2, "n_tables": 2, "radius": 2, "b": 2, "t": 1}
    statuses += [status or c_table.hashes(db, [[0]], family=family, **options)[0] for family in range(3)]
    statuses.append(status or c_table.similar(db, min_similarity=0.3)[0])
    c_table.api.db_free(db)
    if c_table.NO_MEMORY in statuses:
        raise MemoryError
    return statuses


def written(result):
    result.write(buffer := io.BytesIO(), "csv")
    return buffer.getvalue(), result.to_arrow().num_rows


def applied(rules=lshfim.mine(SPARSE, min_count=9).rules(0.5)[:300]):  # noqa: B008
    data = SPARSE[:600]
    found = list(rules[:].recommend_many(data)), list(rules.evaluate(data))
    return found, rules.matches(data).nnz, data.where(rules[0].antecedent).tolist()


def assessed():
    text = "order,sku,paid,card\n" + "".join(f"{i // 3},{i * i % 7},{i % 5},{i // 6}\n" for i in range(90))
    data = lshfim.read(io.StringIO(text), transaction=0, item=1, where="paid > 0", value="paid", customer="card")
    found = [lshfim.mine_bundles(data, alpha=None, min_lift=0, min_count=1, include=include) for include in ([], [1])]
    with costs_of(matrix_word=1e18):
        return [*map(written, [lshfim.mine(data, min_count=2).assess(data), *found])]


def summed_rules():
    with costs_of(long_row=0, **SUMMED_ROWS):
        return list(lshfim.mine_rules(DENSE[:100], 0.2, top_k=5, n_jobs=2))


def similar(form):
    with costs_of(**SET_FORMS[form]):
        found = [
            lshfim.mine_similar(SMALL, 0.5, of=of, method=method, n_jobs=2)
            for of, method in zip(["items", "transactions"] * 2, ["auto", "covering", "minhash", "direct"], strict=True)
        ]
        return [(written(pairs), pairs.groups()) for pairs in found]


def recommended():
    model = lshfim.Recommender(SPARSE, per_item=5, exclude=[SPARSE[0][0]], n_jobs=2)
    tables = model.recommend_many(SMALL, n_jobs=2), model.table(2)
    return [*map(written, tables)], model.recommend(SPARSE[1]), model.hit_rate(SMALL)


def segments():
    random = np.random.default_rng(0)
    table = {"a": random.integers(0, 200, 900).astype(str), "b": random.random(900), "c": random.random(900) < 0.3}
    data, target = lshfim.Transactions(SPARSE[:900]), random.random(900)
    return [written(lshfim.mine_segments(rows, target, top_k=2, min_size=2, alpha=None)) for rows in (table, data)]


def wide():
    cells = np.random.default_rng(0).random((70, 9000)) < 0.3
    with costs_of(**PAIRED, **EAGER_HASHING):
        found = [lshfim.mine(SMALL, min_all_confidence=0.3, max_len=2, n_jobs=2), lshfim.mine_similar(cells, 1)]
    with costs_of(wide_items=0, sparsest_bits=0):
        return [*map(list, [*found, lshfim.mine(SPARSE, min_count=40, method="hamming", max_len=2)])]


JOBS = {
    **{f"sparse {t}": lambda t=t: list(lshfim.mine(SPARSE, min_count=9, target=t, n_jobs=2)) for t in TARGETS},
    **{f"dense {t}": lambda t=t: list(lshfim.mine(DENSE, 0.08, target=t, n_jobs=2)) for t in TARGETS},
    **{m: lambda m=m: list(lshfim.mine(DENSE, 0.3, method=m, max_len=3, n_jobs=2)) for m in LEVEL_METHODS},
    **{
        f"{m} by bands": lambda m=m: list(lshfim.mine(SPARSE, min_count=40, method=m, max_len=3, n_jobs=2))
        for m in ("hamming", "minhash", "covering")
    },
    "top_k": lambda: list(lshfim.mine(DENSE, top_k=50, include=[1], target="generators")),
    "all-confidence": lambda: [
        list(lshfim.mine(DENSE, min_all_confidence=0.4, **options, n_jobs=2))
        for options in ({"target": "maximal"}, {"by": "all_confidence", "top_k": 30})
    ],
    "long itemsets": lambda: list(lshfim.mine([range(99), range(1, 100)], min_count=1, target="closed")),
    "rules": lambda: written(lshfim.mine(DENSE, 0.3, target="maximal").sorted("items").rules(0.6, non_redundant=True)),
    "applying": applied,
    "assessing": assessed,
    "bundles": lambda: [list(lshfim.mine_bundles(data, top_k=20, n_jobs=2)) for data in (SPARSE, DENSE)],
    **{f"similar {form}": lambda form=form: similar(form) for form in SET_FORMS},
    "wide": wide,
    "recommender": recommended,
    "segments": segments,
    "best sparse rules": lambda: list(lshfim.mine_rules(SPARSE, top_k=20, n_jobs=2)),
    "best rules by summed rows": summed_rules,
    "best dense rules": lambda: list(lshfim.mine_rules(DENSE, 0.2, top_k=20, n_jobs=2)),
    "lists": lambda: [list(lshfim.Transactions([[kind(i), kind(i + 1)] for i in range(500)])) for kind in (int, str)],
    "files": lambda: [list(lshfim.read(io.StringIO(content))) for content in ("1 2\n3\n", "a,b\nb\n")],
    "tables": lambda: [
        list(lshfim.read(io.StringIO("a,b\n" + '1,0\n"0",1\n' * 40), **options))
        for options in ({}, {"transaction": "a", "item": "b"})
    ],
    "chunks": lambda: list(lshfim.mine(SPARSE, 0.02, memory_limit="400K")),
    "batches": lambda: [list(batch) for batch in lshfim.mine_batches(DENSE, 0.05, batch_size=5000, n_jobs=2)],
    "C API": through_c,
}


@pytest.mark.parametrize("job", JOBS)
def test_any_allocation_may_fail(job, eager_threads):
    expected, n_failures = JOBS[job](), 0
    with no_leak():
        nth = 1
        while True:
            fail_allocation(nth)
            try:
                assert JOBS[job]() == expected
            except MemoryError:
                n_failures += 1
            finally:
                is_past_the_last = fail_allocation(0) > 0
            if is_past_the_last:
                break
            nth += 1 + nth // 100
    assert n_failures > 3
