"""The tokenizer against the csv module, on any threads and wherever the blocks are cut."""

import csv
import io

import pytest
from helpers.strategies import lists_from
from helpers.tokenizing import tokenize
from hypothesis import given
from hypothesis import strategies as st

from lshfim._kernels.base import Run
from lshfim._kernels.ingest import Fault, Role, Texts, Tokenizer, inspect_text, to_line_feeds

pytestmark = pytest.mark.core

SPACES = "".join(c for c in map(chr, range(0x3001)) if c.isspace()) + "\ufeff\u200b"
cells = st.text('ab1 ,;\t"\n\\é，！\xa0', max_size=5) | st.text('a",\n', min_size=14, max_size=70)
tables = st.lists(st.lists(cells, max_size=5), max_size=12)
separators = st.sampled_from(",;\t，")


def written(table, sep, quoting):
    text = io.StringIO()
    csv.writer(text, delimiter=sep, lineterminator="\n", quoting=quoting).writerows(table)
    rows = csv.reader(io.StringIO(text.getvalue()), delimiter=sep, strict=True)
    return text.getvalue(), [[cell.strip(SPACES) for cell in row] for row in rows]


@given(tables, separators, st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), st.integers(1, 30), st.integers(1, 5))
def test_ragged_rows_match_the_csv_module(eager_threads, simd_path, table, sep, quoting, lines_a_block, n_threads):
    text, rows = written(table, sep, quoting)
    expected = [([], list(filter(None, row))) for row in rows]
    assert tokenize(text, sep, lines_a_block=lines_a_block, n_threads=n_threads, keeps_empty_rows=True) == expected
    assert tokenize(text, sep, n_threads=n_threads) == [row for row in expected if row[1]]


@given(tables, separators, st.permutations([Role.ITEM, Role.ITEM, Role.SKIPPED, 0]), st.integers(1, 30))
def test_chosen_columns_match_the_csv_module(eager_threads, table, sep, roles, lines_a_block):
    text, rows = written(table, sep, csv.QUOTE_MINIMAL)
    expected = []
    for row in rows:
        if any(row[4:]):
            expected.append(Fault.EXTRA_CELL)
            break
        by_role = list(zip(roles, [*row, "", "", "", ""], strict=False))
        expected.append(tuple([cell for role, cell in by_role if role == wanted] for wanted in (0, Role.ITEM)))
    assert tokenize(text, sep, [*roles, Role.FORBIDDEN], 1, lines_a_block, 3, keeps_empty_rows=True) == expected


@given(
    st.lists(lists_from(["1", "1", " 1", "a", "", "\xa0", "k" * 33, "x,y"], 3, 4), max_size=60),
    st.permutations([Role.ITEM, Role.SKIPPED, 0, 1]),
    st.integers(1, 3),
)
def test_the_fast_path_for_long_tables_matches_the_csv_module(eager_threads, simd_path, table, roles, n_threads):
    text, rows = written(table * 3, ",", csv.QUOTE_MINIMAL)
    by_role = [dict(zip(roles, [*row, ""], strict=False)) for row in rows if any(row)]
    expected = [([row[0], row[1]], [row[Role.ITEM]]) for row in by_role]
    assert tokenize(text, ",", [*roles, Role.FORBIDDEN], 2, n_threads=n_threads) == expected


@given(st.lists(lists_from([*"0101010101", "", "10", ",", " ", '"'], 9, 9), max_size=40))
def test_rows_of_single_bytes_match_the_csv_module(table):
    text, rows = written(table, ",", csv.QUOTE_MINIMAL)
    assert tokenize(text, ",", [Role.ITEM] * 9 + [Role.FORBIDDEN], keeps_empty_rows=True) == [([], row) for row in rows]


@pytest.mark.parametrize("line", ["a", '"a,b"'])
@pytest.mark.parametrize("n_items", [1, 9])
def test_a_row_that_ends_long_before_its_items_has_blanks(line, n_items):
    """At some width, a look at the cells that it lacks is just past a buffer, where the sanitizer sees it."""
    for n_skipped in range(1, 200):
        roles = [Role.SKIPPED] * n_skipped + [Role.ITEM] * n_items + [0, Role.FORBIDDEN]
        assert tokenize(line + "\n", ",", roles, 1) == [([""], [""] * n_items)]


