"""A result knows which file it came from and how that was read, for its report and its workbook."""

import io
import pickle

import pytest
from helpers.kinds import KINDS, SHOP
from helpers.project import ROOT

import lshfim

EXPORT = "Receipt;Card;Article;Qty;Price\n1;ann;17;1;2,50\n1;ann;23;2;3,10\n2;bob;17;2;2,50\n3;bob;23;-1;3,10\n"


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_keeps_it_through_slices_and_pickles(kind):
    told = pickle.loads(pickle.dumps(KINDS[kind]()[:2].with_columns(x=[1, 2])))._provenance
    assert told.items() >= {"File": "shop.csv", "Rows kept": "Quantity > 0", "Money": "Quantity times Price"}.items()
    assert KINDS[kind](lshfim.Transactions(list(SHOP)))._provenance.keys() <= {"Made from"}


@pytest.mark.parametrize("kind", ["itemsets", "rules", "bundles", "pairs", "segments"])
def test_parquet_keeps_it(kind):
    (result := KINDS[kind]()).write(file := io.BytesIO(), "parquet")
    assert lshfim.load(io.BytesIO(file.getvalue()))._provenance == result._provenance != {}


def test_a_saved_model_and_saved_transactions_keep_it(tmp_path):
    (model := lshfim.Recommender(pickle.loads(pickle.dumps(SHOP)))).write(tmp_path / "model.parquet")
    for kept in (lshfim.load(tmp_path / "model.parquet"), pickle.loads(pickle.dumps(model))):
        assert kept.table()._provenance["File"] == "shop.csv"
        assert kept.recommend_many([["gin"]])._provenance == {"Learned from": "shop.csv"}


def test_it_names_no_folder_and_quotes_no_cell(tmp_path):
    (tmp_path / "export.csv").write_text(EXPORT)
    (tmp_path / "articles.csv").write_text("Article,Title\n17,Tea\n23,Jam\n")
    options = {"where": "Card != eve", "name": "Title", "catalog": tmp_path / "articles.csv", "na_values": ["NA"]}
    data = lshfim.read(tmp_path / "export.csv", transaction="Receipt", item="Article", **options)
    assert lshfim.mine(data, min_count=1).rules()._provenance == {
        "File": "export.csv",
        "Read as": "text split at ';', as one item a row",
        "Transactions": "Receipt",
        "Items": "Article",
        "Rows kept": "Card != eve",
        "Names": "Title, in articles.csv",
        "Taken as missing": "NA",
        "Caution": "some rows have 0 or less in 'Qty', as returns do, and count as purchases; "
        "where='Card != eve' found no such cell",
    }


def test_it_is_that_of_the_data_that_the_figures_are_from():
    rules = lshfim.mine_rules(SHOP[:1000])
    assert rules._provenance["Part"] == "a selection of 1,000 from 1,493 transactions"
    assert lshfim.mine(SHOP[:1000][:9], 0.5)._provenance["Part"] == "a selection of 9 transactions"
    assert "Figures" not in rules.assess(SHOP[:1000])._provenance
    segments = KINDS["segments"]().evaluate(ROOT / "examples/baskets.csv", "pasta")
    for result in (
        segments,
        rules.evaluate(ROOT / "examples/baskets.csv"),
        rules.assess(ROOT / "examples/baskets.csv"),
    ):
        assert (result._provenance["File"], [*result._provenance][1:]) == ("baskets.csv", ["Read as", "Figures"])
    assert "Figures" in rules.evaluate(SHOP).assess(SHOP)._provenance
    assert [*rules.evaluate([["gin"]])._provenance] == ["Figures"]


def test_other_ways_in(monkeypatch):
    monkeypatch.chdir(ROOT / "examples")
    assert lshfim.mine("baskets.csv", 0.2, memory_limit="64M")._provenance["File"] == "baskets.csv"
    assert next(lshfim.mine_batches("baskets.csv", 0.2))._provenance["File"] == "baskets.csv"
    assert lshfim.mine_segments("sales.csv", "Price", max_conditions=1, columns=["Quantity"])._provenance["File"]
    with pytest.warns(UserWarning, match="gives the target away"):
        assert "'Product' gives the target away" in lshfim.mine_segments("shop.csv", "Price")._provenance["Warning"]
    frame = lshfim.Transactions.from_long({"order": [1], "sku": ["a"], "n": [1]}, where="n > 0")
    assert lshfim.mine(frame, 1)._provenance == {
        "Data": "a table in memory", "Transactions": "order", "Items": "sku", "Rows kept": "n > 0"
    }  # fmt: skip
