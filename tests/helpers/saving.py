"""One table saved in every format."""

import bz2
import csv
import gzip
import importlib
import io
import json
import lzma
import sys
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import xlwt
from odf import opendocument, table, text

zstd = importlib.import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def as_csv(rows, **dialect):
    file = io.StringIO()
    csv.writer(file, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return file.getvalue()


def as_xlsx(rows, **other_sheets):
    book = openpyxl.Workbook()
    for name, cells in {"Sheet": rows, **other_sheets}.items():
        sheet = book[name] if name in book else book.create_sheet(name)
        for row in cells:
            sheet.append([None if cell == "" else cell for cell in row])
    return saved(book.save)


def as_xls(rows):
    sheet = (book := xlwt.Workbook()).add_sheet("Sheet")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    return saved(book.save)


def as_ods(rows):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Sheet")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for cell in row:
            kind = {"valuetype": "string"} if isinstance(cell, str) else {"valuetype": "float", "value": cell}
            line.addElement(element := table.TableCell(**({} if cell is None else kind)))
            if isinstance(cell, str):
                element.addElement(text.P(text=cell))
    book.spreadsheet.addElement(sheet)
    return saved(book.save)


def as_arrow(rows, types=None):
    columns = {name: [row[i] for row in rows[1:]] for i, name in enumerate(rows[0])}
    return pa.table(columns, types)


def as_parquet(rows, types=None):
    return saved(lambda file: pq.write_table(as_arrow(rows, types), file, row_group_size=3))


def as_jsonl(rows):
    return "".join(json.dumps(dict(zip(rows[0], row, strict=True))) + "\n" for row in rows[1:])


def as_zip(**files):
    def write(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)

    return saved(write)


# From rows with a header to the content of a file. Cells are text, numbers or None.
FORMATS = {
    "csv": as_csv,
    "tsv": lambda rows: as_csv(rows, delimiter="\t", quoting=csv.QUOTE_ALL),
    "csv.gz": lambda rows: gzip.compress(as_csv(rows).encode()),
    "csv.bz2": lambda rows: bz2.compress(as_csv(rows).encode()),
    "csv.xz": lambda rows: lzma.compress(as_csv(rows).encode()),
    "csv.zst": lambda rows: zstd.compress(as_csv(rows).encode()),
    "zip": lambda rows: as_zip(**{"data.csv": as_csv(rows), "__MACOSX/._data.csv": "x"}),
    "xlsx": as_xlsx,
    "xls": as_xls,
    "ods": as_ods,
    "parquet": as_parquet,
    "feather": lambda rows: saved(lambda file: pyarrow.feather.write_feather(as_arrow(rows), file, chunksize=4)),
    "jsonl": as_jsonl,
    "json": lambda rows: "[" + ",\n".join(as_jsonl(rows).splitlines()) + "]",
}


def store(path, content):
    """In text, " / " ends a line."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.replace(" / ", "\n").encode() if isinstance(content, str) else content)
    return path
