import pytest
from helpers.baskets import baskets_of

import lshfim


@pytest.fixture
def small_itemsets():
    return lshfim.mine(baskets_of("ab*3 a c*2"), min_count=2).sorted()
