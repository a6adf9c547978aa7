"""Baskets and options for property tests."""

from hypothesis import strategies as st

NO_CONSTRAINTS = {"min_len": 1, "max_len": None, "include": [], "exclude": []}

small_baskets = st.lists(st.lists(st.integers(0, 7), max_size=8), max_size=24)
mixed_items = st.sampled_from([0, 1, "1", "a", "b", 2.5, ("t", 1)])
mixed_baskets = st.lists(st.lists(mixed_items, max_size=5), max_size=14)
other_baskets = st.lists(st.lists(mixed_items | st.sampled_from(["unseen", 99]), max_size=6), max_size=14)


@st.composite
def constraints(draw):
    min_len, items = draw(st.integers(1, 4)), draw(st.permutations(range(8)))
    return {
        "min_len": min_len,
        "max_len": draw(st.none() | st.integers(min_len, 6)),
        "include": items[: draw(st.sampled_from([0, 0, 1, 2]))],
        "exclude": items[4 : 4 + draw(st.sampled_from([0, 0, 1, 3]))],
    }


@st.composite
def awkward_baskets(draw):
    """Item 6 may be in every row, and item 7 in the same rows as item 0."""
    rows = st.tuples(st.sets(st.integers(0, 5)), st.sampled_from([1, 1, 1, 2, 3, 70]))
    constant, twin = draw(st.booleans()), draw(st.booleans())
    return [
        [*row, *[6] * constant, *[7] * (twin and 0 in row)]
        for row, times in draw(st.lists(rows, min_size=draw(st.sampled_from([0, 8])), max_size=16))
        for _ in range(times)
    ]