@given(st.text('a ,\t"\n\\', max_size=60), st.sampled_from(", \t"), st.integers(1, 9), st.booleans())
def test_any_text_reads_the_same_on_any_threads_and_blocks(eager_threads, text, sep, lines_a_block, backslash):
    expected = tokenize(text + "\n", sep, prefers_backslash=backslash)
    assert tokenize(text + "\n", sep, lines_a_block=lines_a_block, n_threads=4, prefers_backslash=backslash) == expected


@pytest.mark.parametrize(
    ("line", "sep", "expected"),
    [
        (r'"12\" pizza",b', ",", ['12" pizza', "b"]),
        (r'"pizza 12\"","b"', ",", ['pizza 12"', "b"]),
        (r'"C:\dir\",b', ",", ["C:\\dir\\", "b"]),
        ('"Best" tea\t"open\tb', "\t", ['"Best" tea', '"open', "b"]),
        ('"Best" tea,12" pizza', ",", ['"Best" tea', '12" pizza']),
        (' "a,b" , "c"\t', ",", ["a,b", "c"]),
        (' a \t "b c"  d', " ", ["a", "b c", "d"]),
        (f"{SPACES.replace(chr(10), '')}a{SPACES.replace(chr(10), '')},…", ",", ["a", "…"]),
    ],
)
def test_what_the_rfc_does_not_cover(line, sep, expected):
    assert tokenize(line + "\n", sep) == [([], expected)]


@pytest.mark.parametrize("line", ['"a,b', '"a,b" c', '"a\nb" c'])
def test_a_quote_that_leaves_the_cells_in_doubt_is_a_fault(line):
    assert tokenize(f"x\n{line}\n", ",") == [([], ["x"]), Fault.BAD_QUOTE]


def test_many_distinct_texts_are_numbered_in_order_of_appearance(eager_threads):
    words = [f"{i * 7919 % 300_007}{'-' * (i % 20)}" for i in range(300_000)]
    texts = Texts()
    tokenizer, text = Tokenizer(",", [Role.ITEM], [texts]), "".join(f"{word}\n" for word in words).encode()
    for _ in range(2):
        assert tokenizer.feed(text, False, Run(2)).items.tolist() == list(range(len(words)))
    assert (texts.tolist(), texts.find(words[-1]), texts.find("x"), texts.integers()) == (words, 299_999, -1, None)


@given(st.text("0123456789-", min_size=1, max_size=18))
def test_integers_are_those_that_python_prints(word):
    Tokenizer(",", [Role.ITEM], [texts := Texts()]).feed(f"{word}\n".encode(), True, Run(1))
    is_plain = word.removeprefix("-").isdigit() and str(int(word)) == word
    assert (texts.integers().tolist() == [int(word)]) if is_plain else texts.integers() is None


@given(st.lists(st.sampled_from([b"\r", b"\n", b"a" * 130, b"\n" * 9000, b"\0", b"\xe9"]), min_size=1), st.booleans())
def test_line_ends(simd_path, pieces, follows_return):
    text = bytearray(raw := b"".join(pieces))
    assert inspect_text(raw) == (raw.count(b"\n"), raw.isascii(), b"\0" in raw, b"\r" in raw)
    rest = raw.removeprefix(b"\n") if follows_return else raw
    expected = rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    assert text[: to_line_feeds(memoryview(text), follows_return)] == expected


def test_text_must_be_one_run_of_bytes_and_is_let_go():
    text = bytearray(b"a\r\nb\r\n")
    with pytest.raises(BufferError):
        inspect_text(memoryview(text)[::2])
    with pytest.raises(BufferError):
        to_line_feeds(memoryview(text).toreadonly(), False)
    with pytest.raises(ValueError, match="buffer of bytes"):
        inspect_text(memoryview(text).cast("H"))
    del text[to_line_feeds(text, False) :]  # a bytearray cannot shrink while it is held
    assert text == b"a\nb\n"
    assert inspect_text(b"") == (0, True, False, False)
