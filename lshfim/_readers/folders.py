"""Which files make up a folder's table, and the columns that the names of its subfolders add."""

import heapq
import os
import re
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, NamedTuple

from lshfim._common.errors import InputError, brief
from lshfim._common.lazy import LazyModule
from lshfim._readers.places import Place

if TYPE_CHECKING:
    import json
    from urllib import parse as urls
else:
    json = LazyModule("json")
    urls = LazyModule("urllib.parse")

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_ABOUT_THE_DATA = re.compile(r"(?i)(readme|licen[cs]e)(\.(md|rst|txt))?")


def _needs_its_library(kind: str, folder: Place) -> InputError:
    return InputError(
        f"{folder.name} is {kind}, whose files hold old rows beside the live ones. Load it with its own library or "
        "with Spark, and pass that table."
    )


def _live_delta_files(table: Place) -> list[str]:
    """The files of a Delta table's current version, from its log. Checkpoints only repeat a whole log."""
    log, live = os.path.join(table.path, "_delta_log"), set[str]()
    commits = sorted(name for name in os.listdir(log) if re.fullmatch(r"\d{20}\.json", name))
    if not commits or int(commits[-1][:20]) != len(commits) - 1:
        raise _needs_its_library("a Delta table with a shortened log", table)
    try:
        for name in commits:
            with open(os.path.join(log, name), encoding="utf-8") as file:
                actions = [json.loads(line) for line in file if line.strip()]
            for action in actions:
                settings = (action.get("metaData") or {}).get("configuration") or {}
                has_mapped_columns = settings.get("delta.columnMapping.mode", "none") != "none"
                if has_mapped_columns or (action.get("add") or {}).get("deletionVector"):
                    raise _needs_its_library("a Delta table with deletion vectors or mapped columns", table)
            live -= {urls.unquote(action["remove"]["path"]) for action in actions if action.get("remove")}
            live |= {urls.unquote(action["add"]["path"]) for action in actions if action.get("add")}
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise _needs_its_library("a Delta table with a log that lshfim cannot follow", table) from error
    if any(os.path.isabs(path) or ":/" in path or ".." in path.split("/") for path in live):
        raise _needs_its_library("a Delta table with files outside its folder", table)
    return [os.path.join(table.path, path) for path in sorted(live)]


def _leads_up(link: str, *folders: str) -> bool:
    """Whether the link points at a folder that holds one of these. To follow it would read their neighbours too."""
    target = os.path.join(os.path.realpath(link), "")
    return any(os.path.join(os.path.realpath(folder), "").startswith(target) for folder in folders)


def _contents(folder: str, source: Place) -> tuple[list[str], list[os.DirEntry[str]]]:
    """The paths of the folder's data files in order of name, and the subfolders to look into."""
    with os.scandir(folder) as entries:
        listed = sorted(entries, key=lambda entry: entry.name)
    folders = {entry.name: entry for entry in listed if os.path.isdir(entry)}
    names = [entry.name for entry in listed if entry.name not in folders]
    if ".hoodie" in folders or any(name.endswith(".metadata.json") for name in names):
        raise _needs_its_library("a Hudi or Iceberg table", source)
    if "_delta_log" in folders:
        return _live_delta_files(source.inside(folder)), []
    paths = [os.path.join(folder, name) for name in names if not name.startswith((".", "_", "~$"))]
    return paths, [entry for name, entry in folders.items() if name[0] not in "._" or "=" in name]


class _Route(NamedTuple):
    """One way to reach a file or a folder. Of several ways to the same one, the least is taken."""

    n_links: int
    minus_n_partitions: int  # so that `year=2024` beats `latest` where both are links
    folders: tuple[str, ...]
    path: str

    def into(self, folder: os.DirEntry[str]) -> "_Route":
        return _Route(
            self.n_links + 1 if folder.is_symlink() else self.n_links,
            self.minus_n_partitions - 1 if "=" in folder.name else self.minus_n_partitions,
            (*self.folders, folder.name),
            folder.path,
        )


