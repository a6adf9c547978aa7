"""Messages that hold the options they name as data, so that the command line can show them as flags."""

from __future__ import annotations

import ast
import enum
import string
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass


class Unset(enum.Enum):
    """In place of an option's value."""

    NAME_ONLY = ""  # as in "raise min_support"
    ANY_VALUE = "="  # as in "pass sep="


class Verbatim(str):
    """A value that is shown as it is, with no quotes."""

    def __repr__(self) -> str:
        return str(self)


def with_commas(number: int) -> Verbatim:
    return Verbatim(format(number, ","))


@dataclass(frozen=True)
class Mention:
    """Options that a message names together, each with the value to pass."""

    values: Mapping[str, object]


def option(name: str) -> Mention:
    return Mention({name: Unset.NAME_ONLY})


def passing(**values: object) -> Mention:
    return Mention(values)


def _as_keywords(mention: Mention) -> str:
    return ", ".join(
        name + value.value if isinstance(value, Unset) else f"{name}={value!r}"
        for name, value in mention.values.items()
    )


class Message(str):
    """The text as Python users read it. It comes from `say`."""

    parts: tuple[str | Mention, ...]


def _join(parts: Iterable[str | Mention], spell: Callable[[Mention], str]) -> str:
    return "".join(part if isinstance(part, str) else spell(part) for part in parts)


def say(template: str, *values: object) -> Message:
    """Like `str.format`, where `{min_len}`, `{sep=}` and `{header=True}` name options, and `{}` takes the next value.

    A value may be a `Mention` or another message. Users' text is only ever a value, so it is never taken for an option.
    """
    parts: list[str | Mention] = []
    remaining = iter(values)
    for text, field, spec, _ in string.Formatter().parse(template):
        parts.append(text)
        if field:
            name, equals, literal = field.partition("=")
            parts.append(Mention({name: ast.literal_eval(literal) if literal else Unset(equals)}))
        elif field is not None:
            value = next(remaining)
            if isinstance(value, Message):
                parts += value.parts
            else:
                parts.append(value if isinstance(value, Mention) else format(value, spec or ""))
    message = Message(_join(parts, _as_keywords))
    message.parts = tuple(parts)
    return message


def counted(n: int, noun: str) -> str:
    return f"1 {noun}" if n == 1 else f"{n:,} {noun}s"


def printable(text: object) -> str:
    """The text with an escape for each character that could steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def encodable(text: str) -> str:
    """The text with an escape for each lone surrogate, which UTF-8 cannot hold."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def message_of(problem: BaseException | str) -> str:
    """The text of an error or a warning, which is still a `Message` if it was raised with one."""
    first = problem.args[0] if isinstance(problem, BaseException) and len(problem.args) == 1 else problem
    return first if isinstance(first, Message) else str(problem)


def respelled(text: str, spell: Callable[[Mention], str]) -> str:
    """The text with another spelling of the options that it names."""
    return _join(text.parts, spell) if isinstance(text, Message) else text
