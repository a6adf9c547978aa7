"""Where a source is. A relative path keeps its meaning in another working folder, and its spelling in messages."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from typing import Any, NamedTuple


class Place(NamedTuple):
    given: Any  # a path as the user wrote it, "-", or an open file
    base: str = ""  # the folder that a relative path starts from; or "" for the working folder, whichever it is

    @property
    def is_path(self) -> bool:
        return isinstance(self.given, str) and self.given != "-"

    @property
    def path(self) -> str:
        """For the operating system. It is not normalised, because `link/..` is not where it seems to be."""
        return os.path.join(self.base, self.given)

    @property
    def name(self) -> str:
        """For messages."""
        name = self.given if isinstance(self.given, str) else getattr(self.given, "name", None)
        if not isinstance(name, str):
            return "the open file"
        return "standard input" if name == "-" else name

    def is_file(self) -> bool:
        return self.is_path and os.path.isfile(self.path)

    def is_folder(self) -> bool:
        return self.is_path and os.path.isdir(self.path)

    def anchored(self) -> Place:
        """Tied to the working folder, if the path leads anywhere from there and is not tied yet."""
        if self.base or not self.is_path or os.path.isabs(self.given) or not os.path.lexists(self.given):
            return self
        try:
            tied = Place(self.given, os.getcwd())
        except FileNotFoundError:  # the working folder was removed, yet `..` still leads out of it
            return self
        return tied if os.path.lexists(tied.path) else self

    def inside(self, path: str) -> Place:
        """The place of a path that starts with `self.path`, such as a file of this folder."""
        return Place(path.removeprefix(os.path.join(self.base, "")), self.base)

    @contextlib.contextmanager
    def named_as_given(self) -> Iterator[None]:
        """Makes the operating system's errors show the user's spelling of the path."""
        try:
            yield
        except OSError as error:
            if isinstance(error.filename, str):
                error.filename = self.inside(error.filename).given
            raise
