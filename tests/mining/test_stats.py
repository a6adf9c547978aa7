"""What mining tells of its work, while it runs and afterwards."""

import math

import numpy as np
import pytest
from helpers.baskets import baskets_of
from helpers.choices import LEVEL_METHODS

import lshfim
from lshfim import datasets

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:(in|ex)clude names")]


@pytest.mark.parametrize("method", LEVEL_METHODS)
@pytest.mark.parametrize("bands", [False, True])
def test_the_account_adds_up(method, bands):
    data = datasets.quest(20_000, n_items=200)
    result = lshfim.mine(data, 0.01, method=method, bands=bands)
    stats, sizes = result.stats, np.bincount(np.diff(result.offsets), minlength=30)
    assert (stats.method, stats.exact) == (method, method in ("apriori", "covering"))
    assert [level.size for level in stats.levels] == list(range(2, len(stats.levels) + 2))
    assert stats.levels[0].candidates == math.comb(sizes[1], 2)
    assert stats.transactions_read == sum(level.hash_reads + level.verify_reads for level in stats.levels)
    for level in stats.levels:
        assert level.candidates >= level.verified >= level.frequent == sizes[level.size]
        assert (level.apriori_reads, level.verify_reads) == (20_000 * level.candidates, 20_000 * level.verified)
        assert level.true_negatives + level.false_positives + level.frequent == level.candidates
        is_filtered = any("direct" not in each for each in level.parameters.get("bands", [level.parameters]))
        assert (level.hash_reads > 0) == (is_filtered and method != "apriori")
        assert is_filtered or (bands and level.verified == level.candidates)
        assert level.miss_bound == 0 if stats.exact else 0 < level.miss_bound <= 0.01 * 2**level.size


def test_progress_reaches_a_function_and_a_bar(capsys):
    seen = []
    lshfim.mine(baskets_of("abc*2"), 0.5, method="apriori", progress=seen.append)
    assert [step.phase for step in seen] == ["reading", "itemsets of size 2", "itemsets of size 3", "done"]
    lshfim.mine(baskets_of("abc*2"), 0.5)
    assert capsys.readouterr() == ("", "")
    lshfim.mine(baskets_of("abc*2"), 0.5, progress=True)
    assert "searching" in capsys.readouterr().err
