"""Reading text and workbooks, beside the libraries that only load them."""

import csv
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from bench.harness import Case, Limits, Measurement, measure
from bench.report import Report, fastest, milliseconds
from bench.workloads import Workload

KEY, ITEM = "basket_id", "product_type"
_WORKBOOK_ROWS = 500_000
_ONEHOT_COLUMNS = 200


class Sample(NamedTuple):
    """A file, what lshfim must find in it, the peers, and the lead that lshfim must have over the fastest of them."""

    name: str
    path: Path
    options: dict[str, str]
    expected: dict[str, int]
    peers: list[str]
    goal: float


def facts_of_data(data: Any) -> dict[str, int]:
    return {"rows": len(data), "items": len(data.labels), "entries": int(data.item_counts.sum())}


def ours(path: str, options: dict[str, str]) -> Case:
    import lshfim

    return lambda: lshfim.read(path, **options), facts_of_data


def peer(name: str, path: str, columns: list[str] | None) -> Case:
    import pandas as pd
    import polars as pl
    from python_calamine import CalamineWorkbook

    def split() -> list[list[str]]:
        with open(path, encoding="utf-8") as file:
            return [line.rstrip("\n").split(",") for line in file]

    return {
        "pandas": lambda: pd.read_csv(path, usecols=columns),
        "polars": lambda: pl.read_csv(path, columns=columns),
        "a loop of `split`": split,
        "calamine": lambda: CalamineWorkbook.from_path(path).get_sheet_by_index(0, load_merged_cells=False).to_python(),
    }[name], lambda loaded: {"rows": len(loaded)}


def facts_of(baskets: Iterable[Iterable[Any]]) -> dict[str, int]:
    sets = [set(basket) for basket in baskets]
    return {"rows": len(sets), "items": len(set().union(*sets)), "entries": sum(map(len, sets))}


def baskets_in(sales: Any, item: str) -> list[list[str]]:
    baskets: dict[int, list[str]] = {}
    known = sales.dropna(subset=item)
    for key, label in zip(known[KEY].tolist(), known[item].tolist(), strict=True):
        baskets.setdefault(key, []).append(str(label).strip())
    return list(baskets.values())


def _ragged(name: str, baskets: list[list[str]], path: Path) -> Sample:
    """A loop of `split` knows no quotes, so no label has a comma or a quote."""
    baskets = [[label.replace(",", ".").replace('"', "'") for label in basket] for basket in baskets]
    path.write_text("".join(",".join(basket) + "\n" for basket in baskets), encoding="utf-8")
    return Sample(name, path, {}, facts_of(baskets), ["a loop of `split`"], 8)


def _onehot(baskets: list[list[str]], path: Path) -> Sample:
    names = [name for name, _ in Counter(label for row in baskets for label in row).most_common(_ONEHOT_COLUMNS)]
    rows = [set(basket).intersection(names) for basket in baskets]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([names, *([int(n in row) for n in names] for row in rows)])
    return Sample("one-hot CSV", path, {}, facts_of(rows), ["pandas"], 3)


def _workbook(sales: Any, path: Path) -> Sample:
    import xlsxwriter

    sales = sales.head(_WORKBOOK_ROWS).iloc[:, [*range(5), -1]]
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for position, name in enumerate(sales):
            sheet.write_column(0, position, [name, *sales[name].fillna("").tolist()])
    options = {"transaction": KEY, "item": ITEM}
    return Sample("workbook", path, options, facts_of(baskets_in(sales, ITEM)), ["calamine"], 1 / 1.7)


def _samples(long: Path, scratch: Path) -> Iterable[Sample]:
    import pandas as pd

    sales = pd.read_csv(long)
    types = baskets_in(sales, ITEM)
    yield Sample("long CSV", long, {"transaction": KEY, "item": ITEM}, facts_of(types), ["pandas", "polars"], 1)
    yield _ragged("ragged CSV, names", types, scratch / "names.csv")
    yield _ragged("ragged CSV, product numbers", baskets_in(sales, "product_id"), scratch / "numbers.csv")
    yield _onehot(types, scratch / "onehot.csv")
    yield _workbook(sales, scratch / "sales.xlsx")


def _tenfold(sample: Sample, path: Path) -> Sample:
    """Each copy of a long table has keys of its own."""
    with sample.path.open(encoding="utf-8") as source, path.open("w", encoding="utf-8") as target:
        header = "" if sample.name.startswith("ragged") else source.readline()
        target.write(header)
        start = source.tell()
        for copy in range(10):
            source.seek(start)
            if not sample.options:
                shutil.copyfileobj(source, target)
                continue
            position = header.split(",").index(KEY)
            for cells in (line.split(",", position) for line in source):
                target.write(",".join([*cells[:position], f"{copy + 10}{cells[position]}"]))
    expected = {name: n if name == "items" else 10 * n for name, n in sample.expected.items()}
    return sample._replace(name=f"{sample.name}, ten times", path=path, expected=expected)


def reading(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Long, ragged and one-hot CSV and a workbook, made from a supermarket's sales: time and memory."""

    def read(sample: Sample) -> tuple[Sample, int, Measurement]:
        run = measure(ours, str(sample.path), sample.options, limits=limits)
        return sample, sample.path.stat().st_size, report.expect(sample.name, run, **sample.expected)

    report.table("Reading a supermarket's sales (ms)", ["file", "MB", "lshfim", "peer", "ms", "times"])
    leads, texts = [], []
    with tempfile.TemporaryDirectory() as folder:
        for sample in _samples(Path(workloads[0].path), Path(folder)):
            _, size, run = first = read(sample)
            columns = [*sample.options.values()] or None
            runs = {name: measure(peer, name, str(sample.path), columns, limits=limits) for name in sample.peers}
            for name, theirs in runs.items():
                cells = milliseconds(run), name, milliseconds(theirs), f"{theirs.seconds / run.seconds:.2f}"
                report.row(sample.name, f"{size / 1e6:,.0f}", *cells)
            leads.append((sample, fastest(runs.values()).seconds / run.seconds))
            if sample.path.suffix == ".csv":
                texts += [first, read(_tenfold(sample, Path(folder, "tenfold.csv")))]

    report.table("Memory for reading (MB)", ["file", "size", "result", "peak"])
    shares = []
    for sample, size, run in texts:
        result = (4 * sample.expected["entries"] + 8 * sample.expected["rows"]) / 2**20
        shares.append(run.peak_mb / (4 * result + 100))
        report.row(sample.name, f"{size / 1e6:,.0f}", f"{result:,.0f}", f"{run.peak_mb:,.0f}")
    print()
    for sample, lead in leads:
        report.goal(f"{sample.name}, times the peer", lead, round(sample.goal, 3))
    report.goal("peak over four times the result plus 100 MB, most", max(shares), at_most=1)
