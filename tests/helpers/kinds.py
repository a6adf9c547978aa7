"""A result of each kind, from the example files."""

import lshfim
from helpers.project import ROOT
from lshfim._results.similar_pairs import members_of

SHOP_COLUMNS = {"transaction": "Order", "item": "Product", "value": ["Quantity", "Price"], "customer": "Customer"}
SHOP = lshfim.read(ROOT / "examples/shop.csv", **SHOP_COLUMNS, where="Quantity > 0")
KINDS = {
    "itemsets": lambda data=SHOP: lshfim.mine(data, top_k=40, min_len=2),
    "rules": lambda data=SHOP: lshfim.mine_rules(data, top_k=40),
    "bundles": lambda data=SHOP: lshfim.mine_bundles(data),
    "pairs": lambda data=SHOP: lshfim.mine_similar(data, 0.3).sorted(),
    "members": lambda data=SHOP: members_of(lshfim.mine_similar(data, 0.3)),
    "segments": lambda data=SHOP: lshfim.mine_segments(data, "pasta", alpha=None, top_k=4),
    "partners": lambda data=SHOP: lshfim.Recommender(data).table(3),
    "offers": lambda data=SHOP: lshfim.Recommender(data).recommend_many(data[:20], 3),
    "offers by rules": lambda data=SHOP: lshfim.mine_rules(data).recommend_many(data[:20], 3),
}
