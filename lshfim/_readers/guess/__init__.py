"""Deciding from its first rows what a grid of text is: baskets, or a long, one-hot or categorical table.

It decides only on evidence that baskets, or tables, would not give by chance. Otherwise it stops and asks.
"""

from collections.abc import Sequence

from lshfim._errors import warn
from lshfim._messages import message_of, say
from lshfim._readers.layout.baskets import HINT, LIKELY, baskets_layout, doubt
from lshfim._readers.layout.evidence import Layout, Row, ambiguous, table_start
from lshfim._readers.layout.tables import categorical_layout, long_layout, looks_onehot, onehot_layout
from lshfim._readers.reading import ReadOptions


def decide(rows: Sequence[Row], options: ReadOptions, is_spaced: bool) -> Layout:
    """`rows` are the first rows that are not blank. Between spaces, a mere doubt is only a warning."""
    if options.is_long:
        return long_layout(rows, options)
    if options.item is not None:
        raise ambiguous(say("{item=} needs {transaction=} too, and a long table."), rows[table_start(rows)])
    if options.layout == "categorical":
        return categorical_layout(rows, options)
    if options.layout == "onehot":
        return onehot_layout(rows, options)
    if options.layout == "auto" and options.transaction is None:
        layout = onehot_layout(rows, options)
        if looks_onehot(rows, layout):
            return layout
    elif options.layout == "auto":
        raise ambiguous(
            say("{transaction=} needs {item=} too, or a {layout=} in which it only numbers the rows."), rows[0]
        )
    layout = baskets_layout(rows, options)
    if options.layout == "auto" and (found := doubt(rows, layout, options)):
        error = ambiguous(found.cause, layout.names or rows[table_start(rows)])
        if found.weight > (LIKELY if is_spaced else HINT):
            raise error
        if len(rows) >= 10 or not is_spaced:
            warn(say("This was read as one basket a line. {}", message_of(error)))
    return layout
