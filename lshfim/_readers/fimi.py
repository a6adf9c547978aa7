"""FIMI and SPMF: whole numbers between spaces, which SPMF may give names."""

import re
from collections.abc import Hashable

from lshfim._common.errors import InputError, brief
from lshfim._common.messages import passing, say
from lshfim._data.batches import ReadyRows
from lshfim._data.coding import LabelledRows, code_integers
from lshfim._data.layout import Layout
from lshfim._data.lists import code_baskets
from lshfim._kernels.ingest import has_only_numbers, parse_fimi
from lshfim._readers import guess
from lshfim._readers.guess.evidence import Cells, column_of, counts_up
from lshfim._readers.reading import Batches, Part, Reading
from lshfim._readers.text import Block, Lines

_COMMENT = re.compile(r"^[ \t]*[#%@].*\n", re.MULTILINE)
_LINE = re.compile(r"^[ \t]*[^\s#%@].*", re.MULTILINE)
_NAME = re.compile(rb"^[ \t]*@ITEM=(-?[0-9]{1,18})=(.*)$", re.MULTILINE | re.IGNORECASE)
_WITH_UTILITIES = re.compile(r"[0-9 ]*[0-9] ?: ?-?[0-9.]+ ?:[-0-9. ]+")  # items, their total utility, and each one's
_WORDS = r'(?:(?:"(?:[^"\\]|\\.)*"|[^\s"(][^\s"]*) )+'
_RESULT_LINE = re.compile(_WORDS + r"(?:\(\d+(?:, [-+.\de]+){0,2}\)|#SUP: \d+.*)")
_SAMPLE_CHARACTERS = 1 << 12


def _first_lines(head: str) -> list[str]:
    """The first lines that are not comments."""
    end = head.find("\n", _SAMPLE_CHARACTERS) + 1 or len(head)
    while True:
        lines: list[str] = _LINE.findall(head, 0, end)
        if end == len(head) or (len(lines) >= 5 and 2 * sum(map(len, lines)) > _SAMPLE_CHARACTERS):
            return lines
        end = head.find("\n", 2 * end) + 1 or len(head)


def _has_utilities(head: str) -> bool:
    lines = _first_lines(head) if ":" in head else []
    is_paired = all(len(line.split(":")[0].split()) == len(line.split(":")[-1].split()) for line in lines)
    return is_paired and any(" " in line for line in lines) and all(_WITH_UTILITIES.fullmatch(line) for line in lines)


def _doubt(rows: list[list[str]], reading: Reading) -> None:
    widths = set(map(len, rows))
    is_from_quest = widths == {3} and len(rows) > 2 and all(a == b for a, b, _ in rows)  # IBM's generator
    is_keyed = is_from_quest or (widths == {3} and len(rows) >= 10 and Cells(rows).is_keyed)
    if len(rows) >= 10 and len(rows[0]) > 1 and counts_up(column_of(rows, 0)):
        guess.doubt_numbers("The first column counts up, and could number the rows.", rows, reading)
    elif is_keyed or (widths == {2} and len(rows) >= 10) or (len(widths) == 1 and Cells(rows).ends_in_times):
        guess.doubt_numbers("But it looks like a long table.", rows, reading)


def is_fimi(head: str, part: Part, is_decided: bool = False) -> bool:
    """Whether this text is FIMI. If earlier files were (`is_decided`), it need only hold numbers."""
    options, lines = part.reading.options, _first_lines(head)
    if lines and options.sep in (None, " ") and all(map(_RESULT_LINE.fullmatch, lines)):
        raise guess.result_file_error()
    wants_columns = options.header is True or options.wants_columns
    if options.layout not in ("auto", "baskets") or options.sep not in (None, " ") or wants_columns:
        return False
    if re.match(r"\s*@(ITEM=|CONVERTED_FROM)", head, re.IGNORECASE) or _has_utilities(head):
        return True
    if not has_only_numbers("".join(lines).encode(errors="replace")):
        return False
    body = _COMMENT.sub("", head) if any(mark in head for mark in "#%@") else head
    if not has_only_numbers(body.encode(errors="replace")) or not (is_decided or (body and not body.isspace())):
        return False
    rows = [line.split() for line in lines]
    if options.layout == "baskets" or is_decided or not rows:
        return True
    # Equally long rows may be a table. Between tabs, or of zeros and ones, they get a closer look.
    below_header = rows[1:] if len(rows) > 1 else rows
    is_flags = len(rows[0]) > 2 and all(cell in ("0", "1") for row in below_header for cell in row[1:])
    is_tabbed = "\t" in body and " " not in body and part.suffix != ".dat"
    if len(set(map(len, rows))) == 1 and (is_flags or is_tabbed):
        return False
    _doubt(rows, part.reading)
    return True


def _split(block: Block, reading: Reading) -> LabelledRows:
    """The slow way, for a block with something other than small plain integers."""
    text = _COMMENT.sub("", str(block, "utf-8"))
    are_markers_items = reading.options.layout == "auto" and not {"-1", "-2"} <= reading.options.na_values
    if are_markers_items and re.search(r"(?m) -1 -2[ \t]*$", text):
        way_out = say("To mine each as a set, pass {}.", passing(na_values=["-1", "-2"]))
        raise InputError(say("Lines end in '-1 -2', so these are SPMF sequences. {}", way_out))
    lines = map(str.split, text.split("\n")[:-1])
    rows = code_baskets((row for row in lines if row or reading.options.keep_empty), reading.run)
    odd = [found for label in rows.labels if (found := re.search("[,;:]", str(label)))]
    if odd and reading.options.sep is None:
        problem = (
            f"The file starts as numbers between spaces, but later has {brief((found.string for found in odd), 3)}."
        )
        raise InputError(say("{} If that is the separator, pass {}.", problem, passing(sep=odd[0][0])))
    return rows


def read_fimi(lines: Lines, part: Part) -> Batches:
    reading, has_utilities = part.reading, _has_utilities(lines.head)
    part.facts.update(format="spmf" if has_utilities else "fimi", sep=" ", header=False)
    names: dict[Hashable, str] = {}
    has_rows = False
    for block in lines.blocks(reading.chunk_bytes):
        if has_utilities:
            reading.note("the utilities after each line's colon were skipped")
            block = re.sub(rb"(?m)^([0-9 ]*):.*", rb"\1", bytes(block))
        parsed = parse_fimi(block, reading.options.keep_empty, reading.run)
        if (parsed is None or parsed[2]) and (found := _NAME.findall(block)):
            if has_rows:
                raise InputError("An @ITEM line comes after the transactions have begun. Move all of them to the top.")
            named = {int(number): name.decode() for number, name in found if name.strip()}
            names.update(named | {str(number): name for number, name in named.items()})
            part.facts["format"] = "spmf"
        rows = (
            _split(block, reading)
            if parsed is None
            else code_integers(*parsed[:2], reading.run, int(parsed[1].max(initial=0)))
        )
        del parsed, block
        has_rows |= len(rows.labels) > 0
        if names:
            rows = LabelledRows(rows.database, tuple(names.get(label, label) for label in rows.labels))
        yield ReadyRows(rows), Layout("baskets")
