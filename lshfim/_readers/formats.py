"""Telling a file's format, and picking its reader."""

import re
from typing import TYPE_CHECKING

from lshfim._common.errors import InputError
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import say
from lshfim._readers import compression
from lshfim._readers.delimited import DelimitedReader
from lshfim._readers.reading import Part, Reader
from lshfim._readers.streams import Peekable
from lshfim._readers.text import Text

if TYPE_CHECKING:
    import json

    from lshfim._readers import arff, columnar, jsonl, workbooks
else:
    json = LazyModule("json")
    arff = LazyModule("lshfim._readers.arff")
    columnar = LazyModule("lshfim._readers.columnar")
    jsonl = LazyModule("lshfim._readers.jsonl")
    workbooks = LazyModule("lshfim._readers.workbooks")

_MARKUP = re.compile(
    r"\s*(?:<\?xml\s|<!doctype\s|<!--|mime-version:|\{\\rtf|(?-i:ID;P.*\n(?:P;P|[BCF];[PWXY][0-9]))|"
    r"<[a-z][\w:.-]*(?:\s[^<>]*)?>(?:[ \t]*\n\s*)?<[a-z][^<>]*>[\s\S]*</)",
    re.IGNORECASE,
)
_MOST_LAYERS = 4  # of compression


def _is_arff(text: Text) -> bool:
    return re.match(r"(?:\s|%.*\n)*@(relation|attribute)\b", text.head, re.IGNORECASE) is not None


def _is_json(text: Text, part: Part) -> bool:
    if part.suffix in (".jsonl", ".ndjson", ".json"):
        return True
    first = text.head.lstrip().partition("\n")[0].strip()
    if part.reading.options.sep is not None or not first.startswith(("[", "{")):
        return False
    try:
        json.loads(first)
    except (ValueError, RecursionError):
        return bool(re.match(r'\[$|\[\s*\[|\[?\s*\{\s*"|\["', first))
    return True


def reader_of(stream: Peekable, part: Part, n_layers: int = 0) -> Reader:
    """Pick the reader by the content of the file. Its suffix only breaks ties."""
    head, most_window = stream.head, part.reading.most_window
    if n_layers > _MOST_LAYERS:
        raise InputError("The file is compressed many times over. Unpack it first.")
    if inside := compression.decompressed(stream, most_window):
        part.facts["compression"] = part.facts["compression"] or inside[1]
        return reader_of(inside[0], part, n_layers + 1)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = compression.open_zip(file := stream.whole_file())
        if format := compression.workbook_format(archive):
            return workbooks.WorkbookReader(file, format, archive, part)
        stream, name = compression.only_member(archive, most_window)
        part.suffix, part.facts["compression"] = compression.suffix_of(name), "zip"
        return reader_of(stream, part, n_layers + 1)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return workbooks.WorkbookReader(stream.whole_file(), "xls", None, part)
    compression.refuse_other_formats(head)
    if part.reading.options.sheet is not None:
        raise InputError(say("This is no workbook, so it has no sheets. Leave {sheet=} out."))
    if head.startswith(b"PAR1") and (head[4:5] < b" " or part.suffix == ".parquet"):
        return columnar.ParquetReader(stream, part)
    if head.startswith((b"ARROW1\0\0", b"\xff\xff\xff\xff")):
        return columnar.FeatherReader(stream, part)
    if head.startswith(b"FEA1") and b"\0" in head:
        raise InputError(
            "This is Feather in its first version, which lshfim does not read. Write it again with pyarrow."
        )
    text = Text(stream, part)
    if _MARKUP.match(text.head) and part.reading.options.sep is None:
        raise InputError(
            "This is XML, HTML or other markup, whatever its name says. If a spreadsheet program opens it, save it "
            "there as xlsx or CSV."
        )
    if _is_arff(text):
        return arff.ArffReader(text, part)
    return jsonl.JsonReader(text, part) if _is_json(text, part) else DelimitedReader(text, part)
