"""What a Parquet file of a result or a recommender holds beside its columns. docs/results.md describes it."""

import json
import zlib
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lshfim._common.errors import InputError, brief, warn
from lshfim._common.types import Labels, Provenance
from lshfim._results import typed_json
from lshfim._results.arrow import label_texts
from lshfim._results.columns import numeric_labels
from lshfim._results.contents import Contents

VERSION = 1
NEW_VERSION = 2  # only for what lshfim 0.2 would open without some of its parts, or not understand
_KEY, _CHECKSUM_KEY = b"lshfim", b"lshfim_crc32"
# lshfim 0.2 refuses a fact that it does not know, so these have a key of their own.
_LATER_FACTS = ("side_counts", "why_no_itemsets", "chance_check")
_UNUSED_LABELS = 1 << 20  # Beyond this many, they are left out: other readers refuse a footer past 100 MB.


class Metadata(NamedTuple):
    kind: str
    labels: Labels
    stored: Labels  # each label as the columns have it
    columns: list[str]
    added: list[str]  # the names of the added columns
    facts: dict[str, Any]
    provenance: Provenance


def _encoded(label: Hashable) -> Any:
    try:
        return typed_json.encode(label)
    except typed_json.UnknownTypeError:
        return None


def _checksum(text: bytes) -> bytes:
    return b"%08x" % zlib.crc32(text)


def metadata_of(contents: Contents, columns: list[str]) -> dict[bytes, bytes]:
    labels, facts = list(contents.labels), dict(contents.facts)
    ids = np.arange(len(labels)) if len(labels) - len(contents.ids) <= _UNUSED_LABELS else contents.ids
    kept = [*map(labels.__getitem__, ids.tolist())]
    if facts.get("item_counts") is not None:
        facts["item_counts"] = facts["item_counts"][ids].tolist()
    later_facts = {name: facts.pop(name) for name in _LATER_FACTS if name in facts}
    document = {
        "version": NEW_VERSION if contents.needs_new_format else VERSION,
        "kind": contents.kind,
        "columns": columns,
        "labels": kept if {str, int}.issuperset(map(type, kept)) else [*map(_encoded, kept)],
        "facts": {name: value if name == "item_counts" else typed_json.encode(value) for name, value in facts.items()},
    }
    if contents.needs_new_format:
        document["added"] = contents.added
    if later_facts:
        document["later_facts"] = later_facts
    if contents.provenance:
        document["provenance"] = contents.provenance
    if numeric_labels(contents.labels) is None:
        texts = [*map(bytes.decode, map(label_texts(contents.labels).__getitem__, ids.tolist()))]
        if set(map(type, kept)) != {str} or texts != kept:
            document["texts"] = texts
    text = json.dumps(document, separators=(",", ":")).encode()
    return {_KEY: text, _CHECKSUM_KEY: _checksum(text)}


def read_metadata(pairs: Mapping[bytes, bytes] | None) -> Metadata | None:
    """Damage raises ValueError, or whatever else the parsing runs into."""
    if not pairs or not pairs.keys() & {_KEY, _CHECKSUM_KEY}:
        return None
    document = json.loads(pairs[_KEY])
    if document["version"] > NEW_VERSION:
        raise InputError(
            f"This was saved by a newer lshfim, in format {document['version']}. Upgrade lshfim to open it."
        )
    if pairs[_CHECKSUM_KEY] != _checksum(pairs[_KEY]):
        raise ValueError("its metadata fails its checksum")
    labels = typed_json.decode(document["labels"])
    stored = tuple(document.get("texts", labels))
    if lost := [text for label, text in zip(labels, stored, strict=True) if label is None]:
        warn(
            f"Some labels had a type that Parquet cannot keep, and are now text: {brief(lost, 4)}. "
            "A pickle keeps any type."
        )
        labels = [text if label is None else label for label, text in zip(labels, stored, strict=True)]
    return Metadata(
        document["kind"],
        tuple(labels),
        stored,
        document["columns"],
        document.get("added", []),
        {name: typed_json.decode(value) for name, value in document["facts"].items()} | document.get("later_facts", {}),
        {str(topic): str(text) for topic, text in document.get("provenance", {}).items()},
    )
