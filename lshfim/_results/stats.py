"""The account of a run. One read is one transaction examined for one itemset or candidate."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class LevelStats:
    """One level of a level-wise method. docs/api.md explains each field."""

    size: int
    seconds: float
    parameters: dict[str, Any]
    candidates: int
    verified: int
    frequent: int
    apriori_reads: int
    verify_reads: int
    hash_reads: int
    true_negatives: int
    false_positives: int
    miss_bound: float


@dataclass(frozen=True)
class Stats:
    """How a result was found. `exact` means that no itemset can be missing."""

    method: str
    exact: bool
    seconds: float
    simd: str
    n_jobs: int
    transactions_read: int
    levels: tuple[LevelStats, ...] = ()
    passes: int | None = None

    def _headline(self, found: str) -> str:
        return (
            f"{self.method} ({'exact' if self.exact else f'may miss {found}'}): {self.seconds:.3g} s, "
            f"{self.transactions_read:,} transactions read, n_jobs={self.n_jobs}, {self.simd}"
        )

    def __str__(self) -> str:
        summary = self._headline("itemsets")
        lines = [summary if self.passes is None else f"{summary}, {self.passes} passes"]
        names = ("size", "candidates", "verified", "frequent", "apriori_reads", "verify_reads", "hash_reads")
        rows = [[f"{getattr(level, name):,}" for name in names] for level in self.levels]
        if rows:
            lines += aligned([list(names), *rows], left=())
        return "\n".join(lines)


@dataclass(frozen=True)
class PairStats(Stats):
    """How similar pairs were found. docs/similar.md explains each field."""

    pairs_counted: int = 0
    bands: tuple[dict[str, Any], ...] = ()

    def __str__(self) -> str:
        names = ("candidates", "radius", "tables")
        rows = [
            ["{:,}-{:,}".format(*band["sizes"]), band["way"], *(f"{band.get(name, 0):,}" for name in names)]
            for band in self.bands
        ]
        lines = aligned([["sizes", "way", *names], *rows], left=(0, 1)) if rows else []
        return "\n".join([f"{self._headline('pairs')}, {self.pairs_counted:,} pairs counted", *lines])


def aligned(rows: list[list[str]], left: tuple[int, ...]) -> list[str]:
    """Rows of cells as lines. Columns are set to the right, but for those in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(cell.ljust(widths[i]) if i in left else cell.rjust(widths[i]) for i, cell in enumerate(row)).rstrip()
        for row in rows
    ]
