"""What a result of segments says of itself in words."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from lshfim._common.messages import Message, counted, printable, say


class Subject(NamedTuple):
    """What the segments are about. A result that is loaded from CSV or JSON knows little of it."""

    target: str = ""  # as `Target.name`
    is_flag: bool = False
    event: str | None = None
    weight: str | None = None  # the weights' column, or "" for an array
    of_items: bool = False
    n_rows: float = 0
    notes: tuple[str, ...] = ()
    is_evaluated: bool = False


def as_sentence(remark: str) -> str:
    """A reader's remark may start with an option, which keeps its case."""
    return say("{}.", remark if isinstance(remark, Message) else remark[0].upper() + remark[1:])


def joined(conditions: Iterable[Hashable]) -> str:
    return " and ".join(map(printable, conditions))


def rows_text(size: float, subject: Subject) -> str:
    noun = "transaction" if subject.of_items else "row"
    return counted(int(size), noun) if size % 1 == 0 else f"{size:,.1f} {noun}s"


def _with_digits(values: Sequence[float], n_digits: int) -> list[str]:
    n_whole = len(f"{max(map(abs, values)):.0f}")
    return [f"{value:,.{max(n_digits, n_whole if n_whole < 16 else 0)}g}" for value in values]


def digits_apart(mean: float, overall: float) -> int:
    """Three significant digits, or as many more as tell the two apart."""
    if mean == overall:
        return 3
    return next((n for n in range(3, 17) if len(set(_with_digits([mean, overall], n))) == 2), 17)


def figure_texts(mean: float, overall: float, is_flag: bool) -> list[str]:
    values = [100 * mean, 100 * overall] if is_flag else [mean, overall]
    return [text + "%" * is_flag for text in _with_digits(values, digits_apart(*values))]


def measured(subject: Subject) -> str:
    name = printable(subject.target)
    if subject.is_flag:
        return f"the rate of {name!r}" if name else "the target's rate"
    return f"the mean of {name!r}" if name else "the target's mean"


def headline(n_segments: int, direction: str, subject: Subject) -> str:
    among = f", among {rows_text(subject.n_rows, subject)}" if subject.n_rows else ""
    if subject.is_evaluated:
        return f"{counted(n_segments, 'segment')} with {measured(subject)} measured anew{among}."
    segments = counted(n_segments, "segment") if n_segments else "No segment"
    return f"{segments} in which {measured(subject)} is {direction}{among}."


def meaning(conditions: Iterable[Hashable], size: float, mean: float, overall: float, subject: Subject) -> str:
    """One segment as a sentence."""
    place = f"{'with' if subject.of_items else 'where'} {joined(conditions)}"
    if math.isnan(mean):
        return f"There are no {'transactions' if subject.of_items else 'rows'} {place}."
    own, usual = figure_texts(mean, overall, subject.is_flag)
    return f"In the {rows_text(size, subject)} {place}, it is {own}, against {usual} overall."


def of_blank_rows(n_blank: int, subject: Subject) -> list[str]:
    return [f"Left out for having no target: {rows_text(n_blank, subject)}."] if n_blank else []


def of_nothing_significant(alpha: float) -> str:
    problem = say("Nothing is significant at {alpha} {:g}: chance could explain even the best segment.", alpha)
    return say("{} To see it all the same, pass {alpha=None}.", problem)


def of_the_insignificant(alpha: float) -> str:
    return say("Segments that are not significant at {alpha} {:g} are left out. {alpha=None} keeps them.", alpha)
