"""Finding and taking some of the transactions, against plain Python."""

import io
import pickle

import numpy as np
import pytest
from helpers.baskets import rows_of
from helpers.brute_force import count
from helpers.strategies import mixed_baskets, mixed_items
from hypothesis import given
from hypothesis import strategies as st

import lshfim

pytestmark = [
    pytest.mark.core,
    pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:.*(which the data does not have|differ only in type)"),
]


@given(mixed_baskets, st.lists(mixed_items | st.just("unseen"), max_size=3), st.sampled_from([0, 200]))
def test_where_an_itemset_is(baskets, items, n_empty):
    baskets = [[]] * n_empty + baskets
    found = lshfim.Transactions(baskets).where(items)
    assert found.dtype == np.int64
    assert found.tolist() == [i for i, basket in enumerate(baskets) if set(items) <= set(basket)]


@given(mixed_baskets, st.data())
def test_indexing_transactions(baskets, data):
    whole, n = lshfim.Transactions(baskets), len(baskets)
    masks = st.lists(st.booleans(), min_size=n, max_size=n).map(np.array)
    key = data.draw(st.slices(n) | masks | st.lists(st.integers(-n, n - 1)) if n else st.slices(0))
    rows = np.arange(n)[key].tolist()
    part, expected = whole[key], [baskets[row] for row in rows]
    assert (rows_of(part), part.labels) == ([*map(set, expected)], whole.labels)
    assert part.item_counts.tolist() == [count([label], expected) for label in whole.labels]
    assert lshfim.mine(part, min_count=1).to_dict() == lshfim.mine(expected, min_count=1).to_dict()
    assert [whole[row] for row in rows] == list(part)


def test_a_part_of_the_transactions_keeps_its_ids():
    data = lshfim.read(io.StringIO("order,sku\n1,a\nB2,b\n3,a\n"), transaction="order", item="sku")
    assert data[data.where("a")][::-1].ids == ("3", "1")
    assert (data.ids, data[1:].ids) == (("1", "B2", "3"), ("B2", "3"))
    assert pickle.loads(pickle.dumps(data[[True, False, False]])).ids == ("1",)
    for key, error in ((3, IndexError), ([3], IndexError), ([True], IndexError), ("a", TypeError), ([0.5], TypeError)):
        with pytest.raises(error):
            data[key]
