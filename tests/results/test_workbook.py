"""Results as xlsx, read back by openpyxl."""

import io

import openpyxl
import pytest
from helpers.kinds import KINDS, SHOP

import lshfim
from lshfim._results import workbook

RULES = lshfim.mine([["tea", "jam", "a, b"], ["tea", "jam"], ["tea"], ["rice"]], min_count=1).rules(0.5).sorted()


def sheet_of(result, **caption):
    result.write(file := io.BytesIO(), "xlsx", **caption)
    return openpyxl.load_workbook(file).active


def test_a_sheet_has_the_exported_columns_under_a_frozen_header_with_filters():
    sheet, frame = sheet_of(RULES), RULES.to_pandas()
    header, *rows = sheet.values
    assert (sheet.title, sheet.freeze_panes, sheet.auto_filter.ref) == ("rules", "A2", f"A1:O{len(RULES) + 1}")
    assert (header, sheet.parent.sheetnames) == (tuple(frame.columns), ["rules"])
    assert ("'a, b', tea", "jam") in [row[:2] for row in rows]
    for row, expected in zip(rows, frame.itertuples(index=False), strict=True):
        assert [*map(float, row[2:])] == pytest.approx(expected[2:], rel=1e-15)
    assert list(sheet_of(RULES[:0]).values) == [header]
    assert list(sheet_of(RULES.evaluate([["rice"]])).values)[1][header.index("confidence")] is None


@pytest.mark.parametrize(
    "label", ["=1+1", "{=1}", "+1", "@a", "007", "1e5", "http://a.b", "<r>a</r>", "<r></r>", "é&<"]
)
def test_a_label_stays_text(label):
    itemsets = lshfim.mine([[label, "x"]], 1)
    cells = [sheet_of(itemsets.filter(exclude="x"))["B2"], sheet_of(itemsets.rules().recommend_many([["x"]]))["B2"]]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [(label, "s", None)] * 2


def test_hidden_characters_are_spelled_out():
    assert sheet_of(lshfim.mine([["a\0\ud800"]], 1))["B2"].value == r"'a\x00\ud800'"


def test_what_does_not_fit_is_refused_and_the_old_file_stays(tmp_path, monkeypatch):
    (path := tmp_path / "old.xlsx").write_text("old")
    with pytest.raises(lshfim.LimitError, match="32,767 characters"):
        lshfim.mine([["😀" * 16_384]], 1).write(path)
    with pytest.raises(lshfim.LimitError, match="at most 1,048,575 rules, and there are 1,048,576"):
        RULES[[0] * 2**20].write(path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("old.xlsx", "old")]
    monkeypatch.setattr(workbook, "SHEET_ROWS", len(RULES))
    assert sheet_of(RULES).max_row == len(RULES) + 1


@pytest.mark.parametrize(
    ("kind", "header"),
    [
        ("bundles", "Bundle,Count,Support,Expected,Adjusted lift,Evidence,Customers,Value,Extra value"),
        ("pairs", "First,Second,In common,Similarity"),
        ("members", "Group,Size,Member"),
        ("segments", "With,Transactions,Rate,Overall,New transactions,New rate,Evidence,Adjusted p"),
        ("partners", "Item,Rank,Often bought with,Score"),
        ("offers", "Transaction,Offer,Score,Because of"),
        ("itemsets", "support,itemsets,count"),
        ("offers by rules", "transaction,item,score,rule"),
    ],
)
def test_the_headers_are_plain_but_for_those_that_programs_may_rely_on(kind, header):
    result = KINDS[kind]()
    sheet = sheet_of(result.with_columns(unit_cost=[1.5] * len(result)))
    names, *rows = sheet.values
    assert (names, len(rows), rows[0][-1]) == ((*header.split(","), "unit_cost"), len(result), 1.5)
    assert ("about" in sheet.parent.sheetnames) == header[0].isupper()


def test_numbers_are_formatted_and_keep_their_digits():
    sheet, frame = sheet_of(bundles := KINDS["bundles"]()), bundles.to_pandas()
    formats = ["#,##0", "#,##0.00%", "#,##0.0", "#,##0.00", "#,##0.0", "#,##0", "#,##0.00", "#,##0.00"]
    assert [cell.number_format for cell in sheet[2][1:]] == formats
    assert [cell.value for cell in sheet[2][3:]] == pytest.approx(frame.iloc[0, 3:].tolist(), rel=1e-15)
    assert sheet.column_dimensions["A"].width > len("parmesan, pasta, tomato sauce")
    columns = {"tiny": [1e-30, 2e-30], "huge": [1e300, 0], "mixed": [0.004, 123456789.5], "none": [float("nan")] * 2}
    sheet = sheet_of(bundles[:2].with_columns(**columns))
    assert [cell.number_format for cell in sheet[2][-4:-1]] == ["0.00E+00", "0.00E+00", "#,##0.000"]
    assert sheet.column_dimensions["L"].width > len("123,456,789.500")


@pytest.mark.parametrize("text", ["=1+1", "<r>a</r>", "http://a.b"])
def test_a_caption_stands_above_the_rows_as_text(text, monkeypatch):
    sheet = sheet_of(rules := KINDS["rules"]().assess(SHOP), title=text, note=f"{text}\n\ud800")
    assert [(cell.value, cell.data_type) for cell in sheet["A"][:2]] == [(text, "s"), (f"{text}\n\\ud800", "s")]
    assert [cell.value for cell in sheet[4][:7]] == ["If", "Then", "Count", "Support", "Confidence", "Lift", "Expected"]
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A5", f"A4:U{4 + len(rules)}")
    about = dict(sheet.parent["about"].values)
    assert (about["Title"], about["File"], about["Extra value"][:21]) == (text, "shop.csv", "The part of the value")
    assert {cell.data_type for row in sheet.parent["about"] for cell in row if cell.value} == {"s"}
    monkeypatch.setattr(workbook, "SHEET_ROWS", len(rules) + 1)
    with pytest.raises(lshfim.LimitError, match="at most 39 rules"):
        sheet_of(rules, title=text)


def test_a_row_is_as_tall_as_its_text():
    sheet = sheet_of(lshfim.mine([["a"], ["a", "b" * 150]], min_count=1, target="closed").sorted())
    assert [sheet.row_dimensions[row].height for row in (2, 3)] == [None, 45]
