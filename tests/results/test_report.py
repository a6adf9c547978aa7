"""The report, driven in headless Chromium as a reader would."""

import csv
import io
import math
import re

import numpy as np
import pytest
from helpers.browser import ODD_LABELS
from helpers.kinds import KINDS, SHOP
from helpers.project import ROOT

import lshfim
from lshfim._cli import main
from lshfim._results.report import payload

try:
    from selenium.webdriver import ActionChains, Keys
    from selenium.webdriver.support.select import Select
except ImportError:
    pass  # The fixture skips these tests.

pytestmark = pytest.mark.xdist_group("report")  # one worker starts the browser

BASKETS = lshfim.read(ROOT / "examples/baskets.csv")
ITEMSETS = lshfim.mine(BASKETS, 0.03).sorted()
RULES = ITEMSETS.rules(0.3).sorted("lift")


def test_the_command_makes_a_report_that_reads_its_first_rule_aloud(page):
    assert main(["rules", str(ROOT / "examples/baskets.csv"), "-o", str(page.folder / "report.html")]) == 0
    page.open()
    assert page["#status"].text == "100 rules from 500 transactions"
    assert page["#chance-check"].text.startswith("Of the best 100 found, 54 are clearly stronger than chance")
    assert page.texts("tbody tr:first-child td") == ["bread butter", "jam", "72", "14.4%", "90%", "5.56", "304"]
    assert page["#sentence"].text == (
        "Of the 80 transactions with bread and butter, 72 (90%) also have jam. That is 5.56 times the usual rate of "
        "16.2%. Both sides occur together in 14.4% of all transactions."
    )
    assert page.shown() == list(lshfim.mine_rules(BASKETS))


def test_all_views_follow_the_filters(page):
    page.open(RULES)
    expected = list(RULES)
    for field, text, passes in [
        ("search", "BUT", lambda rule: "butter" in rule.antecedent + rule.consequent),
        ("side", "“If”", lambda rule: "butter" in rule.antecedent),
        ("min-support", "4.8", lambda rule: rule.support >= 0.048),
        ("min-confidence", "90", lambda rule: rule.confidence >= 0.9),
        ("min-lift", "4.7", lambda rule: rule.lift >= 4.7),
        ("search", ", mil", lambda rule: "milk" in rule.antecedent),
    ]:
        plot, before, expected = page.script("scatter.toDataURL()"), expected, [*filter(passes, expected)]
        if field == "side":
            Select(page["#side"]).select_by_value("0")
        else:
            page[f"#{field}"].send_keys(text)
        assert page.shown() == expected != before
        assert page.script("scatter.toDataURL()") != plot
        around = [rule for rule in expected if page["#hub"].text in rule.antecedent + rule.consequent]
        assert f"of the {len(around)} rule" in page["#graph-note"].text
    page["#search"].send_keys("zzz")
    assert (page.shown(), page["#graph-card"].is_displayed()) == ([], False)
    assert page["#sentence"].text.startswith("No rule passes")
    page["#clear"].click()
    assert len(page.shown()) == len(RULES)


def test_a_limit_is_met_exactly(page):
    page.open(lshfim.mine([["a", "b"]] * 7 + [["a"]] * 993, min_count=7).rules(0))
    page["#min-confidence"].send_keys("0.7")
    page["#min-support"].send_keys("7e-1")
    assert len(page.shown()) == 2


def test_a_rule_of_few_transactions_gets_a_caution_and_can_be_hidden(page):
    page.open(lshfim.mine([["œufs", "b"]] * 9 + [["c", "d"]] * 10, min_count=1).rules(0))
    assert not page["#chance-check"].is_displayed()
    page["#search"].send_keys("oeufs")
    assert page["#sentence"].text.endswith("With so few transactions, the link may be chance.")
    page["#clear"].click()
    page["#min-count"].send_keys("10")
    assert [rule.count for rule in page.shown()] == [10, 10]
    assert page["#sentence"].text.endswith("of all transactions.")


