"""The recommender: how often it finds a hidden item, and its speed, beside SciPy, implicit and rules."""

from typing import Any

from bench.harness import Case, Limits, Measurement, measure
from bench.report import Report, geometric_mean, milliseconds
from bench.workloads import Workload, read_lists

_OFFERED = 10
_QUERIES = 10_000  # at least, where the data has so many
_SINGLE_BASKETS = 2000
_EASE_ITEMS = 5000
_EASE_PENALTIES = (100, 500)
_SHOPS = ("journey_types", "journey_baskets", "retail", "BMS-WebView-1")  # The goals are set on these.
_COSINE = "implicit's cosine"
_MODELS = ("best sellers", "rules", _COSINE, "implicit's cosine, K=100", "implicit's ALS", "EASE", "lshfim")
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}


def _split(path: str) -> tuple[Any, Any, Any]:
    """Matrices of the first three quarters, and of later baskets that each lack one item; and those items."""
    import numpy as np
    import scipy.sparse

    rows = [sorted(set(row)) for row in read_lists(path)]
    n_seen, n_items = len(rows) * 3 // 4, 1 + max(row[-1] for row in rows if row)
    later = [row for row in rows[n_seen:] if len(row) > 1]
    later = later[:: max(1, len(later) // _QUERIES)]
    hidden = np.array([row.pop(7919 * number % len(row)) for number, row in enumerate(later)])

    def matrix(part: list[list[int]]) -> Any:
        offsets, items = np.cumsum([0, *map(len, part)]), np.array([item for row in part for item in row])
        return scipy.sparse.csr_matrix((np.ones(len(items), np.float32), items, offsets), (len(part), n_items))

    return matrix(rows[:n_seen]), matrix(later), hidden


def building(path: str, library: str, n_jobs: int) -> Case:
    import lshfim

    seen = _split(path)[0]
    data = lshfim.Transactions(seen)
    lshfim.Recommender([[1, 2]])  # The import is not part of the job.
    return lambda: seen.T @ seen if library == "scipy" else lshfim.Recommender(data, n_jobs=n_jobs), lambda _: {}


def _best_lacking(scores_of: Any, baskets: Any) -> Any:
    """The items of the highest scores that each basket lacks."""
    import numpy as np

    best = []
    for first in range(0, baskets.shape[0], 500):
        scores = scores_of(part := baskets[first : first + 500])
        scores[part.nonzero()] = -np.inf
        best.append(np.argpartition(-scores, _OFFERED)[:, :_OFFERED].copy())
    return np.vstack(best)


def _by_ease(seen: Any, baskets: Any, penalty: float) -> Any:
    """Steck's EASE, a ridge regression of each item on the others, on the most frequent items. They also win ties."""
    import numpy as np

    kept = np.argsort(-seen.getnnz(axis=0), kind="stable")[:_EASE_ITEMS]
    gram = (seen[:, kept].T @ seen[:, kept]).toarray()
    gram[np.diag_indices_from(gram)] += penalty
    precision = np.linalg.inv(gram)
    weights = precision / -precision.diagonal()
    tie_breaks = np.linspace(1e-9, 0, len(kept))
    return kept[_best_lacking(lambda part: part @ weights + tie_breaks, baskets[:, kept])]


def offering(path: str, name: str, n_jobs: int = 1, penalty: float = 0) -> Case:
    """Ten items for each later basket. All take the baskets as a SciPy matrix. Only EASE is built within the time."""
    import numpy as np

    import lshfim

    seen, baskets, hidden = _split(path)

    def of_table(table: Any) -> dict[str, float]:
        return {"hit_rate": np.sum(table["item"] == hidden[table["transaction"]]) / len(hidden), "n": len(hidden)}

    def of_array(items: Any) -> dict[str, float]:
        return {"hit_rate": np.sum(items == hidden[:, None]) / len(hidden)}

    if name == "lshfim":
        model = lshfim.Recommender(seen)
        return lambda: model.recommend_many(baskets, _OFFERED, n_jobs=n_jobs), of_table
    if name == "rules":
        rules = lshfim.mine_rules(seen)
        return lambda: rules.recommend_many(baskets, _OFFERED), of_table
    if name == "best sellers":
        counts = seen.getnnz(axis=0).astype(np.float32)
        return lambda: _best_lacking(lambda part: np.tile(counts, (part.shape[0], 1)), baskets), of_array
    if name == "EASE":
        return lambda: _by_ease(seen, baskets, penalty), of_array

    import implicit

    options: dict[str, Any] = {"N": _OFFERED}
    if "ALS" in name:
        peer, options["recalculate_user"] = implicit.als.AlternatingLeastSquares(random_state=0), True
    else:
        peer = implicit.nearest_neighbours.CosineRecommender(**{"K": 100} if "K=100" in name else {})
    peer.fit(seen, show_progress=False)
    return lambda: peer.recommend(np.arange(len(hidden)), baskets, **options)[0], of_array


def one_at_a_time(path: str, name: str) -> Case:
    import lshfim

    seen, baskets, _ = _split(path)
    lists = baskets[:_SINGLE_BASKETS].tolil().rows
    model: Any = lshfim.mine_rules(seen) if name == "rules" else lshfim.Recommender(seen)
    model.recommend([])
    return lambda: [*map(model.recommend, lists)], lambda found: {"n": len(found)}


def _hit_rates(workloads: list[Workload], limits: Limits, report: Report) -> None:
    report.table(f"The hidden item is among {_OFFERED} (%)", ["data", *_MODELS])
    once, shares = Limits(max(limits.seconds, 600), limits.gigabytes, 1), []
    for workload in workloads:
        rates = {}
        for name in _MODELS:
            penalties = _EASE_PENALTIES if name == "EASE" else [0]
            runs = [measure(offering, workload.path, name, 1, penalty, limits=once) for penalty in penalties]
            report.expect(f"{workload.data_name}, {name}", runs[0], is_ours="implicit" not in name)
            rates[name] = max(run.facts.get("hit_rate", float("nan")) for run in runs)
        report.row(workload.data_name, *(f"{100 * rate:.1f}" for rate in rates.values()))
        if workload.data_name in _SHOPS:
            shares.append(rates["lshfim"] / rates["EASE"])
    if shares:
        print()
        report.goal("hit rate over EASE's on the shops, geometric mean", geometric_mean(shares), 1)
        report.goal("hit rate over EASE's on the shops, least", min(shares), 0.93)


def _speeds(workloads: list[Workload], limits: Limits, report: Report) -> None:
    def timed(case: Any, *arguments: Any, is_ours: bool = True) -> Measurement:
        return report.expect(str(arguments), measure(case, *arguments, limits=limits, env=_ONE_THREAD), is_ours)

    report.table("Building (ms)", ["data", "SciPy's X.T @ X", "one thread", "two threads", "added MB"])
    slowdowns, added = [], []
    for each in workloads:
        theirs, *ours = (timed(building, each.path, *who) for who in (("scipy", 1), ("lshfim", 1), ("lshfim", 2)))
        slowdowns.append(ours[0].seconds / theirs.seconds)
        added.append(max(run.added_mb for run in ours))
        report.row(each.data_name, *map(milliseconds, [theirs, *ours]), f"{added[-1]:.0f}")
    columns = [f"many: {_COSINE}", "one thread", "two threads", "one: Rules.recommend", "Recommender.recommend"]
    report.table("Recommending (µs a basket)", ["data", *columns])
    leads, single_leads = [], []
    for each in workloads:
        many = [timed(offering, each.path, _COSINE, is_ours=False)]
        many += [timed(offering, each.path, "lshfim", n_jobs) for n_jobs in (1, 2)]
        single = [timed(one_at_a_time, each.path, name) for name in ("rules", "lshfim")]
        leads.append(many[0].seconds / many[1].seconds)
        single_leads.append(single[0].seconds / single[1].seconds)
        times = [1e6 * run.seconds / runs[1].facts.get("n", 1) for runs in (many, single) for run in runs]
        report.row(each.data_name, *(f"{time:.1f}" for time in times))
    print()
    report.goal("building on one thread, over SciPy's time, geometric mean", geometric_mean(slowdowns), at_most=2)
    report.goal("added MB, most", max(added), at_most=200)
    report.goal(f"recommend_many on one thread, times {_COSINE}, least", min(leads), 3)
    report.goal("one basket, times Rules.recommend with 100 rules, least", min(single_leads), 1)


def recommender(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """The recommender's hit rate and speed, beside EASE, implicit, SciPy and rules."""
    _hit_rates(workloads, limits, report)
    if shops := [workload for workload in workloads if workload.data_name in _SHOPS]:
        _speeds(shops, limits, report)
