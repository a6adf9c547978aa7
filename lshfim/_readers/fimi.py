"""FIMI and SPMF: whole numbers between spaces, which SPMF may give names."""

import re
from collections.abc import Hashable, Iterator

from lshfim._data.coding import LabelledRows, code_baskets, code_integers
from lshfim._errors import InputError, brief, warn
from lshfim._kernels.ingest import fimi
from lshfim._messages import say
from lshfim._readers.layout.evidence import column_of, counts_up, looks_keyed
from lshfim._readers.reading import Reading
from lshfim._readers.text import Text

_COMMENT = re.compile(r"^[ \t]*[#%@].*\n", re.MULTILINE)
_NAME = re.compile(rb"^[ \t]*@ITEM=(-?[0-9]{1,18})=(.*)$", re.MULTILINE | re.IGNORECASE)
_SAMPLE_CHARACTERS = 1 << 12


def is_fimi(text: Text, reading: Reading) -> bool:
    options = reading.options
    wants_columns = options.header is True or options.transaction is not None or options.item is not None
    if options.layout not in ("auto", "baskets") or options.sep not in (None, " ") or wants_columns:
        return False
    if re.match(r"\s*@(ITEM=|CONVERTED_FROM)", text.head, re.IGNORECASE):
        return True
    body = _COMMENT.sub("", text.head) if any(mark in text.head for mark in "#%@") else text.head
    if body.encode().translate(None, b"-0123456789 \t\n") or not body.strip():
        return False
    first_line = body.find("\n") + 1
    rows = [line.split() for line in body[: max(_SAMPLE_CHARACTERS, 5 * first_line)].split("\n")[:-1] if line.strip()]
    if options.layout == "baskets" or not rows:
        return True
    is_even = len({len(row) for row in rows}) == 1
    # Equally long rows may be a table. Between tabs, or of zeros and ones, they get a closer look.
    is_flags = len(rows[0]) > 2 and all(cell in ("0", "1") for row in rows[1:] or rows for cell in row[1:])
    if is_even and (is_flags or ("\t" in body and " " not in body and reading.suffix != ".dat")):
        return False
    if len(rows) >= 10 and len(rows[0]) > 1 and counts_up(column_of(rows, 0)):
        warn(
            say(
                "The first column counts up, but was read as items. Pass {layout='baskets'}, with {transaction=0} "
                "to skip it."
            )
        )
    elif is_even and len(rows) >= 10 and (len(rows[0]) == 2 or (len(rows[0]) == 3 and looks_keyed(rows))):
        warn(
            say(
                "This was read as one basket a line, but it looks like a long table. If it is, pass "
                "{transaction=0}, {item=1}; if not, pass {layout='baskets'}."
            )
        )
    return True


def _split(block: bytes, reading: Reading) -> LabelledRows:
    """The slow way, for a block with something other than small plain integers."""
    lines = _COMMENT.sub("", block.decode()).split("\n")[:-1]
    chunk = code_baskets((row for row in map(str.split, lines) if row or reading.options.keep_empty), reading.run)
    if reading.options.layout == "auto" and re.search(rb"(?m) -1 -2[ \t]*$", block):
        raise InputError("Lines end in '-1 -2', so these are SPMF sequences. lshfim mines sets: remove the markers.")
    odd = [label for label in chunk.labels if re.search("[,;:]", str(label))]
    if odd and reading.options.sep is None:
        raise InputError(
            say("The file starts as numbers between spaces, but later has {}. Pass its {sep=}.", brief(odd, 3))
        )
    return reading.cleaned(chunk)


def read_fimi(text: Text, reading: Reading) -> Iterator[LabelledRows]:
    reading.decided.update(format="fimi", layout="baskets", sep=" ", header=False)
    names: dict[Hashable, str] = {}
    has_rows = False
    for block in text.blocks:
        if b"@" in block and (found := _NAME.findall(block)):
            if has_rows:
                raise InputError("An @ITEM line comes after the transactions have begun. Move all of them to the top.")
            names.update((int(number), name.decode()) for number, name in found if name.strip())
            reading.decided["format"] = "spmf"
        parsed = fimi.parse(block, reading.options.keep_empty, True, reading.run)
        chunk = _split(block, reading) if parsed is None else code_integers(*parsed, reading.run)
        del parsed, block
        has_rows |= len(chunk.labels) > 0
        if names:
            chunk = reading.cleaned(
                LabelledRows(chunk.database, tuple(names.get(label, label) for label in chunk.labels))
            )
        yield chunk
