"""Runs benchmark suites and prints their tables as Markdown. It fails if lshfim gives a wrong answer."""

import argparse
import functools
import sys
import tempfile
from pathlib import Path

from bench import (
    against,
    applying,
    best,
    browser,
    bundles,
    chart,
    cliffs,
    costs,
    filters,
    frames,
    hard,
    inputs,
    large,
    latency,
    outputs,
    reading,
    recommender,
    sales,
    scaling,
    segments,
    similar,
    startup,
    suites,
    workloads,
)
from bench.harness import Limits
from bench.report import Report

# Each suite, and the suite of answers.tsv whose workloads it takes.
SUITES = {
    "paper": (filters.paper, "paper"),
    "bands": (filters.bands, "bands"),
    "seeds": (filters.seeds, "seeds"),
    "speed": (suites.speed, "speed"),
    "targets": (suites.targets, "speed"),
    "shapes": (suites.shapes, "shapes"),
    "files": (outputs.files, "speed"),
    "batches": (outputs.batches, "batches"),
    "writing": (outputs.writing, None),
    "threads": (scaling.threads, None),
    "rows": (scaling.rows, None),
    "sampling": (scaling.sampling, "paper"),
    "inputs": (inputs.inputs, "speed"),
    "reading": (reading.reading, "sales"),
    "frames": (frames.frames, "sales"),
    "sales": (sales.sales, "sales"),
    "rules": (inputs.rules, None),
    "best": (best.best_rules, "best"),
    "bundles": (bundles.bundles, "bundles"),
    "similar": (similar.similar, "similar"),
    "crossing": (similar.crossing, "similar"),
    "recommender": (recommender.recommender, "recommender"),
    "segments": (segments.segments, "segments"),
    "strong": (best.strong_itemsets, "strong"),
    "applying": (applying.applying, "best"),
    "browser": (browser.browser, "best"),
    "streaming": (large.streaming, None),
    "spark": (large.spark, None),
    "costs": (costs.costs, "speed"),
    "hard": (hard.hard, "hard"),
    "cliffs": (cliffs.cliffs, None),
    "latency": (latency.latency, None),
    "startup": (startup.startup, None),
}


def main() -> int:
    parser = argparse.ArgumentParser(
        "python -m bench",
        description=__doc__,
        epilog="\n".join(f"  {name:11} {suite.__doc__}" for name, (suite, _) in SUITES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("suite", choices=[*SUITES, "all"], metavar="SUITE", help="one of those below, or all")
    parser.add_argument("folder", nargs="?", type=Path, help="with the public FIMI files; see bench/README.md")
    parser.add_argument("--seconds", type=float, default=Limits.seconds, help="the cap on each process")
    parser.add_argument("--gigabytes", type=float, default=Limits.gigabytes, help="the cap on its address space")
    parser.add_argument("--chart", type=Path, help="where to draw the suite speed or crossing")
    parser.add_argument(
        "--against", type=Path, metavar="CHECKOUT", help="compare with the lshfim that is built there, and with no peer"
    )
    arguments = parser.parse_args()
    if arguments.against and arguments.suite not in against.CASES:
        parser.error(f"--against works with these suites: {', '.join(against.CASES)}")
    if arguments.against and not (arguments.against / "lshfim").is_dir():
        parser.error(f"{arguments.against} is no checkout of lshfim")

    report, limits = Report(), Limits(arguments.seconds, arguments.gigabytes)
    chosen = SUITES.values() if arguments.suite == "all" else [SUITES[arguments.suite]]
    if arguments.against:
        chosen = [(functools.partial(against.against, arguments.against, arguments.suite), SUITES[arguments.suite][1])]
    with tempfile.TemporaryDirectory() as scratch:
        for suite, listed_as in chosen:
            if listed_as is None:
                suite([], limits, report)
            elif arguments.folder or listed_as in (
                "sales",
                "shapes",
                "hard",
                "best",
                "bundles",
                "similar",
                "recommender",
                "segments",
                "strong",
                "bands",
                "seeds",
            ):
                if found := workloads.listed(arguments.folder, Path(scratch), listed_as):
                    suite(found, limits, report)
            else:
                suite(workloads.synthetic(Path(scratch), listed_as), limits, report)
    if arguments.chart and "speed" in report.figures:
        chart.draw(report.figures["speed"], arguments.chart)
    elif arguments.chart and "crossing" in report.figures:
        chart.draw_crossing(report.figures["crossing"], arguments.chart)
    for difference in report.figures.get("peer_differences", []):
        print(f"- a peer differs: {difference}")
    for wrong in report.wrong:
        print(f"WRONG: {wrong}", file=sys.stderr)
    return 1 if report.wrong else 0


if __name__ == "__main__":
    sys.exit(main())
