"""A model as a Parquet file, with a row for each link, and as a pickle. docs/recommending.md describes the file."""

import os
import zlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from lshfim._common.errors import InputError
from lshfim._common.pickling import NEW_PICKLE_VERSION, check_pickle_version, pack, unpack
from lshfim._common.types import File, Ids
from lshfim._common.waiting import slabs
from lshfim._data.coding import checked_labels
from lshfim._kernels.base import Run
from lshfim._results import writing
from lshfim._results.columns import Columns
from lshfim._results.contents import Contents
from lshfim._results.metadata import Metadata
from lshfim._results.recommender.model import Model
from lshfim._results.recommender.serving import running_total
from lshfim._results.result_files import LINK_COLUMNS

_SCALARS = ("is_named", "n_transactions", "per_item", "novelty")
_ITEM_ARRAYS = {"excluded": np.int32, "item_counts": np.int64, "head_starts": np.int32}
_WRITTEN_LINKS = 1 << 20


def _checksum(links: Ids) -> int:
    """Parquet's own checksums do not notice another tool that drops or changes rows, and keeps the metadata."""
    checksum = 0
    for rows in slabs(len(links)):
        checksum = zlib.crc32(links[rows].astype("<i4").tobytes(), checksum)
    return checksum


def _batches(model: Model) -> Iterator[Columns]:
    for rows in slabs(max(len(model.links), 1), _WRITTEN_LINKS):
        sizes = np.diff(model.starts.clip(rows.start, rows.stop))
        items = np.arange(len(sizes), dtype=np.int32).repeat(sizes)
        yield dict(zip(LINK_COLUMNS, (items, *model.links[rows].T), strict=True))


def check_model_path(path: File, table_advice: str) -> None:
    if (format := writing.named_format(path)) not in (None, "parquet"):
        name = os.path.basename(os.fsdecode(path))  # type: ignore[arg-type]
        raise InputError(
            f"A model is saved as Parquet, and the name {name!r} says {format}. End it with .parquet. "
            f"For what each item is bought with, {table_advice}."
        )


def write_model(model: Model, path: File) -> None:
    check_model_path(path, "write its table()")
    facts = {name: getattr(model, name) for name in _SCALARS} | {"links_crc32": _checksum(model.links)}
    facts |= {"excluded": model.excluded.tolist(), "head_starts": model.head_starts.tolist()}
    facts |= {"item_counts": model.item_counts, "n_links": np.diff(model.starts).tolist()}
    ids = np.arange(len(model.labels))
    contents = Contents(
        "recommender", _batches(model), model.labels, ids, len(model.links), facts, (), True, model.provenance
    )
    writing.write(contents, path, "parquet", Run(1))


def read_model(batches: Iterable[Mapping[str, Any]], metadata: Metadata) -> Model:
    """Damage raises ValueError, or whatever else the parsing runs into."""
    facts = metadata.facts
    starts = running_total(np.array(facts["n_links"], np.int64))
    links, n_read = np.empty((starts[-1], 3), np.int32), 0
    for batch in filter(None, batches):
        items, *columns = (batch[name] for name in LINK_COLUMNS)
        end = n_read + len(items)
        if end > len(links) or (np.searchsorted(starts, np.arange(n_read, end), "right") - 1 != items).any():
            raise ValueError("its links do not fit its metadata")
        links[n_read:end], n_read = np.column_stack(columns), end
    if n_read < len(links) or _checksum(links) != facts["links_crc32"]:
        raise ValueError("its links fail their checksum")
    arrays: dict[str, Any] = {name: np.array(facts[name], dtype) for name, dtype in _ITEM_ARRAYS.items()}
    scalars = {name: facts[name] for name in _SCALARS}
    return Model(
        checked_labels(metadata.labels), **scalars, **arrays, starts=starts, links=links, provenance=metadata.provenance
    )


def pickle_state(model: Model) -> dict[str, Any]:
    arrays = {name: pack(getattr(model, name)) for name in (*_ITEM_ARRAYS, "starts", "links")}
    scalars = {name: getattr(model, name) for name in _SCALARS}
    return {
        "version": NEW_PICKLE_VERSION,
        "labels": model.labels,
        "scalars": scalars,
        "arrays": arrays,
        "provenance": model.provenance,
    }


def unpickled(state: Mapping[str, Any]) -> Model:
    check_pickle_version(state)
    arrays = {name: unpack(packed) for name, packed in state["arrays"].items()}
    arrays["links"] = arrays["links"].reshape(-1, 3)
    return Model(state["labels"], **state["scalars"], **arrays, provenance=state.get("provenance", {}))
