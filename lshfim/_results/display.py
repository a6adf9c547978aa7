"""Results as tables for people: on a terminal and in a notebook. Labels are always shown as plain text."""

import html
from collections.abc import Collection, Hashable, Iterable

from lshfim._results.added_columns import statistics_among
from lshfim._results.columns import Column, Columns, LabelColumn, SetColumn
from lshfim._results.ranges import RangeShortener
from lshfim._results.stats import aligned


def label_text(label: Hashable) -> str:
    """Quoted only where it could be mistaken for two labels or for none, or could steer a terminal."""
    text = str(label)
    is_plain = text.isprintable() and text == text.strip() != "" and "," not in text and text[0] not in "'\""
    return text if is_plain else repr(text)


def set_text(labels: Iterable[Hashable], width: int | None = None) -> str:
    text = ", ".join(map(label_text, labels))
    return text if width is None or len(text) <= width else text[: width - 3] + "..."


def _number_text(name: str, value: float, is_in_full: bool, is_statistic: bool) -> str:
    if isinstance(value, int):
        return str(value) if name in ("first", "second", "member") else f"{value:,}"  # Those are positions.
    if is_statistic and name in ("value", "extra_value") and abs(value) < 1e15:
        return f"{value:,.2f}"
    if is_in_full and 1000 <= abs(value) < 1e15:
        return f"{value:,.{1 if abs(value) < 1e5 else 0}f}"
    return f"{value:,.0f}" if is_statistic and name in ("expected", "evidence") and value >= 1000 else f"{value:.4g}"


def _texts(name: str, column: Column, width: int | None, is_in_full: bool, is_statistic: bool) -> list[str]:
    if isinstance(column, SetColumn):
        shortened = RangeShortener(column.labels)
        return [set_text(map(shortened, labels), width) for labels in column.tuples()]
    if isinstance(column, LabelColumn):
        labels = zip(column.ids.tolist(), map(RangeShortener(column.labels), column.tolist()), strict=True)
        return ["" if i < 0 else set_text([label], width) for i, label in labels]
    return [_number_text(name, value, is_in_full, is_statistic) for value in column.tolist()]


def _cells(columns: Columns, width: int | None, in_full: Collection[str]) -> list[list[str]]:
    statistics = statistics_among(columns)
    texts = (_texts(name, column, width, name in in_full, name in statistics) for name, column in columns.items())
    return [list(row) for row in zip(*texts, strict=True)]


def text_table(columns: Columns, width: int | None = None, in_full: Collection[str] = ()) -> list[str]:
    left = tuple(i for i, column in enumerate(columns.values()) if isinstance(column, SetColumn | LabelColumn))
    return aligned([list(columns), *_cells(columns, width, in_full)], left)


def html_table(caption: str, columns: Columns, in_full: Collection[str] = ()) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    def escape(text: str) -> str:
        # MathJax looks for a pair of dollars within one run of text, so each gets an element of its own.
        return html.escape(text).replace("$", "<span>$</span>")

    body = "".join(row("td", cells) for cells in _cells(columns, 200, in_full))
    table = f"<table><thead>{row('th', columns)}</thead><tbody>{body}</tbody></table>" if body else ""
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(caption)}</p>{table}</div>'
