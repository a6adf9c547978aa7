"""Results as xlsx, read back by openpyxl."""

import io

import openpyxl
import pytest

import lshfim
from lshfim._results import workbook

RULES = lshfim.mine([["tea", "jam", "a, b"], ["tea", "jam"], ["tea"], ["rice"]], min_count=1).rules(0.5).sorted()


def sheet_of(result):
    result.write(file := io.BytesIO(), "xlsx")
    return openpyxl.load_workbook(file).active


def test_a_sheet_has_the_exported_columns_under_a_frozen_header_with_filters():
    sheet, frame = sheet_of(RULES), RULES.to_pandas()
    header, *rows = sheet.values
    assert (sheet.title, sheet.freeze_panes, sheet.auto_filter.ref) == ("rules", "A2", f"A1:O{len(RULES) + 1}")
    assert header == tuple(frame.columns)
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
