"""Deciding what the rows of a source are, in stages: `separator`, `evidence`, `columns`, `rules` and `advising`.

It decides only on evidence that baskets, or tables, would not give by chance. Otherwise it stops and asks.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

from lshfim._common.errors import InputError, brief
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import message_of, passing, say
from lshfim._data.layout import Layout
from lshfim._data.returns import of_returns
from lshfim._readers.guess.case import Case
from lshfim._readers.guess.columns import Placed, UnsureError, returns_in
from lshfim._readers.guess.evidence import Sample
from lshfim._readers.guess.rules import Severity, first_choice, first_doubt
from lshfim._readers.reading import Reading

if TYPE_CHECKING:
    from lshfim._readers.guess import advising
else:
    advising = LazyModule("lshfim._readers.guess.advising")


def result_file_error() -> InputError:
    return InputError(
        "This file holds mined itemsets or rules, or a model, and not transactions. Pass the data that they came from. "
        "To get the result back from Parquet, CSV or JSON, use lshfim.load."
    )


def _asking(cause: str, case: Case, reading: Reading) -> InputError:
    more = ""
    if reading.unused_partitions:
        more = f" The names of its folders add the columns {brief(reading.unused_partitions)}."
    return InputError(say("{} {}{}", cause, advising.advice(case), more))


def decide(sample: Sample, reading: Reading) -> Placed:
    if not sample.rows:
        return Placed(Layout("baskets"))
    as_written = sample
    if sample.has_quoted_cells():
        sample = sample.without_quotes()
    case = Case(sample, reading.options)
    if case.is_a_result:
        raise result_file_error()
    try:
        placed = first_choice(case).place(case)
    except UnsureError as unsure:
        raise _asking(message_of(unsure), case, reading) from None
    if found := first_doubt(case, placed):
        doubt, severity, read_as = found
        cause = doubt.cause.format(brief(filter(None, sample.rows[0])))
        if severity > (Severity.LIKELY if sample.sep == " " else Severity.HINT):
            raise _asking(cause, case, reading)
        if len(sample.rows) >= 10 or sample.sep != " " or sample.n_comments:
            reading.doubt(say("This was read as {}. {} {}", read_as, cause, advising.advice(case)))
    quantity = returns_in(placed.layout, sample.rows[placed.n_lead_rows :])
    if quantity is not None and not reading.options.where:
        reading.remark(of_returns(quantity, ()))  # so that column need not be read
        placed = placed._replace(layout=replace(placed.layout, fields=placed.layout.fields[:-1]))
    layout = placed.layout
    if sample is not as_written and as_written.has_quoted_cells(layout.left_out - layout.used_columns):
        placed = placed._replace(layout=replace(layout, has_quoted_cells=True))
        reading.note("the quotes around texts, as in 'tea' or b'tea', were removed")
    n_titles = placed.n_lead_rows if layout.names is None else placed.n_lead_rows - 1
    if (n_titles := n_titles - sample.has_two_headers) > 0:
        reading.note(f"{n_titles} title {'rows' if n_titles > 1 else 'row'} above the header skipped")
    names = [name for name in map(layout.name_of, layout.item_columns) if name]
    if layout.kind != "baskets" and len(set(names)) < len(names):
        reading.note("columns with the same name were merged")
    if layout.kind != "long" and (unused := sorted({*layout.keys, *layout.skipped})):
        reading.note(f"column {', '.join(map(str, unused))} holds no items, and was skipped")
    if reading.decisions.case is None:
        reading.decisions.case = case
    return placed


def doubt_numbers(cause: str, rows: list[list[str]], reading: Reading) -> None:
    """Warn that rows of numbers between spaces, which were read as baskets, may be a table."""
    advice = advising.advice(Case(Sample(rows, sep=" "), reading.options))
    reading.doubt(
        say("This was read as one basket a line. {} {} If it is right, pass {layout='baskets'}.", cause, advice)
    )


def advice_for_a_bad_cell(reading: Reading, is_a_number: bool, value: str) -> str:
    """Advice for a cell that is no flag: from the sample if the cell is in it, and otherwise from the cell alone."""
    case = reading.decisions.case
    if case is not None and any(value in row or value.removesuffix(".0") in row for row in case.sample.rows[1:]):
        return advising.advice(case)
    if is_a_number:
        return say("For a quantity for each item, pass {layout='quantities'}.")
    return say("If it means absent, pass {}.", passing(na_values=reading.options.policy.na_values_with(value)))
