"""The report of each kind of result in headless Chromium: its caption, its sentence and its picture."""

import csv
import io
import math

import pandas as pd
import pytest
from helpers.browser import ODD_LABELS
from helpers.kinds import KINDS, SHOP
from helpers.project import ROOT

import lshfim
from lshfim._cli import main
from lshfim._results.report import payload

pytestmark = pytest.mark.xdist_group("report")  # one worker starts the browser

HOSTILE = "</title></h1><script>document.title='run'</script> $title ${x} &amp;"
WIDTHS = "[...document.querySelectorAll(arguments[0])].map((e) => e.getBoundingClientRect().width)"
OVERFLOWS = "[document.documentElement, document.querySelector('.scroller')].some((e) => e.scrollWidth > e.clientWidth)"
REQUESTS = {"app": ["web", "ios", "tv"] * 100, "failed": [0, 1, 0] * 40 + [0, 0, 0] * 60}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_its_caption_its_source_and_its_rows_in_order(page, kind):
    result = KINDS[kind]()
    result = result.with_columns(place=range(len(result)))[::-1]
    page.open(result, title=HOSTILE, note=f"{HOSTILE}\n\ud800")
    assert page.browser.title == page["h1"].text == page["#note"].text.splitlines()[0] == HOSTILE
    assert len(page.texts("script")) == 2
    assert page.definitions("#source").items() >= {"File": "shop.csv", "Rows kept": "Quantity > 0"}.items()
    assert [row[-1] for row in page.rows()] == [*map(str, range(len(result))[::-1])][:10]
    result.write(file := io.StringIO(), "csv")
    downloaded, written = pd.read_csv(io.BytesIO(page.download())), pd.read_csv(io.StringIO(file.getvalue()))
    shared = [name for name in written if name in downloaded]
    assert len(shared) == len(written.columns) or kind == "rules"
    pd.testing.assert_frame_equal(downloaded[shared], written[shared], check_dtype=False)
    page["#min-place"].send_keys(str(len(result) - 2))
    assert (len(page.rows()), page["#status"].text[:5]) == (2, "2 of ")


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_fits_the_screen_and_may_be_empty(page, kind):
    result = KINDS[kind]()
    for width in (320, 1300):
        page.open(result.assess(SHOP) if kind == "rules" else result, width=width)
        assert not page.script(OVERFLOWS)
    page["#search"].send_keys("zzz")
    assert page["#sentence"].text.endswith("or press Clear.")
    page.open(result[:0])
    assert page["#sentence"].text.startswith("There are no ")


@pytest.mark.parametrize("kind", ["bundles", "pairs", "members", "segments", "partners", "offers"])
def test_labels_stay_text(page, kind):
    baskets = [[label, f"{number}!"] for number, label in enumerate(ODD_LABELS[:4])] * 30 + [["pasta", "0!"]] * 20
    page.open(KINDS[kind](lshfim.Transactions(baskets + [[f"{i}?", "z"] for i in range(200)])))
    assert page.texts("td .item")
    assert {*page.texts(".item")} <= {*ODD_LABELS, *map(str, range(20)), "pasta", "z", *(f"{i}!" for i in range(4))} | {
        f"{i}?" for i in range(200)
    }
    assert (len(page.texts("script, img")), page.browser.title == "run") == (2, False)
    cells = [cell for row in csv.reader(io.StringIO(page.download().decode("utf-8-sig"))) for cell in row]
    assert [cell for cell in cells if cell[:1] in ("=", "+", "@")] == []


def test_one_command_gives_a_titled_report_of_bundles_by_their_money(page):
    flags = "--transaction Order --item Product --value Quantity --value Price --customer Customer --group Category"
    command = ["bundles", str(ROOT / "examples/shop.csv"), *flags.split(), "--where", "Quantity > 0"]
    output = ["--sort", "extra_value", "--title", "Spring", "--note", "For Monday.", "-o", page.folder / "report.html"]
    assert main([*command, *map(str, output)]) == 0
    page.open()
    assert (page["h1"].text, page["#note"].text, page.texts("[aria-sort=descending]")) == (
        "Spring", "For Monday.", ["Extra value"]
    )  # fmt: skip
    assert page.rows()[0] == ["gin tonic", "2", "40", "2.68%", "13.7", "2.92", "41.4", "39", "1,135.20", "746.19"]
    assert page["#sentence"].text == (
        "40 of the 1,493 transactions (2.68%) contain gin and tonic. Chance would give 13.7, so the count is 2.92 "
        "times that. It rests on 39 customers. The items brought in 1,135.20 there, of which 746.19 is beyond what "
        "chance would give."
    )
    assert page.texts(".line.selected .amount") == ["40 against 13.7", "746 extra of 1,135"]
    usual, beyond = (page.script(WIDTHS, f".line.selected .{name}") for name in ("usual", "beyond"))
    assert [b / (a + b) for a, b in zip(usual, beyond, strict=True)] == pytest.approx([746.19 / 1135.2] * 2, abs=0.01)
    assert page.definitions("#source")["Bundles"] == "No bundle has two items of one group."
    page.browser.find_elements("css selector", "button.line")[1].click()
    assert page.texts("#sentence .item") == page.texts("[aria-selected=true] .item") == [
        "parmesan", "pasta", "tomato sauce"
    ]  # fmt: skip


def test_bundles_with_no_money_and_assessed_single_items(page):
    page.open(lshfim.mine_bundles(list(SHOP)))
    assert (page["h1"].text[:7], page.texts(".legend b")) == ("Bundles", ["Transactions"])
    assert page["#sentence"].text.endswith("times that.")
    page.open(lshfim.mine(SHOP, top_k=1).assess(SHOP))
    assert page["#status"].text == "1 itemset from 1,493 transactions"
    assert "–" not in page["#sentence"].text + "".join(page.texts(".amount"))


