"""The rules that pick a layout, and the advice of errors and warnings: following the first gives the right result."""

import gzip
import json
import re
import shlex

import pytest
from helpers.advice import first_advice, outcome
from helpers.baskets import rows_of
from helpers.saving import as_csv, as_jsonl, as_parquet, as_xlsx, store

import lshfim
from lshfim._cli import main
from lshfim._cli.flag_spelling import as_flags
from lshfim._common.messages import Mention
from lshfim._readers import guess
from lshfim._readers.guess import rules

pytestmark = pytest.mark.core


def file_of(example, folder):
    if not example.startswith("typed: "):
        return store(folder / "data.csv", example)
    rows = [line.split(",") for line in example.removeprefix("typed: ").split(" / ")]
    cells = [
        [json.loads(cell) if cell[0] in "[0123456789" or cell[:2] == '{"' else cell.replace(";", ",") for cell in row]
        for row in rows
    ]
    return store(folder / "data.jsonl", as_jsonl(cells))


@pytest.mark.parametrize(
    "rule",
    [*rules.CHOICES, *rules.DOUBTS_OF_BASKETS, *rules.DOUBTS_OF_LONG_TABLES, *rules.DOUBTS_OF_QUANTITIES],
    ids=lambda rule: rule.example[:40],
)
def test_the_example_of_each_rule_reaches_it(rule, tmp_path, monkeypatch):
    reached = []
    monkeypatch.setattr(guess, "first_choice", lambda case: reached.append(rules.first_choice(case)) or reached[-1])
    monkeypatch.setattr(guess, "first_doubt", lambda *case: reached.extend(rules.first_doubt(*case) or ()))
    outcome(lshfim.read, file_of(rule.example, tmp_path), **rule.options)
    assert rule in reached


def sets(text):
    """ "a,b / c" as transactions."""
    return [{int(item) if item.isdigit() else item for item in row.split(",") if item} for row in text.split(" / ")]


def lines(*rows, times=1):
    return " / ".join(rows * times)


def numbered(template, baskets):
    return lines(*(template.format(i + 1, basket) for i, basket in enumerate(baskets)))


