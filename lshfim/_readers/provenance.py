"""The provenance of what was read from files."""

import os
from collections.abc import Sequence

from lshfim._common.types import Provenance
from lshfim._data.provenance import listing, of_columns, without_blanks
from lshfim._readers.places import Place
from lshfim._readers.reading import Account, ReadOptions
from lshfim._readers.source import FileSource, place_of


def _bare_name(place: Place) -> str:
    name = os.path.basename(os.path.normpath(place.name))
    return os.path.basename(os.path.abspath(place.path)) if name in (os.curdir, os.pardir) and place.is_path else name


def of_files(places: Sequence[Place], options: ReadOptions, account: Account) -> Provenance:
    catalog = _bare_name(place_of(options.catalog)) if isinstance(options.catalog, FileSource) else "a catalog"
    encoding = account.facts.get("encoding") or "utf-8"
    texts = {
        "File": listing(map(_bare_name, places)),
        "Sheet": "" if options.sheet is None else str(options.sheet),
        "Read as": account.manner + ("" if encoding.startswith("utf-8") else f", in {encoding}"),
        **of_columns(account.layout, options.fields, catalog),
        "Items split at": "" if options.item_sep is None else repr(options.item_sep),
        "Taken as missing": listing(sorted(options.na_values)),
        "Upper and lower case": "merged" if options.casefold else "",
        "Blank lines": "counted as transactions" if options.keep_empty else "",
        # What follows a remark's semicolon is advice, or cells for example.
        "Caution": "; ".join(remark.partition("; ")[0] for remark in account.remarks),
    }
    return without_blanks(texts)
