"""Changes to the cost model, so that a few rows reach the code that is meant for large data."""

import contextlib

from lshfim._kernels.base import replace_costs

UNTRANSPOSED = {"transposed_word": 1e18}
DENSE = UNTRANSPOSED | {"sparse_child": 1e18, "merge_setup": 1e18}
TRANSPOSED = {"worth_planning": 0, "transposed_word": 0, "transposed_child": -1e9}
MERGED = DENSE | {"worth_planning": 0, "merge_setup": -1e18}
TILED = {"tiled_column_words": 0, "tiled_node_words": 0}
PAIRED = DENSE | {"wide_items": 0, "joined_entry": -1e9, "joined_pairs_an_entry": 1e6, "tile_word": 1e-9}
# The coefficients, and the forms that they must lead to.
FORCED = {
    "sparse": (UNTRANSPOSED | {"dense_pair": 1e18}, {"sparse"}),
    "sifted": (UNTRANSPOSED | {"dense_pair": 1e18, "least_sifted_count": 1, "item_pair": 0}, {"sparse"}),
    "dense": (DENSE, {"dense"}),
    "sparse, then dense": (
        UNTRANSPOSED | {"dense_pair": 0.4e9, "sparse_child": 1e9, "narrow_rows": 1e18},
        {"sparse", "dense"},
    ),
    "sparse, then narrow": (
        UNTRANSPOSED | {"dense_pair": 0.4e9, "sparse_child": 1e9, "narrow_rows": 0},
        {"sparse", "dense"},
    ),
    "by rows": ({"item_pair": 1e18}, set()),
    "twins and ceilings": ({"item_pair": 0, "long_row": 0, "long_set": 1}, set()),
    "merged": (MERGED, {"dense", "weighted"}),
    "transposed": (DENSE | TRANSPOSED, {"transposed"}),
    "merged and transposed": (MERGED | TRANSPOSED, {"transposed", "weighted"}),
    "tiled": (DENSE | TILED, {"tiled", "masked"}),
    "merged and tiled": (MERGED | TILED, {"tiled", "weighted"}),
    "paired": (PAIRED, {"paired"}),
}
SUMMED_ROWS = DENSE | {"starts_by_summing": 1}
# The sets of a join for similar pairs, as bit vectors or as lists; or as lists up to a density.
SET_FORMS = {"bits": {"sparsest_bits": 0, "densest_lists": 0}, "lists": {"sparsest_bits": 2}}
BOTH_FORMS = {"sparsest_bits": 0, "densest_lists": 0.3, "prefix_hit": 1e-9, "joined_entry": 0}
# Hashing seems so cheap that it is always used, with as many tables as it can have.
EAGER_HASHING = {"least_hashing_gain": 1e-12, "table_key": 1e-3, "mask_word": 0, "mask_position": 0}
# All rows that lack two of the eight items make a deep search, and their copies make weights worth having.
DEEP = [([item for item in range(8) if item not in (i, j)], 64) for i in range(8) for j in range(i)]
DEEP_BASKETS = [basket[: 3 + i % 4] for i, (basket, _) in enumerate(DEEP) for _ in range(1 + i % 5 * 9)]


@contextlib.contextmanager
def costs_of(**coefficients):
    """Forces a choice that the cost model would make only on large data."""
    before = replace_costs(**coefficients)
    try:
        yield
    finally:
        replace_costs(**before)
