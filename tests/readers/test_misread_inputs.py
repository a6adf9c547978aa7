"""Files as people have them that are easy to misread or to refuse: each is read rightly, or its cause is told."""

import datetime
import json
import random

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse
import xlsxwriter
from helpers.advice import first_advice, outcome
from helpers.baskets import rows_of
from helpers.saving import FORMATS, as_csv, as_jsonl, as_parquet, as_xlsx, saved, store, zstd

import lshfim
from lshfim import InputError, Transactions
from lshfim.compat import TransactionEncoder

pytestmark = pytest.mark.core


def sets(text):
    return [{int(item) if item.isdigit() else item for item in row.split(",") if item} for row in text.split(" / ")]


def cells(text):
    return [line.split(",") for line in text.split(" / ")]


def with_formulas(value):
    def write(file):
        with xlsxwriter.Workbook(file) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["order", "sku", "paid"])
            for i in (1, 2):
                sheet.write_row(i, 0, [1, "ab"[i - 1]])
                sheet.write_formula(i, 2, "=1+1", None, value * (i - 1))

    return saved(write)


def with_a_large_window(content):
    packer = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 28})
    return packer.compress(content) + packer.flush()


LARGE_WINDOW = with_a_large_window(b"tea,jam\ntea\n")
LONG = {"transaction": "order", "item": "sku"}
BY_PLACE = {"transaction": 0, "item": 1, "header": True}
CATEGORIES = {"layout": "categorical"}
NOTED = "Boleta,Cosa,Piezas,,, / K1,oil,1,,, / K2,nut,2,,310,enero / K2,oil,1,,,"
NESTED = [{"id": 0, "en": {"parts": ["tea", "jam"]}}, {"id": 1, "en": None}, {"id": 2, "en": {"parts": ["tea"]}}]
AFTER_A_STRUCT = [["meta", "order", "sku"], [{"a": 5, "b": 6}, 1, "tea"], [{"a": 7, "b": 8}, 1, "jam"]]
TITLES = [f'{i // 2},"Print {i % 5} | poster, {"gift, wall art" if i % 3 else "wall art, gift"}"' for i in range(12)]
# The content, the options, and the right transactions, which come with no warning.
READ = {
    "several answers in a cell": (
        "team,tools / red,saw;drill / red,drill; saw / blue,drill;? / blue,", CATEGORIES | {"item_sep": ";"},
        "team=red,tools=saw,tools=drill / team=red,tools=saw,tools=drill / team=blue,tools=drill / team=blue",
    ),
    "lists from Python 2": ('id,items / 1,"[u\'tea\', u\'jam\']" / 2,[u\'tea\']', {"item": "items"}, "tea,jam / tea"),
    "lists of bytes": ("(b'th\\xc3\\xa9', b'jam') / (b'jam',)", {"sep": "\t"}, "thé,jam / jam"),
    "bytes": ("order,sku / 1,b'tea' / 1,\"b\"\"o'clock\"\"\" / 2,tea", LONG, "tea,o'clock / tea"),
    "bytes in Parquet's texts": (as_parquet([["order", "sku"], [1, "b'tea'"], [1, "b'jam'"]]), LONG, "tea,jam"),
    "bytes as categories": ("hue,size / b'red',b'?' / b'red',b'L'", CATEGORIES, "hue=red / hue=red,size=L"),
    "single quotes": ("'tea','jam' / 'tea'", {}, "tea,jam / tea"),
    "single quotes as in SQL": ("'order','sku' / 1,'tea' / 1,'Ben''s' / 2,'tea'", LONG, "tea,Ben's / tea"),
    "single quotes around flags": ("'tea','jam' / '1','0' / '1','1'", {}, "tea / tea,jam"),
    "one name in quotes": ("tea,'Best' / tea,jam,oil / oil / jam", {}, "tea,'Best' / tea,jam,oil / oil / jam"),
    "an apostrophe within quotes": ("'tea','Ben's' / 'tea'", {}, "tea,Ben's / tea"),
    "a quoted header that comes again": ("'order','sku' / 1,'tea' / 'order','sku' / 2,'jam' / 2,'tea'", LONG,
        "tea / jam,tea",
    ),
    "quotes in the header alone": ("b'tea',b'jam' / 1,0 / 1,1", {}, "tea / tea,jam"),
    "quotes in another column": ("order,sku,note / 1,'A',b'x' / 1,A,b'y' / 2,B,b'z'", LONG, "'A',A / B"),
    "bytes in another column": (
        as_parquet([["order", "sku", "hash"], [1, "'A'", b"x"], [1, "A", b"y"], [2, "B", b"z"]]), LONG, "'A',A / B",
    ),
    "sets from Python 2": ("set([u'tea', u'\\U0001f375']) / set([u'tea'])", {"sep": "\t"}, "tea,🍵 / tea"),
    "vectors from R": (as_csv([["items"], ['c("tea", "jam")'], ['c("tea")']]), {"item": "items"}, "tea,jam / tea"),
    "a hashtag first": ("#sun,sea / sea,sky / sky", {}, "#sun,sea / sea,sky / sky"),
    "colours": ("#F00,#0F0 / red,#00F / red", {}, "#F00,#0F0 / red,#00F / red"),
    "hashtags below a header": ("#tags / #sun,sea / sea,sky / sky", {"header": True}, "#sun,sea / sea,sky / sky"),
    "names that mean yes somewhere": ("ja,da / 1,0 / 1,1 / 0,1", {}, "ja / ja,da / da"),
    "items that mean yes or no somewhere": ("Item 1,Item 2 / NE,SI / DA, / SI,JA / NE,", {}, "NE,SI / DA / SI,JA / NE"),
    "the same in ARFF": ("@relation r / @attribute Ei {Ei} / @attribute Tee {Tee} / @data / Ei,? / Ei,Tee", {},
        "Ei / Ei,Tee",
    ),
    "a dash for no quantity": ("tea,jam / 2,- / 1,3", {"layout": "quantities"}, "tea / tea,jam"),
    "a note beside a table": (NOTED, BY_PLACE, "oil / nut,oil"),
    "the same in a sheet": (as_xlsx(cells(NOTED)), BY_PLACE, "oil / nut,oil"),
    "the same with names": (as_xlsx(cells(NOTED)), {"transaction": "Boleta", "item": "Cosa"}, "oil / nut,oil"),
    "notes that are items": ("order,sku,, / 1,oil,,nut / 1,nut,, / 2,oil,,oil / ,,,sum", LONG, "oil,nut / oil"),
    "a note right beside": (
        as_xlsx(cells("Bill,Article,Qty / 1,oil,1 / 1,nut,2,late,see,above / 2,oil,1")), BY_PLACE, "oil,nut / oil",
    ),
    "a note beside categories": ("hue,size,,, / red,L,,a,b / red,S,,,", CATEGORIES, "hue=red,size=L / hue=red,size=S"),
    "a note below a title": ("Ventas,2024,,,, / " + NOTED, BY_PLACE, "oil / nut,oil"),
    "titles of keys and values": (
        "Report,Sales / Customer,All / Customer,tea,jam,oil,nut / C1,1,,, / C2,,1,, / C3,1,,1, / C4,,,,1", {},
        "tea / jam / tea,oil / nut",
    ),
    "no header, and a word above numbers": (
        "1,tea|jam,NA / 2,tea,31 / 3,jam|oil,45", {"item": 1, "item_sep": "|"}, "tea,jam / tea / jam,oil",
    ),
    "a header that starts with a hash": ("#order,thing,n / 1,nut,NA / 1,oil,2 / 2,oil,1", BY_PLACE, "nut,oil / oil"),
    "many comments above flags": ("# note / " * 40 + "id,tea,jam / 1,1,0 / 2,1,1", {"sep": ","}, "tea / tea,jam"),
    "two spellings of yes": ("id,pan,te / 1,Sí,No / 2,Si,Sí", {}, "pan / pan,te"),
    "two languages of true": ("id,pan,te / 1,WAHR,FAUX / 2,VRAI,WAHR", {}, "pan / pan,te"),
    "listed columns of codes": ("id,main,too,more / 1,401,,486 / 2,428,272,", {"item": [1, 2, 3]}, "401,486 / 428,272"),
    "listed columns of letters": ("id,a,b / 1,S,T / 2,N,F / 3,S,F", {"item": ["a", "b"]}, "S,T / N,F / S,F"),
    "a first item with a number sign": ("#2 pencil,wrap / tea,jam / tea", {}, "#2 pencil,wrap / tea,jam / tea"),
    "two headers above a long table": (
        "Order,Product, / ,Name,Code / 1,tea,A / 1,jam,B", {"transaction": "Order", "item": "Name"}, "tea,jam",
    ),
    "two headers and a free answer": (
        "Id,Own,, / ,Bell,Lamp,Other / 1,Bell,,Other / 2,,Lamp,Horn", CATEGORIES,
        "Own=Bell,Other=Other / Own=Lamp,Other=Horn",
    ),
    "a note beside the header too": (NOTED.replace("Piezas,,,", "Piezas,,Sum,"), BY_PLACE, "oil / nut,oil"),
    "a title as full as most rows": (
        "Shop,Leeds,, / Bon,Ware,Code,Text / 1,tea,, / 1,jam,C5, / 2,tea,, / 3,oil,,late", BY_PLACE,
        "tea,jam / tea / oil",
    ),
    "a title above a blank column": (
        "Shop,Leeds,,,, / id,tea,,jam,oil,nut / 1,1,,0,1,0 / 2,1,,1,0,0 / 3,0,,1,0,1", {},
        "tea,oil / tea,jam / jam,nut",
    ),
    "listed columns by position": ("visit,dx1,dx2 / 1,flu,ache / 2,gout,flu", {"item": [1, 2]}, "flu,ache / gout,flu"),
    "a separator in quotes and between cells": (
        'no,kinds,blurb / 1,"war,spy",Dark; slow / 2,"spy,noir",Fast / 3,war,Loud', {"item": "kinds", "item_sep": ","},
        "war,spy / spy,noir / war",
    ),
    "the same by position": (
        '1,"war,spy",Dark; slow / 2,"spy,noir",Fast / 3,war,Loud', {"item": 1, "item_sep": ","},
        "war,spy / spy,noir / war",
    ),
    "two colons": ("1::10::5 / 1::20::3 / 2::10::4", {"transaction": 0, "item": 1}, "10,20 / 10"),
    "ids above no header": ("S0,red,L / S1,red,S / S2,blue,L", CATEGORIES, "1=red,2=L / 1=red,2=S / 1=blue,2=L"),
    "a question twice": ("Pet,Pet,Town / cat,dog,A / dog,dog,B", CATEGORIES, "Pet=cat,Pet=dog,Town=A / Pet=dog,Town=B"),
    "an item twice": ("tea,jam,tea / 0,1,1 / 1,0,1 / 0,1,0", {}, "tea,jam / tea / jam"),
    "two headers above answers": (
        "Id,Which do you own?,,,Town / ,Bell,Lamp,Lock,Response / 1,Bell,,Lock,A / 2,,Lamp,,A", CATEGORIES,
        "Which do you own?=Bell,Which do you own?=Lock,Town=A / Which do you own?=Lamp,Town=A",
    ),
    "two headers above flags": (
        as_xlsx(cells("Id,Which do you own?,, / ,Bell,Lamp,Lock / 7,1,0,1 / 9,0,1,1")),
        {"layout": "onehot", "transaction": "Id"}, "Bell,Lock / Lamp,Lock",
    ),
    "two headers with the same answers": (
        "Survey / Id,Own,,Want, / ,Bell,Lamp,Bell,Lock / 7,x,,x, / 9,,x,,x", {"layout": "onehot"},
        "Own: Bell,Want: Bell / Lamp,Lock",
    ),
    "two headers with a question above each answer": (
        "Id,Own,Own,Own / ,Bell,Lamp,Lock / 1,Bell,,Lock / 2,,Lamp,", CATEGORIES, "Own=Bell,Own=Lock / Own=Lamp",
    ),
    "a first row that starts blank": (
        "hue,size,,pet / ,L,a,cat / red,S,b,dog / red,L,a,cat", CATEGORIES | {"header": True},
        "size=L,2=a,pet=cat / hue=red,size=S,2=b,pet=dog / hue=red,size=L,2=a,pet=cat",
    ),
    "the same in a long table": ("promo,order,,sku / ,1,x,tea / A,1,y,jam / B,2,z,oil", LONG, "tea,jam / oil"),
    "a comma after an attribute's name": (
        "@relation r / @attribute 'tea', {'1'} / @attribute 'jam', {'1'} / @data / '1','1' / '1',?", {},
        "tea,jam / tea",
    ),
    "titles with commas": (" / ".join(["order,sku", *TITLES]), LONG, None),
    "names with a kind after a comma": (
        as_csv([["order", "sku"], *([i // 2, ["Milk", "Tea, green", "Milk, skim", "Tea"][i % 4]] for i in range(12))]),
        LONG, None,
    ),
    "products named like totals": (
        "tea sales,jam sales / 2,1 / 1,3 / 1,0", {"layout": "quantities"},
        "tea sales,jam sales / tea sales,jam sales / tea sales",
    ),
    "nested lists": (json.dumps(NESTED), {"item": "en.parts"}, "tea,jam /  / tea"),
    "lists beside nested ones": ('{"items": ["a", "b"], "meta": {"tags": ["x"]}}', {}, "a,b"),
    "columns by position after a struct": (as_jsonl(AFTER_A_STRUCT), {"transaction": 1, "item": 2}, "tea,jam"),
    "the same in Parquet": (as_parquet(AFTER_A_STRUCT), {"transaction": 1, "item": 2}, "tea,jam"),
    "quantities that are lists": (as_parquet([["order", "sku", "qty"], [1, "a", [1]], [1, "b", [0]]]), LONG, "a,b"),
    "items in angle brackets": ("<Paris>,List<T> / <Rome> / <Paris>", {}, "<Paris>,List<T> / <Rome> / <Paris>"),
    "a header that starts as SYLK does": ("ID;Product / A;tea / A;jam / B;tea", BY_PLACE, "tea,jam / tea"),
    "two colons within items": (
        "1 io::fs::get / 1 io::fs::put / 2 io::fs::get", {"transaction": 0, "item": 1},
        "io::fs::get,io::fs::put / io::fs::get",
    ),
    "a large zstd window": (LARGE_WINDOW, {}, "tea,jam / tea"),
    "formulas in an unused column": (with_formulas(0), LONG, "a,b"),
    "formulas with results": (with_formulas(2), LONG | {"value": "paid"}, "a,b"),
    **{
        f"{yes} and {no}": (f"id,tea,jam,rice / 1,{yes},{yes},{no} / 2,{yes},{no},{no}", {}, "tea,jam / tea")
        for yes, no in cells("ja,nein / Oui,Non / Sí,No / sim,não / ДА,НЕТ / tak,nie / 是,否 / ja,nee / VERO,FALSO")
        + cells("J,N / S,N / ΝΑΙ,ΟΧΙ / SANT,FALSKT / DOĞRU,YANLIŞ / có,không")
    },
}  # fmt: skip


@pytest.mark.parametrize("name", READ)
def test_it_is_read(name, tmp_path):
    content, options, expected = READ[name]
    data, message = outcome(lshfim.read, store(tmp_path / "data", content), **options)
    assert message is None
    assert rows_of(data) == sets(expected) if expected else len(data) == 6


XML = '<?xml version="1.0"?> / <Workbook> / <Row><Cell><Data>tea</Data></Cell></Row> / </Workbook>'
# The content, the options, and words of the error or the warning.
TOLD = {
    "XML": (XML, {}, "markup"),
    "the same in UTF-16": (XML.encode("utf-16"), LONG, "markup"),
    "the same with a separator": (XML, {"sep": "|"}, "markup"),
    "HTML": ('<table border="1"> / <tr><td>tea</td><td>jam</td></tr> / </table>', {}, "markup"),
    "HTML below a line of text": ("Sales / <tr><td>tea</td></tr> / <tr><td>jam</td></tr>", {}, "markup"),
    "a web archive": ("MIME-Version: 1.0 / X-Document-Type: Workbook", {}, "markup"),
    "an unknown separator": (" / ".join(f"{i}~~{i}" for i in range(6)), {}, "Every transaction has one item"),
    "a key that is the row's number": (
        " / ".join(["order,sku", *(f"{i},{'ab'[i % 2]}" for i in range(6))]), LONG, "Every transaction has one item",
    ),
    "ungrouped lines": ("tea,jam,oil" + " / 1,0,0 / 0,1,0 / 0,0,1" * 2, {}, "Every transaction has one item"),
    "lists of booleans": (as_parquet([["flags"], [[True, False]], [[True, True]]]), {}, "only items are False, True"),
    "formulas that were never worked out": (with_formulas(0), LONG | {"item": "paid"}, "'=1+1' with no stored result"),
    "the same as money": (with_formulas(0), LONG | {"value": "paid"}, "no stored result"),
    "a stray separator in a padded file": ("order,sku,n,, / 1,tea,2,, / 1,oil, olive,1,,", LONG, "Put quotes"),
    "two of them before a blank": ("order,sku,off,sum / 1,tea, green, loose,,5 / 1,jam,,3", LONG, "put quotes"),
    "a total that is sometimes 0": (
        "tea,jam,Total" + " / 1,2,3 / 2,0,2 / 0,1,1 / 1,1,2 / 0,0,0" * 4, {"layout": "quantities"}, "A total would",
    ),
    "the same below a longer header": ("order,sku,n, / 1,tea,2 / 1,oil, olive,1", LONG, "'1' is left over"),
    "answers in columns with no name": (
        as_xlsx(cells("Id,Town,Owns, / 1,A,Bell, / 2,B,Lamp,Lock / 3,B,Bell,")), CATEGORIES, "'Lock' is left over",
    ),
    "items right beside their column": (
        as_xlsx(cells("order,sku, / 1,bread, / 1,tea,jam / 2,tea,")), LONG, "'jam' is left over",
    ),
    "a separator within single quotes": ("'tea','jam, red' / 'tea' / 'oil'", {}, "quotes are left"),
}  # fmt: skip


@pytest.mark.parametrize("name", TOLD)
def test_it_is_told(name, tmp_path):
    content, options, words = TOLD[name]
    assert words in (outcome(lshfim.read, store(tmp_path / "data.xls", content), **options)[1] or "nothing was said")


ORDERS = [["tea", "jam"], ["tea", "rice", "oil"], ["jam", "rice"], ["tea"], ["oil", "jam"], ["rice", "tea", "jam"]]
ALL = " / ".join(map(",".join, ORDERS))
NUMBER = {"tea": 71, "jam": 72, "rice": 85, "oil": 90}
NUMBERED = " / ".join(",".join(str(NUMBER[item]) for item in order) for order in ORDERS)


def export(header, line, sep=","):
    """A long table. `line` makes a row from the row's number, the order's, the line's within it, and the item."""
    places = ((order, place, item) for order, items in enumerate(ORDERS, 1) for place, item in enumerate(items))
    rows = [line(row, *place) for row, place in enumerate(places, 1)]
    return as_csv([header.split(","), *rows] if header else rows, delimiter=sep)


def matrix(header, lead, present="1", absent="0"):
    return as_csv([[*header.split(","), *NUMBER]]) + as_csv(
        [*lead(i, order), *(present if item in order else absent for item in NUMBER)] for i, order in enumerate(ORDERS)
    )


FLAGGED = "name,sour,sweet,hot,raw,fat,sugar,price" + "".join(
    f" / {name},{flags},0.{i}5,{i}.25,1{i}.5"
    for i, (name, flags) in enumerate(zip("abcdef", ["1,1,0,0", "0,1,1,0", "1,0,0,1"] * 2, strict=True))
)
# The content, the options, and the transactions after the first advice.
ADVISED = {
    "one student to a loan": (
        export("transaction_id,student_number,book_title", lambda n, o, p, i: [o, f"S{900 + o}", i]), {}, ALL,
    ),
    "the same in another language": (export("Ausleihe,Person,Buch", lambda n, o, p, i: [o, 900 + o, i]), {}, ALL),
    "amounts with commas": (
        export("InvoiceId,Roba,Iznos", lambda n, o, p, i: [o, i, "1.217,14" if n == 3 else f"{n}3,10"], ";"), {}, ALL,
    ),
    "amounts with a currency": (export("Bon,Wert,Ware", lambda n, o, p, i: [o, f"€{n}", i]), {}, ALL),
    "IBM's generator": (export("", lambda n, o, p, i: [o, o, NUMBER[i]], " "), {}, NUMBERED),
    "the same with two transactions": ("1 1 71 / 1 1 72 / 2 2 71", {}, "71,72 / 71"),
    "a cancelled invoice": (
        export("InvoiceNo,Description,CustomerID", lambda n, o, p, i: ["C504" if o == 4 else 500 + o, i, 17 + o // 2]),
        {}, ALL,
    ),
    "keys that look like rand": (export("Beleg,Ware,Kunde", lambda n, o, p, i: [f"R{o}", i, 17 + o // 2]), {}, ALL),
    "a number on few lines": (
        export("Ref,Product,Invoice No", lambda n, o, p, i: [f"R{o}", i, "I2" if o == 2 else ""]), {}, ALL,
    ),
    "the same with a basket a line": (
        as_csv(([n, n, len(o), *map(NUMBER.get, o)] for n, o in enumerate(ORDERS * 2, 1)), delimiter=" "),
        {}, f"{NUMBERED} / {NUMBERED}",
    ),
    "a web shop": (
        export(
            "Name,Total,Lineitem name,Receipt Number",
            lambda n, o, p, i: [f"#100{o}", "" if p else f"{o}9.90", i, "5-1" if n == 4 else ""],
        ), {}, ALL,
    ),
    "a row number first": (
        export("id,no_nota,nama_barang,jml", lambda n, o, p, i: [n, 500 + o, i, 1 + n % 2]), {}, ALL,
    ),
    "a line number and a time": (
        export("Zeit,Kauf,Pos,Ware", lambda n, o, p, i: [f"2025-01-0{1 + o // 3} 9:{10 + n}", o, p + 1, i]), {}, ALL,
    ),
    "line numbers in tens": (
        export("VBELN,POSNR,MATNR", lambda n, o, p, i: [f"00{o}", 10 * p + 10, NUMBER[i]]), {}, NUMBERED,
    ),
    "ratings": (export("", lambda n, o, p, i: [o, NUMBER[i], 1 + n % 5, 881250949 + 977 * n], "\t"), {}, NUMBERED),
    "the same between spaces": (export("", lambda n, o, p, i: [o, NUMBER[i], o, 881250949 + n], " "), {}, NUMBERED),
    "the same between two colons": (
        export("", lambda n, o, p, i: [o, NUMBER[i], 1 + n % 5], "|").replace("|", "::"), {}, NUMBERED,
    ),
    "lists in the last column": (
        as_csv([["score", "title", "cast"], *([f"7.{i}", f"Film {'abcdef'[i]}", o] for i, o in enumerate(ORDERS))]),
        {}, ALL,
    ),
    "genres between bars": (
        as_csv([["movieId", "title", "genres"], *([i, 'abcdef'[i] * 3, "|".join(o)] for i, o in enumerate(ORDERS))]),
        {"sep": ","}, ALL,
    ),
    "quantities with question marks": (
        "tea;jam;rice;oil / 1;1;?;? / 1;2;1;? / ?;?;?;1", {}, "tea,jam / tea,jam,rice / oil",
    ),
    "a product in all of three rows": ("jam,nut,oil / 1,3,0 / 0,2,2 / 0,2,0", {}, "jam,nut / nut,oil / nut"),
    "a product named like a total": ("Dim Sum,tea,jam / 2,0,1 / 0,3,1 / 0,1,0 / 1,0,0", {},
        "Dim Sum,jam / tea,jam / tea / Dim Sum",
    ),
    "listed columns of quantities": (
        "id,tea,jam,age / 1,2,0,30 / 2,1,3,40 / 3,0,1,50", {"item": ["tea", "jam"]}, "tea / tea,jam / jam",
    ),
    "a separator in only three lines": ("tea~jam / tea~oil / jam~tea~oil", {}, "tea,jam / tea,oil / jam,tea,oil"),
    "a total that is once blank": (
        matrix("when,total", lambda i, o: [f"2025-01-0{i + 1}", "" if i == 2 else 2 * len(o)], "2", ""), {}, ALL,
    ),
    "the same called quantities": (
        matrix("when,total", lambda i, o: [f"2025-01-0{i + 1}", "" if i == 2 else 2 * len(o)], "2", ""),
        {"layout": "quantities"}, ALL,
    ),
    "a total under another name": (matrix("Ukupno", lambda i, o: [2 * len(o)], "2"), {}, ALL),
    "flags beside decimals": (FLAGGED, {}, " / ".join(["sour,sweet", "sweet,hot", "sour,raw"] * 2)),
    "yes and no beside a town": (matrix("Ort", lambda i, o: ["AB"[i % 2] * 3], "ja", "nein"), {}, ALL),
    "comments": (" / ".join(["# Sales", "# of March", *map(" ".join, ORDERS)]), {"sep": " "}, ALL),
    "a set on each line": (" / ".join(f"set({order})" for order in ORDERS), {}, ALL),
    "a block of comments": (" / ".join(["#", "# Sales", "#", *map(",".join, ORDERS)]), {}, ALL),
    "comments with no space": (" / ".join(["#2024 tea and cake", "#3 tills", *map(" ".join, ORDERS)]), {}, ALL),
    "comments above a table": (
        "# Sales, by till, March / -- x / " + export("order,sku", lambda n, o, p, i: [o, i]), {}, ALL,
    ),
    "ids among categories": (
        "probe,hue" + "".join(f" / S{i},{'ab'[i % 2]}" for i in range(6)), CATEGORIES,
        " / ".join(["hue=a", "hue=b"] * 3),
    ),
    "numbers that name categorical rows": (
        " / ".join(f"{1001 + 7 * i},{'ab'[i % 2]}" for i in range(12)), CATEGORIES, " / ".join(["1=a", "1=b"] * 6),
    ),
    "nested lists": (json.dumps(NESTED), {}, "tea,jam /  / tea"),
    "the same in Parquet": (as_parquet([["id", "en"], *([*row.values()] for row in NESTED)]), {}, "tea,jam /  / tea"),
}  # fmt: skip


@pytest.mark.parametrize("name", ADVISED)
def test_the_first_advice_is_right(name, tmp_path):
    content, options, expected = ADVISED[name]
    path = store(tmp_path / "data", content)
    _, message = outcome(lshfim.read, path, **options)
    data, later_message = outcome(lshfim.read, path, **options | first_advice(message))
    assert (later_message, data and rows_of(data)) == (None, sets(expected)), message


def test_a_long_table_in_no_order_is_advised_though_its_top_rows_share_few_keys(tmp_path):
    lines = [[n // 3, [*NUMBER][n % 4], 1 + n % 2] for n in range(5000)]
    random.Random(0).shuffle(lines)
    _, message = outcome(lshfim.read, store(tmp_path / "sales.csv", as_csv([["bon", "vare", "stk"], *lines])))
    assert first_advice(message) == {"transaction": "bon", "item": "vare"}


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("OnlineRetail_semicolon.csv", {"transaction": "InvoiceNo", "item": "Description"}),
        ("BreadBasket_DMS.csv", {"transaction": "Transaction", "item": "Item"}),
        ("agaricus-lepiota.data", CATEGORIES),
    ],
)
def test_the_first_advice_for_real_files(name, advice, public_data):
    assert first_advice(outcome(lshfim.read, public_data / "files" / name)[1]) == advice


def test_a_key_on_only_the_first_line_of_each_order_is_to_be_filled(tmp_path):
    content = export("Reference,Buyer,Product,Qty", lambda n, o, p, i: ["" if p else f"S{o}", "" if p else "Al", i, n])
    _, message = outcome(lshfim.read, store(tmp_path / "sales.csv", content))
    assert "fill it down, and then pass transaction='Reference', item='Product'. For" in message


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet", "jsonl"])
def test_the_advice_shows_what_it_gives_and_tells_of_returns(format, tmp_path):
    rows = [["Order", "Item", "Quantity"], [1, "tea", 2], [1, "jam", 1], [2, "tea", -1], [2, "oil", 1], [3, "jam", 1]]
    _, message = outcome(lshfim.read, store(tmp_path / "sales", FORMATS[format](rows)))
    assert (
        "pass transaction='Order', item='Item'. That gives 3 transactions from the top 5 rows, and the first is "
        "['tea', 'jam']. But some rows have 0 or less in 'Quantity'" in message
    )
    assert "pass where='Quantity > 0'" in message


def test_a_column_of_true_zeros_beside_other_results_is_read(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "flags.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["nut", "tea", "jam"])
        for row, flags in enumerate([(0, 1, 1), (0, 1, 0)], 1):
            for column, flag in enumerate(flags):
                sheet.write_formula(row, column, f"={flag}", None, flag)
    assert rows_of(lshfim.read(tmp_path / "flags.xlsx")) == sets("tea,jam / tea")


def test_a_later_file_may_have_two_columns_of_quantities(tmp_path):
    store(tmp_path / "1.csv", "order,sku,qty / 1,tea,1 / 1,jam,1")
    store(tmp_path / "2.csv", "order,sku,Qty,QTY / 2,tea,1,1")
    assert rows_of(lshfim.read(tmp_path, **LONG)) == sets("tea,jam / tea")


@pytest.mark.parametrize("top", ["#id,a,b", "# Sales / # of March"])
def test_baskets_below_comments_keep_their_ids(top, tmp_path):
    path = store(tmp_path / "data", f"{top} / T1,tea,jam / T2,tea")
    data = lshfim.read(path, layout="baskets", transaction=0, header=True)
    assert (data.ids, rows_of(data)) == (("T1", "T2"), sets("tea,jam / tea"))


def test_each_file_has_its_own_comments(tmp_path):
    store(tmp_path / "1.txt", "# Sales / # March / tea jam / tea")
    store(tmp_path / "2.txt", "# Sales / # April / # till 2 / jam oil")
    assert rows_of(lshfim.read(tmp_path, layout="baskets", header=True)) == sets("tea,jam / tea / jam,oil")


def test_a_damaged_page_with_a_checksum_is_refused(tmp_path):
    table = pa.table({"order": [1, 1], "sku": ["green tea", "jam"]})
    options = {"compression": "none", "write_statistics": False, "write_page_checksum": True}
    content = saved(lambda file: pq.write_table(table, file, **options)).replace(b"green tea", b"greek tea")
    with pytest.raises(InputError, match="damaged"):
        lshfim.read(store(tmp_path / "data.parquet", content), **LONG)


def test_int96_times_keep_their_year_and_their_digits(tmp_path):
    def read(times, **options):
        table = pa.table({"order": times, "sku": ["a", "b"]})
        pq.write_table(table, tmp_path / "data.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
        return lshfim.read(tmp_path / "data.parquet", **LONG, **options)

    far = [datetime.datetime(2025, 1, 1), datetime.datetime(9999, 12, 31)]
    assert (list(read(far).ids), list(read(far, where="order > 2030-01-01"))) == (far, [("b",)])
    assert len(read(pa.array([10**18, 10**18 + 1], pa.timestamp("ns")))) == 2


def test_a_short_file_may_have_any_window_under_a_memory_limit(tmp_path):
    found = lshfim.mine(store(tmp_path / "data.zst", LARGE_WINDOW), 1.0, memory_limit="64M")
    assert list(found) == [(("tea",), 2)]


def test_feather_from_polars(tmp_path):
    pl.DataFrame({"order": [1, 1], "sku": ["tea", "jam"], "tags": [["a", "b"], ["a"]]}).write_ipc(tmp_path / "data")
    assert list(lshfim.read(tmp_path / "data", **LONG)) == [("tea", "jam")]
    assert list(lshfim.read(tmp_path / "data")) == [("a", "b"), ("a",)]


def test_a_column_of_lists_of_flags_is_told():
    booleans = pl.Series("flags", [[True, False, True], [False, False, True]], pl.Array(pl.Boolean, 3))
    for data in (
        booleans,
        booleans.to_frame(),
        booleans.to_frame().to_arrow(),
        booleans.cast(pl.List(pl.Int8)).to_frame(),
    ):
        assert "from_onehot" in outcome(Transactions, data)[1]


def test_a_long_table_in_memory_is_checked_too():
    assert "has one item" in outcome(Transactions.from_long, {"order": range(6), "sku": [*"ababab"]})[1]


def test_subclasses_are_read_as_their_bases():
    def subclass(base):
        return type("Own", (base,), {})

    flags = {"tea": [1, 1], "jam": [0, 1]}
    for base in (scipy.sparse.csr_array, scipy.sparse.coo_matrix):
        assert list(Transactions(subclass(base)(pd.DataFrame(flags).to_numpy()))) == [(0,), (0, 1)]
    for data in (subclass(pl.DataFrame)(flags), subclass(pl.Series)([["tea"], ["tea", "jam"]])):
        assert list(Transactions(data)) == [("tea",), ("tea", "jam")]


@pytest.mark.parametrize("library", [pd, pl])
def test_the_encoder_says_what_to_pass_in_place_of_a_frame(library):
    frame = library.DataFrame({"items": [["tea", "jam"], ["tea"]]})
    encoder = TransactionEncoder().fit(frame["items"].to_list())
    for method in (encoder.transform, encoder.fit, encoder.fit_transform):
        with pytest.raises(InputError, match=r"this is a DataFrame\. Pass its column of lists"):
            method(frame)
