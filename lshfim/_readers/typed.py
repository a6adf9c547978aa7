"""From typed tables, as Parquet and JSON Lines give them, to chunks of transactions."""

from collections.abc import Iterator

from lshfim._data.coding import LabelledRows, code_baskets
from lshfim._data.frames import Frame, find_column
from lshfim._data.onehot import BadCell, code_onehot
from lshfim._data.tables import code_categorical, key_columns
from lshfim._errors import InputError, brief
from lshfim._messages import say
from lshfim._readers.reading import Reading


def choose_layout(frame: Frame, reading: Reading) -> tuple[str, list[int]]:
    """The layout, and the columns that it reads. For a long table the item's comes last."""
    options = reading.options
    reading.decided["columns"] = tuple(map(str, frame.labels))
    if options.is_long:
        if options.transaction is None and options.item is None and len(frame.labels) == 2:
            return "long", [0, 1]
        keys, item = key_columns(frame.labels, options.transaction_columns, options.item)
        return "long", [*keys, item]
    ignored = [find_column(frame.labels, name, "transaction") for name in options.transaction_columns]
    kinds = {i: kind for i, kind in enumerate(frame.kinds()) if i not in ignored}
    lists = [i for i, kind in kinds.items() if kind == "lists"]
    if options.item is not None:
        lists = [i for i in lists if i == find_column(frame.labels, options.item, "item")]
    if options.layout in ("onehot", "categorical"):
        return options.layout, list(kinds)
    if len(lists) == 1:
        return "baskets", lists
    if options.layout == "auto" and options.item is None and set(kinds.values()) <= {"numbers"}:
        return "onehot", list(kinds)
    if options.layout == "baskets" and options.item is None and not lists:
        return "baskets", list(kinds)
    raise InputError(
        say(
            "This table, with columns {}, could mean several things. For one item a row, pass {transaction=} "
            "and {item=}; for a column of lists, {item=}; or else {layout='baskets'}, 'onehot' or "
            "'categorical'.",
            brief(frame.labels, 30),
        )
    )


def read_frame(frame: Frame, layout: str, first_row: int, reading: Reading) -> Iterator[LabelledRows]:
    """`frame` has just the columns that choose_layout gave, and `first_row` rows came before it."""
    reading.decided["layout"] = layout
    if layout == "long":
        *keys, items = (frame.column(i).factorize() for i in range(len(frame.labels)))
        reading.add_long(keys, items, range(first_row + 1, first_row + frame.n_rows + 1))
    elif layout == "onehot":
        yield reading.cleaned(_onehot(frame, first_row, reading))
    elif layout == "categorical":
        yield reading.cleaned(code_categorical(frame, reading.run))
    elif len(frame.labels) == 1 and frame.column(0).kind() == "lists":
        yield reading.cleaned(frame.column(0).baskets(reading.run))
    else:
        columns = [frame.column(i).to_list() for i in range(len(frame.labels))]
        yield reading.cleaned(code_baskets(zip(*columns, strict=True), reading.run))


def _onehot(frame: Frame, first_row: int, reading: Reading) -> LabelledRows:
    try:
        return code_onehot(frame, None, reading.run)
    except BadCell as error:
        raise InputError(
            say(
                "A one-hot table holds only 0, 1, true and false, but row {}, column {} holds {}. Its columns are "
                "{}. For one item a row, pass {transaction=} and {item=}; skip ids with {transaction=}; or pass "
                "{layout='categorical'}.",
                first_row + error.row + 1,
                brief([error.label]),
                brief([error.value]),
                brief(frame.labels, 30),
            )
        ) from None
