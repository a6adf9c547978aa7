"""Data in several files: folders, partitioned tables and chunks."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers.advice import outcome
from helpers.baskets import counts, rows_of
from helpers.saving import as_parquet

import lshfim
from lshfim import InputError

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("error")]

LONG = {"transaction": "order", "item": "items"}


@pytest.mark.parametrize(
    ("files", "options", "expected"),
    [
        ({"a.csv": "tea,jam", "b.csv": "tea,jam / 1,0 / 1,1"}, {}, [{"tea"}, {"tea", "jam"}]),
        ({"a.csv": "tea,jam / 1,0 / 1,1", "b.csv": "tea,jam", "c.csv": ""}, {}, [{"tea"}, {"tea", "jam"}]),
        ({"a.csv": "tea,jam / 1,0 / 1,1", "b.csv": "rice,tea / 1,0"}, {}, [{"tea"}, {"tea", "jam"}, {"rice"}]),
        ({"a.csv": "tea,jam / 1,0 / 1,1", "b.csv": "0,1"}, {}, [{"tea"}, {"tea", "jam"}, {"jam"}]),
        ({"a": "whole milk", "b": "tea,whole milk / tea"}, {}, [{"whole milk"}, {"tea", "whole milk"}, {"tea"}]),
        ({"a": "tea,whole milk / tea", "b": "whole milk"}, {}, [{"tea", "whole milk"}, {"tea"}, {"whole milk"}]),
        ({"a.csv": "1 / 2", "b.csv": "1,2 / 3"}, {}, [{1}, {2}, {1, 2}, {3}]),
        ({"a.csv": "1,2 / 3", "b.dat": "1 2 / 3"}, {}, [{1, 2}, {3}, {1, 2}, {3}]),
        ({"a.dat": "1 2 / 3 / " * 40, "b.csv": "1,2 / 3"}, {}, [{1, 2}, {3}] * 41),
        ({"a": "order,items / 1,tea", "b": "Items;Qty;Order / jam;2;1 / tea;1;2"}, LONG, [{"tea", "jam"}, {"tea"}]),
        ({"a": "order,items / 1,tea", "b": "1,jam / 2,tea"}, LONG, [{"tea", "jam"}, {"tea"}]),
        (
            {"a": "k,x / a,1 / b,1", "b": "x,k / 2,a"}, {"layout": "categorical"},
            [{"k=a", "x=1"}, {"k=b", "x=1"}, {"k=a", "x=2"}],
        ),
        (
            {"s=n/a.csv": "order,items / 1,tea", "s=w/a.csv": "order,items / 1,jam"},
            LONG | {"transaction": ["s", "order"]}, [{"tea"}, {"jam"}],
        ),
        (
            {"s=n/a.csv": "k,j / a,b", "s=w/a.csv": "k,j / a,c"}, {"layout": "categorical"},
            [{"k=a", "j=b", "s=n"}, {"k=a", "j=c", "s=w"}],
        ),
        ({"day=1/a.csv": "tea,jam / tea", "day=0/a.csv": "jam"}, {}, [{"jam"}, {"tea", "jam"}, {"tea"}]),
    ],
    ids=lambda value: "" if isinstance(value, list) else repr(value)[:50],
)  # fmt: skip
def test_a_folder_is_decided_once(files, options, expected, folder):
    assert rows_of(lshfim.read(folder(files), **options)) == expected


def test_an_error_names_the_file_that_has_it(folder):
    with pytest.raises(InputError, match=r"^[^:]*b\.csv: transaction='order' is not a column"):
        lshfim.read(folder({"a.csv": "order,items / 1,tea", "b.csv": "id,sku / 1,jam"}), **LONG)


def test_the_folders_of_a_partitioned_table_are_columns(tmp_path):
    table = pa.table(
        {"store": ["north", "a b/c", "007", None], "order": [1, 1, 1, 2], "sku": ["tea", "jam", "tea", "jam"]}
    )
    pq.write_to_dataset(table[:3], tmp_path / "long", partition_cols=["store"])
    data = lshfim.read(tmp_path / "long", transaction=["store", "order"], item="sku")
    assert dict(zip(data.ids, data, strict=True)) == {
        ("007", 1): ("tea",),
        ("a b/c", 1): ("jam",),
        ("north", 1): ("tea",),
    }
    assert rows_of(lshfim.read(tmp_path / "long", transaction="order", item="store")) == [{"007", "a b/c", "north"}]
    with pytest.raises(InputError, match="'store'"):
        lshfim.read(tmp_path / "long")
    pq.write_to_dataset(table.drop_columns("order"), tmp_path / "all", partition_cols=["store"])
    assert counts(lshfim.read(tmp_path / "all", layout="categorical")) == {
        "sku=jam": 2, "sku=tea": 2, "store=007": 1, "store=a b/c": 1, "store=north": 1,
    }  # fmt: skip
    flags = pa.table({"day": [7, 8], "tea": [True, False], "jam": [True, True]})
    pq.write_to_dataset(flags, tmp_path / "flags", partition_cols=["day", "tea"])
    assert rows_of(lshfim.read(tmp_path / "flags")) == [{"tea", "jam"}, {"jam"}]


def test_a_delta_log_that_is_nested_too_deeply_is_refused(folder):
    with pytest.raises(InputError, match="a log that lshfim cannot follow"):
        lshfim.read(folder({f"_delta_log/{0:020}.json": "[" * 5000 + "]" * 5000}))


@pytest.mark.parametrize("note", ["[" * 50_000 + "]" * 50_000, "{", "[1]"], ids=["nested", "cut", "a list"])
def test_a_damaged_note_from_pandas_is_refused(note, tmp_path):
    pq.write_table(pa.table({"items": [["tea"]]}, metadata={"pandas": note}), path := tmp_path / "data.parquet")
    with pytest.raises(InputError, match="note on its pandas index is damaged"):
        lshfim.read(path)


def test_a_delta_table_gives_its_live_rows_or_an_error(folder):
    def commit(number, *actions):
        return {f"_delta_log/{number:020}.json": "\n".join(map(json.dumps, actions))}

    files = {
        name: as_parquet([["items"], [[name[:3]]]]) for name in ("old.parquet", "new 1.parquet", "aborted.parquet")
    }
    path = folder(files | commit(0, {"metaData": {}}, {"add": {"path": "old.parquet"}}))
    assert rows_of(lshfim.read(path)) == [{"old"}]
    folder(commit(1, {"remove": {"path": "old.parquet"}}, {"add": {"path": "new%201.parquet"}}))
    assert rows_of(lshfim.read(path)) == [{"new"}]
    folder(commit(2, {"add": {"path": "old.parquet", "deletionVector": {"cardinality": 1}}}))
    with pytest.raises(InputError, match="Delta table with deletion vectors"):
        lshfim.read(path)
    (path / f"_delta_log/{0:020}.json").unlink()
    with pytest.raises(InputError, match="Delta table with a shortened log"):
        lshfim.read(path)


@pytest.mark.parametrize(
    "as_source", [list, lambda paths: lambda: iter(paths), lambda paths: [paths[0], lshfim.read(paths[1])]]
)
def test_the_labels_of_chunks_are_settled_together(as_source, folder):
    path = folder({"a.csv": "1,2 / 1 / 1,2,3", "b.csv": "1,x / 1 / 1,2,x"})
    for options in ({}, {"include": ["1"]}):
        found = lshfim.mine_chunks(as_source(sorted(path.iterdir())), min_count=1, **options).to_dict()
        assert (found, found[frozenset("1")]) == (lshfim.mine(path, min_count=1, **options).to_dict(), 6)


def test_a_folder_s_readme_is_not_data(folder):
    data = lshfim.read(folder({"2024.csv": "tea,jam / tea", "README.md": "# Data / From the till"}))
    assert (rows_of(data), data.read_info.notes) == (
        [{"tea", "jam"}, {"tea"}],
        ("'README.md' skipped, as holding no data",),
    )


def test_a_folder_with_only_a_readme_has_no_files(folder):
    with pytest.raises(lshfim.InputError, match="no files to read"):
        lshfim.read(folder({"README.md": "# Data"}))


def test_a_later_part_s_other_header_is_no_row(folder):
    parts = folder({"a.csv": "colour,size / red,S / blue,L / red,L", "b.csv": "Farbe,Mass / red,S"})
    assert rows_of(lshfim.read(parts, layout="categorical"))[3:] == [{"Farbe=red", "Mass=S"}]


def test_a_column_that_is_whole_in_one_part_and_float_in_another_is_told(folder):
    parts = folder({"a.parquet": as_parquet([["k"], [1], [2]]), "b.parquet": as_parquet([["k"], [1.0], [2.5]])})
    assert "'k=1' and 'k=1.0'" in outcome(lshfim.read, parts, layout="categorical")[1]


def test_chunks_of_a_long_table_that_share_a_key_are_told(folder):
    parts = folder({"a.csv": "order,items / 1,a / 2,a", "b.csv": "order,items / 2,b / 3,a"})
    chunks = [lshfim.scan(path, **LONG) for path in sorted(parts.iterdir())]
    assert "both have the key 2" in outcome(lshfim.mine_chunks, chunks, min_count=1)[1]
    assert rows_of(lshfim.read(parts, **LONG)) == [{"a"}, {"a", "b"}, {"a"}]


def test_chunks_never_get_ranges_of_their_own(folder):
    parts = folder({"a.csv": "age,sex / 1,f / 2,m / 3,f / 4,m", "b.csv": "age,sex / 5,f / 6,m / 7,f / 8,m"})

    def chunks(bins):
        return [lshfim.scan(path, bins=bins) for path in sorted(parts.iterdir())]

    for bins in 2, {"age": 2}:
        assert lshfim.mine_chunks(chunks(bins), min_count=1).labels[:2] == ("age=[1, 5)", "age=[5, 8]")
        with pytest.raises(lshfim.InputError, match="ranges of its own"):
            lshfim.mine_chunks(lambda bins=bins: chunks(bins), min_count=1)
    at_edges = lshfim.mine_chunks(lambda: chunks({"age": [3]}), min_count=1)
    assert dict(at_edges)[("age=[3, inf)",)] == 6
