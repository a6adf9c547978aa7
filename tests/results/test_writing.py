"""The text writers against plain Python, on threads too."""

import io
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim import datasets
from lshfim._kernels.base import Run
from lshfim._kernels.results import Counts, Floats, Items, Words, write_lines

pytestmark = pytest.mark.core


def words_of(field):
    chunks = []
    write_lines((field,), chunks.append, Run(1))
    return b"".join(chunks).decode().split()


def text_of(result, format):
    result.write(file := io.BytesIO(), format)
    return file.getvalue().decode()


@given(st.lists(st.floats()))
def test_any_float_is_written_as_repr_does(values):
    assert words_of(Floats(np.array(values, float), b" ")) == [*map(repr, values)]


def test_floats_at_every_power_and_at_random():
    random = np.random.default_rng(0)
    powers = np.array([*(2.0**i for i in range(-1074, 1024)), *(float(f"1e{i}") for i in range(-323, 309))])
    values = np.concatenate(
        [
            *(powers, -powers, np.nextafter(powers, 0), np.nextafter(powers, np.inf)),
            random.integers(0, 2**64, 50_000, np.uint64).view(float),
            random.integers(1, 10**5, 50_000) / random.integers(1, 10**5, 50_000),
            random.integers(0, 10**17, 10_000).astype(float),
        ]
    )
    assert words_of(Floats(values, b" ")) == [*map(repr, values.tolist())]


def test_counts_of_every_length():
    counts = [0, 2**63 - 1, *(10**i + step for i in range(19) for step in (-1, 0, 7)), *range(0, 10**8, 9973)]
    assert words_of(Counts(np.array(counts, np.int64), b" ")) == [*map(str, counts)]


@pytest.mark.parametrize(
    ("spell", "min_support"),
    [(int, 0.04), ("é{}".format, 0.04), ("product-{:020}".format, 0.05), (lambda i: "x" * (i * 9) + str(i), 0.08)],
    ids=["numbers", "short", "equally long", "of any length"],
)
def test_many_chunks_are_written_in_order(spell, min_support, eager_threads):
    baskets = [[*map(spell, row)] for row in datasets.survey(300, n_questions=20)]
    alone, on_threads = (lshfim.mine(baskets, min_support, n_jobs=n_jobs) for n_jobs in (1, 3))
    rows, as_fimi, as_json = list(on_threads), text_of(on_threads, "fimi"), text_of(on_threads, "json")
    assert len(as_json) > 2_500_000  # over 20 chunks
    assert as_fimi == "".join(f"{' '.join(map(str, items))} ({n})\n" for items, n in rows)
    assert json.loads(as_json) == [{"support": n / 300, "itemsets": list(items), "count": n} for items, n in rows]
    assert (text_of(alone, "fimi"), text_of(alone, "json")) == (as_fimi, as_json)


def test_rules_have_every_measure(eager_threads):
    rules = lshfim.mine([*datasets.survey(300, n_questions=12), *[[98, 99]] * 30], 0.07).rules(0.6)
    frame = rules.to_pandas()
    assert len(frame) > 1000
    assert math.inf in frame["conviction"].tolist()
    sides = [['"' + json.dumps(side, separators=(",", ":")) + '"' for side in rule[:2]] for rule in rules]
    numbers = zip(*(map(repr, frame[name].tolist()) for name in frame.columns[2:]), strict=True)
    lines = [frame.columns, *([*both, *rest] for both, rest in zip(sides, numbers, strict=True))]
    assert text_of(rules, "csv") == "".join(",".join(line) + "\n" for line in lines)
    assert [json.loads(line)["conviction"] for line in text_of(rules, "jsonl").splitlines()] == [
        None if value == math.inf else value for value in frame["conviction"]
    ]


def test_only_the_labels_that_occur_are_spelled(monkeypatch):
    spelled = []
    monkeypatch.setattr("lshfim._results.text_formats._word", lambda label, text: spelled.append(label) or text)
    itemsets = lshfim.mine([["tea", *map(str, range(5000))], ["tea"]], min_count=2)
    assert (text_of(itemsets, "fimi"), spelled) == ("tea (2)\n", ["tea"])


def test_a_file_that_fails_stops_the_threads(eager_threads):
    class Failing(io.BytesIO):
        def write(self, text):
            if self.tell():
                raise ZeroDivisionError
            return super().write(text)

    with pytest.raises(ZeroDivisionError):
        lshfim.mine([range(17)], 1, n_jobs=3).write(Failing(), "fimi")


@pytest.mark.parametrize(("offsets", "ids"), [([0, 1], [1]), ([0, 1], [-1]), ([0, 2], [0]), ([0, 9, 1], [0])])
def test_malformed_sets_are_refused(offsets, ids):
    words = Words(1, np.array([0]), b"a ", np.array([2], np.int64))
    with pytest.raises(lshfim.InputError, match="malformed"):
        words_of(Items(np.array(offsets, np.int64), np.array(ids, np.int32), words, b" "))
