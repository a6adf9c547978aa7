import matplotlib.pyplot as plt
import pytest
from helpers.baskets import baskets_of

import lshfim
from lshfim import plot

HOSTILE = [r"$\nosuch{$", "<b>_x"]


@pytest.fixture
def ax():
    figure, ax = plt.subplots()
    yield ax
    figure.canvas.draw()  # which is when a label would be parsed as a formula
    plt.close("all")


def test_item_supports(ax):
    assert plot.item_supports([HOSTILE, HOSTILE[:1]], ax=ax) is ax
    assert [bar.get_width() for bar in ax.patches] == [1, 0.5]
    assert [label.get_text() for label in ax.get_yticklabels()] == HOSTILE
    assert len(plot.item_supports(lshfim.mine(baskets_of("abc ab"), 1)).patches) == 2


def test_rules_scatter(ax):
    assert plot.rules_scatter(lshfim.mine(baskets_of("ab a c*2"), min_count=1).rules(0), ax=ax) is ax
    assert sorted(ax.collections[0].get_offsets().tolist()) == [[0.25, 0.5], [0.25, 1]]
    assert ax.collections[0].get_array().tolist() == [2, 2]


def test_rules_graph(ax):
    assert plot.rules_graph(lshfim.mine([HOSTILE], 1).rules(), by="conviction", ax=ax) is ax
    assert sorted(text.get_text() for text in ax.texts) == sorted(["", *HOSTILE] * 2)


def test_reads_per_level(ax):
    assert plot.reads_per_level(lshfim.compare(baskets_of("abc*4"), 1, methods=["eclat", "apriori"]), ax=ax) is ax
    assert [bar.get_height() for bar in ax.patches] == [12, 4]


def test_empty_results(ax):
    nothing = lshfim.mine(baskets_of("a b c"), 0.5)
    for draw, data in [(plot.item_supports, nothing), (plot.reads_per_level, nothing),
                       (plot.rules_scatter, nothing.rules()), (plot.rules_graph, nothing.rules())]:  # fmt: skip
        assert draw(data, ax=ax).texts[-1].get_text().startswith("no ")


def test_item_supports_of_a_scanned_file(ax, tmp_path):
    (tmp_path / "data.csv").write_text("Tea,jam\ntea\n")
    plot.item_supports(lshfim.scan(tmp_path / "data.csv", casefold=True), ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["tea", "jam"]
