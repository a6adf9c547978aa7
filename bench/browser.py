"""The HTML report: the time to write it, to open it and to answer a reader's actions."""

import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bench.harness import Limits
from bench.report import Report
from bench.workloads import Workload, by_name

_TYPE = "const input = document.getElementById('{}'); input.value = '{}'; input.form.oninput();"
_CLICK = "[...document.querySelectorAll('button')].find((button) => button.textContent === '{}').click();"
# Each action, its script, and which rules then pass the filters.
_ACTIONS: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "next page": (_CLICK.format("Next"), lambda rule: True),
    "sort by count": (_CLICK.format("Count"), lambda rule: True),
    "sort by items": (_CLICK.format("If"), lambda rule: True),
    "search": (_TYPE.format("search", "3"), lambda rule: "3" in str(rule.antecedent + rule.consequent)),
    "limit": (_TYPE.format("min-lift", "2"), lambda rule: rule.lift >= 2),
}
_UNTIL_PAINTED = "requestAnimationFrame(() => setTimeout(arguments[0]));"


def _seconds(work: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def browser(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """The HTML report of retail's rules, in headless Chromium."""
    if (path := by_name(workloads).get("retail")) is None or not shutil.which("chromedriver"):
        print("- This needs retail.dat, and Debian's chromium and chromium-driver.")
        return
    import lshfim
    from bench.chromium import headless_chromium

    all_rules = lshfim.mine(path, min_count=9).rules(0.2, max_consequent_len=1)
    report.table("The report, in ms", ["rules", "MB", "write", "open", *_ACTIONS])
    with tempfile.TemporaryDirectory() as folder, headless_chromium() as driver:
        page = Path(folder, "report.html")
        driver.set_window_size(1400, 1100)

        def load() -> None:
            driver.get(page.as_uri())
            driver.execute_async_script(_UNTIL_PAINTED)

        for rules in (all_rules[:100_000], all_rules[:500_000]):
            times = [min(_seconds(rules.write, page) for _ in range(3)), min(_seconds(load) for _ in range(3))]
            for name, (script, passes) in _ACTIONS.items():
                load()
                times.append(_seconds(driver.execute_async_script, script + _UNTIL_PAINTED))
                status, expected = driver.find_element("id", "status").text, sum(map(passes, rules))
                if not status.startswith(f"{expected:,} "):
                    report.wrong.append(f"{name}: {status}, expected {expected:,}")
            report.row(f"{len(rules):,}", f"{page.stat().st_size / 1e6:.1f}", *(f"{1e3 * each:,.0f}" for each in times))
