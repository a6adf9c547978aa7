"""The recommender's formula in plain Python, as docs/recommending.md states it."""

from collections import Counter
from itertools import permutations


def defined_links(baskets):
    """Each item's head start, and the strength of the link between each two items that share a basket."""
    baskets = [set(basket) for basket in baskets if basket]
    weights = [max(len(basket) - 1, 1) ** -0.75 for basket in baskets]
    weight, shared, reach = Counter(), Counter(), Counter()
    for basket, w in zip(baskets, weights, strict=True):
        weight.update(dict.fromkeys(basket, w))
        reach.update(dict.fromkeys(basket, w * (len(basket) - 1)))
        shared.update(dict.fromkeys(permutations(basket, 2), w))
    links, total = {}, reach.total()
    for (a, c), both in shared.items():
        by_chance = min(both, reach[a] * reach[c] / total)
        links[a, c] = (both - 0.95 * by_chance) / (weight[a] + 10 * sum(weights) / len(weights))
    return {item: 0.25 * w / sum(weights) for item, w in weight.items()}, links


def defined_scores(head_starts, links, basket):
    scores = {}
    for (a, c), strength in links.items():
        if a in basket and c not in basket:
            scores[c] = scores.get(c, head_starts[c]) + strength
    return scores
