"""Each class that can be pickled opens whole from the stored pickles of each format, which must never change."""

import base64
import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers.project import ROOT, public_objects
from lshfim._messages import message_of, respelled

import lshfim
from lshfim._cli.flag_spelling import as_flags

STORED = json.loads((ROOT / "tests/pickle_format_2.json").read_text())
STORED |= json.loads((ROOT / "tests/pickle_format_3.json").read_text())
SHOP = [["tea", "jam"], ["tea", "jam"], ["tea"], ["rice"]]
JAM_TO_TEA = lshfim.Rule(("jam",), ("tea",), 2, 0.5, 1, 4 / 3)
TEA_TO_JAM = lshfim.Rule(("tea",), ("jam",), 2, 0.5, 2 / 3, 4 / 3)


def opened(name):
    return pickle.loads(base64.b64decode(STORED[name]))


def test_every_public_class_has_one():
    classes = {thing for thing in public_objects().values() if isinstance(thing, type)}
    assert classes <= {type(opened(name)) for name in STORED}


def test_transactions():
    plain, keyed, read = (opened(f"Transactions{kind}") for kind in ("", " with ids", " from a file"))
    assert (list(plain), plain.ids, plain.read_info) == ([*map(tuple, SHOP)], None, None)
    assert (list(keyed), keyed.ids) == ([("tea", "jam"), ("tea",)], ("x", "y"))
    assert list(read) == list(plain)
    info = lshfim.ReadInfo("shop.csv", "text", "baskets", encoding="utf-8", sep=",", header=False)
    assert read.read_info == opened("ReadInfo") == info


def test_a_file_source_keeps_its_options(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "table.csv").write_text("age,town\n20,Oslo\n40,?\n")
    assert list(opened("FileSource").read()) == [("age=[-inf, 30)", "town=Oslo"), ("age=[30, inf)",)]


def test_a_sales_export_and_its_assessed_rules():
    data = opened("Transactions with sales")
    assert (list(data), data.ids) == ([("Tea (7)", "Jam (8)"), ("Tea (7)", "Jam (8)"), ("Tea (7)",)], (1, 2, 4))
    assert (data.customers, data.groups) == (("ann", "ann", None), ("food", "drink"))
    assert (data.item_values.tolist(), data[[1]].item_values.tolist()) == ([7, 6.5], [4, 2.5])
    rules = opened("Rules that were assessed")
    names = ("expected", "adjusted_lift", "evidence", "customers", "value", "extra_value")
    assert [rules.measure(name).item() for name in names] == [2, 1, 0, 1, 11.5, 0]


def test_itemsets_and_their_stats():
    itemsets = opened("Itemsets")
    assert list(itemsets) == [(("jam",), 2), (("tea",), 3), (("jam", "tea"), 2)]
    assert (itemsets.labels, itemsets.n_transactions, itemsets.min_count) == (("jam", "rice", "tea"), 4, 2)
    assert itemsets.measure("all_confidence").tolist() == [1, 1, 2 / 3]
    stats, level = opened("Stats"), opened("LevelStats")
    assert (stats, stats.method, stats.exact, stats.levels) == (itemsets.stats, "apriori", True, (level,))
    assert (level.size, level.candidates, level.verify_reads) == (2, 1, 4)
    assert list(opened("Itemsets with their data").rules(0.9)) == [JAM_TO_TEA]
    assert repr(opened("Itemsets with no rows")).endswith("The most frequent item, tea, has support 0.75 (count 3).")


def test_rules():
    assert list(opened("Rules")) == [JAM_TO_TEA, TEA_TO_JAM]
    assert opened("Rule") == JAM_TO_TEA
    tested = opened("Rules with p-values")
    assert list(tested) == [JAM_TO_TEA]
    assert [tested.measure(name)[0] for name in ("p_value", "p_adjusted")] == pytest.approx([0.5, 0.5])
    assert list(tested.to_pandas().columns[-3:]) == ["count", "p_value", "p_adjusted"]
    assert repr(opened("Rules from mine_rules")).splitlines()[1].endswith("leverage")
    assert repr(opened("Rules with no rows")).endswith("0.666, which is below min_confidence=0.9.")


def test_recommendations():
    assert opened("Recommendation") == lshfim.Recommendation("tea", 1, JAM_TO_TEA)
    table = opened("Recommendations")
    assert list(table) == [opened("RecommendationRow")] == [(1, "tea", 1, 0)]
    assert repr(table).splitlines()[::2] == ["1 recommendation by confidence.", "          1  tea       1     0  jam"]
    assert list(opened("Recommendations with ids")[:1]) == [("y", "jam", 2 / 3, 1)]