TWELVE = ["tea,jam", "tea,jam,rice", "tea", "rice,jam"] * 3
NUMBERS = ["4,7", "9", "7,9,4", "4"] * 3
SHOP = [
    ["Date", "Receipt", "Qty", "Product"],
    *(["2024-01-02", 50 + i, 1, x] for i, b in enumerate(TWELVE) for x in b.split(",")),
]
ALL = lines(*TWELVE)
# The content, the options, words of the message, and the transactions after its first advice.
ADVISED = {
    "a long table with no header": (
        "1,tea / 1,jam / 2,tea / 2,jam / 3,tea", {}, "one item a row", "tea,jam / tea,jam / tea",
    ),
    "the same, with other keys": (
        "A7,tea / A7,jam / B2,tea / B2,jam / C9,tea", {}, "one item a row", "tea,jam / tea,jam / tea",
    ),
    "the same, called baskets": (
        "1,tea / 1,jam / 2,tea / 2,jam / 3,tea", {"layout": "baskets"}, "runs", "tea,jam / tea,jam / tea",
    ),
    "the same, with its key skipped": (
        "1,tea / 1,jam / 2,tea / 3,tea", {"layout": "baskets", "transaction": 0}, "rows have the key 1",
        "tea,jam / tea / tea",
    ),
    "the same, between spaces": (
        lines(*(f"{i // 2} {7 + i % 2}" for i in range(20))), {}, "long table", lines("7,8", times=10),
    ),
    "a sales export": (as_csv(SHOP), {}, "header", ALL),
    "a sales export whose buyers outnumber its items": (
        as_csv([["Order", "Client", "Ware"], *([order, f"C{order}", item] for _, order, _, item in SHOP[1:])]), {},
        "item='Ware'", ALL,
    ),
    "a sales export in Parquet": (as_parquet(SHOP), {}, "several things", ALL),
    "a sales export with only its key": (as_csv(SHOP), {"transaction": "receipt"}, "needs item", ALL),
    "a sales export with only its item": (as_xlsx(SHOP), {"item": "product"}, "needs transaction", ALL),
    "a sales export called long": (as_csv(SHOP), {"layout": "long"}, "needs both", ALL),
    "a long table of numbers in Parquet": (
        as_parquet([["order", "sku"], [1, 5], [1, 7], [2, 5]]), {}, "holds 2", "5,7 / 5",
    ),
    "lists in cells": ("order,items / 1,\"['tea', 'jam']\" / 2,\"['jam']\"", {}, "header", "tea,jam / jam"),
    "baskets in cells": ('id,items / T1,"tea,jam" / T2,jam / T3,"jam,rice"', {}, "header", "tea,jam / jam / jam,rice"),
    "the same, with the columns named": (
        'id,items / 1,"tea,jam" / 2,jam / 3,"jam,rice"', {"transaction": "id", "item": "items"}, "several",
        "tea,jam / jam / jam,rice",
    ),
    "quantities": (
        "order,tea,jam,rice / 1,2,, / 2,3,4, / 3,,2,5 / 4,2,,", {}, "quantities", "tea / tea,jam / jam,rice / tea",
    ),
    "quantities under a header": (
        "order,tea,jam,rice / 1,2,, / 2,3,4, / 3,,2,5 / 4,2,, / 5,,,3 / 6,4,2,", {"header": True}, "quantities",
        "tea / tea,jam / jam,rice / tea / rice / tea,jam",
    ),
    "quantities called baskets": (
        "tea,jam / 2,0 / 3,4 / 0,2", {"layout": "baskets", "header": True}, "quantities", "tea / tea,jam / jam",
    ),
    "quantities that are mostly flags": (
        "tea,jam / 1,0 / 0,1 / 2,1", {}, "row 4, column 'tea' holds '2'", "tea / jam / tea,jam",
    ),
    "a late quantity": (lines("tea,jam", *["1,0"] * 1100, "0,3"), {}, "row 1102", lines(*["tea"] * 1100, "jam")),
    "a late word among flags": (lines("tea,jam", *["1,0"] * 1100, "1,void"), {}, "'void'", lines("tea", times=1101)),
    "quantities in Parquet": (as_parquet([["tea", "jam"], [2, 0], [1, 3]]), {}, "holds 2", "tea / tea,jam"),
    "quantities with a total": (
        lines("tea,jam,Total", *["2,0,2", "0,1,1"] * 5), {"layout": "quantities"}, "every transaction",
        lines("tea", "jam", times=5),
    ),
    "flags beside a column of words": ("shop,tea,jam / north,1,0 / north,1,1", {}, "shop", "tea / tea,jam"),
    "flags called baskets": ("1,0,1 / 0,1,1 / 1,1,0", {"layout": "baskets"}, "only items are 0, 1", "0,2 / 1,2 / 0,1"),
    "baskets called long": (
        "id,products / 1,tea,jam / 2,tea,jam,rice / 3,jam", {"transaction": 0, "item": 1}, "go on",
        "tea,jam / tea,jam,rice / jam",
    ),
    "the same, by name": (
        "id,products / 1,tea,jam / 2,tea,jam,rice / 3,jam", {"transaction": "id", "item": "products"}, "go on",
        "tea,jam / tea,jam,rice / jam",
    ),
    "ids before a space": (numbered("T{} {}", TWELVE), {}, "no separator", ALL),
    "ids before a colon": (numbered("T{}: {}", TWELVE), {}, "no separator", ALL),
    "ids under a foreign header": (lines("Bon,Waren", numbered("{},{}", NUMBERS)), {}, "header", lines(*NUMBERS)),
    "ids among numbers": (numbered("{},{}", NUMBERS), {}, "first column", lines(*NUMBERS)),
    "ids between spaces": (numbered("{}0 {}", NUMBERS).replace(",", " "), {}, "no other row has", lines(*NUMBERS)),
    "ids that count up between spaces": (
        numbered("{} {}", NUMBERS).replace(",", " "), {}, "counts up", lines(*NUMBERS),
    ),
    "ids that are words": (
        lines(*(f"{chr(97 + i) * 3},{b}" for i, b in enumerate(TWELVE))), {}, "no other row has", ALL,
    ),
    "a header above baskets": (lines("items", *TWELVE), {}, "header or a basket", ALL),
    "a title above baskets": (lines("Export", "", *TWELVE), {}, "title", ALL),
    "a categorical table": (
        "colour,size / red,S / blue,L / red,L", {}, "header",
        "colour=red,size=S / colour=blue,size=L / colour=red,size=L",
    ),
    "a full-width comma": ("茶，米 / 茶，米，糖 / 茶", {}, "separator", "茶,米 / 茶,米,糖 / 茶"),
    "an enumeration comma": ("茶、米 / 茶", {}, "separator", "茶,米 / 茶"),
    "slashes": ("tea/jam / jam/rice / tea", {}, "several", "tea,jam / jam,rice / tea"),
    "two separators": (lines(*TWELVE, "tea;rice"), {}, "several", lines(*TWELVE, "tea,rice")),
    "quoted lines": ('"tea,jam" / "jam,rice"', {}, "one quoted cell", "tea,jam / jam,rice"),
    "a late separator": (lines(*["tea"] * 70_000, "tea;jam"), {}, "Line 70001", lines(*["tea"] * 70_000, "tea,jam")),
    "lists with no quotes around": ("['tea', 'jam'] / ['jam']", {}, "brackets", "tea,jam / jam"),
    "padding with NA": (
        "V1,V2,V3 / tea,jam,NA / tea,NA,NA / rice,NA,NA", {"layout": "baskets"}, "'NA'", "tea,jam / tea / rice",
    ),
    "the same, with no options": (
        "V1,V2,V3 / tea,jam,NA / jam,NA,NA / rice,NA,NA", {}, "columns", "tea,jam / jam / rice",
    ),
    "padding with nan": (as_parquet([["V1", "V2"], ["tea", "jam"], ["jam", "nan"]]), {}, "'nan'", "tea,jam / jam"),
    **{
        f"padding with {mark}{', called baskets' * bool(options)}": (
            lines(f"11,12,{mark}", f"12,{mark},{mark}", "13,11,12", f"13,{mark},{mark}", times=5), options, "na_values",
            lines("11,12", "12", "13,11,12", "13", times=5),
        )
        for mark in ("0", "-", "-1")
        for options in ({}, {"layout": "baskets"})
    },
    "padding between spaces": (
        lines("1 2 -1", "2 -1 -1", "3 1 2", times=4), {}, "only ever ends", lines("1,2", "2", "1,2,3", times=4),
    ),
    "numbers that pandas padded": (
        "0,1,2 / 11,12,13 / 12,13, / 13,, / 11,13, / 12,,", {}, "header", "11,12,13 / 12,13 / 13 / 11,13 / 12",
    ),
    "a Series of lists": ("0 / \"['tea', 'jam']\" / ['tea'] / ['jam']", {}, "header", "tea,jam / tea / jam"),
    "quantities under small item numbers": (
        "7,3,9 / 1,2,0 / 0,1,0", {"layout": "quantities"}, "item numbers or quantities", "7,3 / 3",
    ),
    "quantities after ids": (
        "Bon,tea,jam / 517,1,0 / 203,2,1 / 940,0,1", {"layout": "quantities"}, "could hold ids", "tea / tea,jam / jam",
    ),
    "a long table called quantities": (
        "order_id,product_id,qty / 1,7,2 / 1,8,1 / 2,7,1", {"layout": "quantities"}, "long table", "7,8 / 7",
    ),
    "flags beside a column of numbers": (
        "store,tea,jam / 1,1,0 / 1,1,1 / 2,0,1 / 2,1,1", {}, "store", "tea / tea,jam / jam / tea,jam",
    ),
    "a few baskets in cells": (
        'o,s / 1,"tea,jam" / 2,rice / 3,"milk,eggs"', {"transaction": "o", "item": "s"}, "several",
        "tea,jam / rice / milk,eggs",
    ),
    "spaces in cells": (
        "o,s / 1,103 107 / 2,103 / 3,107 100 103 / 4,100", {"transaction": "o", "item": "s"}, "several",
        "103,107 / 103 / 107,100,103 / 100",
    ),
    "spaces after an id and a tab": (
        "1\ttea jam / 2\ttea / 3\tjam rice tea / 4\tjam", {}, "several", "tea,jam / tea / jam,rice,tea / jam",
    ),
    "an end mark": (lines(*(f"{basket},END" for basket in TWELVE)), {}, "every transaction", ALL),
    "sequences": ("1 2 -1 3 -1 -2 / 2 -1 -2", {}, "sequences", "1,2,3 / 2"),
    "two cases": ("Tea,jam / tea", {}, "by case", "tea,jam / tea"),
    "two columns of lists": ('{"items": ["a"], "tags": ["x"]}', {}, "Several columns", "a"),
    "lines pasted in a workbook": (as_xlsx([[line] for line in TWELVE]), {}, "one column", ALL),
    "a table pasted in a workbook": (
        as_xlsx([[line] for line in as_csv(SHOP).splitlines()]), {"transaction": "Receipt", "item": "Product"},
        "one column", ALL,
    ),
    "two sheets": (as_xlsx([["A note"]], Data=[basket.split(",") for basket in TWELVE]), {}, "Several sheets", ALL),
    "a word among numbers to cut": ("age / 30 / NA / 50", {"bins": {"age": [40, 99]}}, "no number", None),
    "a long ARFF table": (
        "@relation r / @attribute order numeric / @attribute sku {a,b} / @data / 1,a / 1,b", {}, "nominal", "a,b",
    ),
    "quantities in ARFF": ("@relation r / @attribute a real / @attribute b real / @data / 2,0", {}, "not a flag", "a"),
    "a western code page": (gzip.compress("café,thé\nthé\n".encode("cp1252")), {}, "Windows-1252", "café,thé / thé"),
    **{
        f"{text[:2]} in {encoding}": (text.replace(" / ", "\n").encode(encoding), {}, "encoding", text)
        for encoding, texts in {
            "cp1251": ["молоко,хлеб / хлеб", "Сыр,Колбаса,яйца / чай,сахар", "МОЛОКО,ХЛЕБ,СМЕТАНА / ХЛЕБ"],
            "koi8_r": ["молоко,хлеб,сахар / сахар"],
            "cp932": ["牛乳,パン / パン", "お茶,米,砂糖 / 醤油,味噌", "茶,米 / 茶"],
            "gbk": ["牛奶,面包,鸡蛋,苹果,洗衣粉 / 面包", "茶,米,糖 / 茶"],
            "cp950": ["牛奶,麵包,雞蛋,蘋果 / 麵包"],
            "cp949": ["우유,빵 / 빵", "차,쌀,설탕 / 계란,사과"],
            "cp1253": ["γάλα,ψωμί,τυρί / ζάχαρη"],
            "cp1256": ["حليب,خبز,ليمون,زيت / شاي"],
        }.items()
        for text in texts
    },
}  # fmt: skip


