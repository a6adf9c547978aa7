"""Baskets and options for property tests. Hypothesis spends its time by the draw, so these make few draws."""

from itertools import permutations

from hypothesis import strategies as st


def lists_from(values, min_size=0, max_size=None):
    """Lists of these values, with repeats and in any order. A whole list is one draw, with a byte for each value."""
    return st.binary(min_size=min_size, max_size=max_size).map(lambda picks: [values[i % len(values)] for i in picks])


MIXED_ITEMS = [0, 1, "1", "a", "b", 2.5, ("t", 1)]
NO_CONSTRAINTS = {"min_len": 1, "max_len": None, "include": [], "exclude": []}

small_basket = lists_from(range(8), max_size=8)
small_baskets = st.lists(small_basket, max_size=24)
mixed_items = st.sampled_from(MIXED_ITEMS)
mixed_baskets = st.lists(lists_from(MIXED_ITEMS, max_size=5), max_size=14)
other_baskets = st.lists(lists_from([*MIXED_ITEMS, *["unseen", 99] * 3], max_size=6), max_size=14)

_lengths = st.sampled_from(
    [(least, most) for least in range(1, 5) for limit in range(least, 7) for most in (None, limit)]
)
_distinct_items = st.sampled_from(list(permutations(range(8), 5)))
_numbers_of_items = st.sampled_from([(included, excluded) for included in (0, 0, 1, 2) for excluded in (0, 0, 1, 3)])


@st.composite
def constraints(draw):
    (min_len, max_len), items, (n_included, n_excluded) = draw(_lengths), draw(_distinct_items), draw(_numbers_of_items)
    return {
        "min_len": min_len,
        "max_len": max_len,
        "include": list(items[:n_included]),
        "exclude": list(items[2 : 2 + n_excluded]),
    }


_repeated_row = st.tuples(lists_from(range(6)).map(set), st.sampled_from([1, 1, 1, 2, 3, 70]))
_repeated_rows = st.lists(_repeated_row, max_size=16) | st.lists(_repeated_row, min_size=8, max_size=16)


@st.composite
def awkward_baskets(draw):
    """Item 6 may be in every row, and item 7 in the same rows as item 0."""
    has_constant, has_twin, baskets = draw(st.booleans()), draw(st.booleans()), []
    for row, times in draw(_repeated_rows):
        basket = list(row)
        if has_constant:
            basket.append(6)
        if has_twin and 0 in row:
            basket.append(7)
        baskets += [basket] * times
    return baskets