def test_similar_pairs_as_pickles_and_as_parquet():
    files = json.loads((ROOT / "tests/saved_pairs.json").read_text())
    loaded = [lshfim.load(io.BytesIO(base64.b64decode(files[of]))) for of in ("items", "transactions")]
    for items, transactions in (loaded, (opened("SimilarPairs"), opened("SimilarPairs of transactions"))):
        assert (list(items), items.labels) == ([("jam", "tea", 2, 2 / 3)], ("jam", "rice", "tea"))
        assert list(transactions) == [(0, 1, 2, 1), (0, 2, 1, 0.5), (1, 2, 1, 0.5)]
        assert (transactions.stats.method, transactions.stats.bands[0]["sizes"]) == ("covering", (2, 2))
        assert repr(transactions).startswith("3 pairs of transactions whose Jaccard similarity is at least 0.5.")


def test_a_recommender_as_a_pickle_and_as_parquet():
    saved = base64.b64decode(json.loads((ROOT / "tests/saved_models.json").read_text())["parquet"])
    for model in (opened("Recommender"), lshfim.load(io.BytesIO(saved))):
        assert repr(model) == "<Recommender: 2 items, 2 links, from 4 transactions, novelty 0.5>"
        assert model.recommend(["jam"]) == [("tea", pytest.approx(0.3897114), JAM_TO_TEA)]
        assert model.hit_rate([["jam", "tea"], ["jam", "rice"]]) == opened("HitRate") == (1, 1, 1)
    assert [(*row[:2], row.because) for row in opened("Offers")] == [(0, "tea", "jam"), (1, "tea", None)]
    assert [row[:3] for row in opened("Partners")] == [("jam", 1, "tea"), ("tea", 1, "jam")]
    assert (opened("Offer"), opened("Partner")) == (opened("Offers")[1], opened("Partners")[0])


def test_segments_as_a_pickle_and_as_files():
    files = json.loads((ROOT / "tests/saved_segments.json").read_text())
    loaded = {format: lshfim.load(io.BytesIO(base64.b64decode(saved))) for format, saved in files.items()}
    for segments in (opened("Segments"), *loaded.values()):
        assert list(segments) == [opened("Segment")] and segments[0][:3] == (("app = ios", "hour >= 20"), 40, 0.75)
    for segments in (opened("Segments"), loaded["parquet"]):
        assert "rate of 'state = down' is high" in repr(segments) and "Left out as constant: 'shop'." in repr(segments)
        later = {"app": ["ios", "ios", "web"], "hour": [21, 22, 21], "state": ["down", "ok", "down"], "n": [3, 1, 4]}
        assert segments.evaluate(later, "state")[0][1:7] == (4, 0.75, 0.875, 4, 0.75, pytest.approx(-0.475))


def test_a_comparison_and_progress():
    comparison, report = opened("Comparison"), opened("MethodReport")
    assert [found.method for found in comparison] == ["eclat", "hamming"]
    assert (report, report[:6], report.stats.exact) == (comparison["hamming"], ("hamming", 3, 1, 1, 1, 4), False)
    assert opened("Progress") == lshfim.Progress("reading", 1, 2)


@pytest.mark.parametrize(
    ("name", "text", "with_flags"),
    [
        ("Error", "plain text", "plain text"),
        ("InputError", "Give min_support or min_count, not both.", "Give --min-support or --min-count, not both."),
        ("InputError that names a value", "use min_count=3.", "use --min-count 3."),
        ("InputError that asks for a value", "Pass format= one of csv", "Pass --format"),
        ("LimitError", "more than max_itemsets=1 itemsets", "more than --max-itemsets 1 itemsets"),
    ],
)
def test_an_error_keeps_its_message_and_the_options_in_it(name, text, with_flags):
    error = opened(name)
    assert type(error) is getattr(lshfim, name.split()[0])
    assert text in str(error)
    assert with_flags in respelled(message_of(error), as_flags)


def test_fitted_transformers():
    onehot = pd.DataFrame({"jam": [1, 1], "rice": [0, 0], "tea": [1, 0]})
    for name, data, feature in [
        ("ItemsetFeatures", [["jam", "tea"], ["jam"]], "jam & tea"),
        ("ItemsetFeatures of a frame", onehot, "jam & tea"),
        ("ItemsetFeatures of a matrix", onehot.to_numpy(), "0 & 2"),
    ]:
        features = opened(name)
        assert (features.min_count, features.get_feature_names_out().tolist()) == (2, [feature])
        assert features.transform(data).toarray().tolist() == [[1], [0]]
    encoder = opened("TransactionEncoder")
    assert encoder.columns_ == ["jam", "rice", "tea"]
    np.testing.assert_array_equal(encoder.transform([["jam", "tea"], ["jam"]]), onehot)
