"""Paths that lead to one file by several names, and relative paths after a change of the working folder."""

import os
import pickle

import pytest

import lshfim


def lay_out(folder, entries):
    """An entry is a file with its text, "-> target" for a symbolic link, or "== target" for a hard link."""
    for name, content in entries.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if content.startswith("-> "):
            path.symlink_to(content[3:])
        elif content.startswith("== "):
            os.link(path.parent / content[3:], path)
        else:
            path.write_text(content)


@pytest.mark.parametrize(
    "links",
    [
        {"data/latest": "-> 2024"},
        {"data/0": "-> 2025", "data/1": "-> 0"},
        {"data/latest.dat": "-> 2025/b.dat"},
        {"data/2024/here": "-> ."},
        {"data/2024/up": "-> .."},
        {"data/up": "-> ..", "neighbour.dat": "9\n"},
        {"data/2024/next": "-> ../2025", "data/2025/last": "-> ../2024"},
    ],
)
def test_links_within_a_folder_change_neither_its_rows_nor_their_order(tmp_path, links):
    lay_out(tmp_path, {"data/2024/a.dat": "1 2\n", "data/2025/b.dat": "2 3\n"} | links)
    data = lshfim.read(tmp_path / "data")
    assert list(data) == [(1, 2), (2, 3)]
    assert "leading to the same files" in " ".join(data.read_info.notes)
    assert list(lshfim.mine(tmp_path / "data", min_count=2, memory_limit="32M")) == [((2,), 2)]


def test_a_hard_link_is_read_once_with_a_warning(tmp_path):
    lay_out(tmp_path, {"a.dat": "1 2\n", "b.dat": "== a.dat"})
    with pytest.warns(UserWarning, match="'b.dat' skipped, as a hard link"):
        assert list(lshfim.read(tmp_path)) == [(1, 2)]


def test_what_only_links_reach_is_read_once_and_a_copy_is_another_file(tmp_path):
    files = {"far/a.dat": "1\n", "data/.kept/b.dat": "2\n", "data/c.dat": "3\n", "data/copy.dat": "3\n"}
    links = {"data/x": "-> ../far", "data/y": "-> ../far", "data/z": "-> .kept", "far/back": "-> ../data"}
    lay_out(tmp_path, files | links | {"link": "-> data"})
    assert list(lshfim.read(tmp_path / "data")) == list(lshfim.read(tmp_path / "link")) == [(3,), (3,), (1,), (2,)]


@pytest.mark.parametrize(
    ("entries", "years"),
    [
        ({"data/year=1/a.csv": "k,v\na,b\n", "data/latest": "-> year=1", "data/year=0": "-> year=1"}, [1]),
        ({"data/year=1/a.csv": "k,v\na,b\n", "data/a.csv": "== year=1/a.csv"}, [1]),
        ({"data/year=1/a.csv": "k,v\na,b\n", "data/year=0/a.csv": "-> ../year=1/a.csv"}, [1]),
        ({"far/a.csv": "k,v\na,b\n", "data/latest": "-> ../far", "data/year=1": "-> ../far"}, [1]),
        ({"data/year=1/a.csv": "k,v\na,b\n", "data/year=2/a.csv": "== ../year=1/a.csv"}, [1, 2]),
        ({"blob": "k,v\na,b\n", "data/year=1/a.csv": "-> ../../blob", "data/year=2/a.csv": "-> ../../blob"}, [1, 2]),
    ],
)
def test_links_among_partitions(tmp_path, entries, years):
    lay_out(tmp_path, entries)
    data = lshfim.read(tmp_path / "data", layout="categorical", header=True)
    assert [set(row) for row in data] == [{"k=a", "v=b", f"year={year}"} for year in years]


def test_a_broken_link_is_reported(tmp_path):
    lay_out(tmp_path, {"a.dat": "1\n", "b.dat": "-> gone.dat"})
    with pytest.raises(FileNotFoundError, match=r"b\.dat"):
        lshfim.read(tmp_path)