@pytest.mark.parametrize("name", ADVISED)
def test_the_first_advice_gives_the_right_result(name, tmp_path):
    content, options, words, expected = ADVISED[name]
    path = store(tmp_path / "data", content)
    _, message = outcome(lshfim.read, path, **options)
    assert words in (message or "nothing was said")
    data, later_message = outcome(lshfim.read, path, **options | first_advice(message))
    assert later_message is None
    assert rows_of(data) == (sets(expected) if expected else [{"age=[-inf, 40)"}, set(), {"age=[40, 99)"}])


@pytest.mark.parametrize("name", [name for name in ADVISED if not ADVISED[name][1]])
def test_the_first_advice_works_as_flags(name, tmp_path, capsys):
    content, _, _, expected = ADVISED[name]
    path = store(tmp_path / "data", content)
    flags = as_flags(Mention(first_advice(outcome(lshfim.read, path)[1])))
    outcome(main, ["info", str(path)])
    assert flags in capsys.readouterr().err
    assert main(["info", str(path), *shlex.split(flags)]) == 0
    out, err = capsys.readouterr()
    assert (re.search(r"transactions +(\S+)", out)[1], err) == (f"{len(sets(expected)):,}", "")


def test_a_numeric_column_of_many_values_is_advised_into_bins(tmp_path):
    path = store(tmp_path / "data.csv", lines("age,k", *(f"{i}.5,a" for i in range(300)), "NA,b"))
    _, message = outcome(lshfim.read, path, layout="categorical")
    data, later_message = outcome(lshfim.read, path, layout="categorical", **first_advice(message))
    assert (data.item_counts.tolist(), data.labels[0], later_message) == ([60] * 5 + [300, 1], "age=[0.5, 60.5)", None)
    _, message = outcome(lshfim.Transactions.from_categorical, table := {"x": range(300)})
    assert len(lshfim.Transactions.from_categorical(table, **first_advice(message)).labels) == 5


def test_a_table_with_no_key_in_sight_may_still_be_long(tmp_path):
    rows = [["Bon", "Prix", "Ware", "Lieu"], *([i * 37 % 41, i % 3, "ab"[i % 2], "xyz"[i % 3]] for i in range(50))]
    _, message = outcome(lshfim.read, store(tmp_path / "data.csv", as_csv(rows)))
    assert first_advice(message) == {"transaction": "Bon", "item": "Ware"}
    rows = [["Kauf", *rows[0][1:]], *([i * 37 % 401, *row[1:]] for i, row in enumerate(rows[1:]))]
    with pytest.raises(lshfim.InputError, match="name their columns with transaction= and item="):
        lshfim.read(store(tmp_path / "data.csv", as_csv(rows)))
