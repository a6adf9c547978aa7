"""A survey's two header rows: each question stands above the first of its columns, and each answer below it."""

import itertools
from collections import Counter
from dataclasses import replace

from lshfim._data.cells import ABSENT, flag_of, is_number
from lshfim._readers.guess.evidence import MOST_TITLE_ROWS, Row, Sample, column_of, extent, n_filled

_NO_NAMES = ("response", "open-ended response")  # SurveyMonkey puts these below a question of one column


def _without_repeats(questions: Row) -> list[str]:
    """Some programs write a question above each of its columns."""
    return ["" if question == earlier else question for earlier, question in itertools.pairwise(["", *questions])]


def _is_a_value(answer: str, below: list[str]) -> bool:
    """Whether it is one among others in its column. A column of ticks has only its answer."""
    return {answer} < {cell for cell in below if flag_of(cell, is_quantity=True) != ABSENT}


def _are_two_headers(questions: Row, answers: Row, body: list[Row]) -> bool:
    if not body or answers[0] or not all(column_of([questions, *body], 0)) or n_filled(answers) < 2:
        return False
    spans = [column_of([questions, answers], i) for i in range(extent(answers))]
    return (
        n_filled(questions) > 1
        and all(question or answer for question, answer in spans)
        and any(not question for question, _ in spans)
        and next(question for question, answer in spans if answer) != ""
        and not any(map(is_number, questions))
        and sum(_is_a_value(answer, column_of(body, i)) for i, answer in enumerate(answers)) < n_filled(answers) / 2
    )


def _joined_names(questions: Row, answers: Row, body: list[Row]) -> list[str]:
    """A column whose cells only repeat its answer is named for its question, and any other for its answer."""
    names, question, times = [], "", Counter(answers)
    has_echoes = any(cell and cell == answer for row in body for cell, answer in zip(row, answers, strict=False))
    for i in range(max(extent(questions), extent(answers))):
        own, answer = column_of([questions, answers], i)
        question, cells = own or question, set(column_of(body, i)) - {""}
        if not answer or answer.casefold() in _NO_NAMES or (has_echoes and cells <= {answer}):
            names.append(question)
        else:
            names.append(answer if times[answer] == 1 else f"{question}: {answer}")
    return names


def with_one_header(sample: Sample) -> Sample:
    """The same number of rows. If there are two header rows, the first becomes a title and the second has the names."""
    rows = list(sample.rows)
    start = next((i for i, row in enumerate(rows[:MOST_TITLE_ROWS]) if n_filled(row) > 1), len(rows))
    if len(rows) < start + 3:
        return sample
    questions, answers, body = _without_repeats(rows[start]), rows[start + 1], rows[start + 2 :]
    if not _are_two_headers(questions, answers, body):
        return sample
    names = _joined_names(questions, answers, body)
    rows[start : start + 2] = [[" "], names + [""] * (len(answers) - len(names))]
    return replace(sample, rows=rows, has_two_headers=True)