@pytest.mark.filterwarnings("error")
def test_each_path_of_a_list_is_read(tmp_path):
    lay_out(tmp_path, {"2024/a.dat": "1\n", "latest": "-> 2024"})
    assert list(lshfim.mine_chunks([tmp_path / "2024/a.dat"] * 2, 1.0)) == [((1,), 2)]
    with pytest.warns(UserWarning, match="are one file, so its rows count twice"):
        assert list(lshfim.mine_chunks([tmp_path / "2024/a.dat", tmp_path / "latest/a.dat"], 1.0)) == [((1,), 2)]


ROWS = "1 2\n1 2\n3\n"  # the closed itemset {1, 2} lacks the counts of 1 and of 2, so its rules read the data again


@pytest.mark.parametrize("has_a_namesake", [False, True])
@pytest.mark.parametrize(
    ("mine", "source"),
    [
        (lshfim.mine, lambda: "data/a.dat"),
        (lshfim.mine, lambda: "data"),
        (lshfim.mine, lambda: "link/../data/a.dat"),
        (lshfim.mine, lambda: lshfim.scan(b"data/a.dat")),
        (lshfim.mine_chunks, lambda: ["data/a.dat"]),
        (lshfim.mine_chunks, lambda: ["data/a.dat", [[3]]]),
        (lshfim.mine_chunks, lambda: [[[3]], "data"]),
        (lshfim.mine_chunks, lambda: lambda: [lshfim.scan("data/a.dat")]),
    ],
)
def test_a_result_finds_its_data_from_another_folder(tmp_path, monkeypatch, mine, source, has_a_namesake):
    lay_out(tmp_path, {"here/data/a.dat": ROWS, "here/link": "-> data", "there/x": ""})
    if has_a_namesake:
        lay_out(tmp_path, {"there/data/a.dat": "1\n2\n3\n"})
    monkeypatch.chdir(tmp_path / "here")
    closed = mine(source(), min_count=2, target="closed", memory_limit="32M")
    monkeypatch.chdir(tmp_path / "there")
    assert sorted(rule[:3] for rule in closed.rules(1.0)) == [((1,), (2,), 2), ((2,), (1,), 2)]


def test_a_scan_and_its_pickle_keep_their_file_and_its_name(tmp_path, monkeypatch):
    lay_out(tmp_path, {"here/a.dat": "1\n", "there/a.dat": "2\n", "there/later.dat": "3\n"})
    monkeypatch.chdir(tmp_path / "here")
    source, not_there_yet = lshfim.scan("a.dat"), lshfim.scan("later.dat")
    saved = pickle.dumps(source)
    monkeypatch.chdir(tmp_path / "there")
    assert list(source.read()) == list(pickle.loads(saved).read()) == [(1,)]
    assert (repr(source), source.read().read_info.name) == ("<FileSource: a.dat>", "a.dat")
    assert list(not_there_yet.read()) == [(3,)]
    (tmp_path / "here/a.dat").unlink()
    with pytest.raises(FileNotFoundError, match=r": 'a\.dat'"):
        source.read()
    assert list(pickle.loads(saved).read()) == [(2,)]  # as when a project is moved with its pickles


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"data/a.pdf": "%PDF-"}, r"^data/a\.pdf: "),
        ({"data/_SUCCESS": ""}, "^The folder data has"),
        ({"data/t/_delta_log/x": ""}, "^data/t is a Delta"),
    ],
)
def test_messages_show_the_path_as_it_was_given(tmp_path, monkeypatch, entry, message):
    lay_out(tmp_path, entry)
    monkeypatch.chdir(tmp_path)
    source = lshfim.scan("data")
    monkeypatch.chdir(tmp_path / "data")
    with pytest.raises(lshfim.InputError, match=message):
        source.read()
