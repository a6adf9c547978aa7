"""The workloads: those of an expected.tsv, or seeded synthetic ones."""

import csv
import gzip
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple


class Workload(NamedTuple):
    path: str
    min_support: float
    min_count: int
    expected: dict[str, int]  # frequent, count_sum, closed, maximal

    @property
    def name(self) -> str:
        return f"{Path(self.path).name.partition('.')[0]} {self.min_support:g}"


_SYNTHETIC: list[tuple[str, str, dict[str, Any], dict[str, float]]] = [
    ("T10I4", "quest", {}, {"paper": 0.01, "speed": 0.0002}),
    ("T40I10", "quest", {"n_transactions": 50_000, "mean_length": 40, "mean_pattern_length": 10}, {"speed": 0.008}),
    ("wide", "quest", {"n_transactions": 200_000, "n_items": 50_000, "n_patterns": 50_000}, {"speed": 0.0001}),
    ("survey", "survey", {}, {"paper": 0.3, "speed": 0.08}),
    ("tall-survey", "survey", {"n_transactions": 300_000, "n_questions": 35}, {"speed": 0.12}),
    ("planted", "planted", {}, {"paper": 0.1}),
]


def read_lists(path: str) -> list[list[int]]:
    """The plain Python reader, which is also the baseline for ours."""
    with (gzip.open if path.endswith(".gz") else open)(path, "rt") as file:
        return [[int(word) for word in line.split()] for line in file]


def write_fimi(rows: Iterable[Iterable[Any]], path: Path) -> str:
    with path.open("w") as file:
        file.writelines(" ".join(map(str, row)) + "\n" for row in rows if row)
    return str(path)


def listed(folder: Path, suite: str) -> list[Workload]:
    if suite == "sales":
        return [Workload(str(path.resolve()), 0, 0, {}) for path in folder.glob("journey_long.csv")]
    with (folder / "expected.tsv").open() as file:
        return [
            Workload(
                str(folder.resolve() / row["file"]),
                float(row["min_support"]),
                int(row["min_count"]),
                {name: int(row[name]) for name in ("frequent", "count_sum", "closed", "maximal")},
            )
            for row in csv.DictReader(file, delimiter="\t")
            if row["suite"] == suite
        ]


def synthetic(scratch: Path, suite: str) -> list[Workload]:
    """Their expected answers are lshfim's own, so here it is the peers' agreement that checks them."""
    import lshfim

    workloads = []
    for name, generator, options, supports in _SYNTHETIC:
        if suite in supports:
            path = write_fimi(getattr(lshfim.datasets, generator)(**options), scratch / f"{name}.dat")
            data = lshfim.read(path)
            result = lshfim.mine(data, supports[suite])
            expected = {
                target: len(lshfim.mine(data, supports[suite], target=target)) for target in ("closed", "maximal")
            }
            expected |= {"frequent": len(result), "count_sum": int(result.counts.sum())}
            workloads.append(Workload(path, supports[suite], result.min_count, expected))
    return workloads