def test_sorting(page):
    page.open(rules := RULES.with_p_values())
    for title, by, descending in [("Count", "count", True), ("Count", "count", False), ("P-value", "p_value", False)]:
        page.header(title).click()
        assert page.shown() == list(rules.sorted(by, descending=descending))
    page.header("Then").click()
    assert page.texts("[aria-sort=ascending]") == ["Then"]
    assert [rule.consequent for rule in page.shown()] == sorted(rule.consequent for rule in rules)


def test_the_keyboard_reaches_everything(page):
    page.open(RULES)
    reached = []
    for _ in range(30):
        page.press(Keys.TAB)
        reached.append(page.script("document.activeElement.id || document.activeElement.tagName"))
    assert {"download", "search", "min-lift", "clear", "BUTTON", "TR", "next", "scatter", "centre"} <= {*reached}
    page.header("Count").send_keys(Keys.ENTER)
    rules = RULES.sorted("count")
    page["tbody tr"].send_keys(Keys.DOWN)
    for keys, row in [([Keys.DOWN], 2), ([Keys.PAGE_DOWN], 12), ([Keys.UP] * 3, 9), ([Keys.END, Keys.DOWN], -1)]:
        page.press(*keys)
        assert page.script("document.activeElement.ariaSelected") == "true"
        assert page.texts("#sentence .item") == [*rules[row].antecedent, *rules[row].consequent]
    page["#scatter"].send_keys(Keys.LEFT)
    assert page.texts("#sentence .item") == [*rules[-2].antecedent, *rules[-2].consequent]
    page["#previous"].send_keys(Keys.ENTER)
    assert page["#page"].text.startswith(f"{(len(rules) - 2) // 10 * 10 - 9}–")


def test_a_point_and_a_node_select_their_rule(page):
    page.open(lshfim.mine([["a", "b"]] * 2 + [["a"], ["c"]], min_count=2).rules(0).sorted("confidence"))
    size = page["#scatter"].size
    for height, items in ((42, ["b", "a"]), (size["height"] - 50, ["a", "b"])):
        ActionChains(page.browser).move_to_element_with_offset(
            page["#scatter"], 18, height - size["height"] // 2
        ).click().perform()
        assert page.texts("#sentence .item") == page.texts("#tip .item") == items
    page[".node:not(.selected) .figures"].click()
    assert page.texts("#sentence .item") == ["b", "a"]


def test_the_graph_has_the_rules_around_an_item(page):
    page.open(rules := lshfim.mine_rules(BASKETS, top_k=4))
    assert (page["#hub"].text, len(page.texts(".edge"))) == ("jam", 3)
    assert page.texts(".column:first-of-type .item") == ["bread", "butter", "butter"]
    assert page.texts(".column:last-of-type .item") == ["butter"]
    page[".node .item"].click()
    assert (page["#hub"].text, page.texts(".node > div")) == ("bread", ["with butter → jam"])
    Select(page["#centre"]).select_by_visible_text("salsa (1)")
    assert page.texts("#sentence .item") == [*rules[3].antecedent, "salsa"]


def test_itemsets_get_what_applies_to_them(page):
    page.open(ITEMSETS)
    assert page.texts("th") == ["Itemset", "Items", "Count", "Support", "All-confidence"]
    assert page.texts("#side, #min-lift, #min-confidence") == []
    page["#search"].send_keys("jam")
    page["#min-size"].send_keys("2")
    assert sorted(page.shown()) == sorted(ITEMSETS.filter("jam", min_len=2))
    assert page["#sentence"].text == (
        "77 of the 500 transactions (15.4%) contain butter and jam. "
        "Where any one of these items occurs, all do in at least 72% of the cases."
    )
    assert (page["#hub"].text, page.texts(".node .item")[0]) == ("jam", "butter")


