"""What a command says on standard error, beside its result."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING

from lshfim._cli.flag_spelling import as_flags
from lshfim._common.errors import brief
from lshfim._common.messages import counted, printable, respelled

if TYPE_CHECKING:
    from lshfim._readers.reading import Account

_CLEAR_LINE = "\r\x1b[K"  # of a progress bar, which draws itself again


def tell(kind: str, message: str) -> None:
    text = " ".join(respelled(message, as_flags).splitlines())
    print(f"lshfim: {kind}: {printable(text)}", file=sys.stderr)


def _how_it_was_read(account: Account) -> str:
    layout, text = account.layout, account.manner
    if layout.kind == "long":
        keys, items = (brief(map(layout.name_of, columns), 3) for columns in (layout.keys, layout.items))
        text += f" ({items} by {keys})"
    if account.counts is None:
        return text
    return f"{text}: {counted(account.counts[0], 'transaction')}, {counted(account.counts[1], 'item')}"


def tell_of_reading(account: Account) -> None:
    """A script's log gets only what bears on the result."""
    if sys.stderr.isatty():
        sys.stderr.write(_CLEAR_LINE if os.name == "posix" else "")
        tell("read", _how_it_was_read(account))
    for remark in account.remarks:
        tell("note", remark)
