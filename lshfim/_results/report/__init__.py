"""The report: one HTML file that holds a result, and the script and style to explore it."""

import base64
import hashlib
import html
import json
import re
from collections.abc import Callable
from importlib import resources
from string import Template

from lshfim._results.contents import Contents
from lshfim._results.headings import title_of
from lshfim._results.report.payload import payload_of

# Each comes after its imports.
_MODULES = (
    "rows", "formats", "elements", "filters", "mirrors", "download", "table", "scatter", "graph", "bars", "groups",
    "counts", "kind_bundles", "kind_itemsets", "kind_rules", "kind_segments", "kind_pairs", "kind_offers", "main",
)  # fmt: skip


def _source(name: str) -> str:
    return resources.files(__name__).joinpath(name).read_text(encoding="utf-8")


def _script() -> str:
    """One inline script cannot import, so the modules share a scope."""
    joined = "\n".join(_source(f"{name}.js") for name in _MODULES)
    return re.sub(r"^import [^;]*;\n|^export ", "", joined, flags=re.MULTILINE)


def _digest(text: str) -> str:
    return "'sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode() + "'"


def write_report(contents: Contents, write: Callable[[bytes], object]) -> None:
    script, style = _script(), _source("style.css")
    page = Template(_source("page.html")).substitute(
        title=html.escape(title_of(contents)),
        # The browser runs this script alone, and fetches nothing.
        policy=f"default-src 'none'; img-src data:; script-src {_digest(script)}; style-src {_digest(style)}",
        style=style,
        script=script,
        # With no "<", a label cannot end the element that holds it.
        payload=json.dumps(payload_of(contents), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    )
    write(page.encode(errors="backslashreplace"))
