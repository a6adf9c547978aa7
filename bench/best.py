"""Answers that need no threshold on support: the best rules, and itemsets by all-confidence."""

from dataclasses import replace
from typing import Any

from bench.harness import Case, Limits, measure
from bench.report import Report, geometric_mean, milliseconds
from bench.workloads import Workload, by_name

# The sum of the best 100 log-likelihoods, in thousandths. All but the last were found by scoring every rule.
SCORE_SUMS = {
    "groceries": 12_260_140, "mushroom": 786_682_565, "chess": 170_398_957, "retail": 231_442_056,
    "BMS-WebView-1": 161_537_474, "T10I4D100K": 612_481_613, "journey_types": 434_392_423,
    "journey_baskets": 148_925_462, "journey_households": 40_302_964,
}  # fmt: skip
CLASS_RULES = {
    "min_support": 0.01, "consequent": [1, 2], "by": "confidence", "min_confidence": 0.99, "top_k": None,
    "max_antecedent_len": None,
}  # fmt: skip
N_CLASS_RULES = 1820
# The data, min_count and min_all_confidence; then the pairs, all itemsets of two or more items, and their counts' sum.
_STRONG = [
    ("journey_baskets", 5, 0.3, 1657, 1971, 37444),
    ("journey_baskets", 3, 0.5, 517, 566, 5261),
    ("journey_households", 5, 0.5, 1056, 1115, 70511),
    ("retail", 5, 0.3, 345, 366, 46580),
]


def itemsets(path: str, options: dict[str, Any]) -> Case:
    import lshfim

    data = lshfim.read(path)
    return lambda: lshfim.mine(data, **options), lambda found: {"rows": len(found), "sum": int(found.counts.sum())}


def rules(path: str, options: dict[str, Any]) -> Case:
    import lshfim

    def check(found: lshfim.Rules) -> dict[str, Any]:
        return {"rows": len(found), "sum": round(1000 * found.measure("log_likelihood").sum())}

    data = lshfim.read(path)
    return lambda: lshfim.mine_rules(data, **options), check


def kingfisher(path: str) -> Case:
    """kingfisher-bnb's positive rules of up to five items. Mutual information ranks as log-likelihood does."""
    import kingfisher_bnb

    import lshfim

    data = lshfim.read(path)
    ids = {label: i for i, label in enumerate(data.labels)}
    rows = [sorted(ids[label] for label in row) for row in data]
    options = {"k": len(ids) - 1, "q": 100, "l_max": 5, "t_type": 1, "m_threshold": 0.0, "measure_type": 4}
    return lambda: kingfisher_bnb.find_rules_from_data(rows, **options), lambda found: {"rows": len(found)}


def scipy_pairs(path: str, min_count: int, min_all_confidence: float) -> Case:
    """SciPy's sparse product. It gets only the frequent items' columns, in the cheapest type that counts exactly."""
    import numpy as np
    from scipy import sparse

    from bench.workloads import read_lists

    rows = read_lists(path)
    indptr, indices = np.cumsum([0, *map(len, rows)]), np.concatenate(rows).astype(np.int32)
    matrix = sparse.csr_array((np.ones(len(indices), np.int32), indices, indptr.astype(np.int32)))
    matrix = matrix[:, np.flatnonzero(matrix.sum(axis=0) >= min_count)]

    def work() -> int:
        product = matrix.T @ matrix
        counts, at = product.diagonal(), np.flatnonzero(product.data >= min_count)
        one, other = np.searchsorted(product.indptr, at, "right") - 1, product.indices[at]
        is_strong = product.data[at] / np.maximum(counts[one], counts[other]) >= min_all_confidence
        return int(np.count_nonzero(is_strong & (one < other)))

    return work, lambda n_pairs: {"rows": n_pairs}


def best_rules(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """The best 100 rules, beside kingfisher-bnb. The unit is `mine` on retail at count 9."""
    paths = by_name(workloads)
    if "retail" not in paths:
        print("- The unit needs retail.dat.")
        return
    unit = report.expect("the unit", measure(itemsets, paths["retail"], {"min_count": 9}, limits=limits), rows=240_852)
    report.table(
        f"The best rules, with a unit of {milliseconds(unit)} ms",
        ["data", "ms", "units", "added MB", "kingfisher-bnb, ms", "times as fast"],
    )
    units, leads = [], []
    for name, path in paths.items():
        ours = report.expect(name, measure(rules, path, {}, limits=limits), rows=100, sum=SCORE_SUMS[name])
        peer = measure(kingfisher, path, limits=replace(limits, repeats=1))
        report.expect(f"kingfisher-bnb on {name}", peer, is_ours=False, rows=100)
        units.append(ours.seconds / unit.seconds)
        lead = ""
        if not peer.failure:
            leads.append(peer.seconds / ours.seconds)
            lead = f"{leads[-1]:,.0f}"
        report.row(name, milliseconds(ours), f"{units[-1]:.2f}", f"{ours.added_mb:.0f}", milliseconds(peer), lead)
    print()
    report.goal("units, geometric mean", geometric_mean(units), at_most=3)
    report.goal("units, most", max(units), at_most=50)
    if leads:
        report.goal("over kingfisher-bnb where it finishes, least", min(leads), 20)
    if "mushroom" in paths:
        run = report.expect(
            "classes", measure(rules, paths["mushroom"], CLASS_RULES, limits=limits), rows=N_CLASS_RULES
        )
        report.goal("units for all rules for mushroom's classes at 1%", run.seconds / unit.seconds, at_most=20)


def strong_itemsets(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Itemsets by all-confidence, beside SciPy's sparse product, which finds only the pairs."""
    report.table("All-confidence", ["data", "min_count", "min_all_confidence", "itemsets", "ms", "SciPy, ms", "times"])
    paths, leads = by_name(workloads), []
    for name, min_count, strength, n_pairs, n_sets, count_sum in (row for row in _STRONG if row[0] in paths):
        options = {"min_count": min_count, "min_all_confidence": strength, "min_len": 2}
        ours = report.expect(name, measure(itemsets, paths[name], options, limits=limits), rows=n_sets, sum=count_sum)
        peer = measure(scipy_pairs, paths[name], min_count, strength, limits=limits)
        report.expect(f"SciPy on {name}", peer, is_ours=False, rows=n_pairs)
        leads.append(peer.seconds / ours.seconds)
        report.row(name, min_count, strength, f"{n_sets:,}", milliseconds(ours), milliseconds(peer), f"{leads[-1]:.1f}")
    print()
    report.goal("over SciPy, least", min(leads), 5)