def test_labels_stay_text(page):
    rules = lshfim.mine([[label, "x"] for label in [*ODD_LABELS, "\ud800\n"]] * 2, min_count=1).rules(1)
    page.open(rules)
    assert sorted(map(repr, page.shown())) == sorted(map(repr, rules))
    cells = [cell for row in csv.reader(io.StringIO(page.download().decode("utf-8-sig"))) for cell in row]
    assert [cell for cell in cells if cell[0] in "=+-@"] == []
    for label in ODD_LABELS:
        page.type("#search", str(label))
        assert page.texts("#sentence .item")[0] == page.texts("td .item")[0] == page["#hub"].text == str(label)
    assert (page.browser.title, len(page.texts("script, img"))) == ("Association rules", 2)
    page["#clear"].click()
    page["#search"].send_keys("creme")
    assert page["#hub"].text == "Crème 😀"


def test_empty_and_undefined_results(page):
    page.open(lshfim.mine([["a", "b"], ["a"], ["b"]], min_count=1).rules(0.9))
    assert page["#sentence"].text.startswith("There are no rules. The highest confidence is 0.5")
    page.open(ITEMSETS[:0])
    assert page["#status"].text == "0 itemsets from 500 transactions"
    page.open(RULES[:1].evaluate([["nothing"]]))
    assert page["#sentence"].text.startswith("No transaction contains")
    assert page.texts("td.number") == ["0", "0%", "–", "–"]
    page.open(RULES.evaluate([]))
    assert page["#scatter-note"].text.startswith("0 points")


@pytest.mark.parametrize("result", [RULES, lshfim.mine([["x" * 300, *range(100)]], 1, target="closed")])
def test_a_narrow_screen_needs_no_sideways_scrolling(page, result):
    page.open(result, width=320)
    overflows = (
        "[document.documentElement, document.querySelector('.scroller')].map((e) => e.scrollWidth > e.clientWidth)"
    )
    assert page.script(overflows) == [False, False]


def test_dark_mode_also_redraws_the_plot(page):
    def brightness(name):
        return sum(map(int, re.findall(r"\d+", page["body"].value_of_css_property(name))[:3]))

    page.open(RULES)
    plot = page.script("scatter.toDataURL()")
    assert brightness("color") < 200 < 600 < brightness("background-color")
    page.emulate("EmulatedMedia", features=[{"name": "prefers-color-scheme", "value": "dark"}])
    page.browser.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")
    assert brightness("background-color") < 200 < 600 < brightness("color")
    assert page.script("scatter.toDataURL()") != plot


def test_the_page_does_not_grow_with_the_rules(page):
    rules = lshfim.mine(lshfim.datasets.quest(20_000), min_count=10).rules(0.5)[:140_000]
    page.open(rules)
    assert (len(rules), page["#scatter-note"].text[:14]) == (140_000, "140,000 points")
    assert len(page.texts("main *")) < 1000
    page["#min-support"].send_keys("0.4")
    assert sorted(page.shown()) == sorted(rule for rule in rules[rules.measure("support") >= 0.004])


def test_too_large_a_report_is_refused(tmp_path, monkeypatch):
    with pytest.raises(lshfim.LimitError, match=r"at most 500,000 rules, and there are 500,001.*--limit"):
        RULES[[0] * 500_001].write(tmp_path / "report.html")
    monkeypatch.setattr(payload, "MOST_ITEMS", 100)
    with pytest.raises(lshfim.LimitError, match="100 items in all"):
        RULES.write(tmp_path / "report.html")
    assert list(tmp_path.iterdir()) == []


def test_a_download_has_no_formula_where_the_separator_is_a_semicolon(page):
    page.open(itemsets := lshfim.mine([["a;=1+1;", "b; @c"]], 1))
    text = page.download().decode("utf-8-sig")
    assert ";" not in text
    assert lshfim.load(io.StringIO(text)).to_dict() == itemsets.to_dict()


