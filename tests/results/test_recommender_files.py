"""Saving and loading a `Recommender`, and exporting its tables."""

import csv
import io
import json
import pickle
import zlib

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers.strategies import MIXED_ITEMS, mixed_baskets
from hypothesis import given

import lshfim
from lshfim import datasets
from lshfim._results.recommender import model_files

SHOP = [["tea", "=jam"], ["tea", "=jam", "None"], ["rice"], ["rice"], ["rice", "None"], []]


def saved(model):
    model.write(file := io.BytesIO())
    return file.getvalue()


def answers(model, baskets):
    singles = [model.recommend(basket, None) for basket in baskets]
    return repr(model), singles, list(model.table(None)), repr(model.hit_rate(baskets))


@pytest.mark.filterwarnings("ignore:The data has", "ignore:exclude names")
@given(mixed_baskets)
def test_a_model_comes_back_whole(baskets):
    model, queries = lshfim.Recommender(baskets, per_item=3, novelty=0.7, exclude=["a"]), [*baskets, MIXED_ITEMS[:4]]
    for restored in (lshfim.load(io.BytesIO(saved(model))), pickle.loads(pickle.dumps(model))):
        assert answers(restored, queries) == answers(model, queries)
        assert saved(restored) == saved(model)


@pytest.mark.parametrize("name", ["model.parquet", "model.parquet.gz", "model", "model.bin"])
def test_a_model_of_many_batches_comes_back_from_a_path(name, tmp_path, monkeypatch):
    monkeypatch.setattr(model_files, "_WRITTEN_LINKS", 999)
    data = datasets.quest(300, n_items=200)
    (model := lshfim.Recommender(data)).write(tmp_path / name)
    assert answers(lshfim.load(tmp_path / name), data[:9]) == answers(model, data[:9])


def test_another_format_is_refused(tmp_path):
    with pytest.raises(lshfim.InputError, match=r"End it with \.parquet.*table\(\)"):
        lshfim.Recommender(SHOP).write(tmp_path / "model.csv")
    with pytest.raises(lshfim.InputError, match="binary"):
        lshfim.Recommender(SHOP).write(io.StringIO())
    assert not list(tmp_path.iterdir())


def test_a_damaged_file_is_refused_or_still_whole():
    model = lshfim.Recommender(SHOP)
    whole, n_refused = saved(model), 0
    flipped = [whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :] for at in range(0, len(whole), 7)]
    for content in [*flipped, *(whole[:end] for end in range(4, len(whole), 199))]:
        try:
            assert answers(lshfim.load(io.BytesIO(content)), SHOP) == answers(model, SHOP)
        except lshfim.InputError:
            n_refused += 1
    assert n_refused > 50


@pytest.mark.parametrize(
    "edit",
    [
        lambda table: table[1:],
        lambda table: table[:-1],
        lambda table: table[:0],
        lambda table: pa.concat_tables([table, table]),
        lambda table: table.sort_by("strength"),
        lambda table: table.set_column(0, "item_position", table["other_position"]),
        lambda table: table.set_column(3, "count", table["strength"]),
        lambda table: table.drop_columns("count"),
    ],
)
def test_an_edited_file_is_refused(edit):
    pq.write_table(edit(pq.read_table(io.BytesIO(saved(lshfim.Recommender(SHOP))))), file := io.BytesIO())
    with pytest.raises(lshfim.InputError, match="damaged or edited"):
        lshfim.load(io.BytesIO(file.getvalue()))


def test_a_newer_file_or_pickle_is_refused():
    model = lshfim.Recommender(SHOP)
    table = pq.read_table(io.BytesIO(saved(model)))
    document = json.loads(table.schema.metadata[b"lshfim"])
    text = json.dumps(document | {"version": document["version"] + 1}).encode()
    newer = table.replace_schema_metadata({"lshfim": text, "lshfim_crc32": f"{zlib.crc32(text):08x}"})
    pq.write_table(newer, file := io.BytesIO())
    with pytest.raises(lshfim.InputError, match="newer lshfim"):
        lshfim.load(io.BytesIO(file.getvalue()))
    with pytest.raises(lshfim.InputError, match="newer lshfim"):
        model.__setstate__(model.__getstate__() | {"version": 4})


@pytest.mark.parametrize("spell", [str, len, lambda label: label * 9, lambda label: len(label) / 2])
def test_a_best_seller_has_a_missing_reason_in_every_export(spell, tmp_path):
    shop = [["jam", "None"], ["jam", "None"], ["bread"]]
    model = lshfim.Recommender([[*map(spell, basket)] for basket in shop])
    table = model.recommend_many([[spell("None")]] * 5, 2)
    reasons = [spell("None"), None] * 5
    for suffix in ("csv", "jsonl", "parquet", "xlsx"):
        table.write(tmp_path / f"t.{suffix}")
    assert [row.because for row in table] == table["because"].tolist() == reasons
    assert table.to_arrow()["because"].to_pylist() == table.to_polars()["because"].to_list() == reasons
    assert table[1:].to_arrow()["because"].null_count == table.to_pandas()["because"].isna().sum() == 5
    assert pq.read_table(tmp_path / "t.parquet")["because"].to_pylist() == reasons
    assert [json.loads(line)["because"] for line in (tmp_path / "t.jsonl").read_text().splitlines()] == reasons
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert [row["because"] for row in csv.DictReader(lines)] == [str(reasons[0]), ""] * 5
    cells = [row[3] for row in openpyxl.load_workbook(tmp_path / "t.xlsx").active.values][1:]
    assert [cell and str(cell) for cell in cells] == [str(reasons[0]), None] * 5
    assert [line.split()[-1] for line in repr(table).splitlines()[2:4]] == [str(reasons[0]), "0"]
    assert list(pickle.loads(pickle.dumps(table))) == list(table)


def test_an_id_that_is_none_is_not_taken_for_a_missing_value():
    table = lshfim.Recommender(SHOP).recommend_many(pd.Series([["tea"]], pd.Index([None], dtype=object)), 1)
    assert repr(table).splitlines()[-1].startswith("None")


def test_the_tables_say_what_they_hold_and_keep_text_as_text():
    model = lshfim.Recommender(SHOP)
    assert repr(model) == "<Recommender: 4 items, 8 links, from 6 transactions>"
    assert repr(model.table()).startswith("8 partners of 4 items.\nitem  rank  other")
    assert repr(model.recommend_many([["tea"]])).startswith("3 recommendations, with 1 best seller to fill gaps.")
    for table in (model.table(), model.recommend_many([["=jam"], ["tea"]])):
        table.write(file := io.StringIO(), "csv")
        cells = [cell for row in csv.reader(io.StringIO(file.getvalue())) for cell in row]
        assert '"=jam"' in cells and not any(cell.startswith("=") for cell in cells)
