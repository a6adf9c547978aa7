"""Text with separators: find the separator, and leave quoting to the csv module."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from lshfim._data.coding import LabelledRows
from lshfim._errors import InputError, brief
from lshfim._messages import passing, say
from lshfim._readers.grid import read_grid
from lshfim._readers.reading import Reading
from lshfim._readers.text import Text

_SEPARATORS = ("\t", ";", ",", "|")
_QUOTED = re.compile(r'(?:^|(?<=[,;\t| ]))"(?:[^"]|"")*"', re.MULTILINE)
_SAMPLE_LINES = 2000


def _ambiguous(choices: Iterable[str], line: str) -> InputError:
    options = (passing(sep=sep) for sep in choices)
    return InputError(say("The separator is ambiguous, as in the line {}. Pass {} or {}.", brief([line]), *options))


def _choose_separator(head: str, reading: Reading) -> str | None:
    """None means that there is one cell a line."""
    lines = [line for line in _QUOTED.sub('"', head).split("\n") if line.strip()]
    counts = {
        sep: [line.count(sep) for line in lines[:_SAMPLE_LINES]]
        for sep in _SEPARATORS
        if sep in head and sep != reading.options.item_sep
    }
    # A tab at the end of a line is only an outer space, unless there is nothing else to go by.
    shares = {sep: sum(sep in line.strip() for line in lines) for sep in counts}
    present = sorted((sep for sep in counts if shares[sep]), key=lambda sep: -shares[sep])
    if not present:
        for sep, inside in itertools.product(_SEPARATORS, _QUOTED.findall(head)[:_SAMPLE_LINES]):
            if sep in inside and reading.options.item_sep is None and not any(" " in line.strip() for line in lines):
                raise InputError(
                    say(
                        "Each line is one quoted cell, such as {}. If that is one item, pass {}. "
                        "If it is a whole basket, pass {}.",
                        brief([inside]),
                        passing(sep=sep),
                        passing(item_sep=sep),
                    )
                )
        if reading.options.item_sep is not None:
            return reading.options.item_sep
        spaced = next((line for line in lines if " " in line.strip()), None)
        if spaced is not None and reading.suffix in (".csv", ".tsv"):
            raise _ambiguous([" ", "," if reading.suffix == ".csv" else "\t"], spaced)
        return None if spaced is None else " "

    def is_steady(sep: str) -> bool:
        width, times = Counter(counts[sep]).most_common(1)[0]
        return width > 0 and len(lines) > 1 and times >= max(len(counts[sep]) - 10, 0.75 * len(counts[sep]))

    best, steady = present[0], [sep for sep in present if is_steady(sep)]
    if reading.suffix == ".tsv" and "\t" in present:
        return "\t"
    if len(steady) == 1 and (steady[0] == best or counts[steady[0]].count(0) <= counts[best].count(0) + 3):
        return steady[0]
    if len(present) > 1 and shares[best] < 2 * shares[present[1]]:
        if "\t" in present[:2]:
            return "\t"
        first = next(line for line in lines if present[0] in line or present[1] in line)
        if len(steady) > 1 and (present[0] in first) != (present[1] in first) and _is_header_of(first, steady):
            return present[0] if present[0] in first else present[1]
        raise _ambiguous(present[:2], next((line for line in lines if all(s in line for s in present[:2])), first))
    n_spaced = sum(" " in line.strip() for line in lines)
    if reading.suffix not in (".csv", ".tsv") and n_spaced > 4 * shares[best]:
        raise _ambiguous([" ", best], next(line for line in lines if best in line))
    return best


def _is_header_of(line: str, separators: list[str]) -> bool:
    """A header has no decimal commas, so it shows which of two steady separators is the real one."""
    return any(sep in line for sep in separators) and not any(character.isdigit() for character in line)


def _rows(lines: Iterator[str], sep: str | None) -> Iterator[list[str]]:
    if sep == " ":
        lines = (line.replace("\t", " ").strip(" ") for line in lines)
    elif sep is not None:
        # The csv module allows spaces before a quoted cell, but not after it.
        quoted = re.compile(rf'((?:^|{re.escape(sep)}) *"(?:[^"]|"")*") *(?={re.escape(sep)}|$)')
        lines = (quoted.sub(r"\1", line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=sep or ",", skipinitialspace=True, strict=True)
    last_good = 0
    try:
        for row in reader:
            if sep is None and (len(row) > 1 or (row and re.search("[\t;|]", row[0].strip()) and reader.line_num > 1)):
                raise InputError(
                    say("Line {} has a separator, but the lines before have none. Pass its {sep=}.", reader.line_num)
                )
            last_good = reader.line_num
            yield row
    except csv.Error as error:
        raise InputError(
            f"Line {last_good + 1} has a quote that is not closed properly, or a huge cell ({error}). "
            'Within a quoted cell, a quote is written "".'
        ) from error


def read_delimited(text: Text, reading: Reading) -> Iterator[LabelledRows]:
    lines, head, sep = text.lines(), text.head, reading.options.sep
    if hint := re.match(r'"?sep=([^"\n])"?[,;\t]*\n', head, re.IGNORECASE):  # Excel's own first line
        sep, head = sep or hint[1], head[hint.end() :]
        next(lines)
    sep = sep or _choose_separator(head, reading)
    reading.decided.update(format="text", sep=sep)
    return read_grid(_rows(lines, sep), reading, is_spaced=sep == " ")