@pytest.mark.parametrize("result", [ITEMSETS, RULES], ids=["itemsets", "rules"])
def test_added_columns_are_shown_sorted_and_downloaded(page, result):
    columns = {"constructor": [0.25, math.nan, -math.inf], "stock": [12_000, -3, 5], "note": ["b", "=1+1", "<i>"]}
    page.open(result.sorted()[:3].with_columns(**columns))
    assert page.texts("th")[-3:] == list(columns)
    assert page.texts("tbody tr:first-child td")[-3:] == ["0.25", "12,000", "b"]
    for name, order in [
        ("constructor", ["b", "<i>", "=1+1"]),
        ("stock", ["b", "<i>", "=1+1"]),
        ("note", ["<i>", "=1+1", "b"]),
    ]:
        page.header(name).click()
        assert page.texts("tbody td:last-child") == order
    rows = csv.DictReader(io.StringIO(page.download().decode("utf-8-sig")))
    assert [(row["stock"], row["note"]) for row in rows] == [("5", "<i>"), ("-3", '"=1+1"'), ("12000", "b")]


def test_each_added_column_has_a_limit_and_a_line(page):
    rules = KINDS["rules"]().assess(SHOP).with_p_values()
    page.open(rules := rules.with_columns(margin=np.arange(40) / 8, owner=["Zoë", "Al"] * 20))
    assert list(page.definitions("#glossary")) == page.texts("th")[2:]
    assert len(page.texts("#limits input")) == len(page.texts("th")) - 2
    for field, text, name, passes in [
        ("min-extra_value", "300", "extra_value", lambda values: values >= 300),
        ("min-customers", "70", "customers", lambda values: values >= 70),
        ("max-p_value", "1e-60", "p_value", lambda values: values <= 1e-60),
        ("min-margin", "1.125", "margin", lambda values: values >= 1.125),
        ("has-owner", "zoe", "owner", lambda values: values == "Zoë"),
    ]:
        page[f"#{field}"].send_keys(text)
        assert [] != page.shown() == list(rules[passes(rules.measure(name))]) != list(rules)
        page["#clear"].click()


def test_rows_come_in_their_own_order_and_return_to_it(page):
    assessed = KINDS["rules"]().assess(SHOP)
    page.open(rules := assessed[np.argsort(-assessed.measure("value"), kind="stable")])
    assert (page.shown(), page.texts("[aria-sort=descending]")) == (list(rules), ["Value"])
    page.header("Lift").click()
    assert page.shown() == list(rules.sorted("lift")) != list(rules)
    page["#clear"].click()
    assert page.shown() == list(rules)
    page.open(unranked := lshfim.mine(BASKETS, 0.03).rules(0.3))
    assert (page.shown(), page.texts("[aria-sort$=scending]")) == (list(unranked), [])


def test_a_minus_hides_an_item(page):
    page.open(RULES)
    page["#search"].send_keys("-")
    assert len(page.shown()) == len(RULES)
    page["#search"].send_keys("MILK, butter, - jam")
    expected = [rule for rule in RULES.filter(exclude=["milk", "jam"]) if "butter" in rule.antecedent + rule.consequent]
    assert [] != page.shown() == expected


def test_mirrored_rules_fold_into_one_row(page):
    page.open(rules := lshfim.mine_rules(BASKETS, top_k=4))
    page["#fold"].click()
    assert page["#status"].text == "4 rules from 500 transactions, in 3 rows"
    assert [row[:5] for row in page.rows()] == [
        ["bread butter", "jam", "72", "14.4%", "90%"],
        ["jam", "⇄ butter", "77", "15.4%", "95.1% ⇄ 72%"],
        ["avocado", "salsa", "52", "10.4%", "92.9%"],
    ]
    assert list(lshfim.load(io.BytesIO(page.download()))) == list(rules)
    page.browser.find_element("xpath", "//button[starts-with(., '72%')]").click()  # the mirror, in the graph
    assert page.texts("[aria-selected=true] td")[0] == "jam"
    assert "The other way round, it holds in 95.1% of the cases." in page["#sentence"].text
    page["#min-confidence"].send_keys("80")
    assert page.rows()[1][:5] == ["jam", "butter", "77", "15.4%", "95.1%"]