def _walk(source: Place, skip: Callable[[str], None]) -> list[_Route]:
    """The routes to the files, in order of name. Each folder is entered once, however many links lead to it."""
    waiting, entered, files = [_Route(0, 0, (), source.path)], set[str](), list[_Route]()
    while waiting:
        route = heapq.heappop(waiting)
        real_path = os.path.realpath(route.path)
        if real_path in entered:
            skip(route.path)
            continue
        entered.add(real_path)
        paths, folders = _contents(route.path, source)
        for path in paths:
            files.append(
                route._replace(n_links=route.n_links + 1 if os.path.islink(path) else route.n_links, path=path)
            )
        for folder in folders:
            if folder.is_symlink() and _leads_up(folder.path, source.path, route.path):
                skip(folder.path)
            else:
                heapq.heappush(waiting, route.into(folder))
    return sorted(files, key=lambda route: route.folders)


def _other_names(routes: list[_Route], source: Place) -> list[str]:
    """The paths of files that a better route reaches too, through a symbolic or a hard link.

    Tools that save space turn equal files into hard links, or into links to one stored copy. Such a file counts once in
    each partition that has it, because the partitions' values make its rows differ.
    """
    first_routes: dict[Hashable, _Route] = {}
    kept: set[Hashable] = set()
    others = []
    for route in sorted(routes):
        if not os.path.exists(route.path):  # a broken link is reported when it is opened
            continue
        status = os.stat(route.path)
        file = (status.st_dev, status.st_ino or os.path.realpath(route.path))  # some mounts number no files
        first = first_routes.setdefault(file, route)
        partitions = frozenset(partitions_of(source.inside(route.path), source).items())
        is_as_direct = (route.n_links, route.minus_n_partitions) == (first.n_links, first.minus_n_partitions)
        if is_as_direct and (file, partitions) not in kept:
            kept.add((file, partitions))
        else:
            others.append(route.path)
    return others


def _warn_of_hard_links(skipped: list[str], kept: list[str], warn: Callable[[str], None]) -> None:
    """Such a name shows no sign of being a link, and may once have been a file of its own."""
    real_paths = {*map(os.path.realpath, kept)}
    if names := [path for path in skipped if os.path.realpath(path) not in real_paths and os.path.getsize(path)]:
        warn(
            f"{brief(map(os.path.basename, names))} skipped, as a hard link to another file of the folder. If its rows "
            "should count again, put a copy in its place."
        )


def files_in(source: Place, note: Callable[[str], None], warn: Callable[[str], None]) -> list[Place]:
    """The source itself, or a folder's files in order of name, less the hidden ones, `_SUCCESS` and any README.

    A file that links give several names is listed once.
    """
    if not source.is_folder():
        return [source]
    repeats: list[str] = []
    with source.named_as_given():
        routes = _walk(source, repeats.append)
    repeats += (others := _other_names(routes, source))
    if repeats:
        note(f"{brief(os.path.relpath(path, source.path) for path in repeats)} skipped, as leading to the same files")
    skipped = set(repeats)
    paths = [route.path for route in routes if route.path not in skipped]
    if others:
        _warn_of_hard_links(others, paths, warn)
    about = [path for path in paths if _ABOUT_THE_DATA.fullmatch(os.path.basename(path))]
    if len(about) == len(paths):
        raise InputError(f"The folder {source.name} has no files to read.")
    if about:
        note(f"{brief(map(os.path.basename, about))} skipped, as holding no data")
    return [source.inside(path) for path in paths if path not in about]


def partitions_of(file: Place, source: Place) -> dict[str, str | None]:
    """The columns that folder names add, as in Hive: `store=north/part.parquet` has "north" in the column "store"."""
    if not source.is_folder():
        return {}
    names = os.path.relpath(file.path, source.path).split(os.sep)[:-1]
    pairs = (name.partition("=")[::2] for name in names if "=" in name[1:])
    return {urls.unquote(key): None if value == _NULL_PARTITION else urls.unquote(value) for key, value in pairs}