def test_a_segment_is_set_against_the_whole(page):
    page.open(segments := lshfim.mine_segments(REQUESTS, "failed"))
    assert (page["h1"].text, page["#status"].text) == ("Where the rate of 'failed' is high", "1 segment among 300 rows")
    assert page["#sentence"].text == (
        "In the 100 rows where app = ios, the rate of 'failed' is 40%, against 13.3% overall. That is 3 times as high."
    )
    usual, beyond = (page.script(WIDTHS, f".line.selected .{name}")[0] for name in ("usual", "beyond"))
    assert beyond / usual == pytest.approx(2, abs=0.02)
    assert list(lshfim.load(io.BytesIO(page.download()))) == list(segments)
    page.open(segments.evaluate({"app": ["web"] * 2, "failed": [0, 1]}, "failed"))
    assert page["#sentence"].text == "There are no rows where app = ios."


def test_a_low_mean_keeps_the_digits_that_tell_it_from_the_whole(page):
    volts = [1000.003 - 0.003 * (app == "tv") + 1e-5 * math.sin(i) for i, app in enumerate(REQUESTS["app"])]
    page.open(lshfim.mine_segments({"app": REQUESTS["app"], "volts": volts}, "volts", direction="low", top_k=1))
    assert page["#sentence"].text.endswith("the mean of 'volts' is 1,000, against 1,000.002 overall.")
    assert page.script(WIDTHS, ".track .short")[0] > 100
    page["#max-mean"].send_keys("999")
    assert page.rows() == []


def test_the_groups_are_those_of_the_pairs_that_pass(page):
    def groups():
        code = "[...groups.children].map((group) => [...group.querySelectorAll('.item')].map((e) => e.textContent))"
        return sorted(map(sorted, page.script(code)))

    page.open(pairs := lshfim.mine_similar(ROOT / "examples/baskets.csv", 0.8).sorted())
    assert page["#sentence"].text == (
        "limes and tonic are together in 17 transactions, which is 89.5% of those that have either."
    )
    assert groups() == sorted(map(sorted, pairs.groups()))
    page[".group:not(.selected) button"].click()
    assert page.texts("#sentence .item") == ["avocado", "salsa"]
    page["#min-similarity"].send_keys("85")
    assert groups() == [["avocado", "salsa", "tortillas"], ["limes", "tonic"]]
    command = ["similar", ROOT / "examples/baskets.csv", "-s", "0.8", "--groups", "-o", page.folder / "report.html"]
    assert main([*map(str, command)]) == 0
    page.open()
    assert (page["#sentence"].text, groups()) == (
        "avocado is one of the 4 members of group 1.", sorted(map(sorted, pairs.groups()))
    )  # fmt: skip


def test_transactions_are_named_by_their_positions(page):
    page.open(lshfim.mine_similar([["z"], ["a", "b"], ["y"], ["a", "b"]], 0.9, of="transactions", measure="cosine"))
    assert page["#sentence"].text == "The transactions 1 and 3 share 2 items, which is a cosine similarity of 1."


def test_a_recommender_shows_an_items_list(page):
    page.open((model := lshfim.Recommender(SHOP)).table(4))
    assert page["#status"].text == "200 offers for 50 items"
    page["#search"].send_keys("gin")
    best = model.recommend(["gin"], 4)
    assert page.texts(".label .item") == [row[1] for row in page.rows()] == [found.item for found in best]
    assert page["#sentence"].text.startswith("For someone who buys gin, the best offer is tonic, with a score of ")
    widths = page.script(WIDTHS, ".track .beyond")
    assert [width / widths[0] for width in widths] == pytest.approx([f.score / best[0].score for f in best], abs=0.01)
    page["#search"].send_keys(", -tonic")
    assert page.texts(".label .item") == [found.item for found in best[1:]]


def test_an_offer_gives_its_reason(page):
    page.open(lshfim.Recommender(SHOP).recommend_many([["gin"], []], 1))
    assert page["#sentence"].text == "The transaction 0 is offered tonic, because it has gin."
    page["tbody tr:last-child"].click()
    assert page["#sentence"].text.endswith("a best seller, since its items say too little.")
    page.open(lshfim.mine_rules(SHOP, consequent=["gin"], top_k=1).recommend_many([["tonic"]], 1))
    assert page["#sentence"].text == "The transaction 0 is offered gin, because it has tonic."


def test_too_many_offers_get_advice_that_fits_them(tmp_path, monkeypatch):
    monkeypatch.setattr(payload, "MOST_OFFERS", 10)
    with pytest.raises(lshfim.LimitError, match=r"at most 10 partners.*Lower n"):
        KINDS["partners"]().write(tmp_path / "report.html")


def test_a_caption_is_text_and_has_a_place(tmp_path, capsys):
    with pytest.raises(lshfim.InputError, match="title must be a text"):
        KINDS["bundles"]().write(tmp_path / "report.html", title=2025)
    with pytest.warns(UserWarning, match="csv format has no place for title or note"):
        KINDS["bundles"]().write(tmp_path / "bundles.csv", note="For Monday.")
    command = ["mine", str(ROOT / "examples/baskets.csv"), "-k", "1", "--title", "A\x1b", "--note", "B"]
    assert main([*command, "--format", "table"]) == main([*command, "--format", "fimi"]) == 0
    printed = capsys.readouterr()
    assert printed.out.startswith("A\\x1b\nB\n1 frequent itemset")
    assert printed.err.count("has no place for --title or --note") == 1
