"""Stage 1: what separates the cells of a text, from its first lines."""

import itertools
import operator
import re
from collections import Counter
from collections.abc import Sequence, Set
from functools import cached_property

from lshfim._common.errors import InputError, brief
from lshfim._common.messages import passing, say
from lshfim._data.cells import list_in
from lshfim._readers.guess.evidence import MOST_TITLE_ROWS
from lshfim._readers.reading import ReadOptions

SEPARATORS = ("\t", ";", ",", "|")
QUOTED = re.compile(r'"(?<![^,;\t| \n]")[^"]*(?:""[^"]*)*"')
_WIDE_SEPARATORS = "，、；"
_SAMPLE_LINES = 2000


class _Lines:
    """The lines that are not blank, with each quoted cell cut down to one quote."""

    def __init__(self, head: str, item_sep: str | None) -> None:
        self.quoted = QUOTED.findall(head)[:_SAMPLE_LINES]
        self.lines = [*filter(str.strip, QUOTED.sub('"', head).split("\n"))]
        # A tab at the end of a line is only an outer space.
        self._stripped = [*map(str.strip, self.lines)]
        self.n_lines_with = {sep: self.count(sep) for sep in SEPARATORS if sep in head and sep != item_sep}
        self.present = sorted(filter(self.n_lines_with.get, self.n_lines_with), key=lambda sep: -self.n_lines_with[sep])

    def count(self, sep: str) -> int:
        return sum(map(operator.contains, self._stripped, itertools.repeat(sep)))

    def first_with(self, *separators: str) -> str:
        return next(line for line in self._stripped if any(sep in line for sep in separators))

    def widths(self, sep: str) -> list[int]:
        return [*map(str.count, self.lines[:_SAMPLE_LINES], itertools.repeat(sep))]

    def are_columns(self, sep: str) -> bool:
        return len(self.lines) > 1 and sep in self.lines[0] and len(set(self.widths(sep))) == 1

    @cached_property
    def steady(self) -> list[str]:
        """The separators that nearly every line has equally many of."""

        def is_steady(widths: list[int]) -> bool:
            width, times = Counter(widths).most_common(1)[0]
            return width > 0 and len(widths) > 1 and times >= max(len(widths) - 10, 0.75 * len(widths))

        return [sep for sep in self.present if is_steady(self.widths(sep))]

    @property
    def are_cut_by_two_colons(self) -> bool:
        """As MovieLens has them. Within a name such as std::io, they separate nothing."""
        if not self.are_columns("::") or self.steady:
            return False
        starts_with_an_id = self.lines[-1].partition("::")[0].isdecimal()
        return starts_with_an_id or (self.widths("::")[0] > 1 and not self.are_columns(" "))

    @property
    def are_lists(self) -> bool:
        """Whether each line is one list, but for a header."""
        quoted = iter(self.quoted)
        cells = [next(quoted, "")[1:-1].replace('""', '"') if line == '"' else line for line in self._stripped[:100]]
        below_header = cells[1:] if len(cells) > 1 else cells
        return all(list_in(cell) is not None for cell in below_header)


def _ambiguous(choices: Sequence[str], line: str) -> InputError:
    options = (passing(sep=sep) for sep in choices)
    return InputError(say("The separator is ambiguous, as in the line {}. Pass {} or {}.", brief([line]), *options))


def _refuse_quoted_baskets(cells: Sequence[str]) -> None:
    for sep, cell in itertools.product(SEPARATORS, cells):
        if sep in cell:
            ways = say(
                "If it is a whole basket, pass {}. If it is one item, pass {}.", passing(item_sep=sep), passing(sep=sep)
            )
            raise InputError(say("Each line is one quoted cell, such as {}. {}", brief([cell]), ways))


def _without_separators(text: _Lines, suffix: str, item_sep: str | None) -> str | None:
    if text.are_lists:
        return None
    if item_sep is not None:
        return item_sep
    if not text.count(" "):
        _refuse_quoted_baskets(text.quoted)
    if wide := next((sep for sep in _WIDE_SEPARATORS if text.count(sep) > len(text.lines) / 10), None):
        raise _ambiguous([wide, " " if text.count(" ") else ","], text.first_with(wide))
    if text.count(" ") and suffix in (".csv", ".tsv") and not "".join(text.lines).replace(" ", "").isdecimal():
        raise _ambiguous([" ", "," if suffix == ".csv" else "\t"], text.first_with(" "))
    return " " if text.count(" ") else None


def _between_two(text: _Lines) -> str:
    first, second = text.present[:2]
    if "\t" in (first, second):
        return "\t"
    top = text.first_with(first, second)
    # A header has no decimal commas, so it shows which of two steady separators is the real one.
    if len(text.steady) > 1 and (first in top) != (second in top) and not any(map(str.isdigit, top)):
        return first if first in top else second
    raise _ambiguous([first, second], next((line for line in text.lines if first in line and second in line), top))


def choose_separator(head: str, suffix: str, item_sep: str | None) -> str | None:
    """None means that there is one cell a line."""
    text = _Lines(head, item_sep)
    if item_sep and text.are_columns(item_sep) and any(item_sep in cell for cell in text.quoted):
        return item_sep  # the items that it separates are in quotes
    if text.are_cut_by_two_colons:
        return "::"
    if not text.present:
        return _without_separators(text, suffix, item_sep)
    if len(text.present) == 1 and suffix in (".csv", ".tsv"):
        return text.present[0]
    best, steady, n_lines_with = text.present[0], text.steady, text.n_lines_with
    if suffix == ".tsv" and "\t" in text.present:
        return "\t"
    if steady == [best] or (len(steady) == 1 and text.widths(steady[0]).count(0) <= text.widths(best).count(0) + 3):
        return steady[0]
    if len(text.present) > 1 and n_lines_with[best] < 2 * n_lines_with[text.present[1]]:
        return _between_two(text)
    if suffix not in (".csv", ".tsv") and text.count(" ") > 4 * n_lines_with[best]:
        raise _ambiguous([" ", best], text.first_with(best))
    return best


def _top_lines(head: str) -> list[str]:
    return head.lstrip().split("\n", MOST_TITLE_ROWS + 1)[: MOST_TITLE_ROWS + 1]


def _folded_cells(line: str, sep: str) -> set[str]:
    return {cell.strip('" ').casefold() for cell in line.split(sep)}


def header_cells(head: str, sep: str) -> set[str]:
    """Those of the first line with several filled cells, which is the header if there is one."""
    lines = (_folded_cells(line, sep) - {""} for line in _top_lines(head))
    return next((cells for cells in lines if len(cells) > 1), set())


def separator_of_names(head: str, names: Set[str]) -> str | None:
    """The one separator that cuts these names, which are in lower case, out of a line at the top."""
    if not names:
        return None
    for line in _top_lines(head):
        cuts = {sep: _folded_cells(line, sep) for sep in SEPARATORS if sep in line}
        if len(fitting := [sep for sep, cells in cuts.items() if names <= cells]) == 1:
            return fitting[0]
    return None


def keeping_one_column(sep: str | None, head: str, options: ReadOptions) -> str | None:
    """If the header is just the column that the user named, what separates its items must not cut its cells."""
    if sep is None or sep != options.item_sep:
        return sep
    is_one_column = options.named_columns == {head.partition("\n")[0].strip('" ').casefold()}
    return (";" if sep == "\t" else "\t") if is_one_column else sep
