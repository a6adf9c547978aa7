"""The generators of synthetic data."""

import pytest

from lshfim import datasets

pytestmark = pytest.mark.core


def test_the_generators_are_seeded_and_shaped_as_asked():
    assert list(datasets.quest(300, seed=1)) == list(datasets.quest(300, seed=1)) != list(datasets.quest(300, seed=2))
    assert 9 < datasets.quest(5000).item_counts.sum() / 5000 < 11
    assert {len(row) for row in datasets.survey(100, n_questions=7)} == {7}
    planted = datasets.planted(n_pairs=3)
    assert (planted.item_counts.tolist(), planted.count([4, 5]), len(planted)) == ([2100] * 6, 2000, 20_000)
