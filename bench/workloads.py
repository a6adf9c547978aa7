"""The workloads: those of answers.tsv, or seeded synthetic ones."""

import csv
import gzip
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from bench import supermarket

_ANSWERS = ("frequent", "count_sum", "closed", "maximal")


class Workload(NamedTuple):
    path: str
    min_support: float
    min_count: int
    expected: dict[str, int]  # some of frequent, count_sum, closed and maximal
    max_len: int | None = None

    @property
    def name(self) -> str:
        return f"{self.data_name} {self.min_support or self.min_count:g}"

    @property
    def data_name(self) -> str:
        return Path(self.path).name.partition(".")[0]

    @property
    def is_sparse(self) -> bool:
        """Only sparse data can be mined at so low a support."""
        return self.min_support < 0.01

    @property
    def answer(self) -> dict[str, int]:
        """The facts that a run for all frequent itemsets must have."""
        return {"itemsets": self.expected["frequent"], "count_sum": self.expected["count_sum"]}


_SYNTHETIC: list[tuple[str, str, dict[str, Any], dict[str, float]]] = [
    ("T10I4", "quest", {}, {"paper": 0.01, "speed": 0.0002}),
    ("T40I10", "quest", {"n_transactions": 50_000, "mean_length": 40, "mean_pattern_length": 10}, {"speed": 0.008}),
    ("wide", "quest", {"n_transactions": 200_000, "n_items": 50_000, "n_patterns": 50_000}, {"speed": 0.0001}),
    ("survey", "survey", {}, {"paper": 0.3, "speed": 0.08, "batches": 0.02}),
    ("tall-survey", "survey", {"n_transactions": 300_000, "n_questions": 35}, {"speed": 0.12}),
    ("planted", "planted", {}, {"paper": 0.1}),
]


def read_lists(path: str) -> list[list[int]]:
    """The plain Python reader, which is also the baseline for ours."""
    opener = gzip.open if path.endswith(".gz") else open
    with opener(path, "rt") as file:
        return [[int(word) for word in line.split()] for line in file]


def write_fimi(rows: Iterable[Iterable[Any]], path: Path) -> str:
    with path.open("w") as file:
        file.writelines(" ".join(map(str, row)) + "\n" for row in rows if row)
    return str(path)


def _find(name: str, folder: Path | None, scratch: Path) -> Path | None:
    """The supermarket's files are made if they are not there."""
    places = [place / spelled for place in (folder, scratch) if place for spelled in (name, f"{name}.gz")]
    found = next((path.resolve() for path in places if path.exists()), None)
    return found or (supermarket.write(scratch / name) if name in supermarket.FILES else None)


def listed(folder: Path | None, scratch: Path, suite: str) -> list[Workload]:
    if suite == "sales":
        return [Workload(str(_find("journey_long.csv", folder, scratch)), 0, 0, {})]
    with Path(__file__).with_name("answers.tsv").open() as file:
        rows = [
            {name: cell for name, cell in row.items() if cell != "-"} for row in csv.DictReader(file, delimiter="\t")
        ]
    workloads = []
    for row in (row for row in rows if row["suite"] == suite):
        if (path := _find(row["file"], folder, scratch)) is None:
            print(f"- left out: {row['file']} is not in the folder. bench/README.md says where it comes from.")
            continue
        expected = {name: int(row[name]) for name in _ANSWERS if name in row}
        max_len = int(row["max_len"]) if "max_len" in row else None
        workloads.append(
            Workload(str(path), float(row.get("min_support", 0)), int(row["min_count"]), expected, max_len)
        )
    return workloads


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


def by_name(workloads: list[Workload]) -> dict[str, str]:
    return {workload.data_name: workload.path for workload in workloads}
