import matplotlib.pyplot as plt
import pytest
from helpers.baskets import baskets_of
from helpers.kinds import KINDS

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


def test_a_graph_by_a_users_column(ax):
    rules = lshfim.mine([HOSTILE], 1).rules().with_columns(**{"US$ per 100% in $": [1, 2], "owner": ["a", "b"]})
    assert plot.rules_graph(rules, by="US$ per 100% in $", ax=ax) is ax
    with pytest.raises(lshfim.InputError, match="holds text"):
        plot.rules_graph(rules, by="owner")


def test_bundles(ax):
    bundles = KINDS["bundles"]().sorted("extra_value")
    assert plot.bundles(bundles, 2, ax=ax) is ax
    assert [bar.get_width() for bar in ax.patches] == [*bundles.counts[:2], *bundles.measure("expected")[:2]]
    assert (ax.get_yticklabels()[0].get_text(), ax.texts[0].get_text()) == ("gin, tonic", "746.19 extra value")
    hostile = plot.bundles(lshfim.mine([HOSTILE], 1).assess([HOSTILE]))
    hostile.figure.canvas.draw()
    assert len(hostile.get_yticklabels()) == 3
    with pytest.raises(lshfim.InputError, match="after their assess"):
        plot.bundles(KINDS["itemsets"]().with_columns(expected=range(40)))


def test_segments(ax):
    table = {"app": ["web", HOSTILE[0], "tv"] * 100, HOSTILE[0]: [0, 1, 0] * 40 + [0, 0, 0] * 60}
    segments = lshfim.mine_segments(table, HOSTILE[0])
    assert plot.segments(segments, ax=ax) is ax
    assert [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in ax.patches] == [pytest.approx((0.4 / 3, 0.4))]
    assert (ax.texts[0].get_text(), ax.get_legend().texts[0].get_text()) == ("40% in 100 rows", "overall: 13.3%")
    plot.segments(segments.evaluate({"app": ["tv"] * 2, "x": [0, 1]}, "x")).figure.canvas.draw()
    assert plot.segments(segments[:0]).texts[0].get_text() == "no segments"
    with pytest.raises(lshfim.InputError, match="not Rules"):
        plot.segments(KINDS["rules"]())


def test_reads_per_level(ax):
    assert plot.reads_per_level(lshfim.compare(baskets_of("abc*4"), 1, methods=["eclat", "apriori"]), ax=ax) is ax
    assert [bar.get_height() for bar in ax.patches] == [12, 4]


def test_empty_results(ax):
    nothing = lshfim.mine(baskets_of("a b c"), 0.5)
    for draw, data in [(plot.item_supports, nothing), (plot.bundles, nothing.assess([["a"]])),
                       (plot.reads_per_level, nothing),
                       (plot.rules_scatter, nothing.rules()), (plot.rules_graph, nothing.rules())]:  # fmt: skip
        assert draw(data, ax=ax).texts[-1].get_text().startswith("no ")


def test_item_supports_of_a_scanned_file(ax, tmp_path):
    (tmp_path / "data.csv").write_text("Tea,jam\ntea\n")
    plot.item_supports(lshfim.scan(tmp_path / "data.csv", casefold=True), ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["tea", "jam"]
