"""The Recommender class."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import InputError
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import counted
from lshfim._common.progress import Progress, Tracker
from lshfim._common.types import File
from lshfim._data.transactions import Transactions, database_of
from lshfim._readers.inputs import Data, in_memory
from lshfim._results.columns import LabelColumn, OptionalLabelColumn
from lshfim._results.label_matching import LabelMatcher
from lshfim._results.recommendations import Offers, Partners, provenance_of_offers, transaction_column
from lshfim._results.recommender.hiding import HitRate, hit_rate_of
from lshfim._results.recommender.model import Model, learn
from lshfim._results.recommender.serving import link_table_of, serve_baskets, serve_items
from lshfim._results.recommending import checked_basket
from lshfim._results.rules import Recommendation, Rule
from lshfim._results.table import Table, traced

if TYPE_CHECKING:
    from lshfim._results.recommender import model_files
else:
    model_files = LazyModule("lshfim._results.recommender.model_files")
_record = tuple.__new__  # A named tuple's own constructor takes twice as long.


def _tracker(n_jobs: int | None, progress: bool | Callable[[Progress], object] | None) -> Tracker:
    checks.progress(progress)
    return Tracker(progress, checks.threads(n_jobs))


def _transactions(data: Data, tracker: Tracker) -> Transactions:
    if isinstance(data, Table | Recommender):
        raise InputError("A Recommender takes the transactions, and not a result or a model.")
    return in_memory(data, tracker)


class Recommender:
    """What to offer with a basket, learned from the pairs of items in past transactions.

    It needs no threshold. It never changes, so threads may share it, and the same data always gives the same model.

    Args:
        data: Whatever `mine` takes. It is read into memory, and is not kept.
        per_item: How many links to other items each item keeps. A link takes 12 bytes.
        novelty: From 0 to 1. Each score is divided by its item's support to this power, which favours rare items.
        exclude: Items to leave out of the data. They are never recommended, and count for nothing in a basket.
        n_jobs, progress: As for `mine`.

    Example:
        >>> model = lshfim.Recommender([["tea", "jam"], ["tea", "jam", "egg"], ["rice", "egg"], ["egg"]])
        >>> [found.item for found in model.recommend(["tea"], n=2)]
        ['jam', 'egg']
    """

    def __init__(
        self,
        data: Data,
        *,
        per_item: int = 100,
        novelty: float = 0.0,
        exclude: Iterable[Hashable] = (),
        n_jobs: int | None = None,
        progress: bool | Callable[[Progress], object] | None = None,
    ) -> None:
        per_item, novelty = checks.whole("per_item", per_item, 1), checks.number("novelty", novelty, "[0, 1]")
        exclude = checks.items("exclude", exclude)
        with _tracker(n_jobs, progress) as tracker:
            held = _transactions(data, tracker)
            tracker.begin("linking")
            self._hold(learn(held, per_item, novelty, exclude, tracker.run))
            tracker.step("done", 1, 1)

    def _hold(self, model: Model) -> None:
        self._model, self._table = model, link_table_of(model)
        self._matcher = LabelMatcher(model.labels, model.is_named)

    def recommend(self, basket: Iterable[Hashable], n: int | None = 5) -> list[Recommendation]:
        """The best `n` items to add to a basket; None is all. Items that the model does not have are ignored.

        Where the basket's items link to too few others, best sellers fill the gap, with the score 0 and the rule None.

        Returns:
            A list of `Recommendation(item, score, rule)`, best first. `rule` is the pair that gave most to the score.

        Example:
            >>> model = lshfim.Recommender([["tea", "jam"], ["tea", "jam"], ["rice"]])
            >>> [(item, rule and rule.antecedent) for item, score, rule in model.recommend(["jam", "salt"])]
            [('tea', ('jam',)), ('rice', None)]
        """
        labels, count_of, n_rows = self._model.labels, self._model.item_counts.item, self._model.n_transactions
        ids = self._matcher.ids_in(checked_basket(basket, len(labels)))
        found = []
        for item, score, source, count in self._table.for_one(ids, checks.limit("n", n, 0)):
            rule = None
            if source >= 0:
                left, right = count_of(source), count_of(item)
                lift = count * n_rows / (left * right)
                rule = _record(Rule, ((labels[source],), (labels[item],), count, count / n_rows, count / left, lift))
            found.append(_record(Recommendation, (labels[item], score, rule)))
        return found

    def recommend_many(
        self,
        data: Data,
        n: int | None = 5,
        *,
        n_jobs: int | None = None,
        progress: bool | Callable[[Progress], object] | None = None,
    ) -> Offers:
        """What `recommend` gives for each transaction of `data`.

        Returns:
            A table with the columns `transaction` (its id if the data has `ids`, else its position), `item`, `score`
            and `because`. That is the basket's item that gave most to the score, and is missing for a best seller.
            The table has the exports and the `write` of a result.

        Example:
            >>> model = lshfim.Recommender([["tea", "jam"], ["tea", "jam"], ["tea"], ["rice"]])
            >>> table = model.recommend_many([["jam"], ["rice"]], n=1)
            >>> table["item"].tolist(), table["because"].tolist()
            (['tea', 'tea'], ['jam', None])
        """
        n, labels = checks.limit("n", n, 0), self._model.labels
        with _tracker(n_jobs, progress) as tracker:
            held = _transactions(data, tracker)
            rows = self._matcher.rows_of(held, tracker.run)
            tracker.begin("recommending")
            offsets, items, scores, sources = serve_baskets(self._model, self._table, rows, n, tracker.run)
            tracker.step("done", 1, 1)
        because = OptionalLabelColumn(sources, labels)
        offers = Offers(transaction_column(held, offsets), LabelColumn(items, labels), scores, because)
        return traced(offers, provenance_of_offers(held, self._model.provenance))

    def table(
        self,
        n: int | None = 10,
        *,
        n_jobs: int | None = None,
        progress: bool | Callable[[Progress], object] | None = None,
    ) -> Partners:
        """What each item is often bought with: what `recommend` gives for it alone, but with no best sellers for gaps.

        Returns:
            A table with the columns `item`, `rank` (from 1), `other` and `score`, and at most `n` rows for each item.

        Example:
            >>> model = lshfim.Recommender([["tea", "jam"], ["tea", "jam", "egg"], ["rice"]])
            >>> [row[:3] for row in model.table(n=1)]
            [('egg', 1, 'jam'), ('jam', 1, 'tea'), ('tea', 1, 'jam')]
        """
        n, labels = checks.limit("n", n, 0), self._model.labels
        with _tracker(n_jobs, progress) as tracker:
            tracker.begin("recommending")
            offsets, others, scores, items = serve_items(self._model, self._table, n, tracker.run)
            tracker.step("done", 1, 1)
        ranks = np.arange(1, len(items) + 1, dtype=np.int64) - offsets[items]
        partners = Partners(LabelColumn(items, labels), ranks, LabelColumn(others, labels), scores)
        return traced(partners, self._model.provenance)

    def hit_rate(
        self,
        data: Data,
        n: int = 10,
        *,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | Callable[[Progress], object] | None = None,
    ) -> HitRate:
        """Hide one item of each transaction, and see how often it is among the `n` that the rest of it gets.

        Give it transactions that the model has not seen, or the rate is too high. Those with fewer than two items are
        passed over. A hidden item that the model does not have is a miss. `seed` fixes which items are hidden.

        Returns:
            `HitRate(model, popularity, n_transactions)`. `popularity` is the rate of the `n` best sellers that the
            basket lacks. With no transaction to try, both rates are NaN.

        Example:
            >>> model = lshfim.Recommender([["tea", "jam"], ["egg", "ham"], ["egg", "ham"], ["rice"]])
            >>> model.hit_rate([["tea", "jam"], ["egg", "ham"], ["rice"]], n=1)
            HitRate(model=1.0, popularity=0.5, n_transactions=2)
        """
        n, seed = checks.whole("n", n, 1), checks.seed(seed)
        with _tracker(n_jobs, progress) as tracker:
            held = _transactions(data, tracker)
            ids = self._matcher.ids_of(held)
            rate = hit_rate_of(self._model, self._table, database_of(held), ids, n, seed, tracker)
            tracker.step("done", 1, 1)
        return rate

    def write(self, path: File) -> None:
        """Save the model as Parquet, for `lshfim.load`. An existing file is replaced only once the new one is whole.

        Returns:
            None.

        Example:
            >>> lshfim.Recommender([["tea", "jam"], ["tea", "jam"], ["rice"]]).write("model.parquet")
            >>> lshfim.load("model.parquet").recommend(["jam"])[0].item
            'tea'
        """
        model_files.write_model(self._model, path)

    def __repr__(self) -> str:
        model = self._model
        items, links = counted(int(np.count_nonzero(model.item_counts)), "item"), counted(len(model.links), "link")
        novelty = f", novelty {model.novelty:g}" if model.novelty else ""
        return f"<Recommender: {items}, {links}, from {counted(model.n_transactions, 'transaction')}{novelty}>"

    def __getstate__(self) -> dict[str, Any]:
        return model_files.pickle_state(self._model)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._hold(model_files.unpickled(state))


def recommender_from(model: Model) -> Recommender:
    recommender = Recommender.__new__(Recommender)
    recommender._hold(model)
    return recommender
