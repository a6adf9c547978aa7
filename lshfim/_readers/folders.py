"""Which files make up a folder's table, and the columns that the names of its subfolders add."""

import json
import os
import re
from collections.abc import Callable
from typing import Any
from urllib.parse import unquote

from lshfim._errors import InputError, brief

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_ABOUT_THE_DATA = re.compile(r"(?i)(readme|licen[cs]e)(\.(md|rst|txt))?")


def is_folder(source: Any) -> bool:
    return isinstance(source, str) and source != "-" and os.path.isdir(source)


def _needs_its_library(kind: str, folder: str) -> InputError:
    return InputError(
        f"{folder} is {kind}, whose files hold old rows beside the live ones. Load it with its own library or with "
        "Spark, and pass that table."
    )


def _live_delta_files(folder: str) -> list[str]:
    """Replay the log. Checkpoints only repeat it, so they are not needed while it is whole."""
    log, live = os.path.join(folder, "_delta_log"), set[str]()
    commits = sorted(name for name in os.listdir(log) if re.fullmatch(r"\d{20}\.json", name))
    if not commits or int(commits[-1][:20]) != len(commits) - 1:
        raise _needs_its_library("a Delta table with a shortened log", folder)
    try:
        for name in commits:
            with open(os.path.join(log, name), encoding="utf-8") as file:
                actions = [json.loads(line) for line in file if line.strip()]
            for action in actions:
                settings = (action.get("metaData") or {}).get("configuration") or {}
                has_mapped_columns = settings.get("delta.columnMapping.mode", "none") != "none"
                if has_mapped_columns or (action.get("add") or {}).get("deletionVector"):
                    raise _needs_its_library("a Delta table with deletion vectors or mapped columns", folder)
            live -= {unquote(action["remove"]["path"]) for action in actions if action.get("remove")}
            live |= {unquote(action["add"]["path"]) for action in actions if action.get("add")}
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise _needs_its_library("a Delta table with a log that lshfim cannot follow", folder) from error
    if any(os.path.isabs(path) or ":/" in path or ".." in path.split("/") for path in live):
        raise _needs_its_library("a Delta table with files outside its folder", folder)
    return [os.path.join(folder, path) for path in sorted(live)]


def files_in(source: Any, note: Callable[[str], None]) -> list[Any]:
    """The source itself, or a folder's files in order of name, less the hidden ones, `_SUCCESS` and any README."""
    if not is_folder(source):
        return [source]

    def refuse(error: OSError) -> None:
        raise error

    paths: list[str] = []
    for folder, folders, names in os.walk(source, onerror=refuse, followlinks=True):
        if ".hoodie" in folders or any(name.endswith(".metadata.json") for name in names):
            raise _needs_its_library("a Hudi or Iceberg table", source)
        if "_delta_log" in folders:
            paths += _live_delta_files(folder)
            folders.clear()
            continue
        folders[:] = sorted(name for name in folders if name[0] not in "._" or "=" in name)
        paths += [os.path.join(folder, name) for name in sorted(names) if name[0] not in "._" and name[:2] != "~$"]
    about = [path for path in paths if _ABOUT_THE_DATA.fullmatch(os.path.basename(path))]
    if len(about) == len(paths):
        raise InputError(f"The folder {source} has no files to read.")
    if about:
        note(f"{brief(map(os.path.basename, about))} skipped, as holding no data")
    return [path for path in paths if path not in about]


def partitions_of(file: Any, source: Any) -> dict[str, str | None]:
    """Hive's way: the rows of `store=north/part.parquet` have "north" in the column "store"."""
    if not is_folder(source):
        return {}
    names = os.path.relpath(file, source).split(os.sep)[:-1]
    pairs = (name.partition("=")[::2] for name in names if "=" in name[1:])
    return {unquote(key): None if value == _NULL_PARTITION else unquote(value) for key, value in pairs}
